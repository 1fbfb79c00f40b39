"""Giving memory back after the graph has shrunk."""

import re

import pytest

from harness import BIN, run, wait_until


def answers(daemon):
    recommended = [daemon.account(user, "/recommendations") for user in range(1, 300, 3)]
    return daemon.export("accounts"), daemon.export("follows"), recommended


@pytest.mark.skipif(
    b"libjemalloc" not in (BIN / "cairnd").read_bytes(), reason="it is built without jemalloc"
)
def test_packing_the_graph_closes_its_holes_and_changes_no_answer(daemons):
    daemon = daemons({"log.level": "debug", "recommend.fit": "false"})
    flags = ["--accounts=150000", "--follows=1500000", "--churn=0", "--numeric", "--format=pairs"]
    daemon.cli("load", "-", input=run("cairn", "generate", *flags).stdout)
    daemon.send({"type": "delete", "user": user} for user in range(150_000) if user % 3 != 1)
    daemon.sync()
    before = answers(daemon)

    report = re.compile(r"packed the graph in .*: (\d+) MiB of holes, down from (\d+)")
    left, found = map(int, wait_until(lambda: report.search(daemon.log()), "packing").groups())
    assert left < found
    assert answers(daemon) == before
    daemon.restart()
    assert answers(daemon)[:2] == before[:2]
