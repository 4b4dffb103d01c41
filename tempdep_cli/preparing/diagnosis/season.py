"""Detect a season in the mean or the variance of a centred series of shape (n,).

The periodogram's peak gives a frequency, and the BIC chooses among the whole periods of which it
may be a harmonic. The cycle, as seasonal means or as a sinusoid with d degrees of freedom, must
explain a set share of the variance. It must also pass a likelihood-ratio test against an
autoregression, whose innovation variance is v0 before the cycle is removed and v1 after:

    (n − d) log(v0 / v1) > d + 2√(d u) + 2u,  u = log n + 7

A chi-squared variable with d degrees of freedom exceeds the right side with probability at most
exp(−u). The log n allows for the search over frequencies. Narrow-band noise can pass that test,
so in such a series the cycle must also pass those of ``narrow_band``.

Source: for the bound, Laurent and Massart (2000), "Adaptive estimation of a quadratic functional
by model selection", Annals of Statistics 28(5), 1302-1338. The procedure and its thresholds are
this project's own.
"""

import math

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.preparing.cleaning.transforms import centred
from tempdep_cli.preparing.diagnosis.drift import MAX_DETRENDED_RATIO, is_random_walk_like
from tempdep_cli.preparing.diagnosis.least_squares import (
    autoregression,
    detrended,
    is_line,
    line_of,
    max_ar_order,
    mean_square,
    phase_means,
    projection,
)
from tempdep_cli.preparing.diagnosis.narrow_band import (
    FILTERED_ERROR,
    cycle_log_pvalue,
    is_narrow_band,
    spectrum_of_squares,
)
from tempdep_cli.preparing.diagnosis.order_statistics import median, mid_ranks, quantiles

# The share of the variance that a season must explain.
_SEASON_SHARE = 0.25
# Absolute deviations are mostly noise: a standard deviation that doubles for a quarter of the year
# explains about 0.08 of their variance.
_VARIANCE_SEASON_SHARE = 0.04
# A shortcut: where rows × the peak's share of the variance is below this, no cycle passes the test.
_MIN_PEAK_STRENGTH = 16
_LOG_ALPHA = -7
_MIN_CYCLES = 4
_MAX_HARMONIC = 12
# An autoregression predicts band-passed noise almost perfectly, and its few frequencies can each be
# strong. So where the innovations' share of the variance is this small, a season must explain more.
_FILTERED_SEASON_SHARE = 0.6


def seasonal_period(series: Floats) -> int | None:
    """The period of a season in the series' mean, in rows, or None if it has none."""
    residual = detrended(series)
    if is_line(series, residual):
        return None
    if is_random_walk_like(residual, math.inf, MAX_DETRENDED_RATIO):
        # A walk or a curve can hide a season that its steps show.
        return _significant_period(centred(np.diff(residual))) or _significant_period(residual)
    return _significant_period(residual)


def variance_period(series: Floats, places: Ints | None) -> int | None:
    """The period of a season in the series' variance, in rows, or None if it has none.

    It is sought in the ranks of the absolute deviations from the median, which are robust to
    outliers and skew.
    """
    sizes = centred(mid_ranks(np.abs(series - median(series))) / len(series))
    spaced = series
    if places is not None:
        sizes, spaced = (np.bincount(places - places[0], v).astype(float) for v in (sizes, series))
    if not sizes.any():
        return None
    frequency, share = _strongest_cycle(sizes)
    if (strength := len(sizes) * share) < _MIN_PEAK_STRENGTH:
        return None
    if is_narrow_band(series):
        by_chance = max(1, spectrum_of_squares(spaced, frequency)) * _chi_squared_bound(
            2, len(sizes)
        )
        if strength < by_chance:
            return None
    return _significant_period(sizes, _VARIANCE_SEASON_SHARE)


