"""The cleaning pipeline, from a series and the rows that it shares to finite values.

Within each run, a series is transformed, the confounds are regressed out, and seasons of unequal
variance are rescaled. One prewhitening filter then serves all runs. Last, if there are several
runs, each is centred and scaled. The formulas and sources are in ``transforms``, ``confounds`` and
``prewhitening``.

``Recipe.fit`` does the part that depends only on the rows and the confounds, so that many columns
can share it. ``Recipe.apply`` cleans one column.

Columns that share a fit may differ in their transforms. All then keep the rows that the most
differenced one keeps, and each meets the confounds as its own transforms leave them.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.cycles import Cycles
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.aligning.axes import Axis, shared_keys
from tempdep_cli.preparing.aligning.rows import Rows
from tempdep_cli.preparing.aligning.series import Series
from tempdep_cli.preparing.cleaning.assigning import Assignment, Chain
from tempdep_cli.preparing.cleaning.confounds import (
    fitted_exactly,
    orthonormal_basis,
    residuals,
    transforms_for_confounds,
)
from tempdep_cli.preparing.cleaning.transforms import (
    DomainError,
    apply_transforms,
    centred,
    deseason_periods,
    equalise_season_variances,
    rows_lost,
    rows_needed,
    split_at_confounds,
    zscore,
)
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.prewhitening import history_lengths, prewhitened
from tempdep_cli.reading.table import unique_by_identity
from tempdep_cli.runs import centre_and_scale_runs, run_starts

# A run needs this many more rows than it has confounds. The constant uses one of them.
_MIN_EXTRA_ROWS = 3


class UntransformableError(InputError):
    """A series holds a value that one of its transforms cannot take."""

    def __init__(self, cell: str, cause: DomainError, remedy: str = "Use --transform diff") -> None:
        super().__init__(
            f"{cell}: {cause}. {remedy}, leave out this column, or narrow the range with --start "
            "and --end; --na-values marks a code for missing."
        )
        self.cell, self.cause = cell, cause

    def __reduce__(self) -> tuple[type[InputError], tuple[str]]:
        return InputError, (str(self),)  # all that is needed outside a worker


@dataclass(frozen=True)
class RunFit:
    """The recipe fitted to one run: its rows, those that are tested, and the confounds' bases.

    ``bases`` has one of shape (rank, remaining rows) for each way that the columns' transforms
    change the confounds. It is empty without confounds.
    """

    input_rows: Rows
    # The indices of the rows that differencing leaves, and which of those are not fitted exactly.
    remaining: Ints
    tested: Flags
    bases: Mapping[Chain, Floats] = field(default_factory=dict)
    # The number of independent confounds, less those that only single out a row.
    regressors: int = 0


@dataclass(frozen=True)
class FittedRecipe:
    """The recipe fitted run by run to ``input_rows``, of which ``rows`` are left to test."""

    axis: Axis
    input_rows: Rows
    rows: Rows
    # Runs with too few rows are left out.
    run_fits: Sequence[RunFit]
    # The distinct transforms of the columns that it is for.
    chains: tuple[Chain, ...]

    @property
    def spikes(self) -> int:
        """The number of rows that are not tested because the confounds fit them exactly."""
        return sum(len(run_fit.remaining) for run_fit in self.run_fits) - len(self.rows)


@dataclass
class Recipe:
    """The transforms and confounds that a command applies to its columns."""

    options: PrepareOptions
    assignment: Assignment
    confounds: Sequence[Series]
    has_runs: bool
    # Whether lags count the rows that spikes remove. The wild bootstrap takes no gaps, so for it
    # the rows are closed up.
    skips_spikes: bool
    # The latest (keys, grid, fit), cached because consecutive pairs mostly have the same rows.
    _latest: tuple[Ints, Ints, FittedRecipe] | None = field(default=None, repr=False)

    @property
    def axes(self) -> list[Axis]:
        """The axis of each file of confounds."""
        return unique_by_identity(series.axis for series in self.confounds)

    @property
    def sources(self) -> str:
        """The names of the confound files, for a message."""
        return " and ".join(axis.table.source for axis in self.axes)

    @property
    def counts_missing(self) -> bool:
        """Whether a row's place depends on rows of its files that have no value."""
        missing = self.options.missing
        return (
            missing == "skip" or self.options.skip_absent or (self.has_runs and missing != "drop")
        )

    def cycles(self, fit: FittedRecipe, series: Series) -> Cycles:
        """The periods that a season is likely to have, in rows: the calendar's and deseason's."""
        axis, removed = series.axis, tuple(deseason_periods(series.transforms))
        run = max((run_fit.input_rows for run_fit in fit.run_fits), key=len)
        if axis.dates is None or len(run) < 2:
            return Cycles((), removed)
        first, last = axis.dates[axis.rows(run.kept[[0, -1]])]
        per_day = int(np.ptp(run.place)) / float((last - first) / np.timedelta64(1, "D"))
        return Cycles((per_day, 7 * per_day, 365.25 * per_day), removed)

    def spike_notice(self, fit: FittedRecipe) -> Notice:
        """A notice that says how many rows the confounds fit exactly."""
        wording = "{rows:#row} that the confounds in {source} fit exactly, as spike regressors do"
        return Notice("spikes", wording, rows=fit.spikes, source=self.sources)

    def fit(self, series: Sequence[Series], keys: Ints) -> FittedRecipe:
        """The recipe fitted to the rows ``keys`` of these series, and of any others like them.

        The latest fit is cached.
        """
        axes = unique_by_identity(column.axis for column in series)
        chains = tuple(sorted({column.transforms for column in series}))
        grid = keys
        if self.counts_missing:
            grid = shared_keys(*(axis.keys for axis in (*axes, *self.axes)))
        latest = self._latest
        if (
            latest is None
            or latest[2].chains != chains
            or not all(map(np.array_equal, latest[:2], (keys, grid)))
        ):
            places = axes[0].places(grid)[np.searchsorted(grid, keys)]
            input_rows = Rows(keys, axes[0].runs(keys), places)
            self._latest = latest = keys, grid, self._new_fit(axes[0], input_rows, chains)
        return latest[2]

    def _new_fit(self, axis: Axis, input_rows: Rows, chains: tuple[Chain, ...]) -> FittedRecipe:
        """The recipe fitted to each run of the rows, leaving out runs that are too short."""
        run_fits, tested = [], [input_rows.kept[:0]]
        for start, run in zip(run_starts(input_rows.run), input_rows.by_run(), strict=True):
            if run_fit := self._fit_run(run, chains):
                run_fits.append(run_fit)
                tested.append(start + run_fit.remaining[run_fit.tested])
        rows = input_rows[np.concatenate(tested)]
        if not self.skips_spikes and len(run_fits) == 1:
            rows = replace(
                rows, place=rows.place - np.cumsum(~run_fits[0].tested)[run_fits[0].tested]
            )
        return FittedRecipe(axis, input_rows, rows, run_fits, chains)

    def _fit_run(self, run: Rows, chains: Sequence[Chain]) -> RunFit | None:
        """The recipe fitted to one run, or None if the run is too short for it."""
        history, lost = history_lengths(run.place, run.run), max(map(rows_lost, chains))
        remaining = np.flatnonzero(history >= lost)
        per_run = (split_at_confounds(chain)[0] if self.has_runs else chain for chain in chains)
        if not len(remaining) or np.ptp(run.place) + 1 < max(map(rows_needed, per_run)):
            return None
        run_fit = RunFit(run, remaining, np.ones(len(remaining), bool))
        if not self.confounds:
            return run_fit
        # A spike in another run, or on a censored row, is constant here and costs nothing.
        varying = [c for c in self.confounds if (values := c.at(run.kept)).min() < values.max()]
        if len(remaining) < len(varying) + _MIN_EXTRA_ROWS:
            return None
        for shared in dict.fromkeys(map(transforms_for_confounds, chains)):
            run_fit = _with_confounds(run_fit, varying or self.confounds[:1], shared, lost)
        return run_fit

    def before_confounds(self, series: Series, fit: FittedRecipe) -> Floats:
        """A column on a fit's tested rows, transformed but with the confounds still in it.

        It is not prewhitened. Its runs are centred and scaled, and its unit is arbitrary.
        """
        before = split_at_confounds(series.transforms)[0]
        parts = [_transformed(series, run_fit, before)[run_fit.tested] for run_fit in fit.run_fits]
        values = np.concatenate(parts)
        # A power of two changes no digit, and keeps the sums from overflowing.
        return centre_and_scale_runs(
            np.ldexp(values, -np.frexp(np.abs(values).max())[1]), fit.rows.run
        )

    def apply(self, series: Series, fit: FittedRecipe) -> Floats:
        """The prepared column on the tested rows of a fit."""
        if not len(fit.rows):
            return np.empty(0)
        before, after = split_at_confounds(series.transforms)
        if before or self.confounds:
            values = np.concatenate([_cleaned(series, run_fit, before) for run_fit in fit.run_fits])
        else:
            values = series.at(fit.rows.kept)
        if after:
            # One filter serves all runs: a trial is too short to fit its own.
            values = (
                centre_and_scale_runs(values, fit.rows.run) if self.has_runs else centred(values)
            )
            order = int(after[0].partition(":")[2] or 0) or None
            if self.has_runs and len(values) < rows_needed(after):
                raise self.too_short_error(series.label, len(values))
            values = prewhitened(values, order, history_lengths(fit.rows.place, fit.rows.run))
            if after[1:]:  # only zscore may follow prewhiten
                parts = np.split(values, run_starts(fit.rows.run)[1:])
                values = np.concatenate([zscore(part) for part in parts])
        if not self.has_runs:
            return values
        # A run of high variance in both series is itself a dependence, and fools some nulls.
        values = centre_and_scale_runs(values, fit.rows.run)
        if not np.isfinite(values).all():
            raise InputError(f"{series.label} is too large to centre. Give it in a larger unit.")
        return values

    def too_short_error(self, what: str, rows: int) -> InputError:
        """The error for too few rows for the confounds or the transforms.

        ``what`` names the series, and ``rows`` counts those of the longest run.
        """
        transforms = max(self.assignment.chains, key=rows_needed)
        each = " in a run" * self.has_runs
        if self.confounds and rows >= rows_needed(transforms):
            return InputError(
                f"{self.sources}: {len(self.confounds)} confounds are too many to regress out of "
                f"{rows} rows{each}. Choose fewer with --confound-columns."
            )
        unbroken = " with no gap between" * (rows >= rows_needed(transforms))
        return InputError(
            f"{what}: {rows} rows{each} are too few for --transform {', '.join(transforms)}, which "
            f"needs {rows_needed(transforms)}{unbroken}. Give a longer series, or leave out the "
            "transform."
        )


