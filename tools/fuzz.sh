#!/bin/bash
# Usage: tools/fuzz.sh [SECONDS] [TARGET]...
#
# Builds the libFuzzer targets of tests/fuzz with ASan and UBSan, and runs each for SECONDS (default
# 60), one to a core. A TARGET is a file's name without .c; the default is all of them.
#
# A target starts from tests/fuzz/seeds/TARGET/ and tests/fuzz/TARGET.dict, where they exist. Its
# corpus, log and failing inputs stay in build-fuzz/runs/TARGET/, so a later run goes on from there.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

fuzz() {
    local target=$1 run=build-fuzz/runs/$1 arguments
    mkdir -p "$run/corpus"
    arguments=(-max_total_time="$seconds" -timeout=25 -artifact_prefix="$run/" "$run/corpus")
    [[ ! -d tests/fuzz/seeds/$target ]] || arguments+=("tests/fuzz/seeds/$target")
    [[ ! -f tests/fuzz/$target.dict ]] || arguments+=(-dict="tests/fuzz/$target.dict")
    if "build-fuzz/tests/$target" "${arguments[@]}" >"$run/log" 2>&1; then
        echo "$target: clean. $(grep '^Done' "$run/log")"
    else
        grep -E 'ERROR|SUMMARY|runtime error|Test unit written' "$run/log" || true
        echo "$target: FAILED. See $run/log"
        return 1
    fi
}

[[ ${1-} != -h && ${1-} != --help ]] || { usage && exit; }
seconds=60
if [[ ${1-} =~ ^[1-9][0-9]*$ ]]; then
    seconds=$1
    shift
fi
cd "$ROOT"
(($#)) || set -- tests/fuzz/*_fuzz.c
targets=("${@##*/}")
targets=("${targets[@]%.c}")
for target in "${targets[@]}"; do
    [[ -f tests/fuzz/$target.c ]] || usage_error "there is no tests/fuzz/$target.c"
done

install_packages build fuzz
CC=clang CXX=clang++ configure build-fuzz -DCAIRN_TESTS=ON \
    -DCAIRN_SANITIZE=fuzzer-no-link,address,undefined
build build-fuzz "${targets[@]}"

results=build-fuzz/results
export -f fuzz
export seconds
# shellcheck disable=SC2016 # The inner shell expands it.
printf '%s\n' "${targets[@]}" | xargs -n 1 -P "$(nproc)" bash -c 'fuzz "$1"' fuzz | tee "$results" || true
passed=$(grep -c ': clean\.' "$results" || true)
echo "$passed passed, $((${#targets[@]} - passed)) failed"
((passed == ${#targets[@]}))
