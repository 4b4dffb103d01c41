"""Two figures for how much a series remembers, by which groups of subjects can be compared."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.lags import paired_rows
from tempdep_cli.core.numerics.scaling import median_centred
from tempdep_cli.runs import Runs

_LAGS, _ROWS_A_LAG = 20, 5


class Autocorrelation(NamedTuple):
    lag1: float
    bartlett_factor: float  # 1 + 2 Σ ρ², by which memory multiplies the variance of a correlation


@lru_cache(maxsize=4)
def _windows(n: int, runs: Runs | None) -> list[tuple[slice | Ints, slice | Ints]]:
    lags = range(1, max(min(_LAGS, n // _ROWS_A_LAG), 1) + 1)
    if runs is None:
        return [(slice(lag, n), slice(0, n - lag)) for lag in lags]
    return [paired_rows(runs, lag) for lag in lags]


def autocorrelation_of(values: Floats, runs: Runs | None) -> Autocorrelation:
    """Of a column that varies. No lag crosses a join of runs or uses a skipped row."""
    centred = median_centred(values[:, None])[:, 0]
    centred = centred - centred.mean()
    n, variance = len(centred), float(np.square(centred).mean())
    sums, pairs = np.array(
        [
            (np.einsum("t,t", own, centred[earlier]), len(own))
            for later, earlier in _windows(n, runs)
            for own in [centred[later]]
        ]
    ).T
    by_lag = sums / np.maximum(pairs, 1) / variance
    # Each estimate's own error adds about the factor over its pairs; few pairs count for less.
    shares = pairs / max(pairs.max(), 1)
    noise = 2 * np.count_nonzero(pairs) / max(pairs.max(), 1)
    return Autocorrelation(float(by_lag[0]), float((1 + 2 * shares @ by_lag**2) / (1 + noise)))
