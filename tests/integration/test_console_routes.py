"""The routes that came with the console, without a browser."""

import random
import re

import pytest

from harness import follow


def test_the_page_and_its_files_are_served_under_a_strict_policy(daemon):
    for path in ("/", "/console"):
        reply = daemon.request("GET", path)
        assert (reply.status, reply.headers["Location"]) == (302, "console/")
    page = daemon.call("GET", "/console/")
    files = re.findall(r'(?:src|href)="([^"]+)"', page.body.decode())
    replies = [daemon.call("GET", f"/console/{name}") for name in files]
    types = [reply.headers.get_content_type() for reply in replies]
    assert types == ["image/svg+xml", "text/css", "text/javascript"]
    assert page.headers["Cache-Control"] == "no-cache"
    for reply in [page, *replies]:
        policy = reply.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy
        assert reply.headers["X-Content-Type-Options"] == "nosniff"
    assert daemon.request("GET", "/console/..%2Fv1").status == 404


def test_it_can_be_turned_off(daemons):
    daemon = daemons({"console.enabled": "false"})
    for path in ("/", "/console", "/console/", "/console/console.js"):
        reply = daemon.request("GET", path)
        assert (reply.status, reply.error["code"]) == (404, "unknown_route")


def test_an_id_can_be_given_in_the_query(daemon):
    daemon.send(follow(name, "bo") for name in ("..", "-", "a/b"))
    for name in ("..", "-", "a/b"):
        assert daemon.get("/v1/accounts/-", id=name)["account"] == name
        assert daemon.get("/v1/accounts/-/following", id=name, k=1)["items"] == [{"account": "bo"}]
    assert daemon.get("/v1/accounts/-")["account"] == "-"
    assert daemon.request("GET", "/v1/accounts/-?id=").status == 404
    for path in ("/v1/accounts/bo?id=..", "/v1/accounts/-?id=bo&id=..", "/v1/status?id=bo"):
        assert daemon.request("GET", path).error["code"] == "unknown_parameter"


@pytest.mark.parametrize("k", [1, 7, 100])
def test_neighbours_match_the_follows(daemon, k):
    rng = random.Random(k)
    edges = {(f"a{rng.randrange(40)}", f"a{rng.randrange(40)}") for _ in range(500)}
    edges = {(user, target) for user, target in edges if user != target}
    daemon.send(follow(*edge) for edge in edges)

    def followers(name):
        return sum(target == name for _, target in edges)

    for centre in ("a0", "a1", "a2"):
        out = {target for user, target in edges if user == centre}
        back = {user for user, target in edges if target == centre}
        ties = [
            sorted(tie, key=lambda name: (-followers(name), name))
            for tie in (out & back, out - back, back - out)
        ]
        chosen = [tie[place] for place in range(40) for tie in ties if place < len(tie)][:k]
        assert daemon.account(centre, "/neighbours", k=k)["items"] == [
            {
                "account": name,
                "followers": followers(name),
                "you_follow": name in out,
                "follows_you": name in back,
                "follows": [i for i, other in enumerate(chosen) if (name, other) in edges],
            }
            for name in chosen
        ]


def test_a_celebritys_neighbours_are_a_steady_sample_that_keeps_its_friends(daemon):
    daemon.send([*(follow(f"fan{i}", "star") for i in range(5000)), follow("star", "fan4321")])
    items = daemon.account("star", "/neighbours", k=100)["items"]
    assert items[0]["account"] == "fan4321"
    assert len({item["account"] for item in items}) == 100
    assert items == daemon.account("star", "/neighbours", k=100)["items"]
    assert daemon.request("GET", "/v1/accounts/star/neighbours?k=101").status == 400
