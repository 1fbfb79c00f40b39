"""The unit, the sample configuration and the alert rules, as they are installed."""

import configparser
import os
import re
import subprocess

import pytest

from harness import BIN, ROOT, output_of, run

SYSTEMD = ROOT / "systemd"


def install(prefix, destdir=""):
    script = ("cmake", f"-DCMAKE_INSTALL_PREFIX={prefix}", "-P", SYSTEMD / "install.cmake")
    output_of(*script, env=os.environ | {"DESTDIR": str(destdir)})


@pytest.fixture
def unit(tmp_path):
    install(tmp_path)
    (tmp_path / "bin").symlink_to(BIN)
    return tmp_path / "lib/systemd/system/cairnd.service"


def test_the_unit_is_valid_and_hardened(unit):
    verify = ("systemd-analyze", "verify", "--recursive-errors=no", "--man=no", unit)
    assert "cairnd" not in output_of(*verify, stderr=subprocess.STDOUT)
    output_of("systemd-analyze", "security", "--offline=true", "--threshold=20", unit)


def test_the_unit_checks_the_installed_settings_and_gives_up_on_bad_ones(unit, tmp_path):
    text = unit.read_text()
    command = re.search(r"^ExecReload=(.*--check-config)$", text, re.MULTILINE)[1].split()
    output_of(*command)
    (tmp_path / "etc/cairn/cairn.conf").write_text("mistake = 1\n")
    final = re.search(r"^RestartPreventExitStatus=(.*)", text, re.MULTILINE)[1].split()
    assert str(run("cairnd", *command[1:], status=None).returncode) in final


def test_installing_again_keeps_the_settings(tmp_path):
    install("/usr", tmp_path)
    (tmp_path / "etc/cairn/cairn.conf").write_text("# mine\n")
    install("/usr", tmp_path)
    assert (tmp_path / "etc/cairn/cairn.conf").read_text() == "# mine\n"
    unit = (tmp_path / "usr/lib/systemd/system/cairnd.service").read_text()
    assert "ExecStart=/usr/bin/cairnd --config /etc/cairn/cairn.conf\n" in unit


def test_the_user_is_declared(tmp_path):
    command = ("systemd-sysusers", "--dry-run", f"--root={tmp_path}", SYSTEMD / "sysusers.conf")
    assert "Creating user 'cairn'" in output_of(*command, stderr=subprocess.STDOUT)


def test_the_sample_shows_real_keys_with_their_defaults(tmp_path):
    listed = r"^  (\w+\.\w+) = ??(|\S.*?)(?:  \(reloads\))?$"
    defaults = dict(re.findall(listed, run("cairnd", "--help").stdout, re.MULTILINE))
    uncommented = re.sub(r"^#(?=\w)", "", (SYSTEMD / "cairn.conf").read_text(), flags=re.MULTILINE)
    sample = configparser.ConfigParser()
    sample.read_string(uncommented)
    shown = {f"{name}.{key}": value for name in sample for key, value in sample[name].items()}
    assert "kafka.brokers" in shown
    assert shown == {key: defaults.get(key) for key in shown}
    (tmp_path / "cairn.conf").write_text(uncommented)
    run("cairnd", "--check-config", "--config", tmp_path / "cairn.conf")


def test_the_alert_rules():
    output_of("promtool", "check", "rules", SYSTEMD / "alerts.yml")
    output_of("promtool", "test", "rules", ROOT / "tests/integration/alerts_test.yml")


def test_alerts_use_metrics_that_exist(daemons):
    with subprocess.Popen(
        [BIN / "cairn", "mock-broker"], stdout=subprocess.PIPE, text=True
    ) as mock:
        try:
            brokers = mock.stdout.readline().strip()
            daemon = daemons({"kafka.brokers": brokers, "kafka.dead_letter_topic": "dead"})
            text = daemon.call("GET", "/metrics").body.decode()
            daemon.stop()
        finally:
            mock.terminate()
    output_of("promtool", "check", "metrics", input=text)
    used = re.findall(r"\b(?:cairn|process)_\w+", (SYSTEMD / "alerts.yml").read_text())
    assert {name.removesuffix("_bucket") for name in used} <= set(re.findall(r"# TYPE (\w+)", text))
