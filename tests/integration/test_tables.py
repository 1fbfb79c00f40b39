"""Table mappings: a dump and a change stream must give the same graph."""

import base64
import csv
import gzip
import io
import json
import random
import sqlite3
import time

import pytest

from harness import ROOT, follow, follows, run, shared_data
from postgres import running_postgres


@pytest.fixture(scope="module")
def postgres():
    with running_postgres() as server:
        yield server


def sections(text):
    """Settings, from lines of "TABLE.KEY = VALUE"."""
    pairs = (line.strip().split(" = ", 1) for line in text.strip().splitlines())
    return {f"table.{key}": value for key, value in pairs}


def change(op, table, before=None, **row):
    schema, _, name = table.rpartition(".")
    images = {"before": row} if op == "d" else {"before": before, "after": row}
    return {"op": op, "source": {"schema": schema or "public", "table": name}} | images


def as_csv(rows, **options):
    out = io.StringIO()
    writer = csv.writer(out, **options)
    writer.writerow(rows[0])
    for row in rows:
        writer.writerow("ft"[cell] if isinstance(cell, bool) else cell for cell in row.values())
    return out.getvalue()


def give(daemon, way, table, rows):
    if way == "stream":
        daemon.send(change("r", table, **row) for row in rows)
    else:
        text = as_csv(rows) if way == "csv" else "\n".join(map(json.dumps, rows))
        daemon.cli("load", "--table", table, "-", input=text)


def exported(daemon, kind, *keys):
    rows = (row for row in daemon.export("events") if row["type"] == kind)
    return sorted({tuple(row.get(key) for key in keys) for row in rows}, key=str)


def exists(daemon, name):
    return daemon.request("GET", f"/v1/accounts/{name}").status == 200


def rejection(daemon, message):
    return daemon.call("POST", "/v1/events", json.dumps(message)).json()["errors"][0]["message"]


every_way = pytest.mark.parametrize("way", ["csv", "json", "stream"])

VALUES = {
    "n": [None, -1, 0, 1, 2, 10, 2**53 + 1],
    "m": [None, 0, 2, 2**53],
    "x": [None, 0.1, 2.0, -7.25],
    "flag": [None, True, False],
    "word": [None, "a", "B", "it's", "é", "10", "a,b"],
}


def random_condition(rng, depth):
    def literal(column):
        value = rng.choice(VALUES[column][1:])
        return "'" + value.replace("'", "''") + "'" if column == "word" else json.dumps(value)

    if depth and rng.random() < 0.8:
        a, b = random_condition(rng, depth - 1), random_condition(rng, depth - 1)
        test = rng.choice(["true", "not true", "false", "not false", "null"])
        shapes = [f"{a} and {b}", f"{a} or {b}", f"not {a}", f"not ({a})", f"({a}) AND ({b})"]
        return rng.choice([*shapes, f"({a}) is {test}"])
    column, sign = rng.choice(list(VALUES)), rng.choice(["=", "<>", "!=", "<", "<=", ">", ">="])
    negation = rng.choice(["", "not "])
    return rng.choice(
        [
            f"{column} {sign} {literal(column)}",
            f"{literal(column)} {sign} {column}",
            f"{column} {negation}in ({literal(column)}, {literal(column)})",
            f"{column} is {negation}null",
            f"n {sign} {rng.choice('mx')}",
            rng.choice(["flag", "n", f"flag is {negation}true", f"n is {negation}false"]),
        ]
    )


