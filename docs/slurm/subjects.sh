#!/bin/bash
# [SHARDS=N] bash subjects.sh OUT TABLE... [OPTION...]
# An array of N tasks gives each subject a folder in OUT, and OUT/_group then combines them.
set -euo pipefail
here=$(dirname "$0") out=$1 tables=0
shift
for word in "$@"; do
    [[ $word == -* ]] && break
    ((++tables))
done
shards=${SHARDS:-$((tables < 100 ? tables : 100))}
array=$(sbatch --parsable --array="1-$shards" "$here/shard.sh" "$shards" --each "$out" "$@")
echo "Submitted batch job ${array%%;*}"
# afterok, so that no group is made without a subject that failed.
if ((tables > 1 || shards > 1)); then
    sbatch --dependency="afterok:${array%%;*}" --kill-on-invalid-dep=yes \
        "$here/group.sh" "$out" -o "$out/_group"
fi
