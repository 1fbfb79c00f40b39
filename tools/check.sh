#!/bin/bash
# Usage: tools/check.sh [STAGE]... [-- FILE...]
#
# Installs what Debian lacks, then runs the named stages, or all of them:
#   format       clang-format
#   tidy         clang-tidy
#   scripts      shellcheck, ruff, mypy, tsc and ESLint
#   build        the Release build, with warnings as errors, into build/
#   unit         tests/unit and tests/threaded under ASan and UBSan
#   threads      tests/threaded under TSan
#   integration  tests/integration, against the mock broker and a real one
#   fault        tests/fault
#   python       the package as pip installs it: mypy, and tests/python with one Spark session
#   asan         most of integration and fault again, with the daemon and client under ASan and UBSan
#   tsan         the same under TSan
# With FILEs, each stage takes only those of them that are its own.
set -uo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

readonly ALL_STAGES=(tidy format scripts build unit threads integration fault python asan tsan)
readonly RUFF_VERSION=0.17.8
readonly PACKAGE_TEST_TOOLS=(mypy==2.5.0 polars==2.2.0 pyspark==4.3.0 pytest==9.2.0)
# The one release that both Debian 12 and 13 have. Releases disagree on format and findings.
readonly LLVM_VERSION=19
# Debian's, which sees Debian's modules.
readonly PYTHON=/usr/bin/python3

stages=() only=() failures=() tidy_pid=''
passed=0 failed=0 skipped=0

# check NAME COMMAND...: counts as one test.
check() {
    if "${@:2}"; then
        passed=$((passed + 1))
    else
        failed=$((failed + 1))
        failures+=("$1")
        return 1
    fi
}

# check_suite NAME COMMAND...: counts the tests in the JUnit file that the command writes. A runner
# that fails with no failed test to show for it, or runs none, is one failure.
check_suite() {
    local status=0 good=0 bad=0 idle=0
    rm -f "$scratch/junit.xml"
    "${@:2}" || status=$?
    [[ ! -f $scratch/junit.xml ]] ||
        read -r good bad idle < <("$PYTHON" tools/count_tests.py "$scratch/junit.xml")
    ((bad > 0 || (status == 0 && good + idle > 0))) || bad=1
    ((bad == 0)) || failures+=("$1")
    passed=$((passed + good)) failed=$((failed + bad)) skipped=$((skipped + idle))
}

