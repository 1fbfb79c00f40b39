#!/bin/bash
# Usage: tools/bench.sh [--only PART,...] FOLLOWS [TOPICS]
#        tools/bench.sh --scale [FOLLOW_COUNT]
#        tools/bench.sh --rows [ROW_COUNT]
#        tools/bench.sh --shape deleted|sparse
#        tools/bench.sh --nearness
#        tools/bench.sh --build [--keep IMAGE] FOLLOWS [TOPICS]
#        tools/bench.sh --image IMAGE [--accounts N]
#        tools/bench.sh --graphframes FOLLOWS
#
# Runs cairn and its peers side by side, checks that their answers agree, and prints the ratios. Run
# it on a quiet machine. The files are two-column lists with tabs and numeric ids.
#
# The parts are load, kafka, pagerank, communities, queries, contention and suggestions.
#   --scale        a generated graph: 125 million follows by default, which takes 8 GiB
#   --rows         events with row keys, against plain ones
#   --shape        a million deleted accounts, or 2 million that follow two each
#   --nearness     how far the served PageRank is from the true one, under a stream of changes
#   --build        building an image on Spark, against loading a daemon
#   --image        opening an image, and recommending from it on Spark
#   --graphframes  PageRank from a Parquet file, against GraphFrames
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

if [[ $# == 0 || $1 == -h || $1 == --help ]]; then
    usage
    exit
fi

readonly VENV=$ROOT/build-peers PACKAGE_VENV=$ROOT/build-python
install_packages build bench
configure build -DCMAKE_BUILD_TYPE=Release -DCAIRN_SANITIZE=
build build cairn cairnd benchmarks

run_with_package() {
    install_packages spark
    [[ -x $PACKAGE_VENV/bin/pip ]] || /usr/bin/python3 -m venv "$PACKAGE_VENV"
    quietly "$PACKAGE_VENV/bin/pip" install "${ROOT}[spark]"
    exec "$PACKAGE_VENV/bin/python" -B "$ROOT/tools/bench/$1" "${@:2}"
}

case $1 in
--build) run_with_package spark_build.py "${@:2}" ;;
--image) run_with_package batch.py image "${@:2}" ;;
--graphframes) run_with_package batch.py pagerank "${@:2}" ;;
esac

if ! "$VENV/bin/python" -c 'import igraph, networkit, psycopg' 2>/dev/null; then
    /usr/bin/python3 -m venv "$VENV"
    quietly "$VENV/bin/pip" install igraph networkit numpy 'psycopg[binary]'
fi
exec "$VENV/bin/python" -B "$ROOT/tools/bench/compare.py" "$@"
