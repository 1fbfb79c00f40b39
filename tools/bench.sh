#!/bin/bash
# Usage: tools/bench.sh [--only PART,...] FOLLOWS [TOPICS]
#        tools/bench.sh --scale [FOLLOW_COUNT]
#        tools/bench.sh --rows [ROW_COUNT]
#        tools/bench.sh --shape deleted|sparse
#
# Runs cairn and its peers side by side, checks that their answers agree, and prints the ratios.
# The files are two-column lists with numeric ids. The parts are load, kafka, pagerank, communities,
# queries, contention and suggestions. --scale measures a generated graph (125 million follows by default, which
# takes 8 GiB) beside one a tenth of its size. Run it on a quiet machine.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

if [[ $# == 0 || $1 == -h || $1 == --help ]]; then
    usage
    exit
fi

readonly VENV=$ROOT/build-peers
install_packages build bench
configure build -DCMAKE_BUILD_TYPE=Release -DCAIRN_SANITIZE=
build build cairn cairnd benchmarks
if ! "$VENV/bin/python" -c 'import igraph, networkit, psycopg' 2>/dev/null; then
    /usr/bin/python3 -m venv "$VENV"
    quietly "$VENV/bin/pip" install igraph networkit numpy 'psycopg[binary]'
fi
exec "$VENV/bin/python" -B "$ROOT/tools/bench/compare.py" "$@"
