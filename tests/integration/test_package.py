"""`cmake --install` and the Debian package, each unpacked and run in a scratch directory."""

import gzip
import json
import os
import re
import subprocess

import pytest

from harness import BIN, output_of

BUILD = BIN.parent


@pytest.fixture(scope="module")
def documents():
    output_of("cmake", "--build", BUILD, "--target", "documents")
    return BUILD / "documents"


@pytest.fixture(scope="module")
def installed(documents, tmp_path_factory):
    root = tmp_path_factory.mktemp("installed")
    environment = os.environ | {"DESTDIR": str(root)}
    output_of("cmake", "--install", BUILD, "--prefix", "/usr/local", env=environment)
    return root, root / "usr/local"


@pytest.fixture(scope="module")
def packaged(documents, tmp_path_factory):
    work = tmp_path_factory.mktemp("packaged")
    # With Ninja there is no "preinstall" target, so this builds nothing.
    output_of("cpack", "--config", BUILD / "CPackConfig.cmake", "-B", work)
    (package,) = work.glob("cairn_*.deb")
    output_of("dpkg-deb", "--raw-extract", package, work / "root")
    return work / "root", work / "root/usr"


@pytest.mark.parametrize("tree", ["installed", "packaged"])
def test_the_main_job_runs_outside_the_checkout(tree, request, daemons):
    root, prefix = request.getfixturevalue(tree)
    for path in (
        "lib/systemd/system/cairnd.service",
        "lib/sysusers.d/cairn.conf",
        "share/man/man1/cairn.1.gz",
        "share/man/man5/cairn.conf.5.gz",
        "share/man/man8/cairnd.8.gz",
        "share/bash-completion/completions/cairn",
    ):
        assert (prefix / path).stat().st_size > 0

    daemon = daemons(start=False, arguments=["--config", root / "etc/cairn/cairn.conf"])
    arguments = daemon.command()[1:]
    daemon.command = lambda: [prefix / "bin/cairnd", *arguments]
    daemon.start(cwd=root)
    environment = {"PATH": f"{prefix}/bin:/usr/bin:/bin", "CAIRN_SERVER": daemon.address}
    job = "cairn generate --accounts 200 | cairn load - >&2 && cairn sync >&2"
    for query in ("recommend amber_otter", "rank", "communities"):
        job += f" && cairn --json {query}"
    replies = output_of("sh", "-c", job, cwd=root, env=environment).splitlines()
    assert [bool(json.loads(reply)["items"]) for reply in replies] == [True] * 3


def test_the_package_declares_its_libraries_and_configuration(packaged):
    root, prefix = packaged
    for needed in ("librocksdb", "procps"):
        assert re.search(f"^Depends:.*{needed}", (root / "DEBIAN/control").read_text(), re.M)
    configuration = [f"/{path.relative_to(root)}" for path in root.glob("etc/*/*")]
    assert (root / "DEBIAN/conffiles").read_text().split() == configuration
    assert (prefix / "share/zsh/vendor-completions/_cairn").exists()
    start = re.search(
        r"^ExecStart=(\S+)", (prefix / "lib/systemd/system/cairnd.service").read_text(), re.M
    )
    assert start[1] in ("cairnd", "/usr/bin/cairnd")


def test_the_package_credits_the_code_that_it_embeds(packaged):
    notices = (packaged[1] / "share/doc/cairn/copyright").read_text()
    for package in ("node-react-dom", "node-d3-force", "node-d3-color", "libxxhash-dev"):
        assert f"== {package} ==" in notices
    assert "Bostock" in notices


def test_installing_the_package_makes_the_user_and_then_enables_the_unit(packaged, tmp_path):
    for tool in ("systemd-sysusers", "deb-systemd-helper", "deb-systemd-invoke", "systemctl"):
        (tmp_path / tool).write_text(f'#!/bin/sh\necho {tool} "$@" >>{tmp_path}/calls\n')
        (tmp_path / tool).chmod(0o755)
    output_of(packaged[0] / "DEBIAN/postinst", "configure", env={"PATH": str(tmp_path)})
    calls = (tmp_path / "calls").read_text().splitlines()
    assert calls[0] == "systemd-sysusers cairn.conf"
    assert "deb-systemd-helper enable cairnd.service" in calls


@pytest.mark.parametrize(
    ("page", "phrase"),
    [
        ("cairn.1", "--churn SHARE"),
        ("cairn.conf.5", "rank.damping = 0.85"),
        ("cairnd.8", "--listen"),
    ],
)
def test_manual_pages_render_without_warnings(documents, page, phrase):
    source = gzip.decompress((documents / f"{page}.gz").read_bytes())
    done = subprocess.run(
        ["groff", "-man", "-ww", "-Tascii", "-P-cbou"], input=source, capture_output=True
    )
    assert (done.returncode, done.stderr) == (0, b"")
    assert phrase in done.stdout.decode()


# Each plays the shell's part in a completion, for the words given as arguments.
SHELLS = {
    "bash": """source ./cairn.bash; compopt() { :; }
        COMP_WORDS=("$@"); COMP_CWORD=$(($# - 1)); _cairn; echo "${COMPREPLY[@]}"
    """,
    "zsh": """compdef() { :; }; compadd() { print -r -- ${(M)@:#$PREFIX*}; }; source ./_cairn
        words=("$@"); CURRENT=$#; PREFIX=$words[-1]; _cairn
    """,
}


@pytest.mark.parametrize("shell", SHELLS)
@pytest.mark.parametrize(
    ("line", "offered"),
    [
        ("cairn --server status foll", ["followers", "following"]),
        ("cairn --json export --fo", ["--format"]),
        ("cairn export follows --format c", ["csv"]),
        ("cairn export --format csv to", ["topics"]),
        ("cairn study land", ["landmarks"]),
        ("cairn eval --set rank.da", ["rank.damping="]),
    ],
)
def test_completion(documents, shell, line, offered):
    printed = output_of(shell, "-c", SHELLS[shell], shell, *line.split(), cwd=documents)
    assert printed.split() == offered
