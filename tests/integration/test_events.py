"""POST /v1/events, in every format."""

import contextlib
import json

from harness import follow
from kafka_support import MockBroker, edges


def change(op, before=None, after=None, table="follows"):
    return {"op": op, "before": before, "after": after, "source": {"table": table}}


def row(key, user, target):
    return {"id": key, "follower_id": user, "followee_id": target}


def commit(operation, rkey, **record):
    body = {"operation": operation, "collection": "app.bsky.graph.follow", "rkey": rkey}
    return {"did": "did:a", "kind": "commit", "commit": body | {"record": record or None}}


def test_bad_lines_are_listed_and_the_rest_applied(daemon):
    good = json.dumps(follow("ann", "bo")).encode()
    lines = [b"\xef\xbb\xbf" + good, b"", b'{"type":"follow"', good, b" " * (1 << 20) + b"{}"]
    reply = daemon.call("POST", "/v1/events", b"\r\n".join(lines)).json()
    assert [reply[key] for key in ("seq", "applied", "ignored", "rejected")] == [4, 1, 1, 2]
    assert [error["line"] for error in reply["errors"]] == [3, 5]
    assert "the limit is 1048576" in reply["errors"][1]["message"]
    origins = [item["origin"] for item in daemon.get("/v1/rejected")["items"]]
    assert origins == ["http line 5", "http line 3"]


def test_a_flood_of_bad_lines_is_counted_but_not_all_listed(daemon):
    reply = daemon.call("POST", "/v1/events", b"x\n" * 4321).json()
    assert (reply["rejected"], len(reply["errors"])) == (4321, 1000)
    assert daemon.get("/v1/rejected")["items"][0]["origin"] == "http line 4321"


def test_an_empty_body_changes_nothing(daemon):
    daemon.send([follow("ann", "bo")])
    assert daemon.send([]) == {"seq": 1, "applied": 0, "ignored": 0, "rejected": 0, "errors": []}


def test_an_edge_lasts_while_any_record_maps_to_it(daemon):
    daemon.send([commit("create", rkey, subject="did:b") for rkey in "112"])
    daemon.crash()
    assert daemon.send([commit("delete", "1"), commit("delete", "9")])["ignored"] == 2
    assert edges(daemon) == {("did:a", "did:b")}
    daemon.send([commit("delete", "2")])
    assert edges(daemon) == set()


def test_an_update_moves_an_edge_and_counts_once(daemon):
    daemon.send([follow("1", "2")])
    counts = daemon.send([change("u", row(7, 1, 2), row(7, 1, 3))])
    assert (counts["seq"], counts["applied"]) == (2, 1)
    assert edges(daemon) == {("1", "3")}


def test_changes_that_cannot_be_applied_stay_in_the_status(daemon):
    daemon.send([change("t"), change("t", table="likes"), change("d"), change("d", {"id": 5})])
    daemon.crash()
    daemon.send([change("t")])
    status = daemon.get("/v1/status")
    assert status["feeds"].items() >= {"truncates": 2, "keyless_deletes": 1}.items()
    assert status["store"]["unresolved_deletes"] == 1
    assert daemon.metrics()["cairn_feed_truncates_total"] == 2


def test_table_and_column_names_come_from_the_settings(daemons):
    names = {"table": "subs", "key": "uid", "user": "fan", "target": "star"}
    daemon = daemons({f"debezium.follows_{key}": name for key, name in names.items()})
    rows = [{"uid": key, "fan": "ann", "star": key} for key in ("bo", "cy")]
    daemon.send([change("c", after=item, table="subs") for item in rows])
    daemon.send([change("d", {"uid": "bo"}, table="subs"), change("c", after=row(1, 2, 3))])
    assert edges(daemon) == {("ann", "cy")}


def test_an_unknown_time_stays_unknown_when_forwarded(daemons):
    with contextlib.closing(MockBroker()) as broker:
        topic = broker.topic()
        daemon = daemons(broker.settings(topic, kafka_forward_topic=topic))
        daemon.send(
            [
                {"type": "follow", "user": "a", "target": "b", "ts": 1_600_000_000},
                {"type": "interact", "user": "a", "target": "b", "ts": 0},
                {"type": "shown", "user": "a", "targets": ["c"], "ts": 0},
                {"type": "unfollow", "user": "a", "target": "b", "ts": 0},
            ]
        )
        times = {event["ts"][:10] for event in daemon.export("events") if event.get("ts")}
        assert times == {"2020-09-13"}
        daemon.stop()
