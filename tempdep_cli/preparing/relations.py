"""Series that the confounds leave exactly related, as a total among them does to its parts."""

from collections.abc import Mapping, Sequence

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.confounds import orthonormal_basis

# The share of one series that the other leaves unexplained: exact, but for a file's few digits.
_EXACT = 1e-3
# Series that were nearly as close before owe nothing to the confounds.
_CLOSER = 30
_BAND_COLUMNS = 500


def _unexplained(x: Floats, y: Floats) -> float:
    """Of the best-fitted combination of x's columns, by y's columns."""
    bases = [orthonormal_basis(list(side.T)) for side in (x, y)]
    if not all(map(len, bases)) or 2 * sum(map(len, bases)) > len(x):
        return 1.0
    return max(1 - float(np.linalg.norm(bases[0] @ bases[1].T, 2)) ** 2, 1e-12)


def check_sides(
    names: Sequence[str], cleared: Sequence[Floats], given: Sequence[Floats], notices: Notices
) -> bool:
    """Of two sides, with the confounds and without. Returns whether it warned."""
    after = _unexplained(*cleared)
    if after > _EXACT or _unexplained(*given) < _CLOSER * after:
        return False
    notices.warn(
        "exact-relation",
        f"The confounds leave {names[0]} and {names[1]} exactly related, as they do when one of "
        "them is a sum or a mean that holds both. That dependence is made by the regression: "
        "leave out that confound with --confound-columns.",
    )
    return True


def check_columns(
    cleared: Mapping[str, Floats], given: Mapping[str, Floats], notices: Notices
) -> None:
    """The same for any two of these columns, which have the same rows. One warning will do."""
    names = list(cleared)
    units = np.array([orthonormal_basis([values])[0] for values in cleared.values()])
    for start in range(0, len(names), _BAND_COLUMNS):
        close = np.square(units[start : start + _BAND_COLUMNS] @ units.T) > 1 - _EXACT
        for row, column in np.argwhere(np.triu(close, start + 1)).tolist():
            pair = names[start + row], names[column]
            sides = ([values[name][:, None] for name in pair] for values in (cleared, given))
            if check_sides([*map(repr, pair)], next(sides), next(sides), notices):
                return
