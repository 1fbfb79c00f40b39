"""What only a real broker does. One Apache Kafka, from tools/kafka.sh, serves all of these."""

import json
import random

import pytest
from confluent_kafka import TopicPartition, libversion
from confluent_kafka.admin import ConfigResource, NewPartitions

from harness import PATIENCE_SECONDS, follow, post, run, wait_until
from kafka_support import (
    PASSWORD,
    RealBroker,
    await_error,
    caught_up,
    churn,
    edges,
    kafka_status,
    posts,
)


@pytest.fixture(scope="module")
def broker(tmp_path_factory):
    real = RealBroker(tmp_path_factory.mktemp("kafka"))
    try:
        real.script("start")
        yield real
    finally:
        real.script("clean")


def test_a_topic_that_does_not_exist_yet_is_a_warning_while_another_is_read(broker, daemons):
    present = broker.topic()
    broker.send(present, posts(2))
    daemon, alone = daemons(broker.settings(f"late,{present}")), daemons(broker.settings("late"))
    assert daemon.sync("events")["seq"] == 2
    status = kafka_status(daemon)
    assert (status["state"], status["error"]) == ("caught_up", None)
    assert status["warning"] == "topic late does not exist yet"
    assert await_error(alone, "topic late does not exist")["state"] == "stalled"
    broker.send(broker.topic(name="late"), posts(3))
    assert (caught_up(daemon), caught_up(alone), kafka_status(daemon)["warning"]) == (5, 3, None)
    broker.delete("late")
    assert "topic late does not exist" in daemon.cli("sync", status=1).stderr


def test_rights_on_the_topic_are_enough(broker, daemons):
    topic = broker.topic()
    broker.allow("topic", topic, "Read", "Describe")
    broker.send(topic, churn(random.Random(3), 30000))
    daemon = daemons(broker.guest_settings(topic) | {"librdkafka.group.id": topic})
    assert caught_up(daemon) == 30000
    status = await_error(daemon, "refuse the consumer group", "warning")
    assert (status["state"], status["error"]) == ("caught_up", None)
    daemon.stop()
    broker.allow("group", topic, "Read")
    daemon.start()
    partitions = [TopicPartition(topic, number) for number in range(2)]
    with broker.consumer(topic) as lag_tool:
        wait_until(lambda: sum(p.offset for p in lag_tool.committed(partitions, 30)) == 30000)
    assert kafka_status(daemon)["warning"] is None


def test_a_topic_without_rights_holds_back_no_other(broker, daemons):
    hidden, unreadable, open_ = topics = [broker.topic() for _ in range(3)]
    broker.allow("topic", unreadable, "Describe")
    broker.allow("topic", open_, "Read")
    for topic in topics:
        broker.send(topic, posts(3, topic))
    daemon = daemons(broker.guest_settings(",".join(topics)))
    await_error(daemon, f"topic {hidden}: Broker: Topic authorization failed")
    broker.send(open_, posts(2, open_))
    assert "authorization failed" in daemon.cli("sync", status=1).stderr
    assert daemon.account(open_)["posts"] == daemon.get("/v1/status")["seq"] == 5
    broker.allow("topic", hidden, "Read")
    assert "authorization failed" in await_error(daemon, f"cannot read {unreadable}/")["error"]
    wait_until(lambda: daemon.get("/v1/status")["seq"] == 8, "the topic that was hidden")
    broker.allow("topic", unreadable, "Read")
    assert (caught_up(daemon), kafka_status(daemon)["error"]) == (11, None)


def test_deletes_that_compaction_may_have_removed_are_warned_of(broker, daemons):
    eager = {"cleanup_policy": "compact", "segment_ms": 50, "min_cleanable_dirty_ratio": 0}
    brief, lasting = (broker.topic(1, delete_retention_ms=ms, **eager) for ms in (100, 3600000))
    readers = {topic: daemons(broker.settings(topic)) for topic in (brief, lasting)}
    rows = [{"id": key, "follower_id": "ann", "followee_id": f"u{key}"} for key in range(3)]
    for topic, daemon in readers.items():
        broker.send_raw(topic, [({"id": row["id"]}, row) for row in rows[:2]])
        caught_up(daemon)
        assert kafka_status(daemon)["warning"] is None
        daemon.stop()
        broker.send_raw(topic, [({"id": 0}, None)])

    def compacted(topic):
        broker.send_raw(topic, [({"id": 2}, rows[2])] * 2)
        messages = broker.read(topic)
        forgotten = all(message.value() for message in messages)
        return messages[-1].offset() > len(messages) and forgotten == (topic == brief)

    for topic, daemon in readers.items():
        wait_until(lambda topic=topic: compacted(topic), "compaction")
        caught_up(daemon.start())
    assert (len(edges(readers[lasting])), kafka_status(readers[lasting])["warning"]) == (2, None)
    daemon = readers[brief]
    assert ("ann", "u0") in edges(daemon)
    daemon.crash()
    await_error(daemon, f"deletes may have been missed: topic {brief}", "warning")
    assert daemon.metrics()["cairn_kafka_deletes_at_risk"] == 1
    assert json.loads(daemon.cli("--json", "resume").stdout)["items"] == []
    daemon.crash()
    caught_up(daemon)
    assert kafka_status(daemon)["warning"] is None


