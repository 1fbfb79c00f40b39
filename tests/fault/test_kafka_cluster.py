"""Three brokers, with leaders killed, hung and moved. It takes minutes: set CAIRN_LONG_TESTS=1."""

import os
import random
import signal
import struct
from concurrent.futures import ThreadPoolExecutor

import pytest
from confluent_kafka.admin import AdminClient, NewTopic

from harness import PATIENCE_SECONDS, Daemon, wait_until
from kafka_support import (
    RealBroker,
    await_error,
    caught_up,
    churn,
    edges,
    free_ports,
    kafka_status,
    posts,
)

pytestmark = [
    pytest.mark.skipif(not os.environ.get("CAIRN_LONG_TESTS"), reason="set CAIRN_LONG_TESTS=1"),
    pytest.mark.unsanitized,
]


@pytest.fixture(scope="module")
def nodes(tmp_path_factory):
    """By broker id. Each is also a controller."""
    first = free_ports(9)
    ports = {number: first + 3 * (number - 1) for number in (1, 2, 3)}
    shared = {
        "controller.quorum.voters": ",".join(f"{n}@127.0.0.1:{p + 1}" for n, p in ports.items()),
        "offsets.topic.replication.factor": 3,
    }
    made = {
        number: RealBroker(tmp_path_factory.mktemp("kafka"), port, shared | {"node.id": number})
        for number, port in ports.items()
    }
    for node in made.values():
        node.environment["CAIRN_KAFKA_CLUSTER"] = "threebrokersoneclusteA"
    try:
        with ThreadPoolExecutor() as pool:  # None is ready until a majority runs.
            list(pool.map(lambda node: node.script("start"), made.values()))
        yield made
    finally:
        for node in made.values():
            node.signal(signal.SIGKILL)
            node.script("clean")


def create(nodes, name, replicas):
    nodes[1].administer("create_topics", NewTopic(name, len(replicas), replica_assignment=replicas))
    nodes[1].await_partitions(name, len(replicas))


def settings(nodes, topics):
    return nodes[1].settings(topics, kafka_brokers=",".join(n.address for n in nodes.values()))


def await_replicas(node, topic, replicas):
    admin = node.client(AdminClient)

    def in_sync():
        partitions = admin.list_topics(topic, PATIENCE_SECONDS).topics[topic].partitions
        return all(set(partitions[i].isrs) == set(wanted) for i, wanted in enumerate(replicas))

    wait_until(in_sync, f"the replicas {replicas}")


def reassign(node, topic, replicas):
    """AlterPartitionReassignments version 0, whose lengths are written plus one."""
    body = struct.pack(">biBB", 0, 30000, 2, len(topic) + 1) + topic.encode()
    body += bytes([len(replicas) + 1])
    for number, brokers in enumerate(replicas):
        body += struct.pack(f">iB{len(brokers)}ib", number, len(brokers) + 1, *brokers, 0)
    assert struct.unpack_from(">bih", node.request(45, 0, body + b"\0\0"))[2] == 0


def test_a_leaderless_partition_holds_back_no_other(nodes):
    create(nodes, "lone", [[1], [2], [3]])
    for number in range(3):
        nodes[1].send("lone", posts(10, f"user{number}"), partition=number)
    with Daemon(settings(nodes, "lone")) as daemon:
        assert caught_up(daemon) == 30
        daemon.stop()
        nodes[1].send("lone", posts(10, "user1"), partition=1)
        fresh = Daemon(settings(nodes, "lone"))
        nodes[2].signal(signal.SIGKILL)
        daemon.start()
        with fresh:
            nodes[1].send("lone", posts(5, "user0"), partition=0)
            for each, seq in ((daemon, 35), (fresh, 25)):
                assert await_error(each, "lone/1 has no leader")["state"] == "stalled"
                assert "lone/1" in each.cli("sync", status=1).stderr
                assert each.get("/v1/status")["seq"] == seq
            fresh.crash()
            nodes[2].script("start")
            assert caught_up(daemon) == caught_up(fresh) == 45


def test_leader_kills_hangs_and_reassignment_lose_and_double_nothing(nodes):
    rng, replicas = random.Random(4), [[1, 2], [2, 3], [3, 1]] * 2
    create(nodes, "events", replicas)
    with Daemon(settings(nodes, "events")) as daemon, Daemon() as twin:

        def send(node):
            events = churn(rng, 10000)
            twin.send(events)
            node.send("events", events)

        for number, node in nodes.items():
            other = nodes[number % 3 + 1]
            send(other)
            node.signal(signal.SIGKILL)
            error = await_error(daemon, "events/")["error"]
            assert node.address in error and other.address not in error, error
            send(other)
            assert caught_up(daemon) == twin.get("/v1/status")["seq"]
            node.script("start")
            await_replicas(other, "events", replicas)
        replicas = [[3, 2], [1, 3], [2, 1]] * 2
        reassign(nodes[1], "events", replicas)
        send(nodes[1])
        await_replicas(nodes[1], "events", replicas)
        send(nodes[1])
        caught_up(daemon)
        with nodes[3].paused():
            await_replicas(nodes[1], "events", [set(each) - {3} for each in replicas])
            send(nodes[1])
            assert caught_up(daemon) == twin.get("/v1/status")["seq"] == 90000
        assert edges(daemon) == edges(twin)
        assert daemon.get("/v1/status")["events"] == twin.get("/v1/status")["events"]
        assert kafka_status(daemon)["needs_resume"] is False
