"""The recommendation routes and `cairn recommend`."""

import json
import random
from urllib.parse import urlencode

import pytest

from harness import Daemon, follow, names, post, run

METHODS = ("best", "tr", "tr-exact", "katz", "twitterrank", "ppr", "salsa")
FANS = ("bo", "cy", "di", "ed")


def recommend(daemon, name, **query):
    return daemon.get(f"/v1/accounts/{name}/recommendations?{urlencode(query)}")


def paged(daemon, name, most=1000, **query):
    listed, cursor = [], {}
    while cursor is not None and len(listed) < most:
        page = recommend(daemon, name, **query, **cursor)
        listed += names(page)
        cursor = page["next"] and {"after": page["next"]}
    return listed


def club():
    """Ann's friends follow a jazz player, and some of them a cook. A star has fans elsewhere."""
    events = [follow("ann", fan) for fan in FANS] + [follow(fan, "miles") for fan in FANS]
    events += [follow("bo", "cook"), follow("cy", "cook"), follow("miles", "ann")]
    events += [follow(f"fan{i}", "star") for i in range(30)]
    events += [post(name, "jazz") for name in ("ann", "miles", *FANS)]
    return [*events, post("cook", "food"), post("lurker", "jazz"), {"type": "create", "user": "7"}]


@pytest.fixture(scope="module")
def settled():
    with Daemon() as daemon:
        daemon.send(club())
        daemon.sync()
        yield daemon


@pytest.mark.parametrize("method", METHODS)
def test_every_method_finds_the_obvious_and_pages_agree(settled, method):
    whole = recommend(settled, "ann", method=method, k=100)
    assert (whole["method"], names(whole)[0], whole["next"]) == (method, "miles", None)
    order = [(-item["score"], item["account"]) for item in whole["items"]]
    assert order == sorted(order) and all(score < 0 for score, _ in order)
    assert paged(settled, "ann", method=method, k=3) == names(whole)


def test_pages_of_a_search_neither_repeat_nor_skip(daemon):
    """The graph is large enough that the search for a first page stops early."""
    daemon.cli("load", "-", input=run("cairn", "generate", "--accounts", 2000).stdout)
    daemon.sync("rank,recommend")
    for asker in names(daemon.get("/v1/rank", k=4)):
        for method in ("tr", "tr-exact", "katz"):
            listed = paged(daemon, asker, most=150, method=method, k=7)
            assert len(listed) == len(set(listed))
            assert set(names(recommend(daemon, asker, method=method, k=1000))[:50]) <= set(listed)

    first = recommend(daemon, asker, method="katz")
    second = names(recommend(daemon, asker, method="katz", after=first["next"]))
    daemon.send({"type": "dismiss", "user": asker, "target": name} for name in names(first)[5:])
    assert names(recommend(daemon, asker, method="katz", after=first["next"])) == second


def test_a_topic_filters_best_unless_nobody_is_on_it(settled):
    reply = recommend(settled, "ann", topic="#JAZZ")
    assert (names(reply), reply["on_topic"]) == (["miles", "lurker"], True)
    assert len(names(recommend(settled, "ann", topic="jazz", on_topic="false"))) == 10
    reply = recommend(settled, "ann", topic="unheard of")
    assert (len(names(reply)), names(reply)[0], reply["on_topic"]) == (10, "miles", False)
    assert names(recommend(settled, "ann", topic="unheard of", on_topic="true")) == []
    assert names(recommend(settled, "ann", method="katz", topic="food")) == ["miles", "cook"]
    only = recommend(settled, "ann", method="katz", topic="food", on_topic="true")
    assert names(only) == ["cook"]


def test_newcomers_get_the_leading_accounts(settled):
    # Nobody follows the star's fans, so they bring it no trust, as if they had been bought.
    listed = names(recommend(settled, "7", k=8))
    assert (listed[0], set(listed[1:-1]), listed[-1]) == ("miles", {"ann", "cook", *FANS}, "star")
    on_jazz = names(recommend(settled, "7", topic="jazz"))
    assert (on_jazz[0], set(on_jazz[1:-1]), on_jazz[-1]) == ("miles", {"ann", *FANS}, "lurker")


def test_explanations(settled):
    assert recommend(settled, "ann", explain="true")["items"][0]["why"] == {
        "followed_by": ["bo", "cy", "di"],
        "followed_by_count": 4,
        "shared_follows": 0,
        "estimated": False,
        "follows_you": True,
        "you_interact": False,
        "trending": True,
        "topics": ["jazz"],
        "followers": 4,
    }
    table = settled.cli("recommend", "ann").stdout
    assert "follows you; followed by bo and 3 others; trending; on jazz" in table
    assert "followed by bo and cy" in table and "30 followers" in table
    assert json.loads(settled.cli("--json", "recommend", "ann").stdout) == recommend(settled, "ann")


@pytest.mark.parametrize(
    ("query", "cause"),
    [
        ("method=magic", "tr-exact"),
        ("k=0", "k"),
        ("depth=9", "depth"),
        ("method=katz&depth=2", "convergence"),
        ("on_topic=perhaps", "on_topic"),
        ("&".join(f"topic={i}" for i in range(17)), "too many topics"),
    ],
)
def test_bad_parameters_are_named(settled, query, cause):
    reply = settled.request("GET", f"/v1/accounts/ann/recommendations?{query}")
    assert reply.status == 400 and cause in reply.error["message"]


