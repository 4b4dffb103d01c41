"""The periods that a null moves whole, so that every row keeps its place in the calendar.

A period is a year or a day if the dates span enough of them. It is always a whole number of
repeats of any regular pattern in the rows, such as a task's blocks or one value in three. Without
dates it also fits a season that y shows. With none of these it is one row.

Source: the rules and their thresholds are this project's own.
"""

import math
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.preparing.diagnosis.season import seasonal_period, variance_period
from tempdep_cli.reading.table import Dates
from tempdep_cli.runs import run_starts, span_of_run

# Fewer years or days than this leave too few arrangements to be worth keeping unasked.
_FEWEST_CYCLES = 8
# A pattern counts if it comes this often, and correlates this well with itself a repeat later.
_FEWEST_REPEATS, _REGULAR_CORRELATION = 4, 0.9
# A period with under this share of the usual rows is not whole, and stays where it is.
_WHOLE_SHARE = 0.97
# Periods start as early as they can while cutting at most this much more of x's stretches.
_CUT_TOLERANCE = 0.25
_SHORTEST_FOR_A_SEASON = 24


class Cycle(NamedTuple):
    """A count of time for each row, such as its month's number, and the count in one period."""

    counts: Ints
    length: int


def cycle_of(
    run: Ints, masks: tuple[Flags, Flags], y: Floats, dates: Dates | None, yearly: bool
) -> Cycle:
    """The cycle of rows at every step of their runs.

    ``masks`` are the rows of x and of y, and ``y`` is (rows, columns). ``yearly`` demands years.
    """
    rows, starts = np.arange(len(run)), run_starts(run)
    longest = slice(*max(pairwise([*starts, len(run)]), key=lambda ends: ends[1] - ends[0]))
    steps, span = rows - starts[run], longest.stop - longest.start
    repeats = _FEWEST_REPEATS if len(starts) == 1 else 2
    pattern = math.lcm(*(_pattern_length(mask[longest], repeats) for mask in masks))
    if dates is not None:
        days = float((dates[longest][-1] - dates[longest][0]) / np.timedelta64(1, "D"))
        for unit, length, cycles in (("M", 12, days / 365.25), ("h", 24, days)):
            if not (yearly or (cycles >= _FEWEST_CYCLES and span > 1.5 * cycles)):
                continue
            if yearly or pattern == 1:
                return Cycle(dates.astype(f"datetime64[{unit}]").astype(np.int64), length)
            return Cycle(steps, pattern * max(round((span - 1) / cycles / pattern), 1))
    both = math.lcm(pattern, _season_length(y[longest], masks[1][longest]))
    return Cycle(steps, both if both * repeats <= span else pattern)


def _pattern_length(mask: Flags, repeats: int) -> int:
    """The rows after which a mask repeats itself, give or take a few gaps; 1 if it does not."""
    if not mask.any():
        return 1
    first, last = np.flatnonzero(mask)[[0, -1]]
    inside, longest = mask[first : last + 1], len(mask) // repeats
    n, ones = len(inside), inside.astype(float)
    if inside.all():
        return 1
    steps = np.arange(min(longest, n - 1) + 1)
    both = np.rint(np.fft.irfft(np.square(np.abs(np.fft.rfft(ones, 2 * n)))))[steps]
    before = np.r_[0, np.cumsum(ones)]
    differing = before[n - steps] + before[n] - before[steps] - 2 * both
    correlations = 1 - differing / (n - steps) / (2 * ones.var())
    # Neighbouring rows agree in any mask with long stretches, so a repeat comes after a dip.
    correlations[~np.logical_or.accumulate(correlations <= 0)] = 0
    if correlations.max() < _REGULAR_CORRELATION:
        return 1
    step = int(np.argmax(correlations >= _REGULAR_CORRELATION))
    return step + int(correlations[step : step + step // 2 + 1].argmax())


def _season_length(y: Floats, present: Flags) -> int:
    """The rows in a season of the first column of y, in its mean or its spread; 1 if none."""
    if present.sum() < _SHORTEST_FOR_A_SEASON or not np.ptp(y[present, 0]):
        return 1
    rows = np.flatnonzero(present)
    series = np.interp(np.arange(rows[0], rows[-1] + 1), rows, y[rows, 0])
    series = (series - series.mean()) / np.ptp(series)
    return seasonal_period(series) or variance_period(series, None) or 1


def periods_of(cycle: Cycle, run: Ints, x_chosen: Flags, y_present: Flags) -> Ints:
    """Each row's period, counted from 0, or −1 outside the whole periods of y's span in its run.

    Where it can be helped, no period ends within a stretch of x's chosen rows.
    """
    counts, length = cycle
    rows, (first, last) = np.arange(len(run)), span_of_run(y_present, run)
    inside = (first <= rows) & (rows <= last)

    turns = np.flatnonzero((np.diff(counts) != 0) & (np.diff(run) == 0)) + 1
    phases, cuts = counts[turns] % length, x_chosen[turns] & x_chosen[turns - 1]
    shares = np.bincount(phases, cuts, length) / np.maximum(np.bincount(phases, None, length), 1)
    shares[np.bincount(phases, None, length) == 0] = np.inf
    candidates = (counts[y_present.argmax()] + np.arange(length)) % length
    origin = candidates[np.argmax(shares[candidates] <= shares.min() + _CUT_TOLERANCE)]

    numbers = (counts - origin) // length
    pieces = np.cumsum(np.r_[0, (np.diff(numbers) != 0) | (np.diff(run) != 0)])
    lengths = np.bincount(pieces, inside)
    whole = lengths >= _WHOLE_SHARE * np.quantile(lengths[lengths > 0], 0.75, method="higher") - (
        lengths.max() > 40  # a year has 52 weeks or 53
    )
    return np.asarray(np.where(whole[pieces] & inside, np.cumsum(whole)[pieces] - 1, -1))
