#!/bin/bash
# [TASKS=3,7] bash array.sh N TABLE OUT [OPTION...]
set -euo pipefail
array=$(sbatch --parsable --array="${TASKS:-1-$1}" "$(dirname "$0")/shard.sh" "$@")
# afterany, so that after a failed task the merge still runs and lists what is missing.
sbatch --dependency="afterany:${array%%;*}" "$(dirname "$0")/merge.sh" "$3"
