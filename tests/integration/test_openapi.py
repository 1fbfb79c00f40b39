"""Real replies fit the API's description, and hold nothing that it leaves out."""

import json
import re
from urllib.parse import urlencode

import jsonschema
import pytest

from harness import ROOT, Daemon, follow, post

DESCRIPTION = json.loads((ROOT / "docs/openapi.json").read_text())
OPERATIONS = [(method, path) for path, item in DESCRIPTION["paths"].items() for method in item]
BODIES = {"/v1/events": b"not an event", "/v1/recommendations": b'{"accounts":["a0","nobody"]}'}


def strict(value):
    """With references followed, and objects closed to members that are not listed."""
    if isinstance(value, list):
        return [strict(item) for item in value]
    if not isinstance(value, dict):
        return value
    if "$ref" in value:
        _, components, kind, name = value["$ref"].split("/")
        return strict(DESCRIPTION[components][kind][name])
    closed = {"additionalProperties": False} if "properties" in value else {}
    return closed | {key: strict(item) for key, item in value.items()}


@pytest.fixture(scope="module")
def filled():
    with Daemon() as daemon:
        pairs = [(a, b) for a in range(60) for b in range(60) if (a + b * b) % (b + 2) == 0]
        daemon.send(follow(f"a{a}", f"a{b}") for a, b in pairs)
        daemon.send(post(f"a{a}", ["jazz", "folk"][a % 2], "music") for a in range(60))
        daemon.send(follow(f"tied{i}", "a1") for i in range(5))
        daemon.sync()
        yield daemon


@pytest.fixture(scope="module")
def empty():
    with Daemon() as daemon:
        yield daemon


def queries(operation):
    """No parameters; then each flag, each choice, and each bound."""
    yield {}
    for parameter in operation.get("parameters", []):
        name, schema = parameter["name"], parameter["schema"]
        values = schema.get("items", schema).get("enum", [])
        values += [schema[bound] for bound in ("minimum", "maximum") if bound in schema]
        values += ["true"] if schema["type"] == "boolean" else []
        for value in values if parameter["in"] == "query" else []:
            query = {name: value}
            if name in ("root", "parents", "refine"):
                query["method"] = "hits-hub"
            takes_topic = query.get("method") not in (None, "pagerank", "trust", "suspicious")
            if operation["operationId"] == "rank" and takes_topic:
                query["topic"] = "jazz"
            yield query


def targets(daemon, path):
    if not path.startswith("/v1/communities"):
        return [path.format(id="a1")]
    found = []
    for method in ("louvain", "totem", "bipartite"):
        items = daemon.get(f"/v1/communities/{method}")["items"] or [{"id": 1}]
        found += [path.format(method=method, id=item["id"]) for item in items]
    return sorted(set(found))


def check_reply(reply, operation):
    response = operation["responses"]["200" if reply.status == 200 else "default"]
    media_type = reply.headers.get_content_type()
    content = response["content"][media_type]
    schema = content.get("x-itemSchema", content["schema"])
    if media_type.endswith("json"):
        validator = jsonschema.Draft202012Validator(schema)
        for text in reply.body.splitlines() if "ndjson" in media_type else [reply.body]:
            validator.validate(json.loads(text))


@pytest.mark.parametrize(("method", "path"), OPERATIONS)
def test_replies_fit(filled, empty, method, path):
    operation = strict(DESCRIPTION["paths"][path][method])
    for daemon in (filled, empty):
        for target in targets(daemon, path):
            for query in queries(operation):
                url = f"{target}?{urlencode(query)}"
                reply = daemon.request(
                    method.upper(), url, BODIES.get(path) if method == "post" else None
                )
                check_reply(reply, operation)
                if path == "/v1/kafka/resume" or re.search(r"(louvain|totem)\?side", url):
                    assert reply.status == 400, url
                else:
                    is_missing = daemon is empty and "{id}" in path
                    assert reply.status == (404 if is_missing else 200), (url, reply.body)


def test_a_removal_by_row_key_alone_is_a_described_event(daemon):
    event = {"type": "unfollow", "row_key": "follows/7", "if_known": True}
    schema = strict(DESCRIPTION["components"]["schemas"]["Event"])
    jsonschema.validate(event, schema | {"additionalProperties": False})
    assert daemon.send([event])["ignored"] == 1


def test_it_is_served(empty):
    assert empty.get("/openapi.json") == DESCRIPTION


def test_the_manual_lists_every_route():
    manual = (ROOT / "docs/api.md").read_text()
    listed = re.findall(r"^\| `(GET|POST) (\S+)`", manual, re.MULTILINE)
    assert sorted((method.lower(), path) for method, path in listed) == sorted(OPERATIONS)


def test_scored_pages_join_up_across_ties(filled):
    whole = filled.get("/v1/rank", k=10000)
    assert len({item["score"] for item in whole["items"]}) < len(whole["items"])
    page = filled.get("/v1/rank", k=1)
    items = page["items"]
    while page["next"]:
        page = filled.get("/v1/rank", k=1, after=page["next"])
        items += page["items"]
    assert items == whole["items"]
    for cursor in ("1", "-", "0-0", "1-4294967296", f"{0x7FF8 << 48}-0"):
        assert filled.request("GET", f"/v1/rank?after={cursor}").status == 400
