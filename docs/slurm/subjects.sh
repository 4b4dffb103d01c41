#!/bin/bash
# bash subjects.sh OUT TABLE...
# Each table gets a folder in OUT named by its path below the folder that all share.
# OUT/_group then combines them.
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
if printf '%s\n' "${names[@]}" | grep -x _group; then
    echo "A table would get the folder $out/_group, which is the group's. Rename it." >&2
    exit 2
fi
here=$(dirname "$0") after=afterany folders=()
for at in "${!paths[@]}"; do
    folders+=("$out/${names[at]}")
    job=$(sbatch --parsable --job-name="${names[at]}" "$here/node.sh" "${paths[at]}" "${folders[at]}")
    echo "Submitted job ${job%%;*} for ${folders[at]}"
    after+=":${job%%;*}"
done
# afterany, so that after a failed subject the group's job still runs and names it.
if ((${#folders[@]} > 1)); then
    sbatch --dependency="$after" "$here/group.sh" "${folders[@]}" -o "$out/_group"
fi
