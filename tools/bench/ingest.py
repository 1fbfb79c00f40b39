"""Getting events in: from a file, from Kafka, and over HTTP with and without row keys."""

import contextlib
import functools
import json
import random
import statistics
import time
from collections.abc import Callable, Sequence
from pathlib import Path

from databases import postgres, postgres_load, redis_load
from product import BIN, ROOT, Daemon, kernel, output
from report import agree, figure, ratio, timed
from workload import Workload

REPEATS = 3
KAFKA_REPEATS = 5
BATCH_EVENTS = 20_000
FOLLOWS_EACH = 50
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


def post(daemon: Daemon, line: Callable[[int], str], numbers: Sequence[int]) -> tuple[float, float]:
    """An event's time in its request and on the processors, with the folds and merges it causes."""
    connection, waited, began = daemon.connect(), 0.0, ingest_cpu_seconds(daemon)
    for first in range(0, len(numbers), BATCH_EVENTS):
        body = "\n".join(map(line, numbers[first : first + BATCH_EVENTS])).encode()
        waited += timed(functools.partial(connection.request, "POST", "/v1/events", body))
    before, now = began, ingest_cpu_seconds(daemon)
    while now - before > 0.02:
        time.sleep(0.5)
        before, now = now, ingest_cpu_seconds(daemon)
    return waited / len(numbers), (now - began) / len(numbers)


def cost(what: str, ours: tuple[float, float], plain: tuple[float, float]) -> None:
    waited, worked = (f"{a * 1e6:.2f} us ({a / b:.1f}x)" for a, b in zip(ours, plain, strict=True))
    figure(what, f"{waited} in the request, {worked} of processor time")


def event_costs(rows: int) -> None:
    """The same follows plain, with a table's keys and with Jetstream's; and impressions."""
    accounts = max(rows // FOLLOWS_EACH, 100)

    def user(i: int) -> int:
        return i * 2654435761 % 4294967291 % accounts

    def target(i: int, nth: int = 0) -> int:
        return (i + nth) * 2246822519 % 4294967279 % accounts

    def follow(i: int, more: str = "") -> str:
        return f'{{"type":"follow","user":"{user(i)}","target":"{target(i)}"{more}}}'

    def shown(i: int, count: int) -> str:
        targets = ",".join(f'"{target(i, nth)}"' for nth in range(count))
        return f'{{"type":"shown","user":"{user(i)}","targets":[{targets}],"surface":"sidebar"}}'

    def table_key(i: int) -> str:
        return f',"row_key":"follows/{i}","row_schema":"public"'

    def record_key(i: int) -> str:
        return f',"row_key":"follow/did:plc:{user(i):024}/3l{i:011x}","version":{(1 << 60) + i}'

    with Daemon() as daemon:
        plain = post(daemon, follow, range(rows))
        follows = daemon.get("/v1/status")["follows"]
        cost(f"a plain follow, of {rows:,}", plain, plain)
        impressions = min(rows, 5_000_000)
        cost("an impression", post(daemon, lambda i: shown(i, 1), range(impressions)), plain)
        waited, worked = post(daemon, lambda i: shown(i, 5), range(0, impressions, 5))
        cost("an impression, five to an event", (waited / 5, worked / 5), plain)

    def keyed(what: str, key: Callable[[int], str]) -> None:
        with Daemon() as daemon:
            cost(what, post(daemon, lambda i: follow(i, key(i)), range(rows)), plain)
            agree(daemon.get("/v1/status")["follows"] == follows, "the follows with keys")
            gone = random.Random(1).sample(range(rows), min(rows // 10, 500_000))
            removal = post(daemon, lambda i: f'{{"type":"unfollow"{key(i)}}}', gone)
            cost("  a delete by key, at random", removal, plain)
            removed = follows - daemon.get("/v1/status")["follows"]
            agree(0.8 * len(gone) < removed <= len(gone), "the follows that were deleted")

    keyed("with a table's serial key", table_key)
    keyed("with a key and a revision like Jetstream's", record_key)
