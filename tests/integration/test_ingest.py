"""What every source of events shares, seen through POST /v1/events."""

import json

import pytest

from harness import follow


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
