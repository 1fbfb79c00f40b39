"""`cairn export image`, and a daemon restored from the image."""

import contextlib
import random
import re
import shutil
import socket
import threading

import pytest

from graph_model import PLAIN_PROFILES, Model, check_state, random_event
from harness import Daemon, follow, post, run
from kafka_support import MockBroker, churn, edges

METHODS = ("louvain", "totem", "bipartite")


def export(daemon):
    image = daemon.dir / "image"
    shutil.rmtree(image, ignore_errors=True)
    daemon.cli("export", "image", image)
    return image


def restored(daemons, image, settings=None):
    copy = daemons(settings, start=False)
    run("cairn", "restore", image, "--data", copy.data)
    return copy.start()


def answers(daemon):
    status = daemon.get("/v1/status")
    found = {key: status[key] for key in ("seq", "accounts", "follows", "events", "clock")}
    found |= {key: status[key] for key in ("feedback", "recommend")}
    found["unresolved"] = status["store"]["unresolved_deletes"]
    found |= {what: daemon.export(what) for what in ("follows", "accounts", "topics")}
    found["events"] = sorted(daemon.call("GET", "/v1/export/events").body.splitlines())
    for method in ("pagerank", "trust", "trending"):
        found[method] = daemon.get("/v1/rank", method=method, k=100)
    for method in METHODS:
        found[method] = daemon.get(f"/v1/communities/{method}", k=100) | {"store": None}
    found["landmarks"] = daemon.get("/v1/landmarks", k=100)
    for row in found["accounts"]:
        for method in ("best", "tr"):
            found[method, row["account"]] = daemon.account(
                row["account"], "/recommendations", method=method, explain="true"
            )
    return found


def differences(found, expected):
    return [(key, found.get(key), part) for key, part in expected.items() if found.get(key) != part]


def crowd(count):
    """Enough deleted accounts for a start to reclaim their ids."""
    posts = [post(f"gone{i}", f"gone-topic{i}") for i in range(count)]
    return posts + [{"type": "delete", "user": f"gone{i}"} for i in range(count)]


def test_a_restored_daemon_answers_as_the_first_and_goes_on_alike(daemons):
    rng, start = random.Random(1), 1_700_000_000
    events = [random_event(rng, 60) | {"ts": start + 60 * i} for i in range(3000)]
    daemon = daemons()
    daemon.send(events[:1000] + [event | {"ts": start} for event in crowd(3000)])
    daemon.restart()
    assert "reclaimed the ids" in daemon.log()
    daemon.send(events[1000:2500])
    daemon.sync()
    daemon.send([post("u1", "a", ts=start)])  # Outdates every result, and changes no rank.
    daemon.sync()
    # With every job off, what it serves can only have come from the image.
    off = "rank,trust,trending,landmarks,leaders,blend,communities"
    copy = restored(daemons, export(daemon), {"jobs.off": off})
    expected = answers(daemon)
    assert expected["pagerank"]["items"]
    assert differences(answers(copy), expected) == []
    assert "may differ" not in copy.log()
    copy.kill()
    copy.settings = {}
    copy.start().sync()
    assert differences(answers(copy), expected) == []

    later = [*events[2500:], follow("gone7", "u1", ts=start)]
    assert copy.send(later) == daemon.send(later)
    assert copy.export("follows") == daemon.export("follows")
    assert copy.request("GET", "/v1/accounts/gone7").status == 404
    assert copy.get("/v1/status")["store"]["id"] != daemon.get("/v1/status")["store"]["id"]


def test_an_image_is_of_one_moment_under_ingest(daemons):
    rng = random.Random(2)
    events = [random_event(rng, 200) for _ in range(20_000)]
    daemon = daemons(PLAIN_PROFILES)
    sent, stop = [], threading.Event()

    def feed():
        while not stop.is_set() and len(sent) < len(events):
            batch = events[len(sent) : len(sent) + 5]
            daemon.send(batch)
            sent.extend(batch)

    daemon.send(events[:500])
    sent.extend(events[:500])
    feeder = threading.Thread(target=feed)
    feeder.start()
    try:
        images = [export(daemon).rename(daemon.dir / f"image{i}") for i in range(3)]
    finally:
        stop.set()
        feeder.join()
    seqs = set()
    for image in images:
        copy = restored(daemons, image, PLAIN_PROFILES)
        seqs.add(seq := copy.get("/v1/status")["seq"])
        check_state(copy, Model().apply(events[:seq]))
        copy.send(events[seq : seq + 1000])
        check_state(copy, Model().apply(events[: seq + 1000]))
    assert len(seqs) > 1


