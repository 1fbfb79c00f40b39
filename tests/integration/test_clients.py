"""Clients that OpenAPI Generator makes from the description work against a real daemon."""

import json
import os
import re
import sys
from pathlib import Path

import pytest

from harness import ROOT, output_of

GENERATOR = "openapi-generator-cli:7.25.0"
PYTHON_PACKAGES = ["pydantic==2.11.7", "urllib3==2.5.0", "python-dateutil==2.9.0.post0"]
CACHE = Path(os.environ.get("XDG_CACHE_HOME", Path.home() / ".cache")) / "cairn"

# Each program makes the same calls, and prints what it found.
PYTHON_PROGRAM = """
import json, sys
import openapi_client as client

api = client.DefaultApi(client.ApiClient(client.Configuration(sys.argv[1], access_token="secret")))
counts = api.post_events([
    client.Event(type="follow", user="ann", target="b/o", ts=1700000000),
    client.Event(type="follow", user="b/o", target="cy", ts="2024-01-01T00:00:00Z"),
    client.Event(type="post", user="cy", topics=["jazz"]),
])
api.sync(wait=["rank", "recommend", "communities"])
suggestion = api.recommend("ann", topic=["jazz"], explain=True).items[0]
try:
    api.get_account("nobody")
except client.ApiException as error:
    refusal = error.status
api.get_stats(), api.list_landmarks(), api.list_communities("louvain")
print(json.dumps({
    "applied": counts.applied,
    "follows": api.get_status().follows,
    "followers": api.get_account("b/o").followers,
    "leader": api.rank().items[0].account,
    "suggested": [suggestion.account, suggestion.why.followed_by],
    "batch": api.recommend_batch({"accounts": ["ann"]}).items[0].items[0].account,
    "exported": [json.loads(line)["target"] for line in api.export_follows().splitlines()],
    "csv": api.export_follows(format="csv").decode().split()[1],
    "backup": b"CHECKSUMS" in api.backup(),
    "refusal": refusal,
}))
"""
TYPESCRIPT_PROGRAM = """
import { Configuration, DefaultApi, ResponseError } from "./index";
declare const process: { argv: string[] };

async function main() {
  const settings = { basePath: process.argv[2], accessToken: "secret" };
  const api = new DefaultApi(new Configuration(settings));
  const counts = await api.postEvents({ event: [
    { type: "follow", user: "ann", target: "b/o", ts: 1700000000 },
    { type: "follow", user: "b/o", target: "cy", ts: "2024-01-01T00:00:00Z" },
    { type: "post", user: "cy", topics: ["jazz"] },
  ] });
  await api.sync({ wait: ["rank", "recommend", "communities"] });
  const suggestion = (await api.recommend({ id: "ann", topic: ["jazz"], explain: true })).items[0];
  const batch = await api.recommendBatch({ recommendBatchRequest: { accounts: ["ann"] } });
  const lines = async (blob: Promise<Blob>) => (await (await blob).text()).trim().split(/\\s+/);
  console.log(JSON.stringify({
    applied: counts.applied,
    follows: (await api.getStatus()).follows,
    followers: (await api.getAccount({ id: "b/o" })).followers,
    leader: (await api.rank()).items[0].account,
    suggested: [suggestion.account, suggestion.why?.followedBy],
    batch: batch.items[0].items?.[0].account,
    exported: (await lines(api.exportFollows())).map((line) => JSON.parse(line).target),
    csv: (await lines(api.exportFollows({ format: "csv" })))[1],
    backup: (await (await api.backup()).text()).includes("CHECKSUMS"),
    refusal: await api.getAccount({ id: "nobody" }).catch((e: ResponseError) => e.response.status),
  }));
}
main();
"""
EXPECTED = {
    "applied": 3,
    "follows": 2,
    "followers": 1,
    "leader": "cy",
    "suggested": ["cy", ["b/o"]],
    "batch": "cy",
    "exported": ["b/o", "cy"],
    "csv": "ann,b/o",
    "backup": True,
    "refusal": 404,
}


def generate(language, folder):
    jar = CACHE / f"{GENERATOR.replace(':', '-')}.jar"
    if not jar.exists():
        plugin = "org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy"
        artifact = f"-Dartifact=org.openapitools:{GENERATOR}"
        output_of("mvn", "--batch-mode", plugin, artifact, f"-DoutputDirectory={CACHE}", cwd=folder)
    java = ["java", "-XX:TieredStopAtLevel=1", "-jar", jar]
    output_of(*java, "generate", "-g", language, "-i", ROOT / "docs/openapi.json", "-o", folder)


@pytest.fixture
def address(daemons, tmp_path):
    (tmp_path / "token").write_text("secret")
    daemon = daemons({"http.token_file": tmp_path / "token"}, start=False)
    daemon.settings["http.listen"] = f"{daemon.address},127.0.0.1:0"
    return "http://" + re.search(r"listening on (127.0.0.1:\d+)", daemon.start().log())[1]


def test_python(address, tmp_path):
    generate("python", tmp_path)
    venv = CACHE / "client-venv"
    if not (venv / "bin/pip").exists():
        output_of(sys.executable, "-m", "venv", venv)
    output_of(venv / "bin/pip", "install", *PYTHON_PACKAGES)
    printed = output_of(venv / "bin/python", "-c", PYTHON_PROGRAM, address, cwd=tmp_path)
    assert json.loads(printed) == EXPECTED


def test_typescript(address, tmp_path):
    generate("typescript-fetch", tmp_path)
    (tmp_path / "main.ts").write_text(TYPESCRIPT_PROGRAM)
    # The generated type guards need TypeScript 4.9 to pass noImplicitAny, and Debian 12 has 4.8.
    options = "--strict --noImplicitAny false --target es2020 --module commonjs --skipLibCheck"
    output_of("tsc", *options.split(), "main.ts", cwd=tmp_path)
    assert json.loads(output_of("node", tmp_path / "main.js", address)) == EXPECTED
