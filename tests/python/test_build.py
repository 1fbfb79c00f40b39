"""cairn.build. tests/unit/build_test.c holds the graph itself against a live one; these are about
the forms that tables take, their faults, and the directory that is written."""

import contextlib
import csv
import datetime
import decimal
import os
import random
import subprocess
import sys

import pyarrow as pa
import pytest

import cairn
from cairn import _build_output, _build_stages, _build_tables
from harness import Daemon, run

NOW = datetime.datetime(2026, 3, 1, tzinfo=datetime.UTC)
PAIR = {"user": ["a"], "target": ["b"]}


def edges(image):
    table = image.follows()
    return sorted(zip(table["user"].to_pylist(), table["target"].to_pylist(), strict=True))


@pytest.fixture
def digest(tmp_path):
    """Builds an image, and gives its manifest, which has the checksum of every file."""

    def build(follows=PAIR, **more):
        cairn.build(follows, tmp_path / "image", **{"now": NOW, "tasks": 1, **more})
        return (tmp_path / "image/MANIFEST").read_text()

    return build


def test_the_graph_is_the_same_for_any_tasks_and_chunks(tmp_path, monkeypatch):
    rng = random.Random(1)
    rows = [(rng.randrange(20_000), int(20_000 * rng.random() ** 3)) for _ in range(40_000)]
    rows += [*rows[:100], (20_001, 20_001)]
    follows = {"user": [row[0] for row in rows], "target": [row[1] for row in rows]}
    expected = sorted({(str(user), str(target)) for user, target in rows if user != target})
    whole = cairn.build(follows, tmp_path / "whole", tasks=1)
    monkeypatch.setattr(_build_tables, "CHUNK_ROWS", 7_000)
    spread = cairn.build(follows, tmp_path / "spread", tasks=4)
    assert edges(whole) == edges(spread) == expected
    assert whole.accounts()["account"] == spread.accounts()["account"]
    assert len(whole.accounts()) == len({id for row in rows for id in row})
    assert len(list((tmp_path / "spread").glob("forward-*"))) >= 3


def test_ids_of_any_type(digest):
    users, targets = [1, 2, 3, 1], [2, 3, 1, 100]
    expected = digest({"user": list(map(str, users)), "target": list(map(str, targets))})
    forms = [
        lambda ids: pa.array(ids, pa.int8()),
        lambda ids: pa.array(ids, pa.uint64()),
        lambda ids: pa.array(map(decimal.Decimal, ids), pa.decimal128(20, 0)),
        lambda ids: pa.array(map(str, ids), pa.large_string()),
        lambda ids: pa.array(map(str, ids), pa.string_view()),
        lambda ids: pa.array(ids).dictionary_encode(),
        lambda ids: pa.array(map(str, [7, *ids]), pa.string())[1:],
        lambda ids: pa.chunked_array([pa.array([str(id)]).dictionary_encode() for id in ids]),
    ]
    for form in forms:
        assert digest({"note": users, "target": form(targets), "user": form(users)}) == expected
    assert digest({"user": targets, "target": users}) != expected


@pytest.mark.parametrize("library", ["pandas", "polars"])
def test_data_frames(digest, library):
    frames = pytest.importorskip(library)
    posts = {
        "user": ["a", "b"],
        "topics": [["x", "y"], []],
        "ts": [NOW.replace(day=1, month=2)] * 2,
    }
    assert digest(frames.DataFrame(PAIR), posts=frames.DataFrame(posts)) == digest(posts=posts)


def test_other_columns_may_hold_anything(digest):
    follows = {**PAIR, "note": [object()]}
    assert digest(follows) == digest(pytest.importorskip("pandas").DataFrame(follows)) == digest()


