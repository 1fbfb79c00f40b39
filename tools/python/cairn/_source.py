"""Where an image is, in a form that any process on any host can turn into a local directory."""

import dataclasses
import os
import tempfile
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any

from cairn import _cache, _native, _storage
from cairn.errors import Error, InvalidInputError, NotFoundError, StorageError

MANIFEST = "MANIFEST"
RESULTS = "results"  # The subdirectory that an image opens with.


def setting_options(settings: Mapping[str, object] | None) -> list[str]:
    def written(value: object) -> str:
        if isinstance(value, bool):
            return str(value).lower()
        return ",".join(map(str, value)) if isinstance(value, list | tuple) else str(value)

    return [f"set={key}={written(value)}" for key, value in (settings or {}).items()]


def manifest_files(manifest: bytes) -> list[dict[str, Any]]:
    text = manifest.replace(b"\0", b"?").decode(errors="surrogateescape")
    return list(_native.query("cairn_manifest_files", text).to_pylist())


@dataclasses.dataclass(frozen=True)
class Directory:
    """An image's directory, or one of results, as it was when its manifest was read."""

    location: str
    manifest: bytes

    @staticmethod
    def read(location: str) -> "Directory":
        try:
            return Directory(location, _storage.read(_storage.join(location, MANIFEST)))
        except NotFoundError:
            unfinished = f"it has no {MANIFEST}, so it is unfinished or not an image"
            cause = unfinished if _storage.exists(location) else "it does not exist"
            raise NotFoundError(f"cannot open the image {location}: {cause}") from None

    @staticmethod
    def find(location: str) -> "Directory | None":
        try:
            return Directory.read(location)
        except NotFoundError:
            return None

    def files(self) -> list[dict[str, Any]]:
        try:
            return manifest_files(self.manifest)
        except Error as error:
            raise type(error)(f"cannot open the image {self.location}: {error}") from None

    def extends(self, image: "Directory") -> bool:
        return any(a["extends"] == b["id"] for a in self.files()[:1] for b in image.files()[:1])

    def arrive(self, check: Callable[[str], object]) -> tuple[str, _cache.Entry]:
        """A local directory, on which one process of this host has called `check`. It lasts as long
        as the entry does. A URI is copied, and a path is used in place."""
        names = [str(file["file"]) for file in self.files()]
        if not _storage.is_uri(self.location):
            return self.location, _cache.Entry(
                self._identity(names), lambda _: check(self.location)
            )

        def fetch(into: Path) -> None:
            for name in names:
                _storage.download(_storage.join(self.location, name), into / name)
            _storage.write_atomic(str(into / MANIFEST), self.manifest)
            try:
                check(str(into))
            except Error as error:
                raise type(error)(str(error).replace(str(into), self.location)) from None

        entry = _cache.Entry(self.manifest, fetch)
        return str(entry.path), entry

    def _identity(self, names: list[str]) -> bytes:
        """Changes when a local file does, so that it is checked again."""
        if Directory.read(self.location) != self:
            raise StorageError(f"{self.location} has been replaced since the job began")
        paths = [Path(self.location, name) for name in names]
        stats = [path.stat() for path in paths if path.exists()]
        return self.manifest + repr([(s.st_dev, s.st_ino, s.st_ctime_ns) for s in stats]).encode()


@dataclasses.dataclass(frozen=True)
class Source:
    """It names exact content, so every task of a job reads the same, or fails."""

    image: Directory
    results: Directory | None
    settings: tuple[str, ...]

    @staticmethod
    def locate(
        location: str, results: str | None, settings: Mapping[str, object] | None
    ) -> "Source":
        """`results` is "" for none, and None for the image's own."""
        image = Directory.read(location)
        if results is None:
            own = Directory.find(_storage.join(location, RESULTS))
            found = own if own and own.extends(image) else None
        else:
            found = Directory.read(results) if results else None
        return Source(image, found, tuple(setting_options(settings)))

    def open(self, threads: int | None) -> _native.Handle:
        """Fetches and checks it, unless another process on this host has."""

        def open_local(image: str, results: str, verify: str) -> _native.Handle:
            options = [f"results={results}", f"verify={verify}", *self.settings]
            return _native.Handle(image, options, threads)

        image, entry = self.image.arrive(lambda local: open_local(local, "", "true"))
        results, entries = "", [entry]
        if self.results:
            results, entry = self.results.arrive(lambda local: open_local(image, local, "true"))
            entries.append(entry)
        handle = open_local(image, results, "false")
        handle.keep.extend(entries)
        return handle


def _saved_files(location: str) -> list[dict[str, Any]]:
    """Those that saving results there would replace."""
    old = Directory.find(location)
    files = old.files() if old else []
    if any(file["extends"] is None for file in files):
        raise InvalidInputError(f"cannot save results in {location}: it holds a graph")
    return files


def prepare_to_save(location: str) -> None:
    """Makes the directory, and finds out before a long computation if results cannot go there."""
    trial = _storage.join(location, ".trial")
    try:
        _saved_files(location)
        _storage.write_atomic(trial, b"")
        _storage.delete(trial)
    except StorageError as error:
        raise StorageError(f"cannot save results in {location}: {error}") from None


def save_results(handle: _native.Handle, location: str, threads: int | None) -> None:
    if not _storage.is_uri(location):
        _native.call("cairn_image_save", handle, location, threads=threads)
        return
    replaced = _saved_files(location)
    with tempfile.TemporaryDirectory(prefix="cairn-") as staging:
        _native.call("cairn_image_save", handle, staging, threads=threads)
        for name in [*(file["file"] for file in Directory.read(staging).files()), MANIFEST]:
            _storage.upload(os.path.join(staging, name), _storage.join(location, name))
    for file in replaced:
        _storage.delete(_storage.join(location, file["file"]))
