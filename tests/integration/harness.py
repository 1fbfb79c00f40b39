"""Runs the built programs, and talks to the daemon as a client would."""

from __future__ import annotations

import contextlib
import http.client
import json
import os
import re
import shutil
import signal
import socket
import subprocess
import tempfile
import time
from dataclasses import dataclass
from pathlib import Path
from urllib.parse import quote, urlencode

import pytest

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("CAIRN_BIN", ROOT / "build/bin")).resolve()
PATIENCE_SECONDS = 120
SANITIZER_REPORT = re.compile(r"(ERROR|WARNING): \w+Sanitizer|runtime error:")


def shared_data(name):
    """The path of a data set that lies beside the checkout. Skips the test without it."""
    path = ROOT.parent / "shared/data" / name
    if not path.exists():
        pytest.skip(f"{path} is not there")
    return path


def wait_until(condition, what="the condition", seconds=PATIENCE_SECONDS):
    """Returns the first true value of condition()."""
    deadline = time.monotonic() + seconds
    pause = 0.005
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def run(program, *words, status=0, **options):
    """Runs cairn or cairnd to its end, and checks its exit status unless that is None."""
    options = {"text": True, "timeout": PATIENCE_SECONDS, "capture_output": True} | options
    done = subprocess.run([BIN / program, *map(str, words)], check=False, **options)
    assert not SANITIZER_REPORT.search(str(done.stderr)), done.stderr
    assert status in (None, done.returncode), f"exit status {done.returncode}: {done.stderr}"
    return done


def output_of(*command, **options):
    """What any other program prints. It must succeed."""
    options = {"text": True, "timeout": 600, "stderr": subprocess.PIPE} | options
    done = subprocess.run(command, stdout=subprocess.PIPE, check=False, **options)
    assert done.returncode == 0, (done.stdout + (done.stderr or ""))[-5000:]
    return done.stdout


def follow(user, target, **more):
    return {"type": "follow", "user": user, "target": target} | more


def post(user, *topics, **more):
    return {"type": "post", "user": user, "topics": topics} | more


def names(reply):
    return [item["account"] for item in reply["items"]]


def follows(daemon):
    """Every follow as a pair of ids, sorted."""
    return sorted((row["user"], row["target"]) for row in daemon.export("follows"))


@dataclass
class Reply:
    status: int
    headers: http.client.HTTPMessage
    body: bytes

    def json(self):
        return json.loads(self.body)

    @property
    def error(self):
        """The code and message of a failure."""
        return self.json()["error"]


class Daemon:
    """A cairnd with a store and a unix socket in a directory of its own.

    `settings`, `arguments`, `data` and `environment` apply from the next start().
    """

    def __init__(self, settings=None, *, arguments=(), environment=None):
        # pytest's own directories can be too long for the path of a socket.
        self.dir = Path(tempfile.mkdtemp(prefix="cairn-"))
        self.data = self.dir / "data"
        self.address = f"unix:{self.dir}/api"
        self.settings = dict(settings or {})
        self.arguments = list(arguments)
        self.environment = dict(environment or {})
        self.headers = {}
        self.process = None

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.close()

    def command(self):
        words = [BIN / "cairnd", "--data", self.data, "--listen", self.address, *self.arguments]
        for key, value in self.settings.items():
            words += ["--set", f"{key}={value}"]
        return [str(word) for word in words]

    def spawn(self, **options):
        """Starts the process without waiting for it. The options are Popen's."""
        assert self.process is None, "the daemon is already running"
        with (self.dir / "log").open("ab") as log:
            environment = os.environ | self.environment
            self.process = subprocess.Popen(self.command(), stderr=log, env=environment, **options)

    def start(self, **options):
        self.spawn(**options)
        wait_until(self._is_ready, "the daemon to be ready")
        return self

    def _is_ready(self):
        assert self.process.poll() is None, f"the daemon exited:\n{self.log()}"
        with contextlib.suppress(OSError):
            return self.request("GET", "/readyz").status == 200

    def wait(self):
        """Returns the exit status of a daemon that is ending."""
        process, self.process = self.process, None
        try:
            return process.wait(PATIENCE_SECONDS)
        finally:
            process.kill()

    def stop(self):
        self.process.terminate()
        status = self.wait()
        assert status == 0, f"exit status {status}:\n{self.log()}"

    def kill(self):
        self.process.kill()
        status = self.wait()
        assert status == -signal.SIGKILL, f"it had already exited with {status}:\n{self.log()}"

    def restart(self):
        self.stop()
        self.start()

    def crash(self):
        self.kill()
        self.start()

    def reload(self):
        """Sends SIGHUP, and returns whether the new settings were taken."""
        seen = len(self.log())
        self.process.send_signal(signal.SIGHUP)
        outcome = re.compile("reloaded the settings|keeping the old settings")
        return "reloaded" in wait_until(lambda: outcome.search(self.log(), seen), "a reload")[0]

    def close(self):
        """Fails if the daemon does not stop cleanly, or a sanitizer has ever spoken."""
        try:
            if self.process:
                self.stop()
            assert not SANITIZER_REPORT.search(self.log()), self.log()
        finally:
            shutil.rmtree(self.dir, ignore_errors=True)

    def log(self):
        path = self.dir / "log"
        return path.read_text(errors="replace") if path.exists() else ""

    def connect(self):
        """A bare socket to the daemon."""
        client = socket.socket(socket.AF_UNIX)
        try:
            client.connect(self.address.removeprefix("unix:"))
        except OSError:
            client.close()
            raise
        client.settimeout(PATIENCE_SECONDS)
        return client

    def request(self, method, path, body=None, headers=None):
        with contextlib.closing(http.client.HTTPConnection("localhost")) as connection:
            connection.sock = self.connect()
            # The daemon may refuse a request before all of it is sent.
            with contextlib.suppress(BrokenPipeError):
                connection.request(method, path, body, self.headers | (headers or {}))
            reply = connection.getresponse()
            return Reply(reply.status, reply.headers, reply.read())

    def call(self, method, path, /, body=None, **query):
        """A request that must succeed. A list in the query repeats its parameter."""
        reply = self.request(method, f"{path}?{urlencode(query, True)}" if query else path, body)
        assert reply.status == 200, f"{method} {path}: {reply.status} {reply.body[:300]}"
        return reply

    def get(self, path, /, **query):
        return self.call("GET", path, **query).json()

    def account(self, name, tail="", **query):
        return self.get(f"/v1/accounts/{quote(str(name), safe='')}{tail}", **query)

    def export(self, what):
        lines = self.call("GET", f"/v1/export/{what}").body.splitlines()
        return [json.loads(line) for line in lines]

    def send(self, events):
        """Posts events, none of which may be rejected."""
        body = "\n".join(map(json.dumps, events)).encode()
        counts = self.call("POST", "/v1/events", body).json()
        assert counts["rejected"] == 0, counts
        return counts

    def sync(self, wait=None):
        return self.call("POST", "/v1/sync", **({"wait": wait} if wait else {})).json()

    def metrics(self):
        """Each sample's value, by its name and labels as written."""
        lines = self.call("GET", "/metrics").body.decode().splitlines()
        samples = (line.rpartition(" ") for line in lines if not line.startswith("#"))
        return {name: float(value) for name, _, value in samples}

    def cli(self, *words, **options):
        """Runs the client against this daemon; see run()."""
        return run("cairn", "--server", self.address, *words, **options)
