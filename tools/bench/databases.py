"""Redis and PostgreSQL, each on a unix socket in a scratch directory, and durable as cairn is."""

import contextlib
import os
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import psycopg

from product import output
from report import timed
from workload import Workload

POSTGRES_SETTINGS = (
    "-c listen_addresses= -c shared_buffers=2GB -c work_mem=64MB -c maintenance_work_mem=1GB "
    "-c max_wal_size=8GB -c random_page_cost=1.1 -c jit=off"
)
COUNT_FOLLOWS = """
    local count = 0
    for _, key in ipairs(redis.call('KEYS', 'i:*')) do count = count + redis.call('SCARD', key) end
    return count"""
FOLLOWS_TABLE = """
    DROP TABLE IF EXISTS follows;
    CREATE TABLE follows (follower bigint, followee bigint, PRIMARY KEY (follower, followee));
    CREATE INDEX ON follows (followee)"""
FRIENDS_OF_FRIENDS = """
    SELECT second.followee, count(*) FROM follows first
    JOIN follows second ON second.follower = first.followee
    WHERE first.follower = %(user)s AND second.followee <> %(user)s
      AND second.followee NOT IN (SELECT followee FROM follows WHERE follower = %(user)s)
    GROUP BY 1 ORDER BY 2 DESC, 1 LIMIT 10"""


@contextlib.contextmanager
def postgres() -> Iterator[Any]:
    programs = max(Path("/usr/lib/postgresql").glob("*/bin"))
    user = "postgres" if os.geteuid() == 0 else None  # It refuses to run as root.
    with tempfile.TemporaryDirectory(prefix="cairn-bench-") as directory:
        if user:
            shutil.chown(directory, user)

        def run(program: str, *words: str) -> None:
            command = [str(programs / program), "-D", f"{directory}/data", *words]
            subprocess.run(command, check=True, user=user, cwd="/", stdout=subprocess.DEVNULL)

        run("initdb", "--auth=trust", "--username=postgres", "--no-sync")
        run(
            "pg_ctl", "start", "-l", f"{directory}/log", "-o", f"-k {directory} {POSTGRES_SETTINGS}"
        )
        try:
            with psycopg.connect(host=directory, user="postgres", autocommit=True) as connection:
                yield connection
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


def postgres_load(connection: Any, workload: Workload) -> float:
    """Returns the time of the COPY alone."""

    def copy() -> None:
        with connection.cursor().copy("COPY follows FROM STDIN") as stream:
            stream.write(table)

    table = workload.table.read_bytes()
    connection.execute(FOLLOWS_TABLE)
    seconds = timed(copy)
    connection.execute("VACUUM ANALYZE follows")
    return seconds


def sadd(key: str, member: str) -> str:
    return f"*3\r\n$4\r\nSADD\r\n${len(key)}\r\n{key}\r\n${len(member)}\r\n{member}\r\n"


def redis_load(workload: Workload) -> tuple[float, int]:
    """Through redis-cli --pipe, from commands made beforehand. Returns time and follows."""
    with tempfile.TemporaryDirectory(prefix="cairn-bench-") as directory:
        commands, address = Path(directory, "commands"), f"{directory}/socket"
        with commands.open("w") as sink:
            sink.writelines(sadd(f"o:{u}", v) + sadd(f"i:{v}", u) for u, v in workload.follows)
        flags = f"--port 0 --unixsocket {address} --appendonly yes --appendfsync always"
        start = ["redis-server", *flags.split(), "--save", "", "--dir", directory]
        with (
            subprocess.Popen(start, stdout=subprocess.DEVNULL) as server,
            commands.open() as source,
        ):
            try:
                time.sleep(1)
                pipe = ["redis-cli", "-s", address, "--pipe"]
                seconds = timed(
                    lambda: subprocess.run(pipe, stdin=source, check=True, capture_output=True)
                )
                return seconds, int(output("redis-cli", "-s", address, "EVAL", COUNT_FOLLOWS, 0))
            finally:
                server.kill()
