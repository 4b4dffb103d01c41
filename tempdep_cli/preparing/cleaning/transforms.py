"""The transforms of one series. None calls BLAS, whose rounding can vary with its threads."""

from collections.abc import Callable, Sequence

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.preparing.aligning.places import run_starts

_DIFFERENCES = ("diff", "returns", "log-returns")
# What a fit leaves below this share of the series' spread is rounding error.
_ROUNDING = 1e-11
# Seasons are scaled when they have this many rows each, and Fligner and Killeen's test rejects.
_FEWEST_TO_SCALE, _UNEVEN_LEVEL = 5, 0.01


class DomainError(ValueError):
    """A transform met a value that it cannot take, in this row of the series as it was given."""

    def __init__(self, problem: str, row: int) -> None:
        super().__init__(problem)
        self.row = row


def rows_lost(names: Sequence[str]) -> int:
    return sum(name in _DIFFERENCES for name in names)


def cycles_in(names: Sequence[str]) -> list[int]:
    """The period of each ``deseason``."""
    return [int(name[9:]) for name in names if name.startswith("deseason:")]


def longest_cycle(names: Sequence[str]) -> int:
    return max(cycles_in(names), default=0)


def around_confounds(names: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """The transforms before the confounds, and those after: each series has its own filter."""
    at = next((i for i, name in enumerate(names) if name.startswith("prewhiten")), len(names))
    return names[:at], names[at:]


def rows_needed(names: Sequence[str]) -> int:
    """The shortest series that the transforms leave something of."""
    orders = [int(name[10:]) for name in names if name.startswith("prewhiten:")]
    return rows_lost(names) + max(2 * longest_cycle(names), 5 * max(orders, default=0), 1)


def apply_transforms(values: Floats, names: Sequence[str], places: Ints, phases: Ints) -> Floats:
    """Apply each transform in turn to one run, whose rows lie at ``places``.

    ``phases`` places the rows in a cycle, which may count other rows too.
    """
    rows = np.arange(len(values))
    for name in names:
        with np.errstate(all="ignore"):
            if name.startswith("deseason"):
                values = _deseason(values, phases[rows] % int(name.partition(":")[2]))
            elif name == "detrend":
                values = _detrend(values, places[rows])
            else:
                adjacent = np.diff(places[rows]) == 1
                _check_domain(name, values, rows, adjacent)
                values = _TRANSFORMS[name](values)
                if name in _DIFFERENCES:
                    values, rows = values[adjacent], rows[1:][adjacent]
        _refuse(~np.isfinite(values), values, rows, f"--transform {name} overflows to {{}}")
    return values


def _check_domain(name: str, values: Floats, rows: Ints, adjacent: Flags) -> None:
    if name in ("log", "log-returns", "box-cox", "returns"):
        bad = values <= 0
        if name == "returns":
            # The last price of a stretch is never a divisor, and may fall to zero.
            bad &= np.append(adjacent, False) | (values < 0)
        _refuse(bad, values, rows, f"--transform {name} needs values above zero, not {{}}")
    elif name == "sqrt":
        _refuse(values < 0, values, rows, "--transform sqrt cannot take {}, which is negative")


def _refuse(bad: Flags, values: Floats, rows: Ints, problem: str) -> None:
    if bad.any():
        at = int(np.argmax(bad))
        raise DomainError(problem.format(f"{values[at]:g}"), int(rows[at]))


def within_runs(values: Floats, runs: Ints) -> Floats:
    """The deviations from each run's mean, scaled so that all runs have their pooled spread."""
    starts = run_starts(runs)
    sizes = np.diff(starts, append=len(values))
    with np.errstate(all="ignore"):
        shifted = values - np.repeat(values[starts], sizes)
        deviations: Floats = shifted - np.repeat(np.add.reduceat(shifted, starts) / sizes, sizes)
        if not deviations.any():
            return deviations
        squares = np.square(deviations / np.abs(deviations).max())
        spreads = np.sqrt(np.add.reduceat(squares, starts) / sizes / squares.mean())
        return np.asarray(deviations / np.repeat(np.where(spreads > 0, spreads, 1), sizes))


def evenly_spread(values: Floats, seasons: Ints) -> Floats:
    """Each season scaled to the spread of all, if their spreads differ by more than chance."""
    from scipy.stats import fligner

    order = np.argsort(seasons, kind="stable")
    parts = np.split(values[order], run_starts(seasons[order])[1:])
    if len(parts) < 2 or len(values) < _FEWEST_TO_SCALE * len(parts) or not values.any():
        return values
    with np.errstate(all="ignore"):  # all sizes may tie
        if not fligner(*parts).pvalue <= _UNEVEN_LEVEL:
            return values
    scaled = np.empty(len(values))
    scaled[order] = within_runs(values[order], seasons[order])
    return scaled


def centred(values: Floats) -> Floats:
    """The deviations from the mean. Taking the first value off keeps those of large integers."""
    with np.errstate(all="ignore"):
        shifted: Floats = values - values[0]
        if not np.isfinite(mean := float(shifted.mean())):  # the sum overflowed
            mean = float((shifted / len(shifted)).sum())
    if np.isinf(shifted).any() and np.isfinite(values).all():
        raise InputError(
            f"Values up to {np.abs(values).max():.0e} are too large to centre. Give them in a "
            "larger unit."
        )
    return shifted - mean


def unless_rounding(residuals: Floats, fitted_to: Floats) -> Floats:
    """Zeros after a perfect fit, whose rounding errors would otherwise be tested as data."""
    if np.abs(residuals).max() <= _ROUNDING * np.abs(fitted_to).max():
        return np.zeros(len(residuals))
    return residuals


def _detrend(values: Floats, places: Ints) -> Floats:
    deviations, steps = centred(values), centred(places.astype(float))
    slope = (steps * deviations).sum() / max((steps * steps).sum(), 0.5)
    return unless_rounding(deviations - slope * steps, deviations)


def _deseason(values: Floats, seasons: Ints) -> Floats:
    deviations = centred(values)
    labels = np.unique(seasons, return_inverse=True)[1]
    means = np.bincount(labels, deviations) / np.bincount(labels)
    return unless_rounding(deviations - means[labels], deviations)


def zscore(values: Floats) -> Floats:
    deviations = centred(values)
    if not deviations.any():
        return deviations
    # Scaling first keeps the squares within range.
    scaled: Floats = deviations / np.abs(deviations).max()
    return scaled / float(scaled.std())


def _box_cox(values: Floats) -> Floats:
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
