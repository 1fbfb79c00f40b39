"""A host's copies of images."""

import subprocess
import sys

import pytest

from cairn import _cache

MAKE = """
import os, sys, time
from cairn import _cache

def fill(into):
    (into / "first").write_text("1")
    print("filling", flush=True)
    time.sleep(float(sys.argv[1]))
    (into / "second").write_text("2")

entry = _cache.Entry(b"key", fill)
print(sorted(os.listdir(entry.path)))
"""


@pytest.fixture(autouse=True)
def root(tmp_path, monkeypatch):
    monkeypatch.setenv("CAIRN_CACHE", str(tmp_path))


def start(seconds):
    command = [sys.executable, "-c", MAKE, str(seconds)]
    return subprocess.Popen(command, stdout=subprocess.PIPE, text=True)


def test_one_process_fills_an_entry_even_if_the_first_is_killed():
    with start(600) as doomed:
        assert doomed.stdout.readline() == "filling\n"
        others = [start(0.3) for _ in range(3)]
        doomed.kill()
    lines = sorted(line for other in others for line in other.communicate()[0].splitlines())
    assert lines == ["['first', 'second']"] * 3 + ["filling"]


def test_only_entries_that_nobody_holds_make_way(tmp_path):
    (tmp_path / "another's").mkdir()
    held = _cache.Entry(b"held", lambda _: None)
    dropped = _cache.Entry(b"dropped", lambda _: None).path
    assert _cache.Entry(b"dropped", pytest.fail).path == dropped
    new = _cache.Entry(b"new", lambda _: None)
    assert {path for path in tmp_path.iterdir() if path.is_dir()} == {
        held.path,
        new.path,
        tmp_path / "another's",
    }
