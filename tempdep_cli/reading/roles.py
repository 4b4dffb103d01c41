"""Tell the series from the columns that time, count or label the rows."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.columns import Column
from tempdep_cli.reading.cells.numbers import NumberStyle
from tempdep_cli.reading.table import Cells, Grid, listing
from tempdep_cli.reading.times.detection import holds_day_codes, is_counter

TIME, COUNTER, LABELS = "the time", "a row counter", "text"


def set_aside(columns: Sequence[Column], clock: Sequence[Column], guess: bool) -> dict[str, str]:
    """What each column that is no series holds."""
    skipped = {column.name: TIME for column in clock}
    numeric = sum(column.numbers is not None for column in columns)
    for at, column in enumerate(columns):
        if column.name in skipped:
            continue
        if column.numbers is None:
            skipped[column.name] = LABELS
        elif _numbers_rows(column, guess) or (guess and numeric > 1 and is_counter(column, at)):
            skipped[column.name] = COUNTER
        elif guess and clock and _restates_time(column):
            skipped[column.name] = "part of the time"
    return skipped


def file_labels(grid: Grid, columns: Sequence[Column], skipped: dict[str, str]) -> Cells | None:
    """The row numbers in a file. Programs count from 0 or from 1, which is no disagreement."""
    counts = [c.numbers for c in columns if skipped.get(c.name) == COUNTER]
    counts += [c.numbers for c in columns if skipped.get(c.name) == TIME and (c.steps() == 1).all()]
    labels = next((count for count in counts if count is not None), grid.row_labels)
    if labels is None or labels.dtype == object:
        return None
    return labels - 1 if labels[0] == 1 else labels


def _numbers_rows(column: Column, guess: bool) -> bool:
    return column.is_index and (not guess or column.labels_rows or column.is_monotonic)


def _restates_time(column: Column) -> bool:
    if column.key in ("month", "day", "hour", "quarter"):
        return not np.any(column.steps() % 1)
    return (column.is_named_time and column.is_monotonic) or holds_day_codes(column)


def filled_rows(marker: Column, columns: Sequence[Column], style: NumberStyle) -> Flags:
    """Where rows carry a time or a number, a row without anything is only spacing."""
    empty = style.is_missing(marker.cells)
    for column in columns:
        if empty.any():
            empty[empty] = style.is_missing(column.cells[empty])
    return ~empty if not empty.all() else np.ones(len(empty), bool)


def report(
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
