"""`cairn-spark build` against `cairn load`, in processor time, on the same rows.

Usage: python tools/bench/spark_build.py [--master URL] [--keep DIR] FOLLOWS [TOPICS]

The files are two-column lists with tabs and numeric ids. The Python that runs this needs the
package cairn, with Spark.
"""

import argparse
import contextlib
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import pyarrow.parquet as pq
from pyarrow import csv

import cairn
from product import Daemon
from report import agree, duration, figure


def tree_cpu_seconds(command: list[str]) -> float:
    """Runs the command, and adds up its process and all their descendants. They are sampled, since
    Spark's workers are never waited for, and so are missing from their parents' accounts."""
    process = subprocess.Popen(command)
    ticks = {process.pid: 0}
    while process.poll() is None:
        for stat in Path("/proc").glob("[0-9]*/stat"):
            with contextlib.suppress(OSError):
                fields = stat.read_text().rpartition(")")[2].split()
                if int(stat.parent.name) in ticks or int(fields[1]) in ticks:
                    ticks[int(stat.parent.name)] = int(fields[11]) + int(fields[12])
        time.sleep(0.2)
    if process.returncode != 0:
        sys.exit(f"{' '.join(command)} failed")
    return sum(ticks.values()) / os.sysconf("SC_CLK_TCK")


def to_parquet(source: Path, columns: list[str], path: Path) -> Path:
    reader = csv.open_csv(
        source,
        read_options=csv.ReadOptions(column_names=columns, block_size=16 << 20),
        parse_options=csv.ParseOptions(delimiter="\t"),
    )
    with pq.ParquetWriter(path, reader.schema) as writer:
        for batch in reader:
            writer.write_batch(batch)
    return path


def compare(files: list[Path], master: str, scratch: Path, out: Path) -> None:
    command = [sys.executable, "-c", "from cairn.spark.cli import main; exit(main())", "build"]
    command += [f"--master={master}", f"--out={out}"]
    for source, table, column in zip(
        files, ("follows", "posts"), ("target", "topic"), strict=False
    ):
        command.append(f"--{table}={to_parquet(source, ['user', column], scratch / table)}")
    began = time.perf_counter()
    building = tree_cpu_seconds(command)
    figure("cairn-spark build", f"{duration(time.perf_counter() - began)} on the clock")

    with Daemon() as daemon:
        began = time.perf_counter()
        loading = tree_cpu_seconds(daemon.client("load", *files)) + daemon.cpu_seconds()
        figure("cairn load", f"{duration(time.perf_counter() - began)} on the clock")
        status = daemon.get("/v1/status")
    info = cairn.open(out).info
    agree(info.follows == status["follows"], "the number of follows")
    agree(info.accounts == status["accounts"], "the number of accounts")
    figure(
        "processor time, against cairn load",
        f"{building / loading:.2f} times: {duration(building)} and {duration(loading)}",
    )
    size = sum(path.stat().st_size for path in out.iterdir())
    figure("the image", f"{size / status['follows']:.1f} bytes a follow")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("follows", type=Path)
    parser.add_argument("topics", type=Path, nargs="?")
    parser.add_argument("--master", default="local-cluster[2,1,2048]")
    parser.add_argument("--keep", type=Path, metavar="DIR", help="leave the image here")
    arguments = parser.parse_args()
    files = [path for path in (arguments.follows, arguments.topics) if path]
    with tempfile.TemporaryDirectory(prefix="cairn-bench-") as scratch:
        compare(files, arguments.master, Path(scratch), arguments.keep or Path(scratch, "image"))


if __name__ == "__main__":
    main()
