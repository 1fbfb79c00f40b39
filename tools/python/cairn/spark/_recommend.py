"""Suggest whom each account should follow, on every executor."""

from __future__ import annotations

import argparse
import datetime
import json
import math
import time
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any, get_args

import pyarrow as pa

from cairn import _source, _tables
from cairn.errors import InvalidInputError
from cairn.image import Ids, Image, Location, Method, Names
from cairn.spark import _kafka, _session, _worker

if TYPE_CHECKING:
    from pyspark import Accumulator
    from pyspark.sql import DataFrame, SparkSession

# A task holds this many suggestions at a time.
BATCH_ROWS = 1 << 17
# Several tasks a core even out their lengths, and a cap on each limits what a lost one wastes.
TASKS_A_CORE = 4
FEWEST_ACCOUNTS_A_TASK = 10_000
MOST_ACCOUNTS_A_TASK = 500_000

TOTALS = ("accounts", "unknown_accounts", "suggestions", "core_seconds")


def _count_tasks(spark: SparkSession, accounts: int) -> int:
    cores: int = spark.sparkContext.defaultParallelism
    waves = min(max(accounts // (cores * FEWEST_ACCOUNTS_A_TASK), 1), TASKS_A_CORE)
    return cores * max(waves, math.ceil(accounts / (cores * MOST_ACCOUNTS_A_TASK)))


def _as_lists(accounts: pa.ChunkedArray, rows: pa.Table) -> pa.Table:
    """A row for each of the accounts, which are distinct and in the rows' order."""
    counted = rows["account"].value_counts()
    counts = dict(zip(*(field.to_pylist() for field in counted.flatten()), strict=True))
    offsets = [0]
    for account in accounts.to_pylist():
        offsets.append(offsets[-1] + counts.get(account, 0))
    items = rows.drop_columns(["account", "position"])
    items = items.rename_columns(["account", *items.column_names[1:]])
    lists = pa.ListArray.from_arrays(offsets, _tables.to_batch(items).to_struct_array())
    return pa.table({"account": accounts, "items": lists})


def _recommend(
    spark: SparkSession,
    source: _source.Source,
    accounts: DataFrame | None,
    options: dict[str, Any],
    as_lists: bool,
    tasks: int | None,
    totals: Mapping[str, Accumulator[float]] | None = None,
) -> DataFrame:
    if tasks is not None and tasks < 1:
        raise InvalidInputError(f"tasks must be at least 1, not {tasks}")
    # One time for all tasks, or a hide could end between a task and its retry.
    options = options | {"now": options.get("now") or datetime.datetime.now(datetime.UTC)}

    def suggest(image: Image, named: Any, part: tuple[int, int] | None) -> pa.Table:
        known = image.accounts(named, columns=(), part=part, skip_unknown=True)
        began = time.process_time()
        rows = image.recommend(named, part=part, skip_unknown=True, **options)
        if totals:
            totals["core_seconds"].add(time.process_time() - began)
            totals["accounts"].add(len(known))
            totals["unknown_accounts"].add(0 if named is None else len(named) - len(known))
            totals["suggestions"].add(len(rows))
        return _as_lists(known["account"], rows) if as_lists else rows

    def try_out() -> tuple[int, pa.Schema]:
        image = _worker.open_image(source, to_suggest=True)
        return image.info.ids, suggest(image, [], None).schema

    named = None if accounts is None else accounts.select(_tables.account_column(accounts.columns))
    # All hosts fetch the image at once, and bad options are refused before there is any output.
    ids, schema = _worker.on_every_core(spark, try_out)
    tasks = tasks or _count_tasks(spark, ids)
    step = max(BATCH_ROWS // options["k"], 1)
    parts = tasks * max(math.ceil(ids / (tasks * step)), 1)

    def for_parts(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        image = _worker.open_image(source, to_suggest=True)
        for batch in batches:
            for part in batch["id"].to_pylist():
                yield from suggest(image, None, (part, parts)).to_batches()

    def for_named(batches: Iterator[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
        image = _worker.open_image(source, to_suggest=True)
        for batch in batches:
            for first in range(0, len(batch), step):
                yield from suggest(image, batch.slice(first, step), None).to_batches()

    columns = _session.to_spark_schema(schema)
    if named is None:
        return spark.range(parts, numPartitions=tasks).mapInArrow(for_parts, columns)
    return named.repartition(tasks, *named.columns).distinct().mapInArrow(for_named, columns)


def _locate(
    spark: SparkSession,
    image: Location,
    results: Location | None,
    settings: Mapping[str, object] | None,
) -> _source.Source:
    stored = _session.qualify(spark, results) if results else None if results is None else ""
    return _source.Source.locate(_session.qualify(spark, image), stored, settings)


def recommend(
    image: Location,
    accounts: DataFrame | None = None,
    *,
    k: int = 10,
    method: Method = "best",
    topics: Names = (),
    on_topic: bool | None = None,
    like: Ids = (),
    depth: int | None = None,
    explain: bool = False,
    require: Names = (),
    exclude: Names = (),
    without: Ids = (),
    active_within: str | datetime.timedelta | None = None,
    defaults: bool = True,
    now: datetime.datetime | None = None,
    as_lists: bool = False,
    results: Location | None = None,
    settings: Mapping[str, object] | None = None,
    tasks: int | None = None,
) -> DataFrame:
    """`account`, `position`, `suggested` and `score`, as `cairn.Image.recommend()` gives them.

    The image is fetched and checked now. The suggestions are computed by each action on the result.

    Args:
        image: a path that every executor sees, or a URI. If it has not been analysed, each host
            computes what suggestions need, once.
        accounts: the column `account` or `user` says whom to suggest to; by default, everyone.
            Those that the image lacks are left out.
        as_lists: gives a row for each account instead, with its suggestions in `items`.
        results: where `analyse()` stored them, if not with the image.
        tasks: by default, a few for each core. The rows are the same for any number.
    """
    options = {
        "k": k,
        "method": method,
        "topics": topics,
        "on_topic": on_topic,
        "like": like,
        "depth": depth,
        "explain": explain,
        "require": require,
        "exclude": exclude,
        "without": without,
        "active_within": active_within,
        "defaults": defaults,
        "now": now,
    }
    if accounts is not None:
        _session.require_frame(accounts, "accounts")
    spark = _session.active() if accounts is None else accounts.sparkSession
    source = _locate(spark, image, results, settings)
    return _recommend(spark, source, accounts, options, as_lists, tasks)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("image", help="the image's directory")
    add("--out", metavar="DIR", help="write Parquet there")
    add("--accounts", metavar="TABLE", help="suggest only to those in its column account or user")
    add("--results", metavar="DIR", help="where analyse stored them, if not with the image")
    add("--tasks", metavar="N", type=int, help="by default, a few for each core")
    _session.add_settings_argument(parser)

    add = parser.add_argument_group("suggestions").add_argument
    repeats: dict[str, Any] = {"action": "append", "default": []}
    add("-k", metavar="N", type=int, default=10, help="how many for each account (default: 10)")
    add("--method", choices=get_args(Method), default="best", help="default: best")
    add("--topic", metavar="T", dest="topics", help="suggest for this topic; repeats", **repeats)
    add("--on-topic", action=argparse.BooleanOptionalAction, help="keep to accounts on the topics")
    add("--like", metavar="ID", help="suggest accounts like this one; repeats", **repeats)
    add("--depth", metavar="N", type=int, help="of the method tr")
    add("--explain", action="store_true", help="add the reasons")
    add("--require", metavar="A[,B]", help="only those with one of these; repeats", **repeats)
    add("--exclude", metavar="A[,B]", help="none with one of these attributes", **repeats)
    add("--without", metavar="ID", help="never this account; repeats", **repeats)
    add("--active-within", metavar="TIME", help="only those active this recently, as in 30d")
    add("--no-defaults", dest="defaults", action="store_false", help="drop the settings' filters")
    _kafka.add_arguments(parser)


def prepare(args: argparse.Namespace) -> dict[str, str]:
    if bool(args.out) == bool(args.kafka_topic):
        args.refuse("give either --out or --kafka-topic")
    if bool(args.kafka_topic) != bool(args.brokers):
        args.refuse("--kafka-topic and --brokers go together")
    return _kafka.connector_properties(dict(args.conf)) if args.kafka_topic else {}


def run(spark: SparkSession, args: argparse.Namespace) -> None:
    out = args.out and _session.qualify(spark, args.out)
    if out:
        _session.check_replaceable(out, {"position", "suggested", "score"}.issubset)
    names = ("k", "method", "topics", "on_topic", "like", "depth", "explain", "require", "exclude")
    options = {
        name: getattr(args, name) for name in (*names, "without", "active_within", "defaults")
    }
    source = _locate(spark, args.image, args.results, dict(args.set))
    accounts = _session.read_table(spark, args.accounts) if args.accounts else None
    zero: float = 0
    totals = {name: spark.sparkContext.accumulator(zero) for name in TOTALS}
    table = _recommend(spark, source, accounts, options, not out, args.tasks, totals)
    if out:
        table.write.parquet(out, mode="overwrite")
    else:
        _kafka.write_kafka(table, args.brokers, args.kafka_topic, dict(args.kafka_option))
    print(json.dumps({name: round(total.value, 3) for name, total in totals.items()}))
