import csv
import itertools
import json
import random
import xml.etree.ElementTree as ET

import pytest

from harness import follow, post, run, shared_data, wait_until

METHODS = ("louvain", "totem", "bipartite")
RARELY = {"communities.interval": "1h"}


def club(topic, size):
    """A clique that posts on one topic. Its account 0 has most followers."""
    names = [f"{topic}{i}" for i in range(size)]
    follows = [follow(b, a) for a, b in itertools.combinations(names, 2)]
    return follows + [post(name, topic) for name in names]


def clubs():
    return club("jazz", 6) + club("chess", 5) + club("golf", 4) + [follow("jazz1", "chess0")]


def settled(daemon, events):
    daemon.send(events)
    daemon.sync("communities")
    return daemon


def listing(daemon, method="louvain", **query):
    return daemon.get(f"/v1/communities/{method}", **query)


def membership(daemon):
    return {row["account"]: row["communities"] for row in daemon.export("accounts")}


def pages(daemon, path, **query):
    items, after = [], {}
    while True:
        page = daemon.get(path, **query, **after)
        items += page["items"]
        if page["next"] is None:
            return items
        after = {"after": page["next"]}


def test_communities_show_their_topics_leaders_and_neighbours(daemon):
    settled(daemon, clubs())
    status = daemon.get("/v1/status")
    assert status["communities"]["seq"] == status["seq"]
    assert daemon.metrics()['cairn_communities{method="louvain"}'] == 3
    for method in ("louvain", "totem"):
        reply = listing(daemon, method)
        jazz, chess, golf = reply["items"]
        assert (reply["count"], reply["seq"]) == (3, status["seq"])
        assert reply["store"] == daemon.request("GET", "/v1/status").headers["Cairn-Store"]
        assert (jazz["size"], jazz["topics"], jazz["leaders"][0]) == (6, ["jazz"], "jazz0")
        assert (jazz["neighbours"], golf["neighbours"]) == ([{"id": chess["id"], "links": 1}], [])
        assert daemon.account("golf2")["communities"][method] == golf["id"]
        assert pages(daemon, f"/v1/communities/{method}", k=2) == reply["items"]
        members = pages(daemon, f"/v1/communities/{method}/{jazz['id']}", k=2)
        assert members == [{"account": f"jazz{i}"} for i in range(6)]


def test_bipartite_communities_have_a_side_and_partners(daemon):
    settled(daemon, [*clubs(), follow("quiet", "jazz0")])
    assert daemon.account("quiet")["communities"]["bipartite"] is None
    players = listing(daemon, "bipartite", side="accounts")["items"][0]
    topics = {row["topic"]: row["community"] for row in daemon.export("topics")}
    assert players["partners"] == [{"id": topics["jazz"], "links": 6}]
    jazz = daemon.get(f"/v1/communities/bipartite/{topics['jazz']}")
    assert (jazz["side"], jazz["items"]) == ("topics", [{"topic": "jazz"}])
    assert jazz["leaders"] == players["leaders"]
    on_topics = pages(daemon, "/v1/communities/bipartite", side="topics", k=1)
    assert {item["id"] for item in on_topics} == set(topics.values())


def test_an_empty_store_and_bad_requests(daemon):
    daemon.sync("communities")
    for method in METHODS:
        reply = listing(daemon, method)
        assert (reply["count"], reply["items"], set(reply["quality"].values())) == (0, [], {0})
    for path, status, cause in (
        ("leiden", 400, "leiden"),
        ("louvain/1", 404, "no louvain community"),
        ("totem/one", 404, "one"),
        ("louvain?side=topics", 400, "bipartite"),
        ("bipartite?side=left", 400, "left"),
        ("louvain?after=x", 400, "after"),
    ):
        reply = daemon.request("GET", f"/v1/communities/{path}")
        assert reply.status == status and cause in reply.error["message"], path


