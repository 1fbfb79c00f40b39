"""Builds an image from tables, in this process."""

import datetime
import functools
import os
from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import pyarrow as pa

from cairn import _build_stages, _build_tables, _tables
from cairn._build_output import Output
from cairn._build_stages import Sent, T
from cairn._build_tables import Chunk
from cairn.errors import InvalidInputError
from cairn.image import Image


class _LocalEngine:
    def __init__(self, tables: Mapping[str, pa.Table], now_ms: int, threads: int) -> None:
        self._tables = tables
        self._now_ms = now_ms
        self._threads = threads
        self._chunks: list[Chunk] = []

    def _map(self, task: Callable[..., T], *arguments: Iterable[Any]) -> list[T]:
        with ThreadPoolExecutor(self._threads) as pool:
            return list(pool.map(task, *arguments))

    def parallelism(self) -> int:
        return self._threads

    def each_chunk(self, task: Callable[[Chunk], T]) -> list[T]:
        if not self._chunks:
            groups = [
                (name, batches, self._now_ms)
                for name, table in self._tables.items()
                for batches in _build_tables.chunk_batches(table.to_batches())
            ]
            self._chunks = self._map(lambda group: _build_tables.read_chunk(*group), groups)
        return self._map(task, self._chunks)

    def shuffle(
        self,
        tasks: int,
        send: Callable[[Chunk], Sent],
        relay: Callable[[int, list[bytes]], Sent] | None,
        receive: Callable[[int, list[bytes]], T],
    ) -> list[T]:
        def exchange(task: Callable[..., Sent], *arguments: Iterable[Any]) -> list[list[bytes]]:
            inboxes: list[list[bytes]] = [[] for _ in range(tasks)]

            def deliver(*given: object) -> None:
                for number, block in task(*given):
                    inboxes[number].append(block)

            self._map(deliver, *arguments)
            return inboxes

        inboxes = exchange(send, self._chunks)
        if relay:
            inboxes = exchange(relay, range(tasks), inboxes)
        return self._map(receive, range(tasks), inboxes)


def build(
    follows: Any,
    out: str | os.PathLike[str],
    *,
    posts: Any = None,
    attributes: Any = None,
    blocks: Any = None,
    max_following: int | None = None,
    settings: Mapping[str, object] | None = None,
    now: datetime.datetime | None = None,
    tasks: int | None = None,
    threads: int | None = None,
) -> Image:
    """Writes an image to the directory `out`, replacing any that is there, and opens it.

    The tables may be Arrow's, pandas' or Polars', or dicts of columns. Each may have a column `ts`.

    Args:
        follows: `user`, `target`, and optionally a label in `topic` or `topics`.
        posts: `user`, `topic` or `topics`, and optionally `count`.
        attributes: `user`, and `attribute` or `attributes`.
        blocks: `user` and `target`.
        max_following: keeps only each account's newest this many follows.
        settings: the daemon's `topics.per_account` and `topics.half_life_days`.
        now: the time of rows, but not follows, that have none, and the latest of any. By default
            it is the present.
        tasks: how many parts the work is cut into. The graph is the same for any number.
        threads: by default, one for each processor.
    """
    if threads is not None and threads < 1:
        raise InvalidInputError(f"threads must be at least 1, not {threads}")
    given = {"follows": follows, "posts": posts, "attributes": attributes, "blocks": blocks}
    tables = {}
    for name, data in given.items():
        if data is not None or name == "follows":
            used = functools.partial(_build_tables.used_columns, name)
            tables[name] = _tables.to_table(data, name, used)
    _build_stages.run(
        _LocalEngine(
            tables, _build_stages.arrival_ms(now), threads or len(os.sched_getaffinity(0))
        ),
        tables,
        Output(os.fspath(out)),
        max_following=max_following,
        settings=settings,
        tasks=tasks,
    )
    return Image(out)
