"""Turn a grid of raw cells into a table of series.

One pass reshapes the grid, converts its numbers, gives each column a role, checks the layout,
parses the times and sorts the rows.
"""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading import roles
from tempdep_cli.reading.cells.columns import Column, first_fault, look_up_columns, read_columns
from tempdep_cli.reading.cells.flags import check_multipliers, without_flags
from tempdep_cli.reading.checks import check_layout, check_smoothness, check_spelling
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.shapes.counters import check_counters
from tempdep_cli.reading.shapes.diaries import Diary
from tempdep_cli.reading.shapes.long import pivot
from tempdep_cli.reading.shapes.repeats import check_repeats
from tempdep_cli.reading.shapes.stacks import (
    Factor,
    RunMarks,
    Stacks,
    find_stacks,
    label_columns,
    runs_of_lengths,
)
from tempdep_cli.reading.shapes.year_rows import unstack_years
from tempdep_cli.reading.table import Cells, Grid, LayoutError, Table, format_date, require_size
from tempdep_cli.reading.times.durations import holds_durations, with_durations
from tempdep_cli.reading.times.order import check_direction, check_parts
from tempdep_cli.reading.times.timeline import read_times
from tempdep_cli.reading.times.units import in_seconds


def assemble(
    grid: Grid,
    checksum: str,
    options: ReadOptions,
    notices: Notices,
    *,
    guess: bool = True,
    repeats: bool = False,
    runs: RunMarks,
) -> Table:
    """Return the table that a grid holds, adding the grid's advice to any layout error.

    Without ``guess``, no column is set aside on the evidence of its numbers alone. ``repeats``
    allows rows that share a time, and ``runs`` says how the runs are marked.
    """
    try:
        return _assemble(grid, checksum, options, notices, guess, repeats, runs)
    except LayoutError as error:
        raise InputError(grid.advice().appended_to(error)) from None


def _assemble(
    grid: Grid,
    checksum: str,
    options: ReadOptions,
    notices: Notices,
    guess: bool,
    repeats: bool,
    runs: RunMarks,
) -> Table:
    """Return the table that a grid holds, leaving any ``LayoutError`` to the caller."""
    source = grid.locations.source
    require_size(source, len(grid.locations.numbers), len(grid.columns))
    if not len(grid.locations.numbers) or not grid.columns:
        raise LayoutError(f"{source} holds no values. Give a table with a row for each time.")
    if options.drop_flags:
        grid = without_flags(grid, notices)
    else:
        check_multipliers(grid, notices)
    if guess and not options.timeless and (monthly := unstack_years(grid, options, notices)):
        grid, options = monthly, replace(options, time_column=None)
    columns, style = read_columns(grid, options, notices)
    run_columns, name_columns = label_columns(
        columns, options, runs if isinstance(runs, str) else None, source, notices
    )
    label_roles = {c.name: roles.RUNS for c in run_columns} | {
        c.name: roles.NAMES for c in name_columns
    }
    is_blank = roles.empty_rows(columns, style)
    stacks = find_stacks(run_columns, name_columns, grid, ~is_blank, style.missing)
    if isinstance(runs, tuple) and not name_columns:
        codes = runs_of_lengths(runs, len(is_blank))
        stacks = stacks if codes is None else Stacks(Factor(codes, []), None, codes)
    # A table needs no diary advice if its runs are given by length, or if it will be pivoted.
    diary = Diary(
        [] if name_columns or isinstance(runs, tuple) else columns, ~is_blank, [*label_roles]
    )
    values = [*look_up_columns(columns, options.values_from or "").values()] if name_columns else []
    columns = with_durations(columns, [c.name for c in values if c], style, source, notices)
    with diary.advising():
        time_names, skipped = roles.find_roles(columns, label_roles, stacks, source, options, guess)
    if not any(values):
        texts = [c for c in columns if skipped.get(c.name) == roles.LABELS]
        durations = [column.name for column in texts if holds_durations(column, style)]
        columns = with_durations(columns, durations, style, source, notices)
        skipped = {name: role for name, role in skipped.items() if name not in durations}
    skipped = dict.fromkeys(grid.partitions, roles.PARTITION) | skipped
    roles.report_skipped(source, columns, skipped, notices)
    locations = grid.locations
    labels = roles.file_row_numbers(grid, columns, skipped) if guess else grid.row_labels
    # Where rows carry a time, a number or a label, a blank row is spacing, not missing values.
    if is_blank.any() and (label_roles or {roles.TIME, roles.COUNTER} & {*skipped.values()}):
        columns, locations = (
            [column.take(~is_blank) for column in columns],
            locations.take(~is_blank),
        )
        labels, stacks = None if labels is None else labels[~is_blank], stacks.take(~is_blank)
    time_columns = [column for name in time_names for column in columns if column.name == name]
    series = [column for column in columns if column.name not in skipped]
    for labelled in (stacks.runs, stacks.series):
        check_spelling(labelled, source, notices)
    if guess:
        check_layout(columns, time_columns, skipped, locations, options, notices)
    if not (time_columns or name_columns or options.timeless or options.transpose):
        check_smoothness(series, source, options, notices)
    if len(series) == 1 and not series[0].is_named:
        series = [replace(series[0], name=stem(source))]
    table = Table(
        source,
        checksum,
        tuple(column.name for column in series),
        tuple(column.numbers for column in series if column.numbers is not None),
        locations,
        row_labels=None if options.timeless else labels,
        faults={
            c.name: fault
            for c in series
            if (fault := first_fault(c, locations, style, grid.advice))
        },
        skipped=skipped,
        labels={
            c.name: c.cells if c.numbers is None else c.numbers
            for c in columns
            if c.name in skipped and not c.holds_dates
        },
        runs=stacks.runs.codes if stacks.runs else None,
        run_names=tuple(stacks.runs.names) if stacks.runs else (),
        seconds=None
        if options.timeless or len(is_blank) > len(locations.numbers)
        else grid.seconds,
    )
    if time_columns:
        others = [c for c in columns if c not in time_columns and c.name not in label_roles]
        with diary.advising():
            table = _with_times(
                table, time_columns, others, stacks.groups, options, repeats, notices
            )
        if table.ticks is not None:
            unit = grid.units.get(time_columns[0].name)
            table = replace(
                table, seconds=in_seconds(time_columns, table.ticks, stacks.groups, unit)
            )
        if grid.model_days and time_columns == columns[:1]:
            table = replace(table, calendar=grid.model_days.calendar, ticks=grid.model_days.days)
    elif grid.parts:
        check_parts(grid.parts, stacks.groups, locations, notices)
    is_diary = diary.check(bool(time_columns), source, notices)
    if not (time_columns or name_columns or options.timeless or is_diary):
        check_counters(columns, [*label_roles], stacks.groups, source, notices)
    if stacks.series:
        return pivot(table, series, stacks.series, style)
    return _sorted(table)


