"""The store on disk: its lock, its format, damage, purging, and backups."""

import gzip
import random
import threading

import pytest

from graph_model import PLAIN_PROFILES, ContactBudget, Model, check_state, random_event
from harness import follow, post, run, wait_until


def contents(directory):
    return {path: path.read_bytes() for path in directory.rglob("*") if path.is_file()}


def refusal(daemon):
    """Starts a daemon that must not come up, and returns what it said."""
    seen = len(daemon.log())
    daemon.spawn()
    assert daemon.wait() > 0
    return daemon.log()[seen:]


def flip_a_byte(path, at):
    data = bytearray(path.read_bytes())
    data[int(at * len(data))] ^= 0xFF
    path.write_bytes(data)


def test_a_second_daemon_is_refused(daemon, daemons):
    second = daemons(start=False)
    second.data = daemon.data
    assert "in use by another process" in refusal(second)
    assert daemon.send([follow("a", "b")])["applied"] == 1


def test_a_newer_store_is_refused_untouched(daemon):
    daemon.send([follow("a", "b")])
    daemon.kill()
    (daemon.data / "FORMAT").write_text("cairn store format 3\nsomething else\n")
    before = contents(daemon.data)
    assert "format 3, newer" in refusal(daemon)
    assert contents(daemon.data) == before


def test_a_directory_of_other_files_is_left_alone(daemons):
    daemon = daemons(start=False)
    daemon.data.mkdir()
    (daemon.data / "notes.txt").write_text("mine")
    assert "notes.txt" in refusal(daemon)
    assert [path.name for path in daemon.data.iterdir()] == ["notes.txt"]


def test_a_damaged_log_is_not_passed_over_in_silence(daemon):
    for batch in range(20):
        daemon.send(follow(f"{batch}", f"t{i}") for i in range(500))
    daemon.kill()
    flip_a_byte(max((daemon.data / "db").glob("*.log"), key=lambda p: p.stat().st_size), 0.5)
    for _ in range(2):
        assert "acknowledged events are missing" in refusal(daemon)
    daemon.settings["store.accept_loss"] = "true"
    kept = daemon.start().get("/v1/status")["follows"]
    assert kept in range(500, 10_000, 500)
    del daemon.settings["store.accept_loss"]
    daemon.restart()
    assert daemon.get("/v1/status")["follows"] == kept


def test_a_lost_log_is_noticed_even_when_the_graph_is_folded(daemons):
    daemon = daemons({"store.journal_size": "1"})
    daemon.send([follow("a", "b", row_key="follows/1")])
    daemon.stop()
    for log in (daemon.data / "db").glob("*.log"):
        log.write_bytes(b"")
    daemon.settings["store.accept_loss"] = "true"
    assert "offsets and row keys" in refusal(daemon)


@pytest.mark.parametrize("harm", ["flip", "remove", "no CURRENT"])
def test_damaged_files_stop_the_start(daemons, harm):
    daemon = daemons({"store.journal_size": "1KiB"})
    daemon.send(follow(f"account-{i}", "hub") for i in range(5000))
    daemon.stop()
    tables = (daemon.data / "db").glob("*.sst")
    graph = next(path for path in tables if b"account-4999" in path.read_bytes())
    if harm == "flip":
        flip_a_byte(graph, 0.3)
    else:
        (graph if harm == "remove" else daemon.data / "db/CURRENT").unlink()
    assert "is damaged" in refusal(daemon)


def test_a_deleted_account_leaves_the_disk(daemons):
    # Numbers and keys that are easy to find: a post count, and the row key of a follow.
    count, traces = 0x0DEADBEE, (b"\xee\xb7\xab\x6f", b"Zq7secretKey")

    def found():
        try:
            data = b"".join(contents(daemon.data).values())
        except FileNotFoundError:
            return None
        return [trace in data for trace in traces]

    daemon = daemons({"store.purge_within": "300ms", "store.journal_size": "1"})
    daemon.send([post("a", "x", count=count), follow("b", "a", row_key="Zq7secretKey")])
    daemon.send([follow("b", "c", row_key="kept"), follow("c", "b", row_key="Also kept")])
    wait_until(lambda: found() == [True, True], "the data to be on disk")
    daemon.send([{"type": "delete", "user": "a"}, follow("c", "a", row_key="Zq7secretKey2")])
    daemon.crash()
    wait_until(lambda: found() == [False, False], "the purge")
    assert daemon.send([{"type": "unfollow", "row_key": "kept"}])["applied"] == 1


def test_backups_taken_during_ingest_and_folds_are_whole(daemons):
    settings = PLAIN_PROFILES | {"store.journal_size": "1KiB"}
    daemon, rng, events, stop = daemons(settings), random.Random(1), [], threading.Event()

    def ingest():
        budget = ContactBudget()
        while not stop.is_set():
            batch = list(filter(budget.admits, (random_event(rng) for _ in range(50))))
            daemon.send(batch)
            budget.acknowledge(batch)
            events.extend(batch)

    writer = threading.Thread(target=ingest)
    writer.start()
    try:
        floors = []
        for number in range(4):
            floors.append(wait_until(lambda: len(events)))
            daemon.cli("backup", daemon.dir / f"{number}.tar")
    finally:
        stop.set()
        writer.join()
    for number, floor in enumerate(floors):
        copy = daemons(settings, start=False)
        run("cairn", "restore", daemon.dir / f"{number}.tar", "--data", copy.data)
        status = copy.start().get("/v1/status")
        assert status["seq"] >= floor
        assert status["store"]["id"] != daemon.get("/v1/status")["store"]["id"]
        check_state(copy, Model().apply(events[: status["seq"]]))


def test_restore_refuses_bad_archives_and_full_targets(daemon):
    daemon.send(follow(f"account-{i}", "hub") for i in range(3000))
    archive, target = daemon.dir / "backup.tar", daemon.dir / "target"
    daemon.cli("backup", archive)
    whole = archive.read_bytes()
    for content, message in (
        (whole[: len(whole) // 2], "damaged"),
        (whole[: whole.index(b"CHECKSUMS")], "damaged"),
        (whole.replace(b"account-1500", b"account-15o0"), "checksum"),
        (whole.replace(b"backup format 2", b"backup format 3"), "newer"),
        (b"", "damaged"),
    ):
        archive.write_bytes(content)
        assert message in run("cairn", "restore", archive, "--data", target, status=1).stderr
        assert list(target.iterdir()) == []
    archive.write_bytes(gzip.compress(whole))
    run("cairn", "restore", archive, "--data", target)
    before = contents(target)
    assert "not empty" in run("cairn", "restore", archive, "--data", target, status=1).stderr
    assert contents(target) == before