def test_a_batch_is_its_single_replies(settled):
    body = json.dumps({"accounts": ["ann", "nobody", 7]})
    ann, nobody, seven = settled.call("POST", "/v1/recommendations", body, k=3).json()["items"]
    assert ann["items"] == recommend(settled, "ann", k=3)["items"]
    assert (seven["account"], seven["items"]) == ("7", recommend(settled, "7", k=3)["items"])
    assert nobody["error"]["code"] == "unknown_account"


@pytest.mark.parametrize(
    ("query", "body", "status"),
    [
        ("", "", 400),
        ("", '["ann"]', 400),
        ("", '{"accounts":[1.5]}', 400),
        ("", '{"accounts":[""]}', 400),
        ("", '{"accounts":["ann"],"k":1}', 400),
        ("", json.dumps({"accounts": ["ann"] * 1001}), 413),
        ("?k=10000", json.dumps({"accounts": ["ann"] * 11}), 413),
    ],
    ids=range(7),
)
def test_bad_batches_are_refused(settled, query, body, status):
    reply = settled.request("POST", f"/v1/recommendations{query}", body)
    assert reply.status == status and "accounts" in reply.error["message"]


def test_the_batch_command_serves_the_rest_when_one_is_unknown(settled):
    listed = "ann\r\n\nnobody\n" + "bo\n" * 250
    done = settled.cli("recommend", "--batch", "-", "-k", 1, input=listed, status=1)
    rows = [line.split()[:2] for line in done.stdout.splitlines()]
    assert rows[:2] == [["FOR", "ACCOUNT"], ["ann", "miles"]] and len(rows) == 252
    assert '"nobody"' in done.stderr
    reply = json.loads(settled.cli("--json", "recommend", "ann", "bo").stdout)
    assert names(reply) == ["ann", "bo"]
    assert "-:2" in settled.cli("recommend", "--batch", "-", input="a\n\tb\n", status=1).stderr
    settled.cli("recommend", status=2)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_a_batch_file_is_read_as_it_was_saved(settled, tmp_path, encoding, line_end):
    (tmp_path / "ids").write_bytes(line_end.join(["ann", "bo", "cy"]).encode(encoding))
    done = settled.cli("--json", "recommend", "--batch", tmp_path / "ids")
    assert names(json.loads(done.stdout)) == ["ann", "bo", "cy"]


def test_the_command_says_when_it_drops_the_topic(settled):
    assert "not kept to it" in settled.cli("recommend", "ann", "--topic", "jaz").stderr
    assert settled.cli("recommend", "ann", "--topic", "jazz").stderr == ""


def test_the_read_token_may_send_a_batch(daemons, tmp_path):
    settings = {}
    for key, letter in (("http.token_file", "w"), ("http.read_token_file", "r")):
        settings[key] = tmp_path / key
        settings[key].write_text(letter * 32)
        settings[key].chmod(0o600)
    daemon = daemons(settings)
    assert daemon.request("POST", "/v1/recommendations", '{"accounts":[]}').status == 401
    daemon.headers = {"Authorization": "Bearer " + "r" * 32}
    assert daemon.call("POST", "/v1/recommendations", '{"accounts":[]}').json()["items"] == []


def test_exclusions_and_first_follows_count_at_once(daemon):
    barred = ("followed", "blocked", "blocker", "dismissed", "deleted", "inactive")
    daemon.send(club() + [follow("bo", v) for v in barred] + [post(v, "jazz") for v in barred])
    daemon.sync()
    for method in METHODS:
        assert set(barred) <= set(names(recommend(daemon, "ann", method=method, k=100)))
    daemon.send(
        [
            follow("ann", "followed"),
            {"type": "block", "user": "ann", "target": "blocked"},
            {"type": "block", "user": "blocker", "target": "ann"},
            {"type": "dismiss", "user": "ann", "target": "dismissed"},
            {"type": "delete", "user": "deleted"},
            {"type": "deactivate", "user": "inactive"},
            follow("new", "di"),
        ]
    )
    for method in METHODS:
        listed = names(recommend(daemon, "ann", method=method, k=100))
        assert "miles" in listed and not {"ann", *FANS, *barred} & set(listed)
    assert names(recommend(daemon, "new"))[0] == "miles"


def test_the_blend_is_fitted_once_and_survives_a_restart(daemon):
    """Buyers follow the sellers of their own town."""
    rng = random.Random(1)
    pairs = [(i, i % 4 * 16 + j) for i in range(90) for j in rng.sample(range(16), 6)]
    daemon.send(follow(f"buyer{i}", f"seller{j}") for i, j in pairs)
    daemon.sync()
    blend = daemon.get("/v1/status")["blend"]
    assert blend["hit_rate"] > 0.7 and not blend["mutual"]
    assert daemon.metrics()["cairn_blend_hit_ratio"] == pytest.approx(blend["hit_rate"])
    daemon.send([follow("buyer1", "seller0")])
    daemon.sync()
    before = recommend(daemon, "buyer0")
    assert all(name.startswith("seller") for name in names(before))
    daemon.restart()
    assert recommend(daemon, "buyer0") == before
    daemon.sync()
    assert daemon.get("/v1/status")["blend"] == blend
    daemon.settings["recommend.fit"] = "false"
    daemon.restart()
    daemon.sync()
    assert daemon.get("/v1/status")["blend"] is None
