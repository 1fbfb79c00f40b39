"""Files at a local path, or at a URI that pyarrow reaches: s3://, gs://, hdfs://, abfs://."""

import contextlib
import os
import re
import shutil
import uuid
from collections.abc import Iterator
from typing import Any

import pyarrow as pa
from pyarrow import fs

from cairn.errors import InvalidInputError, NotFoundError, StorageError

# Hadoop's names for schemes, and pyarrow's.
_SCHEMES = {"s3a": "s3", "s3n": "s3"}


def is_uri(location: str) -> bool:
    return re.match(r"[a-z][a-z0-9+.-]*:/", location) is not None


def join(location: str, name: str) -> str:
    return f"{location.rstrip('/')}/{name}"


def filesystem(location: str) -> tuple[Any, str]:
    """A pyarrow file system, and the path within it."""
    if not is_uri(location):
        return fs.LocalFileSystem(), os.path.abspath(location)
    scheme, rest = location.split(":", 1)
    if scheme == "file":  # Hadoop does not escape these, and writes one slash or three.
        return fs.LocalFileSystem(), re.sub("^//[^/]*", "", rest)
    try:
        system, path = fs.FileSystem.from_uri(f"{_SCHEMES.get(scheme, scheme)}:{rest}")
    except (pa.ArrowException, OSError) as error:
        raise InvalidInputError(f"cannot use {location}: {error}") from None
    return system, path


@contextlib.contextmanager
def _reporting(verb: str, location: str) -> Iterator[None]:
    try:
        yield
    except StorageError:
        raise
    except FileNotFoundError:
        raise NotFoundError(f"cannot {verb} {location}: there is no such file") from None
    except OSError as error:
        raise StorageError(f"cannot {verb} {location}: {error}") from None


def exists(location: str) -> bool:
    system, path = filesystem(location)
    with _reporting("look for", location):
        return bool(system.get_file_info(path).type != fs.FileType.NotFound)


def list_names(directory: str) -> list[str]:
    """Empty if there is no such directory."""
    system, path = filesystem(directory)
    with _reporting("list", directory):
        found = system.get_file_info(fs.FileSelector(path, allow_not_found=True))
        return sorted(info.base_name for info in found)


def read(location: str) -> bytes:
    system, path = filesystem(location)
    with _reporting("read", location), system.open_input_stream(path, compression=None) as file:
        return bytes(file.read())


def download(location: str, local_path: str | os.PathLike[str]) -> None:
    system, path = filesystem(location)
    with (
        _reporting("fetch", location),
        system.open_input_stream(path, compression=None) as source,
        open(local_path, "wb") as copy,
    ):
        shutil.copyfileobj(source, copy, 8 << 20)
        copy.flush()
        os.fsync(copy.fileno())


def _sync(path: str) -> None:
    descriptor = os.open(path, os.O_RDONLY)
    try:
        os.fsync(descriptor)
    finally:
        os.close(descriptor)


def write_atomic(location: str, content: Any) -> None:
    """Writes something bytes-like, making directories as needed. Nobody sees a part of it."""
    system, path = filesystem(location)
    directory = os.path.dirname(path)
    temporary = join(directory, f".{uuid.uuid4().hex}.tmp")
    local = isinstance(system, fs.LocalFileSystem)
    with _reporting("write", location):
        if local or system.type_name == "hdfs":  # Object stores have no directories to make.
            system.create_dir(directory)
        try:
            with system.open_output_stream(temporary, compression=None) as file:
                file.write(content)
            if local:
                _sync(temporary)
            system.move(temporary, path)
        except BaseException:
            with contextlib.suppress(OSError):
                system.delete_file(temporary)
            raise
        if local:
            _sync(directory)


def upload(local_path: str | os.PathLike[str], location: str) -> None:
    with pa.memory_map(os.fspath(local_path)) as file:
        write_atomic(location, file.read_buffer())


def delete(location: str) -> None:
    """A file, or a directory and all that is in it. It need not exist."""
    system, path = filesystem(location)
    with _reporting("delete", location), contextlib.suppress(FileNotFoundError):
        if system.get_file_info(path).type == fs.FileType.Directory:
            system.delete_dir(path)
        else:
            system.delete_file(path)
