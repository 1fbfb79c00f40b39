"""tools/quickstart.sh, on the programs that are already built."""

import os
import subprocess
import tempfile

import pytest

from harness import BIN, PATIENCE_SECONDS, ROOT


def quickstart(*files):
    """Runs it, and checks that no process or file is left."""
    with tempfile.TemporaryDirectory() as work:
        with subprocess.Popen(
            [ROOT / "tools/quickstart.sh", *files],
            env=os.environ | {"CAIRN_BIN": str(BIN), "TMPDIR": work},
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
            text=True,
            start_new_session=True,
        ) as script:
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


def test_a_tiny_file_with_odd_ids(tmp_path):
    (tmp_path / "my follows.tsv").write_text('user\ttarget\n-a "b\\\té\né\tc\nc\td\n')
    status, output = quickstart(tmp_path / "my follows.tsv")
    assert status == 0, output
    assert 'account      -a "b\\\n' in output


def test_a_file_without_follows_fails_cleanly(tmp_path):
    (tmp_path / "posts.jsonl").write_text('{"type":"post","user":"ann","topic":"jazz"}\n')
    status, output = quickstart(tmp_path / "posts.jsonl")
    assert status == 1
    assert "hold no follows" in output
