"""Memory and time in the shapes that real feeds have: many deleted accounts, and sparse graphs."""

import itertools
import random
import statistics
import time
from collections.abc import Iterable, Iterator

from product import Daemon
from report import agree, duration, figure, timed

Event = dict[str, object]

LIVE = 1000
DECAY_SECONDS = 12  # The allocator returns freed pages over a few seconds.


def name(number: int) -> str:
    """32 characters, like a Bluesky DID."""
    return f"did:plc:{number * 0x9E3779B97F4A7C15F39CC061 % 16**24:024x}"


def send(daemon: Daemon, events: Iterable[Event]) -> None:
    remaining = iter(events)
    while batch := list(itertools.islice(remaining, 20_000)):
        daemon.send(batch)


def cpu_nanoseconds(daemon: Daemon) -> int:
    """Of all its threads, past and present."""
    process_clock = ~daemon.process.pid << 3 | 2  # What clock_getcpuclockid() gives on Linux.
    return time.clock_gettime_ns(process_clock)


def live_among_deleted(deleted_count: int) -> Iterator[Event]:
    rng = random.Random(1)
    for live in range(LIVE):
        yield {"type": "post", "user": name(live), "topics": [f"topic{live % 20}"]}
        for gone in range(LIVE + live, LIVE + deleted_count, LIVE):
            yield {"type": "post", "user": name(gone), "topics": [f"own{gone}"]}
            yield {"type": "delete", "user": name(gone)}
    for live in range(LIVE):
        for _ in range(20):
            yield {"type": "follow", "user": name(live), "target": name(rng.randrange(LIVE))}


def after_deletions(deleted_count: int) -> tuple[int, float, float]:
    """Memory, and the processor time of a ppr query and of a community run."""
    with Daemon("--set=store.purge_within=1s") as daemon:
        send(daemon, live_among_deleted(deleted_count))
        daemon.settle()
        daemon.stop()
        daemon.start()
        daemon.settle()
        time.sleep(DECAY_SECONDS)
        memory = daemon.memory()
        daemon.send([{"type": "post", "user": name(LIVE + deleted_count - 1)}])
        agree(daemon.get("/v1/status")["accounts"] == LIVE, "who is deleted")

        before = cpu_nanoseconds(daemon)
        for live in range(LIVE):
            daemon.get(f"/v1/accounts/{name(live)}/recommendations?method=ppr")
        ppr = (cpu_nanoseconds(daemon) - before) / 1e9 / LIVE
        runs = []
        for live in range(9):
            daemon.send([{"type": "follow", "user": name(live), "target": name(LIVE - 1 - live)}])
            before = cpu_nanoseconds(daemon)
            daemon.sync("communities")
            runs.append((cpu_nanoseconds(daemon) - before) / 1e9)
        return memory, ppr, statistics.median(runs)


def deleted(count: int = 1_000_000) -> None:
    print(f"{count:,} deleted accounts, each with its own topic, beside {LIVE:,}", flush=True)
    without, beside = after_deletions(0), after_deletions(count)
    figure(
        "memory after a purge and a restart", f"{(beside[0] - without[0]) / count:.1f} bytes each"
    )
    for what, index in (("ppr", 1), ("a community run", 2)):
        figure(
            f"{what}, processor time",
            f"{beside[index] / without[index]:.2f} times {duration(without[index])} without them",
        )


def load_sparse(count: int) -> tuple[float, float]:
    """The time until every result is current, and the processor time."""
    rng = random.Random(1)
    with Daemon() as daemon:
        empty = daemon.memory()
        path = daemon.dir / "follows.csv"
        with path.open("w") as file:
            file.write("follower,followee\n")
            for user in range(2 * count):
                file.write(f"{name(user // 2)},{name(rng.randrange(count))}\n")
        seconds = timed(lambda: daemon.cli("load", path)) + timed(daemon.sync)
        processor = daemon.cpu_seconds()
        daemon.settle()
        time.sleep(DECAY_SECONDS)
        print(f"{count:,} accounts with 2 follows each", flush=True)
        figure(
            "until every result is current", f"{duration(seconds)}, {processor:.1f} s of processor"
        )
        for when, field in (("at rest", "VmRSS"), ("at the peak", "VmHWM")):
            used, added = daemon.memory(field) / count, (daemon.memory(field) - empty) / count
            figure(f"memory {when}", f"{used:.0f} bytes an account, {added:.0f} more than empty")
        return seconds, processor


def sparse(count: int = 2_000_000) -> None:
    tenth, whole = load_sparse(count // 10), load_sparse(count)
    figure("time, against a tenth", f"{whole[0] / tenth[0]:.1f} times")
    figure("processor time, against a tenth", f"{whole[1] / tenth[1]:.1f} times")
