"""Jetstream's messages, against a model of each account's repository."""

import json
import random

import pytest

FOLLOW, BLOCK = "app.bsky.graph.follow", "app.bsky.graph.block"
START_US = 1_780_000_000_000_000


def tid(number):
    return "".join("234567abcdefghijklmnopqrstuvwxyz"[number >> s & 31] for s in range(60, -5, -5))


def message(kind, **fields):
    payload = {"$type": f"network.bsky.jetstream.subscribeEvents#{kind}", **fields}
    return {"$type": "message", "payload": payload}


def rev(step):
    return tid((START_US + step) << 10)


def commit(did, step, rkey, record=None, collection=FOLLOW):
    operation = {"operation": "create", "record": record} if record else {"operation": "delete"}
    fields = {"did": did, "rev": rev(step), "collection": collection, "rkey": rkey}
    return message("commit", time="2026-05-28T20:26:40.000001Z", **fields, **operation)


def sync(did, step):
    return message("sync", did=did, sync={"rev": rev(step)})


def follows(daemon):
    return {(row["user"], row["target"]) for row in daemon.export("follows")}


def lines(messages):
    return "".join(json.dumps(item) + "\n" for item in messages)


def history(rng):
    """The messages, and the follows that they leave. Some DIDs start with others."""
    dids = ["did:a", "did:ab", "did:b", "did:c"]
    records, messages = {did: {} for did in dids}, []
    for step in range(1, 200):
        did, roll = rng.choice(dids), rng.random()
        if roll < 0.08:
            records[did] = {k: v for k, v in records[did].items() if rng.random() < 0.5}
            messages.append(sync(did, step))
            messages += [commit(did, step, k, {"subject": v}) for k, v in records[did].items()]
        elif (rkey := f"k{rng.randrange(8)}") in records[did]:
            del records[did][rkey]
            messages.append(commit(did, step, rkey))
        else:
            records[did][rkey] = f"did:t{rng.randrange(9)}"
            messages.append(commit(did, step, rkey, {"subject": records[did][rkey]}))
    return messages, {(did, target) for did in dids for target in records[did].values()}


@pytest.mark.parametrize("seed", range(3))
def test_replays_and_any_order_end_at_the_repositories_state(daemons, seed):
    rng = random.Random(seed)
    messages, right = history(rng)
    live = daemons()
    live.send(messages)
    assert follows(live) == right
    live.crash()
    live.send(messages[40:120])
    assert follows(live) == right

    # Kafka's partitions may interleave an account's records and its syncs in any way.
    rng.shuffle(messages)
    shuffled = daemons()
    for start in range(0, len(messages), 100):
        shuffled.cli("load", "-", input=lines(messages[start : start + 100]))
    assert follows(shuffled) == right


def test_a_sync_cancels_blocks_but_not_followers(daemon):
    block = commit("did:a", 1, "k", {"subject": "did:b"}, BLOCK)
    daemon.send([block, commit("did:c", 1, "k", {"subject": "did:a"}), sync("did:a", 2)])
    assert follows(daemon) == {("did:c", "did:a")}
    assert not [event for event in daemon.export("events") if event["type"] == "block"]


def test_a_gap_shows(daemon):
    notices = [
        message("info", name="OutdatedCursor"),
        {"$type": "error", "error": "ConsumerTooSlow"},
    ]
    daemon.send(notices)
    assert daemon.get("/v1/status")["feeds"]["gaps"] == {"OutdatedCursor": 1, "ConsumerTooSlow": 1}
    assert daemon.metrics()['cairn_feed_gaps_total{notice="OutdatedCursor"}'] == 1
    assert "ConsumerTooSlow" in daemon.log()
    assert "OutdatedCursor" in daemon.cli("load", "-", input=lines(notices), status=1).stderr
    assert daemon.get("/v1/status")["feeds"]["gaps"] == {"OutdatedCursor": 2, "ConsumerTooSlow": 2}


def test_likes_reposts_and_replies_are_interactions_when_asked(daemons):
    def about(did):
        return {"uri": f"at://{did}/app.bsky.feed.post/p"}

    reply = {"reply": {"root": about("did:root"), "parent": about("did:d")}}
    messages = [
        commit("did:a", 1, "k", {"subject": about("did:b")}, "app.bsky.feed.like"),
        commit("did:a", 2, "k", {"subject": about("did:c")}, "app.bsky.feed.repost"),
        commit("did:a", 3, "k", reply, "app.bsky.feed.post"),
        commit("did:a", 4, "own", {"subject": about("did:a")}, "app.bsky.feed.like"),
        commit("did:a", 5, "odd", {"subject": "did:e"}, "app.bsky.feed.like"),
        commit("did:a", 6, "k", None, "app.bsky.feed.like"),
    ]

    def partners(daemon):
        """Each is exported twice: with its weight, and with its row key."""
        return sorted({e["target"] for e in daemon.export("events") if e["type"] == "interact"})

    off, on = daemons(), daemons({"jetstream.interactions": "true"})
    off.send(messages)
    assert partners(off) == []
    on.send(messages)
    assert partners(on) == ["did:b", "did:c", "did:d"]
    assert on.send(messages)["applied"] == 0
    off.cli("load", "--interactions", "-", input=lines(messages))
    assert partners(off) == partners(on)


def test_a_follow_carries_the_earlier_of_its_two_times(daemon):
    messages = [
        commit("did:a", 1, year, {"subject": "did:b", "createdAt": f"{year}-01-01T00:00:00Z"})
        for year in ("2024", "2099")
    ]
    shown = daemon.cli("load", "--dry-run", "-", input=lines(messages)).stdout.splitlines()
    times = [json.loads(line)["ts"] for line in shown[:2]]
    assert times == ["2024-01-01T00:00:00Z", "2026-05-28T20:26:40Z"]