@every_way
def test_conditions_agree_with_sqlite(daemons, way):
    rng = random.Random(way)
    conditions = {f"t{t}": [random_condition(rng, 4) for _ in range(40)] for t in range(10)}
    settings = {f"table.{table}.event": "account" for table in conditions}
    for table, texts in conditions.items():
        settings |= {f"table.{table}.attribute.c{i}": text for i, text in enumerate(texts)}
    daemon = daemons(settings)
    database = sqlite3.connect(":memory:")
    for table, texts in conditions.items():
        rows = [
            {"id": f"{table}-{i}"} | {name: rng.choice(some) for name, some in VALUES.items()}
            for i in range(40)
        ]
        give(daemon, way, table, rows)
        source = ", ".join(f":{name} AS {name}" for name in VALUES)
        for row in rows:
            got = set(daemon.account(row["id"])["attributes"])
            for i, text in enumerate(texts):
                query = f"SELECT count(*) FROM (SELECT {source}) WHERE {text}"
                assert (f"c{i}" in got) == database.execute(query, row).fetchone()[0], (text, row)


@every_way
def test_every_kind_of_table_follows_its_changes(daemons, way):
    daemon = daemons(
        sections("""
        subs.event = follow
        subs.user = fan
        subs.target = star
        subs.where = state = 'on'
        pals.event = friendship
        pals.key = a, b
        pals.user = a
        pals.target = b
        mutes.event = hide
        asks.event = hide
        likes.event = interact
        people.event = account
        people.where = not banned
        people.deleted = gone_at
        people.attribute_value.city = city
        """)
    )
    pair = {"id": 1, "user_id": "ann", "target_id": "bo"}
    person = {"banned": False, "gone_at": None, "city": "Rome, Italy"}
    rows = {
        "subs": [
            {"id": 1, "fan": "ann", "star": "cy", "state": "on"},
            {"id": 2, "fan": "ann", "star": "cy", "state": "off"},
            {"id": 3, "fan": "cy", "star": "bo", "state": None},
        ],
        "pals": [{"a": "di", "b": "ed"}],
        "mutes": [pair | {"expires_at": "2099-01-01 00:00:00"}],
        "asks": [pair],
        "likes": [pair | {"kind": "like"}],
        "people": [{"id": name} | person for name in ("ann", "ed")],
    }
    for table, some in rows.items():
        give(daemon, way, table, some)
    assert follows(daemon) == [("ann", "cy"), ("di", "ed"), ("ed", "di")]
    assert exported(daemon, "follow", "ts") == [(0,)]
    hides = [("asks", None), ("mutes", "2099-01-01T00:00:00Z")]
    assert exported(daemon, "hide", "reason", "until") == hides
    assert daemon.account("ann")["attributes"] == ["city:Rome  Italy"]
    assert exported(daemon, "interact", "user", "target") == [("ann", "bo")]
    assert daemon.send([change("c", "likes", **pair)])["applied"] == 0

    daemon.crash()
    daemon.send(
        [
            change("u", "subs", id=1, fan="ann", star="cy", state="off"),
            change("u", "subs", id=3, fan="cy", star="bo", state="on"),
            change("d", "mutes", id=1, user_id="", target_id=""),
            change("u", "people", id="ann", **person | {"city": None}),
            change("u", "people", id="ed", **person | {"banned": True}),
        ]
    )
    assert follows(daemon) == [("cy", "bo")]
    assert exported(daemon, "hide", "reason") == [("asks",)]
    assert daemon.account("ann")["attributes"] == []
    daemon.send([change("u", "people", id="ed", **person)])
    assert len(follows(daemon)) == 3
    daemon.send([change("d", "pals", a="di", b="ed"), change("d", "subs", id=2)])
    assert follows(daemon) == [("cy", "bo")]
    assert daemon.get("/v1/status")["store"]["unresolved_deletes"] == 0


@every_way
def test_only_a_real_soft_delete_erases_an_account(daemons, way):
    daemon = daemons({"debezium.accounts_deleted": "deleted_at"})
    never = [None, 0, "no", "infinity", "1970-01-01T00:00:00Z", "0001-01-01 00:00:00"]
    values = dict(enumerate([*never, "2026-02-03 10:00:00"], 1))
    daemon.send(follow(name, "star") for name in values)
    give(daemon, way, "accounts", [{"id": id, "deleted_at": at} for id, at in values.items()])
    assert follows(daemon) == [(str(i + 1), "star") for i in range(len(never))]


