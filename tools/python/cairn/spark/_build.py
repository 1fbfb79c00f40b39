"""Builds an image from tables of follows, posts, attributes and blocks.

Spark reads the tables once, and keeps their chunks on its executors' disks. From there on it moves
only packed blocks, each for one task.
"""

from __future__ import annotations

import argparse
import datetime
import functools
import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from cairn import _build_stages, _build_tables, _storage
from cairn._build_output import Output
from cairn._build_stages import Sent, T
from cairn._build_tables import Chunk
from cairn.errors import InvalidInputError
from cairn.spark import _session

if TYPE_CHECKING:
    from pyspark import RDD
    from pyspark.sql import DataFrame, SparkSession

# A Chunk, or why there is none.
_CHUNK_SCHEMA = pa.schema(
    {
        "table": pa.string(),
        "row_count": pa.int64(),
        "names": pa.binary(),
        "rows": pa.binary(),
        "fault": pa.string(),
    }
)


def _read_chunks(
    table: str, now_ms: int, stop: str, batches: Iterable[pa.RecordBatch]
) -> Iterator[pa.RecordBatch]:
    """A bad row is reported as data. If it were raised, Spark would try the task four times, and
    bury the message in traces. The file `stop` spares the other tasks the rest of their reading."""
    for group in _build_tables.chunk_batches(batches):
        if _storage.exists(stop):
            row: dict[str, Any] = {"fault": _storage.read(stop).decode()}
        else:
            try:
                row = _build_tables.read_chunk(table, group, now_ms)._asdict()
            except InvalidInputError as error:
                row = {"fault": str(error)}
                _storage.write_atomic(stop, str(error).encode())
        yield pa.RecordBatch.from_pylist([row], _CHUNK_SCHEMA)
        if "fault" in row:
            return


def _on_row(task: Callable[[Chunk], T], row: Any) -> T:
    table, row_count, names, rows, fault = row
    if fault:
        raise InvalidInputError(fault)
    return task(Chunk(table, row_count, bytes(names), bytes(rows)))


def _result_or_fault(task: Callable[[Chunk], T], row: Any) -> T | InvalidInputError:
    try:
        return _on_row(task, row)
    except InvalidInputError as error:
        return error


def _on_partition(
    task: Callable[[int, list[bytes]], T], number: int, sent: Iterable[tuple[int, bytes]]
) -> list[T]:
    return [task(number, [block for _, block in sent])]


class _SparkEngine:
    def __init__(self, chunks: RDD[Any]) -> None:
        self._chunks = chunks

    def parallelism(self) -> int:
        return int(self._chunks.context.defaultParallelism)

    def each_chunk(self, task: Callable[[Chunk], T]) -> list[T]:
        results = []
        for result in self._chunks.map(functools.partial(_result_or_fault, task)).collect():
            if isinstance(result, InvalidInputError):
                raise result
            results.append(result)
        return results

    def shuffle(
        self,
        tasks: int,
        send: Callable[[Chunk], Sent],
        relay: Callable[[int, list[bytes]], Sent] | None,
        receive: Callable[[int, list[bytes]], T],
    ) -> list[T]:
        def deliver(sent: RDD[Any], task: Callable[[int, list[bytes]], Any]) -> RDD[Any]:
            arrived = sent.partitionBy(tasks, int)
            return arrived.mapPartitionsWithIndex(functools.partial(_on_partition, task))

        sent = self._chunks.flatMap(functools.partial(_on_row, send))
        if relay:
            sent = deliver(sent, relay).flatMap(iter)
        return list(deliver(sent, receive).collect())


def build(
    follows: DataFrame,
    out: str | os.PathLike[str],
    *,
    posts: DataFrame | None = None,
    attributes: DataFrame | None = None,
    blocks: DataFrame | None = None,
    max_following: int | None = None,
    settings: Mapping[str, object] | None = None,
    now: datetime.datetime | None = None,
    tasks: int | None = None,
) -> str:
    """Writes an image to the directory `out`, which the driver and every executor must reach, and
    returns its absolute path or URI. The arguments are those of `cairn.build`."""
    from pyspark import StorageLevel
    from pyspark.sql import DataFrame
    from pyspark.sql.pandas.types import from_arrow_schema

    _session.require_frame(follows, "follows")
    now_ms = _build_stages.arrival_ms(now)
    given = {"follows": follows, "posts": posts, "attributes": attributes, "blocks": blocks}
    tables = {}
    for name, table in given.items():
        if table is not None:
            _session.require_frame(table, name)
            tables[name] = table.select(_build_tables.used_columns(name, table.columns))
    output = Output(_session.qualify(follows.sparkSession, out))
    chunked = [
        table.mapInArrow(
            functools.partial(_read_chunks, name, now_ms, output.scratch("fault")),
            from_arrow_schema(_CHUNK_SCHEMA),
        )
        for name, table in tables.items()
    ]
    chunks = functools.reduce(DataFrame.union, chunked).rdd.persist(StorageLevel.DISK_ONLY)
    try:
        with _session.own_errors():
            _build_stages.run(
                _SparkEngine(chunks),
                tables,
                output,
                max_following=max_following,
                settings=settings,
                tasks=tasks,
            )
    finally:
        chunks.unpersist()
    return output.location


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--follows", metavar="TABLE", required=True, help="user, target; optionally ts, topics")
    add("--posts", metavar="TABLE", help="user, topic or topics; optionally ts, count")
    add("--attributes", metavar="TABLE", help="user, attribute or attributes")
    add("--blocks", metavar="TABLE", help="user, target")
    add("--out", metavar="DIR", required=True, help="the image; replaces any that is there")
    add("--max-following", metavar="N", type=int, help="keep each account's newest N follows")
    add(
        "--set",
        metavar="KEY=VALUE",
        type=_session.pair,
        action="append",
        default=[],
        help="topics.per_account or topics.half_life_days, as for the daemon",
    )
    add(
        "--now",
        metavar="TIME",
        type=datetime.datetime.fromisoformat,
        help="the time of posts that have none, and the latest of any row; by default, the present",
    )
    add("--tasks", metavar="N", type=int, help="parts to cut the work into; by default, by size")


def run(spark: SparkSession, args: argparse.Namespace) -> None:
    tables = {
        name: _session.read_table(spark, location)
        for name in _build_tables.LAYOUTS
        if (location := getattr(args, name)) is not None
    }
    build(
        out=args.out,
        max_following=args.max_following,
        settings=dict(args.set),
        now=args.now,
        tasks=args.tasks,
        **tables,
    )