def test_the_first_result_does_not_wait_for_the_interval(daemons):
    daemon = daemons(RARELY)
    wait_until(lambda: listing(daemon, "bipartite")["count"] == 0, "the run on the empty graph")
    daemon.send(clubs())
    wait_until(lambda: listing(daemon)["count"] == 3, "the first communities")


def test_changes_arrive_on_the_timer(daemons):
    daemon = settled(daemons({"communities.interval": "100ms"}), clubs())
    daemon.send(club("darts", 3))
    wait_until(lambda: listing(daemon)["count"] == 4, "the next run")


def test_a_stale_result_hides_accounts_that_have_gone(daemons):
    # A run on a graph that has doubled is soon followed by another, so end on one that has not.
    daemon = settled(settled(daemons(RARELY), clubs()[:-1]), clubs()[-1:])
    seq = listing(daemon)["seq"]
    gone = [("delete", 0), ("deactivate", 1), ("delete", 2), ("create", 2)]
    daemon.send([{"type": kind, "user": f"jazz{i}"} for kind, i in gone])
    assert daemon.account("jazz2")["communities"] == dict.fromkeys(METHODS)
    assert daemon.metrics()['cairn_job_stale_seconds{name="communities"}'] > 0
    for method in METHODS:
        reply = listing(daemon, method)
        jazz = reply["items"][0]
        assert (reply["seq"], jazz["leaders"]) == (seq, ["jazz3", "jazz4", "jazz5"])
        members = pages(daemon, f"/v1/communities/{method}/{jazz['id']}", k=1)
        assert [member["account"] for member in members] == jazz["leaders"]


def test_ids_outlast_a_crash_and_are_never_given_again(daemons):
    daemon = settled(daemons(RARELY), clubs())
    before = membership(daemon)
    given = {number for ids in before.values() for number in ids.values()}
    settled(daemon, [{"type": "delete", "user": f"golf{i}"} for i in range(4)])
    served = [listing(daemon, method) for method in METHODS]
    daemon.crash()
    assert [listing(daemon, method) for method in METHODS] == served
    settled(daemon, [follow("jazz1", "jazz0")])
    assert daemon.get("/v1/status")["communities"]["louvain"]["seconds"] is None, "it ran again"
    after = membership(settled(daemon, club("darts", 4)))
    assert after["jazz3"] == before["jazz3"]
    assert min(after["darts0"].values()) > max(given)


def crowd(accounts=6000, groups=60):
    """Loose groups with mixed interests, on which the pairwise criteria work long."""
    rng = random.Random(1)
    events = []
    for i in range(accounts):
        inside = [rng.randrange(i % groups, accounts, groups) for _ in range(3)]
        events += [follow(f"u{i}", f"u{j}") for j in [*inside, rng.randrange(accounts)] if j != i]
        events.append(post(f"u{i}", *(f"t{topic}" for topic in rng.sample(range(50), 3))))
    return events


def test_a_stop_in_the_middle_of_a_run_keeps_the_last_results(daemons):
    daemon = settled(daemons(RARELY | {"communities.totem_criterion": "davies-bouldin"}), clubs())
    last = {method: listing(daemon, method) for method in METHODS}
    jazz = daemon.account("jazz0")["communities"]["louvain"]
    daemon.send(crowd())
    seq = daemon.get("/v1/status")["seq"]

    # A start does not wait for the interval. The methods run in order, so once louvain's result
    # shows, totem's search is under way.
    daemon.restart()
    wait_until(lambda: listing(daemon)["seq"] == seq, "the first method of the run")
    last["louvain"] = listing(daemon)
    daemon.stop()
    assert "job failed" not in daemon.log()

    daemon.start()
    for method in METHODS:
        served = listing(daemon, method)
        finished_since = last[method]["seq"] < served["seq"] == seq
        assert served == last[method] or finished_since, method
    assert daemon.get("/v1/status")["communities"]["louvain"]["seconds"] is None, "it ran again"
    assert daemon.account("jazz0")["communities"]["louvain"] == jazz


