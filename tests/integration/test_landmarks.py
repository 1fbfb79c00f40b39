"""The landmark service: what it shows, what it stores, and the settings it refuses."""

import csv
import json

import pytest

from harness import follow, post, run

SETTINGS = {"recommend.beta": 0.1, "landmarks.count": 12}


def ring(side, size=6):
    """Accounts that each follow the next two, and post on a topic named like the ring."""
    names = [f"{side}{i}" for i in range(size)]
    follows = [follow(name, names[(i + n) % size]) for i, name in enumerate(names) for n in (1, 2)]
    return follows + [post(name, side) for name in names]


def landmarks(daemon):
    return {item["account"]: item for item in daemon.get("/v1/landmarks", k=100)["items"]}


def scores(daemon, name, **query):
    items = daemon.account(name, "/recommendations", **query)["items"]
    return {item["account"]: item["score"] for item in items}


def check_lists_give_exact_scores(daemon, name):
    exact = scores(daemon, name, method="tr-exact")
    assert exact
    assert scores(daemon, name, method="tr", depth=1) == pytest.approx(exact, rel=1e-3)


@pytest.fixture
def rings(daemons):
    daemon = daemons(SETTINGS)
    daemon.send(ring("a") + ring("b"))
    daemon.sync("recommend")
    return daemon


def test_only_affected_lists_are_refreshed(rings):
    before = landmarks(rings)
    rings.send([{"type": "unfollow", "user": "a0", "target": "a2"}, post("b0", "b")])
    rings.sync("recommend")
    after = landmarks(rings)
    assert {name[0] for name in after if after[name] != before[name]} == {"a"}
    assert not any(item["stale"] for item in after.values())
    check_lists_give_exact_scores(rings, "a0")
    status = rings.get("/v1/status")
    assert status["recommend"]["seq"] == status["seq"]


def test_landmarks_come_in_pages_and_never_name_the_deleted(rings):
    rings.send([{"type": "delete", "user": "a0"}])
    reply = json.loads(rings.cli("--json", "landmarks", "-k", "7").stdout)
    rest = rings.get("/v1/landmarks", after=reply["next"])
    names = [item["account"] for item in reply["items"] + rest["items"]]
    assert sorted(names) == sorted(f"{side}{i}" for side in "ab" for i in range(6))[1:]
    assert rest["next"] is None
    assert sorted(reply["topics"]) == ["a", "b"]
    assert "b5" in rings.cli("landmarks", "--all").stdout


def test_a_restart_recomputes_nothing(rings):
    before = landmarks(rings), scores(rings, "a0", method="tr")
    rings.restart()
    assert (landmarks(rings), scores(rings, "a0", method="tr")) == before
    rings.sync("recommend")
    assert landmarks(rings) == before[0]

    rings.send([follow("a0", "a3")])
    rings.sync("recommend")
    before = landmarks(rings)
    rings.restart()
    rings.sync("recommend")
    assert landmarks(rings) == before
    check_lists_give_exact_scores(rings, "a1")


def test_a_crash_leaves_no_wrong_list(rings):
    rings.restart()
    rings.send([{"type": "unfollow", "user": "a1", "target": "a3"}])
    rings.crash()
    rings.sync("recommend")
    check_lists_give_exact_scores(rings, "a0")


def test_new_settings_replace_what_was_stored(rings):
    rings.settings["recommend.beta"] = 0.3
    rings.restart()
    rings.sync("recommend")
    assert rings.get("/v1/status")["recommend"]["beta"] == 0.15  # The spectral radius is 2.
    check_lists_give_exact_scores(rings, "a0")

    before = landmarks(rings)
    rings.settings["landmarks.count"] = 3
    rings.restart()
    rings.sync("recommend")
    after = landmarks(rings)
    assert len(after) == 3
    assert after.items() <= before.items()


def test_a_taxonomy_file_relates_topics(daemons, tmp_path):
    (tmp_path / "topics.tsv").write_text("jazz\tmusic\nrock\tmusic\n")
    daemon = daemons({"topics.similarity": tmp_path / "topics.tsv", "recommend.beta": 0.1})
    daemon.send(
        [follow("u", "m", topics=["rock"]), follow("w", "m", topics=["jazz"]), follow("m", "v")]
    )
    daemon.sync("recommend")
    similarity, authority = 0.5, 0.5
    for method in ("tr", "tr-exact"):
        found = scores(daemon, "u", method=method, topic="jazz")
        assert found == pytest.approx({"v": 0.1**2 * 0.85 * similarity * authority}, rel=1e-5)


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("topics.similarity={cycle}", 'cycle: "a" -> "b" -> "a"'),
        ("topics.similarity=wordnett", "cannot open wordnett"),
        ("topics.senses=rock:2", "needs topics.similarity = wordnet"),
        ("landmarks.min_followers=9000", "is above landmarks.max_followers"),
    ],
)
def test_bad_settings_name_their_cause(tmp_path, setting, cause):
    (tmp_path / "cycle").write_text("a\tb\nb\ta\n")
    setting = setting.format(cycle=tmp_path / "cycle")
    words = ("study", "landmarks", "--set", setting, tmp_path / "unread")
    assert cause in run("cairn", *words, status=2).stderr


def test_the_study_covers_every_strategy_and_size(tmp_path):
    events, sheet = tmp_path / "events.jsonl", tmp_path / "study.csv"
    events.write_text("".join(json.dumps(event) + "\n" for event in ring("a", 30)))
    words = ("--json", "study", "landmarks", "--csv", sheet, "--set", "recommend.beta=0.1", events)
    rows = json.loads(run("cairn", *words).stdout)["items"]
    assert len({(row["strategy"], row["list_size"]) for row in rows}) == 1 + 11 * 3
    assert all(row["overlap"] > 0.9 for row in rows if row["list_size"] != 10)
    assert len(list(csv.DictReader(sheet.read_text().splitlines()))) == len(rows)

    events.write_text(json.dumps(follow("a", "b")))
    assert "topics" in run("cairn", "study", "landmarks", events, status=1).stderr
