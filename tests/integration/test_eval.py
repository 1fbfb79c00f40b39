"""`cairn eval`."""

import json
import random
from xml.etree import ElementTree

import pytest

from harness import follow, post, run

UNFITTED = ("--set", "recommend.fit=false")


def write(path, events):
    path.write_text("".join(json.dumps(event) + "\n" for event in events))
    return path


def evaluate(path, *words):
    return json.loads(run("cairn", "--json", "eval", path, *words).stdout)


def recalls(report, topic, protocol="all"):
    rows = (row for row in report["items"] if row["topic"] == topic)
    return {row["method"]: row[protocol]["recall"] for row in rows}


@pytest.fixture
def cliques(tmp_path):
    """Thirty groups of six friends, each with a topic."""
    groups = [[f"{group}.{i}" for i in range(6)] for group in range(30)]
    events = [follow(u, v) for group in groups for u in group for v in group if u != v]
    events += [post(u, f"t{number}") for number, group in enumerate(groups) for u in group]
    return write(tmp_path / "cliques.jsonl", events)


def test_methods_find_what_the_baseline_cannot(cliques):
    report = evaluate(cliques, *UNFITTED)
    assert report["mutual"]
    for topic in (False, True):
        for protocol in ("all", "sampled"):
            found = recalls(report, topic, protocol)
            assert found.pop("most-followed") < 0.2
            assert len(found) == 7 and min(found.values()) == 1
    best = report["items"][0]
    assert best["cases"] == 45 and best["sampled"]["precision"] == pytest.approx(0.1)
    assert best["all"]["by"]["asker_follows"][:2] == [
        {"range": "0-9", "cases": 45, "recall": 1},
        {"range": "10-99", "cases": 0, "recall": None},
    ]


def test_table_and_plot(cliques, tmp_path):
    plot = tmp_path / "plot.svg"
    words = ("--methods", "tr, katz", "--slow-cases", 20, "-k", 5, "--svg", plot)
    rows = [line.split()[:3] for line in run("cairn", "eval", cliques, *words).stdout.splitlines()]
    assert ["tr", "45", "1.000"] in rows and ["katz", "20", "1.000"] in rows
    assert {"katz", "recall at 5"} <= set(ElementTree.parse(plot).getroot().itertext())


@pytest.mark.parametrize("mutual", [False, True])
def test_no_hidden_follow_reaches_a_method(tmp_path, mutual):
    """Nothing predicts these follows. But each is sent twice and has a label of its own, so any
    trace of one in the graph, the authority or the landmarks would give it away."""
    rng = random.Random(1)
    pairs = [rng.sample(range(1500), 2) for _ in range(500 if mutual else 1000)]
    events = [follow(u, v, topics=[f"{u}-{v}"]) for u, v in pairs] * 2
    events += [follow(v, u) for u, v in pairs if mutual]
    report = evaluate(write(tmp_path / "random.jsonl", events), "--methods", "best,tr,katz")
    assert report["mutual"] == mutual and report["blend"]["held_out"] > 0
    assert 800 <= report["follows"] < 950
    assert max(*recalls(report, False).values(), *recalls(report, True).values()) < 0.1


def test_the_latest_are_hidden_by_time_with_all_that_came_after(tmp_path):
    """The five newest follows come first in the file, and are the only ones that close a path."""
    start = 1_700_000_000
    events = [follow(i, i + 2, ts=start + 1000 + i) for i in range(5)]
    events += [follow(i, i + 1, ts=start + i) for i in range(95)]
    events += [follow(50, 51, ts=start + 2000), post("late", "x", ts=start + 2000)]
    path = write(tmp_path / "chain.jsonl", events)
    report = evaluate(path, "--hide", "latest", "-k", 1, "--methods", "katz")
    assert (report["accounts"], report["follows"]) == (96, 95)
    assert recalls(report, False) == {"katz": 1}


def test_bad_input_is_named(cliques, tmp_path):
    assert "most-followed" in run("cairn", "eval", cliques, "--methods", "x", status=2).stderr
    assert (
        "recommend.fit" in run("cairn", "eval", cliques, "--set", "recommend.fi=0", status=2).stderr
    )
    tiny = write(tmp_path / "tiny.jsonl", [follow("a", "b")])
    assert "too few follows" in run("cairn", "eval", tiny, status=1).stderr


