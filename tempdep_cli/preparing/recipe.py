"""The one path from series and their shared rows to finite arrays, for a pair and for a panel."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.confounds import (
    fitted_exactly,
    orthonormal_basis,
    residuals,
    take_confounds,
    transforms_for_confounds,
)
from tempdep_cli.preparing.naming import choose_confounds
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.series import Axis, Series, build_axes, no_rows_in_range, shared_keys
from tempdep_cli.preparing.transforms import (
    DomainError,
    apply_transforms,
    around_confounds,
    rows_lost,
    rows_needed,
)
from tempdep_cli.reading.table import Table

# The rows that must be left once a constant and the confounds are fitted.
_SPARE_ROWS = 3


@dataclass(frozen=True)
class Fit:
    """The confounds on one set of rows."""

    keys: Ints
    basis: Floats
    # Which of the rows left by differencing are tested: those not fitted exactly.
    tested: Flags
    # The independent confounds, less those that only single out a row.
    regressors: int


@dataclass
class Recipe:
    """The transforms and confounds of a run."""

    options: PrepareOptions
    confounds: Sequence[Series]
    # The latest fit: the columns of a panel mostly share their rows.
    _latest: Fit | None = field(default=None, repr=False)

    @property
    def fewest_rows(self) -> int:
        transforms = self.options.transform
        fitted = len(self.confounds) + _SPARE_ROWS + rows_lost(transforms) if self.confounds else 0
        return max(rows_needed(transforms), fitted)

    @property
    def axes(self) -> list[Axis]:
        """The axis of each file of confounds."""
        return list({id(series.axis): series.axis for series in self.confounds}.values())

    @property
    def sources(self) -> str:
        return " and ".join(axis.table.source for axis in self.axes)

    def usable(self, *keys: Ints) -> Ints:
        """The keys at which these series and every confound have a value."""
        return shared_keys(*keys, *(confound.keys for confound in self.confounds))

    def kept(self, keys: Ints) -> Ints:
        """The keys that are left after differencing and confounds."""
        left = keys[rows_lost(self.options.transform) :]
        fit = self.fit(keys)
        return left if fit is None else left[fit.tested]

    def apply(self, columns: Sequence[Series], keys: Ints) -> Floats:
        """The prepared columns on the rows ``keys``; no rows if there are too few to prepare."""
        if len(keys) < self.fewest_rows:
            return np.empty((0, len(columns)))
        prepared = np.empty((len(self.kept(keys)), len(columns)))
        fit, (before, after) = self.fit(keys), around_confounds(self.options.transform)
        for at, series in enumerate(columns):
            values = _transformed(series, keys, before)
            values = values if fit is None else residuals(values, fit.basis)[fit.tested]
            prepared[:, at] = apply_transforms(values, after) if len(values) else values
        return prepared

    def fit(self, keys: Ints) -> Fit | None:
        """The confounds on the rows ``keys``; None without confounds or enough rows."""
        if not self.confounds or len(keys) < self.fewest_rows:
            return None
        latest = self._latest
        if latest is None or not np.array_equal(latest.keys, keys):
            self._latest = latest = self._new_fit(keys)
        return latest

    def _new_fit(self, keys: Ints) -> Fit:
        shared = transforms_for_confounds(self.options.transform)
        rows = len(keys) - rows_lost(self.options.transform)
        basis = orthonormal_basis([_transformed(c, keys, shared)[-rows:] for c in self.confounds])
        exact = fitted_exactly(basis)
        singled_out = exact.sum()
        if shared:
            # A transform smears a spike over other rows, so spikes are also sought before it.
            differences = rows_lost(shared)
            given = [series.at(keys)[-rows - differences :] for series in self.confounds]
            spikes = fitted_exactly(orthonormal_basis(given))
            singled_out = max(singled_out, spikes.sum())
            for _ in range(differences):
                spikes = spikes[1:] | spikes[:-1]
            exact |= spikes
        return Fit(keys, basis, ~exact, len(basis) - int(singled_out))

    def too_short(self, what: str, rows: int) -> InputError:
        if self.confounds and rows >= rows_needed(self.options.transform):
            return InputError(
                f"{self.sources}: {len(self.confounds)} confounds are too "
                f"many to regress out of {rows} rows. Choose fewer with --confound-columns."
            )
        return InputError(
            f"{what}: {rows} rows are too few for --transform {', '.join(self.options.transform)}, "
            f"which needs {self.fewest_rows}. Give a longer series, or leave out the transform."
        )


def _transformed(series: Series, keys: Ints, transforms: Sequence[str]) -> Floats:
    if not transforms:
        return series.at(keys)
    # A dropped row keeps its turn in the cycle of seasons.
    seasonal = any(name.startswith("deseason") for name in transforms)
    phases = series.axis.turns(keys) if seasonal else None
    try:
        return apply_transforms(series.at(keys), transforms, phases)
    except DomainError as error:
        place = series.axis.place(series.name, keys[-1 - error.from_end])
        raise InputError(
            f"{place}: {error}. Use --transform diff, leave out this column, or narrow the range "
            "with --start and --end; --na-values marks a code for missing."
        ) from None


def start_recipe(
    tables: Sequence[Table], confounds: Sequence[Table], options: PrepareOptions, notices: Notices
) -> tuple[list[Axis], Recipe]:
    """The axis of each table, and the recipe for the columns on them."""
    if not confounds and options.confound_columns is not None:
        raise InputError("--confound-columns needs --confounds, the file that holds them.")
    axes = build_axes([*tables, *confounds], options, notices)
    chosen = choose_confounds(confounds, options.confound_columns)
    series = []
    for axis, names in zip(axes[len(tables) :], chosen, strict=True):
        if not len(axis.keys):
            raise no_rows_in_range(axis)
        series += take_confounds(axis, names, options, notices)
    recipe = Recipe(options, series)
    if confounds and {"returns", "log-returns"} & set(options.transform):
        notices.note(
            f"The confounds in {recipe.sources} were not turned into returns; "
            "give them on the scale of the transformed series."
        )
    return axes[: len(tables)], recipe
