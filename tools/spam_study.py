#!/usr/bin/env python3
"""Adds rings of fake accounts to a real history, and prints what gets through.

Usage: tools/spam_study.py FILE [CAIRND]

FILE has a line `user target seconds` for each follow, and may be gzipped. Each case runs in a
daemon of its own, on a temporary store, with automatic seeds.
"""

import gzip
import http.client
import json
import random
import socket
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Any

DAY = 86_400
RING = [f"fake{i}" for i in range(200)]
LEADERS = RING[:10]
Follow = tuple[str, str, int]


@dataclass
class Case:
    name: str
    strangers: int = 0  # That each member follows. One in 50 follows back.
    born: float = 1  # When the ring is made, as a share of the history.
    unfollows: bool = False  # Whether it then drops the strangers.
    spread: int = 1  # Days over which its members join.
    bought: int = 0  # Real followers of each leader.


CASES = [
    Case("closed ring"),
    Case("follows 100 strangers each", strangers=100),
    Case("the same, slowly, over half the history", strangers=100, born=0.5),
    Case("follows 30 strangers each", strangers=30),
    Case("the same, having joined over 90 days", strangers=30, born=0.9, spread=90),
    Case("follows 100, then unfollows them", strangers=100, unfollows=True),
    Case("buys 50 real followers for each leader", bought=50),
    Case("closed, and older than everyone", born=0),
    Case("older than everyone, follows 100 slowly", strangers=100, born=0),
]


class Daemon:
    def __init__(self, port: int) -> None:
        self.port = port

    def call(self, path: str, body: str | None = None) -> Any:
        connection = http.client.HTTPConnection("127.0.0.1", self.port, timeout=900)
        try:
            connection.request("GET" if body is None else "POST", path, body)
            reply = connection.getresponse()
            if reply.status != 200:
                sys.exit(f"{path}: {reply.status} {reply.read().decode()}")
            return json.load(reply)
        finally:
            connection.close()

    def send(self, kind: str, follows: list[Follow]) -> None:
        lines = [json.dumps({"type": kind, "user": a, "target": b, "ts": t}) for a, b, t in follows]
        for at in range(0, len(lines), 100_000):
            self.call("/v1/events", "\n".join(lines[at : at + 100_000]))

    def fakes(self, path: str) -> int:
        return sum(item["account"] in RING for item in self.call(path)["items"])


@contextmanager
def start(program: str) -> Iterator[Daemon]:
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as store:
        command = [program, "--data", f"{store}/data", "--listen", f"127.0.0.1:{port}"]
        process = subprocess.Popen(command, stderr=subprocess.PIPE, text=True)
        try:
            for _ in range(600):
                if process.poll() is not None:
                    sys.exit(process.communicate()[1])
                try:
                    socket.create_connection(("127.0.0.1", port)).close()
                    break
                except ConnectionRefusedError:
                    time.sleep(0.1)
            yield Daemon(port)
        finally:
            process.terminate()
            process.communicate()


def run_case(daemon: Daemon, history: list[Follow], case: Case) -> list[object]:
    rng = random.Random(1)
    real = sorted({name for a, b, _ in history for name in (a, b)})
    end = history[-1][2]
    born = history[int(case.born * (len(history) - 1))][2]
    joined: dict[str, int] = {}
    for a, b, seconds in history:
        joined.setdefault(a, seconds)
        joined.setdefault(b, seconds)

    def moment(*others: str) -> int:
        return rng.randint(max(joined[name] for name in others), end + DAY)

    joined |= {name: born + rng.randrange(case.spread * DAY) for name in RING}
    pairs = [(a, b) for a in RING for b in rng.sample(RING, 20) + LEADERS if a != b]
    inside = [(a, b, max(joined[a], joined[b])) for a, b in pairs]
    outward = [(a, b, moment(a, b)) for a in RING for b in rng.sample(real, case.strangers)]
    inward = [(b, a, seconds + 60) for a, b, seconds in outward if rng.random() < 0.02]
    inward += [(b, a, moment(a, b)) for a in LEADERS for b in rng.sample(real, case.bought)]
    daemon.send("follow", sorted(history + inside + outward + inward, key=lambda row: row[2]))
    if case.unfollows:
        daemon.send("unfollow", [(a, b, end + DAY + 60) for a, b, _ in outward])
    daemon.call("/v1/events", json.dumps({"type": "create", "user": "newcomer"}))
    daemon.call("/v1/sync?wait=rank,recommend", "")

    suspects = sum(daemon.call(f"/v1/accounts/{name}")["suspect"] for name in RING)
    followed = sorted({b for _, b, _ in outward} - {a for a, _, _ in inward}) or real
    askers = rng.sample(followed, min(200, len(followed)))
    shown = sum(daemon.fakes(f"/v1/accounts/{name}/recommendations?k=3") > 0 for name in askers)
    return [
        case.name,
        suspects,
        daemon.call("/v1/status")["trust"]["suspects"] - suspects,
        daemon.fakes("/v1/rank?method=suspicious&k=100"),
        daemon.fakes("/v1/rank?method=trust&k=100"),
        daemon.fakes("/v1/rank?method=trending"),
        daemon.fakes("/v1/accounts/newcomer/recommendations"),
        f"{shown / len(askers):.0%}",
    ]


def main() -> None:
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    path = sys.argv[1]
    with gzip.open(path, "rt") if path.endswith(".gz") else Path(path).open() as lines:
        rows = [line.split() for line in lines if not line.startswith(("#", "%"))]
    history = sorted(((row[0], row[1], int(row[2])) for row in rows), key=lambda row: row[2])
    print(
        "| Ring | Suspects | Real suspects | `suspicious` 100 | `trust` 100 | `trending` 10 "
        "| Newcomer's 10 | Strangers' 3 |\n|---|--:|--:|--:|--:|--:|--:|--:|"
    )
    for case in CASES:
        with start(sys.argv[2] if len(sys.argv) == 3 else "build/bin/cairnd") as daemon:
            print("|", " | ".join(map(str, run_case(daemon, history, case))), "|", flush=True)


if __name__ == "__main__":
    main()
