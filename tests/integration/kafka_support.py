"""Brokers for the tests, and a few ways to use them."""

from __future__ import annotations

import contextlib
import json
import os
import random
import signal
import socket
import struct
import subprocess
import uuid

from confluent_kafka import Consumer, KafkaError, Producer, TopicPartition
from confluent_kafka.admin import AdminClient, NewTopic

from harness import BIN, PATIENCE_SECONDS, ROOT, follow, post, wait_until

PASSWORD = "correct-horse-battery"


class Broker:
    """What both kinds of broker can do."""

    address: str

    def settings(self, topics, **more):
        """For a daemon. The first underscore of a key stands for its dot."""
        return {
            "kafka.brokers": self.address,
            "kafka.topics": topics,
            "kafka.check_interval": "200ms",
            "librdkafka.fetch.wait.max.ms": 20,
        } | {key.replace("_", ".", 1): value for key, value in more.items()}

    def client(self, kind, **more):
        settings = {key.replace("_", "."): value for key, value in more.items()}
        return kind({"bootstrap.servers": self.address, "log_level": 0} | settings)

    def producer(self, **more):
        return self.client(
            Producer,
            partitioner="murmur2_random",
            enable_idempotence=True,
            message_max_bytes=4 << 20,
            compression_type="zstd",
            **more,
        )

    def send(self, topic, events, **where):
        """Native events, keyed by user."""
        self.send_raw(topic, [(event["user"], event) for event in events], **where)

    def send_raw(self, topic, records, **where):
        """Pairs of key and value, each either JSON data or what to send as it is."""

        def encode(part):
            return json.dumps(part) if isinstance(part, dict) else part

        failures = []
        producer = self.producer()
        where["on_delivery"] = lambda error, _: error and failures.append(error)
        producer.list_topics(topic, PATIENCE_SECONDS)
        for key, value in records:
            producer.produce(topic, encode(value), encode(key), **where)
        assert producer.flush(PATIENCE_SECONDS) == 0
        assert not failures

    @contextlib.contextmanager
    def consumer(self, group="tests"):
        options = {"enable_partition_eof": True, "enable_auto_commit": False}
        consumer = self.client(Consumer, group_id=group, fetch_wait_max_ms=10, **options)
        with contextlib.closing(consumer):
            yield consumer

    def read(self, topic):
        """Every message, in order within each partition."""
        with self.consumer() as consumer:
            partitions = consumer.list_topics(topic, PATIENCE_SECONDS).topics[topic].partitions
            consumer.assign([TopicPartition(topic, number, -2) for number in partitions])
            messages, unfinished = [], set(partitions)
            while unfinished:
                message = consumer.poll(PATIENCE_SECONDS)
                if message.error():
                    assert message.error().code() == KafkaError._PARTITION_EOF
                    unfinished.discard(message.partition())
                else:
                    messages.append(message)
            return messages


class MockBroker(Broker):
    def __init__(self):
        command = [BIN / "cairn", "mock-broker"]
        self.process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
        self.address = self.process.stdout.readline().strip()

    def topic(self):
        return uuid.uuid4().hex[:12]

    def settings(self, topics, **more):
        """Also creates the topics, which newer mock brokers do only for a producer."""
        for topic in topics.split(","):
            self.send(topic.strip(), [])
        return super().settings(topics, **more)

    def close(self):
        self.process.terminate()
        self.process.communicate(timeout=PATIENCE_SECONDS)
        assert self.process.returncode == 0


def free_ports(count):
    """The first of some free ports in a row, below those that outgoing connections take."""
    while True:
        first = random.randrange(20000, 30000)
        with contextlib.suppress(OSError), contextlib.ExitStack() as stack:
            for port in range(first, first + count):
                stack.enter_context(socket.socket()).bind(("127.0.0.1", port))
            return first


def make_certificate(directory):
    """Writes key.pem, a self-signed certificate.pem for loopback, and keystore.pem with both."""
    key, certificate = directory / "key.pem", directory / "certificate.pem"
    words = "openssl req -x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -days 2"
    names = "-subj /CN=127.0.0.1 -addext subjectAltName=IP:127.0.0.1,DNS:localhost"
    command = [*words.split(), *names.split(), "-keyout", key, "-out", certificate]
    subprocess.run(command, check=True, capture_output=True)
    (directory / "keystore.pem").write_text(key.read_text() + certificate.read_text())
    return certificate


