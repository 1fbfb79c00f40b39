"""Reclaiming the ids of deleted accounts and unused topics at start-up."""

import contextlib
import json
import random
import shutil
import time

from graph_model import random_event
from harness import follow, post, wait_until
from kafka_support import MockBroker

CROWD = 3000


def crowd(prefix):
    return [post(f"{prefix}{i}", f"{prefix}-topic{i}") for i in range(CROWD)]


def deletes(prefix):
    return [{"type": "delete", "user": f"{prefix}{i}"} for i in range(CROWD)]


def exported(daemon):
    """Counts are summed in order of id, and sets are listed in it."""
    events = json.loads(
        json.dumps(daemon.export("events")), parse_float=lambda x: f"{float(x):.4g}"
    )
    for event in events:
        for value in event.values():
            if isinstance(value, list):
                value.sort(key=str)
    return sorted(json.dumps(event, sort_keys=True) for event in events)


def test_a_daemon_that_reclaims_agrees_with_one_that_never_restarts(daemons):
    daemon, twin = daemons(), daemons()
    rng = random.Random(1)
    for turn in range(3):
        events = [random_event(rng) | {"ts": 1_700_000_000 + turn * 1000 + i} for i in range(600)]
        events[300:300] = crowd(f"gone{turn}-")
        events += [*deletes(f"gone{turn}-"), follow("gone0-1", "u1"), follow("u1", "gone0-2")]
        if turn:
            events += [{"type": "create", "user": "gone0-3"}, follow("gone0-3", "u2")]
        # Left to themselves, the two could stamp these with different seconds.
        events = [{"ts": 1_700_000_000 + turn * 1000 + 600} | event for event in events]
        assert daemon.send(events) == twin.send(events)
        daemon.crash()
        assert daemon.log().count("reclaimed the ids") == turn + 1
        assert exported(daemon) == exported(twin)
        daemon.crash()
        assert exported(daemon) == exported(twin)
    assert daemon.metrics()["cairn_topics"] < 100
    assert daemon.export("events?account=gone1-5") == [{"type": "delete", "user": "gone1-5"}]
    assert daemon.request("GET", "/v1/accounts/gone1-5").status == 404


def test_a_delete_by_row_key_finds_its_own_follow_afterwards(daemon):
    pairs = [("gone1", "b"), ("a", "b"), ("b", "c"), ("c", "a")]
    daemon.send(crowd("gone") + [follow(u, v, row_key=f"f/{u}") for u, v in pairs])
    daemon.send(deletes("gone"))
    daemon.crash()
    assert "reclaimed the ids" in daemon.log()
    daemon.send([{"type": "create", "user": "gone1"}, follow("gone1", "b")])
    daemon.send([follow("d", "a", row_key="f/d"), follow("e", "a", row_key="f/e")])
    daemon.crash()
    daemon.send({"type": "unfollow", "row_key": f"f/{user}"} for user in ("gone1", "b", "d"))
    left = {(row["user"], row["target"]) for row in daemon.export("follows")}
    assert left == {("gone1", "b"), ("a", "b"), ("c", "a"), ("e", "a")}


def cliques():
    groups = [
        [f"{group}{number}" for number in range(size)] for group, size in (("a", 9), ("b", 7))
    ]
    follows = [follow(u, v) for group in groups for u in group for v in group if u != v]
    return follows + [post(user, f"about-{user[0]}") for group in groups for user in group]


def test_communities_keep_their_ids(daemon):
    def memberships():
        return {user: daemon.account(user)["communities"] for user in ("a1", "b1")}

    daemon.send(crowd("gone") + [follow(f"gone{i}", "gone0") for i in range(1, 50)] + cliques())
    daemon.sync()
    before = memberships()
    assert all(before["a1"].values())
    daemon.send(deletes("gone"))
    daemon.restart()
    assert "reclaimed the ids" in daemon.log()
    assert memberships() == before
    daemon.sync()
    assert memberships() == before


def test_the_output_topic_gets_its_tombstones_and_no_repeats(daemons):
    with contextlib.closing(MockBroker()) as broker:
        out = broker.topic()
        output = {"kafka_output_topic": out, "kafka_output_interval": "20ms"}
        daemon = daemons(broker.settings(broker.topic(), **output))

        def records():
            return [(message.key().decode(), message.value()) for message in broker.read(out)]

        def is_current():
            latest = {key: json.loads(value) for key, value in dict(records()).items() if value}
            accounts = {row["account"]: row["communities"] for row in daemon.export("accounts")}
            return {key: record["communities"] for key, record in latest.items()} == accounts

        brief = [
            event for pair in zip(crowd("gone"), deletes("gone"), strict=True) for event in pair
        ]
        daemon.send([*brief, post("owed"), *cliques()])
        daemon.sync()
        wait_until(is_current, "the first records")
        daemon.stop()
        before = len(records())

        del daemon.settings["kafka.output_topic"]
        daemon.start().send([{"type": "delete", "user": "owed"}, *crowd("more"), *deletes("more")])
        daemon.restart()
        assert daemon.log().count("reclaimed the ids") == 2
        daemon.sync()
        daemon.settings["kafka.output_topic"] = out
        daemon.restart()
        wait_until(is_current, "the tombstone")
        assert len(records()) == before + 1
        assert dict(records())["owed"] is None
        daemon.stop()


def test_a_kill_at_any_moment_of_the_start_loses_nothing(daemon):
    daemon.send(crowd("gone") + cliques() + [follow("a1", "b1", row_key="f/1")])
    daemon.sync()
    daemon.send(deletes("gone"))
    before, communities = exported(daemon), daemon.account("a1")["communities"]
    daemon.stop()
    original = daemon.data.with_name("original")
    shutil.copytree(daemon.data, original)
    began = time.monotonic()
    daemon.start()
    start_seconds = time.monotonic() - began
    for step in range(1, 9):
        daemon.kill()
        shutil.rmtree(daemon.data)
        shutil.copytree(original, daemon.data)
        daemon.spawn()
        time.sleep(start_seconds * (0.4 + 0.6 * step / 8))
        daemon.crash()
        assert exported(daemon) == before
        assert daemon.account("a1")["communities"] == communities
        assert daemon.metrics()["cairn_topics"] == 2
