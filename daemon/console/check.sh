#!/bin/bash
# Usage: daemon/console/check.sh types|lint
#
# Checks the console's TypeScript with Debian's tsc or ESLint.
set -euo pipefail
cd "$(dirname "$0")"
export NODE_PATH=/usr/share/nodejs

case ${1-} in
types) tsc --project . ;;
lint)
    # Debian 13's ESLint warns of a stray key in the hooks plugin's own schema.
    eslint --ext .ts,.tsx --ignore-pattern '*.d.ts' --format unix web 2>&1 |
        sed '/^strict mode: unknown keyword: "enableDangerousAutofix/d'
    ;;
*)
    echo "Usage: $0 types|lint" >&2
    exit 2
    ;;
esac
