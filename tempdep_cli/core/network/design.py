"""The design matrix of the conditional Granger test: every series' spline terms at every lag.

All targets share it. A candidate is one series at one lag, with index series × len(lags) + the
lag's position. Its terms are the ``TERMS`` columns that start at candidate × TERMS.
"""

import math
from functools import lru_cache

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.core.network.hac import HacCorrection
from tempdep_cli.core.network.products import inner_products
from tempdep_cli.core.network.terms import TERMS, spline_basis
from tempdep_cli.limits import MAX_LAG
from tempdep_cli.runs import Runs

CACHE_BYTES = 300e6
# Most of the regressors that enter are linear terms, so those get most of the cache.
_LINEAR_CACHE_SHARE = 0.75
_WIDE_BLOCK, _NARROW_BLOCK = 64, 2
_BETWEEN_RUNS = 2 * MAX_LAG


def row_times(n: int, runs: Runs | None) -> Ints:
    """Return each row's time on one axis, with runs so far apart that no lag spans two of them."""
    if runs is None:
        return np.arange(n)
    return runs.place + runs.run * (int(np.ptp(runs.place)) + _BETWEEN_RUNS)


def complete_rows(times: Ints, max_lag: int, counted: Flags | None = None) -> Ints:
    """Return the indices of the rows that have ``max_lag`` predecessors with no gap or join.

    If ``counted`` is given, they are only of those that it flags.
    """
    rows = max_lag + np.flatnonzero(times[max_lag:] - times[:-max_lag] == max_lag)
    return rows if counted is None else rows[counted[rows]]


class LaggedDesign:
    """The weighted spline terms of all candidates on the complete rows, and their cross-products.

    ``terms`` is (candidates, TERMS, rows), and ``columns`` is the same data as (columns, rows).
    ``products`` holds each candidate's Gram matrix, (candidates, TERMS, TERMS), and
    ``lagged_products`` each column's products with its own past, (columns, HAC bandwidth).
    Every row is multiplied by its entry of ``weights``, which have a mean square of 1.
    """

    def __init__(
        self,
        series: Floats,
        times: Ints,
        lags: range,
        weights: Floats,
        counted: Flags | None = None,
    ) -> None:
        self.lags, self.rows = lags, complete_rows(times, lags[-1], counted)
        self.times = times[self.rows]
        self.hac = HacCorrection(self.times)
        self.weights = weights[self.rows] / np.sqrt(np.square(weights[self.rows]).mean())
        terms = np.empty((len(series), len(lags), TERMS, len(self.rows)))
        for series_terms, values in zip(terms, series, strict=True):
            basis = spline_basis(values)
            for at, lag in enumerate(lags):
                np.multiply(basis.take(self.rows - lag, 1), self.weights, out=series_terms[at])
        self.terms = terms.reshape(-1, TERMS, len(self.rows))
        self.columns = terms.reshape(-1, len(self.rows))
        self.products = self.terms @ self.terms.transpose(0, 2, 1)
        self.lagged_products = self.hac.lagged_products(self.columns)
        # Fixed blocks give the same rounding however the targets are split among workers.
        room = CACHE_BYTES / (8 * len(self.columns))  # in rows of the Gram matrix
        linear_room = _LINEAR_CACHE_SHARE * room
        self._block = block = _WIDE_BLOCK if len(self.terms) <= linear_room else _NARROW_BLOCK
        linear, nonlinear, columns = self.terms[:, 0], self.terms[:, 1:], self.columns
        self._linear_rows = lru_cache(math.ceil(linear_room / block))(
            lambda start: inner_products(linear[start : start + block], columns)
        )
        self._nonlinear_rows = lru_cache(math.ceil((room - linear_room) / (TERMS - 1)))(
            lambda candidate: inner_products(nonlinear[candidate], columns)
        )

    def gram_row(self, column: int) -> Floats:
        """Return one column's inner products with all columns, from a cache of blocks."""
        candidate, term = divmod(column, TERMS)
        if term:
            return np.asarray(self._nonlinear_rows(candidate)[term - 1])
        at = candidate % self._block
        return np.asarray(self._linear_rows(candidate - at)[at])
