"""What each release stored must open, whole, in every later one.

stores/ has a backup for each storage format, made by the release that introduced it, with this
file's `history()`: `python3 test_released_stores.py stores/format-N.tar.gz`. Never remake one.
"""

import gzip
import random
import sys
from pathlib import Path

import pytest

from graph_model import PLAIN_PROFILES, Model, check_state, random_event
from harness import Daemon, run

BACKUPS = sorted(Path(__file__).parent.glob("stores/format-*.tar.gz"))


def history():
    """Two batches. Posts have no row keys, which would expire."""
    rng = random.Random(1)
    events = [random_event(rng) for _ in range(1600)]
    for event in events:
        if event["type"] == "post":
            event.pop("row_key", None)
    return events[:1500], events[1500:]


def make_backup(path):
    """With the first batch folded, and the second still in the journal."""
    folded, journalled = history()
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
    folded, journalled = history()
    check_state(daemon, Model().apply(folded + journalled))


def test_the_current_format_has_a_backup(daemon):
    number = (daemon.data / "FORMAT").read_text().split()[3]
    assert f"format-{number}.tar.gz" in [path.name for path in BACKUPS]


if __name__ == "__main__":
    make_backup(Path(sys.argv[1]))
