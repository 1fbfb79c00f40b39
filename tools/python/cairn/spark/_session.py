"""What the jobs need of Spark."""

from __future__ import annotations

import argparse
import contextlib
import os
import re
import sys
from collections.abc import Callable, Iterator
from typing import TYPE_CHECKING

import pyarrow as pa
import pyarrow.parquet as pq

from cairn import _storage, errors

if TYPE_CHECKING:
    from pyspark.sql import DataFrame, SparkSession

_OUTPUT_NAME = re.compile(r"\.?(part-.*\.parquet|_SUCCESS|_temporary)(\.crc)?$")


def pair(written: str) -> tuple[str, str]:
    """The type of a command's option."""
    key, equals, value = written.partition("=")
    if not key or not equals:
        raise argparse.ArgumentTypeError(f"{written!r} is not written KEY=VALUE")
    return key, value


def add_settings_argument(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--set",
        metavar="KEY=VALUE",
        type=pair,
        action="append",
        default=[],
        help="one of the daemon's settings, in place of the image's; repeats",
    )


def is_submitted() -> bool:
    """Whether spark-submit started this process, and so has set up the JVM already."""
    return "PYSPARK_GATEWAY_PORT" in os.environ


def start(name: str, master: str | None, conf: dict[str, str]) -> SparkSession:
    """Without a master, it is spark-submit's, spark-defaults.conf's, or else every local core."""
    from pyspark.sql import SparkSession

    if not is_submitted():
        # Workers need a Python that has cairn, and this one does.
        os.environ.setdefault("PYSPARK_PYTHON", sys.executable)
        if master and master.startswith("local"):
            os.environ.setdefault("SPARK_LOCAL_IP", "127.0.0.1")
    builder = SparkSession.Builder().appName(name)
    if master:
        builder = builder.master(master)
    for key, value in conf.items():
        builder = builder.config(key, value)
    return builder.getOrCreate()


def qualify(spark: SparkSession, location: str | os.PathLike[str]) -> str:
    """An absolute path or a URI, which means to any executor what `location` means to Spark."""
    location = os.fspath(location)
    if _storage.is_uri(location):
        return location
    context = spark.sparkContext
    assert context._jvm is not None
    hadoop = context._jvm.org.apache.hadoop.fs
    system = hadoop.FileSystem.get(context._jsc.hadoopConfiguration())
    if system.getUri().getScheme() == "file":
        return os.path.abspath(location)
    return str(system.makeQualified(hadoop.Path(location)).toString())


def require_frame(table: object, name: str) -> None:
    from pyspark.sql import DataFrame

    if not isinstance(table, DataFrame):
        kind = f"{type(table).__module__}.{type(table).__name__}".removeprefix("builtins.")
        raise errors.InvalidInputError(f"{name} must be a Spark DataFrame, not {kind}")


def read_table(spark: SparkSession, location: str) -> DataFrame:
    """Parquet, unless the name ends in .csv, .tsv, .json, .jsonl or .orc; the first four may also
    have .gz. Text tables have a header, and are read as strings, so that 007 stays 007."""
    location = qualify(spark, location)
    kind = location.rstrip("/").removesuffix(".gz").rpartition(".")[2]
    if kind in ("csv", "tsv"):
        # By default Spark takes later files' columns by position, whatever their headers say.
        sep = "," if kind == "csv" else "\t"
        return spark.read.csv(location, header=True, sep=sep, escape='"', enforceSchema=False)
    if kind in ("json", "jsonl"):
        return spark.read.json(location, mode="FAILFAST")
    return spark.read.orc(location) if kind == "orc" else spark.read.parquet(location)


def task_threads() -> int:
    """The cores that Spark has given the running task: spark.task.cpus."""
    from pyspark import TaskContext

    context = TaskContext.get()
    return max(int(context.cpus()), 1) if context else 1


@contextlib.contextmanager
def own_errors() -> Iterator[None]:
    """Around an action: raises a task's `cairn.Error` as itself. Spark delivers it only as text,
    inside the traces of both languages."""
    try:
        yield
    except errors.Error:
        raise
    except Exception as error:
        found = re.findall(r"^\s*cairn\.errors\.(\w+): (.*)$", str(error), re.MULTILINE)
        if not found:
            raise
        raise getattr(errors, found[-1][0])(found[-1][1]) from None


def active() -> SparkSession:
    from pyspark.sql import SparkSession

    return SparkSession.Builder().getOrCreate()


def to_spark_schema(schema: pa.Schema) -> str:
    """Of the types that the library gives."""

    def name_of(kind: pa.DataType) -> str:
        if pa.types.is_list(kind):
            return f"array<{name_of(kind.value_type)}>"
        if pa.types.is_struct(kind):
            return f"struct<{to_spark_schema(kind)}>"
        return {"int64": "bigint", "bool": "boolean"}.get(str(kind), str(kind))

    return ", ".join(f"`{field.name}` {name_of(field.type)}" for field in schema)


def check_replaceable(location: str, is_own: Callable[[set[str]], bool]) -> None:
    """Spark deletes all that is in an output directory, so allow only an earlier output there:
    a table whose columns pass `is_own`."""
    names = _storage.list_names(location)
    others = [name for name in names if not _OUTPUT_NAME.match(name)]
    for name in [name for name in names if name.endswith(".parquet")][:1]:
        system, path = _storage.filesystem(_storage.join(location, name))
        try:
            if not is_own(set(pq.read_schema(path, filesystem=system).names)):
                others.append(name)
        except (OSError, pa.ArrowException):
            others.append(name)
    if others:
        raise errors.InvalidInputError(
            f"will not replace {location}: it holds {others[0]!r}, which is not this job's output"
        )
