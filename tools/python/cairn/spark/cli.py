"""The command `cairn-spark`."""

from __future__ import annotations

import argparse
import sys
import warnings
from collections.abc import Sequence
from types import ModuleType

from cairn import _native
from cairn.errors import Error
from cairn.spark import _analyse, _build, _recommend, _session

# Each module has add_arguments(parser) and run(spark, args). Its docstring gives its help.
# It may have prepare(args), which runs before Spark starts and gives Spark properties.
COMMANDS: dict[str, ModuleType] = {"build": _build, "analyse": _analyse, "recommend": _recommend}


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    parser = argparse.ArgumentParser(
        prog="cairn-spark", description="Builds, analyses and queries graph images on Spark."
    )
    parser.add_argument("--version", action="version", version=f"cairn-spark {_native.version()}")
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, module in COMMANDS.items():
        summary = (module.__doc__ or "").partition("\n")[0]
        command = commands.add_parser(name, help=summary, description=summary)
        command.set_defaults(refuse=command.error)
        module.add_arguments(command)
        group = command.add_argument_group("Spark")
        group.add_argument("--master", metavar="URL", help="the cluster; by default, local cores")
        group.add_argument(
            "--conf",
            metavar="KEY=VALUE",
            type=_session.pair,
            action="append",
            default=[],
            help="a Spark property; repeats",
        )
    return parser.parse_args(arguments)


def run(args: argparse.Namespace) -> None:
    try:
        from py4j.protocol import Py4JJavaError
        from pyspark.errors import AnalysisException
    except ImportError:
        raise Error("PySpark is missing: install cairn with pip install '.[spark]'") from None
    # Tables go to and from the core as Arrow, so PySpark's doubts about pandas do not apply.
    warnings.filterwarnings("ignore", message=".*pandas", category=FutureWarning)
    command = COMMANDS[args.command]
    conf = command.prepare(args) if hasattr(command, "prepare") else {}
    # pandas writes times in nanoseconds, which Spark otherwise refuses.
    conf["spark.sql.legacy.parquet.nanosAsLong"] = "true"
    spark = _session.start(f"cairn {args.command}", args.master, conf | dict(args.conf))
    try:
        with _session.own_errors():
            command.run(spark, args)
    except AnalysisException as error:  # Such as a path that does not exist.
        raise Error(str(error).partition("\n")[0]) from None
    except Py4JJavaError as error:  # Such as a table that is not Parquet.
        cause = error.java_exception
        while cause.getCause() is not None:
            cause = cause.getCause()
        raise Error(f"Spark failed: {cause.toString()}") from None
    finally:
        spark.stop()


def main(arguments: Sequence[str] | None = None) -> int:
    try:
        run(parse(arguments))
    except Error as error:
        print(f"cairn-spark: {error}", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        return 130
    return 0
