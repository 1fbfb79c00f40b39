"""kill -9 and power loss at random moments. CAIRN_CRASHES and CAIRN_SEED make a longer run."""

import contextlib
import http.client
import json
import os
import random
import sys
import threading
import time

import pytest

from graph_model import PLAIN_PROFILES, ContactBudget, Model, check_state, random_event
from harness import BIN, Daemon, follow

CRASHES = int(os.environ.get("CAIRN_CRASHES", "30"))
SEED = int(os.environ.get("CAIRN_SEED", "1"))
# So that nearly every moment is in the middle of a fold or a purge.
RESTLESS = PLAIN_PROFILES | {"store.journal_size": "1KiB", "store.purge_within": "200ms"}


def ingest_until_killed(daemon, rng, budget):
    """Returns the events that were acknowledged, and those of the batch that was not."""
    acknowledged, batch = [], []
    killer = threading.Timer(rng.random() * 0.15, daemon.process.kill)
    events = random.Random(rng.random())
    killer.start()
    with contextlib.suppress(OSError, http.client.HTTPException):
        while True:
            batch = [random_event(events, 80) for _ in range(events.choice((1, 20, 300)))]
            batch = list(filter(budget.admits, batch))
            daemon.send(batch)
            budget.acknowledge(batch)
            acknowledged += batch
    killer.join()
    daemon.kill()
    return acknowledged, batch


def survive_crashes(daemon, after_each):
    rng, model, seq, landed = random.Random(SEED), Model(), 0, 0
    budget = ContactBudget()
    for crash in range(CRASHES):
        acknowledged, doubtful = ingest_until_killed(daemon, rng, budget)
        after_each(rng)
        if rng.random() < 0.3:
            daemon.spawn()
            time.sleep(rng.random() * 0.05)
            daemon.kill()
            after_each(rng)
        seq += len(acknowledged)
        found = daemon.start().get("/v1/status")["seq"]
        assert found in (seq, seq + len(doubtful)), f"seed {SEED}, crash {crash}"
        model.apply(acknowledged + (doubtful if found > seq else []))
        landed += found > seq
        seq = found
        check_state(daemon, model)
    print(f"{CRASHES} crashes, {seq} events; {landed} came between a write and its reply")
    assert seq > 0


def test_kills_lose_and_double_nothing():
    with Daemon(RESTLESS) as daemon:
        survive_crashes(daemon, lambda _: None)


def cut_unsynced_tails(directory, rng):
    """Each file keeps what was synced, and perhaps some of what was not."""
    for path in filter(os.path.isfile, directory.rglob("*")):
        marked = "user.synced" in os.listxattr(path)
        synced = int.from_bytes(os.getxattr(path, "user.synced"), sys.byteorder) if marked else 0
        size = path.stat().st_size
        if synced < size:
            os.truncate(path, rng.choice((synced, rng.randint(synced, size))))


def test_power_loss_loses_and_doubles_nothing():
    library = BIN.parent / "tests/libsync_marks.so"
    assert library.exists(), "build the sync_marks target first"
    with Daemon(RESTLESS, environment={"LD_PRELOAD": str(library)}) as daemon:
        try:
            os.setxattr(daemon.dir, "user.probe", b"")
        except OSError:
            pytest.skip("the temporary directory's file system has no extended attributes")
        survive_crashes(daemon, lambda rng: cut_unsynced_tails(daemon.data, rng))


def test_a_failed_sync_is_not_answered_as_nothing_stored(tmp_path):
    trigger = tmp_path / "fail"
    library = BIN.parent / "tests/libsync_marks.so"

    def status_of(event):
        return daemon.request("POST", "/v1/events", json.dumps(event).encode()).status

    with Daemon(
        environment={"LD_PRELOAD": str(library), "FAIL_SYNCS_WHILE": str(trigger)}
    ) as daemon:
        daemon.send([follow("a", "b")])
        daemon.sync()
        trigger.touch()
        assert status_of(follow("a", "doubtful")) == 500
        trigger.unlink()
        assert status_of(follow("a", "refused")) == 503
        daemon.crash()
        assert {row["target"] for row in daemon.export("follows")} == {"b", "doubtful"}
