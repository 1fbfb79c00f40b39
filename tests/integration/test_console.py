"""The web console, in Chromium, against real daemons."""

import json
import shutil
import signal
import socket
import subprocess
import time
from urllib.parse import quote, urlsplit

import pytest
from selenium.webdriver.common.keys import Keys
from selenium.webdriver.support.select import Select

from browser import Browser, listen_on_a_port
from harness import BIN, Daemon, follow, names, post, run, wait_until

pytestmark = pytest.mark.unsanitized

MARKUP = '<img src=x onerror="alert(1)">'
HOSTILE = [
    ".",
    "..",
    "-",
    "a/b",
    "../status",
    "a\\b",
    "#x?y=1&z",
    "100%",
    "%2F",
    "it's",
    " a  b+",
    "__proto__",
    "javascript:alert(1)",
    MARKUP,
    "\u202egpj.exe",
    "שלום",
    "w" * 256,
]
STAR = "amber_otter"
ACCOUNT = "azure_kiwi"
SUGGESTED = ".suggestions .account"
RANKED = "tbody .account"


def shown(text):
    return text.replace("\u202e", "‹U+202E›")


def address(account):
    return "#/accounts/" + quote(account, safe="()")


@pytest.fixture(scope="module")
def chromium():
    browser = Browser()
    yield browser
    browser.driver.quit()


@pytest.fixture
def browser(chromium):
    chromium.resize(1300)
    yield chromium
    complaints = chromium.complaints()
    chromium.driver.get("about:blank")
    assert complaints == []


@pytest.fixture(scope="module")
def sample():
    """The generated sample, and hostile accounts that `fan` and one another follow."""
    daemon = Daemon()
    try:
        daemon.url = listen_on_a_port(daemon)
        events = run(
            "cairn", "generate", "--accounts", 3000, "--follows", 45000, "--days", 30, "--fakes", 60
        )
        assert daemon.call("POST", "/v1/events", events.stdout).json()["rejected"] == 0
        daemon.send(follow(a, b) for a in [*HOSTILE, "fan"] for b in HOSTILE if a != b)
        daemon.send(post(name, MARKUP, "a/b&c") for name in HOSTILE)
        daemon.send({"type": "attributes", "user": name, "set": [MARKUP]} for name in HOSTILE)
        daemon.send([follow("newcomer", "fan")])
        daemon.call("POST", "/v1/events", json.dumps({"type": MARKUP}))
        daemon.sync()
        yield daemon
    finally:
        daemon.close()


def test_the_overview_shows_the_status(browser, sample):
    status = sample.get("/v1/status")
    browser.open(sample.url)
    browser.see(f"Accounts{status['accounts']:,}", ".figures")
    assert browser.driver.current_url == sample.url + "console/"
    browser.see(f"Follows{status['follows']:,}", ".figures")
    browser.see("Healthy", ".top")
    browser.expect("[aria-label=Freshness] .state", ["Current"] * 6)
    browser.see(MARKUP.replace('"', '\\"'), ".rejections code")

    def percents(card):
        return [float(text[:-1]) / 100 for text in browser.texts(f"[aria-label='{card}'] strong")]

    rates = [
        status["blend"][f"future_{of}hit_rate"] for of in ("", "friends_of_friends_", "trending_")
    ]
    assert percents("Hit rate") == pytest.approx(rates, abs=0.001)
    surfaces = sorted(status["feedback"]["surfaces"], key=lambda surface: -surface["shown"])
    assert browser.texts("[aria-label=Acceptance] .label") == [s["surface"] for s in surfaces]
    accepted = [surface["accepted"] / surface["shown"] for surface in surfaces]
    assert len(accepted) == 4
    assert percents("Acceptance") == pytest.approx(accepted, abs=0.001)