# select_files REGEX: sets `files` to the project's, or the command line's, that match. It fails if
# there are none.
select_files() {
    mapfile -t files < <(
        if ((${#only[@]})); then
            printf '%s\n' "${only[@]}"
        else
            find . \( -path './build*' -o -name .git \) -prune -o -type f -printf '%P\n' | sort
        fi | grep -E "$1"
    )
    ((${#files[@]}))
}

configure_release() {
    configure build -DCMAKE_BUILD_TYPE=Release -DCAIRN_TESTS=ON -DCAIRN_WERROR=ON -DCAIRN_SANITIZE=
}

stage_format() {
    select_files '\.(c|h|cpp)$' &&
        check clang-format "clang-format-$LLVM_VERSION" --dry-run -Werror "${files[@]}"
}

# The slowest stage, so it runs in the background, on the processor time that the others leave.
stage_tidy() {
    select_files '\.(c|cpp)$' && check configure configure_release || return
    cp build/compile_commands.json "$scratch"
    printf '%s\n' "${files[@]}" >"$scratch/tidy.files"
    set -m # A process group of its own, so that an interrupt can end all of it.
    nice -n 19 xargs -a "$scratch/tidy.files" -P "$(nproc)" -n 4 \
        "clang-tidy-$LLVM_VERSION" --quiet -p "$scratch" >"$scratch/tidy.log" 2>&1 </dev/null &
    tidy_pid=$!
    set +m
    echo "Started on ${#files[@]} files; its findings come last."
}

finish_tidy() {
    check clang-tidy wait "$tidy_pid"
    tidy_pid=''
    grep -vE '^[0-9]+ warnings? generated' "$scratch/tidy.log"
}

ruff() {
    local venv=build-venv
    if [[ $("$venv/bin/ruff" --version 2>/dev/null) != "ruff $RUFF_VERSION" ]]; then
        "$PYTHON" -m venv --clear "$venv" &&
            quietly "$venv/bin/pip" install "ruff==$RUFF_VERSION" || return
    fi
    "$venv/bin/ruff" "$@"
}

stage_scripts() {
    select_files '\.sh$|^\.ci/run$|/debian/(post|pre)' && check shellcheck shellcheck -x "${files[@]}"
    if select_files '\.py$'; then
        check 'ruff check' ruff check --quiet "${files[@]}"
        check 'ruff format' ruff format --quiet --diff "${files[@]}"
    fi
    if select_files '^daemon/console/.*\.tsx?$'; then
        check tsc daemon/console/check.sh types
        check eslint daemon/console/check.sh lint
    fi
    select_files '^tools/.*\.py$' && check mypy "$PYTHON" -m mypy "${files[@]}"
}

build_release() {
    configure_release && build build cairn cairnd "$@"
}

stage_build() {
    select_files '^tools/bench/[^/]*\.c$'
    files=("${files[@]/#tools\/bench\//bench_}")
    check build build_release documents "${files[@]%.c}"
}

build_sanitized() {
    configure "$1" -DCAIRN_TESTS=ON -DCAIRN_WERROR=ON -DCAIRN_SANITIZE="$2" && build "$1" "${@:3}"
}

# run_c_tests DIRECTORY SANITIZERS FOLDERS
run_c_tests() {
    select_files "^tests/($3)/[^/]*_test\.c$" || return
    local names=("${files[@]##*/}") pattern
    names=("${names[@]%.c}")
    pattern=$(IFS='|' && echo "^(${names[*]})\$")
    check "$1" build_sanitized "$1" "$2" "${names[@]}" || return
    check_suite "tests in $1" ctest --test-dir "$1" -R "$pattern" --parallel "$(nproc)" \
        --output-on-failure --output-junit "$scratch/junit.xml"
}

stage_unit() {
    UBSAN_OPTIONS=print_stacktrace=1 run_c_tests build-asan address,undefined 'unit|threaded'
}

stage_threads() {
    run_c_tests build-tsan thread threaded
}

# Two files at a time, since the tests spend much of theirs waiting. With CI set, pytest would
# write the whole difference between two long lists, which can take hours.
run_pytest() {
    env -u CI "$PYTHON" -m pytest --numprocesses 2 --dist loadfile \
        --junit-xml "$scratch/junit.xml" "$@"
}

run_python_tests() {
    select_files "^tests/$1/test_[^/]*\.py$" && check build build_release || return
    check_suite "tests/$1" run_pytest "${files[@]}"
}

# Unpacked rather than installed, because its package would start a Prometheus server.
provide_promtool() {
    PATH=$PATH:$ROOT/build-promtool/usr/bin
    command -v promtool >/dev/null && return
    local package=prometheus
    ! apt-cache show promtool >/dev/null 2>&1 || package=promtool # Its own from Debian 13 on.
    (cd "$scratch" && quietly apt-get download "$package") &&
        dpkg-deb --extract "$scratch/$package"_*.deb build-promtool
}

stage_integration() {
    provide_promtool || check promtool false
    run_python_tests integration
}

stage_fault() {
    run_python_tests fault
}

install_python_package() {
    [[ -x $1/bin/pip ]] || "$PYTHON" -m venv "$1" || return
    quietly "$1/bin/pip" install '.[spark]' "${PACKAGE_TEST_TOOLS[@]}"
}

stage_python() {
    local venv=build-python
    select_files '^tests/python/test_[^/]*\.py$' || return
    check build build_release && check 'pip install' install_python_package "$venv" || return
    # Again, since this one sees PySpark's types.
    check 'mypy of the package' "$venv/bin/mypy" --cache-dir "$venv/mypy" tools/python/cairn
    check cairn-spark quietly "$venv/bin/cairn-spark" --version
    check_suite tests/python \
        env -u CI "$venv/bin/python" -m pytest --junit-xml "$scratch/junit.xml" "${files[@]}"

    select_files '^tests/python/test_image\.py$' || return
    check build-asan build_sanitized build-asan address,undefined cairn_library || return
    # Python is not sanitized, so ASan is preloaded, and with it what pyarrow's exceptions need.
    check_suite 'the library in build-asan' env -u CI ASAN_OPTIONS=detect_leaks=0 \
        LD_PRELOAD="$(cc -print-file-name=libasan.so) $(cc -print-file-name=libstdc++.so)" \
        CAIRN_LIBRARY="$ROOT/build-asan/lib/libcairn.so" \
        "$venv/bin/python" -m pytest --capture=sys --junit-xml "$scratch/junit.xml" "${files[@]}"
}

# run_sanitized_programs DIRECTORY SANITIZERS: leaves out the tests that mostly run or wait for
# other programs, and those that measure memory.
run_sanitized_programs() {
    local others='package|quickstart|systemd_files|layout|clients|debezium'
    others+='|kafka_real|full_disk|stuck_client|soak|tidy'
    select_files '^tests/(integration|fault)/test_[^/]*\.py$' || return
    mapfile -t files < <(printf '%s\n' "${files[@]}" | grep -vE "/test_($others)[^/]*$")
    ((${#files[@]})) && check "$1" build_sanitized "$1" "$2" cairn cairnd || return
    provide_promtool || check promtool false
    # The fault tests preload a library ahead of ASan's.
    CAIRN_BIN=$ROOT/$1/bin ASAN_OPTIONS=verify_asan_link_order=0 UBSAN_OPTIONS=print_stacktrace=1 \
        check_suite "programs in $1" run_pytest -m 'not unsanitized' "${files[@]}"
}

stage_asan() {
    run_sanitized_programs build-asan address,undefined
}

stage_tsan() {
    run_sanitized_programs build-tsan thread
}

read_arguments() {
    while (($#)) && [[ $1 != -- ]]; do
        [[ $1 != -h && $1 != --help ]] || { usage && exit; }
        [[ " ${ALL_STAGES[*]} " == *" $1 "* ]] || usage_error "there is no stage \"$1\""
        stages+=("$1")
        shift
    done
    ((${#stages[@]})) || stages=("${ALL_STAGES[@]}")
    local file
    for file in "${@:2}"; do
        [[ -f $file ]] || usage_error "there is no file \"$file\""
        only+=("$(realpath --relative-to "$ROOT" "$file")")
    done
}

timed() {
    local started=$SECONDS
    heading "$1"
    "$2"
    echo "($1: $((SECONDS - started)) s)"
}

clean_up() {
    [[ -z $tidy_pid ]] || kill -- "-$tidy_pid" 2>/dev/null
    rm -rf "$scratch"
}

read_arguments "$@"
cd "$ROOT" || exit 1
scratch=$(mktemp -d) || exit 1
trap clean_up EXIT
install_packages build test kafka spark lint || die "could not install the packages"
for stage in "${stages[@]}"; do timed "$stage" "stage_$stage"; done
[[ -z $tidy_pid ]] || timed 'tidy, the rest' finish_tidy

heading "Done in $((SECONDS / 60)) min $((SECONDS % 60)) s"
((failed == 0)) || printf 'Failed: %s\n' "${failures[@]}"
((skipped == 0)) || echo "Skipped, for the reasons above: $skipped"
echo "$passed passed, $failed failed"
((failed == 0 && passed > 0))
