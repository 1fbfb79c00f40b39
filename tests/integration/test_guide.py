"""The guide's commands run as they are written, and do what it says."""

import json
import os
import re
import socket

import pytest

from harness import BIN, ROOT, output_of

AFTERWARDS = """
get status > status.json
get 'accounts/bodil/recommendations?k=10000' > everyone.json
curl -sS $CAIRN_SERVER/v1/accounts/ann > erased.json
"""


@pytest.mark.unsanitized
def test_the_guide(tmp_path):
    blocks = re.findall(r"```sh\n(.*?)```", (ROOT / "docs/guide.md").read_text(), re.DOTALL)
    with socket.create_server(("127.0.0.1", 0)) as free:
        address = f"127.0.0.1:{free.getsockname()[1]}"
    script = "".join(["trap 'kill %1; wait' EXIT\n", *blocks, AFTERWARDS])
    script = script.replace("127.0.0.1:8080", address)
    environment = os.environ | {"PATH": f"{BIN}:{os.environ['PATH']}"}
    printed = output_of("bash", "-e", "-o", "pipefail", "-c", script, cwd=tmp_path, env=environment)
    assert not re.search(r'"rejected":[1-9]', printed)

    def read(name):
        return json.loads((tmp_path / name).read_text())

    def lines(name):
        return [json.loads(line) for line in (tmp_path / name).read_text().splitlines()]

    def listed(name):
        return [item["account"] for item in read(name)["items"]]

    followed, dismissed, suspended = listed("sidebar.json")
    assert len(listed("onboarding.json")) == 6
    assert len(set(listed("alike.json")) - {followed, dismissed}) == 5
    assert read("relationship.json")["items"][0]["you_follow"]
    assert listed("faroese.json") == ["bodil"]
    assert len(listed("suspicious.json")) == 5
    assert not {"ann", suspended, *listed("suspicious.json")} & set(listed("everyone.json"))
    subscribers = (tmp_path / "subscribers.txt").read_text().split()
    assert [(row["account"], len(row["items"])) for row in lines("digest.jsonl")] == [
        (account, 5) for account in subscribers
    ]
    assert {"follow", "dismiss", "hide", "shown"} <= {row["type"] for row in lines("ann.jsonl")}
    assert read("erased.json")["error"]["code"] == "unknown_account"
    assert read("status.json")["blend"]["future_hit_rate"] > 0
