"""Recommendations, ranks and communities from a graph image, with no daemon.

`cairn.spark` does the same on a cluster.
"""

from cairn.errors import (
    CorruptImageError,
    Error,
    InvalidInputError,
    NotFoundError,
    OutOfMemoryError,
    StorageError,
)

__all__ = [
    "CorruptImageError",
    "Error",
    "InvalidInputError",
    "NotFoundError",
    "OutOfMemoryError",
    "StorageError",
]
