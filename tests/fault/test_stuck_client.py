"""librdkafka can hang while it closes a client. The daemon must go on without it."""

import contextlib

from harness import BIN, Daemon
from kafka_support import MockBroker, caught_up, posts


def test_shutdown_outlasts_a_client_that_never_closes():
    library = BIN.parent / "tests/libstuck_destroy.so"
    assert library.exists(), "build the stuck_destroy target first"
    with contextlib.closing(MockBroker()) as broker:
        topic = broker.topic()
        broker.send(topic, posts(3))
        settings = broker.settings(topic, log_level="debug")
        with Daemon(settings, environment={"LD_PRELOAD": str(library)}) as daemon:
            assert caught_up(daemon) == 3
            daemon.stop()
            assert "slow to close" in daemon.log()
            broker.send(topic, posts(2))
            assert caught_up(daemon.start()) == 5