def test_search_and_walk_by_keyboard_and_back(browser, sample):
    browser.open(sample.url + "console/#/accounts")
    browser.expect("[aria-label='Most influential'] .account", names(sample.get("/v1/rank", k=8)))
    browser.press("/", "calm_o")
    matches = names(sample.get("/v1/accounts", prefix="calm_o", k=8))
    browser.expect("[role=option] .account", matches)
    browser.press(Keys.DOWN, Keys.DOWN, Keys.ENTER)
    browser.expect("h1", [matches[1]])

    account = sample.account(matches[1])
    browser.see(f"Followers{account['followers']}Following{account['following']}", ".figures")
    browser.expect(".attribute", account["attributes"])
    browser.expect("[aria-label=Topics] .label", [item["topic"] for item in account["topics"]])
    neighbour = names(sample.account(matches[1], "/neighbours"))[0]
    browser.find("a.dot")
    browser.press(Keys.TAB, Keys.ENTER)
    browser.expect("h1", [neighbour])
    assert browser.fragment == address(neighbour)
    browser.driver.back()
    browser.expect("h1", [matches[1]])
    browser.driver.back()
    browser.expect("h1", ["Accounts"])


def test_suggestions_by_two_methods_with_filters_and_their_curl_lines(browser, sample):
    def expected(**query):
        return names(sample.account(ACCOUNT, "/recommendations", **query))

    browser.open(sample.url + "console/" + address(ACCOUNT))
    browser.expect(SUGGESTED, expected())
    for item, reasons in zip(
        sample.account(ACCOUNT, "/recommendations", explain=1)["items"],
        browser.texts(".reasons"),
        strict=True,
    ):
        assert all(name in reasons for name in item["why"]["followed_by"])

    Select(browser.find("[name=versus]")).select_by_visible_text("ppr")
    browser.expect(SUGGESTED, expected() + expected(method="ppr"))
    browser.find("[name=topic]").send_keys("jazz, film")
    browser.find("[name=require]").send_keys("lang:de", Keys.ENTER)
    filters = {"topic": ["jazz", "film"], "require": "lang:de"}
    filtered = expected(**filters) + expected(method="ppr", **filters)
    assert len(filtered) == 20
    browser.expect(SUGGESTED, filtered)
    replies = [
        subprocess.check_output(["sh", "-c", f"{line} -s"])
        for line in browser.texts(".command code")
    ]
    assert [name for reply in replies for name in names(json.loads(reply))] == filtered
    browser.click(".command button")
    browser.expect(".command button", ["Copied", "Copy"])

    browser.driver.refresh()
    browser.expect(SUGGESTED, filtered)
    browser.driver.back()
    browser.expect(SUGGESTED, expected() + expected(method="ppr"))
    assert browser.find("[name=require]").get_attribute("value") == ""
    browser.find("[name=active_within]").send_keys("soon", Keys.ENTER)
    browser.see("active_within", ".suggestions .notice")


def test_every_ranking(browser, sample):
    browser.open(sample.url + "console/#/rankings")
    for label, query in (
        ("PageRank", {}),
        ("Trust", {"method": "trust"}),
        ("Trending", {"method": "trending"}),
        ("Suspicious", {"method": "suspicious"}),
        ("Authority", {"method": "authority", "topic": "jazz"}),
        ("TwitterRank", {"method": "twitterrank", "topic": "jazz"}),
        ("HITS authorities", {"method": "hits-authority"}),
        ("HITS hubs", {"method": "hits-hub"}),
    ):
        browser.click(".menu a", label)
        ranked = names(sample.get("/v1/rank", k=20, **query))
        assert ranked, label
        browser.expect(RANKED, list(map(shown, ranked)))
    for label, by in (("Rising", "trending"), ("Most used", "accounts")):
        browser.click(".menu a", label)
        topics = [item["topic"] for item in sample.get("/v1/topics", by=by, k=20)["items"]]
        assert topics, label
        browser.expect(RANKED, topics)

    browser.click(RANKED, "film")
    ranked = names(sample.get("/v1/rank", method="authority", topic="film", k=40))
    browser.expect(RANKED, ranked[:20])
    browser.click(".pager a", "Next")
    browser.expect(RANKED, ranked[20:])
    assert browser.texts("tbody .place")[0] == "21"
    browser.go("#/rankings/authority?topic=nobody-posts-this")
    browser.see("Nothing to rank")


