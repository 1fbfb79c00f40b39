"""HTTP itself: framing, limits, and clients that are slow, many or gone."""

import contextlib
import http.client
import json
import os
import resource
import socket
import subprocess

import pytest

from harness import Daemon, Reply, follow, wait_until

EVENT = json.dumps(follow("ann", "bo")).encode()
MIB = 1 << 20


@pytest.fixture(scope="module")
def server():
    with Daemon() as running:
        running.send(follow(f"fan{i}", "star") for i in range(6000))
        yield running


class Wire:
    """A connection that sends whatever it is told to."""

    def __init__(self, daemon, data=b""):
        self.socket = daemon.connect()
        self.input = self.socket.makefile("rb")
        self.send(data)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.input.close()
        self.socket.close()

    def send(self, data):
        with contextlib.suppress(BrokenPipeError):
            self.socket.sendall(data)

    def reply(self, with_body=True):
        status = int(self.input.readline().split()[1])
        headers = http.client.parse_headers(self.input)
        length = int(headers.get("Content-Length", 0)) if with_body else 0
        return Reply(status, headers, self.input.read(length))

    def is_closed(self):
        return self.input.read() == b""


def head(line, *headers):
    return "\r\n".join([f"{line} HTTP/1.1", "Host: localhost", *headers, "", ""]).encode()


def upload(length, *headers):
    return head("POST /v1/events", f"Content-Length: {length}", *headers)


def test_replies_name_their_store(server):
    store = server.get("/v1/status")["store"]["id"]
    for path in ("/healthz", "/v1/export/follows", "/nowhere"):
        assert server.request("GET", path).headers["Cairn-Store"] == store


@pytest.mark.parametrize(
    ("path", "status", "code", "cause"),
    [
        ("/v1/nothing", 404, "unknown_route", "/v1/nothing"),
        ("/v1/accounts//followers", 404, "unknown_route", "no route"),
        ("/v1/accounts/%00%FF", 404, "unknown_account", r"\x00\xff"),
        ("/v1/accounts/100%", 400, "invalid_request", "%25"),
        ("/v1/accounts/star/followers?limit=1", 400, "unknown_parameter", "takes k, after"),
        ("/v1/accounts/star/followers?k=0", 400, "invalid_request", "from 1 to 10000"),
        ("/v1/accounts/star/followers?k=10001", 400, "invalid_request", '"10001"'),
        ("/v1/accounts/star/followers?k=", 400, "invalid_request", "whole number"),
        ("/v1/accounts/star/followers?k=1&k=2", 400, "invalid_request", "more than once"),
        ("/v1/accounts/star/followers?after=x", 400, "invalid_request", "earlier page"),
        ("/v1/rank?topic=#jazz", 400, "invalid_request", "%23"),
        ("/v1/events", 405, "method_not_allowed", "takes POST"),
        pytest.param("/a" * 17, 400, "invalid_request", "16 segments", id="segments"),
        pytest.param("/healthz?" + "a&" * 1025, 400, "invalid_request", "1024", id="parameters"),
    ],
)
def test_a_bad_url_is_explained_and_keeps_the_connection(server, path, status, code, cause):
    with Wire(server, head(f"GET {path}") + head("GET /healthz")) as wire:
        reply = wire.reply()
        assert (reply.status, reply.error["code"]) == (status, code)
        assert cause in reply.error["message"]
        assert wire.reply().status == 200


@pytest.mark.parametrize(
    ("data", "status"),
    [
        (b"\x16\x03\x01\x02\x00", 400),
        (b"GET / HTTP/2.0\r\n\r\n", 505),
        (upload(2, "Content-Length: 3"), 400),
        (upload(2, "Transfer-Encoding: chunked"), 400),
        (upload(-1), 400),
        (head("POST /v1/events", "Transfer-Encoding: gzip, chunked"), 501),
        (head("POST /v1/events", "Transfer-Encoding: chunked") + b"zz\r\n", 400),
        (upload(2, "Content-Encoding: gzip"), 415),
        (upload(64 * MIB + 1), 413),
        (upload(2**63, "Expect: 100-continue"), 413),
        (head("GET /v1/status", "Content-Length: 1"), 413),
        (head("POST /v1/sync", "Transfer-Encoding: chunked") + b"ffffff\r\n" + b"x" * 2000, 413),
        (head("GET /healthz", "Cookie: " + "x" * 32768), 431),
        (b"GET /" + b"x" * 32768, 431),
    ],
    ids=lambda value: value if isinstance(value, int) else "",
)
def test_an_unreadable_request_is_refused_at_once(server, data, status):
    with Wire(server, data) as wire:
        reply = wire.reply()
        assert (reply.status, reply.headers["Connection"]) == (status, "close")
        assert reply.error["message"]
        assert wire.is_closed()


