"""An exported image must answer as the daemon that wrote it."""

import random

import pytest

import cairn
import society
from graph_model import random_event
from harness import Daemon, follow, post

START = 1_700_000_000
SETTINGS = {"recommend.exclude": "bot", "recommend.alpha": 0.7, "rank.damping": 0.8}


@pytest.fixture(scope="module", params=["timed", "timeless"])
def pair(request):
    """With times the daemon learns from arrivals; without, it fits to follows that it hides."""
    rng = random.Random(1)
    pairs = society.follows(800)
    rng.shuffle(pairs)
    events = [follow(*pair) for pair in pairs]
    events += [post(f"u{number}", f"t{number // society.GROUP}") for number in range(800)]
    events += [
        {"type": "attributes", "user": f"u{number}", "set": ["even" if number % 7 else "bot"]}
        for number in range(0, 800, 2)
    ]
    events += [random_event(rng, 60) for _ in range(600)]  # Deletes, blocks, hides and the rest.
    for number, event in enumerate(events):
        if request.param == "timed":
            event["ts"] = START + 600 * number
        elif event["type"] == "follow":
            event["ts"] = 0
    with Daemon(SETTINGS) as daemon:
        daemon.send(events)
        daemon.sync()
        daemon.settings["jobs.off"] = "rank,trust,trending,landmarks,leaders,blend,communities"
        daemon.restart()  # So that no result moves on after the export.
        daemon.cli("export", "image", daemon.dir / "image")
        yield daemon, cairn.open(daemon.dir / "image")


def parameters(options):
    return {
        "topic" if name == "topics" else name: str(value).lower() if type(value) is bool else value
        for name, value in options.items()
    }


def test_accounts_and_follows(pair):
    daemon, image = pair
    assert image.info.results == list(cairn.RESULTS)
    methods = ["louvain", "totem", "bipartite"]
    plain = ["pagerank", "trust", "suspect", "followers", "following", "attributes"]
    assert {row["account"]: row for row in image.accounts(columns=plain + methods).to_pylist()} == {
        row["account"]: {name: row[name] for name in ["account", *plain]} | row["communities"]
        for row in daemon.export("accounts")
    }
    assert sorted((row["user"], row["target"]) for row in image.follows().to_pylist()) == sorted(
        (row["user"], row["target"]) for row in daemon.export("follows")
    )


@pytest.mark.parametrize("method", ["louvain", "totem", "bipartite"])
def test_communities(pair, method):
    daemon, image = pair
    table = image.communities(method)
    items = daemon.get(f"/v1/communities/{method}", k=1000)["items"]
    assert table.to_pylist() == [{name: i[name] for name in table.column_names} for i in items]


@pytest.mark.parametrize(
    "options",
    [
        {"method": "pagerank", "require": "even"},
        {"method": "trust"},
        {"method": "trending"},
        {"method": "trending", "topic": "#T3"},
        {"method": "suspicious"},
        {"method": "authority", "topic": "t3", "exclude": "bot"},
    ],
    ids=str,
)
def test_rankings(pair, options):
    daemon, image = pair
    items = daemon.get("/v1/rank", k=30, **options)["items"]
    expected = [{"account": item["account"], "score": item["score"]} for item in items]
    assert image.rank(k=30, **options).to_pylist() == expected


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"k": 50, "defaults": False},
        {"topics": ["t2", "t9"], "require": "even", "without": ["u82"]},
        {"like": ["u300"], "active_within": "20d"},
        {"method": "tr"},
        {"method": "tr", "topics": "t1", "on_topic": True, "depth": 2},
        {"method": "tr-exact"},
        {"method": "katz"},
        {"method": "ppr"},
        {"method": "salsa"},
    ],
    ids=str,
)
def test_suggestions_and_their_reasons(pair, options):
    daemon, image = pair
    accounts = image.accounts(columns=())["account"].to_pylist()[::13]
    expected = []
    for account in accounts:
        reply = daemon.account(account, "/recommendations", explain="true", **parameters(options))
        expected += [
            {"account": account, "position": position, "suggested": item["account"]}
            | {"score": pytest.approx(item["score"], rel=1e-12), "on_topic": reply["on_topic"]}
            | item["why"]
            for position, item in enumerate(reply["items"], 1)
        ]
    assert expected
    assert image.recommend(accounts, explain=True, **options).to_pylist() == expected


def test_a_visitor(pair):
    daemon, image = pair
    items = daemon.get("/v1/recommendations", topic=["t2", "t5"])["items"]
    table = image.recommend(visitor=True, topics=["t2", "t5"])
    assert table["suggested"].to_pylist() == [item["account"] for item in items] != []
