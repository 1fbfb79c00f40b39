"""Trust, trending and suspicious accounts, and filters on the ranked lists."""

import random
import time

import igraph
import pytest

from harness import follow, post, run

DAY = 86_400
NOW = int(time.time())
REAL = [f"u{i}" for i in range(600)]
METHODS = [
    {"method": "pagerank"},
    {"method": "trust"},
    {"method": "trending"},
    {"method": "hits-authority"},
    {"method": "hits-hub"},
    {"method": "authority", "topic": "jazz"},
    {"method": "twitterrank", "topic": "jazz"},
]


def history():
    """Accounts join over 300 days. Each follows older ones, and half of those follow back."""
    rng, events = random.Random(1), []
    for i in range(1, len(REAL)):
        when = NOW - DAY - (len(REAL) - i) * DAY // 2
        for k, target in enumerate(rng.sample(REAL[:i], min(i, 10))):
            events.append(follow(REAL[i], target, ts=when))
            if k % 2 == 0:
                events.append(follow(target, REAL[i], ts=when))
    return events


def tag(user, *names):
    return {"type": "attributes", "user": user, "set": list(names)}


def ranked(daemon, path="/v1/rank", k=1000, **query):
    return {item["account"]: item["score"] for item in daemon.get(path, k=k, **query)["items"]}


@pytest.fixture
def site(daemon):
    daemon.send(history() + [post(name, "jazz", ts=NOW - DAY) for name in REAL[::2]])
    daemon.sync("rank")
    return daemon


def test_trust_is_pagerank_from_the_seeds_and_is_stored(site):
    assert site.get("/v1/status")["trust"]["seed_source"] == "automatic"
    seeds = REAL[100:105]
    site.send([tag(name, "trusted") for name in seeds] + [follow("new", "u1")])
    site.sync("rank")
    graph = igraph.Graph.TupleList([(e["user"], e["target"]) for e in history()], directed=True)
    exact = dict(
        zip(graph.vs["name"], graph.personalized_pagerank(reset_vertices=seeds), strict=True)
    )
    got, status = ranked(site, method="trust"), site.get("/v1/status")["trust"]
    assert got.keys() == exact.keys()
    assert sum(abs(got[name] - exact[name]) for name in exact) <= 1.001e-6
    assert (status["seed_source"], status["seeds"], status["seed_attribute"]) == (
        "attribute",
        5,
        "trusted",
    )
    assert site.account("u1")["trust"] == got["u1"]
    assert (site.account("new")["trust"], site.account("new")["suspect"]) == (0, False)

    trending = ranked(site, method="trending")
    site.restart()
    assert ranked(site, method="trust") == got
    assert ranked(site, method="trending") == pytest.approx(trending)
    site.sync("rank")
    assert site.get("/v1/status")["trust"] == status


def test_with_every_seed_deleted_trust_falls_back_and_says_so(daemons):
    daemon = daemons({"trust.seeds": "staff"})
    daemon.send([*history(), tag("u7", "staff"), tag("u8", "trusted")])
    daemon.sync("rank")
    assert next(iter(ranked(daemon, method="trust"))) == "u7"
    daemon.send([{"type": "delete", "user": "u7"}])
    daemon.sync("rank")
    status = daemon.get("/v1/status")["trust"]
    assert status["seed_source"] == "automatic" and status["seeds"] > 50
    assert sum(ranked(daemon, method="trust").values()) == pytest.approx(1)
    assert 'has the attribute "staff" any more' in daemon.log()
    assert daemon.metrics()['cairn_trust_seeds{source="attribute"}'] == 0


def test_the_seeds_are_named_by_one_attribute():
    done = run("cairnd", "--check-config", "--set", "trust.seeds=a,b", status=78)
    assert "trust.seeds must name one attribute" in done.stderr


def test_a_ring_that_follows_strangers_is_suspicious_and_does_not_trend(site):
    rng, ring = random.Random(2), [f"fake{i}" for i in range(30)]
    events = [follow(a, b) for a in ring for b in ring[:15] if a != b]
    for name in ring:
        strangers = rng.sample(REAL, 100)
        events += [follow(name, other) for other in strangers] + [follow(strangers[0], name)]
    site.send([event | {"ts": NOW - 4000 + i} for i, event in enumerate(events)])
    site.send(
        [follow(name, "u400") for name in REAL[:20]] + [follow(name, "u401") for name in REAL[:30]]
    )
    site.sync("rank")
    assert set(ranked(site, method="suspicious", k=15)) == set(ring[:15])
    assert site.account("fake3")["suspect"]
    trending = ranked(site, method="trending")
    assert list(trending)[:2] == ["u401", "u400"] and not trending.keys() & set(ring)
    on_jazz = ranked(site, method="trending", topic="jazz")
    assert on_jazz == {name: score for name, score in trending.items() if name in REAL[::2]}
    assert ranked(site, method="trending", topic="unheard") == {}
    assert "FOLLOWERS" in site.cli("rank", "--method", "suspicious").stdout


