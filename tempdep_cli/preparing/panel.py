"""Many columns, any pair of which is prepared as it would be on its own."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.cycles import Cycles
from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_COLUMNS
from tempdep_cli.notices import Notices
from tempdep_cli.preparing import messages
from tempdep_cli.preparing.censoring import Mask
from tempdep_cli.preparing.inputs import arrange
from tempdep_cli.preparing.joins import check_join, check_offsets
from tempdep_cli.preparing.naming import choose_columns
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.placeholders import warn_of_placeholders
from tempdep_cli.preparing.recipe import Frame, Recipe, start_recipe
from tempdep_cli.preparing.relations import check_columns
from tempdep_cli.preparing.responses import responding, response_pvalue, warn_of_response
from tempdep_cli.preparing.selection import Selection
from tempdep_cli.preparing.series import Axis, Series, no_rows_in_range, shared_keys, take_series
from tempdep_cli.preparing.stacking import check_side_by_side
from tempdep_cli.preparing.summary import InputSummary
from tempdep_cli.reading.table import Table, listing
from tempdep_cli.runs import Runs


@dataclass(frozen=True)
class Panel:
    """The columns of a matrix. Those of one group have the same usable rows, at the same places.

    A status is "ok", "constant", "empty" or "gaps"; ``against`` lists the columns used as y.
    """

    names: tuple[str, ...]
    status: tuple[str, ...]
    against: tuple[int, ...]
    groups: tuple[int, ...]
    summary: InputSummary
    _series: Sequence[Series] = field(repr=False)
    _group_keys: Sequence[Ints] = field(repr=False)
    _recipe: Recipe = field(repr=False)

    def aligned(self, xs: Sequence[int], ys: Sequence[int]) -> tuple[Floats, Floats]:
        """Columns ``xs`` of one group and ``ys`` of one group, prepared on the rows they share."""
        frame = self._frame(xs[0], ys[0])
        x, y = (self._recipe.apply([self._series[at] for at in side], frame) for side in (xs, ys))
        return x, y

    def runs_of(self, xs: Sequence[int], ys: Sequence[int]) -> Runs | None:
        """Where the rows that ``aligned`` gives lie in time; None for one unbroken run."""
        return self._frame(xs[0], ys[0]).runs

    def origin(self, column: int) -> tuple[Series, Ints]:
        """A column before its transforms, and the keys of the rows that ``aligned`` gives it."""
        return self._series[column], self._frame(column).keys

    def cycles(self, column: int) -> Cycles:
        return self._recipe.cycles(self._frame(column), self._series[column].axis)

    def _frame(self, *columns: int) -> Frame:
        keys = shared_keys(*(self._group_keys[self.groups[at]] for at in columns))
        return self._recipe.frame([self._series[at].axis for at in columns], keys)


def prepare_panel(
    tables: Sequence[Table],
    *,
    columns: Selection,
    against: Selection,
    confounds: Sequence[Table],
    options: PrepareOptions,
    notices: Notices,
    censor: Sequence[Mask] = (),
    null: str = "auto",
) -> Panel:
    """Choose and check the columns of a matrix. Rows are joined later, pair by pair."""
    inputs = arrange(tables, confounds, censor, options, notices)
    tables = inputs.tables
    names, targets = choose_columns(tables, columns, against, notices)
    chosen: list[list[str]] = [[] for _ in tables]
    for at, column in names:
        chosen[at].append(column)
    check_side_by_side(tables, chosen, notices)
    if len(names) > MAX_COLUMNS:
        raise InputError(
            f"The files have {len(names):,} columns; the limit is {MAX_COLUMNS:,}. "
            "Choose fewer with --columns."
        )
    axes, recipe = start_recipe(inputs, options, null, notices)
    if not any(len(axis.keys) for axis in axes):
        raise no_rows_in_range(axes[0])
    for confound in recipe.confounds if options.missing == "error" else ():
        if len(holes := confound.holes()):
            raise messages.missing_value(confound, holes)
    series = [take_series(axes[at], column, options, notices) for at, column in names]
    groups, group_keys = _group(series, recipe)
    members = dict(zip(groups, series, strict=True))
    frames = {group: recipe.frame([one.axis], group_keys[group]) for group, one in members.items()}
    if any(map(len, group_keys)) and not any(frame.pieces for frame in frames.values()):
        longest = max(
            np.bincount(one.axis.runs(group_keys[group])).max(initial=0)
            for group, one in members.items()
        )
        raise recipe.too_short(listing((table.source for table in tables), 3), int(longest))
    status, responses = [], {}
    cleared: dict[int, dict[str, Floats]] = {}
    for name, one, group in zip(names.values(), series, groups, strict=True):
        own, values = _checked(one, frames[group], recipe)
        status.append(own)
        if own == "ok" and recipe.confounds:
            cleared.setdefault(group, {})[name] = values
        if own == "ok" and null != "runs":
            responses[name] = response_pvalue(values, frames[group].runs)
    if len(found := responding(responses, len(responses) / 2)) > 1:
        warn_of_response(found, notices)
    tested = {
        name: one for name, one, s in zip(names.values(), series, status, strict=True) if s == "ok"
    }
    usable = zip(series, groups, status, strict=True)
    warn_of_placeholders([(one, frames[group]) for one, group, s in usable if s == "ok"], notices)
    for group, alike in cleared.items():
        given = {name: recipe.uncleared(tested[name], frames[group]) for name in alike}
        check_columns(alike, given, notices)
    trimmed, had_gaps = _report(tested, axes, recipe, notices)
    tested_groups = {group for group, s in zip(groups, status, strict=True) if s == "ok"}
    spans = [(one.axis, frames[group]) for group, one in members.items()]
    for group in sorted(tested_groups):
        messages.check_fits(recipe, frames[group], notices)
    summary = messages.summarise(
        axes, recipe, spans, columns=len(series), trimmed=trimmed, had_gaps=had_gaps
    )
    positions = {origin: at for at, origin in enumerate(names)}
    return Panel(
        tuple(names.values()),
        tuple(status),
        tuple(sorted(positions[origin] for origin in targets)),
        tuple(groups),
        summary,
        series,
        group_keys,
        recipe,
    )


def _group(series: Sequence[Series], recipe: Recipe) -> tuple[list[int], list[Ints]]:
    """The group of each series, and the usable keys of each group."""
    ids: dict[tuple[bytes, bytes], int] = {}
    groups: list[int] = []
    group_keys: list[Ints] = []
    for one in series:
        counted = one.axis.keys.tobytes() if recipe.counts_missing else b""
        groups.append(ids.setdefault((one.keys.tobytes(), counted), len(ids)))
        if len(ids) > len(group_keys):
            group_keys.append(recipe.usable(one.keys))
    return groups, group_keys


def _checked(series: Series, frame: Frame, recipe: Recipe) -> tuple[str, Floats]:
    """The status of a column, and its prepared values."""
    if recipe.options.missing == "error" and len(series.holes()):
        return "gaps", np.empty(0)
    values = recipe.apply([series], frame)[:, 0]
    if not len(values):
        return "empty", values
    return "constant" if (values == values[0]).all() else "ok", values


def _report(
    tested: dict[str, Series], axes: Sequence[Axis], recipe: Recipe, notices: Notices
) -> tuple[bool, bool]:
    """Give the notes and warnings. Returns whether ends were trimmed and whether gaps were met."""
    every = [*tested.values(), *recipe.confounds]
    every_axis = [*axes, *recipe.axes]
    messages.note_join(every_axis, recipe, notices)
    check_join(every_axis, recipe.options, notices)
    check_offsets(every, recipe.options, notices)
    if messages.is_joined(axes) and len({axis.keys.tobytes() for axis in axes}) > 1:
        notices.note("The files cover different dates; each pair uses all that its columns share.")
    for axis in every_axis if messages.is_joined(every_axis) else axes:
        messages.check_times(axis, axis.keys, axis.table.source, notices)
    messages.note_interpolation(every, notices)
    messages.warn_of_shared_filling([*tested.values()], [*tested.values()], notices)
    holes = {name: len(series.holes()) for name, series in tested.items()}
    short = [n for n, one in tested.items() if len(one.keys) + holes[n] < len(one.axis.keys)]
    if short:
        notices.note(
            f"Trimmed missing values at the ends of {listing(short)}; other pairs keep their rows."
        )
    gapped = [name for name, count in holes.items() if count]
    gapped += [series.name for series in recipe.confounds if len(series.holes())]
    if gapped:
        what = f"the rows with missing values in {listing(gapped)}"
        messages.report_gaps(what, recipe.options.missing, notices)
    return bool(short), bool(gapped) or any(len(series.filled) for series in every)
