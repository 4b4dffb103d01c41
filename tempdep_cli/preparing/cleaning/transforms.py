"""The transforms of one series x of shape (n,). Each of the three differences loses a row.

    diff          x[t] − x[t − 1]
    returns       x[t] / x[t − 1] − 1
    log-returns   log x[t] − log x[t − 1]
    box-cox       ((x / g)^λ − 1) / λ; g is the geometric mean, λ maximises the likelihood
    detrend       the residuals of a least-squares line in the rows' places
    deseason      x minus the mean of its season
    zscore        (x − mean) / standard deviation

``log`` and ``sqrt`` are elementwise. Seasons are also rescaled if the Fligner-Killeen test finds
their variances unequal. No transform calls BLAS, whose rounding can vary with its threads.

Source: Box and Cox (1964), "An analysis of transformations", Journal of the Royal Statistical
Society B 26, 211-252; Fligner and Killeen (1976), "Distribution-free two-sample tests for scale",
Journal of the American Statistical Association 71(353), 210-213. The rule for when to rescale is
this project's own.
"""

import math
from collections.abc import Callable, Sequence

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.runs import centre_and_scale_runs, own_step, run_starts

_DIFFERENCES = ("diff", "returns", "log-returns")
# Residuals below this share of the series' largest deviation are rounding error.
_ROUNDING = 1e-11
# Seasons are rescaled if they average this many rows and the Fligner-Killeen test rejects.
_MIN_ROWS_PER_SEASON, _FLIGNER_ALPHA = 5, 0.01


class DomainError(ValueError):
    """A transform met a value outside its domain. ``row`` indexes the untransformed series."""

    def __init__(self, transform: str, problem: str, row: int) -> None:
        super().__init__(problem)
        self.transform, self.row = transform, row


def rows_lost(names: Sequence[str]) -> int:
    """The number of rows that differencing removes from the start of each unbroken stretch."""
    return sum(name in _DIFFERENCES for name in names)


def deseason_periods(names: Sequence[str]) -> list[int]:
    """The period of each ``deseason``."""
    return [int(name[9:]) for name in names if name.startswith("deseason:")]


def longest_deseason_period(names: Sequence[str]) -> int:
    """The longest period of any ``deseason``, or 0 if there is none."""
    return max(deseason_periods(names), default=0)


