"""What every source of events shares, seen through POST /v1/events."""

import json
import re
import string
from pathlib import Path

import pytest

from harness import follow, post


def counts(reply):
    return reply["applied"], reply["ignored"], [error["line"] for error in reply["errors"]]


@pytest.mark.parametrize("indent", [None, 2])
def test_an_array_of_events_has_errors_by_position(daemons, indent):
    daemon, odd = daemons(), 'a"],}{[\\'
    events = [follow("ann", odd), 7, follow("bo", "ann", x=[[1, {}]]), {"type": "wave"}, [{}]]
    body = "\ufeff \n" + json.dumps(events, indent=indent) + "\n"
    assert counts(daemon.call("POST", "/v1/events", body.encode()).json()) == (2, 0, [2, 4, 5])
    assert daemon.account(odd)["followers"] == 1
    assert daemon.get("/v1/rejected")["items"][1]["origin"] == "http line 4"


@pytest.mark.parametrize(
    ("body", "expected"),
    [
        ("[]", (0, 0, [])),
        ("[ EVENT, ]", (1, 0, [])),
        ("[{oops}, EVENT]", (1, 0, [1])),
        ("[1, 2]\nEVENT", (1, 0, [1])),
        ("[1]\nEVENT\n[2]", (1, 0, [1, 3])),
        ("[EVENT, EVENT", (0, 0, [1])),
        ('["\\', (0, 0, [1])),
    ],
)
def test_only_a_whole_array_is_taken_for_one(daemons, body, expected):
    body = body.replace("EVENT", json.dumps(follow("ann", "bo")))
    assert counts(daemons().call("POST", "/v1/events", body).json()) == expected


def test_feed_counters_are_bounded_and_outlast_a_crash(daemon):
    def row(table, number):
        cells = {"id": number, "follower_id": "ann", "followee_id": number}
        return {"op": "c", "after": cells, "source": {"table": table}}

    daemon.send([row("follows", 1), row("follows", 2), row('a/"b', 1)])
    daemon.send(row(f"table{number}", 1) for number in range(600))
    daemon.send([row("follows", 3)])
    daemon.crash()
    feeds = daemon.get("/v1/status")["feeds"]
    unmapped = feeds["unmapped_rows"]
    assert (feeds["rows"], unmapped['a/"b'], unmapped["(other)"]) == ({"follows": 3}, 1, 90)
    assert sum(unmapped.values()) == 601
    assert daemon.metrics()['cairn_feed_rows_total{table="follows"}'] == 3


@pytest.mark.unsanitized
def test_the_largest_request_of_topics_takes_a_few_times_its_size(daemon):
    def peak_mib():
        status = Path(f"/proc/{daemon.process.pid}/status").read_text()
        return int(re.search(r"VmHWM:\s*(\d+)", status)[1]) >> 10

    line = json.dumps(post("ann", *(string.ascii_lowercase * 200)[:4096]), separators=",:") + "\n"
    count, before = (64 << 20) // len(line), peak_mib()
    assert daemon.call("POST", "/v1/events", line * count).json()["applied"] == count
    assert peak_mib() - before < 6 * 64
