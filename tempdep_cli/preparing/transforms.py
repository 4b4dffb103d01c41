"""The transforms of one series. None calls BLAS, whose rounding can vary with its threads."""

from collections.abc import Callable, Sequence

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.preparing.prewhitening import prewhitened

_DIFFERENCES = ("diff", "returns", "log-returns")
# What a fit leaves below this share of the series' spread is rounding error.
_ROUNDING = 1e-11


class DomainError(ValueError):
    """A transform met a value that it cannot take, ``from_end`` rows before the last."""

    def __init__(self, problem: str, from_end: int) -> None:
        super().__init__(problem)
        self.from_end = from_end


def rows_lost(names: Sequence[str]) -> int:
    return sum(name in _DIFFERENCES for name in names)


def longest_cycle(names: Sequence[str]) -> int:
    """The longest period of a ``deseason``, or 0."""
    return max((int(name[9:]) for name in names if name.startswith("deseason:")), default=0)


def around_confounds(names: Sequence[str]) -> tuple[Sequence[str], Sequence[str]]:
    """The transforms before the confounds, and those after: each series has its own filter."""
    at = next((i for i, name in enumerate(names) if name.startswith("prewhiten")), len(names))
    return names[:at], names[at:]


def rows_needed(names: Sequence[str]) -> int:
    """The shortest series that the transforms leave something of."""
    orders = [int(name[10:]) for name in names if name.startswith("prewhiten:")]
    return rows_lost(names) + max(2 * longest_cycle(names), 5 * max(orders, default=0), 1)


def apply_transforms(values: Floats, names: Sequence[str], phases: Ints | None = None) -> Floats:
    """Apply each transform in turn. ``phases`` places the rows in a cycle, if some are absent."""
    for name in names:
        with np.errstate(all="ignore"):
            if name.startswith("deseason"):
                steps = np.arange(len(values)) if phases is None else phases[-len(values) :]
                values = _deseason(values, steps % int(name.partition(":")[2]))
            elif name.startswith("prewhiten"):
                values = prewhitened(centred(values), int(name.partition(":")[2] or 0) or None)
            else:
                _check_domain(name, values)
                values = _TRANSFORMS[name](values)
        _refuse(~np.isfinite(values), values, f"--transform {name} overflows to {{}}")
    return values


def _check_domain(name: str, values: Floats) -> None:
    if name in ("log", "log-returns", "box-cox", "returns"):
        # The last price is never a divisor, and may fall to zero.
        bad = values <= 0
        bad[-1] &= name != "returns" or values[-1] < 0
        _refuse(bad, values, f"--transform {name} needs values above zero, not {{}}")
    elif name == "sqrt":
        _refuse(values < 0, values, "--transform sqrt cannot take {}, which is negative")


def _refuse(bad: Flags, values: Floats, problem: str) -> None:
    if bad.any():
        row = int(np.argmax(bad))
        raise DomainError(problem.format(f"{values[row]:g}"), len(values) - 1 - row)


def centred(values: Floats) -> Floats:
    """The deviations from the mean. Taking the first value off keeps those of large integers."""
    shifted: Floats = values - values[0]
    return shifted - float(shifted.mean())


def unless_rounding(residuals: Floats, fitted_to: Floats) -> Floats:
    """Zeros after a perfect fit, whose rounding errors would otherwise be tested as data."""
    if np.abs(residuals).max() <= _ROUNDING * np.abs(fitted_to).max():
        return np.zeros(len(residuals))
    return residuals


def _detrend(values: Floats) -> Floats:
    deviations, steps = centred(values), centred(np.arange(len(values), dtype=float))
    slope = (steps * deviations).sum() / max((steps * steps).sum(), 0.5)
    return unless_rounding(deviations - slope * steps, deviations)


def _deseason(values: Floats, seasons: Ints) -> Floats:
    deviations = centred(values)
    labels = np.unique(seasons, return_inverse=True)[1]
    means = np.bincount(labels, deviations) / np.bincount(labels)
    return unless_rounding(deviations - means[labels], deviations)


def _zscore(values: Floats) -> Floats:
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
    "detrend": _detrend,
    "zscore": _zscore,
}
