"""The client's own commands against a real daemon."""

import csv
import json

from harness import follow, post, run

SAMPLE = ("generate", "--accounts", 300, "--follows", 4000, "--churn", 0.3, "--seed", 5)


def test_a_generated_stream_builds_the_graph_that_its_pairs_list(daemon):
    stream = run("cairn", *SAMPLE).stdout
    assert stream == run("cairn", *SAMPLE).stdout != run("cairn", *SAMPLE, "--seed", 6).stdout
    daemon.send(map(json.loads, stream.splitlines()))
    status = json.loads(daemon.cli("--json", "status").stdout)
    assert (status["accounts"], status["follows"]) == (300, 4000)

    pairs = [
        line.split("\t") for line in run("cairn", *SAMPLE, "--format=pairs").stdout.splitlines()
    ]
    _, *rows = csv.reader(daemon.cli("export", "follows", "--format", "csv").stdout.splitlines())
    assert sorted(row[:2] for row in rows) == sorted(pairs)
    listed = daemon.cli("followers", "amber_otter", "--all", "-k", 7).stdout.split()
    assert len(listed) > 7
    assert sorted(listed) == sorted(user for user, target in pairs if target == "amber_otter")


def test_odd_ids_reach_the_daemon_and_come_back_harmless(daemon):
    names = ["-dash", "a/b?c#d%41 +", "..", "日本\u202e"]
    daemon.send([follow(name, "hub") for name in names] + [post("hub", "Jazz", "#vinyl")])
    for name in names:
        assert daemon.cli("following", "--", name).stdout == "hub\n"
    assert "日本\\u202e\n" in daemon.cli("followers", "hub").stdout
    shown = dict(line.split(None, 1) for line in daemon.cli("account", "hub").stdout.splitlines())
    assert shown["followers"] == "4"
    assert sorted(shown["topics"].split(", ")) == ["jazz 50%", "vinyl 50%"]
    assert "nobody" in daemon.cli("account", "nobody", status=1).stderr


def test_status_points_to_rejections_and_rejected_explains_them(daemon):
    daemon.call("POST", "/v1/events", b'{"type":"wave","user":"ann"}')
    assert daemon.cli("sync", "--wait", "events").stdout == "In sync at seq 1.\n"
    assert "'cairn rejected'" in daemon.cli("status").stdout
    _, row = daemon.cli("rejected").stdout.splitlines()
    assert daemon.get("/v1/rejected")["items"][0]["reason"] in row


def test_an_option_that_the_daemon_refuses_is_wrong_usage(daemon):
    daemon.send([follow("ann", "bo")])
    for words, cause in [
        ("sync --wait ranks", "wait takes"),
        ("followers ann --after x", "after must be"),
        ("recommend ann --method katz --depth 2", "depth does not apply"),
        ("recommend ann bo --method katz --depth 2", "depth does not apply"),
    ]:
        assert cause in daemon.cli(*words.split(), status=2).stderr
    assert "nothing to resume" in daemon.cli("resume", status=1).stderr


def test_help_says_once_that_an_option_repeats():
    options = run("cairn", "recommend", "--help").stdout.split("\n  --")
    counts = [" ".join(option.split()).count("be repeated") for option in options]
    assert max(counts) == 1
