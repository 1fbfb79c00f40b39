"""Jobs that are turned off, and jobs that do not fit under the memory limit."""

import pytest

from harness import follow, post, run, wait_until

OPTIONAL = ["rank", "trust", "trending", "landmarks", "leaders", "blend", "communities", "tidy"]
EVENTS = [follow(f"u{i}", f"u{(i + n) % 9}") for i in range(9) for n in (1, 2)]
EVENTS += [post(f"u{i}", "jazz") for i in range(9)]


@pytest.fixture
def config(tmp_path):
    path = tmp_path / "cairn.conf"
    path.write_text("")
    return path


def jobs(daemon):
    return daemon.get("/v1/status")["jobs"]


def test_a_job_that_does_not_fit_is_skipped_until_it_does(daemons, config):
    daemon = daemons(arguments=["--config", config])
    daemon.send(EVENTS)
    daemon.sync()
    config.write_text("[jobs]\nmemory_limit = 1MiB\n")
    assert daemon.reload()
    daemon.send([follow("new", "u0"), post("new", "jazz")])

    for method, path in [("POST", "/v1/sync"), ("GET", "/v1/stats")]:
        reply = daemon.request(method, path)
        assert (reply.status, reply.error["code"]) == (503, "out_of_memory")
        assert "the limit is 1 MiB" in reply.error["message"]
    for name in ("rank", "trust", "landmarks"):
        assert jobs(daemon)[name]["state"] == "skipped"
        assert "needs about" in jobs(daemon)[name]["error"]
        assert daemon.metrics()[f'cairn_job_skipped{{name="{name}"}}'] == 1
        assert daemon.log().count(f"warning: the {name} job is skipped") == 1
    assert daemon.get("/v1/status")["memory"]["limit_bytes"] == 1 << 20
    daemon.sync("events")
    assert len(daemon.get("/v1/rank")["items"]) == 9
    assert daemon.account("new", "/recommendations")["items"]

    config.write_text("")
    assert daemon.reload()
    seq = daemon.sync()["seq"]
    assert {(job["state"], job["error"]) for job in jobs(daemon).values()} == {("on", None)}
    assert len(daemon.get("/v1/rank")["items"]) == 10
    assert daemon.get("/v1/landmarks")["seq"] == seq


@pytest.mark.parametrize("off", [OPTIONAL, ["trust"], ["landmarks"]], ids=",".join)
def test_queries_and_syncs_do_without_jobs_that_are_off(daemons, config, off):
    config.write_text(f"[jobs]\noff = {', '.join(off)}\n")
    daemon = daemons(arguments=["--config", config])
    daemon.send(EVENTS)
    daemon.sync()
    assert {name for name, job in jobs(daemon).items() if job["state"] == "off"} == set(off)
    for name in off:
        assert daemon.metrics()[f'cairn_job_turns_total{{name="{name}"}}'] == 0
    assert daemon.account("u0", "/recommendations")["items"]
    for method in ("pagerank", "trust", "trending"):
        daemon.get("/v1/rank", method=method)
    daemon.get("/v1/rank", topic="jazz")

    config.write_text("")
    assert daemon.reload()
    wait_until(lambda: daemon.get("/v1/rank", method="trust")["items"], "trust")
    wait_until(lambda: daemon.get("/v1/rank", topic="jazz")["items"], "authority")


def test_the_fold_cannot_be_turned_off(tmp_path):
    result = run("cairnd", "--data", tmp_path, "--set", "jobs.off=fold", status=78)
    assert "jobs.off takes" in result.stderr
