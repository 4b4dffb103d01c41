"""Detect series that are exactly related: the same column twice, or made so by the confounds.

The measure is 1 − ρ², where ρ is the first canonical correlation of x and y. It is the largest
singular value of Qx Qyᵀ, for orthonormal bases Qx and Qy of shape (rank, n). A warning needs 1 − ρ²
to be near 0 after the confounds are regressed out, and many times larger before.

Source: Björck and Golub (1973), "Numerical methods for computing angles between linear subspaces",
Mathematics of Computation 27(123), 579-594. The thresholds are this project's own.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.cleaning.confounds import orthonormal_basis
from tempdep_cli.preparing.cleaning.recipe import FittedRecipe
from tempdep_cli.preparing.panel import Panel

# A relation with 1 − ρ² up to this counts as exact, which allows for files with few digits.
_MAX_UNEXPLAINED = 1e-3
# The confounds are blamed only if they shrink 1 − ρ² by this factor.
_MIN_SHRINK_FACTOR = 30
_CHUNK_COLUMNS = 500


def _unexplained_share(x: Sequence[Floats], y: Sequence[Floats]) -> float:
    """One minus the squared first canonical correlation of x's columns with y's.

    It is 1 if a side is constant, or if there are too few rows to tell.
    """
    bases = [orthonormal_basis(side) for side in (x, y)]
    if not all(map(len, bases)) or 2 * sum(map(len, bases)) > len(x[0]):
        return 1.0
    return max(1 - float(np.linalg.norm(bases[0] @ bases[1].T, 2)) ** 2, 1e-12)


def same_columns(panel: Panel) -> Iterator[Notice]:
    """A warning if x and y hold the same column of the same file."""
    sides = [[panel.series[at] for at in side.columns] for side in panel.sides]
    if sides and sides[0][0].axis.table.source == sides[1][0].axis.table.source:
        in_y = {series.name for series in sides[1]}
        if shared := [series.name for series in sides[0] if series.name in in_y]:
            yield Notice(
                "same-column",
                "x and y both hold {columns!r}, and a series always depends on itself. "
                "Give each side its own columns, with --x-columns and --y-columns.",
                columns=shared,
            )


def exact_relations(panel: Panel) -> Iterator[Notice]:
    """At most one warning a group that regressing out the confounds left series collinear.

    That happens to the parts of a total when the total is among the confounds.
    """
    share_rows = panel.common_rows or not panel.sides
    for fit in panel.tested_fits if panel.recipe.confounds and share_rows else ():
        for sides in [panel.usable_sides] if panel.sides else _close_pairs(panel, fit):
            if _are_made_exact(panel, fit, sides):
                xs, ys = ([panel.names[at] for at in side] for side in sides)
                yield Notice(
                    "exact-relation",
                    "The confounds leave {x!r} and {y!r} exactly related, as they do when one of "
                    "them is a sum or a mean that holds both. That dependence is made by the "
                    "regression: leave out that confound with --confound-columns.",
                    x=xs,
                    y=ys,
                    columns=xs + ys,
                )
                break


def _close_pairs(panel: Panel, fit: FittedRecipe) -> Iterator[list[list[int]]]:
    """The pairs of a group's columns that correlate almost perfectly, each as [[x], [y]]."""
    columns = [at for at in panel.values if panel.rows(at) is fit.rows]
    units = np.array([orthonormal_basis([panel.values[at]])[0] for at in columns])
    for start in range(0, len(columns), _CHUNK_COLUMNS):
        close = np.square(units[start : start + _CHUNK_COLUMNS] @ units.T) > 1 - _MAX_UNEXPLAINED
        for row, column in np.argwhere(np.triu(close, start + 1)).tolist():
            yield [[columns[start + row]], [columns[column]]]


def _are_made_exact(panel: Panel, fit: FittedRecipe, sides: list[list[int]]) -> bool:
    """Whether two sides are collinear after the confounds, and were far less so before."""
    after = _unexplained_share(*([panel.values[at] for at in side] for side in sides))
    before = (
        [panel.recipe.before_confounds(panel.series[at], fit) for at in side] for side in sides
    )
    return after <= _MAX_UNEXPLAINED and _unexplained_share(*before) >= _MIN_SHRINK_FACTOR * after
