"""A parser that runs out of memory rejects nothing: the message is read again later."""

import contextlib
import json

from harness import BIN, Daemon, post, wait_until
from kafka_support import MockBroker, await_error, caught_up, posts


def test_the_partition_waits_and_the_request_fails_whole(tmp_path):
    flag, large = tmp_path / "no-memory", post("ann", "jazz", unread=[{"n": 1}] * 30000)
    flag.touch()
    library = BIN.parent / "tests/libno_memory.so"
    environment = {"LD_PRELOAD": str(library), "CAIRN_NO_MEMORY": str(flag)}
    with contextlib.closing(MockBroker()) as broker:
        broker.send("events", [post("ann"), large, post("ann")], partition=0)
        broker.send("events", posts(2, "bo"), partition=1)
        with Daemon(broker.settings("events"), environment=environment) as daemon:
            await_error(daemon, "cannot read events/0 at offset 1: out of memory")
            wait_until(lambda: daemon.get("/v1/status")["seq"] == 3, "the other partition")
            reply = daemon.request("POST", "/v1/events", json.dumps([post("cy"), large]))
            assert (reply.status, "out of memory" in reply.error["message"]) == (503, True)
            assert daemon.get("/v1/status")["seq"] == 3
            flag.unlink()
            assert (caught_up(daemon), daemon.account("ann")["posts"]) == (5, 3)
            assert daemon.get("/v1/status")["events"]["rejected"] == 0
