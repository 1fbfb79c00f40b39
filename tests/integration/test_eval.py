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
