"""The panel, which is the result of preparation: k columns, and the rows that each keeps."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.aligning.axes import Axis, shared_keys
from tempdep_cli.preparing.aligning.missing import Missing
from tempdep_cli.preparing.aligning.rows import Rows
from tempdep_cli.preparing.aligning.series import Series
from tempdep_cli.preparing.cleaning.recipe import FittedRecipe, Recipe
from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.selecting.choice import Side
from tempdep_cli.runs import Runs

if TYPE_CHECKING:  # it loads pandas, which a test of one pair can do without
    from tempdep_cli.reading.labels import Labelled


class Aligned(NamedTuple):
    """Finite x and y, each (rows, columns) with a row for each shared time, and their runs."""

    x: Floats
    y: Floats
    runs: Runs | None


@dataclass(frozen=True, repr=False)
class Panel:
    """The prepared columns, in groups that have the same rows.

    A pair has two ``sides``, in one group or in one each. Unless ``common_rows``, any two columns
    are prepared as they would be on their own. A status is "ok", "constant", "empty" or "gaps",
    and ``values`` holds the prepared columns that are ok, by index.
    """

    names: tuple[str, ...]
    status: tuple[str, ...]
    values: dict[int, Floats]
    sides: tuple[Side, ...]
    common_rows: bool  # whether the columns that are ok have all their rows in common
    against: tuple[int, ...]  # the columns that serve as y
    targets: tuple[int, ...]  # the only columns that serve as x; empty if all do
    chosen: Ints | None  # the keys of the only rows on which x is tested
    labelled: "Labelled | None"  # what a table of labels says of the input's columns
    groups: Sequence[int]  # each column's group
    fits: Sequence[FittedRecipe]  # by group
    # How the panel was made, for the diagnosis and the summary.
    inputs: Inputs
    censoring: Notice | None
    axes: Sequence[Axis]
    series: Sequence[Series]
    missing: Missing
    recipe: Recipe

    def rows(self, column: int) -> Rows:
        """The rows on which a column is tested."""
        return self.fits[self.groups[column]].rows

    def aligned(self, xs: Sequence[int], ys: Sequence[int]) -> Aligned:
        """Columns ``xs`` of one group and ``ys`` of one group, prepared on the rows they share."""
        fit = self.shared_fit(xs[0], ys[0])
        return Aligned(self.prepared_on(fit, xs), self.prepared_on(fit, ys), fit.rows.runs)

    def shared_fit(self, x: int, y: int) -> FittedRecipe:
        """The recipe fitted to the rows that columns ``x`` and ``y`` share."""
        first, second = (self.fits[self.groups[at]] for at in (x, y))
        if first is second:
            return first
        keys = shared_keys(first.input_rows.kept, second.input_rows.kept)
        return self.recipe.fit([self.series[at] for at in (x, y)], keys)

    def prepared_on(self, fit: FittedRecipe, columns: Sequence[int]) -> Floats:
        """The given columns, prepared on the tested rows of ``fit``, as (rows, columns)."""
        return np.column_stack(
            [
                self.values[at]
                if at in self.values and fit is self.fits[self.groups[at]]
                else self.recipe.apply(self.series[at], fit)
                for at in columns
            ]
        )

    @property
    def x_columns(self) -> Sequence[int]:
        """The indices of the columns that serve as x in a matrix or a network."""
        return self.targets or range(len(self.names))

    @property
    def usable_sides(self) -> list[list[int]]:
        """The indices of the ok columns of x, and of y. Without sides, both lists hold all."""
        sides = [side.columns for side in self.sides] or [range(len(self.names))] * 2
        return [[at for at in side if at in self.values] for side in sides]

    @property
    def series_in_use(self) -> list[Series]:
        """The untransformed series of the columns that are ok, then the confounds."""
        return [*(self.series[at] for at in self.values), *self.recipe.confounds]

    @property
    def all_axes(self) -> list[Axis]:
        """The axes of the tables, then those of the confound files."""
        return [*self.axes, *self.recipe.axes]

    @property
    def tested_fits(self) -> list[FittedRecipe]:
        """The fit of each group that has a column that is ok."""
        return [self.fits[group] for group in sorted({self.groups[at] for at in self.values})]