def test_a_dump_that_went_through_a_spreadsheet(daemons):
    daemon = daemons(sections("follows.deleted = gone"))
    rows = ["1;a;b;14.01.2026;1/1/1970", "2;a;c;46036.4;", "3;a;1.2E+17;;", "4;a;d;;1/2/2026"]
    dump = "\r\n".join(["Follows", "id;src;dst;created_at;gone", *rows])
    done = daemon.cli("load", "--table", "follows", "-", input=dump, status=1)
    assert "count of days" in done.stderr and "rounded" in done.stderr
    assert ("b", "2026-01-14T00:00:00Z") in exported(daemon, "follow", "target", "ts")
    assert follows(daemon) == [("a", "b")]


def test_only_an_insert_or_a_snapshot_undoes_an_erasure(daemon):
    for op in "cr":
        daemon.send([{"type": "delete", "user": "ann"}, change("u", "accounts", id="ann")])
        daemon.send([{"id": "ann", "__table": "accounts"}])
        assert not exists(daemon, "ann")
        daemon.send([change(op, "accounts", id="ann")])
        assert exists(daemon, "ann")
    daemon.send([change("u", "accounts", id="new")])
    assert exists(daemon, "new")


def test_a_post_counts_once_when_it_enters_where(daemons):
    daemon = daemons(sections("notes.event = post\n notes.where = public"))
    new = {"id": 1, "user_id": "ann", "created_at": int(time.time())}
    old = {"id": 2, "user_id": "ann", "created_at": "2020-01-01T00:00:00Z"}
    daemon.send([change("c", "notes", **new, public=False)])
    daemon.send([change("u", "notes", **row, public=True) for row in (new, new, old)])
    assert daemon.account("ann")["posts"] == 1
    daemon.send([change("u", "notes", old | {"public": False}, **old, public=True)])
    assert daemon.account("ann")["posts"] == 2


@pytest.mark.parametrize("table", ["blocks", "public.blocks", "bans"])
def test_a_piped_table_of_blocks_is_not_follows(daemons, table):
    daemon = daemons({"debezium.blocks_table": table.removeprefix("public.")})
    daemon.cli("load", "--table", table, "-", input="id,account_id,target_account_id\n1,2,3\n")
    assert (follows(daemon), exported(daemon, "block", "user", "target")) == ([], [("2", "3")])
    daemon.send([change("d", table, id=1)])
    assert exported(daemon, "block", "user") == []


@pytest.mark.parametrize("seed", range(3))
def test_schemas_and_partitions_never_share_a_row(daemons, seed):
    daemon, rng = daemons(sections("follows*.event = follow")), random.Random(seed)
    tables = ["public.follows", "s2.follows", "public.follows_p1", "s2.follows_p1"]
    live = {}

    def churn():
        for _ in range(150):
            key = table, id = rng.choice(tables), rng.randrange(1, 9)
            if key in live and rng.random() < 0.5:
                del live[key]
                yield from [change("d", table, id=id)] * rng.choice([1, 2])
            else:
                op = "u" if key in live else "c"
                live[key] = user, target = tuple(rng.sample("abcdef", 2))
                yield change(op, table, id=id, follower_id=user, followee_id=target)

    list(churn())
    for table in tables:
        rows = [(id, *pair) for (name, id), pair in live.items() if name == table]
        text = "id,follower_id,followee_id\n" + "".join(f"{i},{a},{b}\n" for i, a, b in rows)
        daemon.cli("load", "--table", table, "-", input=text)
    for _ in range(3):
        assert follows(daemon) == sorted(set(live.values()))
        daemon.send(churn())
    copy = daemons(sections("follows*.event = follow"))
    copy.send(daemon.export("events"))
    copy.send(churn())
    assert follows(copy) == sorted(set(live.values()))