def test_kafka_resumes_where_the_image_stood(daemons):
    with contextlib.closing(MockBroker()) as broker:
        rng, topic = random.Random(3), broker.topic()
        daemon = daemons(broker.settings(topic))
        broker.send(topic, churn(rng, 2000))
        daemon.sync("events")
        broker.send(topic, churn(rng, 2000))
        image = export(daemon)
        broker.send(topic, churn(rng, 2000))
        assert restored(daemons, image).get("/v1/status")["seq"] in range(2000, 4001)
        copy = restored(daemons, image, broker.settings(topic))
        assert copy.sync("events")["seq"] == daemon.sync("events")["seq"] == 6000
        assert edges(copy) == edges(daemon)
        copy.stop()
        daemon.stop()


def test_row_keys_come_from_runs_and_from_the_log(daemons, daemon):
    count, pad = 12_000, "x" * 500
    daemon.send(follow(f"u{i}", "star", row_key=f"f/{i}/{pad}") for i in range(count))
    daemon.send([follow("u7", "star", row_key="f/again"), post("u7", "a", row_key="p/1")])
    assert any(daemon.data.glob("db/rows-*"))
    copy = restored(daemons, export(daemon))
    copy.send({"type": "unfollow", "row_key": f"f/{i}/{pad}"} for i in range(count))
    assert copy.export("follows") == [{"user": "u7", "target": "star"}]
    assert copy.send([post("u7", "a", row_key="p/1")])["ignored"] == 1
    assert copy.get("/v1/status")["store"]["unresolved_deletes"] == 0


def test_an_export_of_events_keeps_the_keys_of_interactions(daemons):
    daemon, copy = daemons(), daemons()
    like = {"type": "interact", "user": "ann", "target": "bo", "row_key": "likes/1"}
    daemon.send([like])
    copy.send(daemon.export("events"))
    assert copy.send([like])["ignored"] == 1
    assert copy.export("events") == daemon.export("events")


@pytest.mark.parametrize("off", ["", "rank,trust,trending,landmarks,leaders,communities"])
def test_only_the_id_of_a_deleted_account_is_left(daemons, daemon, off):
    own = [
        post("gone", "secret-topic", "music", row_key="posts/secret"),
        follow("gone", "ann", topics=["secret-label"], row_key="follows/secret"),
        follow("ann", "gone", row_key="follows/secret-too"),
        {"type": "attributes", "user": "gone", "set": ["secret:attribute", "lang:da"]},
        {"type": "hide", "user": "gone", "target": "bo", "reason": "secret-reason"},
    ]
    others = [follow("ann", "bo"), post("ann", "music"), post("bo", "music")]
    daemon.send([*own, *others, {"type": "attributes", "user": "bo", "set": ["lang:da"]}])
    daemon.call("POST", "/v1/events", b'{"user":"gone","secret":"rejected"}')
    daemon.sync()
    assert (export(daemon) / "export").read_bytes().count(b"secret") >= 6
    daemon.settings["jobs.off"] = off
    daemon.restart()
    daemon.send([{"type": "delete", "user": "gone"}])
    image = export(daemon)
    assert re.findall(rb"[ -~]*secret[ -~]*", (image / "export").read_bytes()) == []
    copy = restored(daemons, image, {"jobs.off": "rank,communities"})
    assert copy.export("events") == daemon.export("events")
    assert copy.export("topics")[0]["topic"] == "music"
    status = copy.get("/v1/status")
    assert status["rank"]["seq"] == status["communities"]["seq"] == (None if off else status["seq"])