def test_a_client_that_sends_all_of_a_refused_body_still_learns_why(server):
    with Wire(server) as wire:
        wire.socket.sendall(upload(65 * MIB) + bytes(8 * MIB))
        assert "67108864 bytes" in wire.reply().error["message"]


def test_any_id_survives_the_path(server):
    names = ["a/b", "a b+c", "100%", "é?#", ".."]
    server.send(follow(name, "other") for name in names)
    assert [server.account(name)["account"] for name in names] == names
    with Wire(server, head("GET http://localhost/v1/accounts/star")) as wire:
        assert wire.reply().json()["followers"] == 6000


def test_head_and_allow(server):
    path = "/v1/accounts/star/followers"
    with Wire(server, head(f"HEAD {path}") + head("HEAD /x") + head(f"GET {path}")) as wire:
        promised = wire.reply(with_body=False)
        assert wire.reply(with_body=False).status == 404
        assert int(promised.headers["Content-Length"]) == len(wire.reply().body)
    assert server.request("DELETE", path).headers["Allow"] == "GET, HEAD"


def test_pipelined_requests_are_served_in_order(server):
    event = json.dumps(follow("piped", "other")).encode()
    requests = upload(len(event)) + event + head("GET /v1/accounts/piped")
    requests += b"".join(head(f"GET /v1/accounts/fan{i}") + head("GET /x") for i in range(600))
    with Wire(server, requests) as wire:
        assert wire.reply().json()["applied"] == 1
        assert wire.reply().json()["following"] == 1
        for i in range(600):
            assert wire.reply().json()["account"] == f"fan{i}"
            assert wire.reply().status == 404


def test_a_chunked_body_may_come_byte_by_byte(server):
    chunks = b"".join(b"%x\r\n%s\r\n" % (len(part), part) for part in (EVENT[:9], EVENT[9:]))
    request = head("POST /v1/events", "Transfer-Encoding: chunked") + chunks + b"0\r\nA: b\r\n\r\n"
    with Wire(server) as wire:
        for byte in request:
            wire.send(bytes([byte]))
        counts = wire.reply().json()
        assert (counts["applied"] + counts["ignored"], counts["rejected"]) == (1, 0)


def test_continue_and_a_declined_upgrade(server):
    offers = ("Expect: 100-continue", "Connection: Upgrade", "Upgrade: h2c")
    with Wire(server, upload(len(EVENT), *offers)) as wire:
        assert wire.reply().status == 100
        wire.send(EVENT + head("GET /healthz"))
        assert wire.reply().json()["rejected"] == 0
        assert wire.reply().status == 200


def test_http_1_0_gets_a_stream_without_chunks(server):
    with Wire(server, b"GET /v1/export/follows HTTP/1.0\r\n\r\n") as wire:
        assert "Transfer-Encoding" not in wire.reply().headers
        assert [json.loads(line) for line in wire.input] == server.export("follows")


def test_a_client_that_has_finished_sending_is_answered(server):
    with Wire(server, upload(len(EVENT)) + EVENT + head("GET /v1/status")) as wire:
        wire.socket.shutdown(socket.SHUT_WR)
        assert [wire.reply().status, wire.reply().status] == [200, 200]
        assert wire.is_closed()


def test_vanishing_clients_leave_nothing_behind(server):
    event = json.dumps(follow("half", "sent")).encode()
    requests = [b"", b"GET /v1", upload(MIB) + event + b"\n", head("POST /v1/sync")]
    requests += [head("GET /v1/export/accounts"), head("GET /v1/accounts/star/followers?k=6000")]
    for request in requests * 5:
        with Wire(server, request):
            pass
    wait_until(lambda: server.metrics()["cairn_http_connections"] == 1)
    assert server.metrics()['cairn_http_body_bytes{of="requests"}'] == 0
    assert server.request("GET", "/v1/accounts/half").status == 404