def test_a_large_message_limit_runs(broker, daemons):
    topic = broker.topic()
    broker.send(topic, posts(2))
    assert caught_up(daemons(broker.settings(topic) | {"librdkafka.message.max.bytes": 10**7})) == 2


def test_added_partitions_are_read_from_their_start(broker, daemons):
    topic = broker.topic(1)
    broker.send(topic, posts(10))
    daemon = daemons(broker.settings(topic, kafka_check_interval="1h"))
    assert caught_up(daemon) == 10
    broker.administer("create_partitions", NewPartitions(topic, 12))
    broker.await_partitions(topic, 12)
    broker.send(topic, [post(str(user)) for user in range(100)])
    assert daemon.sync("events")["seq"] == 110
    daemon.crash()
    assert (caught_up(daemon), kafka_status(daemon)["partitions"]) == (110, 12)


def test_only_committed_transactions_count(broker, daemons):
    topic = broker.topic(1)
    daemon = daemons(broker.settings(topic))
    producer = broker.producer(transactional_id=topic)
    producer.init_transactions(PATIENCE_SECONDS)

    def write(target):
        producer.begin_transaction()
        producer.produce(topic, json.dumps(follow("ann", target)), "ann")
        assert producer.flush(PATIENCE_SECONDS) == 0

    write("kept")
    assert daemon.sync("events")["seq"] == 0, "an open transaction must not hold up a sync"
    producer.commit_transaction(PATIENCE_SECONDS)
    write("aborted")
    producer.abort_transaction(PATIENCE_SECONDS)
    offset = f'cairn_kafka_offset{{topic="{topic}",partition="0"}}'
    wait_until(lambda: daemon.metrics()[offset] == 4, "two records and two markers")
    daemon.crash()
    assert (caught_up(daemon), kafka_status(daemon)["state"]) == (1, "caught_up")
    assert edges(daemon) == {("ann", "kept")}


def test_compaction_may_remove_the_last_record_read(broker, daemons):
    eager = {"cleanup_policy": "compact", "segment_ms": 50, "min_cleanable_dirty_ratio": 0}
    topic = broker.topic(1, **eager)
    broker.send(topic, [follow("bo", "cy"), follow("ann", "first")])
    daemon = daemons(broker.settings(topic))
    caught_up(daemon)
    daemon.stop()
    broker.send(topic, [follow("ann", "lost"), follow("ann", "last")])

    def compacted():
        broker.send(topic, [follow("filler", "bo")])
        return [message.key() for message in broker.read(topic)].count(b"ann") == 1

    wait_until(compacted, "compaction")
    caught_up(daemon.start())
    assert {target for user, target in edges(daemon) if user == "ann"} == {"first", "last"}


def test_retention_past_the_stored_offset_stops_ingest(broker, daemons):
    topic = broker.topic(1)
    broker.send(topic, posts(3))
    daemon = daemons(broker.settings(topic))
    caught_up(daemon)
    daemon.stop()
    broker.send(topic, posts(4))
    broker.administer("alter_configs", ConfigResource("topic", topic, {"retention.ms": "1"}))
    wait_until(lambda: broker.first_offset(topic) == 7, "retention")
    broker.administer("alter_configs", ConfigResource("topic", topic, {"retention.ms": "-1"}))
    for _ in range(2):
        status = await_error(daemon.start(), f"no longer holds offsets 3 to 6 of {topic}/0")
        assert (status["state"], daemon.account("ann")["posts"]) == ("stalled", 3)
        daemon.kill()
    broker.send(topic, posts(2))
    await_error(daemon.start(), "no longer holds")
    moves = json.loads(daemon.cli("--json", "resume").stdout)["items"]
    assert moves == [{"topic": topic, "partition": 0, "from": 3, "to": 7}]
    assert caught_up(daemon) == 5


def test_a_topic_recreated_under_a_running_daemon_stops_ingest(broker, daemons):
    topic = broker.topic(1)
    broker.send(topic, posts(5))
    daemon = daemons(broker.settings(topic))
    caught_up(daemon)
    broker.delete(topic)
    await_error(daemon, "does not exist")
    broker.send(broker.topic(1, topic), posts(2))
    await_error(daemon, "was recreated")
    broker.send(topic, posts(9))
    daemon.crash()
    assert await_error(daemon, "was recreated")["needs_resume"]
    daemon.cli("resume", "--from", "latest")
    broker.send(topic, posts(1))
    assert caught_up(daemon) == 6


