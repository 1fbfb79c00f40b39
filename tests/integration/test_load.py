"""cairn load, from files and pipes. How each form of file is read is left to the unit tests."""

import gzip
import http.server
import json
import random
import resource
import socketserver
import subprocess
import tempfile
import threading
from contextlib import contextmanager
from pathlib import Path

import pytest

from harness import BIN, follow, follows, run, wait_until


def counts(done):
    return {key: value for key, value in json.loads(done.stdout).items() if key != "seconds"}


def write(path, text):
    path.write_bytes(text if isinstance(text, bytes) else text.encode())
    return path


def test_several_files_of_several_kinds(daemon, tmp_path):
    table = "Follows\r\n\r\nTarget;Source\r\nzoë;007\r\n7;007\r\n7;007\r\n"
    edges = write(tmp_path / "a.csv", table.encode("utf-16"))
    topics = write(tmp_path / "b.gz", gzip.compress(b"007 Jazz\n"))
    later = '[{"Type":"UNFOLLOW","User":"007","Target":7}]'
    done = daemon.cli("--json", "load", edges, f"topics:{topics}", "-", input=later)
    assert counts(done) == {"rows": 5, "applied": 4, "ignored": 1, "rejected": 0}
    daemon.crash()
    assert follows(daemon) == [("007", "zoë")]
    assert daemon.account("007")["topics"] == [{"topic": "jazz", "share": 1}]


def test_files_that_number_their_own_rows_add_up(daemon, tmp_path):
    first = write(tmp_path / "a.csv", "id,src,dst\n1,ann,bo\n")
    second = write(tmp_path / "b.csv", "id,src,dst\n1,cy,dee\n")
    assert 'ignoring "id"' in daemon.cli("load", first, second).stderr
    assert follows(daemon) == [("ann", "bo"), ("cy", "dee")]


def test_bad_rows_are_named_and_the_rest_loaded(daemon, tmp_path):
    path = write(tmp_path / "f.csv", "src,dst\n1,2\n1.2E+17,3\n" + "\x1b[2J,4\n" * 30 + "5,6\n")
    done = daemon.cli("load", path, status=1)
    assert follows(daemon) == [("1", "2"), ("5", "6")]
    assert "applied 2, ignored 0, rejected 31" in done.stdout
    assert f'31 rows were rejected, the first: {path}:3: user "1.2E+17"' in done.stderr
    assert f"{path}:4: " in done.stderr and "11 more rows" in done.stderr
    assert "\x1b" not in done.stderr


def test_a_doubtful_file_stops_the_load_before_it_starts(daemon, tmp_path):
    good = write(tmp_path / "good.txt", "1 2\n")
    for name, text, cause in [
        ("who.csv", "who,whom\n1,2\n", "who.csv:1: "),
        ("blocks.csv", "account_id,target_account_id\n1,2\n", "--as blocks"),
        ("blocks.json", '[{"account_id":1,"target_account_id":2}]', "--as blocks"),
        ("user_blocks.csv", "1,2\n", "--as blocks"),
        ("follow_requests.csv", "follower_id,followee_id\n1,2\n", "--as follows"),
        ("muted_accounts.csv", "account_id,target_account_id\n1,2\n", "--as follows"),
        ("followers.txt", "ann: bo\nbo: ann\n", "--as followers"),
        ("graph.tgf", "1 Ann\n#\n1 1\n", "Trivial Graph Format"),
        ("topics.txt", "ann jazz\n", "--as topics"),
        ("cut.gz", gzip.compress(b"3 4\n" * 99)[:-3], "truncated"),
    ]:
        assert cause in daemon.cli("load", good, write(tmp_path / name, text), status=1).stderr
    assert "No such file" in daemon.cli("load", good, tmp_path / "absent", status=1).stderr
    assert "--encoding" in daemon.cli("load", "--encoding", "runes", good, status=2).stderr
    assert daemon.get("/v1/status")["seq"] == 0


