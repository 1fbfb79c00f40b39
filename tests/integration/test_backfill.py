"""The recipe in docs/input.md: start capturing, load the table with its keys, then consume.

The table changes at every stage. Deletes name only their row, as under PostgreSQL's default replica
identity. Debezium itself is not run: its envelopes are made from the database's own log.
"""

import os
import random
import re
import shutil
import subprocess
import tempfile
from pathlib import Path

import pytest

COLUMNS = ("id", "follower_id", "followee_id")


class ModelTable:
    def __init__(self):
        self.rows = {}
        self.log = []

    def start_capturing(self):
        self.log = []

    def apply(self, changes):
        for op, key, *pair in changes:
            self.rows[key] = pair
            if op == "d":
                del self.rows[key]
        self.log += changes

    def copy(self):
        lines = [COLUMNS, *((key, *pair) for key, pair in self.rows.items())]
        return "".join(",".join(map(str, line)) + "\n" for line in lines)

    def captured(self):
        return self.log


class PostgresTable:
    """In a server of its own, which listens only on a socket in `folder`."""

    STATEMENTS = {
        "c": "INSERT INTO follows VALUES ({0}, {1}, {2});",
        "u": "UPDATE follows SET follower_id = {1}, followee_id = {2} WHERE id = {0};",
        "d": "DELETE FROM follows WHERE id = {0};",
    }

    def __init__(self, programs, folder):
        self.programs, self.folder = programs, folder
        self.user = "nobody" if os.geteuid() == 0 else None  # It refuses to run as root.
        if self.user:
            shutil.chown(folder, self.user)
        self.run("initdb", "--no-sync", "--auth=trust", "--username=app", "-D", "data")
        settings = f"-k {folder} -c listen_addresses= -c wal_level=logical -c fsync=off"
        self.run("pg_ctl", "start", "-D", "data", "-l", "log", "-o", settings)

    def run(self, program, *words, text=None):
        options = {"user": self.user, "cwd": self.folder, "input": text, "text": True, "env": {}}
        command = [self.programs / program, *words]
        return subprocess.run(command, check=True, stdout=subprocess.PIPE, **options).stdout

    def sql(self, text):
        words = ["-XqAt", "-v", "ON_ERROR_STOP=1", "-h", self.folder, "-U", "app", "postgres"]
        return self.run("psql", *words, text=text)

    def start_capturing(self):
        self.sql("SELECT pg_create_logical_replication_slot('cairn', 'test_decoding')")

    def apply(self, changes):
        self.sql("\n".join(self.STATEMENTS[op].format(*values) for op, *values in changes))

    def copy(self):
        return self.sql("COPY follows TO STDOUT WITH (FORMAT csv, HEADER)")

    def captured(self):
        log = self.sql("SELECT data FROM pg_logical_slot_get_changes('cairn', NULL, NULL)")
        ops = {"INSERT": "c", "UPDATE": "u", "DELETE": "d"}
        changes = re.findall(r"^table public\.follows: (\w+): (.*)", log, re.MULTILINE)
        return [(ops[op], *map(int, re.findall(r"\[bigint\]:(\d+)", row))) for op, row in changes]


@pytest.fixture(params=["model", "postgres"])
def table(request):
    if request.param == "model":
        yield ModelTable()
        return
    servers = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
    if not servers:
        pytest.skip("PostgreSQL is not installed")
    with tempfile.TemporaryDirectory() as folder:
        postgres = PostgresTable(servers[-1].parent, folder)
        try:
            postgres.sql(
                "CREATE TABLE follows (id bigint PRIMARY KEY, follower_id bigint,"
                " followee_id bigint, created_at timestamptz DEFAULT now())"
            )
            yield postgres
        finally:
            postgres.run("pg_ctl", "stop", "-D", "data", "-m", "immediate")


def envelope(op, *values):
    row = dict(zip(COLUMNS, values, strict=False))
    before, after = (row, None) if op == "d" else (None, row)
    return {"op": op, "before": before, "after": after, "source": {"table": "follows"}}


def churn(rng, live, count):
    """Among so few accounts, a follow often ends and comes back under a new key."""
    changes = []
    for _ in range(count):
        op = rng.choice("cccudd") if live else "c"
        key = rng.getrandbits(60) if op == "c" else rng.choice(sorted(live))
        if op == "d":
            del live[key]
            changes.append((op, key))
        else:
            live[key] = tuple(rng.sample(range(1, 16), 2))
            changes.append((op, key, *live[key]))
    return changes


def test_a_follow_that_changes_meanwhile_is_neither_lost_nor_revived(table, daemon):
    rng, live = random.Random(1), {}
    table.apply(churn(rng, live, 400))
    table.start_capturing()
    table.apply(churn(rng, live, 100))
    copy, copied = table.copy(), set(live.values())
    table.apply(churn(rng, live, 100))
    final = set(live.values())
    assert copied - final and final - copied

    def follows():
        return {(int(row["user"]), int(row["target"])) for row in daemon.export("follows")}

    daemon.cli("load", "--table", "follows", "-", input=copy)
    assert follows() == copied
    daemon.send(envelope(*change) for change in table.captured())
    assert follows() == final

    daemon.send(envelope("d", key) for key in live)
    assert follows() == set()
