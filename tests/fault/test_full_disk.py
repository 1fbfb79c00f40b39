"""A real full disk: a small tmpfs, which takes the right to mount."""

import contextlib
import itertools
import json
import subprocess

import pytest

from harness import Daemon, follow, run, wait_until


@pytest.fixture
def disk(tmp_path):
    mount = ["mount", "-t", "tmpfs", "-o", "size=256m", "tmpfs", tmp_path]
    if subprocess.run(mount, capture_output=True, check=False).returncode != 0:
        pytest.skip("mounting a tmpfs needs root")
    yield tmp_path
    subprocess.run(["umount", "--lazy", tmp_path], check=True)


@pytest.fixture
def daemon(disk):
    daemon = Daemon()
    daemon.data = disk / "data"
    with daemon:
        daemon.send([follow("a", "b"), follow("b", "c")])
        yield daemon


def fill(disk):
    with contextlib.suppress(OSError), (disk / "ballast").open("ab", buffering=0) as ballast:
        while True:
            ballast.write(bytes(1 << 20))


def post_follows(daemon, user):
    """With long names, which soon use up the space that the log has set aside."""
    body = "\n".join(json.dumps(follow(user, f"{user}-{i:0200}")) for i in range(1000))
    return daemon.request("POST", "/v1/events", body.encode())


def test_writes_are_refused_whole_and_resume_by_themselves(daemon, disk):
    fill(disk)
    stored = 0
    # The log has some space set aside.
    while (reply := post_follows(daemon, f"u{stored}")).status == 200:
        stored += 1
    assert reply.status == 503
    assert "is full" in reply.error["message"]
    status = daemon.get("/v1/status")
    assert status["follows"] == 2 + 1000 * stored
    assert "is full" in status["store"]["error"]
    assert daemon.request("POST", "/v1/events", b" ").status == 200
    assert daemon.metrics()["cairn_store_writable"] == 0
    assert daemon.account("a", "/recommendations")["items"][0]["account"] == "c"

    (disk / "ballast").unlink()
    wait_until(lambda: post_follows(daemon, "later").status == 200, "writes to resume")
    assert daemon.get("/v1/status")["store"]["error"] is None
    daemon.crash()
    assert daemon.get("/v1/status")["follows"] == 2 + 1000 * (stored + 1)


def test_folds_results_purges_and_backups_work_after_a_full_disk(daemon, disk):
    """RocksDB 7.8 aborts on the first table file that it is given after it has resumed."""
    daemon.settings = {"store.journal_size": "64KiB", "store.purge_within": "1s"}
    daemon.restart()
    fill(disk)
    users = (f"u{number}" for number in itertools.count())
    while post_follows(daemon, next(users)).status == 200:
        pass
    (disk / "ballast").unlink()
    wait_until(lambda: post_follows(daemon, "later").status == 200, "writes to resume")

    for user in itertools.islice(users, 30):
        assert post_follows(daemon, user).status == 200
    daemon.send([{"type": "delete", "user": "a"}])
    wait_until(lambda: "purged deleted accounts" in daemon.log(), "a purge")
    assert daemon.get("/v1/status")["store"]["journal_bytes"] == 0
    daemon.sync()
    follows = daemon.export("follows")
    daemon.cli("backup", daemon.dir / "backup.tar")
    daemon.restart()
    assert daemon.export("follows") == follows
    daemon.data = daemon.dir / "restored"
    run("cairn", "restore", daemon.dir / "backup.tar", "--data", daemon.data)
    daemon.restart()
    assert daemon.export("follows") == follows


def test_a_start_on_a_full_disk_serves_queries(daemon, disk):
    daemon.kill()
    fill(disk)
    daemon.start()
    assert daemon.account("b")["followers"] == 1
    reply = post_follows(daemon, "u")
    assert reply.status == 503
    assert "read-only" in reply.error["message"]
    (disk / "ballast").unlink()
    daemon.restart()
    assert post_follows(daemon, "u").status == 200
