"""What each release stored must open, whole, in every later one.

stores/ has a backup for each storage format, made by the release that introduced it, with this
file's `history()`: `python3 test_released_stores.py stores/format-N.tar.gz`. Never remake one.
"""

import gzip
import random
import sys
import tarfile
import time
from pathlib import Path

import pytest

from graph_model import PLAIN_PROFILES, Model, check_state, random_event
from harness import Daemon, run

BACKUPS = sorted(Path(__file__).parent.glob("stores/format-*.tar.gz"))


def history(store_format):
    """Two batches. Posts have no row keys, which would expire."""
    rng = random.Random(1)
    events = [random_event(rng, store_format=store_format) for _ in range(1600)]
    for event in events:
        if event["type"] == "post":
            event.pop("row_key", None)
    return events[:1500], events[1500:]


def format_of(path):
    return int(path.name.removeprefix("format-").split(".")[0])


def make_backup(path):
    """With the first batch folded, and the second still in the journal."""
    folded, journalled = history(format_of(path))
    with Daemon(PLAIN_PROFILES | {"store.journal_size": "32KiB"}) as daemon:
        daemon.send(folded)
        daemon.sync()
        daemon.restart()
        daemon.send(journalled)
        daemon.sync()
        daemon.restart()
        path.write_bytes(gzip.compress(daemon.call("GET", "/v1/backup").body))


@pytest.mark.parametrize("backup", BACKUPS, ids=lambda path: path.name)
def test_a_released_store_opens_whole(daemons, backup):
    daemon = daemons(PLAIN_PROFILES, start=False)
    run("cairn", "restore", backup, "--data", daemon.data)
    status = daemon.start().get("/v1/status")
    assert status["seq"] == 1600
    assert status["store"]["journal_bytes"] in range(1, 2048)
    folded, journalled = history(format_of(backup))
    ignoring = ["unfollowed"] if format_of(backup) == 1 else []
    check_state(daemon, Model().apply(folded + journalled), ignoring)


@pytest.mark.parametrize("seed", range(4))
def test_a_format_1_store_migrates_whenever_it_is_killed(daemons, seed):
    daemon = daemons(PLAIN_PROFILES | {"store.journal_size": "1KiB"}, start=False)
    with tarfile.open(BACKUPS[0]) as archive:
        for member in archive:
            if member.isfile() and member.name.startswith("db/"):
                (daemon.data / "db").mkdir(parents=True, exist_ok=True)
                (daemon.data / member.name).write_bytes(archive.extractfile(member).read())
    (daemon.data / "FORMAT").write_text("cairn store format 1\nid 0123456789abcdef\n")
    (daemon.data / "FORMAT.new").write_text("cairn sto")
    rng = random.Random(seed)
    for _ in range(seed):
        daemon.spawn()
        time.sleep(rng.random() * 0.1)
        daemon.kill()
    more = [random_event(rng) for _ in range(300)]
    daemon.start().send(more)
    daemon.crash()
    assert (daemon.data / "FORMAT").read_text() == "cairn store format 2\nid 0123456789abcdef\n"
    folded, journalled = history(1)
    check_state(daemon, Model().apply(folded + journalled + more), ["unfollowed"])


def test_the_current_format_has_a_backup(daemon):
    number = (daemon.data / "FORMAT").read_text().split()[3]
    assert f"format-{number}.tar.gz" in [path.name for path in BACKUPS]


if __name__ == "__main__":
    make_backup(Path(sys.argv[1]))
