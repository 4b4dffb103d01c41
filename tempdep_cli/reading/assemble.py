"""A grid to a table: one pass through shapes, numbers, times, roles, checks and order."""

import re
from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePath

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading import roles
from tempdep_cli.reading.cells.columns import Column, first_fault, read_columns
from tempdep_cli.reading.checks import check_layout
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.shapes.year_rows import unstack_years
from tempdep_cli.reading.table import Grid, Table, require_size
from tempdep_cli.reading.times.detection import (
    find_time,
)
from tempdep_cli.reading.times.order import time_order
from tempdep_cli.reading.times.timeline import read_times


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
    columns, style = read_columns(grid, options, notices)
    clock = find_time(columns, source, options, guess)
    skipped = roles.set_aside(columns, clock, guess and not options.timeless)
    places = grid.places
    labels = roles.file_labels(grid, columns, skipped) if guess else grid.row_labels
    if markers := [c for c in columns if skipped.get(c.name) in (roles.TIME, roles.COUNTER)]:
        kept = roles.filled_rows(markers[0], columns, style)
        if not kept.all():
            columns, places = [column.take(kept) for column in columns], places.take(kept)
            clock = [column.take(kept) for column in clock]
            labels = None if labels is None else labels[kept]
    series = [column for column in columns if column.name not in skipped]
    roles.report(source, columns, skipped, notices)
    if guess:
        check_layout(columns, clock, skipped, places, options, notices)
    if len(series) == 1 and not series[0].is_named:
        series = [replace(series[0], name=stem(source))]
    table = Table(
        source,
        checksum,
        tuple(column.name for column in series),
        tuple(column.numbers for column in series if column.numbers is not None),
        places,
        row_labels=None if options.timeless else labels,
        faults={c.name: fault for c in series if (fault := first_fault(c, places, style))},
        skipped=skipped,
    )
    return _in_time_order(table, clock, options, notices) if clock else table


def stem(source: str) -> str:
    """A file's name without its folder or extensions, but with any other dots: BRK.B."""
    name = re.sub(r"\.(?:gz|bz2|xz|zip)$", "", PurePath(source).name, flags=re.IGNORECASE)
    return PurePath(name).stem.removesuffix(".ptseries") or source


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
