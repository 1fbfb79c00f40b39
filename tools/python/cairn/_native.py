"""Calls into libcairn. tools/library/cairn.h is the other side."""

import contextlib
import ctypes
import functools
import os
import threading
import weakref
from collections.abc import Callable
from pathlib import Path

import pyarrow as pa

from cairn import errors

# By enum cairn_status.
_ERRORS: dict[int, type[errors.Error]] = {
    1: errors.InvalidInputError,
    2: errors.NotFoundError,
    3: errors.InvalidInputError,
    5: errors.OutOfMemoryError,
    6: errors.StorageError,
    7: errors.CorruptImageError,
}


class _Table(ctypes.Structure):
    """struct cairn_table. Only pyarrow and the library look inside its two parts."""

    _fields_ = [("schema", ctypes.c_uint64 * 9), ("array", ctypes.c_uint64 * 10)]

    def addresses(self) -> tuple[int, int]:
        return ctypes.addressof(self.array), ctypes.addressof(self.schema)

    def release(self) -> None:
        library().cairn_table_release(ctypes.byref(self))


@functools.cache
def library() -> ctypes.CDLL:
    """The package's own copy, unless $CAIRN_LIBRARY names another."""
    path = os.environ.get("CAIRN_LIBRARY") or str(Path(__file__).with_name("libcairn.so"))
    try:
        loaded = ctypes.CDLL(path)
    except OSError as error:
        raise errors.Error(
            f"cannot load cairn's library: {error}. It is built by `pip install`, and needs "
            "utf8proc and xxHash on every machine that runs it."
        ) from None
    loaded.cairn_version.restype = ctypes.c_char_p
    loaded.cairn_call_create.restype = ctypes.c_void_p
    loaded.cairn_call_error.restype = ctypes.c_char_p
    return loaded


def version() -> str:
    return str(library().cairn_version().decode())


def _c_string(text: str | os.PathLike[str]) -> bytes:
    encoded = os.fspath(text).encode(errors="surrogateescape")
    if b"\0" in encoded:
        raise errors.InvalidInputError(f"{text!r} holds a NUL character")
    return encoded


def _to_c(value: object, stack: contextlib.ExitStack) -> object:
    if isinstance(value, str | os.PathLike):
        return _c_string(value)
    if isinstance(value, int):
        return ctypes.c_uint64(value)
    if isinstance(value, list):
        return (ctypes.c_char_p * (len(value) + 1))(*map(_c_string, value))
    if isinstance(value, pa.RecordBatch):
        table = _Table()
        stack.callback(table.release)
        value._export_to_c(*table.addresses())
        return ctypes.byref(table)
    return value


def _run_interruptibly(work: Callable[[], int], cancel: Callable[[], object]) -> int:
    """Python runs signal handlers only in the main thread, and never during a call into C. So that
    thread only waits, and if a handler raises, as on Ctrl-C, it cancels the work."""
    if threading.current_thread() is not threading.main_thread():
        return work()
    outcome: list[int | BaseException] = []
    turn = threading.Lock()  # Held for as long as the arguments are in use.
    finished = threading.Event()

    def run() -> None:
        with turn:
            if not finished.is_set():
                try:
                    outcome.append(work())
                except BaseException as error:
                    outcome.append(error)
            finished.set()

    try:
        threading.Thread(target=run, name="cairn").start()
        while not finished.wait(0.1):  # A signal that another thread takes does not end a wait.
            pass
    except BaseException:
        # The caller is about to free the arguments, so a second Ctrl-C must not get past this.
        while True:
            with contextlib.suppress(BaseException):
                cancel()
                with turn:
                    finished.set()
                break
        raise
    if isinstance(outcome[0], BaseException):
        raise outcome[0]
    return outcome[0]


def call(function: str, *arguments: object, threads: int | None = None) -> None:
    """Runs `enum cairn_status function(struct cairn_call *, ...)`, and raises if it fails.

    A str or a path is passed as a C string, an int as uint64_t, a list as options, and a record
    batch as a table. None and ctypes' own objects are passed as they are.
    """
    if threads is not None and threads < 1:
        raise errors.InvalidInputError(f"threads must be at least 1, not {threads}")
    native = library()
    with contextlib.ExitStack() as stack:
        context = ctypes.c_void_p(native.cairn_call_create(threads or 0))
        stack.callback(native.cairn_call_destroy, context)
        converted = [_to_c(argument, stack) for argument in arguments]
        status = _run_interruptibly(
            functools.partial(getattr(native, function), context, *converted),
            functools.partial(native.cairn_call_cancel, context),
        )
        if status != 0:
            message = native.cairn_call_error(context).decode(errors="replace")
            raise _ERRORS.get(status, errors.Error)(message)


def query(function: str, *arguments: object, threads: int | None = None) -> pa.RecordBatch:
    """The same for a function whose last parameter gets a table."""
    table = _Table()
    try:
        call(function, *arguments, ctypes.byref(table), threads=threads)
        return pa.RecordBatch._import_from_c(*table.addresses())
    finally:
        table.release()


class Handle:
    """An open `struct cairn_image`. It closes with its last reference, so never during a call."""

    def __init__(self, directory: str, options: list[str], threads: int | None) -> None:
        self._as_parameter_ = ctypes.c_void_p()
        self.keep: list[object] = []  # What must live as long as the image.
        # At exit another thread may still be in a call, and there is nothing to flush.
        weakref.finalize(self, library().cairn_image_close, self._as_parameter_).atexit = False
        pointer = ctypes.byref(self._as_parameter_)
        call("cairn_image_open", directory, options, pointer, threads=threads)
