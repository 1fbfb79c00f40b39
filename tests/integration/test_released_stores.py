"""What each release stored must open, whole, in every later one.

stores/ has a backup for each storage format, made by the release that introduced it, with this
file's `history()`: `python3 test_released_stores.py stores/format-N.tar.gz`. Never remake one.
It also has an exported image for each format of those, made likewise as `stores/image-N.tar.gz`.
"""

import gzip
import json
import random
import re
import subprocess
import sys
import tarfile
import time
from pathlib import Path

import pytest

from graph_model import PLAIN_PROFILES, Model, check_state, random_event
from harness import Daemon, run

BACKUPS = sorted(Path(__file__).parent.glob("stores/format-*.tar.gz"))
IMAGES = sorted(Path(__file__).parent.glob("stores/image-*.tar.gz"))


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


def make_image(path):
    """Beside the image are the answers that its daemon gave."""
    with Daemon(PLAIN_PROFILES) as daemon, tarfile.open(path, "w:gz") as archive:
        for events in history(2):
            daemon.send(events)
        daemon.sync()
        daemon.cli("export", "image", daemon.dir / "image")
        (daemon.dir / "accounts.json").write_text(json.dumps(daemon.export("accounts")))
        for name in ("image", "accounts.json"):
            archive.add(daemon.dir / name, name)


@pytest.mark.parametrize("image", IMAGES, ids=lambda path: path.name)
def test_a_released_image_restores_whole(daemons, image):
    daemon = daemons(PLAIN_PROFILES | {"jobs.off": "rank,trust,landmarks,communities"}, start=False)
    subprocess.run(["tar", "-xzf", image, "-C", daemon.dir], check=True)
    run("cairn", "restore", daemon.dir / "image", "--data", daemon.data)
    folded, journalled = history(2)
    check_state(daemon.start(), Model().apply(folded + journalled))
    expected = json.loads((daemon.dir / "accounts.json").read_text())
    for row, then in zip(daemon.export("accounts"), expected, strict=True):
        assert {key: row[key] for key in then} == then
    model = daemon.get("/v1/status")["recommend"]
    assert (model["seq"], model["stale_landmarks"]) == (1600, 0)


def test_the_current_image_format_has_an_image(daemon):
    daemon.cli("export", "image", daemon.dir / "image")
    number = re.search(r"format (\d+)", (daemon.dir / "image/MANIFEST").read_text())[1]
    assert f"image-{number}.tar.gz" in [path.name for path in IMAGES]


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
    target = Path(sys.argv[1])
    (make_image if target.name.startswith("image") else make_backup)(target)
