"""Compute an image's ranks, trust, communities and all that suggestions need.

One task does the computing, with the cores of its executor. The image then has the results, and
any number of tasks can read them out as a table.
"""

from __future__ import annotations

import argparse
import dataclasses
import json
import math
import os
import pickle
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

import pyarrow as pa

from cairn import _previous, _source, _storage
from cairn.errors import Error
from cairn.image import RESULTS, Image, Location, Names, Report
from cairn.spark import _session, _worker

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

ACCOUNTS_A_TASK = 1 << 20

Summary = tuple[Report, int, pa.Schema]  # With the number of ids, and the columns of the table.


def _executor_cores(spark: SparkSession) -> int | None:
    """None for all of the host's, which is what an executor has unless it is told otherwise."""
    master = spark.sparkContext.master or ""
    if master == "local" or master.startswith("local["):
        return int(spark.sparkContext.defaultParallelism)
    cores = spark.conf.get("spark.executor.cores", None)
    return int(cores) if cores else 1 if master.startswith(("yarn", "k8s")) else None


def _as_one_partition(spark: SparkSession, previous: DataFrame | None) -> DataFrame:
    """The task's input. Spark skips an empty partition, so one row is always there."""
    marker = spark.range(1, numPartitions=1).toDF("marker")
    if previous is None:
        return marker
    used = _previous.used_columns(previous.columns)
    return previous.select(used).unionByName(marker, allowMissingColumns=True).repartition(1)


def _analyse(
    spark: SparkSession,
    image: Location,
    previous: Location | DataFrame | None,
    only: Names | None,
    results: Location | None,
    settings: Mapping[str, object] | None,
    threads: int | None,
) -> tuple[DataFrame, Report]:
    wanted = list(RESULTS) if only is None else [only] if isinstance(only, str) else list(only)
    columns = [name for name in _previous.COLUMNS if name in wanted]
    if only is None:
        columns = ["pagerank", "trust", "louvain"]
    location = _session.qualify(spark, image)
    into = _session.qualify(spark, results or _storage.join(location, _source.RESULTS))
    # Without the results saved before, so that a task that is run again starts from the same.
    source = _source.Source.locate(location, "", settings)
    _source.prepare_to_save(into)
    threads = _executor_cores(spark) if threads is None else threads
    if isinstance(previous, str | os.PathLike):
        earlier, frame = _session.qualify(spark, previous), None
    else:
        earlier, frame = None, previous
    has_frame = frame is not None

    def compute(batches: list[pa.RecordBatch]) -> Summary:
        start = earlier
        if has_frame:
            table = pa.Table.from_batches(batches)
            start = table.filter(table["marker"].is_null())
        with Image._of(source, threads) as opened:
            report = opened.analyse(wanted, previous=start)
            opened.save(into)
            return report, opened.info.ids, opened.accounts([], columns=columns).schema

    def task(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        received = list(batches)
        result = _worker.attempt(lambda: compute(received))
        yield pa.RecordBatch.from_pydict({"result": [pickle.dumps(result)]})

    with _session.own_errors():
        (row,) = _as_one_partition(spark, frame).mapInArrow(task, "result binary").collect()
    summary: Summary | Error = pickle.loads(row.result)
    report, ids, schema = _worker.outcome(summary)

    analysed = _source.Source.locate(location, into, settings)
    parts = max(math.ceil(ids / ACCOUNTS_A_TASK), 1)

    def read_out(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        for batch in batches:
            for part in batch["id"].to_pylist():
                opened = _worker.open_image(analysed)
                yield from opened.accounts(columns=columns, part=(part, parts)).to_batches()

    numbers = spark.range(parts, numPartitions=parts)
    return numbers.mapInArrow(read_out, _session.to_spark_schema(schema)), report


def analyse(
    image: Location,
    *,
    previous: Location | DataFrame | None = None,
    only: Names | None = None,
    results: Location | None = None,
    settings: Mapping[str, object] | None = None,
    threads: int | None = None,
) -> DataFrame:
    """Computes and stores an image's results now, and gives `account`, `pagerank`, `trust` and
    `louvain`.

    Args:
        image: a path that every executor sees, or a URI.
        previous: an earlier analysis, to start warm from and to keep community ids: its image,
            the `--out` of its command, or the DataFrame that this function gave.
        only: some of `cairn.RESULTS`, in place of all. The table then has a column for each, but
            for "suggestions".
        results: where to store them, if not in the image's subdirectory `results`.
        settings: the daemon's, such as `{"rank.damping": 0.9}`.
        threads: of the one task that computes; by default, its executor's cores.
    """
    if previous is not None and not isinstance(previous, str | os.PathLike):
        _session.require_frame(previous, "previous, unless it is a location,")
    return _analyse(_session.active(), image, previous, only, results, settings, threads)[0]


def _result_names(written: str) -> list[str]:
    names = written.split(",")
    for name in names:
        if name not in RESULTS:
            raise argparse.ArgumentTypeError(f"{name!r} is not one of {', '.join(RESULTS)}")
    return names


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", help="the image's directory")
    add("--out", metavar="DIR", help="gets the Parquet table DIR/accounts")
    add("--previous", metavar="DIR", help="an earlier image, or its --out: start warm, keep ids")
    add(
        "--only",
        metavar="NAMES",
        type=_result_names,
        action="extend",
        help=f"compute only these, with commas between them: {', '.join(RESULTS)}",
    )
    add("--results", metavar="DIR", help="store the results here, not in IMAGE/results")
    add("--threads", metavar="N", type=int, help="for computing; by default, an executor's cores")
    _session.add_settings_argument(parser)


def run(spark: SparkSession, args: argparse.Namespace) -> None:
    out = args.out and _session.qualify(spark, args.out)
    if out:
        # The columns alone would not tell it from a user's own list of accounts.
        has_report = _storage.exists(_storage.join(out, _previous.REPORT))
        own = {"account", *_previous.COLUMNS} if has_report else set()
        _session.check_replaceable(_storage.join(out, _previous.ACCOUNTS), own.issuperset)
    accounts, report = _analyse(
        spark, args.image, args.previous, args.only, args.results, dict(args.set), args.threads
    )
    summary = json.dumps({k: v for k, v in dataclasses.asdict(report).items() if v is not None})
    if out:
        # First, so that no id in the table is ever above the report's next one.
        _storage.write_atomic(_storage.join(out, _previous.REPORT), f"{summary}\n".encode())
        accounts.write.parquet(_storage.join(out, _previous.ACCOUNTS), mode="overwrite")
    print(summary)