def test_a_dry_run_needs_no_daemon(tmp_path):
    path = write(tmp_path / "f.csv", "id,note,follower_id,followee_id\n7,hi,1,2\n")
    keyed = ["--table", "follows", path]
    done = run("cairn", "--server", f"unix:{tmp_path}/none", "load", "--dry-run", *keyed)
    event = {"type": "follow", "user": "1", "target": "2", "row_key": "follows/7", "by_row": True}
    assert json.loads(done.stdout.splitlines()[0]) == event | {"ts": 0}
    assert 'user = "follower_id", target = "followee_id", key = "id"' in done.stderr
    assert 'ignoring "note"' in done.stderr


def test_keys_that_events_have_no_use_for_are_named():
    events = '{"type":"post","user":"a","topic":"x","tags":["y"]}\n' * 2
    events += '{"type":"follow","user":"a","target":"b","topic":"x"}\n'
    done = run("cairn", "load", "--dry-run", "-", input=events)
    assert 'events; ignoring "tags", "topic"\n' in done.stderr


AWKWARD_IDS = [
    *("NULL", "NaN", "\\N", "#N/A", "12.0", "1,234", "1.23E+17", "1E+17", "007", "7", "1,2", "-1"),
    *("user", "target", "User", "Total", "grand total", "true", "f", "2026-01-02", "sep=;", "."),
    *("#h", "# h", "%p", "// c", "```", "---", "(4 rows)", "a:", "[1]", "{}", '{"a":1}', "<a/>"),
    *("'", "''", "'=x", " =1+1", "\uff1dx", "@ann", '"', 'q"', " ", "\ufeffa", "a -> b", "é", "|"),
]


@pytest.mark.parametrize("seed", range(3))
def test_every_export_loads_back_exactly(daemons, tmp_path, seed):
    rng = random.Random(seed)
    ids = AWKWARD_IDS + ["".join(rng.choices(AWKWARD_IDS, k=rng.randint(2, 3))) for _ in range(200)]
    pairs = {("user", "target"), ("target", "user")}
    pairs |= {pair for name in ids for pair in [(name, rng.choice(ids)), (rng.choice(ids), name)]}
    pairs = sorted((user, target) for user, target in pairs if user != target)
    source = daemons()
    source.send(follow(user, target) for user, target in rng.sample(pairs, len(pairs)))
    for what in (["follows"], ["follows", "--format", "csv"], ["events"]):
        copy = daemons()
        copy.cli("load", write(tmp_path / "f", source.cli("export", *what, text=False).stdout))
        assert follows(copy) == pairs


def test_an_export_loads_back_whichever_id_fills_its_first_rows(daemon, tmp_path):
    """A layout is judged by the first rows, so each id in turn makes up a whole column."""
    daemon.send(follow(*pair) for name in AWKWARD_IDS for pair in [(name, "5"), ("5", name)])
    for flags, header_lines in (([], 0), (["--format", "csv"], 1)):
        exported = daemon.cli("export", "follows", *flags, text=False).stdout.splitlines(True)
        header, rows = b"".join(exported[:header_lines]), exported[header_lines:]
        paths = [write(tmp_path / f"f{i}", header + row) for i, row in enumerate(rows)]
        shown = run("cairn", "load", "--dry-run", *paths).stdout.splitlines()[:-1]
        assert sorted((e["user"], e["target"]) for e in map(json.loads, shown)) == follows(daemon)


def test_an_export_of_accounts_is_not_taken_for_follows(daemon):
    daemon.send([follow("1", "2")])
    for flags in ([], ["--format", "csv"]):
        accounts = daemon.cli("export", "accounts", *flags).stdout
        assert "table of accounts" in daemon.cli("load", "-", input=accounts, status=1).stderr


def test_a_files_name_says_which_way_its_list_goes(daemon, tmp_path):
    daemon.cli("load", "--user", "ann", write(tmp_path / "followers_1.json", '["bo"]'))
    daemon.cli("load", "--user", "ann", write(tmp_path / "following.txt", "cy\n"))
    assert follows(daemon) == [("ann", "cy"), ("bo", "ann")]


def test_a_document_may_be_longer_than_a_line_can(tmp_path):
    lists = {f"u{i}": [f"u{i + 1}", f"u{i + 2}"] for i in range(50_000)}
    for indent in (None, 1):
        path = write(tmp_path / "graph.json", json.dumps(lists, indent=indent))
        assert counts(run("cairn", "--json", "load", "--dry-run", path))["events"] == 100_000


