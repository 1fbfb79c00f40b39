"""A restore that is interrupted leaves nothing that opens, and nothing in the way of the next."""

import subprocess

import pytest

from harness import BIN, follow, run, wait_until


@pytest.fixture
def backup(daemon):
    daemon.send([follow("ann", "bo")])
    daemon.cli("backup", daemon.dir / "backup")
    return daemon.dir / "backup"


def check_recovery(copy, backup):
    refusal = run("cairnd", "--data", copy.data, "--listen", copy.address, status=None)
    assert refusal.returncode != 0
    assert "restor" in refusal.stderr
    run("cairn", "restore", backup, "--data", copy.data)
    assert not (copy.data / "restoring").exists()
    assert copy.start().export("follows") == [{"user": "ann", "target": "bo"}]


def test_killed_while_unpacking(daemons, backup):
    copy = daemons(start=False)
    command = [BIN / "cairn", "restore", "-", "--data", copy.data]
    with subprocess.Popen(command, stdin=subprocess.PIPE) as restore:
        restore.stdin.write(backup.read_bytes()[:2048])
        restore.stdin.flush()
        wait_until(lambda: any(copy.data.glob("restoring/db/*")), "the first file")
        restore.kill()
    check_recovery(copy, backup)


def test_killed_before_the_format_file(daemons, backup):
    copy = daemons(start=False)
    run("cairn", "restore", backup, "--data", copy.data)
    (copy.data / "FORMAT").rename(copy.data / "FORMAT.new")
    (copy.data / "restoring").mkdir()
    check_recovery(copy, backup)


def test_a_finished_store_is_never_taken_for_a_partial_one(daemons, backup):
    copy = daemons(start=False)
    run("cairn", "restore", backup, "--data", copy.data)
    (copy.data / "restoring").mkdir()
    assert "not empty" in run("cairn", "restore", backup, "--data", copy.data, status=1).stderr
    assert copy.start().export("follows") == [{"user": "ann", "target": "bo"}]
