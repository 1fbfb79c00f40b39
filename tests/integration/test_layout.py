"""The rules of the source tree that a compiler does not check."""

import re
from collections import defaultdict
from graphlib import TopologicalSorter

from harness import ROOT

MAY_USE = {
    "core": {"core"},
    "state": {"core", "state"},
    "connectors": {"core", "connectors"},
    "daemon": {"core", "state", "connectors", "daemon"},
    "tools": {"core", "state", "connectors", "tools"},
}
SOURCES = {
    path.relative_to(ROOT): path.read_text()
    for layer in MAY_USE
    for path in (ROOT / layer).rglob("*")
    if path.suffix in (".c", ".h", ".cpp")
}
INCLUDES = [
    (path, included)
    for path, text in SOURCES.items()
    for included in re.findall(r'^#include "(.+/.+)"', text, re.MULTILINE)
]


def test_dependencies_point_towards_core():
    wrong = [
        f"{path} includes {included}"
        for path, included in INCLUDES
        if included.split("/")[0] not in MAY_USE[path.parts[0]]
        # The manual pages are made from the daemon's own tables.
        and path.parts[:2] != ("tools", "packaging")
    ]
    assert INCLUDES
    assert not wrong


def test_no_folders_include_each_other():
    uses = defaultdict(set)
    for path, included in INCLUDES:
        uses[str(path.parent)] |= {included.rpartition("/")[0]} - {str(path.parent)}
    assert list(TopologicalSorter(uses).static_order())  # A cycle raises, and is named.


def test_each_type_has_one_definition():
    places = defaultdict(list)
    for path, text in SOURCES.items():
        for tag in re.findall(r"^(?:struct|enum|union) (\w+) \{", text, re.MULTILINE):
            places[tag].append(str(path))
    assert places
    assert not {tag: paths for tag, paths in places.items() if len(paths) > 1}


def test_the_architecture_page_maps_every_folder():
    page = (ROOT / "docs/architecture.md").read_text()
    assert not {str(path.parent) for path in SOURCES if f"`{path.parent}`" not in page}


def test_links_between_pages_lead_somewhere():
    broken = []
    for page in [ROOT / "README.md", *(ROOT / "docs").glob("*.md")]:
        for name, anchor in re.findall(r"\]\((?!\w+:)([^)#]*)#?([^)]*)\)", page.read_text()):
            target = page.parent / name if name else page
            if not target.exists():
                broken.append(f"{page.name}: {name}")
            elif anchor:
                headings = re.findall(r"^#+ (.+)", target.read_text(), re.MULTILINE)
                slugs = [
                    re.sub(r"[^\w -]", "", text.lower()).replace(" ", "-") for text in headings
                ]
                broken += [] if anchor in slugs else [f"{page.name}: {name}#{anchor}"]
    assert not broken
