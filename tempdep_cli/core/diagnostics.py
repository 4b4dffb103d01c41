"""Signs that a series is not stationary, or that one column drowns out the others.

A warning needs an effect that is both large and well beyond chance, since a run may check
thousands of columns. Chance is judged against an autoregression: memory alone is no fault.
"""

import math
from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Caveat

_MIN_ROWS = 20
_ROUNDING = 1e-26  # a smaller variance is rounding error, in values of size 1
_MAX_ORDER = 6

# n times the von Neumann ratio: a random walk stays below these 97% and 99% of the time.
_WALK_LIMIT = 31.0
_DETRENDED_WALK_LIMIT = 62.0
# In short series the limits above would take in ordinary memory too.
_SMOOTH = 0.4
_DETRENDED_SMOOTH = 0.7

_TREND_SHARE = 0.15
_CURVE_SHARE = 0.94
_SEASON_SHARE = 0.25
_MIN_CYCLES = 4
_MAX_HARMONIC = 12
_SWAMPING_RATIO = 10.0

_CONSEQUENCE = "so unrelated series can look dependent"


def column_caveats(values: Floats, label: str) -> list[Caveat]:
    """Warnings of a trend, a random walk or a season in one finite column."""
    if len(values) < _MIN_ROWS or values.min() == values.max():
        return []
    series = _centred(values / np.abs(values).max())
    if _variance(series) < 100 * _ROUNDING:
        return []
    period = _season(series)
    if period is None:
        return _drift_caveats(series, label)
    season = Caveat(
        "season",
        f"{label} repeats every {period} rows, {_CONSEQUENCE}. "
        f"Remove the season with --transform deseason:{period}.",
    )
    adjusted = series - _phase_means(_detrended(series), period)
    if _variance(adjusted) < 0.01 * _variance(series):  # next to nothing but the season
        return [season]
    return [*_drift_caveats(_centred(adjusted), label), season]


