"""What an image costs to keep, open and recommend from, and PageRank against GraphFrames.

Usage: python tools/bench/batch.py image IMAGE [--accounts N] [--master URL]
       python tools/bench/batch.py pagerank FOLLOWS [--master URL]

IMAGE is analysed first if it has not been. FOLLOWS is a list of pairs of numeric ids. The Python
that runs this needs the package cairn, with Spark. GraphFrames gets an environment of its own.
"""

import argparse
import json
import os
import statistics
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq

import cairn
from report import agree, duration, figure, ratio, timed
from spark_build import tree_cpu_seconds

PEER = Path(__file__).resolve().parents[2] / "build-graphframes"
PEER_SPARK = "pyspark==3.5.*"
PEER_PACKAGE = "io.graphframes:graphframes-spark3_2.12:0.11.0"
TOLERANCE = 1e-6  # cairn's default, on the L1 error.

# Programs for other processes.

WORKER = """
import re, sys, cairn, pyarrow.compute
def private():
    return 1024 * int(re.findall(r"RssAnon:\\s+(\\d+)", open("/proc/self/status").read())[0])
before = private()
image = cairn.open(sys.argv[1], verify=False, threads=1)
parts = max(image.info.ids // 20, 1)
for part in range(0, parts, max(parts // 100, 1)):
    image.recommend(k=50, part=(part, parts))
print(private() - before)
"""

COMMAND = """
import contextlib, sys
from cairn.spark.cli import main
with open(sys.argv[1], "w") as summary, contextlib.redirect_stdout(summary):
    sys.exit(main(sys.argv[2:]))
"""

PACKAGE_PAGERANK = """
import sys, time, cairn, pyarrow.parquet as pq
follows, out = sys.argv[1:3]
began = time.perf_counter()
image = cairn.build(pq.read_table(follows), out + ".image")
pq.write_table(image.accounts(columns="pagerank"), out)
print(time.perf_counter() - began)
"""

SPARK_SESSION = """
import sys, time
from pyspark.sql import SparkSession
follows, out, master, *rest = sys.argv[1:]
builder = SparkSession.builder.master(master).config("spark.driver.memory", "4g")
builder.config("spark.ui.enabled", "false").config("spark.log.level", "ERROR")
"""

SPARK_PAGERANK = f"""{SPARK_SESSION}
import cairn.spark
spark = builder.getOrCreate()
began = time.perf_counter()
image = cairn.spark.build(spark.read.parquet(follows), out + ".image")
cairn.spark.analyse(image, only="pagerank").write.parquet(out)
print(time.perf_counter() - began)
"""

PEER_PAGERANK = f"""{SPARK_SESSION}
from pyspark.sql import DataFrame
builder.config("spark.jars.packages", "{PEER_PACKAGE}")
spark = builder.config("spark.sql.shuffle.partitions", "4").getOrCreate()
began = time.perf_counter()
if rest:
    edges = spark.read.parquet(follows).toDF("src", "dst")
    graph = spark._jvm.org.graphframes.GraphFrame.fromEdges(edges._jdf)
    ranked = graph.pageRank().resetProbability(0.15).maxIter(int(rest[0])).run()
    DataFrame(ranked.vertices(), spark).toDF("account", "pagerank").write.parquet(out)
print(time.perf_counter() - began)
"""


def run(program: str, *words: object, python: str = sys.executable) -> tuple[float, float]:
    """The number that it prints, and the time from its start to its end."""
    environment = os.environ | {"PYSPARK_PYTHON": python, "SPARK_LOCAL_IP": "127.0.0.1"}
    began = time.perf_counter()
    done = subprocess.run(
        [python, "-c", program, *map(str, words)], env=environment, capture_output=True, text=True
    )
    if done.returncode != 0:
        sys.exit(done.stderr[-3000:])
    return float(done.stdout.split()[-1]), time.perf_counter() - began


def recommend_on_spark(words: list[str], scratch: Path) -> tuple[dict[str, float], float]:
    """The command's own totals, and the processor time of all its processes."""
    summary = scratch / "summary"
    command = [sys.executable, "-c", COMMAND, str(summary), "recommend", *words]
    seconds = tree_cpu_seconds([*command, "-k50", f"--out={scratch}/out"])
    return json.loads(summary.read_text()), seconds


