#!/bin/bash
#SBATCH --cpus-per-task=1
#SBATCH --mem=1G
#SBATCH --time=1:00:00
# sbatch --array=1-N shard.sh N TABLE OUT [OPTION...]
# N is an argument because Slurm's own count shrinks when only some tasks are resubmitted.
exec tempdep matrix "$2" -o "$3" --shard "$SLURM_ARRAY_TASK_ID/$1" "${@:4}"
