"""A PostgreSQL server of a test's own, with logical replication."""

import contextlib
import json
import os
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest


class Postgres:
    def __init__(self, programs, folder, port):
        self.programs, self.folder, self.port = programs, folder, port
        self.user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
        self.environment = {
            "PGHOST": folder,
            "PGPORT": str(port or 5432),
            "PGUSER": "app",
            "PGDATABASE": "postgres",
            "PGCLIENTENCODING": "UTF8",
        }

    def run(self, program, *words, text=None):
        options = {"user": self.user, "cwd": self.folder, "input": text, "env": self.environment}
        command = [self.programs / program, *words]
        done = subprocess.run(
            command, check=True, stdout=subprocess.PIPE, encoding="utf-8", **options
        )
        return done.stdout

    def sql(self, text):
        return self.run("psql", "-XqAt", "-v", "ON_ERROR_STOP=1", text=text)

    def rows(self, query):
        """The result as tuples of JSON's types."""
        lines = self.sql(f"SELECT row_to_json(r) FROM ({query}) r").splitlines()
        return [tuple(json.loads(line).values()) for line in lines]


@contextlib.contextmanager
def running_postgres(port=None):
    """It listens on a socket in its own folder, and with a port on loopback too."""
    servers = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not servers:
        pytest.skip("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory() as folder:
        server = Postgres(servers[-1].parent, folder, port)
        if server.user:
            shutil.chown(folder, server.user)
        server.run("initdb", "--no-sync", "--auth=trust", "-U", "app", "-E", "UTF8", "-D", "data")
        address = "127.0.0.1" if port else ""
        settings = f"-k {folder} -c listen_addresses={address} -c wal_level=logical -c fsync=off"
        server.run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", settings)
        try:
            yield server
        finally:
            server.run("pg_ctl", "stop", "-D", "data", "-m", "immediate")