class RealBroker(Broker):
    """Apache Kafka, with a plain listener and one for TLS with SASL, and eager upkeep.

    The SASL user `guest` has only the rights that allow() gives; everyone else has all.
    """

    def __init__(self, directory, port=None, overrides=None):
        port = port or free_ports(3)
        self.directory = directory
        self.address = f"127.0.0.1:{port}"
        self.secure_address = f"127.0.0.1:{port + 2}"
        self.certificate = make_certificate(directory)
        login = "org.apache.kafka.common.security"
        properties = {
            "listeners": f"PLAINTEXT://{self.address},CONTROLLER://127.0.0.1:{port + 1},"
            f"SASL_SSL://{self.secure_address}",
            "ssl.keystore.type": "PEM",
            "ssl.keystore.location": directory / "keystore.pem",
            "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-256",
            "listener.name.sasl_ssl.plain.sasl.jaas.config": f"{login}.plain.PlainLoginModule "
            f'required user_cairn="{PASSWORD}" user_guest="{PASSWORD}";',
            "listener.name.sasl_ssl.scram-sha-256.sasl.jaas.config": f"{login}.scram."
            "ScramLoginModule required;",
            "authorizer.class.name": "org.apache.kafka.metadata.authorizer.StandardAuthorizer",
            "super.users": "User:ANONYMOUS;User:cairn",
            "auto.create.topics.enable": "false",
            "log.initial.task.delay.ms": 0,
            "log.retention.check.interval.ms": 200,
            "log.cleaner.backoff.ms": 200,
        } | (overrides or {})
        lines = (f"{key}={value}\n" for key, value in properties.items())
        (directory / "properties").write_text("".join(lines))
        self.environment = os.environ | {
            "CAIRN_KAFKA_DIR": str(directory),
            "CAIRN_KAFKA_PORT": str(port),
            "CAIRN_KAFKA_PROPERTIES": str(directory / "properties"),
            "CAIRN_KAFKA_SCRAM": f"SCRAM-SHA-256=[name=cairn,password={PASSWORD}]",
            "CAIRN_KAFKA_JAVA": "-Xmx256m -XX:TieredStopAtLevel=1",
        }

    def script(self, verb):
        command = [ROOT / "tools/kafka.sh", verb]
        done = subprocess.run(command, env=self.environment, check=True, stdout=subprocess.PIPE)
        assert done.stdout.decode().strip() == (self.address if verb == "start" else "")

    def signal(self, number):
        os.kill(int((self.directory / "pid").read_text()), number)

    @contextlib.contextmanager
    def paused(self):
        self.signal(signal.SIGSTOP)
        try:
            yield
        finally:
            self.signal(signal.SIGCONT)

    def request(self, api_key, version, body):
        """The body of the reply to a request that Debian's Python client cannot make."""
        request = struct.pack(">hhih", api_key, version, 1, 0) + body
        host, port = self.address.split(":")
        with socket.create_connection((host, int(port)), PATIENCE_SECONDS) as connection:
            connection.sendall(struct.pack(">i", len(request)) + request)
            with connection.makefile("rb") as reply:
                return reply.read(struct.unpack(">i", reply.read(4))[0])[4:]

    def allow(self, kind, name, *operations):
        """Gives `guest` rights on a topic or group, with CreateAcls version 1."""
        kinds, literal, allowed = {"topic": 2, "group": 3}, 3, 3
        codes = {"Read": 3, "Describe": 8, "DescribeConfigs": 10}

        def string(text):
            return struct.pack(">h", len(text)) + text.encode()

        for operation in operations:
            resource = bytes([kinds[kind]]) + string(name) + bytes([literal])
            rule = string("User:guest") + string("*") + bytes([codes[operation], allowed])
            reply = self.request(30, 1, struct.pack(">i", 1) + resource + rule)
            assert struct.unpack_from(">iih", reply)[1:] == (1, 0), reply

    def guest_settings(self, topics, **more):
        return self.settings(topics, kafka_brokers=self.secure_address, **more) | {
            "librdkafka.security.protocol": "sasl_ssl",
            "librdkafka.ssl.ca.location": self.certificate,
            "librdkafka.sasl.mechanisms": "PLAIN",
            "librdkafka.sasl.username": "guest",
            "librdkafka.sasl.password": PASSWORD,
        }

    def administer(self, action, request):
        admin = self.client(AdminClient)
        for outcome in getattr(admin, action)([request]).values():
            outcome.result(PATIENCE_SECONDS)

    def await_partitions(self, topic, count):
        admin = self.client(AdminClient)

        def known():
            return admin.list_topics(topic, PATIENCE_SECONDS).topics[topic].partitions

        wait_until(lambda: len(known()) == count, f"{topic} to have {count} partitions")

    def topic(self, partitions=2, name=None, **config):
        name = name or uuid.uuid4().hex[:12]
        config = {key.replace("_", "."): value for key, value in config.items()}
        self.administer("create_topics", NewTopic(name, partitions, 1, config=config))
        self.await_partitions(name, partitions)
        return name

    def delete(self, topic):
        self.administer("delete_topics", topic)
        self.await_partitions(topic, 0)

    def first_offset(self, topic):
        with self.consumer() as consumer:
            return consumer.get_watermark_offsets(TopicPartition(topic, 0), PATIENCE_SECONDS)[0]


def kafka_status(daemon):
    return daemon.get("/v1/status")["kafka"]


def await_error(daemon, words, field="error"):
    """The status, once its error, or another field, has these words."""

    def failing():
        status = kafka_status(daemon)
        return status if words in (status[field] or "") else None

    return wait_until(failing, f"the {field} {words!r}")


def caught_up(daemon):
    """The seq after a sync, which is retried while the daemon recovers."""
    wait_until(lambda: daemon.request("POST", "/v1/sync?wait=events").status == 200, "a sync")
    return daemon.get("/v1/status")["seq"]


def edges(daemon):
    return {(row["user"], row["target"]) for row in daemon.export("follows")}


def posts(count, user="ann"):
    """Events that show in the account's count if one is lost or doubled."""
    return [post(user, f"topic{number}") for number in range(count)]


def churn(rng, count, accounts=150):
    def event():
        user, target = (str(number) for number in rng.sample(range(accounts), 2))
        kind = rng.choice(["follow", "follow", "unfollow", "post"])
        return post(user, target[0]) if kind == "post" else follow(user, target, type=kind)

    return [event() for _ in range(count)]
