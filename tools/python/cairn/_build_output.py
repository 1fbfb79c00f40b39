"""The directory that a build writes.

Object stores cannot rename a directory, so a new image grows beside the one it replaces. A file is
named by its checksum: it cannot overwrite other content, and a task that runs again writes the same
file. Replacing the manifest switches from one image to the other in one step.
"""

import contextlib
import re
import uuid
from collections.abc import Iterator
from typing import Any, NamedTuple

import pyarrow as pa

from cairn import _native, _storage
from cairn._source import MANIFEST, manifest_files
from cairn.errors import CorruptImageError, Error, InvalidInputError, StorageError

# What builds write: files, scratch directories, and the temporary files of tasks that were killed.
_OWN_NAME = re.compile(
    r"(names|forward|backward|accounts)-\d{5,}-[0-9a-f]{16}"
    r"|\.build-[0-9a-f]{32}|\.[0-9a-f]{32}\.tmp"
)


class File(NamedTuple):
    name: str
    size: int
    checksum: int  # As a signed number.


def blocks_table(blocks: list[bytes]) -> pa.RecordBatch:
    return pa.record_batch({"bytes": pa.array(blocks, pa.large_binary())})


class Output:
    """Tasks get copies of it."""

    def __init__(self, location: str) -> None:
        if not location:
            raise InvalidInputError("out must name a directory, and is empty")
        self.location = location
        self._scratch = self.path(f".build-{uuid.uuid4().hex}")

    def path(self, name: str) -> str:
        return _storage.join(self.location, name)

    def scratch(self, name: str) -> str:
        """For what tasks pass to the driver, which can be more than Spark lets them return."""
        return _storage.join(self._scratch, name)

    def write(self, stage: str, index: int, checksum: int, content: Any) -> File:
        file = File(f"{stage}-{index:05}-{checksum % 2**64:016x}", len(content), checksum)
        _storage.write_atomic(self.path(file.name), content)
        return file

    def _listed(self) -> set[str]:
        """The files of the image that is there now."""
        if not _storage.exists(self.path(MANIFEST)):
            return set()
        try:
            files = manifest_files(_storage.read(self.path(MANIFEST)))
        except CorruptImageError as error:
            raise InvalidInputError(
                f"cannot replace what is in {self.location}: {error}; remove it, or build elsewhere"
            ) from None
        if any(file["extends"] is not None for file in files):
            raise InvalidInputError(f"cannot build in {self.location}: it holds an image's results")
        return {file["file"] for file in files}

    @contextlib.contextmanager
    def building(self) -> Iterator[None]:
        """Finds out at once if the directory is of no use. In the end it removes what this build,
        or one that died, has left outside the image."""
        self._listed()
        _storage.write_atomic(self.scratch("started"), b"")
        try:
            yield
        finally:
            with contextlib.suppress(Error):  # The next build tries again.
                self._sweep()

    def _sweep(self) -> None:
        _storage.delete(self._scratch)
        kept = self._listed()
        for name in _storage.list_names(self.location):
            if _OWN_NAME.fullmatch(name) and name not in kept:
                _storage.delete(self.path(name))

    def missing_files(self) -> Error:
        return StorageError(
            f"files of this build are missing from {self.location}; every executor must reach that "
            "same directory, and only one build at a time may write to it"
        )

    def commit(self, files: list[File]) -> None:
        names = {file.name for file in files}
        missing = names - set(_storage.list_names(self.location))
        if missing or not _storage.exists(self.scratch("started")):
            raise self.missing_files()
        replaced = self._listed() - names - {MANIFEST}
        table = pa.RecordBatch.from_pylist([file._asdict() for file in files])
        manifest = _native.query("cairn_build_manifest", table)["bytes"][0].as_py()
        _storage.write_atomic(self.path(MANIFEST), manifest)
        for name in replaced:
            _storage.delete(self.path(name))
