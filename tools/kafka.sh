#!/bin/bash
# Usage: tools/kafka.sh start|stop|clean
#
# Runs Apache Kafka, one KRaft node on loopback, for tests and benchmarks. `start` installs Java and
# Maven if they are missing, fetches Kafka once, and prints the broker's address when it is ready.
# `stop` keeps the topics for the next start; `clean` stops the broker and removes them.
#
#   CAIRN_KAFKA_PORT        the broker's port; the controller takes the next (default 9092)
#   CAIRN_KAFKA_DIR         its data, log and process id (default build/kafka)
#   CAIRN_KAFKA_PROPERTIES  a file of broker settings that override those below
#   CAIRN_KAFKA_CLUSTER     the id of a new cluster, for several nodes to share (default random)
#   CAIRN_KAFKA_SCRAM       a login for a new cluster: SCRAM-SHA-256=[name=NAME,password=PASSWORD]
#   CAIRN_KAFKA_JAVA        options for Java (default -Xmx512m)
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

readonly VERSION=4.1.1 SLF4J_VERSION=2.0.17 PATIENCE_TENTHS=1200
readonly libraries=${XDG_CACHE_HOME:-$HOME/.cache}/cairn/kafka-$VERSION
readonly port=${CAIRN_KAFKA_PORT:-9092}
directory=$(realpath -m "${CAIRN_KAFKA_DIR:-$ROOT/build/kafka}")
readonly directory

dependency() {
    echo "<dependency><groupId>$1</groupId><artifactId>$2</artifactId><version>$3</version></dependency>"
}

# The jars appear under their final name only when all are there. Checkouts share them, so the
# caller holds a lock.
fetch() {
    [[ ! -d $libraries/jars ]] || return 0
    echo "Fetching Kafka $VERSION" >&2
    cat >"$libraries/pom.xml" <<END
<project>
  <modelVersion>4.0.0</modelVersion>
  <groupId>cairn</groupId><artifactId>broker</artifactId><version>1</version>
  <dependencies>
    $(dependency org.apache.kafka kafka_2.13 $VERSION)
    $(dependency org.slf4j slf4j-api $SLF4J_VERSION)
    $(dependency org.slf4j slf4j-simple $SLF4J_VERSION)
  </dependencies>
</project>
END
    quietly mvn --batch-mode --file "$libraries/pom.xml" -DoutputDirectory="$libraries/partial" \
        org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies ||
        die "cannot fetch Kafka with Maven"
    mv "$libraries/partial" "$libraries/jars"
}

write_settings() {
    cat <<END
process.roles=broker,controller
node.id=1
listeners=PLAINTEXT://127.0.0.1:$port,CONTROLLER://127.0.0.1:$((port + 1))
controller.listener.names=CONTROLLER
listener.security.protocol.map=CONTROLLER:PLAINTEXT,PLAINTEXT:PLAINTEXT,SSL:SSL,SASL_SSL:SASL_SSL
controller.quorum.voters=1@127.0.0.1:$((port + 1))
log.dirs=$directory/data
num.partitions=4
offsets.topic.num.partitions=1
offsets.topic.replication.factor=1
transaction.state.log.num.partitions=1
transaction.state.log.replication.factor=1
transaction.state.log.min.isr=1
log.cleaner.dedupe.buffer.size=16777216
END
    [[ -z ${CAIRN_KAFKA_PROPERTIES-} ]] || cat "$CAIRN_KAFKA_PROPERTIES"
}

# Process ids get reused, so the process must also be running with our settings.
is_running() {
    pid=$(cat "$directory/pid" 2>/dev/null) &&
        grep -qsF "$directory/server.properties" "/proc/$pid/cmdline"
}

launch() {
    local java options tenths random_id
    random_id=$(od -An -N11 -tx1 /dev/urandom | tr -d ' \n' | cut -c-21)A
    read -ra options <<<"${CAIRN_KAFKA_JAVA:--Xmx512m}"
    java=(java -XX:+UseSerialGC "${options[@]}" -cp "$libraries/jars/*")
    mkdir -p "$directory"
    write_settings >"$directory/server.properties"
    if [[ ! -f $directory/data/meta.properties ]]; then
        quietly "${java[@]}" kafka.tools.StorageTool format --config "$directory/server.properties" \
            --cluster-id "${CAIRN_KAFKA_CLUSTER:-$random_id}" \
            ${CAIRN_KAFKA_SCRAM:+--add-scram "$CAIRN_KAFKA_SCRAM"}
    fi
    : >"$directory/log"
    nohup "${java[@]}" kafka.Kafka "$directory/server.properties" </dev/null >"$directory/log" 2>&1 &
    echo $! >"$directory/pid"
    for ((tenths = 0; tenths < PATIENCE_TENTHS; tenths++)); do
        sleep 0.1
        ! grep -q 'Kafka Server started' "$directory/log" || return 0
        is_running || break
    done
    stop
    grep -m 5 -E 'ERROR|Exception' "$directory/log" >&2 || true
    die "the broker did not start: see $directory/log"
}

start() {
    if ! is_running; then
        { command -v java && command -v mvn; } >/dev/null || install_packages kafka >&2
        mkdir -p "$libraries"
        { flock 9 && fetch; } 9>"$libraries/lock"
        launch
    fi
    sed -n 's|^listeners=PLAINTEXT://\([^,]*\).*|\1|p' "$directory/server.properties" | tail -n 1
}

stop() {
    local tenths
    is_running || return 0
    kill "$pid"
    for ((tenths = 0; tenths < PATIENCE_TENTHS; tenths++)); do
        is_running || break
        sleep 0.1
    done
    ! is_running || kill -KILL "$pid"
    rm -f "$directory/pid"
}

(($# == 1)) || usage_error "expected start, stop or clean"
case $1 in
start) start ;;
stop) stop ;;
clean) stop && rm -rf "$directory"/{data,log,pid,server.properties} ;;
-h | --help) usage ;;
*) usage_error "unknown command $1" ;;
esac