def test_a_recreated_topic_is_noticed_even_if_it_is_longer(broker, daemons):
    topic = broker.topic(1)
    broker.send(topic, posts(5))
    daemon = daemons(broker.settings(topic))
    caught_up(daemon)
    daemon.stop()
    broker.delete(topic)
    broker.send(broker.topic(1, topic), posts(8))
    await_error(daemon.start(), "offset 4 of partition 0 no longer holds")
    assert daemon.get("/v1/status")["seq"] == 5
    daemon.cli("resume")
    assert caught_up(daemon) == 13


def test_a_missing_dead_letter_topic_does_not_stop_the_stream(broker, daemons):
    topic = broker.topic(1)
    broker.send_raw(topic, [("k", "bad"), ("k", "worse"), ("k", follow("k", "bo"))])
    daemon = daemons(broker.settings(topic, kafka_dead_letter_topic="absent"))
    assert caught_up(daemon) == 3
    assert kafka_status(daemon)["dead_letters"] == {"sent": 0, "dropped": 2}
    assert "topic absent does not exist" in daemon.log()


def test_tls_and_sasl(broker, daemons, tmp_path):
    topic = broker.topic()
    broker.send(topic, posts(2))
    (tmp_path / "password").write_text(PASSWORD + "\n")
    (tmp_path / "wrong").write_text(PASSWORD + "-staple\n")

    def secured(**changes):
        settings = {
            "security_protocol": "sasl_ssl",
            "ssl_ca_location": broker.certificate,
            "sasl_mechanisms": "PLAIN",
            "sasl_username": "cairn",
            "sasl_password_file": tmp_path / "password",
        } | changes
        named = {f"librdkafka.{key}": value for key, value in settings.items() if value}
        dotted = {key.replace("_", ".").replace(".file", "_file"): v for key, v in named.items()}
        return daemons(broker.settings(topic, kafka_brokers=broker.secure_address) | dotted)

    good = secured()
    failing = {
        "Invalid username or password": secured(sasl_password_file=tmp_path / "wrong"),
        "certificate verify failed": secured(ssl_ca_location=None),
    }
    assert caught_up(good) == 2
    scram = secured(sasl_mechanisms="SCRAM-SHA-256")
    if libversion()[1] < 0x02060100:
        failing["needs librdkafka 2.6.1"] = scram
    else:
        assert caught_up(scram) == 2
    for words, daemon in failing.items():
        await_error(daemon, words)
    for daemon in (good, *failing.values()):
        assert PASSWORD not in daemon.log() + json.dumps(daemon.get("/v1/status"))


def test_three_replicas_agree_with_one_started_from_a_backup(broker, daemons, tmp_path):
    rng, topic = random.Random(2), broker.topic(4)
    replicas = [daemons(broker.settings(topic), start=number < 2) for number in range(3)]
    broker.send(topic, churn(rng, 5000))
    wait_until(lambda: replicas[0].get("/v1/status")["seq"])
    broker.send(topic, churn(rng, 5000))
    replicas[0].cli("backup", tmp_path / "backup")
    broker.send(topic, churn(rng, 5000))
    run("cairn", "restore", tmp_path / "backup", "--data", replicas[2].data)
    replicas[2].start()
    broker.send(topic, churn(rng, 5000))

    def column(replica, name):
        return {row["account"]: row[name] for row in replica.export("accounts")}

    assert [replica.sync("rank")["seq"] for replica in replicas] == [20000] * 3
    ranks = column(replicas[0], "pagerank")
    for replica in replicas[1:]:
        assert edges(replica) == edges(replicas[0])
        assert column(replica, "posts") == column(replicas[0], "posts")
        assert sum(abs(ranks[key] - v) for key, v in column(replica, "pagerank").items()) <= 2e-6


def test_a_paused_broker_shows_and_loses_nothing(broker, daemons):
    topic = broker.topic()
    daemon = daemons(broker.settings(topic))
    caught_up(daemon)
    broker.send(topic, posts(500))
    with broker.paused():
        assert await_error(daemon, "cannot reach the brokers")["state"] == "stalled"
        daemon.send([follow("bo", "cy")])
    broker.send(topic, posts(500))
    assert (caught_up(daemon), daemon.account("ann")["posts"]) == (1001, 1000)


def test_a_broker_restart_loses_nothing(broker, daemons):
    topic = broker.topic()
    daemon, leaving = daemons(broker.settings(topic)), daemons(broker.settings(topic))
    broker.send(topic, posts(500))
    caught_up(daemon)
    broker.script("stop")
    assert await_error(daemon, "cannot reach the brokers")["state"] == "stalled"
    leaving.stop()
    broker.script("start")
    broker.send(topic, posts(500))
    assert (caught_up(daemon), daemon.account("ann")["posts"]) == (1000, 1000)
    assert kafka_status(daemon)["error"] is None
