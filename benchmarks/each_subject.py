"""matrix --each beside the shell loop that gives each subject a command of its own."""

import subprocess
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks import probes

_LOOP = """for file in "${@:3}"; do
    "$1" -m tempdep_cli matrix "$file" -o "$2/$(basename "$file" .csv)" --jobs 1 --quiet
done"""


def write_subjects(folder: Path, subjects: int, rows: int, columns: int) -> list[Path]:
    folder.mkdir()
    paths = [folder / f"sub-{number:03d}.csv" for number in range(subjects)]
    parts = np.split(probes.series(rows, subjects * columns), subjects, axis=1)
    for path, values in zip(paths, parts, strict=True):
        pd.DataFrame(values).add_prefix("c").to_csv(path, index=False)
    return paths


def beside_shell_loop(folder: Path, subjects: int, rows: int, columns: int) -> tuple[float, float]:
    """The seconds of the loop and of --each, on one core. It fails unless their files are equal."""
    files = write_subjects(folder, subjects, rows, columns)
    loop, each = folder / "loop", folder / "each"
    probes.command("matrix", *files[:10], "--each", "-o", folder / "compiling", "--jobs", 1)
    start = time.perf_counter()
    line = ["bash", "-ec", _LOOP, "loop", sys.executable, loop, *files]
    subprocess.run(line, check=True, capture_output=True)
    loop_seconds = time.perf_counter() - start
    usage = probes.command("matrix", *files, "--each", "-o", each, "--jobs", 1)
    theirs, ours = (
        {path.relative_to(own): path.read_bytes() for path in own.glob("*/*")}
        for own in (loop, each)
    )
    if ours != theirs or len(ours) < subjects:
        raise RuntimeError("--each and the loop wrote different files")
    return loop_seconds, usage.seconds