def scale_caveats(values: Floats, names: Sequence[str]) -> list[Caveat]:
    """A warning if at least half of the varying columns are dwarfed by the rest."""
    if len(values) < 2:
        return []
    varying = np.flatnonzero(values.min(axis=0) < values.max(axis=0))
    sizes = np.abs(values[:, varying]).max(axis=0)
    spreads = (values[:, varying] / sizes).std(axis=0) * sizes
    order = np.argsort(-spreads, kind="stable")
    for rank in range(1, len(order) // 2 + 1):
        if spreads[order[rank - 1]] / _SWAMPING_RATIO > spreads[order[rank]]:
            widest, swamped = (names[varying[order[place]]] for place in (0, rank))
            message = (
                f"Column {widest!r} varies over {_SWAMPING_RATIO:.0f} times as much as "
                f"{swamped!r}, so the smaller columns hardly count in the test. "
                "Put them on one scale with --transform zscore."
            )
            return [Caveat("scale", message)]
    return []


def _drift_caveats(series: Floats, label: str) -> list[Caveat]:
    residual = _detrended(series)
    straight = Caveat(
        "trend", f"{label} has a trend, {_CONSEQUENCE}. Remove it with --transform detrend."
    )
    if _is_line(series, residual):
        return [straight]
    smooth = _SMOOTH * min(1, len(series) / 30)
    wanders = _wanders(series, _WALK_LIMIT, smooth)
    line_explains = not (wanders and _wanders(residual, _DETRENDED_WALK_LIMIT, _DETRENDED_SMOOTH))
    # A series that wanders gets a warning anyway, so the line needs no further proof.
    mostly_line = wanders and _variance(residual) < 0.5 * _variance(series)
    if line_explains and (mostly_line or _has_slope(series, residual)):
        return [straight]
    if not wanders:
        return []
    bend = _centred(np.linspace(-1, 1, len(series)) ** 2)
    if _variance(_projection(residual, bend)) > _CURVE_SHARE * _variance(residual):
        message = (
            f"{label} has a curved trend, {_CONSEQUENCE}. Remove it with --transform diff; "
            "--transform detrend removes only a straight line."
        )
        return [Caveat("trend", message)]
    message = (
        f"{label} wanders like a random walk, {_CONSEQUENCE}. "
        "Test its changes with --transform diff, or --transform returns for prices."
    )
    return [Caveat("random-walk", message)]


def _is_line(series: Floats, residual: Floats) -> bool:
    """A line's rounding errors repeat, and must not pass for a season."""
    return _variance(residual) < _ROUNDING + 1e-9 * _variance(series)


def _wanders(series: Floats, limit: float, smooth: float) -> bool:
    """Whether the steps are as small, beside the spread, as a random walk's (Sargan–Bhargava)."""
    stride = max(1, len(series) // 200)  # longer steps see past measurement noise
    steps = _centred(np.diff(series))
    if steps[1:] @ steps[:-1] > 0.7 * (steps @ steps):
        stride = max(stride, 4)  # and past a low-pass filter, as in fMRI
    ratio = _variance(series[stride:] - series[:-stride]) / _variance(series)
    return ratio < min(limit * stride / len(series), smooth)


def _has_slope(series: Floats, residual: Floats) -> bool:
    n = len(series)
    explained = _variance(series) - _variance(residual)
    if explained < _TREND_SHARE * _variance(series):
        return False
    long_run_variance = _variance(residual)
    for order in (1, _order(n)):
        coefficients, innovation = _autoregression(residual, order)
        # A short series understates its own memory.
        reversion = max(1 - coefficients.sum() - 2 * order / n, 1 / n)
        long_run_variance = max(long_run_variance, innovation / reversion**2)
    critical_t = 4 + 60 / n
    return n * explained > critical_t**2 * long_run_variance


def _season(series: Floats) -> int | None:
    residual = _detrended(series)
    if _is_line(series, residual):
        return None
    if _wanders(residual, math.inf, _DETRENDED_SMOOTH):
        # A walk or a curve can hide a season that its steps show.
        return _period(_centred(np.diff(residual))) or _period(residual)
    return _period(residual)


def _period(series: Floats) -> int | None:
    """The period of the strongest cycle, if it is strong and predicts better than memory does."""
    n = len(series)
    clipped = _centred(np.clip(series, *np.quantile(series, [0.01, 0.99])))  # outliers are no cycle
    variance = _variance(clipped)
    if variance <= 1e-3 * _variance(series):
        return None
    frequency, share = _strongest_cycle(clipped)
    if share < _SEASON_SHARE / _MAX_HARMONIC:
        return None
    frequency = _refined(clipped, frequency)
    period = _best_period(clipped, frequency)
    sinusoid = _sinusoid(clipped, frequency)
    for cycle, freedom in ((_phase_means(clipped, period), period - 1), (sinusoid, 2)):
        rest = clipped - cycle
        if _variance(rest) > (1 - _SEASON_SHARE) * variance:
            continue
        if _variance(rest) < 1e-3 * variance:
            return period  # without noise, memory predicts it perfectly too
        order = _needed_order(rest)
        before, after = (_autoregression(part, order)[1] for part in (clipped, rest))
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
    return peak / length, 2 * float(amplitude[peak] / n) ** 2 / _variance(series)


def _refined(series: Floats, frequency: float) -> float:
    """Move to the top of the least-squares fit, which the periodogram misses with few cycles."""
    step = 0.15 / len(series)
    below, here, above = (_variance(_sinusoid(series, frequency + k * step)) for k in (-1, 0, 1))
    bend = 2 * here - below - above
    offset = float(np.clip((above - below) / (2 * bend), -2, 2)) if bend > 0 else 0.0
    return min(frequency + offset * step, 0.5)


def _sinusoid(series: Floats, frequency: float) -> Floats:
    angle = 2 * np.pi * frequency * np.arange(len(series))
    cosine, sine = (_detrended(_centred(wave(angle))) for wave in (np.cos, np.sin))
    return _projection(series, cosine) + _projection(series, sine - _projection(sine, cosine))


def _best_period(series: Floats, frequency: float) -> int:
    """The whole period that fits best for its length; the peak may be one of its harmonics."""
    n = len(series)
    nearest = {round(harmonic / frequency) for harmonic in range(1, _MAX_HARMONIC + 1)}
    periods = {period for period in nearest if period <= n / _MIN_CYCLES}
    periods.add(round(1 / frequency))
    floor = 1e-6 * _variance(series)

    def cost(period: int) -> float:
        _, unexplained = _autoregression(series - _phase_means(series, period), 1)
        return n * math.log(unexplained + floor) + period * math.log(n)

    return min(sorted(periods), key=cost)


def _autoregression(series: Floats, order: int) -> tuple[Floats, float]:
    """Least-squares coefficients and the variance of the prediction errors."""
    windows = np.lib.stride_tricks.sliding_window_view(series, order + 1).T
    products = np.array([[first @ second for second in windows] for first in windows])
    ridge = 1e-9 * np.trace(products) + np.finfo(float).tiny  # exact cycles are singular
    coefficients = np.linalg.solve(products[:-1, :-1] + ridge * np.eye(order), products[-1, :-1])
    errors = products[-1, -1] - coefficients @ products[-1, :-1]
    return coefficients, max(float(errors), 0.0) / (len(series) - 2 * order)


def _needed_order(series: Floats) -> int:
    """1 unless a longer memory predicts clearly better: a long one can mimic any cycle."""
    n = len(series)
    short, long = (_autoregression(series, order)[1] for order in (1, _order(n)))
    return _order(n) if short > long * math.exp(_order(n) / n) else 1


def _order(n: int) -> int:
    return min(_MAX_ORDER, n // 5)


def _phase_means(series: Floats, period: int) -> Floats:
    phase = np.arange(len(series)) % period
    return (np.bincount(phase, series) / np.bincount(phase))[phase]


def _detrended(series: Floats) -> Floats:
    return series - _projection(series, np.linspace(-1, 1, len(series)))


def _projection(series: Floats, shape: Floats) -> Floats:
    return shape * (float(series @ shape) / max(float(shape @ shape), 1e-6))


def _centred(series: Floats) -> Floats:
    return np.asarray(series - series.mean(dtype=np.float64), dtype=np.float64)


def _variance(series: Floats) -> float:
    """The mean square: the variance of a centred series."""
    return float(series @ series) / len(series)
