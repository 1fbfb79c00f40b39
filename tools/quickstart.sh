#!/bin/bash
# Usage: tools/quickstart.sh [--serve[=PORT]] [FILE...]
#
# Installs what Debian lacks, builds cairn into build/, and shows its main job: events go through
# a mock Kafka broker into the daemon, which answers from them. The events are a generated sample,
# or the FILEs: anything that `cairn load` reads. No process or store is left behind.
#
# With --serve it then keeps running until Ctrl-C, with the web console on a loopback port: PORT, or
# any free one. The end of the sample trickles in meanwhile.
#
# With CAIRN_BIN set, it uses the programs in that directory and builds nothing.
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

readonly TOPIC=events
readonly BIN=${CAIRN_BIN:-$ROOT/build/bin}
readonly TRICKLE_EVENTS=20000
port='' files=()
broker_pid='' daemon_pid='' producer_pid=''

clean_up() {
    local pid
    for pid in $producer_pid $daemon_pid $broker_pid; do
        kill "$pid" 2>/dev/null || true
        wait "$pid" || true
    done
    rm -rf "$work"
}

# Prints a command and runs it.
show() {
    printf '$ cairn%s\n' "$(printf ' %q' "$@")"
    "$BIN/cairn" "$@"
}

# await PID LOG COMMAND...: until the command succeeds, for as long as the process lives.
await() {
    local deadline=$((SECONDS + 60))
    until "${@:3}" >/dev/null 2>&1; do
        if ! kill -0 "$1" 2>/dev/null || ((SECONDS > deadline)); then
            die "it did not start: $(cat "$2")"
        fi
        sleep 0.05
    done
}

start_processes() {
    "$BIN/cairn" mock-broker >"$work/brokers" 2>"$work/broker.log" &
    broker_pid=$!
    await "$broker_pid" "$work/broker.log" grep : "$work/brokers"
    read -r brokers <"$work/brokers"

    export CAIRN_SERVER=unix:$work/api.sock
    unset CAIRN_TOKEN_FILE
    # Newer mock brokers create a topic only for a producer.
    quietly "$BIN/cairn" produce --brokers "$brokers" --topic "$TOPIC" /dev/null
    # The mock holds an empty fetch for the whole of this wait, even when messages arrive.
    "$BIN/cairnd" --data "$work/store" --listen "$CAIRN_SERVER${port:+,127.0.0.1:$port}" \
        --brokers "$brokers" --topics "$TOPIC" --set librdkafka.fetch.wait.max.ms=20 \
        2>"$work/daemon.log" &
    daemon_pid=$!
    await "$daemon_pid" "$work/daemon.log" "$BIN/cairn" status
    echo "The broker is at $brokers, and the daemon at $CAIRN_SERVER."
}

# Paced, because the mock keeps only 5 MiB a partition. It runs as a job so that clean_up can end
# it: with the broker gone, it would go on retrying.
produce() {
    local status=0
    "$BIN/cairn" produce --brokers "$brokers" --topic "$TOPIC" --pace -- "$@" <&0 &
    producer_pid=$!
    wait "$producer_pid" || status=$?
    producer_pid=''
    return "$status"
}

# Reads account objects, and writes their ids as JSON strings.
json_ids() {
    LC_ALL=C sed -E 's/^\{"account":("([^"\\]|\\.)*").*/\1/'
}

# An ordinary account: the first with 20 to 99 follows and a topic, or else with any follow.
choose_account() {
    { grep -m 1 -E '"following":[2-9][0-9],.*"topic":' "$work/accounts" ||
        grep -m 1 '"following":[1-9]' "$work/accounts"; } |
        json_ids | LC_ALL=C sed -E 's/^"(.*)"$/\1/; s/\\(.)/\1/g'
}

show_answers() {
    local account id
    account=$(choose_account) || die "the files hold no follows"
    id=("$account")
    [[ $account != -* ]] || id=(-- "$account")
    heading "One account, and who it should follow"
    show account "${id[@]}"
    echo
    show recommend -k 5 "${id[@]}"
    heading "The top accounts, by PageRank"
    show rank -k 5
    heading "The largest communities"
    show communities -k 5
}

show_last_refresh() {
    "$BIN/cairn" status | sed -n '/^rank /,/^[^ ]/{/^rank \|^ /p}'
}

