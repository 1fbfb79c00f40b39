"""Ranks, similar accounts and statistics, through the daemon and the client."""

import csv
import json
import math
import random
from urllib.parse import urlencode
from xml.etree import ElementTree

import igraph
import pytest

from harness import follow, post, run, shared_data

METHODS = [
    {"method": "pagerank"},
    {"method": "hits-authority"},
    {"method": "hits-hub"},
    {"method": "hits-authority", "topic": "jazz"},
    {"method": "hits-hub", "topic": "jazz", "refine": "true"},
    {"method": "authority", "topic": "jazz"},
    {"method": "twitterrank", "topic": "jazz"},
]


def random_pairs(accounts=150, follows=900):
    rng = random.Random(1)
    pairs = {(rng.randrange(accounts), int(accounts * rng.random() ** 2)) for _ in range(follows)}
    return sorted((str(user), str(target)) for user, target in pairs if user != target)


PAIRS = random_pairs()


def fill(daemon):
    daemon.send([follow(*pair) for pair in PAIRS] + [post(str(i), "jazz") for i in range(100)])
    daemon.sync()
    return daemon


def get(daemon, path, **query):
    return daemon.get(f"{path}?{urlencode(query)}")


def ranks(daemon, **query):
    return {
        item["account"]: item["score"] for item in get(daemon, "/v1/rank", k=1000, **query)["items"]
    }


def check_pagerank(daemon, graph, damping=0.85):
    daemon.sync("rank")
    got, exact = (
        ranks(daemon),
        dict(zip(graph.vs["name"], graph.pagerank(damping=damping), strict=True)),
    )
    status = daemon.get("/v1/status")
    assert got.keys() == exact.keys()
    error = sum(abs(got[name] - exact[name]) for name in exact)
    assert error <= status["rank"]["error_bound"] + 1e-10 <= 1.001e-6
    assert status["rank"]["seq"] == status["seq"]
    return status["rank"]


def test_every_route_answers_on_the_smallest_graphs(daemon):
    def answers():
        daemon.sync()
        lists = [list(ranks(daemon, **query).items()) for query in METHODS]
        assert all(0 < score <= 1 for items in lists for _, score in items)
        assert "nan" not in daemon.cli("stats", "--svg", daemon.dir / "stats.svg").stdout
        assert "nan" not in (daemon.dir / "stats.svg").read_text()
        return [[name for name, _ in items] for items in lists], daemon.get("/v1/stats")

    lists, stats = answers()
    assert lists == [[]] * 7
    assert (stats["reciprocity"], stats["paths"]["mean"]) == (0, None)

    daemon.send([follow("a", "b", topics=["jazz"]), post("a", "jazz")])
    lists, stats = answers()
    assert lists == [["b", "a"], ["b"], ["a"], ["b"], ["a"], ["b"], ["a"]]
    assert (stats["components"], stats["paths"]["mean"]) == ({"weak": 1, "strong": 2}, 1)

    daemon.send([{"type": "unfollow", "user": "a", "target": "b"}])
    lists, stats = answers()
    assert [sorted(names) for names in lists] == [["a", "b"], [], [], [], [], [], ["a"]]
    assert (stats["follows"], stats["components"]) == (0, {"weak": 2, "strong": 2})
    assert daemon.account("a", "/similar")["items"] == []


def test_pagerank_is_stored_and_is_the_next_warm_start(daemon):
    graph = igraph.Graph.TupleList(PAIRS, directed=True)
    fill(daemon).send([post("1", "folk")])
    before, served = check_pagerank(daemon, graph), ranks(daemon)
    daemon.restart()
    assert ranks(daemon) == served
    assert daemon.account("7")["pagerank"] == served["7"]
    assert check_pagerank(daemon, graph) == before, "it was recomputed"

    daemon.send([{"type": "delete", "user": "3"}])
    daemon.crash()
    graph.delete_vertices("3")
    assert check_pagerank(daemon, graph)["start"] == "warm"

    daemon.settings["rank.damping"] = 0.6
    daemon.restart()
    assert check_pagerank(daemon, graph, 0.6)["start"] == "warm"
    assert daemon.metrics()["cairn_rank_error_bound"] <= 1e-6


def test_a_reload_changes_the_damping(daemons, tmp_path):
    config = tmp_path / "cairn.conf"
    config.write_text("")
    daemon = fill(daemons(arguments=["--config", config]))
    config.write_text("[rank]\ndamping = 0.5\n")
    assert daemon.reload()
    daemon.send([post("1", "folk")])
    check_pagerank(daemon, igraph.Graph.TupleList(PAIRS, directed=True), 0.5)


@pytest.mark.parametrize("damping", ["0", "1", "-0.2", "1.5", "nan"])
def test_a_damping_outside_0_to_1_is_refused(damping):
    done = run("cairnd", "--check-config", "--set", f"rank.damping={damping}", status=None)
    assert done.returncode != 0
    assert "rank.damping" in done.stderr


def test_accounts_that_have_gone_are_in_no_list_even_before_a_sync(daemons):
    daemon = fill(daemons({"rank.cpu_share": 0.001}))
    for query in METHODS:
        for kind in ("delete", "deactivate"):
            leader = next(iter(ranks(daemon, **query)))
            daemon.send([{"type": kind, "user": leader}])
            assert leader not in ranks(daemon, **query)


def test_pages_join_up(daemon):
    fill(daemon)
    for path, query in [("/v1/rank", query) for query in METHODS] + [
        ("/v1/accounts/0/similar", {})
    ]:
        items, after = [], {}
        while after is not None:
            page = get(daemon, path, k=40, **query, **after)
            items += page["items"]
            after = page["next"] and {"after": page["next"]}
        assert len(items) > 40
        assert items == get(daemon, path, k=1000, **query)["items"]
        assert items == sorted(items, key=lambda item: (-item["score"], item["account"]))