def test_a_key_without_a_schema_belongs_to_the_row_that_it_was_made_for(daemon):
    daemon.send([follow("a", "b", row_key="follows/1"), follow("a", "d", row_key="follows/2")])
    other = change("c", "s2.follows", id=1, follower_id="x", followee_id="y")
    daemon.send([other, *[change("d", "s2.follows", id=1)] * 2])
    # The stream replays a row whose later state the back-fill already has.
    daemon.send([change("c", "follows", id=2, follower_id="a", followee_id="c")])
    daemon.send([change("u", "follows", id=2, follower_id="a", followee_id="d")])
    assert follows(daemon) == [("a", "b"), ("a", "d")]
    daemon.send([change("d", "follows", id=1), {"type": "unfollow", "row_key": "follows/2"}])
    assert follows(daemon) == []


def decimal_follow(user, target, scale=0):
    kind = {"type": "bytes", "name": "org.apache.kafka.connect.data.Decimal"}
    fields = [
        kind | {"field": name, "parameters": {"scale": str(scale)}} for name in ("src", "dst")
    ]

    def encoded(number):
        raw = number.to_bytes(number.bit_length() // 8 + 1, "big", signed=True)
        return base64.b64encode(raw).decode()

    payload = change("c", "follows", src=encoded(user), dst=encoded(target))
    return {"schema": {"fields": [{"field": "after", "fields": fields}]}, "payload": payload}


def test_decimal_ids_are_decoded(daemon):
    numbers = [0, 1, 127, 128, -1, -128, -256, 2**64 + 5, -(10**30)]
    daemon.send([*(decimal_follow(number, 1001) for number in numbers), decimal_follow(5, -120, 2)])
    assert follows(daemon) == sorted([(str(n), "1001") for n in numbers] + [("0.05", "-1.20")])


@pytest.mark.parametrize(("setting", "target"), [("auto", "A+k="), ("true", "1001")])
def test_a_store_from_format_1_decodes_ids_only_when_asked(daemons, setting, target):
    daemon = daemons({"debezium.decode_ids": setting}, start=False)
    run(
        "cairn", "restore", ROOT / "tests/integration/stores/format-1.tar.gz", "--data", daemon.data
    )
    daemon.start().restart()
    daemon.send([decimal_follow(1, 1001)])
    daemon.cli("load", "-", input=json.dumps(decimal_follow(2, 1001)))
    assert daemon.account(target)["followers"] == 2


def capture(name):
    """The values of the messages that a real Debezium sent."""
    text = gzip.decompress(shared_data(f"../cases/debezium/{name}.tsv.gz").read_bytes()).decode()
    values = (line.split("\t")[2] for line in text.splitlines())
    return [json.loads(value) for value in values if value.startswith("{")]


def topics_of(daemon, name):
    return sorted(item["topic"] for item in daemon.account(name)["topics"])


def test_captured_types_give_what_copy_gives(daemon):
    daemon.cli("load", "--table", "follows", "-", input="id,follower_id,followee_id\n1,1001,1002\n")
    daemon.send(capture("num"))
    assert follows(daemon) == [("1001", "1003")]
    assert exported(daemon, "block", "user", "target") == [("\\x0102", "\\x0506")]
    assert [topics_of(daemon, name) for name in ("ann", "bo", "cy")] == [["café"], ["jazz"], []]
    assert exported(daemon, "profile", "ts") == [("2020-01-01T00:00:00Z",)]


def test_captured_mysql(daemons):
    daemon = daemons({"debezium.accounts_deleted": "deleted_at"})
    reply = daemon.call("POST", "/v1/events", "\n".join(map(json.dumps, capture("my")))).json()
    assert ["bigint.unsigned.handling.mode" in e["message"] for e in reply["errors"]] == [True] * 2
    assert follows(daemon) == [("1", "2")]
    assert exported(daemon, "block", "user") == [("\\x11111111222233334444555555555555",)]
    assert topics_of(daemon, 1) == ["café", "jazz"]


def test_captured_key_changes_in_any_interleaving(daemons):
    daemon, by_key = daemons(sections("follows.key = id, follower_id")), {}
    for message in capture("root"):
        row = message["payload"]["after"] or message["payload"]["before"]
        by_key.setdefault((row["id"], row["follower_id"]), []).append(message)
    queues = [queue for queue in by_key.values() for _ in queue]
    random.Random(1).shuffle(queues)
    daemon.send(queue.pop(0) for queue in queues)
    moved = [(str(i + 5000), str(i + 1000)) for i in range(100, 200)]
    assert follows(daemon) == sorted([("2", "3"), ("3", "4"), *moved])
    assert not exists(daemon, 0)


def test_a_value_that_was_not_sent_is_kept(daemons):
    daemon = daemons(sections("accounts.attribute_value.bio = bio"))
    row, unsent = {"id": 1, "src": "a", "dst": "b"}, "__debezium_unavailable_value"
    daemon.send([change("c", "follows", **row, tags=["x"]), change("c", "accounts", id="a", bio=1)])
    daemon.send([change("u", "follows", **row, tags=[unsent])])
    daemon.send([change("u", "accounts", id="a", bio=unsent)])
    assert ["x"] in [row.get("topics") for row in daemon.export("events")]
    assert daemon.account("a")["attributes"] == ["bio:1"]


def test_rows_are_counted_by_table(daemon):
    daemon.send([change("c", "follows", id=1, src=1, dst=2), *[change("c", "s.likes", id=1)] * 2])
    daemon.restart()
    feeds = daemon.get("/v1/status")["feeds"]
    assert (feeds["rows"], feeds["unmapped_rows"]) == ({"follows": 1}, {"s.likes": 2})


def test_a_file_of_changes_is_read_by_the_daemons_sections(daemons):
    daemon = daemons(sections("follows.where = live"))
    changes = [change("c", "follows", id=i, src=1, dst=i, live=i == 2) for i in (2, 3)]
    daemon.cli("load", "-", input=json.dumps(changes))
    assert follows(daemon) == [("1", "2")]


def test_a_missing_column_is_named(daemons):
    daemon = daemons(sections("follows.where = state = 'on'"))
    assert '"state" is missing' in rejection(daemon, change("c", "follows", src=1, dst=2))
    done = daemon.cli("load", "--table", "follows", "-", input="src,dst\n1,2\n", status=1)
    assert '"state" is missing' in done.stderr
    done = daemon.cli(
        "load", "--table", "follows", "--user-column", "2", "-", input="a\n", status=1
    )
    assert "[table.follows]" in done.stderr
    assert follows(daemon) == []


def test_a_file_gives_the_sections_without_a_daemon(tmp_path):
    config = tmp_path / "cairn.conf"
    words = ["--server", f"unix:{tmp_path}/none", "load", "--dry-run", "--config", config]
    words += ["--table", "mutes", "-"]
    dump = "user_id;target_id;has_file\n1;2;t\n3;4;f\n"
    config.write_text("[rank]\ndamping = 0.8\n[table.mutes]\nevent = hide\nwhere = has_file\n")
    event = json.loads(run("cairn", *words, input=dump).stdout.splitlines()[0])
    assert event == {"type": "hide", "user": "1", "target": "2", "reason": "mutes"}
    config.write_text("[tables.mutes]\nevent = hide\n")
    assert "cairn.conf:2: unknown key" in run("cairn", *words, input=dump, status=1).stderr


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("[debezium]\nblocks_table = blocks,mutes", 'blocks_table: "blocks,mutes" can match no'),
        ("[debezium]\nblocks_table = follows", "two tables are named"),
        ("[debezium]\nfollows_user = a,b", "not the name of one column"),
        ("[debezium]\nfollows_user = a\n[table.follows]\nkey = k", "has a section"),
        ("[table.a*b]\nevent = follow", "can match no table"),
        ("[table]\nevent = follow", "name the table"),
        ("[table.t]\nevent = mute", "expected follow, friendship"),
        ("[table.t]\nevnt = hide", "nearest known key is event"),
        ("[table.follows]\nuntil = ends", "has no use"),
        ("[table.follows]\nwhere = a = = 1", "at character 5"),
        ("[table.accounts]\nattribute.a,b = x", "without a comma"),
    ],
)
def test_a_setting_that_can_match_nothing_is_refused(tmp_path, text, words):
    (tmp_path / "cairn.conf").write_text(text)
    done = run("cairnd", "--config", tmp_path / "cairn.conf", "--check-config", status=None)
    assert done.returncode != 0
    assert "cairn.conf:2: " in done.stderr and words in done.stderr


