"""cairnd as a process: flags, exit statuses, signals, and what it tells systemd."""

import re
import socket
import subprocess
import time
from pathlib import Path

import pytest

from harness import PATIENCE_SECONDS, follow, run, wait_until


@pytest.fixture
def supervised(daemons):
    """A daemon that has not started, and a function that reads its reports up to a given one."""
    daemon = daemons(start=False)
    daemon.environment["NOTIFY_SOCKET"] = str(daemon.dir / "notify")
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as manager:
        manager.bind(daemon.environment["NOTIFY_SOCKET"])
        manager.settimeout(PATIENCE_SECONDS)

        def reports_until(wanted):
            reports = ""
            while wanted not in reports:
                reports += manager.recv(4096).decode() + "\n"
            return reports

        yield daemon, reports_until


def test_version_and_help():
    assert re.fullmatch(r"cairnd \d+\.\d+\.\d+\n", run("cairnd", "--version").stdout)
    text = run("cairnd", "--help").stdout
    assert "http.listen = unix:/run/cairn/api.sock" in text
    assert "store.path = /var/lib/cairn" in text
    with open("/dev/full", "w") as full:
        run("cairnd", "--help", status=1, capture_output=False, stdout=full, stderr=subprocess.PIPE)


@pytest.mark.parametrize(
    ("words", "status", "cause"),
    [
        (["--port", "80"], 2, 'unknown flag "--port"'),
        (["--data"], 2, "--data needs DIR"),
        (["--data", "--listen", "x"], 2, "--data needs DIR"),
        (["--config", "a", "--config", "b"], 2, "more than once"),
        (["--config", "missing.conf"], 78, "cannot read missing.conf: No such file"),
        (["--config", "."], 78, "Is a directory"),
        (["--set", "log.level"], 78, "expected SECTION.KEY=VALUE"),
        (["--set", "log.levle=info"], 78, "nearest known key is log.level"),
        (["--listen", "8080"], 78, "expected unix:PATH or HOST:PORT"),
        (["--listen", "127.0.0.1:65536"], 78, "expected unix:PATH or HOST:PORT"),
        (["--listen", "unix:/" + "x" * 107], 78, "1 to 107 bytes"),
    ],
)
def test_bad_flags(tmp_path, words, status, cause):
    assert cause in run("cairnd", "--check-config", *words, status=status, cwd=tmp_path).stderr


def test_checking_the_settings_touches_nothing(tmp_path):
    run("cairnd", "--check-config", "--data", "data", "--listen", "unix:api", cwd=tmp_path)
    assert not list(tmp_path.iterdir())


def test_a_second_daemon_disturbs_nothing(daemon):
    same_store = run("cairnd", *daemon.command()[1:], status=1)
    assert str(daemon.data) in same_store.stderr
    other = ("--data", daemon.dir / "other", "--listen")
    assert "already in use" in run("cairnd", *other, daemon.address, status=1).stderr
    (daemon.dir / "file").write_text("kept")
    run("cairnd", *other, f"unix:{daemon.dir}/file", status=1)
    assert (daemon.dir / "file").read_text() == "kept"
    assert "does not exist" in run("cairnd", *other, f"unix:{daemon.dir}/no/api", status=1).stderr
    assert daemon.get("/readyz") == {"status": "ready"}


def test_a_stale_socket_is_replaced_and_a_clean_stop_leaves_none(daemon):
    daemon.crash()
    with daemon.connect() as idle, daemon.connect() as halfway:
        halfway.sendall(b"GET /v1/sta")
        daemon.get("/healthz")
        daemon.stop()
        assert idle.recv(1) == b""
    assert not (daemon.dir / "api").exists()


