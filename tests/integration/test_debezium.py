"""The recipe in docs/tables.md, with PostgreSQL, Kafka and Debezium, on Mastodon's tables.

The connector's settings, the query to wait on and the loading script are taken from the page.
"""

import contextlib
import json
import os
import random
import re
import subprocess
import textwrap

import pytest

from harness import BIN, PATIENCE_SECONDS, ROOT, wait_until
from kafka_support import RealBroker, free_ports
from postgres import running_postgres

pytestmark = pytest.mark.unsanitized

ACCOUNTS = 60
TAGS = ["jazz", "café", "bread", "trains", "日本"]
PAIR = """id bigserial PRIMARY KEY, created_at timestamp NOT NULL DEFAULT now(),
    account_id bigint NOT NULL REFERENCES accounts ON DELETE CASCADE,
    target_account_id bigint NOT NULL REFERENCES accounts ON DELETE CASCADE, uri varchar,
    UNIQUE (account_id, target_account_id)"""
# The columns that systemd/mastodon.conf reads, and a few of those that it does not.
SCHEMA = f"""
CREATE TABLE accounts (id bigserial PRIMARY KEY, username varchar NOT NULL DEFAULT '',
    domain varchar, private_key text DEFAULT 'a secret', note text NOT NULL DEFAULT '',
    created_at timestamp NOT NULL DEFAULT now(), memorial boolean NOT NULL DEFAULT false,
    moved_to_account_id bigint, fields jsonb, actor_type varchar, discoverable boolean,
    also_known_as varchar[], silenced_at timestamp, suspended_at timestamp);
CREATE TABLE follows ({PAIR}, show_reblogs boolean NOT NULL DEFAULT true, languages varchar[]);
CREATE TABLE follow_requests ({PAIR});
CREATE TABLE blocks ({PAIR});
CREATE TABLE mutes ({PAIR}, expires_at timestamp);
CREATE TABLE statuses (id bigserial PRIMARY KEY, text text NOT NULL DEFAULT '',
    created_at timestamp NOT NULL DEFAULT now(), reblog_of_id bigint, language varchar,
    visibility integer NOT NULL DEFAULT 0, deleted_at timestamp, edited_at timestamp,
    account_id bigint NOT NULL REFERENCES accounts ON DELETE CASCADE);
CREATE TABLE written (status_id bigint, tag text);
CREATE TABLE visits (page text, hits integer);
INSERT INTO visits VALUES ('/', 0), ('/about', 0);
"""
ACCOUNT_CHANGES = [
    *("discoverable = true", "discoverable = false", "discoverable = NULL", "discoverable = true"),
    *("suspended_at = now()", "suspended_at = NULL", "silenced_at = now()", "silenced_at = NULL"),
    *("moved_to_account_id = 1", "memorial = NOT memorial", "actor_type = 'Service'"),
    *("domain = 'b.example'", "note = E'two\\nlines, \"quoted\"'"),
]
VISIBLE = "SELECT id FROM accounts WHERE suspended_at IS NULL"


def recipe(language):
    page = (ROOT / "docs/tables.md").read_text().partition("## Recipe")[2]
    return textwrap.dedent(re.search(rf"```{language}\n(.*?)```", page, re.DOTALL)[1])


