"""The autocorrelation part of the HAC variance in the conditional Granger test's scores.

HAC is heteroskedasticity- and autocorrelation-consistent; ``scores`` handles heteroskedasticity.
For independent series e and r, autocorrelation multiplies the variance of Σ e[t] r[t] by

    1 + 2 Σ_h ρ_e(h) ρ_r(h) = 1 + r′Tr / r′r,

where T[s, t] is ρ_e at the time between rows s and t. T is 0 on its diagonal and beyond the
bandwidth, which is √rows up to a fixed limit. Rows are paired by their true times, so gaps and
runs are respected. e is (rows,), a stack of r is (vectors, rows), and ρ_e is (bandwidth,).

Source: Bartlett (1946), Supplement to the Journal of the Royal Statistical Society 8, 27–41. This
is his product formula, not a kernel estimate from the scores' own autocovariances. The bandwidth
and the shrinkage of ρ_e are the project's own.
"""

import math

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.numerics.vectors import LANES, filled, load, store
from tempdep_cli.runtime.compiling import compiled, subroutine

_MAX_BANDWIDTH = 20


def _bandwidth_of(times: Ints) -> int:
    """Return the largest lag whose autocorrelation enters the correction."""
    return min(math.isqrt(len(times)), _MAX_BANDWIDTH)


def padded_positions(times: Ints) -> Ints:
    """Return each row's index in a zero-padded series whose gaps are cut to the bandwidth."""
    return np.asarray(np.r_[0, np.cumsum(np.minimum(np.diff(times), _bandwidth_of(times) + 1))])


class HacCorrection:
    """Autocorrelations, and products with their matrix T, for rows at the given times."""

    def __init__(self, times: Ints) -> None:
        self._bandwidth = bandwidth = _bandwidth_of(times)
        self._positions = padded_positions(times)
        self.length = int(self._positions[-1]) + 1
        # Adding h to the count at lag h shrinks the estimates that rest on few pairs.
        self._pair_counts = self.lagged_products(np.ones((1, len(times))))[0] + np.arange(
            1, bandwidth + 1
        )

    def lagged_products(self, values: Floats) -> Floats:
        """Return Σ_t v[t] v[t + h] for each vector v and h ≥ 1, as (vectors, bandwidth)."""
        sums = np.empty((len(values), self._bandwidth))
        _sum_products(values, self._positions, sums)
        return sums

    def autocorrelations(self, e: Floats) -> Floats:
        """Return the residuals' autocorrelations from lag 1 to the bandwidth, shrunk towards 0."""
        variance = max(float(e.dot(e)) / len(e), 1e-300)
        return np.asarray(self.lagged_products(e[None])[0] / self._pair_counts / variance)

    def quadratic_forms(self, terms: Floats, autocorrelations: Floats) -> Floats:
        """Return r′Tr for each vector r of ``terms``, which is (vectors, rows)."""
        return np.asarray(2 * self.lagged_products(terms).dot(autocorrelations))

    def standard_errors(self, e: Floats, terms: Floats, slopes: Floats) -> Floats:
        """Return the robust standard error of e's slope on each vector of ``terms`` alone."""
        left, squares = (
            e - slopes[:, None] * terms,
            np.maximum(np.square(terms).sum(axis=1), 1e-150),
        )
        plain = squares * np.square(left).mean(axis=1)
        variances = np.maximum(np.square(left * terms).sum(axis=1), plain)
        excess = np.maximum(self.quadratic_forms(terms, self.autocorrelations(e)), 0)
        return np.asarray(np.sqrt(variances * (1 + excess / squares)) / squares)

    def multiply(self, values: Floats, autocorrelations: Floats) -> Floats:
        """Return Tv for each vector v of ``values``, as (vectors, rows)."""
        products = np.empty(values.shape)
        _convolve(values, self._positions, autocorrelations, products)
        return products


@compiled
def _sum_products(values: Floats, positions: Ints, sums: Floats) -> None:
    """Fill ``sums``, (vectors, bandwidth), with each zero-padded vector's lagged products."""
    length, bandwidth = positions[-1] + 1, sums.shape[1]
    padded, totals = np.zeros(length + bandwidth + 4), np.zeros(bandwidth + 4)
    for row in range(len(values)):
        _spread_out(values[row], positions, padded)
        for at in range(0, bandwidth, 4):  # four lags a pass share their loads
            later = padded[at + 1 :]
            a = b = c = d = 0.0
            for t in range(length):
                a, b = a + padded[t] * later[t], b + padded[t] * later[t + 1]
                c, d = c + padded[t] * later[t + 2], d + padded[t] * later[t + 3]
            totals[at], totals[at + 1], totals[at + 2], totals[at + 3] = a, b, c, d
        for at in range(bandwidth):
            sums[row, at] = totals[at]


@compiled
def _convolve(values: Floats, positions: Ints, weights: Floats, products: Floats) -> None:
    """Fill ``products`` with Σ_h weights[h − 1] (v[t − h] + v[t + h]), for each zero-padded v."""
    length, bandwidth = positions[-1] + 1, len(weights)
    padded, sums = np.zeros(length + 2 * bandwidth + LANES), np.zeros(length + LANES)
    for row in range(len(values)):
        _spread_out(values[row], positions, padded[bandwidth:])
        for t in range(0, length, LANES):
            total, centre = filled(0.0), bandwidth + t
            for h in range(1, bandwidth + 1):
                pair = load(padded, centre - h) + load(padded, centre + h)
                total = total + pair * weights[h - 1]
            store(sums, t, total)
        for t in range(len(positions)):
            products[row, t] = sums[positions[t]]


@subroutine
def _spread_out(values: Floats, positions: Ints, padded: Floats) -> None:
    """Write each of the values to its position in ``padded``."""
    for t in range(len(positions)):
        padded[positions[t]] = values[t]