def test_a_crowd_from_one_community_gets_one_vote_when_refined(daemon):
    crowd = [f"crowd{i}" for i in range(8)]
    events = [follow(user, "idol") for user in crowd]
    for club in "abcd":
        members = [f"{club}{i}" for i in range(3)]
        events += [follow(u, v, topics=["chat"]) for u in members for v in members if u != v]
        events += [follow(members[0], "expert"), post(members[0], "jazz")]
    daemon.send(events + [post(name, "jazz") for name in [*crowd, "idol", "expert"]])
    daemon.sync()
    query = {"method": "hits-authority", "topic": "#JAZZ"}
    assert next(iter(ranks(daemon, **query))) == "idol"
    assert list(ranks(daemon, **query, refine="true")) == ["expert"]


def test_refined_hits_is_no_newer_than_its_communities(daemons):
    daemon = fill(daemons({"communities.interval": "1h"}))
    # A run on a graph that has doubled is soon followed by another, so end on one that has not.
    daemon.send([post("1", "folk")])
    daemon.sync()
    query = {"method": "hits-authority", "topic": "jazz"}
    old = daemon.get("/v1/status")["seq"]
    daemon.send([follow("newcomer", "0")])
    daemon.sync("rank,recommend")
    assert get(daemon, "/v1/rank", **query)["seq"] == old + 1
    assert get(daemon, "/v1/rank", **query, refine="true")["seq"] == old
    daemon.sync("communities")
    assert get(daemon, "/v1/rank", **query, refine="true")["seq"] == old + 1


def test_parameters_without_effect_are_refused(daemon):
    for query, cause in [
        ("method=salsa", "method"),
        ("method=pagerank&topic=jazz", "takes no topic"),
        ("method=trust&topic=jazz", "takes no topic"),
        ("method=twitterrank", "needs a topic"),
        ("method=hits-hub&refine=true", "refine"),
        ("method=authority&topic=jazz&root=5", "root"),
        ("method=hits-hub&topic=jazz&root=0", "root"),
        ("method=authority&topic=a&topic=b", "topic"),
    ]:
        reply = daemon.request("GET", f"/v1/rank?{query}")
        assert reply.status == 400, query
        assert cause in reply.error["message"]
    assert daemon.request("GET", "/v1/accounts/nobody/similar").status == 404
    assert "needs a topic" in daemon.cli("rank", "--method", "twitterrank", status=2).stderr


def test_the_commands_show_what_igraph_finds(daemon):
    graph = igraph.Graph.TupleList(PAIRS, directed=True)
    fill(daemon)
    stats = json.loads(daemon.cli("--json", "stats").stdout)
    assert stats["paths"]["mean"] == pytest.approx(graph.average_path_length())
    assert stats["paths"]["longest"] == graph.diameter()
    for row in stats["degrees"]["in"]["histogram"]:
        assert row["accounts"] == sum(row["min"] <= d <= row["max"] for d in graph.indegree())

    shown = daemon.cli("stats", "--svg", daemon.dir / "stats.svg").stdout
    assert f"{100 * graph.reciprocity():.1f}%" in shown
    assert "####" in shown
    assert "tendrils" in ElementTree.parse(daemon.dir / "stats.svg").getroot().itertext()

    name, shared, score = daemon.cli("similar", "0", "-k", 1).stdout.splitlines()[1].split()
    assert int(shared) == graph.cocitation("0")[0][graph.vs.find(name).index]
    exact = int(shared) / math.sqrt(graph.indegree("0") * graph.indegree(name))
    assert float(score) == pytest.approx(exact, rel=1e-3)
    assert daemon.cli("rank", "--topic", "jazz").stdout.split()[2] == next(
        iter(ranks(daemon, method="authority", topic="jazz"))
    )


def test_the_warm_start_study_reports_every_trial(tmp_path):
    (tmp_path / "follows.txt").write_text("".join(f"{u} {v}\n" for u, v in PAIRS))
    study = ["study", "warm-start", tmp_path / "follows.txt", "--dampings", "0.7,0.9"]
    outputs = ["--csv", tmp_path / "out.csv", "--svg", tmp_path / "out.svg"]
    run("cairn", *study, "--removed", "0,0.02,0.3", "--repeats", 2, *outputs)
    with (tmp_path / "out.csv").open(encoding="utf-8-sig") as lines:
        rows = [{key: float(value) for key, value in row.items()} for row in csv.DictReader(lines)]
    assert len(rows) == 12
    for row in rows:
        saved = 1 - row["published_warm"] / row["published_cold"]
        assert row["published_acceleration"] == pytest.approx(saved, abs=1e-4)
        assert (row["cairn_warm"] == 0) == (row["accounts_removed"] == 0)
        assert row["follows_removed"] == pytest.approx(
            1 - (1 - row["accounts_removed"]) ** 2, abs=0.15
        )
    assert "damping 0.9" in ElementTree.parse(tmp_path / "out.svg").getroot().itertext()
    assert "ascending" in run("cairn", *study, "--removed", "0.2,0.1", status=2).stderr


def test_pagerank_matches_graphalytics(daemon):
    def rows(name):
        return [line.split() for line in shared_data(name).read_text().splitlines() if line]

    daemon.send(follow(row[0], to) for row in rows("graphalytics/dir-input") for to in row[1:])
    daemon.sync("rank")
    got = ranks(daemon)
    assert sum(abs(got[name] - float(x)) for name, x in rows("graphalytics/dir-output")) <= 1e-6
