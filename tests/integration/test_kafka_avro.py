"""Avro in Confluent's framing, and the binary formats that cairn cannot read."""

import contextlib
import json
from datetime import UTC, datetime
from decimal import Decimal

import pytest

from harness import follow, post, wait_until
from kafka_support import (
    PASSWORD,
    MockBroker,
    await_error,
    caught_up,
    edges,
    kafka_status,
    make_certificate,
    posts,
)
from registry_support import RealRegistry, StandInRegistry, frame

PROTOBUF = b"\x0a\x03ann\x12\x02bo"


def record(name, **fields):
    fields = [{"name": key, "type": kind} for key, kind in fields.items()]
    return {"type": "record", "name": name, "fields": fields}


EVENT = record(
    "Event",
    type={"type": "enum", "name": "Type", "symbols": ["follow", "unfollow", "post"]},
    user=["string", "long"],
    target=["null", "string"],
    topics=["null", {"type": "array", "items": "string"}],
    ts=["null", {"type": "long", "logicalType": "timestamp-micros"}],
)

# As Confluent's AvroConverter declares Debezium's types.
NUMERIC = {"type": "bytes", "logicalType": "decimal", "precision": 20, "scale": 0}
ANY_NUMERIC = record("VariableScaleDecimal", scale="int", value="bytes") | {
    "namespace": "io.debezium.data",
    "connect.name": "io.debezium.data.VariableScaleDecimal",
}
MICROS = {"type": "long", "connect.name": "io.debezium.time.MicroTimestamp"}
ROW = record(
    "Value", id=NUMERIC, follower_id=ANY_NUMERIC, followee_id="bytes", removed_at=["null", MICROS]
)
SOURCE = record("Source", connector="string", ts_ms="long", schema="string", table="string")
ENVELOPE = record(
    "Envelope",
    before=["null", ROW],
    after=["null", "Value"],
    source=SOURCE | {"namespace": "io.debezium.connector.postgresql"},
    op="string",
) | {"namespace": "app.public.follows"}


@pytest.fixture(scope="module")
def broker():
    with contextlib.closing(MockBroker()) as mock:
        yield mock


@pytest.fixture
def registry():
    with contextlib.closing(StandInRegistry()) as stand_in:
        yield stand_in


@pytest.fixture(
    scope="module", params=["stand-in", pytest.param("real", marks=pytest.mark.unsanitized)]
)
def any_registry(request, tmp_path_factory):
    real = request.param == "real"
    made = RealRegistry(tmp_path_factory.mktemp("registry")) if real else StandInRegistry()
    with contextlib.closing(made):
        yield made


def start(daemons, broker, topic, registry, **more):
    return daemons(broker.settings(topic, kafka_schema_registry=registry.url, **more))


def events(daemon):
    return daemon.get("/v1/status")["events"]


def test_cairns_own_events(broker, daemons, any_registry):
    topic, key, value = broker.topic(), *map(any_registry.serializer, ("string", EVENT))
    newer = any_registry.serializer(record("Event", n="float", type="string", user="string"))
    old, new = (datetime(2020, 1, day, tzinfo=UTC) for day in (1, 31))
    sent = [follow('é"\\', "bo"), follow(2**53 + 1, "bo")]
    sent += [post("bo") | {"topics": [name], "ts": ts} for name, ts in (("a", old), ("b", new))]
    records = [(key(str(event["user"])), value(event)) for event in sent]
    records += [("cy", newer({"n": 0.5, "type": "create", "user": "cy"}))]
    records += [((1 << 24).to_bytes(8, "big"), follow("ed", "bo"))]  # The key only looks framed.
    broker.send_raw(topic, records, partition=0)
    daemon = start(daemons, broker, topic, any_registry)
    caught_up(daemon)
    assert events(daemon) == {"applied": 6, "ignored": 0, "rejected": 0}
    assert edges(daemon) == {(user, "bo") for user in ('é"\\', str(2**53 + 1), "ed")}
    shares = {item["topic"]: item["share"] for item in daemon.account("bo")["topics"]}
    assert shares == pytest.approx({"b": 2 / 3, "a": 1 / 3}, rel=1e-4)


