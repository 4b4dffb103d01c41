#!/bin/bash
# bash subjects.sh OUT TABLE...
# Each table gets a folder in OUT named by its path below the folder that all share.
set -euo pipefail
out=$1
shift
paths=()
for table in "$@"; do
    paths+=("$(CDPATH='' cd -- "$(dirname -- "$table")" && pwd)/$(basename -- "$table")")
done
shared=${paths[0]%/*}
for path in "${paths[@]}"; do
    while [[ $path != "$shared"/* ]]; do shared=${shared%/*}; done
done
names=()
for path in "${paths[@]}"; do
    name=${path#"$shared"/}
    name=${name%.gz}
    [[ ${name##*/} == ?*.* ]] && name=${name%.*}
    name=${name%.ptseries}
    names+=("${name//\//_}")
done
if twice=$(printf '%s\n' "${names[@]}" | sort | uniq -d | grep .); then
    echo "Two tables would share the folder $out/$twice. Rename one, or leave it out." >&2
    exit 2
fi
for at in "${!paths[@]}"; do
    sbatch --job-name="${names[at]}" "$(dirname "$0")/node.sh" "${paths[at]}" "$out/${names[at]}"
done