FORUM = """
    members.event = account
    members.deleted = gone
    members.active = enabled
    members.attribute.staff = rank = 'staff'
    members.attribute.free = banned_at = '0000-00-00 00:00:00'
    members.attribute.clean = banned_at = 0 or banned_at is null
    fans.event = follow
    fans.key = id, since
    fans.where = state = 'on'
    fans.deleted = ended_at
"""


def test_a_dump_by_the_mysql_client(daemons):
    """It writes BIT as a byte, escapes backslashes but not carriage returns, and never quotes."""
    daemon = daemons(sections(FORUM.replace("banned_at = 0 or ", "")))
    zero = "0000-00-00 00:00:00"
    rows = [
        ("id", "bio", "gone", "enabled", "rank", "banned_at"),
        ("1", '"Hi" I said', r"\0", "NULL", "staff", zero),
        ("2", '"open', r"\0", "1", "", "2026-01-01 00:00:00"),
        ("3", 'closed"', "\x01", "1", "", zero),
        (r"\\x0a0b", "one\r\\ntwo", "0x00", "1", "", zero),
    ]
    names = ["1", "2", "3", r"\x0a0b"]
    daemon.send(follow(name, "star") for name in names)
    daemon.cli("load", "--table", "members", "-", input="".join("\t".join(r) + "\n" for r in rows))
    assert [user for user, _ in follows(daemon)] == ["1", "2", r"\x0a0b"]
    assert sorted(daemon.account("1")["attributes"]) == ["clean", "free", "staff"]
    assert daemon.account("2")["attributes"] == []
    assert daemon.get("/v1/status")["accounts"] == 4