def test_order_holds_across_requests(daemon, tmp_path):
    rows = [f"follow,{i % 50},x{i // 50}" for i in range(70_000)]
    rows += [row.replace("follow", "unfollow") for row in reversed(rows[1:])]
    daemon.cli("load", write(tmp_path / "e.csv", "\n".join(["type,user,target", *rows])))
    assert follows(daemon) == [("0", "x0")]


@pytest.mark.unsanitized
def test_memory_does_not_grow_with_the_file(tmp_path):
    rows = b"".join(b"%030d,%030d\n" % (i, i + 1) for i in range(1000))
    path = write(tmp_path / "big.gz", gzip.compress(rows, 1) * 1000)

    def limit_heap():
        resource.setrlimit(resource.RLIMIT_DATA, (32 << 20, 32 << 20))

    # A sanitizer reserves terabytes, so its build is only checked for the count.
    sanitized = b"__asan_init" in (BIN / "cairn").read_bytes()
    limit = None if sanitized else limit_heap
    done = run("cairn", "--json", "load", "--dry-run", path, preexec_fn=limit)
    assert counts(done)["events"] == 1_000_000


def test_a_live_feed_is_loaded_as_it_comes(daemon):
    def commit(operation, **more):
        fields = {"operation": operation, "collection": "app.bsky.graph.follow", "rkey": "k"}
        return json.dumps({"did": "did:a", "time_us": 1, "kind": "commit", "commit": fields | more})

    command = [BIN / "cairn", "--server", daemon.address, "load", "-"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, text=True) as load:
        print(commit("create", record={"subject": "did:b"}), file=load.stdin, flush=True)
        wait_until(lambda: follows(daemon) == [("did:a", "did:b")], "the follow")
        print(commit("delete"), file=load.stdin, flush=True)
        wait_until(lambda: follows(daemon) == [], "the unfollow")
    assert load.returncode == 0


@contextmanager
def scripted_daemon(statuses):
    """Answers with each status in turn, or hangs up at None. Yields its address and the bodies."""
    bodies = []

    class Handler(http.server.BaseHTTPRequestHandler):
        def do_POST(self):  # noqa: N802
            bodies.append(self.rfile.read(int(self.headers["Content-Length"])))
            status = statuses[min(len(bodies), len(statuses)) - 1]
            if status:
                reply = {"applied": bodies[-1].count(b"\n"), "error": {"message": "overloaded"}}
                self.wfile.write(f"HTTP/1.0 {status} X\r\n\r\n{json.dumps(reply)}".encode())

    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "api"
        with socketserver.UnixStreamServer(str(path), Handler) as server:
            threading.Thread(target=server.serve_forever, args=[0.01]).start()
            try:
                yield f"unix:{path}", bodies
            finally:
                server.shutdown()


def test_only_a_refused_request_is_sent_again(tmp_path):
    path = write(tmp_path / "t.txt", "".join(f"{i} #jazz\n" for i in range(70_000)))
    with scripted_daemon([503, 503, 200]) as (address, bodies):
        done = run("cairn", "--server", address, "--json", "load", path)
    assert len(bodies) == 4 and bodies[0] == bodies[1] == bodies[2] != bodies[3]
    assert counts(done)["applied"] == 70_000

    with scripted_daemon([200, None]) as (address, bodies):
        done = run("cairn", "--server", address, "load", path, status=1)
    assert len(bodies) == 2
    assert "applied 65,536" in done.stdout and "4,464 more events may or may not" in done.stderr

    with scripted_daemon([503]) as (address, bodies):
        done = run("cairn", "--server", address, "load", "--retry", 0, path, status=1)
    assert len(bodies) == 1 and "overloaded" in done.stderr


def test_a_condition_holds_for_plain_pairs_too(tmp_path):
    path = write(tmp_path / "f.csv", "src,dst\n" + "".join(f"{i},0\n" for i in range(1, 101)))
    done = run("cairn", "--json", "load", "--dry-run", "--where", "src <= 7", path)
    assert counts(done) == {"rows": 100, "events": 7, "ignored": 93, "rejected": 0}
