#!/bin/bash
#SBATCH --mem=1G
#SBATCH --time=0:30:00
# sbatch merge.sh OUT [OPTION...]
exec tempdep merge "$@"
