"""What the first run after an install costs beside a later one."""

import os
from pathlib import Path
from tempfile import TemporaryDirectory
from unittest.mock import patch

from benchmarks.probes import command

SAMPLES = Path(__file__).parents[1] / "sample_data"
_MATRIX = "matrix", SAMPLES / "rois.parquet"
COMMANDS = {
    "`matrix`": _MATRIX,
    "`matrix --jobs 1`": (*_MATRIX, "--jobs", 1),
    "`matrix --max-lag 0`": (*_MATRIX, "--max-lag", 0),
    "`matrix --max-lag 10 --blocks 20`": (*_MATRIX, "--max-lag", 10, "--blocks", 20),
    "`matrix --measure pearson`": (*_MATRIX, "--measure", "pearson"),
    "`test`": ("test", SAMPLES / "x.csv", SAMPLES / "y.csv"),
    "`network`": ("network", SAMPLES / "network.csv"),
}


def first_and_later(arguments: tuple[object, ...]) -> tuple[float, float]:
    """The command's seconds with an empty compile cache, and the best of two runs after that."""
    with TemporaryDirectory() as folder, patch.dict(os.environ, NUMBA_CACHE_DIR=folder):
        outputs = [() if arguments[0] == "test" else ("-o", Path(folder, run)) for run in "abc"]
        first, *later = (command(*arguments, *output).seconds for output in outputs)
    return first, min(later)


def first_runs(rounds: int = 2) -> list[tuple[str, float, float]]:
    """Each command's label, and the best seconds of its first run and of a later one."""
    timings = [[first_and_later(each) for each in COMMANDS.values()] for _ in range(rounds)]
    return [
        (label, *map(min, zip(*own, strict=True)))
        for label, *own in zip(COMMANDS, *timings, strict=True)
    ]
