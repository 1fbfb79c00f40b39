"""Kafka in and out, against librdkafka's mock broker."""

import contextlib
import json
import random
import socket

import pytest
from confluent_kafka import TopicPartition

from harness import follow, post, run, wait_until
from kafka_support import MockBroker, await_error, caught_up, churn, edges, kafka_status, posts


@pytest.fixture(scope="module")
def broker():
    with contextlib.closing(MockBroker()) as mock:
        yield mock


@pytest.fixture
def silent_address():
    """A port that is ours, and refuses connections."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield f"127.0.0.1:{holder.getsockname()[1]}"


def test_every_event_counts_once_across_crashes(broker, daemons):
    rng, topics = random.Random(1), [broker.topic(), broker.topic()]
    daemon, twin = daemons(broker.settings(",".join(topics))), daemons()
    for _ in range(4):
        events = churn(rng, 3000)
        twin.send(events)
        broker.send(topics[0], [event for event in events if "target" not in event])
        broker.send(topics[1], [event for event in events if "target" in event])
        daemon.crash()
    assert daemon.sync("events")["seq"] == 12000
    assert edges(daemon) == edges(twin)
    assert daemon.get("/v1/status")["events"] == twin.get("/v1/status")["events"]
    status = kafka_status(daemon)
    assert [status[key] for key in ("state", "lag", "warning")] == ["caught_up", 0, None]


def test_a_short_queue_does_not_lose_records(broker, daemons):
    topic = broker.topic()
    for _ in range(5):
        broker.send(topic, posts(500))
    daemon = daemons(broker.settings(topic) | {"librdkafka.queued.min.messages": 100})
    assert caught_up(daemon) == daemon.account("ann")["posts"] == 2500


def test_rejected_messages_go_unchanged_to_the_dead_letter_topic(broker, daemons):
    topic, dead = broker.topic(), broker.topic()
    poison = [b"\xff\x00{", b'{"type":"wave","user":"k"}', b"[" * ((1 << 20) + 1)]
    records = [("k", value) for value in [*poison, None, follow("k", "bo")]]
    broker.send_raw(topic, records, partition=2)
    daemon = daemons(broker.settings(topic, kafka_dead_letter_topic=dead))
    assert caught_up(daemon) == 5
    assert daemon.get("/v1/status")["events"] == {"applied": 1, "ignored": 1, "rejected": 3}
    assert daemon.get("/v1/rejected")["items"][0]["origin"] == f"kafka {topic}/2@2"
    daemon.call("POST", "/v1/events", b"posted")
    letters = {message.value(): message for message in broker.read(dead)}
    assert set(letters) == {*poison, b"posted"}
    assert letters[poison[1]].key() == b"k"
    assert dict(letters[poison[1]].headers()) == {
        "cairn.reason": b'unknown type "wave"',
        "cairn.origin": f"kafka {topic}/2@1".encode(),
    }
    assert kafka_status(daemon)["dead_letters"] == {"sent": 4, "dropped": 0}


def test_the_record_time_bounds_the_event_time(broker, daemons):
    topic, month_ms = broker.topic(), 30 * 86400 * 1000
    broker.send(topic, [post("ann", "old", ts="2999-01-01T00:00:00Z")], timestamp=400 * month_ms)
    broker.send(topic, [post("ann", "new")], timestamp=401 * month_ms)
    daemon = daemons(broker.settings(topic))
    caught_up(daemon)
    shares = {item["topic"]: item["share"] for item in daemon.account("ann")["topics"]}
    assert shares == pytest.approx({"new": 2 / 3, "old": 1 / 3}, rel=1e-4)


def test_a_tombstone_unfollows_after_a_restart(broker, daemons):
    topic = broker.topic()  # Its name says nothing of the table.
    rows = [{"id": key, "follower_id": "ann", "followee_id": f"u{key}"} for key in (1, 2)]
    broker.send_raw(topic, [({"id": row["id"]}, row) for row in rows])
    daemon = daemons(broker.settings(topic))
    caught_up(daemon)
    daemon.crash()
    broker.send_raw(topic, [({"id": 1}, None)])
    caught_up(daemon)
    assert edges(daemon) == {("ann", "u2")}


def test_one_user_on_two_partitions_is_warned_of(broker, daemons):
    topic = broker.topic()
    for partition in (0, 3):
        broker.send(topic, posts(1), partition=partition)
    daemon = daemons(broker.settings(topic))
    caught_up(daemon)
    assert 'user "ann" came on partitions' in kafka_status(daemon)["warning"]
    assert daemon.metrics()["cairn_kafka_split_events_total"] == 1


def test_start_from_latest_applies_only_the_first_time(broker, daemons):
    topic = broker.topic()
    broker.send(topic, posts(5))
    daemon = daemons(broker.settings(topic, kafka_start_from="latest"))
    assert caught_up(daemon) == 0
    daemon.stop()
    broker.send(topic, posts(2))
    assert caught_up(daemon.start()) == 2


def test_progress_is_committed_for_lag_tools(broker, daemons):
    topic = broker.topic()
    broker.send(topic, posts(7), partition=1)
    daemon = daemons(broker.settings(topic))
    with broker.consumer(f"cairn-{daemon.get('/v1/status')['store']['id']}") as lag_tool:
        wait_until(lambda: lag_tool.committed([TopicPartition(topic, 1)], 30)[0].offset == 7)
    assert daemon.metrics()[f'cairn_kafka_offset{{topic="{topic}",partition="1"}}'] == 7


def test_another_cluster_stops_ingest_until_resumed(broker, daemons):
    topic = broker.topic()
    broker.send(topic, posts(2))
    daemon = daemons(broker.settings(topic))
    assert "nothing to resume" in daemon.cli("resume", status=1).stderr
    caught_up(daemon)
    with contextlib.closing(MockBroker()) as other:
        other.send(topic, posts(3))
        daemon.settings = other.settings(topic)
        daemon.restart()
        # Two mocks can have one cluster id. The last record read then tells them apart.
        assert await_error(daemon, "ingest has stopped")["needs_resume"]
        assert "cairn resume" in daemon.cli("sync", status=1).stderr
        assert "resumed" in daemon.cli("resume").stdout
        assert caught_up(daemon) == 5
        daemon.stop()


def test_unreachable_brokers_leave_the_rest_working(daemons, silent_address):
    daemon = daemons({"kafka.brokers": silent_address})
    daemon.send([follow("ann", "bo")])
    reply = daemon.request("POST", "/v1/sync")
    assert (reply.status, "Connection refused" in reply.error["message"]) == (503, True)
    status = await_error(daemon, f"cannot reach the brokers {silent_address}")
    assert (status["state"], status["lag"]) == ("connecting", None)
    assert daemon.account("bo")["followers"] == 1


def test_forwarded_events_reach_every_replica(broker, daemons):
    topic = broker.topic()
    first = daemons(broker.settings(topic, kafka_forward_topic=topic))
    second = daemons(broker.settings(topic))
    rows = [{"id": key, "follower_id": key, "followee_id": "bo"} for key in range(20)]
    deletes = [{"id": key, "__table": "follows", "__deleted": "true"} for key in range(1, 20)]
    assert first.send([follow("ann", "bo"), *rows, *deletes])["forwarded"] == 40
    assert edges(first) == {("ann", "bo"), ("0", "bo")}
    assert caught_up(second) == 40
    assert edges(second) == edges(first)


def test_forwarding_keeps_each_users_order_and_each_rows(broker, daemons):
    topic = broker.topic()
    first = daemons(broker.settings(topic, kafka_forward_topic=topic))
    first.send(follow(f"u{i}", "bo", row_key=f"own/{i}") for i in range(50))
    first.send({"type": "unfollow", "user": f"u{i}", "target": "bo"} for i in range(1, 50))
    keys = [{"id": key, "__table": "follows"} for key in range(50)]
    rows = [key | {"follower_id": key["id"], "followee_id": "bo"} for key in keys]
    deletes = [key | {"__deleted": "true"} for key in keys]
    first.cli("load", "-", input="\n".join(map(json.dumps, rows + deletes)))
    table = "id,src,dst\n" + "".join(f"{key},{key},cy\n" for key in range(50))
    first.cli("load", "--table", "follows", "-", input=table)
    first.send(deletes)
    reply = first.call("POST", "/v1/events", '{"type":"unfollow","row_key":"own/0"}').json()
    assert reply["forwarded"] == 0 and "could overtake" in reply["errors"][0]["message"]
    late = daemons(broker.settings(topic))
    caught_up(late)
    assert edges(late) == edges(first) == {("u0", "bo")}


def test_the_output_topic_follows_material_changes(broker, daemons):
    out = broker.topic()
    output = {"kafka_output_topic": out, "kafka_output_interval": "20ms"}
    events = broker.topic()
    broker.send(events, [follow("a0", "a1")])  # Newer mocks make a topic only for a producer.
    daemon = daemons(broker.settings(events, **output))

    def is_current():
        latest = {message.key().decode(): message.value() for message in broker.read(out)}
        records = {key: json.loads(value) for key, value in latest.items() if value}
        accounts = {row["account"]: row for row in daemon.export("accounts")}
        return records.keys() == accounts.keys() and all(
            record["communities"] == accounts[key]["communities"]
            and record["pagerank"] == pytest.approx(accounts[key]["pagerank"], rel=0.1)
            for key, record in records.items()
        )

    cliques = [[f"{group}{number}" for number in range(20)] for group in "ab"]
    daemon.send([follow(u, v) for group in cliques for u in group for v in group if u != v])
    daemon.sync()
    wait_until(is_current, "the first records")
    daemon.stop()
    before = len(broker.read(out))

    del daemon.settings["kafka.output_topic"]
    daemon.start().send([{"type": "delete", "user": "a0"}])
    daemon.sync()
    daemon.settings["kafka.output_topic"] = out
    daemon.restart()
    wait_until(is_current, "the tombstone")
    assert len(broker.read(out)) == before + 1

    daemon.send([follow(user, "star") for user in cliques[1]])
    daemon.sync()
    wait_until(is_current, "the new account")

    daemon.settings["communities.interval"] = "1h"
    daemon.restart()
    for user in ("b0", "b1"):  # The first may set off a run, but the second has to wait.
        daemon.send([{"type": kind, "user": user} for kind in ("delete", "create")])
        daemon.sync("rank")
        wait_until(is_current, "the record of an account made again")
    assert daemon.account("b1")["communities"]["louvain"] is None
    wait_until(
        lambda: daemon.get("/v1/status")["jobs"]["output"]["stale_seconds"] == 0,
        "the output to count as current while communities rest",
    )


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("librdkafka.enable.auto.commit=true", "cannot be changed"),
        ("librdkafka.topic.auto.offset.reset=latest", "skip events silently"),
        ("librdkafka.isolation.level=read_uncommitted", "aborted transactions"),
        ("librdkafka.log.connection.close=false", "lost connection"),
        ("librdkafka.log_level=4", "lost connection"),
        ("librdkafka.sasl.pasword=hunter2", "no such setting"),
        ("librdkafka.fetch.max.bytes=1000", "message.max.bytes"),
        ("librdkafka.receive.message.max.bytes=1000000", "fetch.max.bytes"),
        ("librdkafka.group.id=", "is empty"),
        ("kafka.schema_registry=ftp://me:hunter2@127.0.0.1", "must be one URL"),
        ("kafka.topics=a,b,a", "twice"),
        ("kafka.topics=a b", "letters, digits"),
        ("kafka.dead_letter_topic=cairn-events", "must not be one of"),
        ("kafka.forward_topic=elsewhere", "must be one of"),
        ("debezium.follows_table=public.follows", "without its schema"),
    ],
)
def test_harmful_settings_are_refused(broker, setting, words):
    done = run(
        "cairnd", "--check-config", "--brokers", broker.address, "--set", setting, status=None
    )
    assert done.returncode != 0
    assert words in done.stderr
    assert "hunter2" not in done.stderr


def test_a_producers_settings_are_checked_only_if_it_will_write(broker):
    words = ["--check-config", "--brokers", broker.address, "--set", "librdkafka.max.in.flight=9"]
    run("cairnd", *words)
    done = run("cairnd", *words, "--set", "kafka.output_topic=out", status=None)
    assert done.returncode != 0
    assert "max.in.flight" in done.stderr
