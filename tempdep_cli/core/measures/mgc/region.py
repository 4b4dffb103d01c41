"""From the map to the statistic: the peak of its largest significant region, if that is large."""

import math

import numpy as np
from scipy.special import betaincinv

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.runtime.compiling import compiled

_SMALL_SHARE = 0.02
# Cells that differ by less than this are equal but for rounding.
_TIE = 1e-12


def significance_floor(size: int) -> float:
    """A local correlation's upper quantile under independence, by the beta approximation."""
    freedom = size - 1
    shape = freedom * (freedom - 3) / 4 - 0.5
    return 2 * float(betaincinv(shape, shape, 1 - _SMALL_SHARE / freedom)) - 1


def smoothed_maximum(
    correlations: Floats, counts: Ints, shape: tuple[int, int], floor: float
) -> tuple[float, tuple[int, int]]:
    """The statistic and its scale. ``counts`` gives each row's cells above ``floor``."""
    height, width = shape
    overall = float(correlations[height - 1, width - 1])
    needed = math.ceil(_SMALL_SHARE * max(shape)) * min(shape)
    if min(shape) > 1 and counts[:height].sum() >= needed:
        room = np.empty((height * (width + 1) // 2, 3), dtype=np.int32)
        threshold = max(floor, overall) + _TIE
        runs = room[: _find_runs(correlations, counts[:height], width, threshold, room)]
        lengths = runs[:, 2] - runs[:, 1]
        if lengths.sum() >= needed:
            regions = _connect(runs)
            areas = np.bincount(regions, weights=lengths)
            if areas.max() >= needed:
                peak, row, column = _peak(correlations, runs[regions == areas.argmax()])
                return peak, (row + 1, column + 1)
    return overall, shape


@compiled
def _find_runs(correlations: Floats, counts: Ints, width: int, threshold: float, runs: Ints) -> int:
    """Stretches of cells above the threshold, as row, start and stop, in reading order."""
    found = 0
    for row in range(len(counts)):
        cells, column, end = correlations[row], np.uint64(0), np.uint64(width if counts[row] else 0)
        while column < end:
            while column < end and cells[column] <= threshold:
                column += np.uint64(1)
            start = column
            while column < end and cells[column] > threshold:
                column += np.uint64(1)
            if column > start:
                runs[found, 0], runs[found, 1], runs[found, 2] = row, start, column
                found += 1
    return found


@compiled
def _root(parents: Ints, run: int) -> int:
    while parents[run] != run:
        parents[run] = parents[parents[run]]
        run = parents[run]
    return run


@compiled
def _connect(runs: Ints) -> Ints:
    """Label each run with the first run of its region; cells touch by their sides."""
    parents = np.empty(len(runs), dtype=np.int64)
    above = 0
    for run in range(len(runs)):
        parents[run] = run
        row, start, stop = runs[run, 0], runs[run, 1], runs[run, 2]
        while runs[above, 0] < row - 1 or (runs[above, 0] == row - 1 and runs[above, 2] <= start):
            above += 1
        other = above
        while runs[other, 0] == row - 1 and runs[other, 1] < stop:
            mine, theirs = _root(parents, run), _root(parents, other)
            parents[max(mine, theirs)] = min(mine, theirs)
            other += 1
    for run in range(len(runs)):
        parents[run] = parents[parents[run]]
    return parents


@compiled
def _peak(correlations: Floats, runs: Ints) -> tuple[float, int, int]:
    """The greatest cell of some runs, and the last place that holds it."""
    peak, peak_row, peak_column = -np.inf, 0, 0
    for run in range(len(runs)):
        row, start = runs[run, 0], runs[run, 1]
        cells = correlations[row, start : runs[run, 2]]
        for step in range(len(cells)):
            if cells[step] >= peak - _TIE:
                peak, peak_row, peak_column = max(peak, cells[step]), row, start + step
    return peak, peak_row, peak_column
