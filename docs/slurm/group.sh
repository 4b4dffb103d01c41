#!/bin/bash
#SBATCH --mem=2G
#SBATCH --time=1:00:00
# sbatch group.sh FOLDER... -o OUT [OPTION...]
exec tempdep group "$@"