@every_way
def test_padding_and_zero_dates_compare_alike(daemons, way):
    daemon = daemons(sections(FORUM))
    never = ["0000-00-00 00:00:00", "1970-01-01T00:00:00Z", 0, None]
    common = {"gone": False, "enabled": True, "rank": "staff   "}
    give(daemon, way, "members", [{"id": i, "banned_at": v} | common for i, v in enumerate(never)])
    for name in range(len(never)):
        assert sorted(daemon.account(name)["attributes"]) == ["clean", "free", "staff"]


def test_a_word_in_the_deleted_column_erases_no_account(daemons):
    daemon = daemons(sections("accounts.deleted = status"))
    daemon.send([follow("ann", "bo")])
    assert '"active"' in rejection(daemon, change("u", "accounts", id="ann", status="active"))
    assert follows(daemon) == [("ann", "bo")]


@pytest.mark.parametrize(("lines", "status"), [(2000, 0), (100_000, 1)])
def test_the_lines_of_a_long_cell_are_never_rows(daemons, lines, status):
    daemon = daemons(sections("accounts.deleted = deleted_at"))
    daemon.send([follow("ann", "bo")])
    rows = [{"bio": "x,ann,2026-01-01\n" * lines, "id": "cy", "deleted_at": None}]
    rows.insert(0, {"bio": "# About me", "id": "di", "deleted_at": None})
    daemon.cli("load", "--table", "accounts", "-", input=as_csv(rows), status=status)
    assert follows(daemon) == [("ann", "bo")]
    assert status or (exists(daemon, "cy") and exists(daemon, "di"))


