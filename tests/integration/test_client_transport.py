"""The client against scripted servers: what it sends, and how it reports each kind of reply."""

import contextlib
import http.server
import json
import os
import socket
import ssl
import subprocess
import threading

import pytest

from harness import BIN


def reply(body, status="200 OK", headers=""):
    body = body if isinstance(body, bytes) else json.dumps(body).encode()
    return f"HTTP/1.1 {status}\r\nContent-Length: {len(body)}\r\n{headers}\r\n".encode() + body


def page(names, cursor):
    return {"items": [{"account": name} for name in names], "next": cursor}


class Script:
    """Serves each list of replies on one connection, and then closes it."""

    def __init__(self, listener, connections):
        self.requests = []
        self.thread = threading.Thread(target=self.serve, args=(listener, connections), daemon=True)
        self.thread.start()

    def serve(self, listener, connections):
        for replies in connections:
            with listener.accept()[0] as peer, peer.makefile("rb") as lines:
                for answer in replies:
                    head = b"".join(iter(lambda: lines.readline().removesuffix(b"\n"), b"\r"))
                    self.requests.append(head.decode().split("\r"))
                    peer.sendall(answer)


@pytest.fixture
def listener(tmp_path):
    with socket.socket(socket.AF_UNIX) as server:
        server.bind(str(tmp_path / "s"))
        server.listen()
        yield server


def cairn(address, *words, stdout=subprocess.PIPE, **environment):
    if isinstance(address, socket.socket):
        address = f"unix:{address.getsockname()}"
    return subprocess.run(
        [BIN / "cairn", *words],
        env={"CAIRN_SERVER": address, "PATH": os.environ["PATH"], **environment},
        stdout=stdout,
        stderr=subprocess.PIPE,
        text=True,
        timeout=30,
    )


def test_pages_share_a_connection_until_the_server_closes_it(listener, tmp_path):
    last_on_first = reply(page(["b\x1b[2J"], "2"), headers="Connection: close\r\n")
    script = Script(listener, [[reply(page("a", "x&y")), last_on_first], [reply(page("c", None))]])
    (tmp_path / "token").write_text(" secret\n")
    done = cairn(listener, "followers", "é/?", "--all", CAIRN_TOKEN_FILE=tmp_path / "token")
    assert (done.returncode, done.stdout) == (0, "a\nb\\x1b[2J\nc\n")
    path = "GET /v1/accounts/%C3%A9%2F%3F/followers?k=10000"
    assert [request[0] for request in script.requests] == [
        f"{path}{after} HTTP/1.1" for after in ("", "&after=x%26y", "&after=2")
    ]
    assert all("Authorization: Bearer secret" in request for request in script.requests)


def test_json_over_tcp_is_the_reply_itself():
    with socket.create_server(("127.0.0.1", 0)) as server:
        Script(server, [[reply(b'{"seq": 1.50}')]])
        done = cairn(f"127.0.0.1:{server.getsockname()[1]}", "status", "--json")
    assert (done.returncode, done.stdout) == (0, '{"seq": 1.50}\n')


def test_https_is_verified_and_may_have_a_path(tmp_path):
    key, certificate = tmp_path / "key", tmp_path / "certificate"
    command = "openssl req -x509 -newkey ed25519 -nodes -subj /CN=proxy"
    command += " -addext subjectAltName=IP:127.0.0.1"
    subprocess.run(
        [*command.split(), "-keyout", key, "-out", certificate], check=True, capture_output=True
    )
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(certificate, key)
    with context.wrap_socket(socket.create_server(("127.0.0.1", 0)), server_side=True) as server:
        address = f"https://127.0.0.1:{server.getsockname()[1]}/graph/"
        script = Script(server, [[reply(page("a", None))]])
        done = cairn(address, "followers", "ann", CAIRN_CA_FILE=certificate)
        assert (done.returncode, done.stdout) == (0, "a\n")
        assert script.requests[0][0].startswith("GET /graph/v1/accounts/ann/followers")

        def shake_hands():
            with contextlib.suppress(OSError):
                server.accept()

        threading.Thread(target=shake_hands, daemon=True).start()
        done = cairn(address, "status")
    assert done.returncode == 1
    assert "CAIRN_CA_FILE" in done.stderr


