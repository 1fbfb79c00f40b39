"""cairn-spark analyse and recommend must give what the package does in one process."""

import json
import os
import signal
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cairn
import cairn.spark
import society
from cairn import _source
from cairn.spark import cli
from society import by_account


def run(spark, *words):
    arguments = cli.parse(list(map(str, words)))
    cli.COMMANDS[arguments.command].run(spark, arguments)


def rows(table):
    return sorted(table.to_pylist(), key=lambda row: (row["account"], row.get("position")))


@pytest.fixture
def image(tmp_path):
    society.build(tmp_path / "graph")
    return cairn.open(tmp_path / "graph", threads=1)


def test_analyse_and_then_again_from_its_output(spark, image, tmp_path, capsys):
    run(spark, "analyse", image.location, "--out", tmp_path / "monday", "--threads", 1)
    monday = pq.read_table(tmp_path / "monday/accounts")
    assert rows(monday) == rows(image.accounts())
    assert cairn.open(image.location).info.results == list(cairn.RESULTS)
    next_id = json.loads(capsys.readouterr().out)["next_community_id"]

    society.build(tmp_path / "next", society.next_day(society.follows()))
    words = ["analyse", f"file://{tmp_path}/next", "--only", "louvain,pagerank"]
    run(spark, *words, "--previous", tmp_path / "monday", "--out", tmp_path / "tuesday")
    assert cairn.open(tmp_path / "next").info.results == ["pagerank", "louvain"]
    before = by_account(monday, "louvain")
    after = by_account(pq.read_table(tmp_path / "tuesday/accounts"), "louvain")
    assert after == {name: before.get(name, next_id) for name in after}

    frame = spark.read.parquet(str(tmp_path / "tuesday/accounts"))
    again = cairn.spark.analyse(tmp_path / "next", previous=frame, only="louvain")
    assert dict(again.collect()) == after


def test_recommend_from_a_uri_without_analysis(spark, image, tmp_path, capsys):
    names = ["u3", "u9", "nobody", "u3"]
    pq.write_table(pa.table({"user": names}), tmp_path / "some.parquet")
    words = ["recommend", f"file://{image.location}", "-k", 4, "--explain", "--topic", "t2"]
    words += ["--require", "lang:da,lang:sv", "--exclude", "bot", "--without", "u81"]
    run(spark, *words, "--accounts", tmp_path / "some.parquet", "--out", tmp_path / "out")
    expected = image.recommend(
        names[:2], k=4, explain=True, topics="t2", require="lang:da", exclude="bot", without="u81"
    )
    assert len(expected) == 8
    assert rows(pq.read_table(tmp_path / "out")) == rows(expected)
    totals = json.loads(capsys.readouterr().out)
    assert (totals["accounts"], totals["unknown_accounts"], totals["suggestions"]) == (2, 1, 8)
    assert cairn.open(image.location).info.results == []


def test_lists_for_kafka_include_the_empty_ones(spark, image):
    others = [f"u{number}" for number in range(400) if number not in (80, 81)]
    options = {"k": 2, "without": others}
    expected = {name: [] for name in image.accounts(columns=())["account"].to_pylist()}
    for row in image.recommend(**options).to_pylist():
        expected[row["account"]].append((row["suggested"], row["score"]))
    assert {min(len(items), 1) for items in expected.values()} == {0, 1}
    lists = cairn.spark.recommend(image, as_lists=True, **options).collect()
    assert {row.account: [(i.account, i.score) for i in row["items"]] for row in lists} == expected


