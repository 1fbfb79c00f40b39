"""A program written against a release keeps working in every later one.

released/ lists what each release offered, one promise a line. A release adds its file with
`python3 test_released_interface.py > released/VERSION.txt`. Never edit or remake one.
"""

import re
from pathlib import Path

import pytest

from harness import Daemon, follow, post, run

RELEASES = sorted(Path(__file__).parent.glob("released/*.txt"))


def client_interface(*words):
    """Commands and their flags, from the help."""
    text = run("cairn", *words, "--help").stdout.split("Examples")[0]
    command = " ".join(["cairn", *words])
    yield command
    for flag in re.findall(r"(?m)^ +(?:(-\w),? )?(--[a-z-]+)?", text):
        yield from (f"{command} {spelling}" for spelling in flag if spelling)
    for listing in re.findall(r"(?ms)^Commands:?\n(.*?)(?:\n\n|\Z)", text):
        for name in re.findall(r"(?m)^  ([a-z][a-z-]+)\b", listing):
            yield from client_interface(*words, name)


def daemon_interface():
    for name in re.findall(r"(?m)^  (--[a-z-]+|[a-z]+\.[a-z_]*)", run("cairnd", "--help").stdout):
        yield f"cairnd {name}"


def members(schema, description, path):
    """Every member and choice that a schema allows, however its parts are arranged."""
    if "$ref" in schema:
        _, components, kind, name = schema["$ref"].split("/")
        yield from members(description[components][kind][name], description, path)
    for choice in schema.get("enum", []):
        if choice is not None:
            yield f"{path}={choice}"
    for name, member in schema.get("properties", {}).items():
        yield f"{path}.{name}"
        yield from members(member, description, f"{path}.{name}")
    parts = [part for key in ("allOf", "anyOf", "oneOf") for part in schema.get(key, [])]
    parts += [schema[key] for key in ("items", "schema", "x-itemSchema") if key in schema]
    for part in [*parts, *schema.get("content", {}).values()]:
        yield from members(part, description, path)


def api_interface(description):
    """Other tests hold the description to the route tables and to real replies."""
    for path, item in description["paths"].items():
        for method, operation in item.items():
            route = f"{method.upper()} {path}"
            yield f"{route} is {operation['operationId']}"
            for parameter in operation.get("parameters", []):
                if "$ref" in parameter:
                    name = parameter["$ref"].rpartition("/")[2]
                    parameter = description["components"]["parameters"][name]
                yield f"{route} ?{parameter['name']}"
                yield from members(parameter, description, f"{route} ?{parameter['name']}")
            yield from members(operation.get("requestBody", {}), description, f"{route} body")
            yield from members(operation["responses"]["200"], description, f"{route} reply")


def interface():
    with Daemon() as daemon:
        daemon.send([follow("ann", "bo"), follow("bo", "cy"), post("cy", "jazz")])
        daemon.sync()
        metrics = re.findall(r"(?m)^# TYPE (.+)", daemon.call("GET", "/metrics").body.decode())
        offered = {f"metric {metric}" for metric in metrics}
        offered |= set(api_interface(daemon.get("/openapi.json")))
    return offered | set(client_interface()) | set(daemon_interface())


@pytest.mark.parametrize("release", RELEASES, ids=lambda path: path.stem)
def test_all_that_a_release_offered_is_still_there(release):
    promised = set(release.read_text().splitlines())
    assert promised
    assert not sorted(promised - interface())


if __name__ == "__main__":
    print(*sorted(interface()), sep="\n")
