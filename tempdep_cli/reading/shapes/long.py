"""Pivot a long table, with a row for each time and series, to one with a column for each series."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.reading.cells.columns import Column, first_fault
from tempdep_cli.reading.cells.numbers import NumberStyle
from tempdep_cli.reading.shapes.stacks import Factor
from tempdep_cli.reading.table import Table, factorize, made_unique, require_size, rows_by_group


def pivot(long: Table, values: Sequence[Column], series: Factor, style: NumberStyle) -> Table:
    """Return the wide table: a row for each run and time, and a column for each value and series.

    Where a series repeats a time, each repeat gets its own row. Without times, the series are
    matched in the order of their rows.
    """
    runs = np.zeros(long.rows, int) if long.runs is None else long.runs
    times = long.ticks if long.dates is None else long.dates
    if times is None:
        _require_equal_lengths(long.source, runs, series)
        times = np.zeros(long.rows)
    occurrence = np.empty(long.rows, int)
    cell_codes = factorize(runs, times, series.codes)
    order = np.argsort(cell_codes, kind="stable")
    occurrence[order] = np.arange(long.rows) - np.searchsorted(cell_codes[order], cell_codes[order])
    order = np.lexsort((occurrence, times, runs))
    target = np.empty(long.rows, int)
    target[order] = factorize(runs[order], times[order], occurrence[order])
    first = np.unique(target, return_index=True)[1]
    width = len(values) * len(series.names)
    require_size(f"{long.source}, once spread,", len(first), width, up_to_memory=False)
    names = made_unique(
        f"{column.name}_{name}" if len(values) > 1 else name
        for column in values
        for name in series.names
    )
    pieces = [(column, rows) for column in values for rows in rows_by_group(series.codes)]
    wide = np.full((len(names), len(first)), np.nan)
    faults = {}
    for name, wide_column, (column, rows) in zip(names, wide, pieces, strict=True):
        wide_column[target[rows]] = long.columns[long.names.index(column.name)][rows]
        if column.name in long.faults and (
            message := first_fault(column.take(rows), long.locations.take(rows), style)
        ):
            faults[name] = message
    skeleton = replace(long, columns=(), row_labels=None).take(first)
    return replace(skeleton, names=tuple(names), columns=tuple(wide), faults=faults)


def _require_equal_lengths(source: str, runs: Ints, series: Factor) -> None:
    """Refuse series of unequal lengths within a run, which cannot be matched without a time."""
    for rows in rows_by_group(runs):
        counts = np.bincount(series.codes[rows], minlength=len(series.names))
        if counts.min() < counts.max():
            most, least = (series.names[at] for at in (counts.argmax(), counts.argmin()))
            raise InputError(
                f"{source} has {counts.max():,} rows of {most!r}, {counts.min():,} of {least!r}, "
                "and no time to match them by. Name the time with --time-column."
            )
