"""Accounts, lists, row keys and exports."""

import csv
import io
import json
import random
import re
import time
from pathlib import Path

import pytest

from graph_model import PLAIN_PROFILES, Model, check_state, random_event
from harness import follow, post, wait_until


def pairs(daemon):
    return sorted((row["user"], row["target"]) for row in daemon.export("follows"))


@pytest.mark.parametrize("seed", range(3))
def test_random_events_with_row_keys_agree_with_the_model(daemons, seed):
    rng, model, daemon = random.Random(seed), Model(), daemons(PLAIN_PROFILES)
    for _ in range(25):
        events = [random_event(rng, 12) for _ in range(rng.choice((1, 10, 200)))]
        counts = daemon.send(events)
        assert counts["applied"] + counts["ignored"] == len(events)
        check_state(daemon, model.apply(events))


def test_exported_events_rebuild_decayed_profiles_and_row_keys(daemons):
    source, copy = daemons(), daemons()
    rng = random.Random(1)
    source.send(random_event(rng) | {"ts": 1_700_000_000 + i * 9000} for i in range(2000))
    copy.send(source.export("events"))
    more = [random_event(rng) | {"ts": 1_720_000_000} for _ in range(500)]
    outcomes = [daemon.send(more)["applied"] for daemon in (source, copy)]
    assert outcomes[0] == outcomes[1]
    assert pairs(copy) == pairs(source)
    for row in source.export("accounts"):
        shares = {item["topic"]: item["share"] for item in copy.account(row["account"])["topics"]}
        assert shares == pytest.approx({item["topic"]: item["share"] for item in row["topics"]})


def canonical(events):
    """Without their order, and with floats cut to the precision that survives a round trip."""
    rounded = json.loads(json.dumps(events), parse_float=lambda text: float(f"{float(text):.3g}"))
    for event in rounded:
        event.get("set", []).sort()
        if event["type"] == "follow":
            event.get("topics", []).sort()
    return sorted(json.dumps(event, sort_keys=True) for event in rounded)


def test_times_and_feedback_survive_a_fold_and_an_export(daemons):
    source, copy = daemons({"store.journal_size": "1KiB"}), daemons()
    rng = random.Random(2)
    source.send(random_event(rng) | {"ts": 1_700_000_000 + i * 300} for i in range(3000))
    source.send([follow("early", "u1", ts=1_750_000_000)])
    exported, status = source.export("events"), source.get("/v1/status")
    kinds = {event["type"] for event in exported}
    assert kinds >= {
        "activity",
        "unfollowed",
        "interact",
        "shown",
        "feedback",
        "hide",
        "attributes",
    }
    assert status["feedback"]["accepted"] > 0
    assert status["clock"].startswith("2023-11-25")
    wait_until(lambda: source.get("/v1/status")["store"]["journal_bytes"] < 1024, "a fold")
    source.crash()
    assert source.export("events") == exported
    copy.cli("load", "-", input="".join(json.dumps(event) + "\n" for event in exported))
    assert canonical(copy.export("events")) == canonical(exported)
    for daemon in (source, copy):
        found = daemon.get("/v1/status")
        assert (found["clock"], found["feedback"]) == (status["clock"], status["feedback"])
        sidebar = status["feedback"]["surfaces"][1]
        assert daemon.metrics()['cairn_feedback_shown_total{surface="sidebar"}'] == sidebar["shown"]


def test_thousands_of_follows_without_a_time_are_a_backfill(daemon):
    daemon.send(follow(f"old{i}", "star") for i in range(2000))
    assert daemon.get("/v1/status")["clock"] is None
    daemon.send(follow(f"new{i}", "star") for i in range(1999))
    follows = [event for event in daemon.export("events") if event["type"] == "follow"]
    assert {(event["user"][:3], event["ts"] == 0) for event in follows} == {
        ("old", True),
        ("new", False),
    }


