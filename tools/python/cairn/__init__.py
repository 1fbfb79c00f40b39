"""Recommendations, ranks and communities from a graph image, with no daemon.

`cairn.spark` does the same on a cluster.
"""

from cairn._build import build
from cairn.errors import (
    CorruptImageError,
    Error,
    InvalidInputError,
    NotFoundError,
    OutOfMemoryError,
    StorageError,
)
from cairn.image import RESULTS, Image, Info, Report

open = Image

__all__ = [
    "RESULTS",
    "CorruptImageError",
    "Error",
    "Image",
    "Info",
    "InvalidInputError",
    "NotFoundError",
    "OutOfMemoryError",
    "Report",
    "StorageError",
    "build",
    "open",
]