def test_events_are_not_sent_again_when_a_kept_connection_dies(tmp_path):
    """The daemon may have stored them."""
    bodies = []

    class Dying(http.server.BaseHTTPRequestHandler):
        protocol_version = "HTTP/1.1"

        def do_POST(self):
            bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            self.close_connection = len(bodies) == 2
            if not self.close_connection:
                counts = {"seq": 1, "applied": 1, "ignored": 0, "rejected": 0, "errors": []}
                self.wfile.write(reply(counts))

    (tmp_path / "follows").write_text("".join(f"a{i} b\n" for i in range(300_000)))
    with http.server.HTTPServer(("127.0.0.1", 0), Dying) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        done = cairn(f"127.0.0.1:{server.server_port}", "load", tmp_path / "follows")
        server.shutdown()
    assert done.returncode == 1
    assert "ended before its reply did" in done.stderr
    assert len([body for body in bodies if body]) == 2


def test_a_proxy_variable_does_not_divert_a_plain_address(listener):
    Script(listener, [[reply({"seq": 1})]])
    assert cairn(listener, "status", http_proxy="no such proxy").returncode == 0


CHUNKED = b"HTTP/1.1 200 OK\r\nTransfer-Encoding: chunked\r\n\r\n2\r\na\n\r\n"


@pytest.mark.parametrize(
    ("words", "answer", "message"),
    [
        ("status", reply({"error": {"message": "no\x07"}}, "404 Not Found"), "cairn: no\\x07\n"),
        ("status", reply({"error": {"message": "who?"}}, "401 Unauthorized"), "--token-file"),
        ("status", reply(b"<html>", "502 Bad Gateway"), "answered with HTTP status 502"),
        ("status", reply(b"<html>"), "is not JSON"),
        ("status", b"220 mail\r\n", "is not HTTP"),
        ("status", b"", "ended before its reply did"),
        ("export follows", CHUNKED, "ended before its reply did"),
        ("export follows", reply({"error": {"message": "busy"}}, "503 Busy"), "cairn: busy\n"),
    ],
)
def test_a_bad_reply_fails_with_its_cause(listener, words, answer, message):
    Script(listener, [[answer]])
    done = cairn(listener, *words.split())
    assert done.returncode == 1
    assert message in done.stderr
    assert done.stdout == ("a\n" if answer == CHUNKED else "")


def test_a_silent_server_times_out(listener):
    done = cairn(listener, "--timeout", "0.05", "sync")
    assert done.returncode == 1
    assert "was silent for 0.05 s" in done.stderr


@pytest.mark.parametrize(
    ("address", "cause"),
    [
        ("unix:{}/none", "No such file or directory (is it running?"),
        ("unix:{}/" + "x" * 108, "1 to 107 bytes"),
        ("{}/none", "unix:PATH or HOST:PORT"),
    ],
)
def test_a_bad_address_is_named(tmp_path, address, cause):
    done = cairn(address.format(tmp_path), "status")
    assert done.returncode == 1
    assert address.format(tmp_path) in done.stderr
    assert cause in done.stderr


def test_a_token_of_two_lines_is_refused_and_not_shown(listener, tmp_path):
    (tmp_path / "token").write_text("first\r\nsecond")
    done = cairn(listener, "status", "--token-file", tmp_path / "token")
    assert done.returncode == 1
    assert "one line" in done.stderr
    assert "second" not in done.stderr


@pytest.mark.parametrize("words", ["--help", "generate --accounts 3", "generate"])
def test_a_full_disk_is_a_failure(listener, words):
    with open("/dev/full", "w") as full:
        done = cairn(listener, *words.split(), stdout=full)
    assert done.returncode == 1
    assert "No space left on device" in done.stderr


@pytest.mark.parametrize("words", ["", "statsu", "account", "generate --accounts 3 --follows 7"])
def test_wrong_usage_exits_2(listener, words):
    done = cairn(listener, *words.split())
    assert (done.returncode, done.stdout) == (2, "")
    assert "--help" in done.stderr


def test_watch_outlasts_a_failure(listener):
    Script(listener, [[reply({"seq": 1}), b""], [b""], [reply({"seq": 777})]])
    command = [BIN / "cairn", "--server", f"unix:{listener.getsockname()}", "status", "--watch"]
    with contextlib.ExitStack() as stack:
        watcher = subprocess.Popen([*command, "--interval=0.05"], stdout=subprocess.PIPE, text=True)
        stack.enter_context(watcher)
        stack.callback(watcher.kill)
        shown = [watcher.stdout.readline() for _ in range(7)]
    assert "ended before" in shown[2]
    assert shown[4].split() == ["seq", "777"]
    assert shown[6].endswith(" events/s\n")
