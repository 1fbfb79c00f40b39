"""Constant churn on a graph of constant size. CAIRN_SOAK_ROUNDS makes a longer run."""

import os
import random
from pathlib import Path

from harness import Daemon, follow, post, wait_until

ROUNDS = int(os.environ.get("CAIRN_SOAK_ROUNDS", "45"))
ACCOUNTS = 5000
MIB = 1 << 20


def churn(rng, previous):
    """Undoes the follows of the round before, and makes as many new ones."""
    fresh = [(rng.randrange(ACCOUNTS), int(ACCOUNTS * rng.random() ** 3)) for _ in range(10_000)]
    events = [{"type": "unfollow", "user": user, "target": target} for user, target in previous]
    events += [follow(user, target) for user, target in fresh]
    events += [post(rng.randrange(ACCOUNTS), f"t{rng.randrange(6)}") for _ in range(2000)]
    for user in rng.sample(range(ACCOUNTS), 20):
        events += [{"type": "delete", "user": user}, {"type": "create", "user": user}]
    return events, fresh


def resident_bytes(daemon):
    pages = int(Path(f"/proc/{daemon.process.pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE")


def disk_bytes(daemon):
    return daemon.get("/v1/status")["store"]["disk_bytes"]


def test_memory_and_disk_stay_flat():
    rng, previous, memory, disk = random.Random(1), [], [], []
    with Daemon({"store.journal_size": "256KiB", "store.purge_within": "2s"}) as daemon:
        for round_ in range(ROUNDS):
            events, previous = churn(rng, previous)
            daemon.send(events)
            if round_ % 5 == 0:
                daemon.sync()
            memory.append(resident_bytes(daemon))
            disk.append(disk_bytes(daemon))
        third = ROUNDS // 3
        assert max(memory[-third:]) < 1.15 * max(memory[third:-third]) + 4 * MIB
        # The files grow until a purge, which a busy machine can put off for any number of rounds.
        bound = 1.15 * max(disk[third:-third]) + MIB
        wait_until(lambda: disk_bytes(daemon) < bound, f"the store to shrink to {bound:.0f} bytes")
