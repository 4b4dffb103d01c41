"""When two series keep their own rows, and are not cut to those that they share.

A quarterly series among monthly ones shares one row in three, and no two of those are a step
apart. On their own rows, every lag pairs as many as lag 0.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_ROWS
from tempdep_cli.preparing.aligning.axes import Axis, shared_keys
from tempdep_cli.preparing.aligning.places import from_run_start
from tempdep_cli.preparing.aligning.series import Series
from tempdep_cli.runs import are_short, own_step, run_starts

# Gaps are not ordinary if one of the first lags pairs under the one share of the common rows,
# where the series' own rows would give it the other.
_LAGS, _SPARSE_SHARE, _AMPLE_SHARE = 10, 0.25, 0.6


class Steps(NamedTuple):
    """Every step of each run, with a row or not: its run, and the step of each of ``keys``."""

    run: Ints
    keys: Ints
    positions: Ints

    @classmethod
    def of(cls, axes: Sequence[Axis]) -> "Steps":
        """The steps along the keys that all these axes have."""
        keys = shared_keys(*(axis.keys for axis in axes))
        runs = np.unique(axes[0].runs(keys), return_inverse=True)[1]
        places = from_run_start(axes[0].places(keys), runs)
        spans = np.maximum.reduceat(places, run_starts(runs)) + 1 if len(keys) else places
        if spans.sum() > MAX_ROWS:
            raise InputError(
                f"{axes[0].table.source} spans {spans.sum():,} steps with its absent times; the "
                f"limit is {MAX_ROWS:,}. Mark the stretches with --runs, or use --resample."
            )
        run = np.repeat(np.arange(len(spans)), spans)
        return cls(run, keys, places + (np.cumsum(spans) - spans)[runs])

    def mask(self, keys: Ints) -> Flags:
        """Whether each step is that of one of these keys."""
        flags = np.zeros(len(self.run), bool)
        flags[self.positions[np.isin(self.keys, keys)]] = True
        return flags


def step_of(series: Series) -> int:
    """The rows of its file from one value of a series to the next, if that is regular; else 1."""
    axis, keys = series.axis, series.keys
    return own_step(axis.runs(keys), np.searchsorted(axis.keys, keys))


def need_own_rows(axes: Sequence[Axis], x_keys: Ints, y_keys: Ints) -> bool:
    """Whether series with values at these keys lose lags on common rows, but not on their own.

    The order of the two does not matter.
    """
    common = shared_keys(x_keys, y_keys, *(axis.keys for axis in axes))
    if len(common) < 4 or max(len(x_keys), len(y_keys)) < (1 + _SPARSE_SHARE) * len(common):
        return False
    if are_short(len(np.unique(axes[0].runs(common))), len(common)):
        return False
    steps = Steps.of(axes)
    x, y = steps.mask(x_keys), steps.mask(y_keys)

    def share(later: Flags, earlier: Flags, lag: int) -> float:
        paired = later[lag:] & earlier[:-lag] & (steps.run[lag:] == steps.run[:-lag])
        return float(paired.sum() / len(common))

    return any(
        share(x & y, x & y, lag) < _SPARSE_SHARE
        and min(share(x, y, lag), share(y, x, lag)) >= _AMPLE_SHARE
        for lag in range(1, min(max(len(common) // _LAGS, 1), _LAGS) + 1)
    )
