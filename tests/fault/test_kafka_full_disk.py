"""A failed write is tried again, and Kafka's offsets never run ahead of it."""

import contextlib
import random

from harness import Daemon, post
from kafka_support import MockBroker, await_error, caught_up
from test_full_disk import disk, fill  # noqa: F401


def test_ingest_waits_for_space_and_loses_nothing(disk):  # noqa: F811
    with contextlib.closing(MockBroker()) as broker:
        daemon = Daemon(broker.settings("events"))
        daemon.data = disk / "data"
        with daemon:
            caught_up(daemon)
            fill(disk)
            rng, sent = random.Random(1), 0
            # The log has some space set aside.
            while daemon.request("POST", "/v1/sync?wait=events").status == 200:
                topics = [[rng.randbytes(120).hex() for _ in range(1000)] for _ in range(10)]
                broker.send("events", [post("ann", *some) for some in topics])
                sent += len(topics)
            assert await_error(daemon, "cannot store events")["state"] == "stalled"
            broker.send("events", [post("ann")])
            assert daemon.get("/v1/status")["seq"] < sent

            (disk / "ballast").unlink()
            assert caught_up(daemon) == sent + 1
            daemon.crash()
            assert caught_up(daemon) == daemon.account("ann")["posts"] == sent + 1