def _with_confounds(
    run_fit: RunFit, confounds: Sequence[Series], shared: Chain, lost: int
) -> RunFit:
    """The run's fit with one more basis, and without the rows that this fits exactly.

    The confounds get the transforms ``shared``. Each stretch of rows loses its first ``lost``.
    """
    run, differences = run_fit.input_rows, rows_lost(shared)
    basis = orthonormal_basis([_transformed(series, run_fit, shared) for series in confounds])
    exact = fitted_exactly(basis)
    singled_out = exact.sum()
    if shared:
        # A transform smears a spike over other rows, so spikes are also sought before it.
        used = history_lengths(run.place, run.run) >= lost - differences
        spikes = np.zeros(len(run), bool)
        untransformed = [series.at(run.kept)[used] for series in confounds]
        spikes[used] = fitted_exactly(orthonormal_basis(untransformed))
        singled_out = max(singled_out, spikes.sum())
        for back in range(differences + 1):
            exact |= spikes[run_fit.remaining - back]
    return replace(
        run_fit,
        tested=run_fit.tested & ~exact,
        bases={**run_fit.bases, shared: basis},
        regressors=max(run_fit.regressors, len(basis) - int(singled_out)),
    )


def _cleaned(series: Series, run_fit: RunFit, transforms: Sequence[str]) -> Floats:
    """One run's tested rows: transformed, free of confounds, and with seasons rescaled."""
    values = _transformed(series, run_fit, transforms)
    if run_fit.bases:
        basis = run_fit.bases[transforms_for_confounds(transforms)]
        values = residuals(values, basis)[run_fit.tested]
    # After the regression, since rescaling a series and its confounds separately would spoil it.
    for period in deseason_periods(transforms) if len(values) else ():
        values = equalise_season_variances(
            values, _phases(series, run_fit)[run_fit.remaining[run_fit.tested]] % period
        )
    return values


def _phases(series: Series, run_fit: RunFit) -> Ints:
    """Each input row's step in the seasonal cycle, in which dropped rows still count."""
    return (
        series.axis.phase_steps(run_fit.input_rows.kept)
        if series.axis.clock is None
        else run_fit.input_rows.place
    )


def _transformed(series: Series, run_fit: RunFit, transforms: Sequence[str]) -> Floats:
    """The remaining rows of one run of a series, after the transforms.

    A value out of domain raises with its location.
    """
    run = run_fit.input_rows
    values = series.at(run.kept)
    if transforms:
        phases = _phases(series, run_fit) if deseason_periods(transforms) else run.place
        try:
            values = apply_transforms(values, transforms, run.place, phases)
        except DomainError as error:
            cell = series.axis.cell(series.name, run.kept[error.row])
            raise UntransformableError(cell, error) from None
    if len(values) > len(run_fit.remaining):  # another series is differenced more often
        left = np.flatnonzero(history_lengths(run.place, run.run) >= rows_lost(transforms))
        return values[np.searchsorted(left, run_fit.remaining)]
    return values
