"""Describe what was read and what was done to it, as the output's summary and as notes."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from tempdep_cli.notices import Notice, Notices, Record, messages_in, records_of
from tempdep_cli.preparing.aligning.axes import DIFFERENT_FREQUENCY_RATIO, is_joined, shared_keys
from tempdep_cli.preparing.aligning.periods import length_in_days
from tempdep_cli.preparing.aligning.time_step import TimeStep, common_step, time_step, timing_axes
from tempdep_cli.preparing.cleaning.assigning import Assignment
from tempdep_cli.preparing.cleaning.recipe import FittedRecipe
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.reading.table import format_date, unique_by_identity
from tempdep_cli.words import counted, listing


@dataclass(frozen=True)
class InputSummary:
    """The sources, size and time range of a panel, and the steps that prepared it.

    ``rows`` is counted after preparation, and ``steps`` lists what was applied, in order.
    ``sources`` and ``checksums`` have each table once; ``given`` is ``Inputs.identity``.
    """

    sources: tuple[str, ...]
    checksums: tuple[str, ...]
    rows: int
    columns: int
    first_time: str | None
    last_time: str | None
    steps: tuple[str, ...]
    runs: int = 1
    censored: int = 0
    # For a matrix with runs or skipped rows: the last lag, which the rows alone do not tell.
    last_lag: int | None = None
    # The rows that are skipped between kept ones, for any reason.
    skipped: int = 0
    given: tuple[str, ...] = ()
    step_records: tuple[Record, ...] = ()
    # The time that one lag spans, as 2 and "s"; both None unless every lag spans the same.
    time_step: float | None = None
    time_unit: str | None = None


def summarise(panel: Panel) -> InputSummary:
    """The summary of a panel. Rows and runs are counted in the group that has the most rows."""
    inputs, fits = panel.inputs, panel.fits[:1] if panel.common_rows else panel.fits
    longest = max(fits, key=lambda fit: len(fit.rows))
    tables, steps = unique_by_identity([*inputs.tables, *inputs.confounds]), _steps(panel, longest)
    records = records_of(steps)
    dates = [
        fit.axis.dates[fit.axis.rows(fit.rows.kept)]
        for fit in fits
        if fit.axis.dates is not None and len(fit.rows)
    ]
    step = lag_step(panel)
    return InputSummary(
        sources=(*(t.source for t in tables), *(c.source for c in inputs.censors)),
        checksums=(
            *(t.checksum for t in tables),
            *(f"censor:{c.checksum}" for c in inputs.censors),
        ),
        rows=len(longest.rows),
        columns=len(panel.names),
        first_time=format_date(min(times.min() for times in dates)) if dates else None,
        last_time=format_date(max(times.max() for times in dates)) if dates else None,
        steps=tuple(messages_in(records)),
        runs=max(len(np.unique(longest.rows.run)), 1),
        censored=0 if panel.censoring is None else panel.censoring.fields["censored"],
        skipped=0 if longest.rows.runs is None else longest.rows.runs.skipped,
        given=inputs.identity,
        step_records=tuple(records),
        time_step=step.length if step else None,
        time_unit=step.unit if step else None,
    )


def lag_step(panel: Panel) -> TimeStep | None:
    """The time that a lag spans, if it is known and the same for all rows and tested columns."""
    axes = panel.all_axes
    by_position = axes[0].dates is None and axes[0].seconds is None
    if by_position and not (axes := timing_axes(axes)):
        return None
    dropped = panel.recipe.options.missing == "drop" and panel.missing.inside is not None
    steps = {
        time_step(axes[0] if by_position else fit.axis, fit.rows, dropped=dropped)
        for fit in panel.tested_fits
    }
    return common_step(steps)


def _steps(panel: Panel, longest: FittedRecipe) -> Iterator[Notice]:
    """A notice for each preparation step that was applied, in order."""
    recipe, options = panel.recipe, panel.recipe.options
    if any(axis.table.reordered for axis in panel.all_axes):
        yield Notice("sort", "sort by time")
    if panel.censoring is not None:
        yield panel.censoring
    for option in ("start", "end", "resample"):
        if value := getattr(options, option):
            yield Notice(option, option + " {value}", value=value)
    if any(len(series.filled) for series in panel.series_in_use):
        yield Notice("interpolate-missing", "interpolate missing")
    if is_joined(panel.all_axes):
        yield Notice("join", "join on " + _joined_on(panel))
    if panel.missing.trimmed:
        yield Notice("trim", "trim missing ends")
    if panel.missing.inside:
        yield Notice(f"{options.missing}-missing", "{rule} missing", rule=options.missing)
    if options.skip_absent:
        yield Notice("skip-absent", "skip absent times")
    before, after = _transform_steps(recipe.assignment)
    yield from before
    if recipe.confounds:
        names = [series.name for series in recipe.confounds]
        yield Notice("regress-out", "regress out {confounds}", confounds=names)
    if longest.spikes and recipe.skips_spikes:
        yield Notice("skip-spikes", "skip {rows:#row} of spike regressors", rows=longest.spikes)
    yield from after
    if recipe.has_runs:
        yield Notice("centre-runs", "centre and scale each run")
    if options.rows_of_x:
        yield Notice("choose-rows", "x only {rows}", rows=options.rows_of_x)


def _transform_steps(assignment: Assignment) -> tuple[list[Notice], list[Notice]]:
    """A notice for each transform before the confounds, and for each after them.

    A transform comes after them for the columns that are prewhitened by then.
    """
    stages: tuple[list[Notice], list[Notice]] = [], []
    every, prewhitened = frozenset(range(len(assignment.names))), set[int]()
    for name, chosen in assignment.steps:
        columns, kind = chosen or every, name.partition(":")[0]
        if kind == "prewhiten":
            prewhitened |= columns
        for steps, part in zip(stages, (columns - prewhitened, columns & prewhitened), strict=True):
            if chosen is None and part == every:
                steps.append(Notice(kind, "{transform}", transform=name))
            elif names := assignment.names_of(part):
                steps.append(
                    Notice(kind, "{transform} of {columns}", transform=name, columns=names)
                )
    return stages


def note_steps(panel: Panel, notices: Notices) -> None:
    """Add notes on the effects of preparation that need no warning."""
    _note_assumed_units(panel, notices)
    _note_join(panel, notices)
    _note_ineffective_resampling(panel, notices)
    if filled := [series for series in panel.series_in_use if len(series.filled)]:
        notices.note(
            f"Interpolated {sum(len(series.filled) for series in filled):,} missing values in "
            f"{listing(dict.fromkeys(series.name for series in filled))}."
        )
    if trimmed := panel.missing.trimmed:
        notices.note(trimmed)
    for skipped in _skipped(panel):
        notices.note(f"Skipped {skipped}; lags still count them.")
    for runs in (fit.rows.runs for fit in panel.tested_fits):
        if runs is not None and runs.are_short:
            notices.note(
                "Centring short runs copies a link at lag 0 to the other lags. To cancel that, one "
                f"pair of rows in {runs.mean_length:.0f} at each lag is taken at lag 0 instead."
            )


def _note_assumed_units(panel: Panel, notices: Notices) -> None:
    """Note the units of time that were assumed, if the rows or the step of a lag rest on them."""
    axes = panel.all_axes
    if axes[0].dates is not None:
        return
    if axes[0].seconds is None:
        axes = timing_axes(axes)
        if not all(a.table.seconds and a.table.seconds.doubt for a in axes) or not lag_step(panel):
            return
    sources: dict[str, list[str]] = {}
    for table in (axis.table for axis in axes):
        if table.seconds and table.seconds.doubt:
            sources.setdefault(table.seconds.doubt, []).append(table.source)
    for doubt, names in sources.items():
        notices.note(f"{listing(dict.fromkeys(names), 3)}: {doubt}.")


def _joined_on(panel: Panel) -> str:
    """What the tables are joined on, if they are: "dates" or "times"."""
    return "dates" if panel.axes[0].seconds is None else "times"


def _note_join(panel: Panel, notices: Notices) -> None:
    """Note how many rows a join matched, and whether the files' times differ."""
    times = _joined_on(panel)
    if is_joined(axes := panel.all_axes):
        matched = len(shared_keys(*(axis.keys for axis in axes)))
        counts = listing((f"{axis.table.source} has {len(axis.keys):,}" for axis in axes), 3)
        unit = "periods" if panel.recipe.options.resample else "rows"
        notices.note(f"Joined on {times}: {matched:,} {unit} match in every file ({counts}).")
    differ = len({axis.keys.tobytes() for axis in panel.axes}) > 1
    if differ and is_joined(panel.axes) and not panel.common_rows:
        notices.note(
            f"The files cover different {times}; each pair uses all that its columns share."
        )


def _note_ineffective_resampling(panel: Panel, notices: Notices) -> None:
    """Note each table whose step is much longer than the period of --resample."""
    options = panel.recipe.options
    for axis in panel.all_axes:
        if options.period is None or len(axis.keys) < 3:
            continue
        if axis.table.dates is None and axis.seconds is None:
            continue
        if axis.step_in_days() > DIFFERENT_FREQUENCY_RATIO * length_in_days(options.period):
            notices.note(
                f"--resample {options.resample} is finer than the rows of {axis.table.source} and "
                "adds none, so a lag is still one of its rows."
            )


def _skipped(panel: Panel) -> Iterator[str]:
    """A phrase for each kind of row that is left out of the test but still counted by lags."""
    if panel.missing.inside and panel.recipe.options.missing == "skip":
        yield panel.missing.inside.message
    for axis, keys, source in panel.missing.spans:
        if absent := axis.count_absent(keys):
            yield f"{counted(absent, 'absent time')} in {source}"
    for fit in panel.tested_fits if panel.recipe.skips_spikes else ():
        if fit.spikes:
            yield panel.recipe.spike_notice(fit).message