@pytest.mark.parametrize("method", ["louvain", "totem", "bipartite"])
def test_the_map_zooms_down_to_members(browser, sample, method):
    def radius():
        return float(browser.find(".disc circle").get_attribute("r"))

    side = {"side": "accounts"} if method == "bipartite" else {}
    largest = sample.get(f"/v1/communities/{method}", **side)["items"][0]
    members = names(sample.get(f"/v1/communities/{method}/{largest['id']}", k=40))
    browser.open(sample.url + f"console/#/communities/{method}")
    whole = radius()
    assert len(browser.texts(".disc")) == sample.get(f"/v1/communities/{method}")["count"]
    browser.click("[aria-label='Zoom out']")
    browser.until(lambda: radius() < whole * 0.6, "the map to shrink")
    browser.click(".disc circle")
    browser.expect("[aria-label=Members] .account", members[:20])
    assert browser.fragment == f"#/communities/{method}/{largest['id']}"
    assert browser.texts("aside .chip") == largest["topics"]
    browser.expect(".disc.chosen .leader", largest["leaders"])
    browser.click(".pager a", "Next")
    browser.expect("[aria-label=Members] .account", members[20:])
    browser.click(".disc.chosen .leader text")
    browser.expect("h1", largest["leaders"][:1])


def test_the_shape_is_measured_only_on_request(browser, sample):
    browser.open(sample.url + "console/#/communities/shape")
    browser.see("Measured on request")
    assert not any("/v1/stats" in url for url in browser.requests())
    browser.click("main button")
    stats = sample.get("/v1/stats")
    browser.see(f"{stats['bow_tie']['core']:,}", ".bow-tie")
    bins = [row for side in ("in", "out") for row in stats["degrees"][side]["histogram"]]
    browser.expect(".column", [""] * sum(row["accounts"] > 0 for row in bins))


def walk(browser, root, accounts):
    browser.open(root + "console/" + address("fan"))
    for name in accounts:
        link = browser.find(f"a.dot[href='{address(name)}']")
        link.send_keys(Keys.ENTER)
        browser.expect("h1", [shown(name)])
        browser.expect(".attribute", [MARKUP])
        browser.settle()
        assert len(browser.texts("a.dot")) == len(HOSTILE)
        assert not any("refused" in text for text in browser.texts(".notice"))


def test_hostile_ids_stay_text_and_can_be_reached(browser, sample):
    walk(browser, sample.url, HOSTILE)
    for name in ("..", "#x?y=1&z", "it's", MARKUP):
        browser.go(address(name))
        browser.expect("h1", [name])
        browser.settle()
        reply = subprocess.check_output(["sh", "-c", browser.texts(".command code")[0] + " -s"])
        assert names(json.loads(reply)) == browser.texts(SUGGESTED) != []

    community = sample.account("fan")["communities"]["louvain"]
    for fragment in (
        address("newcomer"),
        f"#/communities/louvain/{community}",
        "#/rankings/topics",
        "#/rankings/authority?topic=" + quote(MARKUP),
    ):
        browser.go("#/nowhere")
        browser.see("no such page")
        browser.go(fragment)
        browser.see(MARKUP, "main")
        assert browser.texts("img") == []
        assert "\u202e" not in browser.texts("body")[0]
    browser.press("/", "<img")
    browser.expect("[role=option] .account", [MARKUP])
    browser.go("#/accounts/100%")
    browser.expect("h1", ["100%"])


def test_the_policy_stops_markup_and_other_hosts(browser, sample):
    browser.open(sample.url)
    browser.settle()
    assert {urlsplit(url).netloc for url in browser.requests()} == {urlsplit(sample.url).netloc}
    assert (
        browser.run("try { document.body.innerHTML = '<b>' } catch (e) { return e.name }")
        == "TypeError"
    )
    other = sample.url.replace("127.0.0.1", "localhost") + "healthz"
    assert browser.run(
        "return fetch(arguments[0], {mode: 'no-cors'}).then(() => 0, () => 1)", other
    )
    assert "Content Security Policy" in str(browser.complaints())


@pytest.mark.parametrize("width", [320, 768])
def test_nothing_overflows_a_narrow_screen(browser, sample, width):
    browser.resize(width)
    browser.open(sample.url)
    for fragment, ready in (
        ("#/", ".rejections"),
        ("#/accounts", ".rows"),
        (address(STAR) + "?versus=tr", "a.dot"),
        (address("w" * 256), ".attribute"),
        (address("newcomer"), SUGGESTED),
        (address("x" * 256), ".screen"),
        ("#/rankings/authority?topic=" + quote(MARKUP), RANKED),
        (f"#/communities/louvain/{sample.account('fan')['communities']['louvain']}", ".members"),
    ):
        browser.go(fragment)
        browser.find(ready)
        browser.settle()
        assert browser.run("return document.documentElement.scrollWidth") <= width, fragment


