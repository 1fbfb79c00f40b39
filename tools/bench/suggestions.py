"""What filters and attributes cost, and a relationship with a very popular account."""

import itertools
import json
import random
import statistics
import time
from collections.abc import Iterable, Sequence

from product import Daemon, kernel
from report import agree, duration, figure
from workload import Workload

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


def million_accounts() -> None:
    found = kernel("accounts")
    for follows in (100, 5000):
        # All of them follow the hub, and a quarter have an attribute that bars them as a reason.
        agree(abs(found[f"share_{follows}"] - 0.75) < 0.03, "the follows in common")
        what = f"relationship with a hub, following {follows:,}"
        figure(what, duration(found[f"seconds_{follows}"]))
    figure("three attributes on every account", f"{found['attribute_bytes']:.1f} bytes an account")


def suggestions(daemon: Daemon, workload: Workload) -> None:
    filters(daemon, workload.accounts, workload.askers(4000))
    million_accounts()
