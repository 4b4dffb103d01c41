"""The period of a strong cycle, in a series or in its spread."""

import math
from itertools import chain

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.preparing.cleaning.transforms import centred
from tempdep_cli.preparing.diagnosis.drift import DETRENDED_SMOOTH, wanders
from tempdep_cli.preparing.diagnosis.least_squares import (
    autoregression,
    detrended,
    is_line,
    mean_square,
    order_for,
    phase_means,
    projection,
)

_SEASON_SHARE = 0.25
# Sizes are mostly noise: a spread that doubles for a quarter of the year explains about 0.08.
_SIZES_SHARE = 0.04
# Rows times the share of the strongest wave, below which no cycle passes the test that follows.
_FAINTEST_WAVE = 16
_MIN_CYCLES = 4
_MAX_HARMONIC = 12
# Memory predicts band-passed noise almost perfectly, and its few frequencies can each be strong.
_FILTERED_ERROR = 0.01
_FILTERED_SEASON_SHARE = 0.6


def season_of(series: Floats) -> int | None:
    residual = detrended(series)
    if is_line(series, residual):
        return None
    if wanders(residual, math.inf, DETRENDED_SMOOTH):
        # A walk or a curve can hide a season that its steps show.
        return _period(centred(np.diff(residual))) or _period(residual)
    return _period(residual)


def season_of_sizes(series: Floats, places: Ints | None) -> int | None:
    """By the ranks of the distances from the median, which outliers and skew do not sway."""
    _, ranks, counts = np.unique(
        np.abs(series - np.median(series)), return_inverse=True, return_counts=True
    )
    sizes = centred((np.cumsum(counts) - counts / 2)[ranks] / len(series))
    if places is not None:
        sizes = np.bincount(places - places[0], sizes).astype(float)
    if not sizes.any() or len(sizes) * _strongest_cycle(sizes)[1] < _FAINTEST_WAVE:
        return None
    return _period(sizes, _SIZES_SHARE)


def _period(series: Floats, least_share: float = _SEASON_SHARE) -> int | None:
    """The period of the strongest cycle, if it is strong and predicts better than memory does."""
    n = len(series)
    clipped = centred(np.clip(series, *np.quantile(series, [0.01, 0.99])))  # outliers are no cycle
    variance = mean_square(clipped)
    if variance <= 1e-3 * mean_square(series):
        return None
    frequency, share = _strongest_cycle(clipped)
    if share < least_share / _MAX_HARMONIC:
        return None
    frequency = _refined(clipped, frequency)
    periods, sinusoid = _periods_near(frequency, n), _sinusoid(clipped, frequency)
    cycles = chain([sinusoid], (phase_means(clipped, period) for period in periods))
    if all(mean_square(clipped - cycle) > (1 - least_share) * variance for cycle in cycles):
        return None  # whichever period is best, which is slow to tell
    period = _best_period(clipped, periods)
    filtered = autoregression(series, order_for(n))[1] < _FILTERED_ERROR * variance
    needed = _FILTERED_SEASON_SHARE if filtered else least_share
    for cycle, freedom in ((phase_means(clipped, period), period - 1), (sinusoid, 2)):
        rest = clipped - cycle
        if mean_square(rest) > (1 - needed) * variance:
            continue
        if mean_square(rest) < 1e-3 * variance:
            return period  # without noise, memory predicts it perfectly too
        order = _needed_order(rest)
        before, after = (autoregression(part, order)[1] for part in (clipped, rest))
        # A chi-squared tail bound (Laurent–Massart), widened for the search over frequencies.
        surprise = math.log(n) + 7
        bound = freedom + 2 * math.sqrt(freedom * surprise) + 2 * surprise
        if before > after * math.exp(bound / (n - freedom)):
            return period
    return None


def _strongest_cycle(series: Floats) -> tuple[float, float]:
    """The periodogram's peak, in cycles a row, and its share of the variance."""
    n = len(series)
    length = 1 << (4 * n).bit_length() if n < 100_000 else 1 << n.bit_length()
    amplitude = np.abs(np.fft.rfft(series, length))
    slowest = math.floor(_MIN_CYCLES * length / n)
    peak = slowest + int(amplitude[slowest:].argmax())
    return peak / length, 2 * float(amplitude[peak] / n) ** 2 / mean_square(series)


def _refined(series: Floats, frequency: float) -> float:
    """Move to the top of the least-squares fit, which the periodogram misses with few cycles."""
    step = 0.15 / len(series)
    below, here, above = (mean_square(_sinusoid(series, frequency + k * step)) for k in (-1, 0, 1))
    bend = 2 * here - below - above
    offset = float(np.clip((above - below) / (2 * bend), -2, 2)) if bend > 0 else 0.0
    return min(frequency + offset * step, 0.5)


def _sinusoid(series: Floats, frequency: float) -> Floats:
    angle = 2 * np.pi * frequency * np.arange(len(series))
    cosine, sine = (detrended(centred(wave(angle))) for wave in (np.cos, np.sin))
    return projection(series, cosine) + projection(series, sine - projection(sine, cosine))


def _periods_near(frequency: float, n: int) -> list[int]:
    """Whole periods, of which the peak may be a harmonic."""
    nearest = {round(harmonic / frequency) for harmonic in range(1, _MAX_HARMONIC + 1)}
    periods = {period for period in nearest if period <= n / _MIN_CYCLES}
    return sorted({*periods, round(1 / frequency)})


def _best_period(series: Floats, periods: list[int]) -> int:
    """The one that fits best for its length."""
    n, floor = len(series), 1e-6 * mean_square(series)

    def cost(period: int) -> float:
        _, unexplained = autoregression(series - phase_means(series, period), 1)
        return n * math.log(unexplained + floor) + period * math.log(n)

    return min(periods, key=cost)


def _needed_order(series: Floats) -> int:
    """1 unless a longer memory predicts clearly better: a long one can mimic any cycle."""
    n = len(series)
    short, long = (autoregression(series, order)[1] for order in (1, order_for(n)))
    return order_for(n) if short > long * math.exp(order_for(n) / n) else 1
