"""Small least-squares fits to one centred series x of shape (n,), for the diagnostics.

    projection on u    u · (xᵀu) / (uᵀu)
    seasonal means     the mean of the rows that have the same t mod period
    AR(p)              x[t] = Σ_{j=1..p} φ[j] x[t − j] + e[t], by conditional least squares

The AR fit has n − p equations and p coefficients, so its innovation variance is RSS / (n − 2p).

Source: these are textbook least squares. The ridge and the order limit are this project's own.
"""

import sys
from functools import lru_cache

import numpy as np

from tempdep_cli.arrays import Floats

ROUNDING_VARIANCE = 1e-26  # a smaller variance is rounding error, in values of size 1
_MAX_ORDER = 6
_MAX_CACHED_ROWS = 100_000


def is_line(series: Floats, residual: Floats) -> bool:
    """Whether a series is a straight line up to rounding, given its detrended ``residual``.

    A line's rounding errors repeat, and must not pass for a season.
    """
    return mean_square(residual) < ROUNDING_VARIANCE + 1e-9 * mean_square(series)


def autoregression(series: Floats, order: int) -> tuple[Floats, float]:
    """The least-squares AR coefficients, longest lag first, and the innovation variance."""
    equations = len(series) - order
    if order == 1:  # the commonest, for which arrays and a solver would take most of the time
        past, now = series[:-1], series[1:]
        before, both, after = float(past.dot(past)), float(past.dot(now)), float(now.dot(now))
        slope = both / (before + _ridge(before + after))
        return np.array([slope]), max(after - slope * both, 0.0) / (equations - 1)
    windows = [series[start : start + equations] for start in range(order + 1)]
    products = np.empty((order + 1, order + 1))
    for i, window in enumerate(windows):
        for j in range(i + 1):
            products[i, j] = products[j, i] = window.dot(windows[j])
    ridge, cross = _ridge(products.trace()), products[-1, :-1]
    coefficients = np.linalg.solve(products[:-1, :-1] + ridge * np.eye(order), cross)
    errors = products[-1, -1] - coefficients.dot(cross)
    return coefficients, max(float(errors), 0.0) / (equations - order)


def _ridge(trace: float) -> float:
    """What is added to the diagonal of the lags' products, since exact cycles are singular."""
    return 1e-9 * trace + sys.float_info.min


def max_ar_order(n: int) -> int:
    """The highest AR order that the diagnostics fit to ``n`` rows."""
    return min(_MAX_ORDER, n // 5)


def phase_means(series: Floats, period: int) -> Floats:
    """For each row, the mean of all rows at its phase of a cycle of ``period`` rows."""
    cycles, extra = divmod(len(series), period)
    table = np.zeros((cycles + 1, period))
    rows = table.ravel()[: len(series)]
    rows[:] = series
    means = np.einsum("cp->p", table)
    means[:extra] /= cycles + 1
    means[extra:] /= max(cycles, 1)
    table[:] = means
    return rows


def line_of(n: int) -> Floats:
    """A straight line of ``n`` rows from −1 to 1, which must not be changed."""
    return _cached_line(n) if n <= _MAX_CACHED_ROWS else np.linspace(-1, 1, n)


@lru_cache(maxsize=8)
def _cached_line(n: int) -> Floats:
    """The read-only line that all columns of this length share."""
    line = np.linspace(-1, 1, n)
    line.flags.writeable = False
    return line


def detrended(series: Floats) -> Floats:
    """A centred series minus its least-squares line."""
    return series - projection(series, line_of(len(series)))


def projection(series: Floats, regressor: Floats) -> Floats:
    """The least-squares fit of a series on one regressor, with no intercept."""
    return regressor * (float(series.dot(regressor)) / max(float(regressor.dot(regressor)), 1e-6))


def mean_square(series: Floats) -> float:
    """The mean of the squares, which is the variance of a centred series."""
    return float(series.dot(series)) / len(series)
