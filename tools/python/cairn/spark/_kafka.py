"""Suggestions to a Kafka topic, through Spark's own connector."""

from __future__ import annotations

import argparse
import os
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING

from cairn import _tables
from cairn.errors import Error, StorageError
from cairn.spark import _session

if TYPE_CHECKING:
    from pyspark.sql import DataFrame


def _jars() -> Path:
    import pyspark

    return Path(os.environ.get("SPARK_HOME") or Path(pyspark.__file__).parent, "jars")


def _connector() -> str:
    """The Maven coordinates that suit this Spark."""
    import pyspark

    scala = "2.12" if any(_jars().glob("scala-library-2.12*")) else "2.13"
    return f"org.apache.spark:spark-sql-kafka-0-10_{scala}:{pyspark.__version__}"


def connector_properties(conf: Mapping[str, str]) -> dict[str, str]:
    """Has Spark fetch the connector, unless it is installed or the user chooses the jars."""
    provided = "spark.jars" in conf or any(_jars().glob("spark-sql-kafka*"))
    return {} if provided or _session.is_submitted() else {"spark.jars.packages": _connector()}


def write_kafka(
    lists: DataFrame, brokers: str, topic: str, options: Mapping[str, str] | None = None
) -> None:
    """Writes the result of `recommend(as_lists=True)`: a record for each account, with its id as
    the key and the row as JSON. A task that is run again repeats its records.

    Args:
        options: properties of the Java producer, such as `security.protocol`.
    """
    from py4j.protocol import Py4JJavaError
    from pyspark.errors import AnalysisException
    from pyspark.sql import functions

    _tables.require_columns(lists.columns, ["account", "items"], "the table for Kafka")
    value = functions.to_json(functions.struct(*lists.columns))
    records = lists.select(lists["account"].alias("key"), value.alias("value"))
    properties = {"bootstrap.servers": brokers, "compression.type": "lz4", **(options or {})}
    writer = records.write.format("kafka").option("topic", topic)
    try:
        with _session.own_errors():
            writer.options(**{f"kafka.{key}": value for key, value in properties.items()}).save()
    except AnalysisException as error:
        if "data source: kafka" not in str(error):
            raise
        raise Error(f"Spark lacks its Kafka connector: add --packages {_connector()}") from None
    except Py4JJavaError as error:
        cause = error.java_exception
        while cause.getCause() is not None:
            cause = cause.getCause()
        raise StorageError(f"cannot write to the topic {topic}: {cause.getMessage()}") from error


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("Kafka, in place of --out").add_argument
    add("--kafka-topic", metavar="NAME", help="gets a JSON record for each account")
    add("--brokers", metavar="HOST:PORT[,...]")
    add(
        "--kafka-option",
        metavar="KEY=VALUE",
        type=_session.pair,
        action="append",
        default=[],
        help="a property of the Java producer; repeats",
    )
