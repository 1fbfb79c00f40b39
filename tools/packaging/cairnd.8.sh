#!/bin/sh
# Usage: cairnd.8.sh CAIRND VERSION OUTPUT
# Writes cairnd(8) around the program's own help, which is thus the one list of its options.
set -eu
help=$("$1" --help)

cat >"$3" <<END
.TH cairnd 8 "" "cairn $2"
.nh
.ad l
.SH NAME
cairnd \\- Keep a social graph live, and serve recommendations, ranks and communities
.SH SYNOPSIS
.nf
$(printf '%s\n' "$help" | sed -e 's/\\/\\e/g' -e 's/-/\\-/g' -e 's/^/\\\&/')
.fi
.SH DESCRIPTION
cairnd reads follows, unfollows and posts from Kafka or HTTP, keeps the graph in a RocksDB store,
and answers over HTTP. It runs in the foreground and logs to stderr.
.SH SIGNALS
.TP
.BR SIGTERM ", " SIGINT
Stop cleanly.
.TP
.B SIGHUP
Read the configuration again. If it is bad, the old settings stay.
.SH FILES
.TP
.I /etc/cairn/cairn.conf
The configuration of the systemd unit.
.TP
.I /var/lib/cairn
Its store.
.TP
.I /run/cairn/api.sock
Its API, open to the group cairn.
.SH SEE ALSO
.BR cairn (1),
.BR cairn.conf (5)
END
