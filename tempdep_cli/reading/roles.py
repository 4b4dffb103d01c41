"""Tell the series from the columns that time, count or label the rows."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Flags
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.columns import Column, named_columns
from tempdep_cli.reading.cells.numbers import NumberStyle
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.shapes.stacks import Stacks
from tempdep_cli.reading.table import Cells, Grid, LayoutError
from tempdep_cli.reading.times.detection import detect_time, holds_day_codes, is_counter
from tempdep_cli.words import listing

TIME, COUNTER, LABELS = "the time", "a row counter", "text"
RUNS, NAMES, PARTITION, UNUSED = "the runs", "the series' names", "a partition", "other values"


def find_roles(
    every: Sequence[Column],
    labelling: dict[str, str],
    stacks: Stacks,
    source: str,
    options: ReadOptions,
    guess: bool,
) -> tuple[list[str], dict[str, str]]:
    """The names of the time's columns, and what each column that is no series holds.

    Times and counters start again in each run or series, so one of those is the evidence.
    """
    columns = [column for column in every if column.name not in labelling]
    chosen: list[Column] = []
    named: list[str] = []
    if options.time_column is not None and not options.timeless:
        named = [c.name for c in named_columns(every, options.time_column, "--time-column", source)]
    if stacks.series and options.values_from:
        chosen = named_columns(every, options.values_from, "--values-from", source)
    skipped = {}
    if stacks.series:
        # A count of all the rows also steps evenly within each series.
        counts = (c for at, c in enumerate(columns) if is_counter(c, at) and not c.is_named_time)
        is_free = len(stacks.series.names) > 1 and options.time_column is None
        skipped = {column.name: COUNTER for column in counts if is_free and column not in chosen}
    for column in chosen:
        if column.numbers is None:
            raise InputError(
                f"{source}, column {column.name!r} holds no numbers for --values-from."
            )
    sample = [column for column in columns if column not in chosen and column.name not in skipped]
    if stacks.groups.any():
        rows = stacks.largest()
        sample = [column.take(rows) for column in sample]
    if options.time_column is None:
        clock = detect_time(sample, source, guess or bool(stacks.series), len(columns) == 1)
        if stacks.series and not clock:
            clock = [column for column in sample if is_counter(column, 0)][:1]
    else:
        clock = [column for name in named for column in every if column.name == name]
    skipped |= _set_aside(sample, clock, guess and not options.timeless)
    if chosen:
        skipped = {c.name: skipped.get(c.name, UNUSED) for c in columns if c not in chosen}
    return [column.name for column in clock], labelling | skipped


def _set_aside(columns: Sequence[Column], clock: Sequence[Column], guess: bool) -> dict[str, str]:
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
    if not column.is_index or column.numbers is None:
        return False
    # R names a row that was drawn twice 7.1.
    is_mostly_whole = not column.is_named and np.mean(column.numbers % 1 == 0) > 0.5
    return bool(not guess or column.labels_rows or column.is_monotonic or is_mostly_whole)


def _restates_time(column: Column) -> bool:
    if column.key in ("month", "day", "hour", "quarter"):
        return bool(column.part or column.is_monotonic) and not np.any(column.steps() % 1)
    return (column.is_named_time and column.is_monotonic) or holds_day_codes(column)


def empty_rows(columns: Sequence[Column], style: NumberStyle) -> Flags:
    """The rows without a value in any column, unless all are."""
    empty = style.is_missing(columns[0].cells) if columns else np.ones(0, bool)
    for column in columns[1:]:
        if empty.any():
            empty[empty] = style.is_missing(column.cells[empty])
    return empty & ~empty.all()


def report(
    source: str, columns: Sequence[Column], skipped: dict[str, str], notices: Notices
) -> None:
    roles = {role: [n for n in skipped if skipped[n] == role] for role in skipped.values()}
    described = "; ".join(f"{listing(names)} ({role})" for role, names in roles.items())
    others = [column for column in columns if column.name in skipped]
    if len(others) == len(columns):
        raise LayoutError(
            f"{source} has no column of numbers to test, only {described or 'empty ones'}. "
            "Check its delimiter and --decimal; --time-column none keeps every column of numbers."
            + " To give categories numbers, pass --recode, as in --recode low=0."
            * (LABELS in roles)
        )
    # That a column of dates is the time goes without saying.
    if any(not column.holds_dates for column in others) or len(others) > 1:
        notices.note(f"{source}: not tested as series: {described}.")
