"""The machine: CPUs, RAM, workers, atomic files and the compile cache."""
