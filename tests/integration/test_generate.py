"""cairn generate --days."""

import collections
import json

import pytest

from harness import run

UNTIL = 1700000000


def generate(*words):
    return run("cairn", "generate", "--days", 10, "--until", UNTIL, *words).stdout


@pytest.mark.parametrize(
    ("accounts", "follows", "fakes"),
    [(500, 6000, 0), (500, 6000, 40), (30, 100, 2), (30, 100, 5), (60, 500, 22), (2, 2, 0)],
)
def test_totals_are_exact_and_times_ascend(daemon, accounts, follows, fakes):
    words = (
        "--accounts",
        accounts,
        "--follows",
        follows,
        "--fakes",
        fakes,
        "--churn",
        0.5,
        "--numeric",
    )
    text = generate(*words)
    assert text == generate(*words)
    events = [json.loads(line) for line in text.splitlines()]
    times = [event["ts"] / 1000 for event in events]
    assert times == sorted(times)
    assert UNTIL - 10 * 86400 == times[0] < UNTIL - 86400 < times[-1] <= UNTIL
    daemon.send(events)
    status = daemon.get("/v1/status")
    assert (status["accounts"], status["follows"]) == (accounts, follows)
    for edge in daemon.export("follows"):
        assert (int(edge["user"]) >= accounts - fakes) == (int(edge["target"]) >= accounts - fakes)


def test_some_impressions_lead_to_follows_on_every_surface():
    shown, accepted, pending = collections.Counter(), collections.Counter(), {}
    events = [json.loads(line) for line in generate("--accounts", 2000).splitlines()]
    for event in events:
        for target in event.get("targets", []):
            shown[event["surface"]] += 1
            pending[event["user"], target] = event["surface"]
        if event["type"] == "follow":
            accepted[pending.pop((event["user"], event["target"]), None)] += 1
    assert {"attributes", "interact", "post"} < {event["type"] for event in events}
    assert len(shown) == 4
    assert all(0.01 < accepted[surface] / count < 0.4 for surface, count in shown.items())


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--fakes 5", "need --days"),
        ("--days 1 --format pairs", "needs --format jsonl"),
        ("--days 1 --fakes 1", "at least 2"),
        ("--days 1 --accounts 50 --fakes 50", "none for real accounts"),
    ],
)
def test_wrong_usage(words, message):
    assert message in run("cairn", "generate", *words.split(), status=2).stderr