def test_a_thousand_connections(server):
    _, most = resource.getrlimit(resource.RLIMIT_NOFILE)
    resource.setrlimit(resource.RLIMIT_NOFILE, (most, most))
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(Wire(server)) for _ in range(1000)]
        for i, wire in enumerate(wires):
            wire.send(head(f"GET /v1/accounts/fan{i}"))
        for i, wire in enumerate(wires):
            assert wire.reply().json()["account"] == f"fan{i}"


def test_metrics_count_by_route_and_pass_promtool(server):
    labels = 'method="GET",route="/v1/accounts/{id}"'
    refusals = f'cairn_http_requests_total{{{labels},code="404"}}'
    before = server.metrics().get(refusals, 0)
    server.request("GET", "/v1/accounts/nobody")
    after = server.metrics()
    assert after[refusals] == before + 1
    assert after[f"cairn_http_request_duration_seconds_count{{{labels}}}"] >= after[refusals]
    assert 0 < after["process_open_fds"] < after["process_max_fds"]
    subprocess.run(
        ["promtool", "check", "metrics"], input=server.call("GET", "/metrics").body, check=True
    )


def test_slow_and_idle_clients_are_timed_out(daemons):
    daemon = daemons({"http.request_timeout": "300ms", "http.idle_timeout": "300ms"})
    with (
        Wire(daemon) as silent,
        Wire(daemon, head("GET /healthz")) as idle,
        Wire(daemon, b"GET /healthz HTT") as stalled,
        Wire(daemon, upload(MIB)) as trickling,
    ):

        def has_timed_out():
            trickling.send(b"\n")
            return any('code="408"' in name and "events" in name for name in daemon.metrics())

        wait_until(has_timed_out)
        assert [wire.reply().status for wire in (idle, stalled, trickling)] == [200, 408, 408]
        assert all(wire.is_closed() for wire in (silent, idle, stalled))


def test_bodies_share_bounded_memory(daemons):
    daemon = daemons({"http.body_memory": "64MiB"})
    with Wire(daemon, upload(64 * MIB, "Expect: 100-continue")) as first:
        assert first.reply().status == 100
        with Wire(daemon, upload(MIB)) as second:
            reply = second.reply()
            assert (reply.status, reply.headers["Retry-After"]) == (503, "1")
        assert daemon.send([follow("small", "passes")])["applied"] == 1
    wait_until(lambda: daemon.request("POST", "/v1/events", EVENT.ljust(60000)).status == 200)


def test_connections_past_the_limit_are_told_so(daemons):
    daemon = daemons({"http.max_connections": 20})
    with contextlib.ExitStack() as stack:
        wires = [stack.enter_context(Wire(daemon, head("GET /healthz"))) for _ in range(40)]
        statuses = [wire.reply().status for wire in wires]
        assert set(statuses[:18]) == {200}
        assert statuses.count(200) <= 20
        assert "http.max_connections" in daemon.request("GET", "/healthz").error["message"]
    wait_until(lambda: daemon.request("GET", "/healthz").status == 200)


def test_it_outlives_running_out_of_descriptors(daemon):
    pid = daemon.process.pid
    with Wire(daemon, head("GET /v1/status")) as earlier:
        assert earlier.reply().status == 200
        limits = resource.prlimit(pid, resource.RLIMIT_NOFILE)
        scarce = max(map(int, os.listdir(f"/proc/{pid}/fd"))) + 1
        resource.prlimit(pid, resource.RLIMIT_NOFILE, (scarce, limits[1]))
        with contextlib.ExitStack() as stack:
            wires = [stack.enter_context(Wire(daemon)) for _ in range(20)]
            assert wires[-1].is_closed()
            earlier.send(head("GET /healthz"))
            assert earlier.reply().status == 200
        resource.prlimit(pid, resource.RLIMIT_NOFILE, limits)
    assert daemon.send([follow("ann", "bo")])["applied"] == 1