def _significant_period(series: Floats, min_share: float = _SEASON_SHARE) -> int | None:
    """The period of the strongest cycle, or None if it is weak or autocorrelation explains it.

    ``min_share`` is the share of the variance that the cycle must explain.
    """
    n = len(series)
    low, high = quantiles(series, 0.01, 0.99)
    clipped = centred(series.clip(low, high))  # outliers are no cycle
    variance = mean_square(clipped)
    if variance <= 1e-3 * mean_square(series):
        return None
    frequency, share = _strongest_cycle(clipped)
    if share < min_share / _MAX_HARMONIC:
        return None
    frequency = _refine_frequency(clipped, frequency)
    without_sinusoid = clipped - _sinusoid(clipped, frequency)
    left = {period: _left_by(clipped, period) for period in _periods_near(frequency, n)}
    # The BIC of the seasonal means, with AR(1) errors.
    period = min(left, key=lambda p: n * math.log(left[p][1] + 1e-6 * variance) + p * math.log(n))
    if min(left[period][0], mean_square(without_sinusoid)) > (1 - min_share) * variance:
        return None
    filtered = autoregression(series, max_ar_order(n))[1] < FILTERED_ERROR * variance
    needed = _FILTERED_SEASON_SHARE if filtered else min_share
    without_means = clipped - phase_means(clipped, period)
    for residual, degrees_of_freedom in ((without_means, period - 1), (without_sinusoid, 2)):
        if mean_square(residual) > (1 - needed) * variance:
            continue
        if mean_square(residual) < 1e-3 * variance:
            return period  # without noise, an autoregression predicts it perfectly too
        if is_narrow_band(residual) and cycle_log_pvalue(clipped, residual, frequency) > _LOG_ALPHA:
            continue
        order = _needed_order(residual)
        before, after = (autoregression(part, order)[1] for part in (clipped, residual))
        bound = _chi_squared_bound(degrees_of_freedom, n)
        if before > after * math.exp(bound / (n - degrees_of_freedom)):
            return period
    return None


def _chi_squared_bound(degrees_of_freedom: int, n: int) -> float:
    """A chi-squared tail bound (Laurent–Massart), widened for a search over n frequencies."""
    exponent = math.log(n) - _LOG_ALPHA
    return degrees_of_freedom + 2 * math.sqrt(degrees_of_freedom * exponent) + 2 * exponent


def _strongest_cycle(series: Floats) -> tuple[float, float]:
    """The frequency of the periodogram's peak, in cycles a row, and its share of the variance."""
    n = len(series)
    length = 1 << (4 * n).bit_length() if n < 100_000 else 1 << n.bit_length()
    amplitude = np.abs(np.fft.rfft(series, length))
    slowest = math.floor(_MIN_CYCLES * length / n)
    peak = slowest + int(amplitude[slowest:].argmax())
    return peak / length, 2 * float(amplitude[peak] / n) ** 2 / mean_square(series)


def _refine_frequency(series: Floats, frequency: float) -> float:
    """The frequency after one parabolic step toward the best least-squares sinusoid.

    With few cycles, the periodogram's peak misses that.
    """
    step = 0.15 / len(series)
    below, here, above = (mean_square(_sinusoid(series, frequency + k * step)) for k in (-1, 0, 1))
    curvature = 2 * here - below - above
    offset = min(max((above - below) / (2 * curvature), -2), 2) if curvature > 0 else 0.0
    return min(frequency + offset * step, 0.5)


def _sinusoid(series: Floats, frequency: float) -> Floats:
    """The least-squares fit of a detrended sinusoid of this frequency, in cycles a row."""
    n, line = len(series), line_of(len(series))
    # exp(iθ(a + b)) = exp(iθa) exp(iθb), so n rows need only 2√n sines and cosines.
    steps = 2j * np.pi * frequency * np.arange(width := math.isqrt(n) + 1)
    wave = (np.exp(width * steps)[:, None] * np.exp(steps)).ravel()[:n]
    wave -= wave.sum() / n
    cosine, sine = (part - projection(part, line) for part in (wave.real, wave.imag))
    return projection(series, cosine) + projection(series, sine - projection(sine, cosine))


def _periods_near(frequency: float, n: int) -> list[int]:
    """The whole periods of which ``frequency`` may be the fundamental or a harmonic."""
    nearest = {round(harmonic / frequency) for harmonic in range(1, _MAX_HARMONIC + 1)}
    periods = {period for period in nearest if period <= n / _MIN_CYCLES}
    return sorted({*periods, round(1 / frequency)})


def _left_by(series: Floats, period: int) -> tuple[float, float]:
    """The variance that a period's seasonal means leave, and that of its AR(1) innovations."""
    residual = series - phase_means(series, period)
    return mean_square(residual), autoregression(residual, 1)[1]


def _needed_order(series: Floats) -> int:
    """The AR order to test against: 1, unless the highest order predicts clearly better.

    A high order can mimic any cycle.
    """
    n = len(series)
    short, long = (autoregression(series, order)[1] for order in (1, max_ar_order(n)))
    return max_ar_order(n) if short > long * math.exp(max_ar_order(n) / n) else 1
