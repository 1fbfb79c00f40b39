# shellcheck shell=bash
# What the scripts in this folder share. Source it.

ROOT=$(cd "$(dirname "${BASH_SOURCE[0]}")/.." && pwd)
readonly ROOT

heading() {
    if [[ -t 1 ]]; then printf '\n\033[1m%s\033[0m\n' "$*"; else printf '\n== %s\n' "$*"; fi
}

die() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
    exit 1
}

# Prints the comment at the top of the running script.
usage() {
    sed -n '2,/^[^#]/s/^# \{0,1\}//p' "$ROOT/tools/${0##*/}"
}

usage_error() {
    printf '%s: %s\n' "${0##*/}" "$*" >&2
    usage >&2
    exit 2
}

# Runs a command, and shows its output only if it fails.
quietly() {
    local output
    output=$("$@" 2>&1) && return
    printf '%s\n' "$output" >&2
    return 1
}

# missing_packages GROUP...: those of packages.txt that are not installed.
missing_packages() {
    local package choices
    awk -v wanted=" $* " '/^\[/ { on = index(wanted, " " substr($1, 2, length($1) - 2) " "); next }
                          on && /^[a-z]/ && !seen[$1]++' "$ROOT/tools/packages.txt" |
        while read -r package; do
            IFS='|' read -ra choices <<<"$package"
            [[ $(dpkg-query -W -f '${Status};' "${choices[@]}" 2>/dev/null) == *' installed;'* ]] ||
                echo "$package"
        done
}

# install_packages GROUP...
install_packages() {
    local missing as_root=()
    if ! command -v apt-get >/dev/null; then
        echo "This is not Debian: install your system's equivalents of tools/packages.txt." >&2
        return
    fi
    mapfile -t missing < <(missing_packages "$@")
    ((${#missing[@]})) || return 0
    if ((EUID != 0)); then
        command -v sudo >/dev/null || die "as root, run: apt-get satisfy ${missing[*]@Q}"
        as_root=(sudo)
    fi
    echo "Installing ${missing[*]}"
    quietly "${as_root[@]}" apt-get update &&
        quietly "${as_root[@]}" env DEBIAN_FRONTEND=noninteractive \
            apt-get satisfy -y --no-install-recommends "${missing[@]}"
}

# configure DIRECTORY [CMAKE_OPTION]...: a directory that exists keeps its generator.
configure() {
    local directory=$ROOT/$1
    shift
    [[ -f $directory/CMakeCache.txt ]] || set -- -G Ninja "$@"
    quietly cmake -S "$ROOT" -B "$directory" "$@"
}

# build DIRECTORY [TARGET]...: with a line of progress on a terminal.
build() {
    local command=(cmake --build "$ROOT/$1" --parallel "$(nproc)")
    shift
    (($# == 0)) || command+=(--target "$@")
    if [[ -t 1 ]]; then "${command[@]}"; else quietly "${command[@]}"; fi
}