def test_mistakes_are_named_and_destroy_nothing(spark, image, tmp_path):
    with pytest.raises(cairn.InvalidInputError, match="will not replace .* it holds 'MANIFEST'"):
        run(spark, "recommend", image.location, "--out", image.location)
    (tmp_path / "follows").mkdir()
    pq.write_table(pa.table({"user": [1], "target": [2]}), tmp_path / "follows/part-0.parquet")
    with pytest.raises(cairn.InvalidInputError, match="it holds 'part-0.parquet'"):
        run(spark, "recommend", image.location, "--out", tmp_path / "follows")
    with pytest.raises(cairn.NotFoundError, match="it does not exist"):
        cairn.spark.analyse(tmp_path / "never")
    with pytest.raises(cairn.InvalidInputError, match="active_within must be"):
        cairn.spark.recommend(image, active_within="lately")
    with pytest.raises(cairn.InvalidInputError, match="has no column 'account'"):
        cairn.spark.recommend(image, spark.range(1))

    # It has been checked on this host, and must be again once it changes.
    largest = max(Path(image.location).iterdir(), key=lambda file: file.stat().st_size)
    with largest.open("r+b") as file:
        file.seek(100)
        file.write(b"damage")
    with pytest.raises(cairn.CorruptImageError, match="checksum"):
        cairn.spark.recommend(image)


def test_analyse_leaves_a_list_of_accounts_alone(tmp_path):
    (tmp_path / "accounts").mkdir()
    pq.write_table(pa.table({"account": ["u1"]}), tmp_path / "accounts/part-0.parquet")
    words = ["analyse", f"file://{tmp_path}/never", "--out", f"file://{tmp_path}"]
    with pytest.raises(cairn.InvalidInputError, match="it holds 'part-0.parquet'"):
        run(None, *words)  # With URIs, it is refused before Spark is needed.
    (tmp_path / "_report.json").write_text("{}")
    with pytest.raises(cairn.NotFoundError, match="never: it does not exist"):
        run(None, *words)


def test_analyse_tries_the_place_for_its_results_first(image, tmp_path):
    graph = f"file://{image.location}"
    with pytest.raises(cairn.InvalidInputError, match="it holds a graph"):
        run(None, "analyse", graph, "--results", graph)
    (tmp_path / "file").touch()
    with pytest.raises(cairn.StorageError, match="cannot save results in"):
        run(None, "analyse", graph, "--results", f"file://{tmp_path}/file/results")
    _source.prepare_to_save(f"{tmp_path}/new/results")
    assert os.listdir(tmp_path / "new/results") == []


def test_tables_must_be_sparks_own():
    pytest.importorskip("pyspark")
    table = pa.table({"account": ["u1"]})
    with pytest.raises(cairn.InvalidInputError, match="accounts must be a Spark .* not list"):
        cairn.spark.recommend("graph", ["u1"])
    with pytest.raises(cairn.InvalidInputError, match="previous, .* not pyarrow.lib.Table"):
        cairn.spark.analyse("graph", previous=table)
    with pytest.raises(cairn.InvalidInputError, match="follows must be a Spark DataFrame"):
        cairn.spark.build(table, "graph")


def test_a_killed_executor_changes_no_suggestion(spark, image, tmp_path):
    if not spark.sparkContext.master.startswith("local-cluster"):
        pytest.skip("needs executors in processes of their own")
    application = spark.sparkContext.applicationId.encode()
    seen = tmp_path / "executors"
    seen.mkdir()

    def kill_once(batches):
        """When its task has sent rows to be written, and another has run to its end."""
        from pyspark import TaskContext

        process = Path("/proc/self")
        while application not in (process / "cmdline").read_bytes().split(b"\0"):
            process = Path("/proc", (process / "stat").read_text().rpartition(")")[2].split()[1])
        (seen / process.name).touch()
        yield from batches
        task = TaskContext.get()
        if task.partitionId() == 3 and task.attemptNumber() == 0:
            (tmp_path / "killed").touch()
            os.kill(int(process.name), signal.SIGKILL)

    table = cairn.spark.recommend(image, k=20, tasks=6)
    table.mapInArrow(kill_once, table.schema).write.parquet(str(tmp_path / "out"))
    assert (tmp_path / "killed").exists()
    assert len(list(seen.iterdir())) >= 2
    assert rows(pq.read_table(tmp_path / "out")) == rows(image.recommend(k=20))