def test_community_ids_are_not_used_again(daemons, daemon):
    def pair(name):
        return [follow(f"{name}1", f"{name}2"), follow(f"{name}2", f"{name}1")]

    def ids(source):
        source.sync()
        lists = [source.get(f"/v1/communities/{method}")["items"] for method in METHODS]
        return {item["id"] for items in lists for item in items}

    daemon.send(pair("a"))
    daemon.sync()
    daemon.send(pair("b"))
    used = ids(daemon)
    daemon.send({"type": "delete", "user": user} for user in ("b1", "b2"))
    kept = ids(daemon)
    copy = restored(daemons, export(daemon))
    copy.send(pair("c"))
    assert min(ids(copy) - kept) > max(used)


def test_settings_in_force_are_compared(daemons, tmp_path):
    config = tmp_path / "cairn.conf"
    config.write_text("[rank]\ndamping = 0.7\n")
    daemon = daemons(arguments=["--config", config])
    config.write_text("[rank]\ndamping = 0.7\n[recommend]\nexclude = 'bot, a \"b\"'\n")
    assert daemon.reload()
    log = restored(daemons, export(daemon), {"rank.cpu_share": 0.9}).log()
    warnings = [line for line in log.splitlines() if "answers may differ" in line]
    assert len(warnings) == 2
    assert "recommend.exclude" in warnings[0]
    assert "bot, a" in warnings[0]
    assert 'rank.damping is "0.85" here and was "0.7"' in warnings[1]


@pytest.fixture(scope="module")
def small_image():
    with Daemon() as daemon:
        daemon.send([follow("ann", "bo", row_key="f/1")])
        yield export(daemon)


def flip(path):
    data = bytearray(path.read_bytes())
    data[len(data) // 2] ^= 1
    path.write_bytes(data)


DAMAGE = {
    "damaged": lambda image: flip(image / "export"),
    "truncated": lambda image: (image / "export").write_bytes(b"cairnimg"),
    "missing": lambda image: (image / "export").unlink(),
    "unfinished": lambda image: (image / "MANIFEST").unlink(),
    "newer": lambda image: (image / "MANIFEST").write_text(
        (image / "MANIFEST").read_text().replace("format 1", "format 2")
    ),
}


@pytest.mark.parametrize("cause", DAMAGE)
def test_a_bad_image_is_refused_and_leaves_nothing(small_image, tmp_path_factory, cause):
    folder = tmp_path_factory.mktemp("bad")
    image = shutil.copytree(small_image, folder / "image")
    DAMAGE[cause](image)
    assert cause in run("cairn", "restore", image, "--data", folder / "data", status=1).stderr
    assert not (folder / "data").exists()


def test_nothing_is_overwritten(small_image, daemon):
    assert "not empty" in daemon.cli("export", "image", small_image, status=1).stderr
    daemon.stop()
    refusal = run("cairn", "restore", small_image, "--data", daemon.data, status=1)
    assert "not empty" in refusal.stderr
    assert sorted(path.name for path in small_image.iterdir()) == ["MANIFEST", "export"]
    daemon.cli("export", "image", status=2)
    daemon.cli("export", "follows", "somewhere", status=2)


@pytest.mark.parametrize(("kept", "promised"), [(0.5, 1), (0.5, 0.5), (0, 0), (1, 1)])
def test_only_a_whole_reply_makes_an_image(small_image, tmp_path, kept, promised):
    whole = (small_image / "export").read_bytes()
    head = f"HTTP/1.1 200 OK\r\nContent-Length: {int(len(whole) * promised)}\r\n\r\n"

    def reply(server):
        with server.accept()[0] as connection:
            connection.recv(1 << 16)
            connection.sendall(head.encode() + whole[: int(len(whole) * kept)])

    image = tmp_path / "image"
    image.mkdir()
    (image / "export.part").write_text("from an export that was killed")
    with socket.create_server(("127.0.0.1", 0)) as server:
        thread = threading.Thread(target=reply, args=[server])
        thread.start()
        address = f"127.0.0.1:{server.getsockname()[1]}"
        run("cairn", "--server", address, "export", "image", image, status=int(kept < 1))
        thread.join()
    assert {path.name for path in image.iterdir()} == (
        {"MANIFEST", "export"} if kept == 1 else set()
    )
