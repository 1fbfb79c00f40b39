"""How long queries take: against PostgreSQL, and while the daemon is busy."""

import contextlib
import itertools
import json
import multiprocessing
import os
import random
import statistics
import time
from collections.abc import Iterable, Iterator

from databases import FRIENDS_OF_FRIENDS, postgres, postgres_load
from product import Daemon
from report import agree, duration, figure, ratio, timed
from workload import Workload

Follows = list[tuple[str, str]]


def recommendations(askers: Iterable[str], method: str) -> list[str]:
    return [f"/v1/accounts/{user}/recommendations?method={method}" for user in askers]


def latencies(daemon: Daemon, paths: Iterable[str], pause: float = 0) -> list[float]:
    connection, times = daemon.connect(), []
    for path in paths:
        began = time.perf_counter()
        connection.request("GET", path)
        times.append(time.perf_counter() - began)
        if pause:
            time.sleep(pause)
    return times


def p99(times: list[float]) -> float:
    return sorted(times)[len(times) * 99 // 100]


def queries(daemon: Daemon, workload: Workload) -> None:
    askers = workload.askers(3000)
    with postgres() as connection:
        postgres_load(connection, workload)

        def ask(user: str) -> list[tuple[int, int]]:
            return list(connection.execute(FRIENDS_OF_FRIENDS, {"user": int(user)}, prepare=True))

        # Katz's leading term counts the same paths, so the two must mostly name the same accounts.
        shared = total = 0
        for user in askers[:100]:
            (path,) = recommendations([user], "katz&k=1000")
            listed = {int(item["account"]) for item in daemon.get(path)["items"]}
            found = {account for account, _ in ask(user)}
            shared, total = shared + len(found & listed), total + len(found)
        agree(shared >= 0.95 * total, "PostgreSQL's friends of friends and cairn's Katz")
        theirs = min(timed(lambda: [ask(user) for user in askers]) for _ in range(3)) / len(askers)
    for method in ("tr", "best"):
        paths = recommendations(askers, method)
        ours = min(statistics.mean(latencies(daemon, paths)) for _ in range(3))
        ratio(f"{method} over HTTP, mean", ours, "PostgreSQL", theirs)


def churn_bodies(follows: Follows, size: int) -> list[bytes]:
    """Takes real follows away and puts them back, so that the graph stays what it is."""
    chosen = random.Random(1).sample(follows, min(len(follows), 200_000))
    events = [
        json.dumps({"type": kind, "user": user, "target": target})
        for kind in ("unfollow", "follow")
        for user, target in chosen
    ]
    return ["\n".join(events[at : at + size]).encode() for at in range(0, len(events), size)]


def post_for_ever(daemon: Daemon, bodies: list[bytes], period: float) -> None:
    connection, due = daemon.connect(), time.monotonic()
    for body in itertools.cycle(bodies):
        connection.request("POST", "/v1/events", body)
        due += period
        time.sleep(max(due - time.monotonic(), 0))


@contextlib.contextmanager
def ingesting(daemon: Daemon, follows: Follows, rate: float) -> Iterator[None]:
    size = int(min(rate / 10, 20_000))
    source = multiprocessing.get_context("fork").Process(
        target=post_for_ever, args=(daemon, churn_bodies(follows, size), size / rate)
    )
    source.start()
    seq, began = daemon.get("/v1/status")["seq"], time.monotonic()
    try:
        yield
        done = daemon.get("/v1/status")["seq"] - seq
        figure("  ingest meanwhile", f"{done / (time.monotonic() - began):,.0f} events/s")
    finally:
        source.kill()
        source.join()


@contextlib.contextmanager
def client_priority() -> Iterator[None]:
    """A real client has a processor of its own, so its wait for one is not the daemon's latency."""
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_FIFO | os.SCHED_RESET_ON_FORK, os.sched_param(1))
    yield
    with contextlib.suppress(PermissionError):
        os.sched_setscheduler(0, os.SCHED_OTHER, os.sched_param(0))


def contention(_: Daemon, workload: Workload) -> None:
    paths = {method: recommendations(workload.askers(4000), method) for method in ("tr", "best")}
    with Daemon("--set=communities.interval=1s") as daemon:
        daemon.cli("load", *workload.files)
        daemon.settle()
        with client_priority():
            idle = {method: p99(latencies(daemon, paths[method], 0.002)) for method in paths}
        bodies, connection = churn_bodies(workload.follows, 20_000) * 4, daemon.connect()
        seconds = timed(lambda: [connection.request("POST", "/v1/events", b) for b in bodies])
        peak = sum(body.count(b"\n") + 1 for body in bodies) / seconds
        figure("peak rate of scattered changes", f"{peak:,.0f} events/s")
        with ingesting(daemon, workload.follows, peak / 2), client_priority():
            for method in paths:
                busy = p99(latencies(daemon, paths[method], 0.002))
                figure(
                    f"{method} p99 at half that rate",
                    f"{busy / idle[method]:.2f} of idle: {duration(busy)}",
                )