def test_times_of_any_type(digest):
    seconds = 1_700_006_400  # Midnight.
    moment = datetime.datetime.fromtimestamp(seconds, datetime.UTC)
    expected = digest({**PAIR, "ts": [seconds]})
    for ts in [
        [seconds * 1000],
        [seconds * 10**9],
        [float(seconds)],
        [str(seconds)],
        ["2023-11-15T01:00:00+01:00"],
        [moment],
        [moment.replace(tzinfo=None)],
        [moment.date()],
        pa.array([seconds * 10**9 + 5], pa.timestamp("ns", "Asia/Tokyo")),
        pa.array([seconds], pa.timestamp("s")),
    ]:
        assert digest({**PAIR, "ts": ts}) == expected, ts
    assert digest({**PAIR, "ts": [seconds + 1]}) != expected


def test_missing_and_future_times(digest):
    assert digest({**PAIR, "ts": [None]}) == digest({**PAIR, "ts": [0]}) == digest()
    assert digest({**PAIR, "ts": ["2999-01-01"]}) == digest({**PAIR, "ts": [NOW]}) != digest()
    post = {"user": ["a"], "topic": ["x"]}
    assert digest(posts=post) == digest(posts={**post, "ts": [NOW]})
    assert digest(posts=post) != digest(posts={**post, "ts": [0]})


def test_topics_and_attributes_in_any_form(digest):
    plain = digest(posts={"user": ["a", "b"], "topic": ["jazz", None]})
    assert digest(posts={"user": ["a", "b"], "topic": [" #JAZZ", "#"]}) == plain
    assert digest(posts={"user": ["a", "b"], "topics": [["Jazz", None, "jazz"], None]}) == plain
    assert digest(posts={"user": ["a", "b"], "topic": ["jazz", None], "count": [2, 1]}) != plain
    assert digest({**PAIR, "topic": ["X"]}) == digest({**PAIR, "topics": [["x"]]}) != digest()
    listed = digest(attributes={"user": ["a", "a"], "attributes": [["bot", "new"], None]})
    assert digest(attributes={"user": ["a", "a"], "attribute": ["new", "bot"]}) == listed
    assert digest(attributes={"user": ["a", "a"], "attribute": ["new", "Bot"]}) != listed


def test_settings_shape_profiles(digest):
    posts = {"user": ["a", "a"], "topic": ["x", "y"], "ts": [1_600_000_000, 1_700_000_000]}
    changes = [{}, {"topics.per_account": 1}, {"topics.half_life_days": 0}]
    assert len({digest(posts=posts, settings=settings) for settings in changes}) == 3


def test_max_following(tmp_path):
    follows = {"user": ["a"] * 3 + ["b"], "target": ["x", "y", "z", "x"], "ts": [3, 1, 2, 1]}
    image = cairn.build(follows, tmp_path, max_following=2)
    assert edges(image) == [("a", "x"), ("a", "z"), ("b", "x")]


def test_without_times_a_limit_favours_no_target(tmp_path):
    pairs = [(f"u{user}", f"t{target}") for user in range(400) for target in range(10)]
    follows = {"user": [pair[0] for pair in pairs], "target": [pair[1] for pair in pairs]}
    kept = [target for _, target in edges(cairn.build(follows, tmp_path, max_following=1))]
    assert len(kept) == 400
    assert all(20 < kept.count(f"t{target}") < 65 for target in range(10))