def test_unknown_things(browser, sample):
    browser.open(sample.url)
    for fragment, message in (
        (address("Amber_Otter"), "Unknown account"),
        ("#/communities/louvain/999999", "Unknown community"),
        ("#/constructor", "no such page"),
        (address(STAR) + "?method=constructor", "unknown method"),
        ("#/rankings/nothing", "no such page"),
    ):
        browser.go(fragment)
        browser.see(message, "main")


def test_the_theme_follows_the_system_until_it_is_chosen(browser, sample):
    def prefer(scheme):
        features = [{"name": "prefers-color-scheme", "value": scheme}]
        browser.driver.execute_cdp_cmd("Emulation.setEmulatedMedia", {"features": features})

    def expect(scheme):
        script = "return getComputedStyle(document.body).colorScheme"
        browser.until(lambda: browser.run(script) == scheme, scheme)

    browser.open(sample.url)
    for scheme in ("dark", "light"):
        prefer(scheme)
        expect(scheme)
    browser.click("[title='Light or dark']")
    browser.driver.refresh()
    expect("dark")
    browser.run("localStorage.clear()")


def test_an_idle_tab_only_polls_the_status_and_a_hidden_one_stops(browser, sample):
    browser.open(sample.url + "console/" + address(STAR))
    browser.settle()
    browser.until(
        lambda: len(browser.texts(".memberships .figure:not(:empty)")) == 3, "all replies"
    )
    browser.run("performance.clearResourceTimings()")
    polls = browser.until(browser.requests, "a poll")
    assert polls == [sample.url + "v1/status"]

    def count():
        return sample.metrics()[
            'cairn_http_requests_total{method="GET",route="/v1/status",code="200"}'
        ]

    console = browser.driver.current_window_handle
    browser.driver.switch_to.new_window("tab")
    before = count()
    time.sleep(5)
    assert count() <= before + 1
    browser.driver.close()
    browser.driver.switch_to.window(console)
    wait_until(lambda: count() > before + 1, "polling to resume")


def test_an_empty_daemon_fills_in_goes_away_and_returns(browser, daemons):
    daemon = daemons(start=False)
    url = listen_on_a_port(daemon)
    browser.open(url)
    browser.see("No accounts yet")
    curl = next(line for line in browser.texts(".command code") if line.startswith("curl"))
    subprocess.check_output(["sh", "-c", f"{curl} -s"])
    browser.see("Accounts2", ".figures")
    assert browser.texts(".reading")[0] not in ("0", "–")
    browser.see("No impressions yet")

    daemon.stop()
    browser.see("The daemon is not answering", "[role=alert]")
    browser.go(address("bo"))
    browser.see("This could not be loaded")
    daemon.start()
    browser.expect("h1", ["bo"])
    browser.expect("[role=alert]", [])


def test_loading_and_not_yet_computed(browser, daemons):
    daemon = daemons({"communities.interval": "1h"}, start=False)
    url = listen_on_a_port(daemon)
    daemon.send(follow(f"a{i}", f"a{i + 1}") for i in range(30))
    daemon.sync()
    browser.open(url + "console/#/communities/bipartite")
    browser.see("No communities")
    daemon.send([follow("late", "a0")])

    daemon.process.send_signal(signal.SIGSTOP)
    try:
        browser.go(address("late"))
        browser.until(lambda: browser.texts("main > .skeleton"), "a placeholder")
    finally:
        daemon.process.send_signal(signal.SIGCONT)
    browser.expect(".memberships strong", ["None yet"] * 3)
    browser.see("No topics")


def test_an_error_comes_with_its_remedy(browser, daemons, tmp_path):
    with (tmp_path / "log").open("w") as log:
        broker = subprocess.Popen(
            [BIN / "cairn", "mock-broker"], stdout=subprocess.PIPE, stderr=log, text=True
        )
    with broker:
        brokers = broker.stdout.readline().strip()
        broker.terminate()
    daemon = daemons({"kafka.brokers": brokers, "kafka.topics": "events"}, start=False)
    browser.open(listen_on_a_port(daemon))
    browser.see("Check the brokers' address", ".problem")
    assert brokers in browser.texts(".problem code")[0]
    browser.see("1 problem", ".top")


