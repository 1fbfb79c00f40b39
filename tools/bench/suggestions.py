"""What filters and attributes cost, and a relationship with a very popular account."""

import itertools
import json
import random
import statistics
import time
from collections.abc import Iterable, Sequence

from product import Daemon
from report import agree, duration, figure
from workload import Workload

ACCOUNTS = 1_000_000
FILTERS = {
    "require, 1 in 10": "require=bench:tenth",
    "require, 1 in 1,000": "require=bench:rare",
    "exclude, 1 in 1,000 left": "exclude=bench:common",
}


def send_all(daemon: Daemon, events: Iterable[dict[str, object]]) -> None:
    rest = iter(events)
    while batch := list(itertools.islice(rest, 50_000)):
        daemon.send(batch)


def filters(daemon: Daemon, accounts: Sequence[str], askers: Sequence[str]) -> None:
    """Gives the accounts attributes. Each filter has its own askers, so none finds a warm cache."""
    rng = random.Random(1)
    tenth = set(rng.sample(accounts, len(accounts) // 10))
    rare = set(rng.sample(accounts, max(len(accounts) // 1000, 40)))

    def attributes(name: str) -> list[str]:
        return ["bench:rare" if name in rare else "bench:common"] + ["bench:tenth"] * (
            name in tenth
        )

    send_all(daemon, ({"type": "attributes", "user": a, "set": attributes(a)} for a in accounts))
    daemon.sync("rank,recommend")
    queries = {"none": "k=10"} | FILTERS
    times: dict[str, list[float]] = {name: [] for name in queries}
    connection = daemon.connect()
    for user, (name, query) in zip(askers, itertools.cycle(queries.items())):
        began = time.perf_counter()
        reply = connection.request("GET", f"/v1/accounts/{user}/recommendations?{query}")
        times[name].append(time.perf_counter() - began)
        listed = {item["account"] for item in json.loads(reply)["items"]}
        agree(len(listed) == 10, f"a full page for {user} with {query}")
        agree(name == "none" or listed <= (tenth if "tenth" in query else rare), query)
    plain = statistics.median(times["none"])
    for name in FILTERS:
        median = statistics.median(times[name])
        both = f"{duration(median)}, unfiltered {duration(plain)}"
        figure(f"best, {name}", f"{median / plain:6.2f} times the cost: {both}")


def resident_after_restart(daemon: Daemon) -> int:
    """A restart leaves out what ingesting had allocated."""
    daemon.stop()
    daemon.start()
    daemon.settle()
    time.sleep(15)  # The allocator returns freed pages over a few seconds.
    return daemon.memory("RssAnon")


def million_accounts() -> None:
    names = [str(i) for i in range(ACCOUNTS)]
    rng = random.Random(1)
    with Daemon() as daemon:
        send_all(daemon, ({"type": "follow", "user": a, "target": "hub", "ts": 0} for a in names))
        askers = {count: rng.sample(names, 200) for count in (100, 5000)}
        for count, users in askers.items():
            pairs = ((user, other) for user in users for other in rng.sample(names, count))
            send_all(daemon, ({"type": "follow", "user": a, "target": b} for a, b in pairs))
        before = resident_after_restart(daemon)

        connection = daemon.connect()
        for count, users in askers.items():
            times = []
            for user in users:
                began = time.perf_counter()
                reply = connection.request("GET", f"/v1/accounts/{user}/relationships?with=hub")
                times.append(time.perf_counter() - began)
                [item] = json.loads(reply)["items"]
                agree(abs(item["followed_by_count"] / count - 1) < 0.1, "the follows in common")
            what = f"relationship with a hub, following {count:,}"
            figure(what, duration(statistics.median(times)))

        def three() -> list[str]:
            return [f"lang:{rng.randrange(30)}", f"kind:{rng.randrange(4)}", "discoverable"]

        send_all(daemon, ({"type": "attributes", "user": a, "set": three()} for a in names))
        grown = resident_after_restart(daemon) - before
        figure("three attributes on every account", f"{grown / ACCOUNTS:.1f} bytes an account")


def suggestions(daemon: Daemon, workload: Workload) -> None:
    filters(daemon, workload.accounts, workload.askers(4000))
    million_accounts()
