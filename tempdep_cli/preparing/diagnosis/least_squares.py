"""Small least-squares fits to one centred series."""

import numpy as np

from tempdep_cli.arrays import Floats

ROUNDING = 1e-26  # a smaller variance is rounding error, in values of size 1
_MAX_ORDER = 6


def is_line(series: Floats, residual: Floats) -> bool:
    """A line's rounding errors repeat, and must not pass for a season."""
    return mean_square(residual) < ROUNDING + 1e-9 * mean_square(series)


def autoregression(series: Floats, order: int) -> tuple[Floats, float]:
    """Least-squares coefficients and the variance of the prediction errors."""
    windows = np.lib.stride_tricks.sliding_window_view(series, order + 1).T
    products = np.array([[first @ second for second in windows] for first in windows])
    ridge = 1e-9 * np.trace(products) + np.finfo(float).tiny  # exact cycles are singular
    coefficients = np.linalg.solve(products[:-1, :-1] + ridge * np.eye(order), products[-1, :-1])
    errors = products[-1, -1] - coefficients @ products[-1, :-1]
    return coefficients, max(float(errors), 0.0) / (len(series) - 2 * order)


def order_for(n: int) -> int:
    return min(_MAX_ORDER, n // 5)


def phase_means(series: Floats, period: int) -> Floats:
    phase = np.arange(len(series)) % period
    return (np.bincount(phase, series) / np.bincount(phase))[phase]


def detrended(series: Floats) -> Floats:
    return series - projection(series, np.linspace(-1, 1, len(series)))


def projection(series: Floats, shape: Floats) -> Floats:
    return shape * (float(series @ shape) / max(float(shape @ shape), 1e-6))


def mean_square(series: Floats) -> float:
    """The variance of a centred series."""
    return float(series @ series) / len(series)