def churn(database, rng, count, deletes_accounts=True):
    """Changes rows of every kind. `written` notes the hashtags that each status was given."""
    database.sql("INSERT INTO accounts (discoverable) VALUES (true), (true)")
    ids = [id for (id,) in database.rows("SELECT id FROM accounts ORDER BY id")]
    statements = []
    for _ in range(count):
        a, b = rng.sample(ids, 2)
        table = rng.choice(["follows"] * 5 + ["follow_requests", "blocks", "mutes"])
        row = f"id = (SELECT min(id) FROM {table} WHERE account_id = {a})"
        status = f"id = (SELECT max(id) FROM statuses WHERE account_id = {a})"
        tag = rng.choice(TAGS)
        text = rng.choice(
            [
                f'On #{tag.upper()}, "twice"\nsee https://x.example/a#anchor',
                f'<p>It&#39;s <a href="https://x.example/#top">#<span>{tag}</span></a></p>',
            ]
        )
        add = (
            f"INSERT INTO {table} (account_id, target_account_id) VALUES ({a}, {b})"
            " ON CONFLICT DO NOTHING"
        )
        choices = [
            *[add] * 8,
            f"DELETE FROM {table} WHERE {row}",
            f"UPDATE {table} SET uri = 'x' WHERE {row}",
            f"UPDATE {table} SET target_account_id = {b} WHERE {row} AND NOT EXISTS"
            f" (SELECT FROM {table} WHERE account_id = {a} AND target_account_id = {b})",
            f"WITH r AS (DELETE FROM follow_requests WHERE account_id = {a} RETURNING *)"
            " INSERT INTO follows (account_id, target_account_id)"
            " SELECT account_id, target_account_id FROM r ON CONFLICT DO NOTHING",
            f"UPDATE mutes SET expires_at = now() + '{rng.choice([-2, 2])} days'"
            f" WHERE account_id = {a}",
            f"UPDATE accounts SET {rng.choice(ACCOUNT_CHANGES)} WHERE id = {a}",
            *[
                "WITH s AS (INSERT INTO statuses (account_id, visibility, reblog_of_id, text)"
                f" VALUES ({a}, {rng.randrange(4)}, {rng.choice(['NULL'] * 5 + ['1'])}, '{text}')"
                f" RETURNING id) INSERT INTO written SELECT id, '{tag}' FROM s"
            ]
            * 2,
            f"UPDATE statuses SET edited_at = now() WHERE {status}",
            f"UPDATE statuses SET visibility = 0 WHERE {status}",
        ]
        statements.append(rng.choice(choices))
    if deletes_accounts:
        statements.append(f"DELETE FROM accounts WHERE id = {rng.choice(ids)}")
    database.sql(";\n".join(statements))


def expected_state(database):
    follows = database.rows(
        "SELECT account_id::text, target_account_id::text FROM follows"
        f" WHERE account_id IN ({VISIBLE}) AND target_account_id IN ({VISIBLE})"
    )
    accounts = database.rows(
        """SELECT id::text,
            array_remove(ARRAY[CASE WHEN actor_type IN ('Application', 'Service') THEN 'bot' END,
                CASE WHEN silenced_at IS NOT NULL THEN 'limited' END,
                CASE WHEN domain IS NULL THEN 'local' END, CASE WHEN memorial THEN 'memorial' END,
                CASE WHEN moved_to_account_id IS NOT NULL THEN 'moved' END,
                CASE WHEN discoverable IS NOT TRUE THEN 'undiscoverable' END], NULL) AS attributes,
            ARRAY(SELECT tag FROM written JOIN statuses s ON s.id = status_id
                WHERE account_id = a.id AND visibility < 2 AND reblog_of_id IS NULL) AS tags
        FROM accounts a WHERE suspended_at IS NULL"""
    )
    return set(follows), {id: (names, len(tags), set(tags)) for id, names, tags in accounts}


def state_of(daemon):
    follows = {(row["user"], row["target"]) for row in daemon.export("follows")}
    accounts = {}
    for name in (row["account"] for row in daemon.export("accounts")):
        reply = daemon.request("GET", f"/v1/accounts/{name}")
        if reply.status == 200:
            account = reply.json()
            topics = {item["topic"] for item in account["topics"]}
            accounts[name] = (account["attributes"], account["posts"], topics)
    return follows, accounts


def check_against_sql(daemon, database):
    expected = expected_state(database)
    # Debezium sends in the order of the log, so the others are in Kafka when this row is, or soon.
    marker = database.sql("INSERT INTO accounts DEFAULT VALUES RETURNING id").strip()
    expected[1][marker] = (["local", "undiscoverable"], 0, set())
    wait_until(lambda: daemon.request("GET", f"/v1/accounts/{marker}").status == 200, "the marker")
    with contextlib.suppress(AssertionError):
        wait_until(lambda: daemon.sync("events") and state_of(daemon) == expected, seconds=20)
    assert state_of(daemon) == expected

    allowed = database.rows(
        f"""SELECT a.id::text AS asker, b.id::text AS other FROM accounts a, accounts b
        WHERE a.id <> b.id AND a.id IN ({VISIBLE}) AND b.id IN ({VISIBLE}) AND b.discoverable
            AND b.silenced_at IS NULL AND b.moved_to_account_id IS NULL AND NOT b.memorial
            AND (a.id, b.id) NOT IN (
                SELECT account_id, target_account_id FROM follows
                UNION SELECT account_id, target_account_id FROM follow_requests
                UNION SELECT account_id, target_account_id FROM blocks
                UNION SELECT target_account_id, account_id FROM blocks
                UNION SELECT account_id, target_account_id FROM mutes
                    WHERE expires_at IS NULL OR expires_at > now())"""
    )
    daemon.sync()
    suggested = {
        (asker, item["account"])
        for asker in expected[1]
        for item in daemon.account(asker, "/recommendations", k=200)["items"]
    }
    # With room for everyone, the lists hold all that the rules allow and nothing else.
    assert suggested == set(allowed) != set()


