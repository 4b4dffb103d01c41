"""Sort a grid's columns into time, labels and series."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading import suspicions
from tempdep_cli.reading.cells import STAMP
from tempdep_cli.reading.numbers import NumberStyle, find_decimal
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Cells, Grid, Places, Table, listing, made_unique, require_size
from tempdep_cli.reading.time_column import (
    Column,
    detect_time,
    is_counter,
    named_time,
)
from tempdep_cli.reading.timeline import read_times, time_order
from tempdep_cli.reading.year_rows import unstack_years

_TIME, _COUNTER, _LABELS = "the time", "a row counter", "text"


def assemble(
    grid: Grid, checksum: str, options: ReadOptions, notices: Notices, *, guess: bool = True
) -> Table:
    """The table in a grid. Without ``guess``, no column is set aside for its numbers alone."""
    source = grid.places.source
    require_size(source, len(grid.places.numbers), len(grid.columns))
    if not len(grid.places.numbers) or not grid.columns:
        raise InputError(f"{source} holds no values. Give a table with a row for each time.")
    if guess and not options.timeless and (monthly := unstack_years(grid, options, notices)):
        grid, options = monthly, replace(options, time_column=None)
    names = _column_names(grid, notices)
    decimal = options.decimal or find_decimal(grid, names)
    style = NumberStyle.of(decimal, options.na_values + grid.missing_codes)
    columns = _converted(grid, names, style)
    clock = _time_columns(columns, source, options, guess)
    skipped = _set_aside(columns, clock, guess and not options.timeless)
    places = grid.places
    labels = _file_labels(grid, columns, skipped) if guess else grid.row_labels
    if markers := [c for c in columns if skipped.get(c.name) in (_TIME, _COUNTER)]:
        kept = _filled_rows(markers[0], columns, style)
        if not kept.all():
            columns, places = [_take(column, kept) for column in columns], places.take(kept)
            clock = [_take(column, kept) for column in clock]
            labels = None if labels is None else labels[kept]
    series = [column for column in columns if column.name not in skipped]
    _report(source, columns, skipped, notices)
    if guess and not options.transpose:
        suspicions.check_upright(series, _LABELS in skipped.values(), places, notices)
    if guess and options.time_column is None and not clock:
        suspicions.check_hidden_time(columns, skipped, source, notices)
    if guess and not options.timeless:
        suspicions.check_ages(clock or columns, source, notices)
    if len(series) == 1 and not series[0].is_named:
        series = [replace(series[0], name=stem(source))]
    table = Table(
        source,
        checksum,
        tuple(column.name for column in series),
        tuple(column.numbers for column in series if column.numbers is not None),
        places,
        row_labels=None if options.timeless else labels,
        faults={c.name: fault for c in series if (fault := _fault(c, places, style))},
        skipped=skipped,
    )
    return _in_time_order(table, clock, options, notices) if clock else table


def stem(source: str) -> str:
    """A file's name without its folder or extensions, but with any other dots: BRK.B."""
    name = re.sub(r"\.(?:gz|bz2|xz|zip)$", "", PurePath(source).name, flags=re.IGNORECASE)
    return PurePath(name).stem.removesuffix(".ptseries") or source


def _column_names(grid: Grid, notices: Notices) -> list[str]:
    given = [" ".join(name.split()) or f"col{at}" for at, name in enumerate(grid.names, start=1)]
    names = made_unique(given)
    if renamed := [new for old, new in zip(given, names, strict=True) if old != new]:
        notices.note(f"{grid.places.source} repeats names; the repeats are {listing(renamed)}.")
    return names


def _converted(grid: Grid, names: Sequence[str], style: NumberStyle) -> list[Column]:
    columns: list[Column] = []
    for at, (name, cells) in enumerate(zip(names, grid.columns, strict=True)):
        is_named = bool(grid.names[at].strip())
        # A delimiter at the end of each line leaves a column of nothing.
        is_spare = (
            not is_named and len(names) > 1 and (any(grid.names) or at in (0, len(names) - 1))
        )
        if grid.delimiter and is_spare and style.is_missing(cells).all():
            continue
        follows_hour = bool(columns) and columns[-1].part == "hour"
        column = Column(name, cells, None, is_named, at in grid.index, follows_hour)
        if not column.holds_dates:
            values, stray = style.convert(cells)
            # A few words spoil a column of numbers; mostly words make a column of labels.
            if not stray.any() or 4 * np.isfinite(values).sum() > stray.sum():
                column = replace(column, numbers=values)
        columns.append(column)
    return columns


def _time_columns(
    columns: Sequence[Column], source: str, options: ReadOptions, guess: bool
) -> list[Column]:
    if options.timeless:
        return []
    if options.time_column is not None:
        return named_time(columns, options.time_column, source)
    return detect_time(columns, source, guess)