NO_IDS = pa.array([], pa.string())
FAULTS = [
    ({"follows": {"user": ["a"], "dst": ["b"]}}, "follows has no column 'target'.*'user', 'dst'"),
    ({"follows": {"user": NO_IDS, "target": NO_IDS}}, "follows is empty"),
    ({"follows": {"user": ["a", None], "target": ["b", "c"]}}, "'user' of follows has null ids"),
    ({"follows": {"user": ["a"], "target": [""]}}, 'user "a": target is empty'),
    ({"follows": {"user": ["a" * 257], "target": ["b"]}}, "257 bytes long; the limit is 256"),
    ({"follows": {"user": ["a\x1b"], "target": ["b"]}}, "control character"),
    ({"follows": {"user": [1.0], "target": [2.0]}}, "strings or integers, not double"),
    ({"follows": {**PAIR, "ts": ["yesterday"]}}, 'ts "yesterday" is neither'),
    ({"follows": {**PAIR, "ts": [True]}}, "'ts' of follows must hold timestamps"),
    ({"follows": {**PAIR, "topics": [[f"{i:0200}" for i in range(400)]]}}, "over 65535 bytes"),
    ({"follows": {"user": [2**70], "target": [1]}}, "cannot be read as a table"),
    ({"follows": None}, "follows cannot be read as a table"),
    ({"blocks": {"user": ["a"], "target": [None]}}, "'target' of blocks has null ids"),
    ({"posts": {"user": ["a"]}}, "posts has no column 'topic'"),
    ({"posts": {"user": ["a"], "topic": ["x"], "topics": [["y"]]}}, "both 'topic' and 'topics'"),
    ({"posts": {"user": ["a"], "topic": [0.5]}}, "'topic' of posts must hold strings"),
    ({"posts": {"user": ["a"], "topic": ["x"], "count": [0]}}, "count must be from 1"),
    ({"posts": {"user": ["a"], "topic": ["x"], "count": [1.5]}}, "must hold whole numbers"),
    ({"posts": {"user": ["a"], "topics": [["x"] * 4097]}}, "more than 4096 topics"),
    ({"attributes": {"user": ["a"], "attribute": ["x,y"]}}, "holds a comma"),
    ({"attributes": {"user": ["a"] * 257, "attribute": range(257)}}, '"a" has 257; the limit'),
    ({"out": ""}, "out must name a directory"),
    ({"max_following": 0}, "max_following must be a whole number from 1"),
    ({"tasks": 1.5}, "tasks must be a whole number"),
    ({"now": "today"}, "now must be a datetime"),
    ({"settings": {"topics.per_account": 0}}, "topics.per_account"),
    ({"settings": {"store.path": "x"}}, "store.path"),
]


@pytest.mark.parametrize(("arguments", "message"), FAULTS, ids=[fault[1] for fault in FAULTS])
def test_a_fault_is_named_and_leaves_nothing(tmp_path, arguments, message):
    with pytest.raises(cairn.InvalidInputError, match=message):
        cairn.build(**{"follows": PAIR, "out": tmp_path, **arguments})
    assert os.listdir(tmp_path) == []


def test_another_empty_table_only_warns(digest):
    with pytest.warns(UserWarning, match="blocks is empty"):
        assert digest(blocks={"user": NO_IDS, "target": NO_IDS}) == digest()


def test_a_build_replaces_only_the_image(tmp_path):
    old = cairn.build(PAIR, tmp_path / "a")
    (tmp_path / "a/notes.txt").write_text("mine")
    follows = {"user": ["c"], "target": ["d"]}
    assert edges(cairn.build(follows, tmp_path / "a")) == [("c", "d")]
    assert edges(old) == [("a", "b")]
    cairn.build(follows, tmp_path / "b")
    assert {*os.listdir(tmp_path / "a")} == {*os.listdir(tmp_path / "b"), "notes.txt"}


def test_saved_results_are_not_built_over(tmp_path):
    image = cairn.build(PAIR, tmp_path)
    image.analyse("pagerank")
    image.save()
    with pytest.raises(cairn.InvalidInputError, match="it holds an image's results"):
        cairn.build(PAIR, tmp_path / "results")
    assert cairn.open(tmp_path).info.results == ["pagerank"]


def test_a_foreign_manifest_is_left_alone(tmp_path):
    (tmp_path / "MANIFEST").write_text("cargo")
    with pytest.raises(cairn.InvalidInputError, match="cannot replace"):
        cairn.build(PAIR, tmp_path)
    assert os.listdir(tmp_path) == ["MANIFEST"]
    assert (tmp_path / "MANIFEST").read_text() == "cargo"


