"""tools/quickstart.sh, on the programs that are already built."""

import json
import os
import re
import signal
import subprocess
import tempfile
from urllib.request import urlopen

import pytest

from harness import BIN, PATIENCE_SECONDS, ROOT, wait_until


def quickstart(*files, meanwhile=None):
    """Runs it, ending it after meanwhile(script), and checks that no process or file is left."""
    with tempfile.TemporaryDirectory() as work:
        with subprocess.Popen(
            [ROOT / "tools/quickstart.sh", *files],
            env=os.environ | {"CAIRN_BIN": str(BIN), "TMPDIR": work},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as script:
            if meanwhile:
                try:
                    meanwhile(script)
                finally:
                    script.terminate()
                script.wait(PATIENCE_SECONDS)
            output, _ = script.communicate(timeout=PATIENCE_SECONDS)
        with pytest.raises(ProcessLookupError):
            os.killpg(script.pid, 0)
        assert os.listdir(work) == []
    return script.returncode, output


def test_the_sample_gives_every_answer_and_a_warm_refresh():
    status, output = quickstart()
    assert status == 0, output
    assert "follows      250,000\n" in output
    sections = output.split("\n== ")
    for command, expected in (
        ("recommend", "followed by"),
        ("rank", "amber_otter"),
        ("communities", "jazz"),
    ):
        assert any(
            expected in section.partition(f"$ cairn {command} ")[2] for section in sections
        ), output
    assert "start warm" in output.partition("Deleting 10 of")[2]
    assert "quickstart.sh --serve" in output


@pytest.mark.unsanitized
def test_serve_keeps_a_live_sample_behind_the_console():
    def look(script):
        found = (re.search(r"console is at (\S+)console/", line) for line in script.stdout)
        root = next(filter(None, found))[1]

        def read(path):
            with urlopen(root + path) as reply:
                return reply.read()

        assert b"<title>cairn</title>" in read("console/")
        status = json.loads(read("v1/status"))
        assert status["feedback"]["accepted"] > 0
        assert status["blend"]["future_hit_rate"] > 0
        wait_until(lambda: json.loads(read("v1/status"))["seq"] > status["seq"] + 20, "more events")

    assert quickstart("--serve", meanwhile=look)[0] == -signal.SIGTERM


def test_a_tiny_file_with_odd_ids(tmp_path):
    (tmp_path / "my follows.tsv").write_text('user\ttarget\n-a "b\\\té\n')
    status, output = quickstart(tmp_path / "my follows.tsv")
    assert status == 0, output
    assert 'account      -a "b\\\n' in output


def test_a_file_without_follows_fails_cleanly(tmp_path):
    (tmp_path / "posts.jsonl").write_text('{"type":"post","user":"ann","topic":"jazz"}\n')
    status, output = quickstart(tmp_path / "posts.jsonl")
    assert status == 1
    assert "hold no follows" in output


def test_ending_it_mid_stream_leaves_nothing():
    def feed(script):
        # More than a pipe holds, so the producer is running by the time that it is taken.
        script.stdin.write("ann\tbo\n" * 20000)
        script.stdin.flush()

    status, _ = quickstart("-", meanwhile=feed)
    assert status == -signal.SIGTERM
