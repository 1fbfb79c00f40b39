"""cairn produce, against librdkafka's mock broker."""

import json

import pytest
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, Producer, TopicPartition

from harness import PATIENCE_SECONDS, run

TOPIC = "cairn-events"
PARTITIONS = 4  # Of any topic that the mock creates.


@pytest.fixture
def brokers():
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (broker,) = host.list_topics(TOPIC, PATIENCE_SECONDS).brokers.values()
    yield f"{broker.host}:{broker.port}"


def read_all(brokers):
    settings = {"group.id": "test", "enable.partition.eof": True, "fetch.wait.max.ms": 10}
    consumer = Consumer({"bootstrap.servers": brokers, "enable.auto.commit": False} | settings)
    consumer.assign([TopicPartition(TOPIC, p, OFFSET_BEGINNING) for p in range(PARTITIONS)])
    messages, ended = [], set()
    while len(ended) < PARTITIONS:
        message = consumer.poll(PATIENCE_SECONDS)
        if message.error():
            assert message.error().code() == KafkaError._PARTITION_EOF
            ended.add(message.partition())
        else:
            messages.append(message)
    consumer.close()
    return messages


def murmur2(key):
    """As in Java's client."""
    factor, mask = 0x5BD1E995, 0xFFFFFFFF
    state = 0x9747B28C ^ len(key)
    whole = len(key) // 4 * 4
    for at in range(0, whole, 4):
        word = int.from_bytes(key[at : at + 4], "little") * factor & mask
        state = (state * factor ^ (word ^ word >> 24) * factor) & mask
    if key[whole:]:
        state = (state ^ int.from_bytes(key[whole:], "little")) * factor & mask
    state = (state ^ state >> 13) * factor & mask
    return state ^ state >> 15


def test_each_users_events_go_in_order_to_javas_partition(brokers):
    pairs = [(f"zoë{i % 37 * 113}", str(i)) for i in range(500)]
    rows = "".join(f"{user},{target}\n" for user, target in pairs)
    done = run("cairn", "--json", "produce", "--brokers", brokers, "-", input=rows)
    assert json.loads(done.stdout)["produced"] == len(pairs)
    messages = read_all(brokers)
    events = [json.loads(message.value()) for message in messages]
    for message, event in zip(messages, events, strict=True):
        assert message.key().decode() == event["user"]
        assert message.partition() == (murmur2(message.key()) & 0x7FFFFFFF) % PARTITIONS
    received = [(event["user"], event["target"]) for event in events]
    assert sorted(received, key=lambda pair: pair[0]) == sorted(pairs, key=lambda pair: pair[0])


def test_a_dump_is_read_by_the_daemons_section_and_keyed_by_row(brokers, daemons):
    daemon = daemons({"table.mutes.event": "hide", "table.mutes.where": "live"})
    dump = "id,user_id,target_id,live\n7,1,2,t\n8,1,3,f\n"
    daemon.cli("produce", "--brokers", brokers, "--table", "mutes", "-", input=dump)
    kinds = {message.key(): json.loads(message.value())["type"] for message in read_all(brokers)}
    assert kinds == {b"mutes/7": "hide", b"mutes/8": "unhide"}


def test_a_delete_that_names_only_its_row_follows_that_row(brokers):
    source = {"source": {"table": "follows"}}
    changes = [
        {"op": "c", "after": {"id": 7, "follower_id": 1, "followee_id": 2}} | source,
        {"op": "d", "before": {"id": 7}} | source,
    ]
    run("cairn", "produce", "--brokers", brokers, "-", input=json.dumps(changes))
    assert [message.key() for message in read_all(brokers)] == [b"follows/7"] * 2

    bare = '{"type":"unfollow","row_key":"follows/7"}'
    done = run("cairn", "produce", "--brokers", brokers, "-", input=bare, status=1)
    assert "names no user" in done.stderr


def test_a_jetstream_delete_follows_its_record(brokers):
    record = {"collection": "app.bsky.graph.follow", "rkey": "r1"}
    commits = [{"operation": "create", "record": {"subject": "bo"}}, {"operation": "delete"}]
    lines = [json.dumps({"did": "ann", "kind": "commit", "commit": record | c}) for c in commits]
    run("cairn", "produce", "--brokers", brokers, "-", input="\n".join(lines))
    messages = read_all(brokers)
    assert [json.loads(message.value())["type"] for message in messages] == ["follow", "unfollow"]
    assert {message.key() for message in messages} == {b"app.bsky.graph.follow/ann/r1"}


def test_pacing_gets_more_through_a_partition_than_it_keeps(brokers, daemons):
    daemon = daemons({"kafka.brokers": brokers, "librdkafka.fetch.wait.max.ms": 10})
    rows = "".join(f"ann,{i:0250}\n" for i in range(40_000))
    flags = ["--brokers", brokers, "--pace", "-X", "compression.type=none"]
    daemon.cli("produce", *flags, "-", input=rows)
    assert daemon.account("ann")["following"] == 40_000


def test_a_setting_can_come_from_a_file(brokers, tmp_path):
    words = ["produce", "--brokers", brokers, "-X", f"acks_file={tmp_path}/acks", "-"]
    (tmp_path / "acks").write_text("all\n", encoding="utf-16")
    run("cairn", *words, input="ann,bo\n")
    (tmp_path / "acks").write_text("1\n")
    assert "cannot be changed" in run("cairn", *words, input="ann,bo\n", status=1).stderr
    assert len(read_all(brokers)) == 1


def test_wrong_usage_is_named(brokers, daemon):
    assert "--brokers" in run("cairn", "produce", "-", input="", status=2).stderr
    words = ["produce", "--brokers", brokers, "-"]
    assert "KEY=VALUE" in run("cairn", *words, "-X", "acks", input="", status=2).stderr
    assert "no.such" in run("cairn", *words, "-X", "no.such=1", input="", status=1).stderr
    assert "reads from Kafka" in daemon.cli(*words, "--pace", input="", status=1).stderr


def test_load_counts_what_the_daemon_forwards(brokers, daemons):
    settings = {"kafka.brokers": brokers, "librdkafka.fetch.wait.max.ms": 10}
    daemon = daemons(settings | {"kafka.forward_topic": TOPIC})
    assert "forwarded 2" in daemon.cli("load", "-", input="1 2\n1 3\n").stdout
    assert len(read_all(brokers)) == 2
