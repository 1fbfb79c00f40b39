#!/bin/sh
# The container's entry point. It runs its arguments; flags alone are cairnd's.
set -eu

case ${1-} in
health) exec cairn --token-file "$CAIRN__HTTP__TOKEN_FILE" --timeout 5 status >/dev/null ;;
'' | -*) set -- cairnd "$@" ;;
esac

# A port that other machines can reach needs a token. Without one of the operator's, make one.
token=/var/lib/cairn/token
if [ "$1" = cairnd ] && [ "$CAIRN__HTTP__TOKEN_FILE" = $token ] && [ ! -s $token ]; then
    (umask 077 && od -An -N32 -tx1 /dev/urandom | tr -d ' \n' >$token && echo >>$token)
    echo "Made a token for the API and the console: $token" >&2
fi
exec "$@"