def _set_aside(columns: Sequence[Column], clock: Sequence[Column], guess: bool) -> dict[str, str]:
    """What each column that is no series holds."""
    skipped = {column.name: _TIME for column in clock}
    numeric = sum(column.numbers is not None for column in columns)
    for at, column in enumerate(columns):
        if column.name in skipped:
            continue
        if column.numbers is None:
            skipped[column.name] = _LABELS
        elif _numbers_rows(column, guess) or (guess and numeric > 1 and is_counter(column, at)):
            skipped[column.name] = _COUNTER
        elif guess and clock and _restates_time(column):
            skipped[column.name] = "part of the time"
    return skipped


def _file_labels(grid: Grid, columns: Sequence[Column], skipped: dict[str, str]) -> Cells | None:
    """The row numbers in a file. Programs count from 0 or from 1, which is no disagreement."""
    counts = [c.numbers for c in columns if skipped.get(c.name) == _COUNTER]
    counts += [
        c.numbers for c in columns if skipped.get(c.name) == _TIME and (c.steps() == 1).all()
    ]
    labels = next((count for count in counts if count is not None), grid.row_labels)
    if labels is None or labels.dtype == object:
        return None
    return labels - 1 if labels[0] == 1 else labels


def _numbers_rows(column: Column, guess: bool) -> bool:
    return column.is_index and (not guess or column.labels_rows or column.is_monotonic)


def _restates_time(column: Column) -> bool:
    if column.key in ("month", "day", "hour", "quarter"):
        return not np.any(column.steps() % 1)
    return (column.is_named_time and column.is_monotonic) or column.holds_day_codes


def _filled_rows(marker: Column, columns: Sequence[Column], style: NumberStyle) -> Flags:
    """Where rows carry a time or a number, a row without anything is only spacing."""
    empty = style.is_missing(marker.cells)
    for column in columns:
        if empty.any():
            empty[empty] = style.is_missing(column.cells[empty])
    return ~empty if not empty.all() else np.ones(len(empty), bool)


def _take(column: Column, rows: Flags) -> Column:
    numbers = None if column.numbers is None else column.numbers[rows]
    return replace(column, cells=column.cells[rows], numbers=numbers)


def _report(
    source: str, columns: Sequence[Column], skipped: dict[str, str], notices: Notices
) -> None:
    roles = {role: [n for n in skipped if skipped[n] == role] for role in skipped.values()}
    described = "; ".join(f"{listing(names)} ({role})" for role, names in roles.items())
    others = [column for column in columns if column.name in skipped]
    if len(others) == len(columns):
        raise InputError(
            f"{source} has no column of numbers to test, only {described or 'empty ones'}. "
            "Check its delimiter and --decimal; --time-column none keeps every column of numbers."
        )
    # That a column of dates is the time goes without saying.
    if any(not column.holds_dates for column in others) or len(others) > 1:
        notices.note(f"{source}: not tested as series: {described}.")


def _fault(column: Column, places: Places, style: NumberStyle) -> str | None:
    """The message for the first cell that is a word or infinite."""
    if column.numbers is None or np.isfinite(column.numbers).all():
        return None
    stray = style.convert(column.cells)[1]
    bad = stray | np.isinf(column.numbers)
    if not bad.any():
        return None
    row = int(np.argmax(bad))
    cell = str(column.cells[row])
    problem = f"{cell!r} is not a number" if stray[row] else f"the value {cell} is infinite"
    remedy = f"Mend the cell, or pass --na-values={cell!r} if it means missing."
    if stray[row] and STAMP.fullmatch(cell.replace(",", ".")):
        remedy = (
            "It looks like a number that a spreadsheet turned into a date. Export the table "
            "again, or leave out the column."
        )
    elif stray[row] and re.fullmatch(r"[-+]?[\d.,]+", cell):
        remedy = (
            f"Mend the cell or leave out the column. The decimal mark was taken as "
            f"{style.decimal!r}; --decimal sets it."
        )
    elif stray[row] and row == 0 and not column.is_named:
        remedy += " If this row names the columns, pass --header."
    return f"{places.cell(column.name, row)}: {problem}. {remedy}"


def _in_time_order(
    table: Table, clock: Sequence[Column], options: ReadOptions, notices: Notices
) -> Table:
    times = read_times(clock, table.places, options.dayfirst)
    values = times.values
    trusted = options.time_column is not None or values.dtype.kind == "M"
    order = time_order(values, clock[0].name, table.places, notices, trusted=trusted)
    if order is not None:
        values = values[order]
        columns = tuple(column[order] for column in table.columns)
        places = table.places.take(order)
        table = replace(table, columns=columns, places=places, row_labels=None, reordered=True)
    if values.dtype.kind == "M":
        return replace(table, dates=values, in_utc=times.in_utc)
    return replace(table, ticks=values)
