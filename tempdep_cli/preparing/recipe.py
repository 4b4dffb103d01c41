"""The one path from series and their shared rows to finite arrays, for a pair and for a panel."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.cycles import Cycles
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.confounds import (
    fitted_exactly,
    orthonormal_basis,
    residuals,
    take_confounds,
    transforms_for_confounds,
)
from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.naming import choose_confounds
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.places import depths, run_starts
from tempdep_cli.preparing.prewhitening import prewhitened
from tempdep_cli.preparing.series import Axis, Series, build_axes, no_rows_in_range, shared_keys
from tempdep_cli.preparing.transforms import (
    DomainError,
    apply_transforms,
    around_confounds,
    centred,
    cycles_in,
    evenly_spread,
    rows_lost,
    rows_needed,
    within_runs,
)
from tempdep_cli.runs import Runs

# The rows that must be left once a constant and the confounds are fitted.
_SPARE_ROWS = 3


@dataclass(frozen=True)
class Piece:
    """The rows of one run, and the confounds on them."""

    keys: Ints
    places: Ints
    # The rows that differencing leaves, and which of those the confounds do not fit exactly.
    left: Ints
    tested: Flags
    basis: Floats | None = None
    # The independent confounds, less those that only single out a row.
    regressors: int = 0


@dataclass(frozen=True)
class Frame:
    """The rows that some series share. ``keys``, ``run`` and ``place`` are of those tested."""

    pieces: Sequence[Piece]
    keys: Ints
    run: Ints
    place: Ints
    # The runs that were left out for having too few rows.
    short_runs: int

    @cached_property
    def runs(self) -> Runs | None:
        return Runs.of(self.run, self.place)

    def calendar(self, axis: Axis) -> tuple[float, ...]:
        """How many places fall in a day, a week and a year."""
        piece = max(self.pieces, key=lambda piece: len(piece.keys), default=None)
        if axis.dates is None or piece is None or len(piece.keys) < 2:
            return ()
        first, last = axis.dates[axis.rows(piece.keys[[0, -1]])]
        per_day = int(np.ptp(piece.places)) / float((last - first) / np.timedelta64(1, "D"))
        return per_day, 7 * per_day, 365.25 * per_day


@dataclass
class Recipe:
    """The transforms and confounds of a command. ``null`` is the one that will be drawn."""

    options: PrepareOptions
    confounds: Sequence[Series]
    inputs: Inputs
    null: str = "auto"
    # The latest frame and what it is of: the columns of a panel mostly share their rows.
    _latest: tuple[Ints, Ints, Frame] | None = field(default=None, repr=False)

    @property
    def axes(self) -> list[Axis]:
        """The axis of each file of confounds."""
        return list({id(series.axis): series.axis for series in self.confounds}.values())

    @property
    def sources(self) -> str:
        return " and ".join(axis.table.source for axis in self.axes)

    @property
    def has_runs(self) -> bool:
        runs = self.inputs.tables[0].runs
        return runs is not None and bool(runs[0] != runs[-1])

    @property
    def counts_missing(self) -> bool:
        """Whether a row's place depends on rows of its files that have no value."""
        missing = self.options.missing
        return (
            missing == "skip" or self.options.skip_absent or (self.has_runs and missing != "drop")
        )

    @property
    def skips_spikes(self) -> bool:
        """The wild bootstrap takes no gaps, so for it the rows are closed up."""
        return self.null != "wild"

    def cycles(self, frame: Frame, axis: Axis) -> Cycles:
        return Cycles(frame.calendar(axis), tuple(cycles_in(self.options.transform)))

    def usable(self, *keys: Ints) -> Ints:
        """The keys at which these series and every confound have a value."""
        return shared_keys(*keys, *(confound.keys for confound in self.confounds))

    def frame(self, axes: Sequence[Axis], keys: Ints) -> Frame:
        """The rows ``keys`` of series that lie on these axes."""
        grid = keys
        if self.counts_missing:
            grid = shared_keys(*(axis.keys for axis in (*axes, *self.axes)))
        latest = self._latest
        if latest is None or not all(map(np.array_equal, latest[:2], (keys, grid))):
            places = axes[0].places(grid)[np.searchsorted(grid, keys)]
            self._latest = latest = keys, grid, self._new_frame(keys, axes[0].runs(keys), places)
        return latest[2]

    def _new_frame(self, keys: Ints, runs: Ints, places: Ints) -> Frame:
        bounds = list(pairwise([*run_starts(runs).tolist(), len(keys)]))
        pieces, tested = [], [keys[:0]]
        for start, stop in bounds:
            if piece := self._piece(keys[start:stop], places[start:stop]):
                pieces.append(piece)
                tested.append(start + piece.left[piece.tested])
        rows = np.concatenate(tested)
        place = places[rows]
        if not self.skips_spikes and len(pieces) == 1:
            place = place - np.cumsum(~pieces[0].tested)[pieces[0].tested]
        return Frame(pieces, keys[rows], runs[rows], place, len(bounds) - len(pieces))

    def _piece(self, keys: Ints, places: Ints) -> Piece | None:
        """None if the run is too short to prepare."""
        transforms, depth = self.options.transform, depths(places)
        left = np.flatnonzero(depth >= rows_lost(transforms))
        own = around_confounds(transforms)[0] if self.has_runs else transforms
        if not len(left) or np.ptp(places) + 1 < rows_needed(own):
            return None
        piece = Piece(keys, places, left, np.ones(len(left), bool))
        if not self.confounds:
            return piece
        # A spike in another run, or on a censored row, is constant here and costs nothing.
        varying = [c for c in self.confounds if (values := c.at(keys)).min() < values.max()]
        if len(left) < len(varying) + _SPARE_ROWS:
            return None
        return self._fitted(piece, varying or self.confounds[:1], depth)

    def _fitted(self, piece: Piece, confounds: Sequence[Series], depth: Ints) -> Piece:
        shared = transforms_for_confounds(self.options.transform)
        differences, lost = rows_lost(shared), rows_lost(self.options.transform)
        left = depth[depth >= differences] >= lost
        basis = orthonormal_basis([_transformed(c, piece, shared)[left] for c in confounds])
        exact = fitted_exactly(basis)
        singled_out = exact.sum()
        if shared:
            # A transform smears a spike over other rows, so spikes are also sought before it.
            used, spikes = depth >= lost - differences, np.zeros(len(depth), bool)
            given = [series.at(piece.keys)[used] for series in confounds]
            spikes[used] = fitted_exactly(orthonormal_basis(given))
            singled_out = max(singled_out, spikes.sum())
            for back in range(differences + 1):
                exact |= spikes[piece.left - back]
        return replace(piece, tested=~exact, basis=basis, regressors=len(basis) - int(singled_out))

    def apply(self, columns: Sequence[Series], frame: Frame) -> Floats:
        """The prepared columns on the tested rows of a frame."""
        prepared = np.empty((len(frame.keys), len(columns)))
        for at, series in enumerate(columns if len(frame.keys) else ()):
            prepared[:, at] = self._prepared(series, frame)
        return prepared

    def uncleared(self, series: Series, frame: Frame) -> Floats:
        """A column as the confounds find it, on the tested rows of a frame."""
        before = around_confounds(self.options.transform)[0]
        parts = [_transformed(series, piece, before)[piece.tested] for piece in frame.pieces]
        values = np.concatenate(parts)
        return within_runs(values, frame.run)

    def _prepared(self, series: Series, frame: Frame) -> Floats:
        before, after = around_confounds(self.options.transform)
        if before or self.confounds:
            values = np.concatenate([_cleared(series, piece, before) for piece in frame.pieces])
        else:
            values = series.at(frame.keys)
        if after:
            # One filter serves all runs: a trial is too short to fit its own.
            values = within_runs(values, frame.run) if self.has_runs else centred(values)
            order = int(after[0].partition(":")[2] or 0) or None
            if self.has_runs and len(values) < rows_needed(after):
                raise self.too_short(series.label, len(values))
            values = prewhitened(values, order, depths(frame.place, frame.run))
            parts = np.split(values, run_starts(frame.run)[1:])
            values = np.concatenate([apply_transforms(part, after[1:]) for part in parts])
        if not self.has_runs:
            return values
        # A run that is wide in both series is a dependence of its own, and fools some nulls.
        values = within_runs(values, frame.run)
        if not np.isfinite(values).all():
            raise InputError(f"{series.label} is too large to centre. Give it in a larger unit.")
        return values

    def too_short(self, what: str, rows: int) -> InputError:
        """``rows`` are those of the longest run."""
        transforms, each = self.options.transform, " in a run" * self.has_runs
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