def test_debeziums_rows_mean_what_copy_prints(broker, daemons, any_registry):
    topic = broker.topic()
    key, value = map(any_registry.serializer, (record("Key", id=NUMERIC), ENVELOPE))
    source = {"connector": "postgresql", "ts_ms": 1, "schema": "public", "table": "follows"}

    def change(op, number, removed_at=None):
        follower = {"scale": 0, "value": (2**64 + number).to_bytes(9, "big")}
        row = {"id": Decimal(number), "follower_id": follower, "followee_id": b"\x01\xfe"}
        side = {"before" if op == "d" else "after": row | {"removed_at": removed_at}}
        return key({"id": row["id"]}), value(side | {"source": source, "op": op})

    changes = [change("r", 1001), change("c", 2), change("c", 3), change("c", 4, removed_at=0)]
    changes += [change("u", 2, 1714564800_000000), change("d", 3), (change("d", 3)[0], None)]
    broker.send_raw(topic, changes)
    mapping = {"table.follows.event": "follow", "table.follows.deleted": "removed_at"}
    daemon = daemons(broker.settings(topic, kafka_schema_registry=any_registry.url) | mapping)
    caught_up(daemon)
    assert events(daemon)["rejected"] == 0, daemon.get("/v1/rejected")
    assert edges(daemon) == {(str(2**64 + number), "\\x01fe") for number in (1001, 4)}
    delete = {"op": "d", "before": {"id": 1001}, "source": source}
    daemon.send([delete])
    assert len(edges(daemon)) == 1, "JSON and Avro give a row the same key"
    assert daemon.get("/v1/status")["feeds"]["rows"]["follows"] >= 7


def test_protobuf_and_unknown_schemas_wait_unless_they_are_strays(broker, daemons, any_registry):
    topic, proto = broker.topic(), 'syntax = "proto3"; message F { string a = 1; string b = 2; }'
    proto_id = any_registry.register({"schemaType": "PROTOBUF", "schema": proto})
    broker.send_raw(topic, [("k", frame(proto_id, b"\0" + PROTOBUF))], partition=0)
    broker.send_raw(topic, [("k", frame(999, b"\x02"))], partition=1)
    daemon = start(daemons, broker, topic, any_registry)
    await_error(daemon, f"{topic}/0 at offset 0: the message is Protobuf")
    broker.send(topic, posts(1), partition=0)
    await_error(daemon, "names schema 999")
    broker.send(topic, posts(1, "bo"), partition=1)
    caught_up(daemon)
    assert events(daemon) == {"applied": 2, "ignored": 0, "rejected": 2}


@pytest.mark.parametrize(
    ("value", "words"),
    [
        (frame(1, b"\x00\x00\x06ann"), "looks like Avro; set kafka.schema_registry"),
        (frame(1, b"\x00" + PROTOBUF), "looks like Protobuf"),
        (PROTOBUF, "looks like Protobuf"),
        (b"\xc3\x01" + bytes(9), "Avro without Confluent's framing"),
    ],
)
def test_an_unreadable_partition_waits_and_a_stray_is_rejected(broker, daemons, value, words):
    topic = broker.topic()
    broker.send_raw(topic, [("k", value), ("k", None), ("k", value)], partition=0)
    broker.send_raw(topic, [("k", value), ("k", post("ann")), ("k", value)], partition=1)
    daemon = daemons(broker.settings(topic))
    wait_until(lambda: events(daemon) == {"applied": 1, "ignored": 0, "rejected": 2})
    daemon.crash()
    broker.send_raw(topic, [("k", value)], partition=1)
    wait_until(lambda: events(daemon)["rejected"] == 3)
    status = await_error(daemon, f"cannot read {topic}/0 at offset 0")
    assert (status["state"], status["lag"], words in status["error"]) == ("stalled", 3, True)


def test_nothing_is_skipped_until_the_registry_is_set_and_answers(broker, daemons, registry):
    topic, value = broker.topic(), registry.serializer(EVENT)
    records = [("ann", value({"type": "post", "user": "ann"}))] * 50
    broker.send_raw(topic, records, partition=0)
    daemon = daemons(broker.settings(topic))
    assert "set kafka.schema_registry" in daemon.cli("sync", status=1).stderr
    daemon.settings["kafka.schema_registry"] = registry.url
    registry.answering.clear()
    daemon.restart()
    await_error(daemon, f"cannot get schema 1 from {registry.url}/: no answer")
    broker.send(topic, posts(2, "bo"), partition=1)
    wait_until(lambda: events(daemon)["applied"] == 2, "the other partition")
    for registry.failure in (500, 404):
        registry.answering.set()
        await_error(daemon, f"HTTP {registry.failure}")
    registry.failure = None
    assert (caught_up(daemon), daemon.account("ann")["posts"]) == (52, 50)

    registry.failure, asked = 500, len(registry.requests)
    broker.send_raw(topic, records, partition=0)
    assert (caught_up(daemon), len(registry.requests)) == (102, asked)
    assert (events(daemon)["rejected"], kafka_status(daemon)["error"]) == (0, None)


