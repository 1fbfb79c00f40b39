"""libcairn as a C program and a packager see it."""

import os
import shutil
import subprocess
import tomllib
from pathlib import Path

import pytest

import society
from cairn import _native
from harness import ROOT


def output(*command):
    return subprocess.run(command, check=True, stdout=subprocess.PIPE, text=True).stdout


@pytest.fixture
def library():
    return Path(_native.library()._name).resolve()


def test_a_c_program_gets_what_python_does(library, tmp_path):
    image = society.build(tmp_path / "graph")
    image.analyse("suggestions")
    image.save()
    header = tmp_path / "tools/library/cairn.h"  # With none of the project's others in reach.
    header.parent.mkdir(parents=True)
    shutil.copy(ROOT / "tools/library/cairn.h", header)
    strict = ["-pedantic", "-Wall", "-Wextra", "-Werror", f"-I{tmp_path}"]
    output("c++", *strict, "-fsyntax-only", "-xc++", header)
    source = Path(__file__).with_name("use_library.c")
    linking = [library, f"-Wl,-rpath,{library.parent}", "-fsanitize=address,undefined"]
    output("cc", "-std=c99", *strict, source, *linking, "-o", tmp_path / "program")

    lines = output(tmp_path / "program", image.location, "u7").splitlines()
    expected = image.recommend("u7", k=3, exclude="bot").to_pylist()
    assert lines == [
        *(f"{row['suggested']} {row['score']:.17g}" for row in expected),
        '1 the option "k" does not apply here',
        '1 the column "account" must hold strings, but its Arrow format is "l"',
        "4",
    ]


def test_it_exports_only_its_own_names_and_needs_little(library):
    names = output("nm", "--dynamic", "--defined-only", "--just-symbols", library).split()
    assert "cairn_image_query" in names
    assert [name for name in names if not name.startswith("cairn_")] == []
    lines = output("objdump", "-p", library).splitlines()
    needed = {line.split()[1].partition(".")[0] for line in lines if "NEEDED" in line}
    needed = {name for name in needed if not name.startswith("ld-") and not name.endswith("san")}
    assert needed <= {"libc", "libm", "libutf8proc", "libxxhash"}


def test_the_package_has_the_version_of_the_library():
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]
    assert project["version"] == _native.version()


def test_a_machine_without_the_headers_is_told_what_to_install(tmp_path):
    done = subprocess.run(
        ["cmake", "-S", ROOT, "-B", tmp_path, "-DCAIRN_LIBRARY_ONLY=ON"],
        env=os.environ | {"PKG_CONFIG_LIBDIR": str(tmp_path), "PKG_CONFIG_PATH": ""},
        capture_output=True,
        text=True,
    )
    assert done.returncode != 0
    assert "apt-get install pkg-config libutf8proc-dev libxxhash-dev" in done.stderr
