"""Getting events in: from a file, from Kafka, and over HTTP with and without row keys."""

import contextlib
import functools
import json
import statistics
import subprocess
import time
from pathlib import Path
from typing import NamedTuple

from databases import postgres, postgres_load, redis_load
from product import BIN, ROOT, Daemon, kernel, output
from report import agree, figure, ratio, timed
from workload import Workload

REPEATS = 3
KAFKA_REPEATS = 5
KEYS = {
    "table": "with a table's serial key",
    "jetstream": "with a key and a revision like Jetstream's",
}
# Those that take events in and store them. Jobs that compute results are left out.
INGEST_THREADS = ("cairnd", "http-ingest", "writer", "fold", "rocksdb")


def cairn_load(workload: Workload) -> float:
    with Daemon() as daemon:
        seconds = timed(lambda: daemon.cli("load", workload.table))
        agree(daemon.get("/v1/status")["follows"] == len(workload.follows), "cairn's follows")
    return seconds


def load(_: Daemon, workload: Workload) -> None:
    ours = statistics.median(cairn_load(workload) for _ in range(REPEATS))
    figure("cairn load", f"{len(workload.follows) / ours:,.0f} follows/s")
    seconds, count = redis_load(workload)
    agree(count == len(workload.follows), "Redis's follows")
    ratio("load", ours, "Redis", seconds)
    with postgres() as connection:
        seconds = postgres_load(connection, workload)
        count = connection.execute("SELECT count(*) FROM follows").fetchone()[0]
    agree(count == len(workload.follows), "PostgreSQL's follows")
    ratio("load", ours, "PostgreSQL", seconds)


def cairn_consume(brokers: str, topic: str, messages: float) -> float:
    """From the first durable batch to the last, which leaves out connecting, as the peer does."""
    with Daemon(f"--brokers={brokers}", f"--topics={topic}") as daemon:
        connection = daemon.connect()
        while not (first := json.loads(connection.request("GET", "/v1/status"))["seq"]):
            time.sleep(0.005)
        seconds = timed(lambda: daemon.sync("events"))
        agree(daemon.get("/v1/status")["seq"] == messages, "the number of messages")
    return float(seconds * messages / (messages - first))


def kafka(_: Daemon, workload: Workload) -> None:
    brokers, topic = output(ROOT / "tools/kafka.sh", "start").split()[-1], f"bench-{time.time_ns()}"
    try:
        output(BIN / "cairn", "produce", "--brokers", brokers, "--topic", topic, *workload.files)
        kernel("bare_consumer", brokers, topic)  # Warms the broker up.
        theirs, ours = [], []
        for _repeat in range(KAFKA_REPEATS):
            bare = kernel("bare_consumer", brokers, topic)
            theirs.append(bare["seconds"])
            ours.append(cairn_consume(brokers, topic, bare["messages"]))
    finally:
        output(ROOT / "tools/kafka.sh", "stop")
    figure("durable ingest", f"{bare['messages'] / statistics.median(ours):,.0f} events/s")
    ratio("ingest from Kafka", statistics.median(ours), "bare consumer", statistics.median(theirs))


def ingest_cpu_seconds(daemon: Daemon) -> float:
    total = 0
    for task in Path(f"/proc/{daemon.process.pid}/task").iterdir():
        with contextlib.suppress(OSError):
            if (task / "comm").read_text().startswith(INGEST_THREADS):
                total += int((task / "schedstat").read_text().split()[0])
    return total / 1e9


class Cost(NamedTuple):
    """An event's time in its request and on the processors, with the folds and merges it causes."""

    waited: float
    worked: float
    events: int


def post(daemon: Daemon, kind: str, rows: int) -> Cost:
    """Posts the events of that kind in event_lines.c."""
    connection, waited, events, began = daemon.connect(), 0.0, 0, ingest_cpu_seconds(daemon)
    command = [str(BIN / "bench_event_lines"), kind, str(rows)]
    with subprocess.Popen(command, stdout=subprocess.PIPE) as maker:
        while maker.stdout and (head := maker.stdout.readline()):
            count, size = map(int, head.split())
            body = maker.stdout.read(size)
            waited += timed(functools.partial(connection.request, "POST", "/v1/events", body))
            events += count
    before, now = began, ingest_cpu_seconds(daemon)
    while now - before > 0.02:
        time.sleep(0.5)
        before, now = now, ingest_cpu_seconds(daemon)
    return Cost(waited / events, (now - began) / events, events)


def show(what: str, ours: Cost, plain: Cost, parts: int = 1) -> None:
    waited, worked = (
        f"{a / parts * 1e6:.2f} us ({a / parts / b:.1f}x)"
        for a, b in ((ours.waited, plain.waited), (ours.worked, plain.worked))
    )
    figure(what, f"{waited} in the request, {worked} of processor time")


def event_costs(rows: int) -> None:
    """The same follows plain, with a table's keys and with Jetstream's; and impressions."""
    with Daemon() as daemon:
        plain = post(daemon, "follow", rows)
        follows = daemon.get("/v1/status")["follows"]
        show(f"a plain follow, of {rows:,}", plain, plain)
        show("an impression", post(daemon, "shown", rows), plain)
        show("an impression, five to an event", post(daemon, "shown-5", rows), plain, parts=5)
    for kind, what in KEYS.items():
        with Daemon() as daemon:
            show(what, post(daemon, kind, rows), plain)
            agree(daemon.get("/v1/status")["follows"] == follows, "the follows with keys")
            removal = post(daemon, f"{kind}-delete", rows)
            show("  a delete by key, at random", removal, plain)
            removed = follows - daemon.get("/v1/status")["follows"]
            agree(0.8 * removal.events < removed <= removal.events, "the follows that were deleted")
