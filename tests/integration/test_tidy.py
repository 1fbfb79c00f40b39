"""Giving memory back after the graph has shrunk."""

import re

import pytest

from harness import BIN, follow, post, wait_until


def answers(daemon):
    recommended = [daemon.account(user, "/recommendations") for user in range(1, 300, 3)]
    return daemon.export("accounts"), daemon.export("follows"), recommended


@pytest.mark.skipif(
    b"libjemalloc" not in (BIN / "cairnd").read_bytes(), reason="it is built without jemalloc"
)
def test_packing_the_graph_closes_its_holes_and_changes_no_answer(daemons):
    daemon = daemons({"log.level": "debug", "recommend.fit": "false"})
    users, topics = range(1, 100_000), [f"t{number}" for number in range(20)]
    daemon.send(post(user, *topics[user % 2 :]) for user in users)
    daemon.send(follow(user, user + step) for user in users[:3000] for step in (3, 6, 7))
    daemon.sync()
    daemon.restart()  # Without the load's holes, so that the only pass is the one below.
    seen = len(daemon.log())
    daemon.send({"type": "delete", "user": user} for user in users if user % 3 != 1)
    daemon.sync()
    before = answers(daemon)

    report = re.compile(r"packed the graph in .*: (\d+) MiB of holes, down from (\d+)")
    packed = wait_until(lambda: report.search(daemon.log(), seen), "packing")
    left, found = map(int, packed.groups())
    assert left < found / 2
    assert answers(daemon) == before
    daemon.restart()  # It reclaims the deleted ids, so ranks are computed again.
    daemon.sync("rank")
    accounts, follows, _ = answers(daemon)
    assert follows == before[1]
    for new, old in zip(accounts, before[0], strict=True):
        ranks = {name: pytest.approx(old[name], abs=2e-6) for name in ("pagerank", "trust")}
        assert new == old | ranks
