"""Row keys that have left memory for runs, through merges, crashes, backups and purges."""

from harness import Daemon, follow, run, wait_until

ROWS = 30_000


def key(number):
    """Long, so that few rows fill the log."""
    return f"follows/{number}/" + "x" * 900


def runs(daemon):
    return sorted((daemon.data / "db").glob("rows-*"))


def follows(daemon):
    return daemon.get("/v1/status")["follows"]


def test_keys_in_runs_survive_a_crash_and_a_backup_and_leave_with_a_purge():
    with Daemon({"store.purge_within": "200ms"}) as daemon:
        for first in range(0, ROWS, 1000):
            numbers = range(first, first + 1000)
            daemon.send([follow(f"u{i % 10}", f"t{i}") | {"row_key": key(i)} for i in numbers])
        wait_until(lambda: runs(daemon)[0].name != "rows-000000", "a merge")
        daemon.crash()
        daemon.send([{"type": "unfollow", "row_key": key(i)} for i in range(0, ROWS, 10)])
        assert follows(daemon) == ROWS * 9 // 10

        daemon.cli("backup", daemon.dir / "backup.tar")
        daemon.data = daemon.dir / "restored"
        run("cairn", "restore", daemon.dir / "backup.tar", "--data", daemon.data)
        daemon.restart()
        daemon.send([{"type": "unfollow", "row_key": key(i)} for i in range(1, ROWS, 10)])
        assert follows(daemon) == ROWS * 8 // 10

        daemon.send([{"type": "delete", "user": f"u{i}"} for i in range(2, 9)])
        wait_until(lambda: "purged deleted accounts" in daemon.log(), "a purge")
        assert sum(path.read_bytes().count(b"x" * 900) for path in runs(daemon)) == ROWS // 10
        daemon.send([{"type": "unfollow", "row_key": key(i)} for i in range(9, ROWS, 10)])
        assert follows(daemon) == 0
