"""A daemon restored from an image that was built from tables and then analysed."""

import contextlib

import pytest

import cairn
import society
from harness import Daemon, follow, run


@pytest.mark.parametrize("elsewhere", [False, True])
def test_it_serves_the_results_and_keeps_them(tmp_path, elsewhere):
    image = cairn.open(society.build(tmp_path / "graph").location)
    image.analyse()
    image.save(tmp_path / "results" if elsewhere else None)
    ranks = society.by_account(image.accounts(columns=["pagerank"]), "pagerank")
    groups = society.by_account(image.accounts(columns=["louvain"]), "louvain")
    suggested = image.recommend(["u7"]).select(["suggested", "score"]).to_pylist()

    with contextlib.closing(Daemon()) as daemon:
        results = ["--results", tmp_path / "results"] if elsewhere else []
        run("cairn", "restore", tmp_path / "graph", "--data", daemon.data, *results)
        daemon.start()
        for _ in ("at once", "after the jobs have looked at them"):
            rows = daemon.export("accounts")
            assert {row["account"]: row["pagerank"] for row in rows} == ranks
            assert {row["account"]: row["communities"]["louvain"] for row in rows} == groups
            assert daemon.account("u7", "/recommendations")["items"] == [
                {"account": row["suggested"], "score": pytest.approx(row["score"], rel=1e-12)}
                for row in suggested
            ]
            daemon.sync()
        assert daemon.metrics()["cairn_landmark_refreshes_total"] == 0
        assert "may differ" not in daemon.log()

        daemon.send([follow("new", "u7", row_key="f/1"), follow("new", "u8")])
        daemon.send([{"type": "unfollow", "row_key": "f/1"}])
        daemon.sync()
        assert daemon.account("new")["following"] == 1
        assert daemon.get("/v1/status")["rank"]["start"] == "warm"
        assert daemon.account("u7")["communities"]["louvain"] == groups["u7"]