@contextlib.contextmanager
def running_debezium(directory, broker, database):
    connection = {"hostname": "127.0.0.1", "port": database.port, "user": "app", "password": ""}
    settings = json.loads(recipe("json")) | {"name": "cairn", "database.dbname": "postgres"}
    settings |= {f"database.{key}": str(value) for key, value in connection.items()}
    directory.mkdir()
    (directory / "connector.json").write_text(json.dumps(settings))
    command = [ROOT / "tools/debezium.sh", "run", broker.address, directory]
    environment = os.environ | {"CAIRN_DEBEZIUM_JAVA": "-Xmx256m -XX:TieredStopAtLevel=1"}
    with (directory / "log").open("w") as log:
        process = subprocess.Popen(
            [*command, directory / "connector.json"], stdout=log, stderr=log, env=environment
        )

    def is_capturing():
        assert process.poll() is None, (directory / "log").read_text()[-3000:]
        return database.sql(recipe("sql")).strip() == "t"

    try:
        wait_until(is_capturing, "Debezium to start")
        yield
    finally:
        process.kill()
        process.wait()


def test_the_recipe_keeps_cairn_equal_to_mastodons_tables(daemons, tmp_path):
    subprocess.run([ROOT / "tools/debezium.sh", "fetch"], check=True)
    rng = random.Random(1)
    with contextlib.ExitStack() as stack:
        (tmp_path / "kafka").mkdir()
        broker = RealBroker(tmp_path / "kafka")
        stack.callback(broker.script, "clean")
        broker.script("start")
        database = stack.enter_context(running_postgres(free_ports(1)))
        database.sql(SCHEMA)
        database.sql(
            f"INSERT INTO accounts (discoverable) SELECT true FROM generate_series(1, {ACCOUNTS})"
        )
        churn(database, rng, 800)

        # An unfollow's own pause in suggestions is no rule of the database.
        arguments = ["--config", ROOT / "systemd/mastodon.conf"]
        daemon = daemons({"recommend.unfollow_cooldown": "0s"}, arguments=arguments)
        stack.enter_context(running_debezium(tmp_path / "connect", broker, database))
        churn(database, rng, 200)

        environment = os.environ | database.environment | {"CAIRN_SERVER": daemon.address}
        environment["PATH"] = f"{BIN}:{database.programs}:{os.environ['PATH']}"
        with subprocess.Popen(["bash", "-c", recipe("sh")], env=environment) as loading:
            while loading.poll() is None:
                churn(database, rng, 20, deletes_accounts=False)
            assert loading.wait(PATIENCE_SECONDS) == 0
        churn(database, rng, 200)

        daemon.settings["kafka.brokers"] = broker.address
        daemon.restart()
        check_against_sql(daemon, database)

        churn(database, rng, 400)
        daemon.crash()
        check_against_sql(daemon, database)

        assert database.sql("UPDATE visits SET hits = 1 RETURNING hits").split() == ["1", "1"]
        assert database.sql("DELETE FROM visits WHERE page = '/' RETURNING page").strip() == "/"

        database.sql("TRUNCATE mutes")
        wait_until(lambda: daemon.get("/v1/status")["feeds"]["truncates"], "the truncate")
        status = daemon.get("/v1/status")
        tables = {"accounts", "follows", "follow_requests", "blocks", "mutes", "statuses"}
        assert set(status["feeds"]["rows"]) == tables
        assert status["events"]["rejected"] == status["feeds"]["keyless_deletes"] == 0
        daemon.stop()