def pages(daemon, path, **query):
    names, after = [], {}
    while True:
        reply = daemon.get(path, k=7, **query, **after)
        names += [item["account"] for item in reply["items"]]
        if reply["next"] is None:
            return names
        after = {"after": reply["next"]}


def test_every_list_keeps_its_order_under_a_filter(site):
    rare, common = set(REAL[::50]), set(REAL[::3])
    site.send([tag(name, "rare") for name in rare] + [tag(name, "common") for name in common])
    site.sync()
    community = site.get("/v1/communities/louvain")["items"][0]["id"]
    lists = [("/v1/rank", query) for query in METHODS]
    lists += [("/v1/accounts/u9/similar", {}), (f"/v1/communities/louvain/{community}", {})]
    for path, query in lists:
        everyone = [item["account"] for item in site.get(path, k=1000, **query)["items"]]
        assert len(everyone) > 20
        assert pages(site, path, require="rare", **query) == [n for n in everyone if n in rare]
        assert pages(site, path, require="nobody", **query) == []
        kept = [n for n in everyone[1:] if n in common - rare]
        assert (
            pages(site, path, require="common", exclude="rare", without=everyone[0], **query)
            == kept
        )
    lines = site.cli("rank", "--require", "rare", "-k", "100").stdout.splitlines()
    assert len(lines) == 1 + len(rare)


def test_a_rare_filter_reaches_past_the_leaders(daemon):
    daemon.send([follow(f"a{i}", f"a{i // 2}") for i in range(1, 5000)])
    daemon.send(
        [tag("a4999", "rare"), tag("a2400", "rare")]
        + [tag(f"a{i}", "leaf") for i in range(3000, 5000)]
    )
    daemon.sync("rank")
    assert list(ranked(daemon, require="rare")) == ["a2400", "a4999"]
    assert {int(name[1:]) >= 3000 for name in ranked(daemon, require="leaf", k=5)} == {True}


def test_similar_omits_blocks_and_takes_the_defaults(daemons):
    daemon = daemons({"recommend.exclude": "bot"})
    daemon.send(
        [follow("fan", name) for name in ("ann", "bo", "cy", "di", "ed")] + [tag("di", "bot")]
    )
    daemon.send(
        [{"type": "block", "user": a, "target": b} for a, b in (("ann", "bo"), ("cy", "ann"))]
    )
    assert list(ranked(daemon, "/v1/accounts/ann/similar")) == ["ed"]
    assert list(ranked(daemon, "/v1/accounts/ann/similar", defaults="false")) == ["di", "ed"]


def test_a_topic_alone_means_authority(site):
    site.sync()
    assert ranked(site, topic="jazz") == ranked(site, topic="jazz", method="authority") != {}


def test_min_size_ends_the_list_of_communities(daemon):
    daemon.send(follow(f"{size}-{i}", f"{size}-0") for size in (2, 3, 4, 5) for i in range(1, size))
    daemon.sync()
    reply = daemon.get("/v1/communities/louvain", min_size=4, k=2)
    assert [item["size"] for item in reply["items"]] == [5, 4] and reply["next"] is None
    assert len(daemon.cli("communities", "--min-size", "3").stdout.splitlines()) == 2 + 3


def test_a_result_that_fails_its_check_is_not_served(daemons, tmp_path):
    settings = tmp_path / "cairn.ini"
    settings.write_text("[rank]\ndamping = 0.85\n")
    daemon = daemons(arguments=["--config", str(settings)])
    daemon.send(follow(str((i + 1) % 30), str(i)) for i in range(30))
    daemon.sync("rank")
    before = ranked(daemon)
    settings.write_text("[rank]\ndamping = 0.999999999999999\n")
    daemon.reload()
    reply = daemon.request("POST", "/v1/sync?wait=rank")
    assert reply.status == 500 and reply.error["code"] == "diverged"
    assert ranked(daemon) == before
    assert "did not converge" in daemon.get("/v1/status")["jobs"]["rank"]["error"]
    assert daemon.metrics()['cairn_job_failures_total{name="rank"}'] > 0
