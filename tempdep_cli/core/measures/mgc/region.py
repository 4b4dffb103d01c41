"""From the map to the statistic: the peak of its largest significant region, if that is large."""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import betaincinv

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.numerics.forests import root_of
from tempdep_cli.runtime.compiling import compiled

SMALL_SHARE = 0.02
# Cells that differ by less than this are equal but for rounding.
TIE = 1e-12


class Stretches(NamedTuple):
    """The significant cells of a map, in reading order."""

    places: Ints  # each stretch's row, start and stop, and the column of its peak
    peaks: Floats


def significance_floor(size: int) -> float:
    """A local correlation's upper quantile under independence, by the beta approximation."""
    freedom = size - 1
    shape = freedom * (freedom - 3) / 4 - 0.5
    return 2 * float(betaincinv(shape, shape, 1 - SMALL_SHARE / freedom)) - 1


def needed_area(shape: tuple[int, int]) -> int:
    """The cells that make a region large."""
    return math.ceil(SMALL_SHARE * max(shape)) * min(shape)


def smoothed_maximum(
    stretches: Stretches, overall: float, shape: tuple[int, int]
) -> tuple[float, tuple[int, int]]:
    """The statistic and its scale, which is the last of those that tie."""
    places, peaks = stretches
    if min(shape) > 1 and len(places):
        regions = _connect(places)
        areas = np.bincount(regions, weights=places[:, 2] - places[:, 1])
        if areas.max() >= needed_area(shape):
            peaks = np.where(regions == areas.argmax(), peaks, 0)
            peak = float(peaks.max())
            row, _, _, column = places[peaks >= peak - TIE][-1].tolist()
            return peak, (row + 1, column + 1)
    return overall, shape


@compiled
def _connect(places: Ints) -> Ints:
    """Label each stretch with the first stretch of its region; cells touch by their sides."""
    parents = np.empty(len(places), dtype=np.int64)
    above = 0
    for stretch in range(len(places)):
        parents[stretch] = stretch
        row, start, stop = places[stretch, 0], places[stretch, 1], places[stretch, 2]
        while (places[above, 0] + 1, places[above, 2]) <= (np.int64(row), start):
            above += 1
        other = above
        while places[other, 0] == row - 1 and places[other, 1] < stop:
            mine, theirs = root_of(parents, stretch), root_of(parents, other)
            parents[max(mine, theirs)] = min(mine, theirs)
            other += 1
    for stretch in range(len(places)):
        parents[stretch] = parents[parents[stretch]]
    return parents