def fashions(count=2500):
    """Every hour someone follows one of three accounts, which go out of fashion within days."""
    rng = random.Random(1)
    pairs = {}
    for hour in range(count):
        pairs.setdefault(
            (f"u{rng.randrange(400)}", f"u{(hour // 40 * 3 + rng.randrange(3)) % 400}"), hour
        )
    return [
        follow(u, v, ts=1_600_000_000 + 3600 * hour) for (u, v), hour in pairs.items() if u != v
    ]


def test_a_replay_finds_what_is_in_fashion_in_any_file_order(tmp_path):
    events = fashions()
    examples = tmp_path / "examples.csv"
    report = evaluate(
        write(tmp_path / "a.jsonl", events[::-1]),
        "--replay",
        "--cases",
        200,
        "--examples",
        examples,
    )
    rows = {row["method"]: row for row in report["items"]}
    assert report["cases"] == 200 and report["follow_backs"] < 20
    assert rows["best"]["hit_rate"] > 0.7 and rows["trending"]["hit_rate"] > 0.7
    assert rows["friends_of_friends"]["hit_rate"] < 0.2
    assert rows["trending"]["coverage"] < rows["friends_of_friends"]["coverage"]
    assert report["blend"]["future_hit_rate"] == pytest.approx(rows["best"]["hit_rate"], abs=0.1)
    assert sum(line.split(",")[1] == "0" for line in examples.read_text().splitlines()) > 1000
    assert (
        "FOLLOW-BACKS"
        in run("cairn", "eval", tmp_path / "a.jsonl", "--replay", "--cases", 5, *UNFITTED).stdout
    )


def test_a_replay_cannot_see_the_hour_it_predicts(tmp_path):
    """Random friendships, whose halves arrive together."""
    rng = random.Random(1)
    pairs = [rng.sample(range(500), 2) for _ in range(1200)]
    events = [
        follow(f"u{u}", f"u{v}", ts=1_600_000_000 + 1800 * at)
        for at, pair in enumerate(pairs)
        for u, v in (pair, pair[::-1])
    ]
    report = evaluate(write(tmp_path / "a.jsonl", events), "--replay", "--cases", 300)
    assert report["follow_backs"] == 0
    assert all(row["hit_rate"] < 0.08 for row in report["items"])
    assert report["blend"]["future_hit_rate"] < 0.08


def test_a_replay_says_what_it_needs(cliques):
    assert "follows with times" in run("cairn", "eval", cliques, "--replay", status=1).stderr
    assert (
        "--hide" in run("cairn", "eval", cliques, "--replay", "--hide", "latest", status=2).stderr
    )


def test_the_daemon_learns_from_a_back_fill_and_remembers(daemon, tmp_path):
    daemon.cli("load", write(tmp_path / "a.jsonl", fashions()))
    daemon.sync("recommend")
    blend = daemon.get("/v1/status")["blend"]
    assert blend["future_cases"] == 1000 and blend["future_hit_rate"] > 0.7
    assert blend["future_friends_of_friends_hit_rate"] < 0.2
    metric = 'cairn_blend_future_hit_ratio{method="best"}'
    assert daemon.metrics()[metric] == pytest.approx(blend["future_hit_rate"])
    before = daemon.account("u1", "/recommendations")["items"]
    daemon.restart()
    daemon.sync()
    assert daemon.get("/v1/status")["blend"] == blend
    # The store rounds the decayed counts in their last bit.
    assert daemon.account("u1", "/recommendations")["items"] == [
        item | {"score": pytest.approx(item["score"], rel=1e-4)} for item in before
    ]


def test_an_ignored_suggestion_gives_way_and_is_forgiven(daemon):
    events = fashions(600)
    now = events[-1]["ts"]
    daemon.send(
        events + [follow(f"late{i}", "u0", ts=now) for i in range(4)]
    )  # These settle the clock.
    daemon.sync()

    def scores():
        return {
            item["account"]: item["score"]
            for item in daemon.account("u1", "/recommendations", k=20)["items"]
        }

    def odds():
        return scores()[first] / scores()[second]

    first, second = list(scores())[:2]
    before = odds()
    for showings in (1, 2):
        daemon.send([{"type": "shown", "user": "u1", "targets": [first], "ts": now}])
        assert odds() == pytest.approx(before / 2**showings, rel=0.05)
    daemon.send(
        {"type": "shown", "user": "u1", "targets": [second], "ts": now - 200 * 86400}
        for _ in range(3)
    )
    assert odds() == pytest.approx(before / 4, rel=0.05)
