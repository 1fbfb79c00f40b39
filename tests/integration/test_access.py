"""Who may use the API: tokens, the socket's mode, and web pages."""

import contextlib
import http.client
import re
import stat

import pytest

from harness import run

MAIN = "main-0123456789abcdef"
READ = "read-0123456789abcdef"


def bearer(token):
    return {"Authorization": f"Bearer {token}"}


@pytest.fixture
def guarded(daemons):
    daemon = daemons({"log.level": "debug"}, start=False)
    (daemon.dir / "main").write_text(f" {MAIN}\n")
    (daemon.dir / "read").write_text(f"{READ}\r\n", encoding="utf-16")
    daemon.settings["http.token_file"] = daemon.dir / "main"
    daemon.settings["http.read_token_file"] = daemon.dir / "read"
    return daemon.start()


def test_each_token_opens_its_own_routes(guarded):
    routes = ["GET /healthz", "GET /readyz", "GET /v1/status", "GET /metrics", "GET /nowhere"]
    routes += ["POST /v1/sync", "POST /v1/events", "HEAD /v1/export/follows", "GET /v1/backup"]

    def statuses(headers):
        return [guarded.request(*route.split(), headers=headers).status for route in routes]

    for wrong in ("", MAIN[:-1], MAIN + "0", MAIN.upper(), "x" * 5000):
        assert statuses(bearer(wrong)) == [200, 200] + [401] * 7
    assert statuses({"Authorization": MAIN}) == [200, 200] + [401] * 7
    assert statuses(bearer(READ)) == [200] * 4 + [404] + [403] * 4
    assert statuses({"authorization": f"bearer  {MAIN}"}) == [200] * 4 + [404] + [200] * 4
    assert guarded.request("GET", "/metrics").headers["WWW-Authenticate"] == "Bearer"
    assert "0123456789" not in guarded.log()


def test_the_client_reads_any_token_file_that_the_daemon_does(guarded):
    guarded.cli("status", "--token-file", guarded.dir / "read")


def test_a_reload_rotates_a_token_but_never_drops_it(guarded):
    def status(token):
        return guarded.request("GET", "/v1/status", headers=bearer(token)).status

    (guarded.dir / "main").write_text("rotated")
    assert guarded.reload()
    assert (status(MAIN), status("rotated")) == (401, 200)
    (guarded.dir / "main").write_text("\n")
    assert not guarded.reload()
    assert (status(""), status("rotated")) == (401, 200)


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        (["http.listen=0.0.0.0:8080"], "http.token_file is required"),
        (["http.listen=127.0.0.1:8080,[::]:8080"], "http.token_file is required"),
        (["http.read_token_file=./one"], "needs http.token_file"),
        (["http.token_file=./one", "http.read_token_file=./one"], "the same token"),
        (["http.token_file=./two"], "must hold one line"),
        (["http.token_file=./none"], "./none: No such file"),
        ([f"http.token_file={MAIN}"], "cannot use that file"),
        ([f"http.token={MAIN}"], "nearest known key is http.token_file"),
    ],
)
def test_unsafe_settings_are_refused(tmp_path, settings, cause):
    (tmp_path / "one").write_text(MAIN)
    (tmp_path / "two").write_text(f"{MAIN}\n{READ}")
    flags = [f"--set={setting}" for setting in settings]
    message = run("cairnd", "--check-config", *flags, status=78, cwd=tmp_path).stderr
    assert cause in message
    assert MAIN not in message


def test_a_tokenless_port_lets_in_only_its_own_pages_reads(daemons):
    daemon = daemons(start=False)
    daemon.settings["http.listen"] = f"{daemon.address}, 127.0.0.1:0"
    port = int(re.search(r"listening on 127.0.0.1:(\d+)", daemon.start().log())[1])

    def status(headers, path="/v1/status", method="GET"):
        with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port)) as connection:
            connection.request(method, path, headers=headers)
            return connection.getresponse().status

    for headers in ({}, {"Host": "LocalHost:80"}, {"Host": "[::1]:80"}, {"Sec-Fetch-Site": "none"}):
        assert status(headers) == 200
    for headers in (
        {"Origin": "https://page.example"},
        {"Origin": "null"},
        {"Sec-Fetch-Site": "cross-site"},
        {"Sec-Fetch-Site": "same-site"},
        {"Origin": f"http://127.0.0.1:{port + 1}", "Sec-Fetch-Site": "same-origin"},
        {"Host": "rebound.example", "Origin": "http://rebound.example"},
        {"Host": "rebound.example", "Sec-Fetch-Site": "same-origin"},
        {"Host": "rebound.example"},
        {"Host": "127.100.100.100.example"},
        {"Host": "localhost.example"},
    ):
        assert (status(headers), status(headers, "/healthz")) == (403, 200)
        assert daemon.request("GET", "/v1/status", headers=headers).status == 200

    for own in ({"Sec-Fetch-Site": "same-origin"}, {"Origin": f"http://127.0.0.1:{port}"}):
        assert status(own) == 200
        assert status(own, "/v1/export/follows") == 403
        for path in ("/v1/events", "/v1/sync"):
            assert (
                status(own, path, "POST") == daemon.request("POST", path, headers=own).status == 403
            )


@pytest.mark.parametrize(
    ("settings", "mode"), [({}, 0o660), ({"http.socket_access": "owner"}, 0o600)]
)
def test_the_mode_of_the_socket(daemons, settings, mode):
    assert stat.S_IMODE((daemons(settings).dir / "api").stat().st_mode) == mode
