"""Detect trends and random walks in a centred series x of shape (n,).

A random walk shows in a small von Neumann ratio, taken here at a stride of s rows:

    mean((x[t + s] − x[t])²) / mean(x²) < limit · s / n

A linear trend shows in the slope's t statistic, corrected for autocorrelation. With σ² and φ the
innovation variance and the coefficients of an autoregression of the line's residuals:

    t² = n · (variance that the line explains) / (long-run variance σ² / (1 − Σφ)²)

Source: for unit-root tests by ratios of this type, Bhargava (1986), "On the theory of testing for
unit roots in observed time series", Review of Economic Studies 53(3), 369-384. The stride, the
thresholds and the small-sample corrections are this project's own.
"""

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.cleaning.transforms import centred
from tempdep_cli.preparing.diagnosis.least_squares import (
    autoregression,
    detrended,
    is_line,
    max_ar_order,
    mean_square,
    projection,
)

# n times the von Neumann ratio: a random walk stays below these 97% and 99% of the time.
_WALK_LIMIT = 31.0
_DETRENDED_WALK_LIMIT = 62.0
# In short series the limits above would flag ordinary autocorrelation, so the ratio is capped.
_MAX_RATIO = 0.4
MAX_DETRENDED_RATIO = 0.7
# A smooth series whose autocorrelation is under a quarter after four rows is no walk.
_FILTER_STRIDE = 4
_REVERTED_RATIO = 1.5

# The shares of variance that a line must explain, and a parabola of the line's residuals.
_TREND_SHARE = 0.15
_CURVE_SHARE = 0.94


def spurious_dependence_warning(kind: str, shape: str, remedy: str, **fields: int | str) -> Notice:
    """A warning that a column's ``shape`` can make unrelated series look dependent.

    The field ``transform`` is the one that the remedy advises.
    """
    return Notice(kind, shape + ", so unrelated series can look dependent. " + remedy, **fields)


_CURVE_WORDING, _WALK_WORDING = "has a curved trend", "wanders like a random walk"
_CURVE = spurious_dependence_warning(
    "trend",
    _CURVE_WORDING,
    "Remove it with --transform {transform!t}; --transform detrend removes only a straight line.",
    transform="diff",
)
FOR_PRICES = ", or --transform returns for prices"
_WALK = spurious_dependence_warning(
    "random-walk",
    _WALK_WORDING,
    "Test its changes with --transform {transform!t}" + FOR_PRICES + ".",
    transform="diff",
)
_DIFFERENCED_ALREADY = (
    "These are its changes already. Add one more --transform {transform!t} for the changes of "
    "those, or prewhiten in place of that diff if it is only smooth."
)
# The warnings to give instead if the series has been differenced already.
ONCE_DIFFERENCED = {
    found: spurious_dependence_warning(found.kind, shape, _DIFFERENCED_ALREADY, transform="diff")
    for found, shape in ((_CURVE, _CURVE_WORDING), (_WALK, _WALK_WORDING))
}


def drift_warnings(series: Floats) -> list[Notice]:
    """At most one warning: that a centred series has a linear or curved trend, or is a walk."""
    residual = detrended(series)
    straight = spurious_dependence_warning(
        "trend", "has a trend", "Remove it with --transform {transform!t}.", transform="detrend"
    )
    if is_line(series, residual):
        return [straight]
    max_ratio = _MAX_RATIO * min(1, len(series) / 30)
    is_walk = is_random_walk_like(series, _WALK_LIMIT, max_ratio) and not _is_band_passed(series)
    line_explains = not (
        is_walk and is_random_walk_like(residual, _DETRENDED_WALK_LIMIT, MAX_DETRENDED_RATIO)
    )
    # A series like a random walk gets a warning anyway, so the line needs no further proof.
    mostly_line = is_walk and mean_square(residual) < 0.5 * mean_square(series)
    if line_explains and (mostly_line or _has_slope(series, residual)):
        return [straight]
    if not is_walk:
        return []
    parabola = centred(np.linspace(-1, 1, len(series)) ** 2)
    if mean_square(projection(residual, parabola)) > _CURVE_SHARE * mean_square(residual):
        return [_CURVE]
    return [_WALK]


def is_random_walk_like(series: Floats, limit: float, max_ratio: float) -> bool:
    """Whether the von Neumann ratio is as small as a random walk's (Sargan–Bhargava test).

    ``limit`` bounds n / stride times the ratio, and ``max_ratio`` bounds the ratio itself.
    """
    stride = max(1, len(series) // 200)  # longer steps see past measurement noise
    if _has_smooth_steps(series, 0.7):
        stride = max(stride, _FILTER_STRIDE)  # and past a low-pass filter, as in fMRI
    return _ratio(series, stride) < min(limit * stride / len(series), max_ratio)


def _is_band_passed(series: Floats) -> bool:
    """Whether a series is smooth but soon back at its mean, so that small steps show no walk."""
    return _has_smooth_steps(series, 0.4) and _ratio(series, _FILTER_STRIDE) > _REVERTED_RATIO


def _has_smooth_steps(series: Floats, limit: float) -> bool:
    """Whether the autocorrelation of a series' steps, at lag 1, is above ``limit``."""
    steps = centred(np.diff(series))
    return bool(steps[1:] @ steps[:-1] > limit * (steps @ steps))


def _ratio(series: Floats, stride: int) -> float:
    """The von Neumann ratio at a stride, which is about 2 (1 − the autocorrelation there)."""
    return mean_square(series[stride:] - series[:-stride]) / mean_square(series)


def _has_slope(series: Floats, residual: Floats) -> bool:
    """Whether a line explains enough of the variance, and is significant given autocorrelation.

    ``residual`` is the series minus that line.
    """
    n = len(series)
    explained = mean_square(series) - mean_square(residual)
    if explained < _TREND_SHARE * mean_square(series):
        return False
    long_run_variance = mean_square(residual)
    for order in (1, max_ar_order(n)):
        coefficients, innovation_variance = autoregression(residual, order)
        # A short series understates its autocorrelation.
        reversion = max(1 - float(coefficients.sum()) - 2 * order / n, 1 / n)
        long_run_variance = max(long_run_variance, innovation_variance / reversion**2)
    critical_t = 4 + 60 / n
    return n * explained > critical_t**2 * long_run_variance
