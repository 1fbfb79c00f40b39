"""What the benchmark prints: one line for each figure or ratio."""

import sys
import time
from collections.abc import Callable


def timed(work: Callable[[], object]) -> float:
    began = time.perf_counter()
    work()
    return time.perf_counter() - began


def duration(seconds: float) -> str:
    if seconds >= 1:
        return f"{seconds:.2f} s"
    return f"{seconds * 1e3:.3g} ms" if seconds >= 1e-3 else f"{seconds * 1e6:.0f} us"


def figure(what: str, value: str) -> None:
    print(f"  {what:<52} {value}", flush=True)


def ratio(what: str, ours: float, peer: str, theirs: float) -> None:
    """Both are times for the same work."""
    figure(what, f"{theirs / ours:6.2f}x  cairn {duration(ours)}, {peer} {duration(theirs)}")


def agree(holds: bool, what: str) -> None:
    """A ratio between different answers would mean nothing."""
    if not holds:
        sys.exit(f"the answers disagree: {what}")