def test_tls_and_basic_authentication(broker, daemons, tmp_path):
    topic, certificate = broker.topic(), make_certificate(tmp_path)
    (tmp_path / "password").write_text(PASSWORD + "\n")
    with contextlib.closing(StandInRegistry(f"cairn:{PASSWORD}", tmp_path)) as registry:
        broker.send_raw(topic, [("ann", registry.serializer(EVENT)(follow("ann", "bo")))])

        def secured(url=registry.url, **changes):
            more = {"user": "cairn", "password_file": tmp_path / "password", "ca_file": certificate}
            more |= {"cert_file": certificate, "key_file": tmp_path / "key.pem"} | changes
            named = {f"kafka.schema_registry_{key}": value for key, value in more.items()}
            return daemons(broker.settings(topic, kafka_schema_registry=url) | named)

        in_url = {"user": "", "password_file": ""}
        assert caught_up(secured()) == 1
        assert caught_up(secured(registry.url.replace("//", f"//cairn:{PASSWORD}@"), **in_url)) == 1
        for words, daemon in {
            "HTTP 401": secured(registry.url.replace("//", f"//eve:{PASSWORD}@"), **in_url),
            "certificate problem": secured(ca_file=""),
        }.items():
            assert PASSWORD not in json.dumps(await_error(daemon, words)) + daemon.log()
            assert daemon.get("/v1/status")["seq"] == 0


def test_framed_json_is_read_with_or_without_a_registry(broker, daemons, registry):
    topic = broker.topic()
    json_id = registry.register({"schemaType": "JSON", "schema": '{"type":"object"}'})
    broker.send_raw(topic, [("ann", frame(json_id, json.dumps(follow("ann", "bo")).encode()))])
    for daemon in (start(daemons, broker, topic, registry), daemons(broker.settings(topic))):
        assert (caught_up(daemon), edges(daemon)) == (1, {("ann", "bo")})


def test_references_are_resolved_by_the_registry(broker, daemons, registry):
    topic, value = broker.topic(), registry.serializer(EVENT)
    registry.entries["/schemas/ids/1?format=resolved"] = registry.entries["/schemas/ids/1"]
    references = [{"name": "Event", "subject": "event", "version": 1}]
    registry.entries["/schemas/ids/1"] = {"schema": '["Event"]', "references": references}
    broker.send_raw(topic, [("ann", value(follow("ann", "bo")))])
    daemon = start(daemons, broker, topic, registry)
    assert (caught_up(daemon), edges(daemon)) == (1, {("ann", "bo")})


def test_a_schema_that_cannot_be_parsed_holds_back_only_its_partition(broker, daemons, registry):
    topic, bad_id = broker.topic(), registry.register({"schema": '{"type":"nonsense"}'})
    broker.send_raw(topic, [("k", post("ann")), ("k", frame(bad_id, b"\0"))], partition=0)
    broker.send_raw(topic, [("k", registry.serializer(EVENT)(follow("k", "bo")))], partition=1)
    daemon = start(daemons, broker, topic, registry)
    await_error(daemon, f"{topic}/0 at offset 1: cannot parse schema 1")
    wait_until(lambda: events(daemon) == {"applied": 2, "ignored": 0, "rejected": 0})


def test_damaged_avro_goes_unchanged_to_the_dead_letter_topic(broker, daemons, registry):
    topic, dead, value = broker.topic(), broker.topic(), registry.serializer(EVENT)
    good, nulls = value(follow("ann", "bo")), {"type": "array", "items": "null"}
    nulls_id = registry.register({"schema": json.dumps(nulls)})
    bad = [good[:-1], frame(nulls_id, b"\xfe\xff\xff\xff\x07"), value(follow("", "bo"))]
    broker.send_raw(topic, [("k", each) for each in (*bad, good)], partition=0)
    daemon = start(daemons, broker, topic, registry, kafka_dead_letter_topic=dead)
    assert (caught_up(daemon), edges(daemon)) == (4, {("ann", "bo")})
    assert [letter.value() for letter in broker.read(dead)] == bad
    reasons = [item["reason"] for item in daemon.get("/v1/rejected")["items"]]
    assert reasons[1] == "invalid Avro for schema 2: an array or map is too long"


def test_a_partition_waits_when_its_registry_is_no_longer_set(broker, daemons, registry):
    topic, value = broker.topic(), registry.serializer(EVENT)
    records = [("ann", value({"type": "post", "user": "ann"}))] * 50
    broker.send_raw(topic, records, partition=0)
    daemon = start(daemons, broker, topic, registry)
    assert caught_up(daemon) == 50
    url = daemon.settings.pop("kafka.schema_registry")
    daemon.restart()
    broker.send_raw(topic, records, partition=0)
    await_error(daemon, "set kafka.schema_registry")
    daemon.settings["kafka.schema_registry"] = url
    daemon.restart()
    assert (caught_up(daemon), daemon.account("ann")["posts"]) == (100, 100)


def test_a_producer_that_changes_to_avro_is_not_a_stream_of_strays(broker, daemons):
    topic, avro = broker.topic(), frame(1, b"\x00\x00\x06ann")
    broker.send_raw(topic, [("k", post("ann"))] + [("k", avro)] * 50, partition=0)
    daemon = daemons(broker.settings(topic))
    for _ in range(2):
        await_error(daemon, "at offset 17")
        daemon.restart()
    broker.send_raw(topic, [("k", post("ann"))], partition=0)
    wait_until(lambda: events(daemon) == {"applied": 2, "ignored": 0, "rejected": 50})