def split_at_confounds(names: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """The transforms applied before the confounds are regressed out, and those applied after.

    Prewhitening and what follows it come after, because each series has its own filter.
    """
    at = next((i for i, name in enumerate(names) if name.startswith("prewhiten")), len(names))
    return names[:at], names[at:]


def rows_needed(names: Sequence[str]) -> int:
    """The fewest rows that the transforms can be applied to."""
    orders = [int(name[10:]) for name in names if name.startswith("prewhiten:")]
    return rows_lost(names) + max(2 * longest_deseason_period(names), 5 * max(orders, default=0), 1)


def apply_transforms(values: Floats, names: Sequence[str], places: Ints, phases: Ints) -> Floats:
    """One run's values after each transform in turn. A difference across a gap is left out.

    ``places`` holds the rows' places, and ``phases`` their steps in the seasonal cycle, which may
    count other rows too.
    """
    rows, step = np.arange(len(values)), own_step(np.zeros_like(places), places)
    for name in names:
        with np.errstate(all="ignore"):
            if name.startswith("deseason"):
                values = _deseason(values, phases[rows] % int(name.partition(":")[2]))
            elif name == "detrend":
                values = _detrend(values, places[rows])
            else:
                adjacent = np.diff(places[rows]) == step
                _check_domain(name, values, rows, adjacent)
                values = _TRANSFORMS[name](values)
                if name in _DIFFERENCES:
                    values, rows = values[adjacent], rows[1:][adjacent]
        _refuse(~np.isfinite(values), values, rows, name, f"--transform {name} overflows to {{}}")
    return values


def _check_domain(name: str, values: Floats, rows: Ints, adjacent: Flags) -> None:
    """Raise ``DomainError`` if transform ``name`` cannot take one of the values."""
    if name in ("log", "log-returns", "box-cox", "returns"):
        bad = values <= 0
        if name == "returns":
            # The last price of a stretch is never a divisor, and may fall to zero.
            bad &= np.append(adjacent, False) | (values < 0)
        _refuse(bad, values, rows, name, f"--transform {name} needs values above zero, not {{}}")
    elif name == "sqrt":
        _refuse(
            values < 0, values, rows, name, "--transform sqrt cannot take {}, which is negative"
        )


def _refuse(bad: Flags, values: Floats, rows: Ints, name: str, problem: str) -> None:
    """Raise ``DomainError`` at the first ``bad`` value, if any, formatting it into ``problem``."""
    if bad.any():
        at = int(np.argmax(bad))
        raise DomainError(name, problem.format(f"{values[at]:g}"), int(rows[at]))


def equalise_season_variances(values: Floats, seasons: Ints) -> Floats:
    """The values with each season centred and scaled to the pooled standard deviation.

    They are returned unchanged if the seasons have too few rows, or if the Fligner-Killeen test
    finds no difference in their variances.
    """
    from scipy.stats import fligner

    order = np.argsort(seasons, kind="stable")
    parts = np.split(values[order], run_starts(seasons[order])[1:])
    if len(parts) < 2 or len(values) < _MIN_ROWS_PER_SEASON * len(parts) or not values.any():
        return values
    with np.errstate(all="ignore"):  # all absolute deviations may tie
        if not fligner(*parts).pvalue <= _FLIGNER_ALPHA:
            return values
    scaled = np.empty(len(values))
    scaled[order] = centre_and_scale_runs(values[order], seasons[order])
    return scaled


def centred(values: Floats) -> Floats:
    """The deviations from the mean.

    The first value is subtracted first, which keeps the digits of large integers.
    """
    with np.errstate(all="ignore"):
        shifted: Floats = values - values[0]
        if math.isfinite(mean := float(shifted.sum() / len(shifted))):
            return shifted - mean
        mean = float((shifted / len(shifted)).sum())  # the sum overflowed
    if np.isinf(shifted).any() and np.isfinite(values).all():
        raise InputError(
            f"Values up to {np.abs(values).max():.0e} are too large to centre. Give them in a "
            "larger unit."
        )
    return shifted - mean


def zero_if_rounding_error(residuals: Floats, fitted_to: Floats) -> Floats:
    """The residuals, or zeros if the fit is perfect: rounding errors must not be tested."""
    if np.abs(residuals).max() <= _ROUNDING * np.abs(fitted_to).max():
        return np.zeros(len(residuals))
    return residuals


def _detrend(values: Floats, places: Ints) -> Floats:
    """The residuals of a least-squares line in ``places``."""
    deviations, steps = centred(values), centred(places.astype(float))
    slope = (steps * deviations).sum() / max((steps * steps).sum(), 0.5)
    return zero_if_rounding_error(deviations - slope * steps, deviations)


def _deseason(values: Floats, seasons: Ints) -> Floats:
    """The deviations from each season's mean."""
    deviations = centred(values)
    labels = np.unique(seasons, return_inverse=True)[1]
    means = np.bincount(labels, deviations) / np.bincount(labels)
    return zero_if_rounding_error(deviations - means[labels], deviations)


def zscore(values: Floats) -> Floats:
    """The values with mean 0 and variance 1 (divisor n); zeros if they are constant."""
    deviations = centred(values)
    if not deviations.any():
        return deviations
    # Scaling first keeps the squares within range.
    scaled: Floats = deviations / np.abs(deviations).max()
    return scaled / float(scaled.std())


def _box_cox(values: Floats) -> Floats:
    """The Box-Cox transform of positive values, at the maximum-likelihood power in [−5, 5]."""
    from scipy import optimize, special, stats

    if values.min() == values.max():
        return values
    # The best power does not depend on the unit, and this one keeps the powers within range.
    relative = values / np.exp(np.log(values).mean())
    best = optimize.minimize_scalar(
        lambda power: -stats.boxcox_llf(power, relative), bounds=(-5, 5), method="bounded"
    )
    return np.asarray(special.boxcox(relative, best.x))


_TRANSFORMS: dict[str, Callable[[Floats], Floats]] = {
    "diff": np.diff,
    "returns": lambda values: values[1:] / values[:-1] - 1,
    "log-returns": lambda values: np.diff(np.log(values)),
    "log": np.log,
    "sqrt": np.sqrt,
    "box-cox": _box_cox,
    "zscore": zscore,
}
