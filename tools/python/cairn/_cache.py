"""This host's copies of remote files and images, which its processes share.

An entry is a directory, made under a lock and renamed into place, so that it is whole if it exists.
Each user of an entry holds a shared lock on it. Entries that nobody holds are removed when a new
one is made, so that daily images do not fill the disk. Locks end with their process.
"""

import contextlib
import fcntl
import hashlib
import os
import shutil
import tempfile
import weakref
from collections.abc import Callable
from pathlib import Path

from cairn import _storage
from cairn.errors import StorageError


def _root() -> Path:
    if chosen := os.environ.get("CAIRN_CACHE"):
        os.makedirs(chosen, exist_ok=True)
        return Path(chosen)
    root = Path(tempfile.gettempdir(), f"cairn-cache-{os.getuid()}")
    root.mkdir(mode=0o700, exist_ok=True)
    if root.lstat().st_uid != os.getuid():
        raise StorageError(f"{root} belongs to another user; set CAIRN_CACHE to another directory")
    return root


def _lock(path: Path, mode: int) -> int:
    """A descriptor that holds the lock. Whoever evicts an entry also removes its lock files, so a
    lock counts only if its file is still there once it is held."""
    while True:
        descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o600)
        try:
            fcntl.flock(descriptor, mode)
            if os.fstat(descriptor).st_nlink > 0:
                return descriptor
        except BaseException:
            os.close(descriptor)
            raise
        os.close(descriptor)


def _evict_unused(root: Path) -> None:
    for users in root.glob("*.cairn-users"):
        with contextlib.suppress(BlockingIOError):
            descriptor = _lock(users, fcntl.LOCK_EX | fcntl.LOCK_NB)
            try:
                entry, partial = users.with_suffix(""), users.with_suffix(".partial")
                shutil.rmtree(partial, ignore_errors=True)
                if entry.exists():
                    shutil.rmtree(entry.rename(partial))
                users.with_suffix(".maker").unlink(missing_ok=True)
                users.unlink()
            finally:
                os.close(descriptor)


class Entry:
    """Keeps the directory `path` on disk for as long as this object lives."""

    def __init__(self, key: bytes, fill: Callable[[Path], object]) -> None:
        """`key` must determine the content. `fill` is given an empty directory, and runs only if
        no process on this host has made the entry."""
        root = _root()
        self.path = root / hashlib.sha256(key).hexdigest()[:32]
        weakref.finalize(
            self, os.close, _lock(self.path.with_suffix(".cairn-users"), fcntl.LOCK_SH)
        )
        maker = _lock(self.path.with_suffix(".maker"), fcntl.LOCK_EX)
        partial = self.path.with_suffix(".partial")
        try:
            if not self.path.exists():
                _evict_unused(root)
                shutil.rmtree(partial, ignore_errors=True)  # Of a maker that was killed.
                partial.mkdir()
                fill(partial)
                partial.rename(self.path)
        finally:
            shutil.rmtree(partial, ignore_errors=True)
            os.close(maker)


_last_copy: list[Entry] = []


def local_copy(location: str) -> str:
    """A local path for a file whose name is never used for other content. It lasts until this
    process asks for another."""
    if not _storage.is_uri(location):
        return location
    entry = Entry(location.encode(), lambda into: _storage.download(location, into / "file"))
    _last_copy[:] = [entry]
    return str(entry.path / "file")