def test_a_build_that_dies_harms_no_image_and_makes_none(tmp_path):
    dying = """
import os, sys, cairn
cairn._build_output.Output.commit = lambda *_: os._exit(9)
cairn.build({"user": ["c"], "target": ["d"]}, sys.argv[1])
"""
    cairn.build(PAIR, tmp_path / "old")
    whole = sorted(os.listdir(tmp_path / "old"))
    for name in ("old", "new"):
        assert (
            subprocess.run([sys.executable, "-c", dying, tmp_path / name], check=False).returncode
            == 9
        )
    assert edges(cairn.open(tmp_path / "old")) == [("a", "b")]
    with pytest.raises(cairn.Error, match="(?i)manifest"):
        cairn.open(tmp_path / "new")
    assert sorted(os.listdir(tmp_path / "old")) != whole
    cairn.build(PAIR, tmp_path / "old")
    assert sorted(os.listdir(tmp_path / "old")) == whole


def test_a_file_that_the_driver_cannot_see_stops_the_build(tmp_path, monkeypatch):
    cairn.build(PAIR, tmp_path)
    backward = _build_stages._Parts.backward
    elsewhere = _build_output.File("backward-00000-0000000000000001", 64, 1)
    monkeypatch.setattr(
        _build_stages._Parts, "backward", lambda *given: (elsewhere, backward(*given)[1])
    )
    with pytest.raises(cairn.StorageError, match="every executor must reach"):
        cairn.build({"user": ["c"], "target": ["d"]}, tmp_path)
    assert edges(cairn.open(tmp_path)) == [("a", "b")]


@pytest.mark.parametrize(
    "again", [{"user": ["b"], "target": ["a"]}, {"user": ["a"], "target": ["c"]}]
)
def test_a_table_that_changes_under_a_retry_stops_the_build(tmp_path, monkeypatch, again):
    cairn.build(PAIR, tmp_path)
    other = _build_tables.read_chunk("follows", [pa.record_batch(again)], 1)
    backward = _build_stages._Parts.backward

    def backward_then_retry(parts, part, blocks):
        result = backward(parts, part, blocks)
        parts.forward(part, [block for _, block in parts.route(other)])
        return result

    monkeypatch.setattr(_build_stages._Parts, "backward", backward_then_retry)
    with pytest.raises(cairn.InvalidInputError, match="a table changed during the build"):
        cairn.build(PAIR, tmp_path)
    assert edges(cairn.open(tmp_path)) == [("a", "b")]


def test_a_daemon_that_loads_the_rows_has_the_same_accounts(tmp_path):
    rng = random.Random(1)

    def table(column, values, start):
        return {
            "user": [f"u{rng.randrange(200)}" for _ in values],
            column: values,
            "ts": [start + 5000 * row for row in range(len(values))],
        }

    def shares(account):
        return {topic["topic"]: topic["share"] for topic in account["topics"]}

    follows = table("target", [f"u{rng.randrange(200)}" for _ in range(3000)], 1_600_000_000)
    posts = table("topic", [f"#Å{rng.randrange(9)}" for _ in range(1000)], 1_610_000_000)
    for name, columns in {"follows": follows, "posts": posts}.items():
        with (tmp_path / f"{name}.csv").open("w", encoding="utf-8") as file:
            csv.writer(file).writerows([columns, *zip(*columns.values(), strict=True)])
    cairn.build(follows, tmp_path / "image", posts=posts)
    with Daemon() as loaded, contextlib.closing(Daemon()) as restored:
        loaded.cli("load", tmp_path / "follows.csv", tmp_path / "posts.csv")
        run("cairn", "restore", tmp_path / "image", "--data", restored.data)
        restored.start()
        for daemon in (loaded, restored):
            daemon.sync()
        for key in ("seq", "accounts", "follows", "events", "clock"):
            assert restored.get("/v1/status")[key] == loaded.get("/v1/status")[key]
        built = {account["account"]: account for account in restored.export("accounts")}
        for account in loaded.export("accounts"):
            twin = built[account["account"]]
            assert twin["pagerank"] == pytest.approx(account["pagerank"], abs=2e-6)
            for key in ("followers", "following", "posts"):
                assert twin[key] == account[key]
            assert shares(twin) == pytest.approx(shares(account))