def test_one_accounts_export_holds_its_own_doing_only(daemon):
    rng = random.Random(3)
    events = [random_event(rng, 8) for _ in range(600)]
    daemon.send([event for event in events if event["type"] != "delete" and "row_key" not in event])
    daemon.send([{"type": "deactivate", "user": "u1"}])
    own = [
        json.loads(line)
        for line in daemon.cli("export", "events", "--account", "u1").stdout.splitlines()
    ]
    assert own == [event for event in daemon.export("events") if event.get("user") == "u1"]
    assert len({event["type"] for event in own}) >= 10
    assert daemon.request("GET", "/v1/export/events?account=x").error["code"] == "unknown_account"


def holds(daemon):
    return {e["target"]: e.get("until") for e in daemon.export("events") if e["type"] == "hide"}


def test_a_hide_until_the_year_9999_lasts_in_any_unit(daemon):
    ends = {f"t{zeros}": 253402300799 * 10**zeros for zeros in (0, 3, 6)}
    daemon.send({"type": "hide", "user": "a", "target": t, "until": u} for t, u in ends.items())
    assert {t: until[:4] for t, until in holds(daemon).items()} == dict.fromkeys(ends, "9999")


def test_at_the_limit_the_hold_that_ends_first_makes_way(daemon):
    hide = {"type": "hide", "user": "a"}
    daemon.send(hide | {"target": f"t{i}", "until": 4_000_000_000 + i} for i in range(10_000))
    assert daemon.send([hide | {"target": "brief", "until": 3_900_000_000}])["applied"] == 0
    assert daemon.send([hide | {"target": "muted"}])["applied"] == 1
    assert holds(daemon).keys() == {"muted", *(f"t{i}" for i in range(1, 10_000))}


def test_the_head_of_a_long_impression_is_recorded(daemon):
    daemon.send([{"type": "shown", "user": "a", "targets": [f"t{i}" for i in range(100)]}])
    daemon.send([follow("a", "t0")])
    feedback = daemon.get("/v1/status")["feedback"]
    assert (feedback["shown"], feedback["accepted"]) == (60, 1)


def test_accounts_are_found_by_prefix(daemon):
    daemon.send(
        [follow("x", "anna"), follow("y", "anna"), follow("x", "anne"), follow("ann", "an")]
    )
    daemon.send([{"type": "deactivate", "user": "annex"}])
    items = daemon.get("/v1/accounts", prefix="ann")["items"]
    assert [(item["account"], item["followers"]) for item in items] == [
        ("ann", 0),
        ("anna", 2),
        ("anne", 1),
    ]
    assert [item["account"] for item in daemon.get("/v1/accounts", k=1)["items"]] == ["anna"]


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"type": "attributes", "set": ["a,b"]}, 'an attribute "a,b" holds a comma'),
        ({"type": "attributes", "set": [""]}, "an attribute is empty"),
        ({"type": "attributes", "clear": ["x" * 257]}, "the limit is 256"),
        ({"type": "attributes", "set": ["a\n"]}, "control character"),
        ({"type": "attributes", "set": "bot"}, "set must be an array"),
        ({"type": "attributes", "set": ["a"] * 257}, "set has 257 items; the limit is 256"),
        ({"type": "hide", "target": "b", "until": "soon"}, "until must be RFC 3339 or an epoch"),
        ({"type": "hide", "target": "b", "reason": []}, "reason must be a string"),
        ({"type": "shown"}, "targets is missing"),
        ({"type": "shown", "targets": ["b"] * 1001}, "the limit is 1000"),
        ({"type": "interact", "target": "b", "restore": True, "weight": -1}, "weight must be"),
        ({"type": "activity", "made": [1], "gained": []}, "made must be an array of 2"),
    ],
)
def test_a_malformed_event_is_refused_with_its_cause(daemon, fields, message):
    reply = daemon.call("POST", "/v1/events", json.dumps(fields | {"user": "a"}).encode()).json()
    assert message in reply["errors"][0]["message"]
    assert daemon.export("events") == []


def test_an_edge_lasts_while_any_key_maps_to_it(daemon):
    daemon.send([follow("a", "b", row_key="follows/1"), follow("a", "b", row_key="follows/2")])
    daemon.crash()
    assert daemon.send([{"type": "unfollow", "row_key": "follows/1"}])["ignored"] == 1
    assert pairs(daemon) == [("a", "b")]
    assert daemon.send([{"type": "unfollow", "row_key": "follows/2"}])["applied"] == 1
    assert pairs(daemon) == []


