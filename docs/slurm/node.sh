#!/bin/bash
#SBATCH --cpus-per-task=2
#SBATCH --mem=2G
#SBATCH --time=2:00:00
#SBATCH --requeue
# sbatch node.sh TABLE OUT [OPTION...]
# exec, so that Slurm's SIGTERM and the exit code are tempdep's own.
exec tempdep matrix "$1" -o "$2" "${@:3}"
