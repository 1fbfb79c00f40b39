#!/bin/bash
# Usage: tools/debezium.sh fetch
#        tools/debezium.sh run BROKERS DIRECTORY CONNECTOR.json
#
# Runs Debezium's PostgreSQL connector in a standalone Kafka Connect, for tests and trials. `fetch`
# installs Java and Maven if they are missing, and fetches both programs once. `run` does that too,
# and then stays in the foreground, with its offsets in DIRECTORY and its REST API on loopback.
#
#   CAIRN_DEBEZIUM_JAVA  options for Java (default -Xmx256m)
set -euo pipefail
# shellcheck source=tools/common.sh
source "$(dirname "$0")/common.sh"

readonly VERSION=3.3.1.Final KAFKA_VERSION=4.1.1 SLF4J_VERSION=2.0.17
readonly libraries=${XDG_CACHE_HOME:-$HOME/.cache}/cairn/debezium-$VERSION
readonly ARTIFACTS=(
    org.apache.kafka:{connect-runtime,connect-json,connect-transforms}:"$KAFKA_VERSION"
    org.slf4j:{slf4j-api,slf4j-simple}:"$SLF4J_VERSION"
    "io.debezium:debezium-connector-postgres:$VERSION"
)

# The jars appear under their final name only when all are there.
fetch() {
    local artifact group name version
    { command -v java && command -v mvn; } >/dev/null || install_packages kafka >&2
    [[ ! -d $libraries/jars ]] || return 0
    echo "Fetching Debezium $VERSION" >&2
    mkdir -p "$libraries"
    {
        echo '<project><modelVersion>4.0.0</modelVersion>'
        echo '<groupId>cairn</groupId><artifactId>connect</artifactId><version>1</version><dependencies>'
        for artifact in "${ARTIFACTS[@]}"; do
            IFS=: read -r group name version <<<"$artifact"
            echo "<dependency><groupId>$group</groupId><artifactId>$name</artifactId><version>$version</version></dependency>"
        done
        echo '</dependencies></project>'
    } >"$libraries/pom.xml"
    quietly mvn --batch-mode --file "$libraries/pom.xml" -DoutputDirectory="$libraries/partial" \
        org.apache.maven.plugins:maven-dependency-plugin:3.8.1:copy-dependencies ||
        die "cannot fetch Debezium with Maven"
    mv "$libraries/partial" "$libraries/jars"
}

run() {
    local brokers=$1 directory=$2 connector=$3 options
    fetch
    mkdir -p "$directory"
    cat >"$directory/worker.properties" <<END
bootstrap.servers=$brokers
listeners=http://127.0.0.1:0
plugin.discovery=service_load
offset.storage.file.filename=$directory/offsets
key.converter=org.apache.kafka.connect.json.JsonConverter
value.converter=org.apache.kafka.connect.json.JsonConverter
END
    read -ra options <<<"${CAIRN_DEBEZIUM_JAVA:--Xmx256m}"
    exec java -XX:+UseSerialGC "${options[@]}" -cp "$libraries/jars/*" \
        org.apache.kafka.connect.cli.ConnectStandalone "$directory/worker.properties" "$connector"
}

case ${1-}:$# in
fetch:1) fetch ;;
run:4) run "${@:2}" ;;
-h:1 | --help:1) usage ;;
*) usage_error "expected fetch, or run and three arguments" ;;
esac
