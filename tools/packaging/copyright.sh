#!/bin/bash
# Usage: copyright.sh METAFILE MODULES OUTPUT
#
# Credits the code that is compiled into the programs, with the notice of each Debian package that
# it came from. METAFILE is esbuild's list of what it bundled from the directory MODULES.
set -euo pipefail
metafile=$1 modules=$2
exec >"$3"

mapfile -t bundled < <(grep -oP "/${modules##*/}/\K[^/\"]+" "$metafile" | sort -u)
fmt <<END
cairn's programs hold code from other projects, under those projects' own licences.

The web console bundles these modules of React and d3: ${bundled[*]}.

Parts of xxHash and simdjson are compiled in from their headers. Every other library is linked at
run time.
END

command -v dpkg-query >/dev/null || exit 0
sources=("${bundled[@]/#/$modules/}" /usr/include/{xxhash,simdjson}.h)
for package in $(dpkg-query --search "${sources[@]}" 2>/dev/null | grep -oE '^[^:,]+' | sort -u); do
    printf '\n======== %s ========\n\n' "$package"
    cat "/usr/share/doc/$package/copyright"
done