def measure_image(path: Path, accounts: int | None, master: str, scratch: Path) -> None:
    image = cairn.open(path)
    if "suggestions" not in image.info.results:
        figure("analyse, for suggestions", duration(timed(lambda: image.analyse("suggestions"))))
        image.save()
    info, graph = cairn.open(path).info, cairn.open(path, results="").info
    figure("the image's own files", f"{graph.bytes / info.follows:.1f} bytes a follow")
    figure(f"with {', '.join(info.results)}", f"{info.bytes / info.follows:.1f} bytes a follow")

    def opening(verify: bool) -> str:
        times = [timed(lambda: cairn.open(path, verify=verify)) for _ in range(3)]
        return duration(statistics.median(times))

    figure("open, checking every byte", opening(True))
    figure("open, as a host's later workers do", opening(False))
    figure("  and its first suggestions", duration(timed(lambda: first_suggestions(path))))
    private, _ = run(WORKER, path)
    figure(
        "private memory of a further worker",
        f"{private / 2**20:.0f} MiB, {private / info.bytes:.1%} of the image",
    )

    words = [str(path), f"--master={master}"]
    if accounts:
        names = image.accounts(columns=())
        chosen = np.random.default_rng(1).permutation(len(names))[:accounts]
        pq.write_table(names.take(chosen), scratch / "accounts.parquet")
        words.append(f"--accounts={scratch}/accounts.parquet")
    totals, seconds = recommend_on_spark(words, scratch)
    written = sum(part.count_rows() for part in pq.ParquetDataset(scratch / "out").fragments)
    agree(written == totals["suggestions"] > 0, "the number of suggestions")
    core = totals["core_seconds"]
    figure(
        f"recommend -k 50, {totals['accounts']:.0f} accounts", f"{duration(seconds)} of processor"
    )
    figure("  in the core", f"{core / seconds:.0%}, {duration(core / totals['accounts'])} each")


def first_suggestions(path: Path) -> None:
    image = cairn.open(path, verify=False)
    image.recommend(part=(0, image.info.ids))


def power_method(users: Any, targets: Any, count: int) -> list[Any]:
    """Every iterate of GraphX's PageRank, scaled to sum to 1. The last is exact enough."""
    following = np.bincount(users, minlength=count)
    weights: Any = np.ones(count)
    iterates = []
    for _ in range(180):
        shares = weights / np.maximum(following, 1)
        weights = 0.15 + 0.85 * np.bincount(targets, shares[users], count)
        iterates.append(weights / weights.sum())
    return iterates


def peer_python() -> str:
    if not (PEER / "bin/pyspark").exists():
        subprocess.run([sys.executable, "-m", "venv", PEER], check=True)
        subprocess.run([PEER / "bin/pip", "install", "--quiet", PEER_SPARK], check=True)
    return str(PEER / "bin/python")


def compare_pagerank(source: Path, master: str, scratch: Path) -> None:
    """From a Parquet file of follows to one of ranks."""
    pairs = np.unique(np.loadtxt(source, dtype=np.int64, usecols=(0, 1)), axis=0)
    pairs = pairs[pairs[:, 0] != pairs[:, 1]]
    follows = scratch / "follows.parquet"
    pq.write_table(pa.table({"user": pairs[:, 0], "target": pairs[:, 1]}), follows)
    names, numbered = np.unique(pairs, return_inverse=True)
    users, targets = numbered.reshape(pairs.shape).T
    *iterates, exact = power_method(users, targets, len(names))
    passes = 1 + [np.abs(iterate - exact).sum() <= TOLERANCE for iterate in iterates].index(True)

    def rank(name: str, program: str, python: str) -> tuple[float, float]:
        times = run(program, follows, scratch / name, master, passes, python=python)
        table = pq.read_table(scratch / name)
        scores = table["pagerank"].to_numpy()[table["account"].cast("int64").to_numpy().argsort()]
        error = np.abs(scores / scores.sum() - exact).sum()
        agree(error <= TOLERANCE, f"{name} is {error:.2g} from the exact ranks")
        return times

    peer = peer_python()
    run(PEER_PAGERANK, follows, "", master, python=peer)  # Fetches its jars, off the clock.
    their_job, their_process = rank("GraphFrames", PEER_PAGERANK, peer)
    figure("GraphFrames' passes, for an L1 error of 1e-6", str(passes))
    for name, program in ("package", PACKAGE_PAGERANK), ("cairn.spark", SPARK_PAGERANK):
        job, process = rank(name, program, sys.executable)
        ratio(f"{name}, the whole process", process, "GraphFrames", their_process)
        ratio(f"{name}, without starting up", job, "GraphFrames", their_job)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.partition("\n")[0])
    parser.add_argument("part", choices=("image", "pagerank"))
    parser.add_argument("path", type=Path)
    parser.add_argument("--accounts", type=int, metavar="N", help="recommend for a sample")
    parser.add_argument("--master")
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory(prefix="cairn-bench-") as scratch:
        if arguments.part == "image":
            master = arguments.master or "local-cluster[2,1,2048]"
            measure_image(arguments.path, arguments.accounts, master, Path(scratch))
        else:
            compare_pagerank(arguments.path, arguments.master or "local[*]", Path(scratch))


if __name__ == "__main__":
    main()