@pytest.mark.parametrize("ending", [{"state": "off"}, {"ended_at": "2026-01-02"}])
def test_a_change_to_an_ended_row_spares_a_later_follow(daemons, ending):
    daemon = daemons(sections(FORUM))
    live = {
        "id": 2,
        "since": "2026-01-01",
        "src": "ann",
        "dst": "bo",
        "state": "on",
        "ended_at": None,
    }
    ended = live | {"id": 1} | ending
    give(daemon, "csv", "fans", [ended, live])
    daemon.send([change("u", "fans", ended, **ended), change("d", "fans", **ended)])
    daemon.send([change("u", "fans", **ended)])
    assert follows(daemon) == [("ann", "bo")]


@pytest.mark.parametrize(
    ("column", "literal", "kind", "sent"),
    [
        ("timestamp", "2026-01-01 00:00:00.00012", None, 1767225600000120),
        ("timestamp(3)", "2026-01-01 00:00:00.5", "Timestamp", 1767225600500),
        ("timestamptz", "2026-01-01 02:00:00.25+02", None, "2026-01-01T00:00:00.250000Z"),
        ("date", "2026-01-01", "Date", 20454),
    ],
)
def test_a_time_in_a_key_resolves(daemons, postgres, column, literal, kind, sent):
    """The key of a table that is partitioned by time must include that time."""
    daemon, key = daemons(sections(FORUM)), "0b7e5a52-6c1f-4f0e-9a55-0d5f3f6d2a10"
    query = f"""SELECT '{key.upper()}'::uuid id, '{literal}'::{column} since, 1 src, 2 dst,
                       'on'::char(8) state, null ended_at"""
    dump = postgres.sql(f"COPY ({query}) TO STDOUT WITH (FORMAT csv, HEADER)")
    daemon.cli("load", "--table", "fans", "-", input=dump)
    assert follows(daemon) == [("1", "2")]
    message = change("d", "fans", id=key, since=sent, src=0, dst=0, state="", ended_at=None)
    if kind:
        fields = [{"field": "since", "name": f"io.debezium.time.{kind}"}]
        message = {
            "schema": {"fields": [{"field": "before", "fields": fields}]},
            "payload": message,
        }
    daemon.send([message])
    assert follows(daemon) == []


def test_column_flags_key_a_schemas_rows_as_the_stream_does(daemon):
    for table, row in [("S1.follows", "1,a,b"), ("s2.follows", "1,c,d")]:
        flags = ["--user-column", "fan", "--target-column", "star"]
        daemon.cli("load", "--table", table, *flags, "-", input=f"id,fan,star\n{row}\n")
    daemon.send([change("d", "S1.follows", id=1)])
    assert follows(daemon) == [("c", "d")]


def test_an_array_gives_one_attribute_value_either_way(daemons):
    daemon = daemons(sections("accounts.attribute_value.lang = langs"))
    give(daemon, "csv", "accounts", [{"id": 1, "langs": '{en,"pt br"}'}, {"id": 2, "langs": "{}"}])
    give(
        daemon, "stream", "accounts", [{"id": 3, "langs": ["en", "pt br"]}, {"id": 4, "langs": []}]
    )
    assert [daemon.account(i + 1)["attributes"] for i in range(4)] == [["lang:en pt br"], []] * 2


def test_a_quoted_cell_between_tabs_may_hold_tabs_and_lines(daemons):
    daemon = daemons(sections("accounts.deleted = gone"))
    rows = [{"id": "ann", "gone": None, "bio": "code:\n\t\tx\n\ty"}]
    daemon.cli("load", "--table", "accounts", "-", input=as_csv(rows, delimiter="\t") + "\t\t\n")
    assert daemon.get("/v1/status")["accounts"] == 1
