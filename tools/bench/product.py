"""Runs cairn for the benchmarks."""

from __future__ import annotations

import contextlib
import json
import os
import re
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Iterable
from pathlib import Path
from typing import Any

ROOT = Path(__file__).resolve().parents[2]
BIN = Path(os.environ.get("CAIRN_BIN", ROOT / "build/bin"))


def output(*words: object) -> str:
    return subprocess.run(
        list(map(str, words)), check=True, stdout=subprocess.PIPE, text=True
    ).stdout


def kernel(name: str, *words: object) -> dict[str, float]:
    """Runs one of the C benchmarks, which print a name and a number on each line."""
    rows = (line.split() for line in output(BIN / f"bench_{name}", *words).splitlines())
    return {name: float(value) for name, value in rows}


class Connection:
    """Just enough HTTP for short replies. Python's own client would cost more than a query does."""

    def __init__(self, path: Path) -> None:
        self.socket = socket.socket(socket.AF_UNIX)
        try:
            self.socket.connect(str(path))
        except OSError:
            self.socket.close()
            raise

    def _receive(self) -> bytes:
        if not (data := self.socket.recv(1 << 16)):
            raise ConnectionError("the daemon closed the connection")
        return data

    def request(self, method: str, path: str, body: bytes = b"") -> bytes:
        start = (
            f"{method} {path} HTTP/1.1\r\nHost: localhost\r\nContent-Length: {len(body)}\r\n\r\n"
        )
        self.socket.sendall(start.encode() + body)
        head, _, reply = self._receive().partition(b"\r\n\r\n")
        length = int(head.partition(b"Content-Length: ")[2].partition(b"\r")[0])
        while len(reply) < length:
            reply += self._receive()
        if head[9:12] != b"200":
            raise ConnectionError(f"{method} {path}: {reply.decode()}")
        return reply


class Daemon:
    """A cairnd on a scratch store, with the default settings but for those given."""

    def __init__(self, *flags: str) -> None:
        self.dir = Path(tempfile.mkdtemp(prefix="cairn-bench-"))
        self.flags = flags
        self.address = f"unix:{self.dir}/api"

    def __enter__(self) -> Daemon:
        self.start()
        return self

    def __exit__(self, *_: object) -> None:
        self.process.kill()
        self.process.wait()
        shutil.rmtree(self.dir)

    def start(self) -> None:
        command = [str(BIN / "cairnd"), f"--data={self.dir}/data", f"--listen={self.address}"]
        with (self.dir / "log").open("ab") as log:
            self.process = subprocess.Popen([*command, *self.flags], stderr=log)
        while self.process.poll() is None:
            with contextlib.suppress(OSError):
                self.connect().request("GET", "/readyz")
                return
            time.sleep(0.005)
        raise RuntimeError((self.dir / "log").read_text())

    def stop(self) -> None:
        self.process.terminate()
        self.process.wait()

    def connect(self) -> Connection:
        return Connection(self.dir / "api")

    def get(self, path: str) -> Any:
        return json.loads(self.connect().request("GET", path))

    def send(self, events: Iterable[dict[str, object]]) -> None:
        self.connect().request("POST", "/v1/events", "\n".join(map(json.dumps, events)).encode())

    def sync(self, parts: str = "events,rank,recommend,communities") -> None:
        self.connect().request("POST", f"/v1/sync?wait={parts}")

    def client(self, *words: object) -> list[str]:
        return [str(word) for word in (BIN / "cairn", "--server", self.address, *words)]

    def cli(self, *words: object) -> str:
        return output(*self.client(*words))

    def memory(self, field: str = "VmRSS") -> int:
        status = Path(f"/proc/{self.process.pid}/status").read_text()
        return 1024 * int(re.findall(rf"{field}:\s+(\d+)", status)[0])

    def cpu_seconds(self) -> float:
        fields = Path(f"/proc/{self.process.pid}/stat").read_text().rpartition(")")[2].split()
        return (int(fields[11]) + int(fields[12])) / os.sysconf("SC_CLK_TCK")

    def settle(self) -> None:
        """Syncs, then waits until the results are stored and nothing runs."""
        self.sync()
        while True:
            before = self.cpu_seconds()
            time.sleep(2)
            if self.cpu_seconds() - before < 0.02:
                return
