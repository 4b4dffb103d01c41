"""Sort a grid's columns into time, labels and series."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells import STAMP
from tempdep_cli.reading.numbers import NumberStyle, find_decimal
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, Places, Table, listing, made_unique, require_size
from tempdep_cli.reading.time_column import (
    Column,
    detect_time,
    is_counter,
    is_year_and_month,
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
    if guess and options.time_column is None:
        grid = unstack_years(grid, notices)
    names = _column_names(grid, notices)
    decimal = options.decimal or find_decimal(grid, names)
    style = NumberStyle.of(decimal, options.na_values + grid.missing_codes)
    columns = _converted(grid, names, style)
    clock = _time_columns(columns, source, options, guess)
    skipped = _set_aside(columns, clock, guess and not options.timeless)
    places = grid.places
    if markers := [c for c in columns if skipped.get(c.name) in (_TIME, _COUNTER)]:
        kept = _filled_rows(markers[0], columns, style)
        if not kept.all():
            columns, places = [_take(column, kept) for column in columns], places.take(kept)
            clock = [_take(column, kept) for column in clock]
    series = [column for column in columns if column.name not in skipped]
    _report(source, series, skipped, notices)
    if guess and not options.transpose:
        _check_upright(series, _LABELS in skipped.values(), places, notices)
    if guess and options.time_column is None and not clock and is_year_and_month(columns):
        notices.warn(
            "calendar",
            f"{source}: columns 1 and 2 look like a year and a month but have no names, so they "
            "count as series. Pass --time-column 1,2 (or 1,2,3 with a day) to make them the time.",
        )
    if len(series) == 1 and not series[0].is_named:
        series = [replace(series[0], name=stem(source))]
    table = Table(
        source,
        checksum,
        tuple(column.name for column in series),
        tuple(column.numbers for column in series if column.numbers is not None),
        places,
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
    columns = []
    for at, (name, cells) in enumerate(zip(names, grid.columns, strict=True)):
        is_named = bool(grid.names[at].strip())
        # A delimiter at the end of each line leaves a column of nothing.
        is_padding = grid.delimiter and not is_named and len(names) > 1
        if is_padding and (any(grid.names) or at in (0, len(names) - 1)):
            if style.is_missing(cells).all():
                continue
        column = Column(name, cells, None, is_named, at in grid.index)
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
        elif column.is_index and not np.any(column.steps() % 1):
            skipped[column.name] = _COUNTER
        elif guess and numeric > 1 and is_counter(column, at):
            skipped[column.name] = _COUNTER
        elif guess and clock and _restates_time(column):
            skipped[column.name] = "part of the time"
    return skipped


def _restates_time(column: Column) -> bool:
    if column.key in ("month", "day", "hour", "quarter"):
        return not np.any(column.steps() % 1)
    steps = column.steps()
    return column.is_named_time and bool((steps >= 0).all() or (steps <= 0).all())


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
    source: str, series: Sequence[Column], skipped: dict[str, str], notices: Notices
) -> None:
    roles = {role: [n for n in skipped if skipped[n] == role] for role in skipped.values()}
    described = "; ".join(f"{listing(names)} ({role})" for role, names in roles.items())
    if not series:
        raise InputError(
            f"{source} has no column of numbers to test, only {described or 'empty ones'}. "
            "Check its delimiter and --decimal; --time-column none keeps every column of numbers."
        )
    dates_alone = list(skipped.values()) == [_TIME] and "date" in next(iter(skipped)).lower()
    if skipped and not dates_alone:
        notices.note(f"{source}: not tested as series: {described}.")


def _check_upright(
    series: Sequence[Column], labelled: bool, places: Places, notices: Notices
) -> None:
    rows = len(places.numbers)
    message = (
        f"{places.source} has {rows:,} row{'s' * (rows != 1)} and {len(series):,} columns, and "
        "looks sideways: time must run down the rows. If each row is a series, pass --transpose."
    )
    named_by_dates = len(series) > 2 and all(STAMP.fullmatch(column.name) for column in series)
    if named_by_dates or (rows < 5 and len(series) > 4 * rows + 4):
        raise InputError(message)
    numbered = len({re.sub(r"[\d.]+", "", column.name) for column in series}) == 1
    if len(series) > max(rows, 10) and (labelled or numbered):
        notices.warn("sideways", message)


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
    other_mark = stray[row] and re.fullmatch(r"[-+]?[\d.,]+", cell)
    hint = f" The decimal mark was taken as {style.decimal!r} (--decimal)." if other_mark else ""
    return (
        f"{places.cell(column.name, row)}: {problem}. Mend the cell, or pass "
        f"--na-values={cell!r} if it means missing.{hint}"
    )


def _in_time_order(
    table: Table, clock: Sequence[Column], options: ReadOptions, notices: Notices
) -> Table:
    times = read_times(clock, table.places, options.dayfirst)
    values = times.values
    order = time_order(values, clock[0].name, table.places, notices)
    if order is not None:
        values = values[order]
        columns = tuple(column[order] for column in table.columns)
        table = replace(table, columns=columns, places=table.places.take(order), reordered=True)
    if values.dtype.kind == "M":
        return replace(table, dates=values, in_utc=times.in_utc)
    return replace(table, ticks=values)
