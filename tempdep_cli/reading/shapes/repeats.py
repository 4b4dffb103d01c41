"""Rows that share a time: several readings of one series, or several series stacked."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.columns import Column
from tempdep_cli.reading.table import Cells, Locations, format_date, numbered
from tempdep_cli.words import typed_names


def check_repeats(
    times: Cells,
    groups: Ints,
    name: str,
    others: Sequence[Column],
    locations: Locations,
    notices: Notices,
    *,
    allowed: bool,
) -> None:
    """Refuse a time that a group repeats. Even where that is ``allowed``, refuse a long table."""
    if (times[1:] > times[:-1]).all():
        return
    slots = numbered(groups, times)
    counts = np.bincount(slots)
    if len(counts) == len(slots):
        return
    first, second = np.flatnonzero(slots == np.argmax(counts > 1))[:2]
    shown = format_date(times[first]) if times.dtype.kind == "M" else f"{times[first]:g}"
    problem = (
        f"{locations.cell(name, second)}: the time {shown} is repeated from {locations.row(first)}."
    )
    naming = _naming_columns(others, slots)
    values = [c.name for c in others if c.numbers is not None and c not in naming]
    stacked = (
        "If several series are stacked in this table, spread it with "
        f"--names-from {typed_names([column.name for column in naming])} "
        f"--values-from {typed_names(values if len(values) == 1 else [])}; "
        "if runs are, pass --runs."
    )
    if not allowed:
        raise InputError(
            f"{problem} {stacked} If a time has several readings, --resample keeps one a period. "
            "If this column is not the time, name another with --time-column, or pass "
            "--time-column none to take the rows as they stand."
        )
    returns = np.mean(np.diff(slots[np.argsort(groups, kind="stable")]) != 0) * len(slots)
    is_keyed = bool(naming) and numbered(slots, *(c.cells for c in naming)).max() + 1 == len(slots)
    if len(counts) < 0.75 * len(slots) and (is_keyed or returns > 1.5 * len(counts)):
        raise InputError(f"{problem} --resample would mix unlike rows. {stacked}")
    if naming or counts.min() == counts.max():
        notices.warn(
            "repeats",
            "{problem} Such rows were taken as one series. {remedy}",
            problem=problem,
            remedy=stacked,
        )


def _naming_columns(columns: Sequence[Column], slots: Ints) -> list[Column]:
    """The columns of words that differ within a time, or else one of codes that always do."""
    rows, times = len(slots), slots.max() + 1
    naming: list[Column] = []
    told_apart = slots
    for column in (column for column in columns if column.numbers is None):
        finer = numbered(told_apart, column.cells)
        if finer.max() > told_apart.max() and 2 * numbered(column.cells).max() < rows:
            naming, told_apart = [*naming, column], finer
    for column in columns if not naming and times < 0.75 * rows else ():
        is_code = column.numbers is not None and not np.any(column.numbers % 1)
        if (
            is_code
            and 3 * numbered(column.cells).max() < rows
            and numbered(slots, column.cells).max() + 1 == rows
        ):
            return [column]
    return naming
