"""Getting follows in: from a file, and from Kafka."""

import json
import statistics
import time

from databases import postgres, postgres_load, redis_load
from product import BIN, ROOT, Daemon, kernel, output
from report import agree, figure, ratio, timed
from workload import Workload

REPEATS = 3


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
        for _repeat in range(REPEATS):
            bare = kernel("bare_consumer", brokers, topic)
            theirs.append(bare["seconds"])
            ours.append(cairn_consume(brokers, topic, bare["messages"]))
    finally:
        output(ROOT / "tools/kafka.sh", "stop")
    figure("durable ingest", f"{bare['messages'] / statistics.median(ours):,.0f} events/s")
    ratio("ingest from Kafka", statistics.median(ours), "bare consumer", statistics.median(theirs))