# One account in twenty, up to ten, from all over the graph.
show_warm_refresh() {
    local total count
    total=$(wc -l <"$work/accounts")
    count=$((total >= 200 ? 10 : total / 20 + 1))
    heading "Deleting $count of the $total accounts"
    awk -v step=$((total / count)) 'NR % step == 0' "$work/accounts" | sed -n "1,${count}p" |
        json_ids | sed 's/.*/{"type":"delete","user":&}/' >"$work/deletes.jsonl"
    produce "$work/deletes.jsonl"
    "$BIN/cairn" sync --wait rank >/dev/null
    echo "PageRank starts warm, from its last vector. A pass is one visit to every follow."
    show_last_refresh
}

explain_next_steps() {
    local bin
    bin=$(realpath --relative-base . "$BIN")
    heading "To keep it running"
    cat <<END
This daemon stops now. To keep it, and look around in the web console:

  $0 --serve

Or start your own, with a store that lasts:

  $bin/cairnd --data cairn-data --listen unix:cairn.sock &
  export CAIRN_SERVER=unix:cairn.sock
  $bin/cairn generate | $bin/cairn load -     # or: load FILE...

To follow Kafka, add --brokers HOST:PORT --topics TOPIC. For a service under systemd:

  cmake --build build --target package && sudo apt-get install ./build/cairn_*.deb
END
}

# Sends a few of the held-back events each second, so that the console has something live to show.
serve() {
    local address events=()
    address=$(grep -om 1 '127\.0\.0\.1:[0-9]*$' < <(grep 'listening on' "$work/daemon.log"))
    heading "The console is at http://$address/console/"
    echo "For the client, use: $(realpath --relative-base . "$BIN")/cairn --server $address status"
    echo "Ctrl-C stops the daemon and removes its store."
    mkfifo "$work/silence" # Reading it waits, without a child process that could outlive the script.
    while mapfile -t -u 3 -n $((4 + RANDOM % 8)) events && ((${#events[@]})); do
        kill -0 "$daemon_pid" 2>/dev/null || break
        printf '%s\n' "${events[@]}" >"$work/next.jsonl"
        produce "$work/next.jsonl" >"$work/produce.log" 2>&1 || die "$(cat "$work/produce.log")"
        read -rt 1 -u 4 || true
    done 3<"$work/trickle.jsonl" 4<>"$work/silence"
    wait "$daemon_pid" || die "the daemon stopped: $(tail -n 5 "$work/daemon.log")"
}

for word in "$@"; do
    case $word in
    -h | --help) usage && exit ;;
    --serve) port=0 ;;
    --serve=*)
        port=${word#*=}
        [[ $port =~ ^[0-9]{1,5}$ ]] || usage_error "\"$port\" is not a port"
        ;;
    *)
        [[ $word == - || -e $word || -e ${word#*:} ]] || usage_error "there is no file \"$word\""
        files+=("$word")
        ;;
    esac
done
if [[ -z ${CAIRN_BIN-} ]]; then
    heading "Building (a few minutes, the first time)"
    install_packages build
    configure build
    build build cairn cairnd
fi

work=$(mktemp -d)
trap clean_up EXIT
heading "Starting a mock Kafka broker and the daemon"
start_processes
touch "$work/trickle.jsonl"
if ((${#files[@]} == 0)); then
    heading "Streaming in a generated sample"
    "$BIN/cairn" generate --days 90 --fakes 300 >"$work/sample.jsonl"
    held_back=${port:+$TRICKLE_EVENTS}
    tail -n "${held_back:-0}" "$work/sample.jsonl" >"$work/trickle.jsonl"
    head -n "-${held_back:-0}" "$work/sample.jsonl" >"$work/history.jsonl"
    if [[ -n $port ]]; then
        # Partitions would deliver the history out of time order, and the blend could not learn.
        "$BIN/cairn" load "$work/history.jsonl"
    else
        produce "$work/history.jsonl"
    fi
else
    heading "Streaming in your files"
    produce "${files[@]}" || echo "Not everything went in: see above. Going on with what did."
fi
"$BIN/cairn" sync >/dev/null
show status
if [[ -n $port ]]; then
    serve
    exit
fi
"$BIN/cairn" export accounts >"$work/accounts"
show_answers
show_warm_refresh
explain_next_steps