def test_a_repeated_post_is_ignored_only_within_the_window(daemons):
    for window, posts in (("7d", 1), ("100ms", 2)):
        daemon = daemons({"store.post_key_window": window})
        daemon.send([post("a", "x", row_key="posts/1")] * 2)
        time.sleep(0.15)
        daemon.send([post("a", "x", row_key="posts/1")])
        assert daemon.account("a")["posts"] == posts


def test_paging_neither_skips_nor_repeats_while_the_list_changes(daemon):
    daemon.send(follow(f"fan{i}", "hub") for i in range(1000))
    seen, query = [], {}
    while True:
        page = daemon.account("hub", "/followers", k=300, **query)
        seen += [item["account"] for item in page["items"]]
        if page["next"] is None:
            break
        query = {"after": page["next"]}
        daemon.send([{"type": "unfollow", "user": seen[-1], "target": "hub"}])
    assert seen == [f"fan{i}" for i in range(1000)]


def test_an_inactive_account_is_hidden_and_returns_whole(daemon):
    daemon.send([follow("a", "b"), post("b", "x"), {"type": "deactivate", "user": "b"}])
    daemon.send([follow("b", "a")])
    assert daemon.request("GET", "/v1/accounts/b").error["code"] == "unknown_account"
    assert (daemon.account("a")["following"], daemon.export("topics")) == (0, [])
    daemon.send([{"type": "reactivate", "user": "b"}])
    assert pairs(daemon) == [("a", "b"), ("b", "a")]
    assert daemon.account("b")["topics"] == [{"topic": "x", "share": 1}]


def test_csv_exports_hold_no_formulas(daemon):
    daemon.send([follow("=1+1", 'say "a,b"'), post("=1+1", "@x", "y")])

    def rows(what):
        body = daemon.call("GET", f"/v1/export/{what}", format="csv").body
        return list(csv.DictReader(io.StringIO(body.decode("utf-8-sig"))))

    assert rows("follows") == [{"user": "'=1+1", "target": 'say "a,b"'}]
    assert rows("accounts")[0].items() >= {"account": "'=1+1", "topics": "'@x|y"}.items()
    assert [(row["topic"], row["accounts"]) for row in rows("topics")] == [("'@x", "1"), ("y", "1")]


def test_rejections_are_listed_newest_first_across_a_crash(daemon):
    for batch in range(2):
        daemon.call(
            "POST", "/v1/events", "\n".join(f"bad {batch} {i}" for i in range(700)).encode()
        )
    daemon.crash()
    first = daemon.get("/v1/rejected", k=600)
    rest = daemon.get("/v1/rejected", k=600, after=first["next"])
    excerpts = [item["excerpt"] for item in first["items"] + rest["items"]]
    assert (first["total"], rest["next"], len(excerpts)) == (1400, None, 1000)
    assert (excerpts[0], excerpts[-1]) == ("bad 1 699", "bad 0 400")


def test_sync_names_a_bad_part(daemon):
    reply = daemon.request("POST", "/v1/sync?wait=rank,ranks")
    assert reply.status == 400
    assert '"ranks"' in reply.error["message"]


def test_only_the_graph_knows_how_lists_lie_in_memory():
    root = Path(__file__).parents[2]
    layers = ("core", "state", "connectors", "daemon", "tools")
    sources = [path for layer in layers for path in (root / layer).rglob("*.[ch]")]
    private = re.compile(r"\b(id_span|id_list_span|span_count|column_cell|column_page)\b")
    assert {path.parent for path in sources if private.search(path.read_text())} == {
        root / "core/graph"
    }


def test_an_account_at_a_limit_is_named_in_the_log(daemon):
    names = [f"a{i}" for i in range(256)]
    daemon.send([{"type": "attributes", "user": "ann", "set": names}])
    assert daemon.send([{"type": "attributes", "user": "ann", "set": ["more"]}])["ignored"] == 1
    assert '"ann" over 256 attributes' in daemon.log()
    hides = [{"type": "hide", "user": "bo", "target": f"t{i}"} for i in range(10_001)]
    assert daemon.send(hides)["ignored"] == 1
    assert '"bo" over 10000 hides' in daemon.log()