def _cleared(series: Series, piece: Piece, transforms: Sequence[str]) -> Floats:
    values = _transformed(series, piece, transforms)
    if piece.basis is not None:
        values = residuals(values, piece.basis)[piece.tested]
    # Only now: scaled each in its own way, a series and its confounds would no longer fit.
    for period in cycles_in(transforms) if len(values) else ():
        values = evenly_spread(values, _phases(series, piece)[piece.left[piece.tested]] % period)
    return values


def _phases(series: Series, piece: Piece) -> Ints:
    """A dropped row keeps its turn in the cycle of seasons."""
    return series.axis.turns(piece.keys) if series.axis.clock is None else piece.places


def _transformed(series: Series, piece: Piece, transforms: Sequence[str]) -> Floats:
    if not transforms:
        return series.at(piece.keys)
    phases = _phases(series, piece) if cycles_in(transforms) else None
    try:
        return apply_transforms(series.at(piece.keys), transforms, phases, piece.places)
    except DomainError as error:
        raise InputError(
            f"{series.axis.place(series.name, piece.keys[error.row])}: {error}. Use --transform "
            "diff, leave out this column, or narrow the range with --start and --end; --na-values "
            "marks a code for missing."
        ) from None


def start_recipe(
    inputs: Inputs, options: PrepareOptions, null: str, notices: Notices
) -> tuple[list[Axis], Recipe]:
    """The axis of each table, and the recipe for the columns on them."""
    tables, confounds = inputs.tables, inputs.confounds
    if not confounds and options.confound_columns is not None:
        raise InputError("--confound-columns needs --confounds, the file that holds them.")
    axes = build_axes([*tables, *confounds], options, notices)
    axes = [replace(axis, censored_before=inputs.censored_before) for axis in axes]
    chosen = choose_confounds(confounds, options.confound_columns)
    series = []
    for axis, names in zip(axes[len(tables) :], chosen, strict=True):
        if not len(axis.keys):
            raise no_rows_in_range(axis)
        series += take_confounds(axis, names, options, notices)
    recipe = Recipe(options, series, inputs, null)
    if confounds:
        notices.note(
            "Confounds are removed at lag 0 only. One that leads two series by different lags "
            "still links them, unless its delayed copies are among the confounds too."
        )
    if confounds and {"returns", "log-returns"} & set(options.transform):
        notices.note(
            f"The confounds in {recipe.sources} were not turned into returns; "
            "give them on the scale of the transformed series."
        )
    return axes[: len(tables)], recipe
