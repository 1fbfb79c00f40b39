"""The benchmark's command line. tools/bench.sh installs what it needs and runs it."""

import argparse
import tempfile
from pathlib import Path

import analytics
import ingest
import latency
import memory
import suggestions
from product import Daemon
from scale import nearness, scale
from workload import Workload

PARTS = {
    "load": ingest.load,
    "kafka": ingest.kafka,
    "pagerank": analytics.pagerank,
    "communities": analytics.communities,
    "queries": latency.queries,
    "contention": latency.contention,
    "suggestions": suggestions.suggestions,  # Last, because it gives the accounts attributes.
}
SHAPES = {"deleted": memory.deleted, "sparse": memory.sparse}


def compare(files: list[Path], parts: list[str]) -> None:
    with Daemon() as daemon, tempfile.TemporaryDirectory(prefix="cairn-bench-") as scratch:
        daemon.cli("load", *files)
        daemon.settle()
        workload = Workload(daemon, files, Path(scratch))
        print(f"{len(workload.accounts):,} accounts, {len(workload.follows):,} follows")
        print(f"{daemon.memory() / 2**20:.0f} MiB resident, with every result computed")
        for part in parts:
            print(part, flush=True)
            PARTS[part](daemon, workload)


def main() -> None:
    parser = argparse.ArgumentParser(prog="tools/bench.sh")
    parser.add_argument("files", nargs="*", type=Path)
    parser.add_argument("--only", default=",".join(PARTS))
    parser.add_argument("--scale", nargs="?", type=int, const=125_000_000)
    parser.add_argument("--rows", nargs="?", type=int, const=5_000_000)
    parser.add_argument("--shape", choices=SHAPES)
    parser.add_argument("--nearness", action="store_true")
    arguments = parser.parse_args()
    if arguments.nearness:
        nearness()
        return
    if arguments.shape:
        SHAPES[arguments.shape]()
        return
    if arguments.rows:
        ingest.event_costs(arguments.rows)
        return
    parts = arguments.only.split(",")
    if not set(parts) <= PARTS.keys():
        parser.error(f"the parts are {', '.join(PARTS)}")
    if bool(arguments.scale) == bool(arguments.files):
        parser.error("give either files or --scale")
    if arguments.scale:
        scale(arguments.scale)
    else:
        compare(arguments.files, parts)


if __name__ == "__main__":
    main()