def test_reload(supervised):
    daemon, reports_until = supervised
    config = daemon.dir / "cairn.conf"
    config.write_text("")
    daemon.arguments = ["--config", config]
    daemon.start()
    reports_until("READY=1")

    config.write_text("[log]\nlevel = debug\n[http]\nmax_connections = many\n")
    assert not daemon.reload()
    assert re.search(r"RELOADING=1\nREADY=1\nSTATUS=.*cairn.conf:4: ", reports_until("READY=1"))
    assert daemon.metrics()["cairn_config_last_reload_successful"] == 0
    assert "debug:" not in daemon.log()

    config.write_text("[log]\nlevel = debug\n[http]\nsocket_access = owner\n")
    assert daemon.reload()
    assert reports_until("READY=1").endswith("STATUS=Serving\n")
    assert daemon.metrics()["cairn_config_last_reload_successful"] == 1
    assert re.findall(r"(\S+) has changed, which takes a restart", daemon.log()) == [
        "http.socket_access"
    ]
    assert "debug: GET /metrics: 200" in daemon.log()


def test_systemd_hears_of_each_stage(supervised):
    daemon, reports_until = supervised
    daemon.environment["WATCHDOG_USEC"] = "800000"
    daemon.spawn()
    assert "EXTEND_TIMEOUT_USEC=" in reports_until("READY=1")
    assert daemon.get("/v1/status")["seq"] == 0
    for _ in range(2):
        reports_until("WATCHDOG=1")
    daemon.process.terminate()
    reports_until("STOPPING=1")
    assert daemon.wait() == 0


def test_a_failure_to_start_becomes_the_status(supervised):
    daemon, reports_until = supervised
    daemon.settings["log.level"] = "loud"
    daemon.spawn()
    assert "READY=1" not in reports_until("STATUS=log.level must be")
    assert daemon.wait() == 78


def test_sigterm_while_loading_is_a_clean_stop(supervised):
    daemon, reports_until = supervised
    daemon.start().send(follow(i, i // 7) for i in range(1, 2000))
    daemon.kill()
    reports_until("READY=1")
    daemon.spawn()
    reports_until("STATUS=Loading")
    daemon.stop()
    del daemon.environment["NOTIFY_SOCKET"]
    assert daemon.start().get("/v1/status")["follows"] == 1999


def test_an_idle_event_loop_does_not_wake(daemon):
    def sleeps():
        status = Path(f"/proc/{daemon.process.pid}/status").read_text()
        return re.search(r"^voluntary_ctxt_switches:\s*(\d+)", status, re.MULTILINE)[1]

    def is_still_for_a_while():
        before = sleeps()
        time.sleep(1.1)
        return sleeps() == before

    wait_until(is_still_for_a_while, "the loop to rest", seconds=10)


def test_the_environment_lies_between_the_file_and_the_flags(daemons, tmp_path):
    (tmp_path / "conf").write_text("[rank]\ndamping = 0.5\n")
    environment = {"CAIRN__RANK__DAMPING": "0.6", "CAIRN_PORT": "tcp://elsewhere"}
    for settings, damping in (({}, 0.6), ({"rank.damping": 0.7}, 0.7)):
        daemon = daemons(
            settings, arguments=["--config", tmp_path / "conf"], environment=environment
        )
        daemon.send([{"type": "follow", "user": "ann", "target": "bo"}])
        daemon.sync("rank")
        assert daemon.get("/v1/status")["rank"]["damping"] == damping
    refusal = run("cairnd", "--check-config", status=78, env={"CAIRN__RANK__DAMPNIG": "1"})
    assert "the nearest known key is rank.damping" in refusal.stderr


def test_a_condition_keeps_its_own_quotes_and_marks(daemons, tmp_path):
    written = {
        "attribute.role:admin": "is_admin",
        "attribute.tagged": "tag = 'a #b'",
        "where": "\"state\" = 'x'",
    }
    lines = [f"{key} = {value}  # a comment" for key, value in written.items()]
    (tmp_path / "conf").write_text("\n".join(["[table.people]", 'event = "account"', *lines]))
    tables = daemons(arguments=["--config", tmp_path / "conf"]).get("/v1/tables")["items"]
    (people,) = (table for table in tables if table["table"] == "people")
    assert written.items() <= people["settings"].items()
