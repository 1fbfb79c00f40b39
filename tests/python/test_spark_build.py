"""cairn-spark build must write, byte for byte, what cairn.build does."""

import datetime
import os
import random
import signal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cairn
import cairn.spark
from cairn.spark import _build, cli

NOW = datetime.datetime(2026, 3, 1, tzinfo=datetime.UTC)
ACCOUNTS = 15_000


@pytest.fixture(scope="module")
def tables():
    rng = random.Random(1)

    def ids(count):
        return [int(ACCOUNTS * rng.random() ** 2) for _ in range(count)]

    def times(count):
        return [NOW - datetime.timedelta(days=90 * rng.random()) for _ in range(count)]

    return {
        "follows": pa.table({"user": ids(50_000), "target": ids(50_000), "ts": times(50_000)}),
        "posts": pa.table(
            {"user": ids(3000), "topics": [[f"#T{id % 50}", "all"] for id in ids(3000)]}
        ),
        "attributes": pa.table({"user": list(map(str, ids(500))), "attribute": ["bot"] * 500}),
        "blocks": pa.table({"user": ids(500), "target": ids(500)}),
    }


@pytest.fixture(scope="module")
def files(tables, tmp_path_factory):
    directory = tmp_path_factory.mktemp("tables")
    for name, table in tables.items():
        (directory / name).mkdir()
        for half in range(2):
            rows = table.slice(half * len(table) // 2, len(table) // 2)
            pq.write_table(rows, directory / name / f"{half}.parquet")
    return directory


def contents(directory):
    return {path.name: path.read_bytes() for path in directory.iterdir()}


def test_the_command(spark, tables, files, tmp_path):
    words = ["build", "--out", tmp_path / "spark", "--tasks", 3, "--max-following", 20]
    words += ["--now", NOW.isoformat(), "--set", "topics.per_account=3"]
    for name in tables:
        words += [f"--{name}", files / name]
    _build.run(spark, cli.parse(list(map(str, words))))
    settings = {"topics.per_account": 3}
    cairn.build(
        **tables, out=tmp_path / "local", tasks=3, max_following=20, now=NOW, settings=settings
    )
    assert contents(tmp_path / "spark") == contents(tmp_path / "local")


def test_bad_tables_are_named_and_harm_no_image(spark, files, tmp_path):
    cairn.build({"user": ["a"], "target": ["b"]}, tmp_path)
    before = contents(tmp_path)
    follows = spark.read.parquet(str(files / "follows"))
    for table, message in [
        (follows.drop("target"), "follows has no column 'target'"),
        (follows.limit(0), "follows is empty"),
        (follows.selectExpr("user", "nullif(target, 0) AS target"), "'target' of follows has null"),
    ]:
        with pytest.raises(cairn.InvalidInputError, match=message):
            cairn.spark.build(table, tmp_path)
        assert contents(tmp_path) == before


def test_a_killed_executor_changes_nothing(spark, tables, files, tmp_path, monkeypatch):
    if not spark.sparkContext.master.startswith("local-cluster"):
        pytest.skip("needs executors in processes of their own")
    killed = tmp_path / "killed"
    application = spark.sparkContext.applicationId.encode()

    def kill_own_executor():
        """It takes with it the chunks that it kept, and the blocks that it sent."""
        process = Path("/proc/self")
        while application not in (process / "cmdline").read_bytes().split(b"\0"):
            parent = (process / "stat").read_text().rpartition(")")[2].split()[1]
            process = Path("/proc", parent)
        killed.touch()
        os.kill(int(process.name), signal.SIGKILL)

    shuffle = _build._SparkEngine.shuffle

    def shuffle_and_kill(engine, tasks, send, relay, receive):
        def receive_and_kill(number, blocks):
            result = receive(number, blocks)
            if relay and number == 1 and not killed.exists():
                kill_own_executor()
            return result

        return shuffle(engine, tasks, send, relay, receive_and_kill)

    monkeypatch.setattr(_build._SparkEngine, "shuffle", shuffle_and_kill)
    follows = spark.read.parquet(str(files / "follows"))
    cairn.spark.build(follows, tmp_path / "spark", tasks=4, now=NOW)
    assert killed.exists()
    cairn.build(tables["follows"], tmp_path / "local", tasks=4, now=NOW)
    assert contents(tmp_path / "spark") == contents(tmp_path / "local")