def test_a_new_criterion_reruns_only_its_method(daemons):
    daemon = settled(daemons(), clubs())
    daemon.settings["communities.totem_criterion"] = "dunn"
    daemon.restart()
    daemon.sync("communities")
    status = daemon.get("/v1/status")["communities"]
    assert [method for method in METHODS if status[method]["seconds"]] == ["totem"]


def test_the_resolution_is_louvains_alone(daemons):
    daemon = settled(daemons(), clubs())
    before = daemon.get("/v1/status")["communities"]
    daemon.settings["communities.resolution"] = "1000"
    daemon.restart()
    daemon.sync("communities")
    status = daemon.get("/v1/status")["communities"]
    assert [method for method in METHODS if status[method]["seconds"]] == ["louvain"]
    assert status["louvain"]["count"] > before["louvain"]["count"]
    assert {item["size"] for item in listing(daemon)["items"]} == {1}


def test_the_client_lists_and_draws(daemon, tmp_path):
    settled(daemon, clubs() + club("<b>&", 3))
    lines = daemon.cli("communities").stdout.splitlines()
    assert lines[0].startswith("louvain: 4 communities, modularity 0.")
    jazz = listing(daemon)["items"][0]["id"]
    assert lines[2].split()[:4] == [str(jazz), "6", "jazz", "jazz0,"]
    assert daemon.cli("communities", jazz, "-k", 2, "--all").stdout.split()[-1] == "jazz5"
    assert json.loads(daemon.cli("--json", "communities").stdout) == listing(daemon)
    assert "PARTNERS" in daemon.cli("communities", "--method", "bipartite").stdout
    assert "no totem community" in daemon.cli("communities", "--method=totem", 99, status=1).stderr
    daemon.cli("communities", "--svg", tmp_path / "map.svg", "-k", 61, status=2)
    daemon.cli("communities", "--svg", tmp_path / "map.svg")
    picture = ET.parse(tmp_path / "map.svg")
    assert len(picture.findall(".//{*}circle")) == 4
    assert "<b>&" in [text.text for text in picture.findall(".//{*}text")]


def study(*words):
    return json.loads(run("cairn", "--json", "study", "communities", *words).stdout)["trials"]


def test_the_study_scores_every_variant_against_labels(tmp_path):
    events, labels, sheet = tmp_path / "events.jsonl", tmp_path / "labels.csv", tmp_path / "out.csv"
    events.write_text("\n".join(map(json.dumps, clubs())))
    labels.write_text("".join(f"{e['user']},{e['topics'][0]}\n" for e in clubs() if "topics" in e))
    trials = study(events, "--labels", labels, "--csv", sheet)
    assert [trial["nmi"] for trial in trials] == pytest.approx([1] * 13)
    rows = csv.DictReader(sheet.read_text(encoding="utf-8-sig").splitlines())
    assert [row["criterion"] for row in rows] == [trial["criterion"] for trial in trials]
    assert "either files or --generate" in run("cairn", "study", "communities", status=2).stderr


def test_the_study_finds_planted_groups_and_little_in_random_graphs():
    size = ("--accounts", 60, "--topics", 30, "--groups", 3, "--partners", 1, "--degree", 6)
    planted = study("--generate", "planted", "--noise", 0, *size)
    assert [trial["topic_nmi"] for trial in planted[:3]] == pytest.approx([1] * 3)
    for model in ("random", "attachment"):
        best = max(trial["suzuki_wakita"] for trial in study("--generate", model, *size))
        assert 0 < best < planted[0]["suzuki_wakita"] / 2


def test_southern_women_reach_the_values_found_by_annealing():
    trials = study(f"topics:{shared_data('southern-women/woman-event.txt')}")
    assert max(trial["suzuki_wakita"] for trial in trials) > 0.237
    assert max(trial["murata"] for trial in trials) > 0.574
