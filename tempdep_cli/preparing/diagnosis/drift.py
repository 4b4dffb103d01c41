"""Trends and random walks."""

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.cleaning.transforms import centred
from tempdep_cli.preparing.diagnosis.least_squares import (
    autoregression,
    detrended,
    is_line,
    mean_square,
    order_for,
    projection,
)

# n times the von Neumann ratio: a random walk stays below these 97% and 99% of the time.
_WALK_LIMIT = 31.0
_DETRENDED_WALK_LIMIT = 62.0
# In short series the limits above would take in ordinary memory too.
_SMOOTH = 0.4
DETRENDED_SMOOTH = 0.7

_TREND_SHARE = 0.15
_CURVE_SHARE = 0.94


def misleading(kind: str, shape: str, remedy: str, **fields: int) -> Notice:
    return Notice(kind, shape + ", so unrelated series can look dependent. " + remedy, **fields)


_CURVES, _WANDERS = "has a curved trend", "wanders like a random walk"
_CURVE = misleading(
    "trend",
    _CURVES,
    "Remove it with --transform diff; --transform detrend removes only a straight line.",
)
_WALK = misleading(
    "random-walk",
    _WANDERS,
    "Test its changes with --transform diff, or --transform returns for prices.",
)
_DIFFERENCED_ALREADY = (
    "These are its changes already. Add one more --transform diff for the changes of those, or "
    "--transform prewhiten if it is only smooth."
)
# What to say instead of a series that has been differenced.
ONCE_DIFFERENCED = {
    _CURVE: misleading(_CURVE.kind, _CURVES, _DIFFERENCED_ALREADY),
    _WALK: misleading(_WALK.kind, _WANDERS, _DIFFERENCED_ALREADY),
}


def drift_warnings(series: Floats) -> list[Notice]:
    residual = detrended(series)
    straight = misleading("trend", "has a trend", "Remove it with --transform detrend.")
    if is_line(series, residual):
        return [straight]
    smooth = _SMOOTH * min(1, len(series) / 30)
    is_walk = wanders(series, _WALK_LIMIT, smooth)
    line_explains = not (is_walk and wanders(residual, _DETRENDED_WALK_LIMIT, DETRENDED_SMOOTH))
    # A series that wanders gets a warning anyway, so the line needs no further proof.
    mostly_line = is_walk and mean_square(residual) < 0.5 * mean_square(series)
    if line_explains and (mostly_line or _has_slope(series, residual)):
        return [straight]
    if not is_walk:
        return []
    bend = centred(np.linspace(-1, 1, len(series)) ** 2)
    if mean_square(projection(residual, bend)) > _CURVE_SHARE * mean_square(residual):
        return [_CURVE]
    return [_WALK]


def wanders(series: Floats, limit: float, smooth: float) -> bool:
    """Whether the steps are as small, beside the spread, as a random walk's (Sargan–Bhargava)."""
    stride = max(1, len(series) // 200)  # longer steps see past measurement noise
    steps = centred(np.diff(series))
    if steps[1:] @ steps[:-1] > 0.7 * (steps @ steps):
        stride = max(stride, 4)  # and past a low-pass filter, as in fMRI
    ratio = mean_square(series[stride:] - series[:-stride]) / mean_square(series)
    return ratio < min(limit * stride / len(series), smooth)


def _has_slope(series: Floats, residual: Floats) -> bool:
    n = len(series)
    explained = mean_square(series) - mean_square(residual)
    if explained < _TREND_SHARE * mean_square(series):
        return False
    long_run_variance = mean_square(residual)
    for order in (1, order_for(n)):
        coefficients, innovation = autoregression(residual, order)
        # A short series understates its own memory.
        reversion = max(1 - float(coefficients.sum()) - 2 * order / n, 1 / n)
        long_run_variance = max(long_run_variance, innovation / reversion**2)
    critical_t = 4 + 60 / n
    return n * explained > critical_t**2 * long_run_variance