def test_the_overview_shows_changes_that_were_not_applied(browser, daemons):
    daemon = daemons(start=False)
    url = listen_on_a_port(daemon)
    row = {"id": 1, "src": "ann", "dst": "bo"}
    changes = [("c", "follows"), ("c", MARKUP), ("t", "follows")]
    daemon.send({"op": op, "after": row, "source": {"table": table}} for op, table in changes)
    browser.open(url)
    browser.expect(".problem h2", ["A table was truncated"])
    browser.see("1 problem", ".top")
    rows = ["follows1 change", f"{MARKUP}1 change ignored: no section"]
    browser.expect("[aria-label=Feeds] li", rows)


def test_the_read_token_opens_it_and_is_in_no_address(browser, daemons):
    token = "read-0123456789abcdef"
    daemon = daemons(start=False)
    for key, value in (
        ("http.token_file", "main-0123456789abcdef"),
        ("http.read_token_file", token),
    ):
        daemon.settings[key] = daemon.dir / key
        daemon.settings[key].write_text(value)
    daemon.headers = {"Authorization": "Bearer main-0123456789abcdef"}
    url = listen_on_a_port(daemon)
    daemon.send([follow("ann", "bo")])

    browser.open(url + "console/" + address("ann"))
    field = browser.find("[type=password]")
    field.send_keys("wröng€", Keys.ENTER)
    browser.see("did not accept", "[role=alert]")
    field.send_keys(Keys.BACKSPACE * 6, token, Keys.ENTER)
    browser.expect("h1", ["ann"])
    browser.settle()
    assert "$CAIRN_TOKEN" in browser.texts(".command code")[0]
    assert token not in str([browser.driver.current_url, browser.requests(), browser.texts("body")])
    browser.driver.refresh()
    browser.expect("h1", ["ann"])
    browser.click("[title='Forget the token']")
    browser.see("needs a token")
    assert token not in browser.run("return JSON.stringify([sessionStorage, localStorage])")


def test_a_browser_cannot_write_or_read_from_elsewhere(browser, daemons):
    daemon = daemons(start=False)
    url = listen_on_a_port(daemon)
    send = "return fetch(arguments[0], arguments[1]).then(reply => reply.status)"
    write = {"method": "POST", "body": json.dumps(follow("ann", "bo")), "mode": "no-cors"}

    browser.open(url + "healthz")
    assert browser.run(send, url + "v1/status", {}) == 200
    assert browser.run(send, url + "v1/events", write) == 403
    assert browser.run(send, url + "v1/backup", {}) == 403
    rebound = url.replace("127.0.0.1", "rebound.example")
    browser.open(rebound + "healthz")
    assert [browser.run(send, rebound + path, {}) for path in ("v1/status", "console/")] == [
        403
    ] * 2
    browser.run(send, url + "v1/events", write)
    browser.run(send, url + "v1/status", {"mode": "no-cors"})
    refused = 'cairn_http_requests_total{method="%s",route="%s",code="403"}'
    metrics = daemon.metrics()
    assert (
        metrics[refused % ("POST", "/v1/events")] == metrics[refused % ("GET", "/v1/status")] == 2
    )
    assert daemon.get("/v1/status")["seq"] == 0

    browser.run("location = arguments[0]", url)  # A link from another site still opens it.
    browser.see("No accounts yet")


def test_it_works_behind_nginx_under_a_prefix(browser, sample, tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    folders = ("client_body", "proxy", "fastcgi", "uwsgi", "scgi")
    (tmp_path / "nginx.conf").write_text(f"""
        daemon off; master_process off; pid pid; events {{}}
        http {{
            access_log off; {" ".join(f"{name}_temp_path {name};" for name in folders)}
            server {{ listen 127.0.0.1:{port}; location /cairn/ {{ proxy_pass {sample.url}; }} }}
        }}""")
    nginx = shutil.which("nginx") or "/usr/sbin/nginx"
    with subprocess.Popen([nginx, "-p", tmp_path, "-c", "nginx.conf", "-e", "stderr"]) as proxy:
        try:
            wait_until((tmp_path / "pid").exists, "nginx to listen")
            root = f"http://127.0.0.1:{port}/cairn/"
            browser.open(root)
            browser.expect("h1", ["Overview"])
            walk(browser, root, ["..", "a/b", "#x?y=1&z", "%2F"])
            assert all(url.startswith(root) for url in browser.requests())
        finally:
            proxy.terminate()
