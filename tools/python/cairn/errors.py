"""What cairn raises. Each is a `cairn.Error`, and where one fits, also a built-in exception."""


class Error(Exception):
    """Any failure that cairn reports."""


class InvalidInputError(Error, ValueError):
    """A bad argument, setting or table, or one past a stated limit."""


class NotFoundError(Error, LookupError):
    """There is no such image or account."""


class CorruptImageError(Error):
    """The image is incomplete, damaged, or newer than this release."""


class StorageError(Error, OSError):
    """A file could not be read or written."""


class OutOfMemoryError(Error, MemoryError):
    """The work needs more memory than there is."""
