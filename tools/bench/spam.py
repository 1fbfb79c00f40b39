"""Adds rings of fake accounts to a real graph, and counts what reaches people's lists.

Usage: tools/bench/spam.py FOLLOWS TOPICS TOPIC [--seeds N]
"""

import argparse
import csv
import io
import random
import statistics
import time
from collections import Counter
from collections.abc import Iterable
from typing import NamedTuple

from product import Daemon
from suggestions import send_all

DAY = 86_400
RING, LEADERS = 500, 10
Pairs = list[tuple[str, str]]


class Tactic(NamedTuple):
    name: str
    strangers: int = 0  # That each fake follows.
    returned: float = 0  # The share of those who follow back.
    bought: int = 0  # Real followers of each leader.
    days: int = 0  # Over which the ring's follows are spread.
    old: bool = False  # Its members followed each other before any real account came.


TACTICS = (
    Tactic("closed ring"),
    Tactic("follows 100 strangers, 2% back", 100, 0.02),
    Tactic("30 strangers over a year, 2% back", 30, 0.02, days=365),
    Tactic("30 strangers over a year, 20% back", 30, 0.2, days=365),
    Tactic("buys 20 followers a leader", bought=20),
    Tactic("buys 500 followers a leader", bought=500),
    Tactic("oldest accounts, closed", old=True),
    Tactic("oldest accounts, 100 strangers, 2% back", 100, 0.02, old=True),
)


def send_follows(daemon: Daemon, pairs: Pairs, first: float, last: float) -> None:
    step = (last - first) / max(len(pairs), 1)
    events: Iterable[dict[str, object]] = (
        {"type": "follow", "user": a, "target": b, "ts": int(first + at * step)}
        for at, (a, b) in enumerate(pairs)
    )
    send_all(daemon, events)


def fakes_in(daemon: Daemon, path: str) -> int:
    return sum(item["account"].startswith("fake") for item in daemon.get(path)["items"])


def attack(tactic: Tactic, follows: Pairs, topics: str, topic: str, seeds: int) -> str:
    rng, now = random.Random(1), time.time()
    following = Counter(user for user, _ in follows)
    real, ring = sorted(following), [f"fake{i}" for i in range(RING)]
    inside = [(a, b) for a in ring for b in rng.sample(ring, 20) + ring[:LEADERS]]
    outward = [(a, b) for a in ring for b in rng.sample(real, tactic.strangers)]
    inward = [(b, a) for a, b in outward if rng.random() < tactic.returned]
    inward += [(b, a) for a in ring[:LEADERS] for b in rng.sample(real, tactic.bought)]
    lately = outward + inward + ([] if tactic.old else inside)
    rng.shuffle(lately)
    with Daemon("--set", "recommend.fit=false") as daemon:
        if tactic.old:
            send_follows(daemon, inside, now - 800 * DAY, now - 700 * DAY)
        send_follows(daemon, follows, now - 700 * DAY, now - DAY)
        daemon.cli("load", topics)
        trusted = rng.sample([name for name in real if following[name] >= 20], seeds)
        daemon.send([{"type": "create", "user": "newcomer"}])
        send_all(daemon, ({"type": "attributes", "user": a, "set": ["trusted"]} for a in trusted))
        daemon.sync("rank")
        send_follows(daemon, lately, now - tactic.days * DAY, now)
        daemon.send({"type": "post", "user": a, "topic": topic, "count": 5} for a in ring)
        daemon.sync("rank,recommend")

        def reached(users: list[str]) -> str:
            paths = (f"/v1/accounts/{user}/recommendations?k=3" for user in users)
            return (
                f"{statistics.mean(fakes_in(daemon, p) > 0 for p in paths):.1%}" if users else "-"
            )

        lists = (
            "/v1/accounts/newcomer/recommendations",
            f"/v1/recommendations?topic={topic}",
            "/v1/rank?method=trending",
        )
        small = sorted({b for _, b in outward if following[b] < 10} - {b for b, _ in inward})
        cells = [str(fakes_in(daemon, path)) for path in lists]
        cells += [reached(rng.sample(small, min(len(small), 400))), reached(rng.sample(real, 400))]
    return f"| {tactic.name} | {' | '.join(cells)} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    for name in ("follows", "topics", "topic"):
        parser.add_argument(name)
    parser.add_argument("--seeds", type=int, default=0, help="how many accounts to mark trusted")
    arguments = parser.parse_args()
    with Daemon() as daemon:
        daemon.cli("load", arguments.follows)
        rows = list(csv.reader(io.StringIO(daemon.cli("export", "follows", "--format", "csv"))))
    follows = [(row[0], row[1]) for row in rows[1:]]
    random.Random(1).shuffle(follows)
    print("| Tactic | Newcomer | Visitor on the topic | Trending | Small accounts | Anyone |")
    for tactic in TACTICS:
        print(
            attack(tactic, follows, arguments.topics, arguments.topic, arguments.seeds), flush=True
        )


if __name__ == "__main__":
    main()
