"""Where rows lie in their runs, counting the rows and times that are skipped."""

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError

# A step may be this far from a whole number of usual steps, and this share of them further.
_MOST_JITTER = 0.3
_MOST_ASTRAY = 0.1
# A weekday is closed if it has under this share of the rows of the busiest, over several weeks.
_CLOSED_SHARE = 0.1
_FEWEST_DAYS = 10


def run_starts(runs: Ints) -> Ints:
    """The first row of each run."""
    return np.flatnonzero(np.diff(runs, prepend=-1))


def from_run_start(counts: Ints, runs: Ints) -> Ints:
    """Rising counts, less their value at the first row of each run."""
    starts = run_starts(runs)
    return counts - np.repeat(counts[starts], np.diff(starts, append=len(runs)))


def depths(places: Ints, runs: Ints) -> Ints:
    """How many rows directly precede each one, with no gap or join between."""
    broken = np.diff(places, prepend=places[:1]) != 1
    broken[run_starts(runs)] = True
    return from_run_start(np.arange(len(places)), np.cumsum(broken))


def steps_in_time(times: Ints | Floats, runs: Ints, *, in_days: bool, source: str) -> Ints:
    """How many usual steps each time is into its run. Daily rows do not count closed weekdays."""
    within: Flags = np.diff(runs) == 0
    gaps = np.diff(times)[within]
    steps = np.zeros(len(times), np.int64)
    if not len(gaps):
        return steps
    usual = np.median(gaps[gaps <= 1.5 * np.quantile(gaps, 0.1, method="lower")])
    if in_days and usual == 1:
        gaps = np.diff(_open_days(times.astype(np.int64)))[within]
    ratios = gaps / usual if usual else np.full(len(gaps), 0.5)
    if (np.abs(ratios - np.round(ratios)) > _MOST_JITTER).mean() > _MOST_ASTRAY:
        raise InputError(
            f"{source}: the times are too irregular for --skip-absent to tell which are absent. "
            "Put dates on a regular step with --resample, or leave out --skip-absent."
        )
    steps[1:][within] = np.clip(np.round(ratios), 1, 2**31)
    return from_run_start(np.cumsum(steps), runs)


def _open_days(days: Ints) -> Ints:
    counts = np.bincount(days % 7, minlength=7)
    is_open = (counts >= _CLOSED_SHARE * counts.max()) | (len(days) < _FEWEST_DAYS)
    return np.asarray(days // 7 * is_open.sum() + np.cumsum(is_open)[days % 7])
