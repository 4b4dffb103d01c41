"""Compute places: how many steps into its run each row is, counting skipped rows and times."""

from typing import TypeVar

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.runs import run_starts

Counts = TypeVar("Counts", Ints, Floats)
# A step is irregular if it is further than this from a whole number of sampling intervals.
_MAX_JITTER = 0.3
_MAX_IRREGULAR_SHARE = 0.1
# A weekday is closed if it has under this share of the rows of the busiest weekday.
_CLOSED_SHARE = 0.1
# With fewer rows than this, no weekday is taken as closed.
_MIN_DAYS = 10
# Times are regular if none is this share of a step away from where even steps would put it.
_MAX_DRIFT = 0.25


def from_run_start(counts: Counts, runs: Ints) -> Counts:
    """Each of the cumulative ``counts`` minus its value at the first row of its run."""
    starts = run_starts(runs)
    return counts - np.repeat(counts[starts], np.diff(starts, append=len(runs)))


def regular_step(times: Floats, places: Ints, runs: Ints) -> float | None:
    """The time from one place to the next, in the fewest digits that fit; None if it varies."""
    elapsed, steps = from_run_start(times, runs), from_run_start(places, runs)
    if not steps.any() or not (step := float(elapsed.sum() / steps.sum())) > 0:
        return None

    def drift(step: float) -> float:
        return float(np.abs(elapsed - step * steps).max())

    if (least := drift(step)) >= _MAX_DRIFT * step:
        return None
    # A rate of 30 a second is shorter to write than its step.
    shorter = (
        float(f"{step**power:.{digits}g}") ** power for digits in range(1, 13) for power in (1, -1)
    )
    return next((short for short in shorter if drift(short) <= 2 * least + 1e-9 * step), step)


def steps_in_time(times: Ints | Floats, runs: Ints, *, in_days: bool, source: str) -> Ints:
    """How many sampling intervals into its run each time is. Raises if they are too irregular.

    Daily rows do not count the weekdays that are closed, such as a market's weekends.
    """
    within: Flags = np.diff(runs) == 0
    gaps = np.diff(times)[within]
    steps = np.zeros(len(times), np.int64)
    if not len(gaps):
        return steps
    usual = np.median(gaps[gaps <= 1.5 * np.quantile(gaps, 0.1, method="lower")])
    if in_days and usual == 1:
        gaps = np.diff(_open_day_numbers(times.astype(np.int64)))[within]
    ratios = gaps / usual if usual else np.full(len(gaps), 0.5)
    if (np.abs(ratios - np.round(ratios)) > _MAX_JITTER).mean() > _MAX_IRREGULAR_SHARE:
        raise InputError(
            f"{source}: the times are too irregular for --skip-absent to tell which are absent. "
            "Put dates on a regular step with --resample, or leave out --skip-absent."
        )
    steps[1:][within] = np.clip(np.round(ratios), 1, 2**31)
    return from_run_start(np.cumsum(steps), runs)


def _open_day_numbers(days: Ints) -> Ints:
    """The days renumbered so as to count only the weekdays that usually have rows."""
    counts = np.bincount(days % 7, minlength=7)
    is_open = (counts >= _CLOSED_SHARE * counts.max()) | (len(days) < _MIN_DAYS)
    return np.asarray(days // 7 * is_open.sum() + np.cumsum(is_open)[days % 7])