def stem(source: str) -> str:
    """Return a file's name without folder or extensions, keeping other dots, as in BRK.B."""
    name = re.sub(r"\.(?:gz|bz2|xz|zip)$", "", PurePath(source).name, flags=re.IGNORECASE)
    return PurePath(name).stem.removesuffix(".ptseries") or source


def _with_times(
    table: Table,
    time_columns: Sequence[Column],
    others: Sequence[Column],
    groups: Ints,
    options: ReadOptions,
    repeats: bool,
    notices: Notices,
) -> Table:
    """Return the table with its dates or ticks, once they are checked for repeats and order."""
    name, locations = time_columns[0].name, table.locations
    times = read_times(time_columns, locations, options.dayfirst, groups)
    values, is_dated = times.values, times.values.dtype.kind == "M"
    if times.guesses:
        notices.note(
            f"{locations.source}, column {name!r}: {' and '.join(times.guesses)}, so the rows run "
            f"from {format_date(values.min())} to {format_date(values.max())}."
        )
    check_repeats(values, groups, name, others, locations, notices, allowed=repeats)
    trusted = options.time_column is not None or is_dated
    reordered = check_direction(values, groups, name, locations, notices, trusted=trusted)
    if is_dated:
        return replace(
            table,
            dates=values,
            in_utc=times.in_utc,
            reordered=reordered,
            ambiguous_weeks=times.ambiguous_weeks,
        )
    return replace(table, ticks=values, reordered=reordered)


def _sorted(table: Table) -> Table:
    """Return the table sorted by run, then oldest first. Rows of one time keep their order."""
    keys: list[Cells] = [key for key in (table.dates, table.ticks, table.runs) if key is not None]
    if all((key[1:] >= key[:-1]).all() for key in keys):
        return table
    order = np.lexsort(keys)
    if (np.diff(order) == 1).all():
        return table
    return replace(table.take(order), row_labels=None, reordered=True)
