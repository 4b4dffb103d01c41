#!/bin/bash
# bash subjects.sh OUT TABLE...
set -euo pipefail
for table in "${@:2}"; do
    name=$(basename "$table")
    sbatch --job-name="$name" "$(dirname "$0")/node.sh" "$table" "$1/${name%%.*}"
done
