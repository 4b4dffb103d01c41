"""Put a quarterly or yearly table on the rows of a finer one, with values missing between."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning import calendars, periods
from tempdep_cli.reading.table import Table

_MONTHS = {"M": 1, "Q": 3, "Y": 12}
_NAMES = {1: "month", 3: "quarter", 12: "year"}


def at_finest_frequency(tables: Sequence[Table], notices: Notices) -> Sequence[Table]:
    """The tables with a row for each month or quarter, if the finest of them has that.

    They are unchanged unless every one is monthly, quarterly or yearly, and has a single run.
    """
    if any(table.dates is None or table.runs is not None for table in tables):
        return tables
    units = [periods.native_period(calendars.calendar_dates(table)).unit for table in tables]
    if not set(units) <= _MONTHS.keys():
        return tables
    finest, spread = min(_MONTHS[unit] for unit in units), {}
    for table, months in zip(tables, map(_MONTHS.__getitem__, units), strict=True):
        if months > finest:
            spread[id(table)] = _spread(table, months, finest)
            notices.note(
                f"{table.source}: each {_NAMES[months]}'s value was placed in its last "
                f"{_NAMES[finest]}, and lags count {_NAMES[finest]}s."
            )
    return [spread.get(id(table), table) for table in tables]


def _spread(table: Table, months: int, finest: int) -> Table:
    """A table whose rows span ``months``, with a row every ``finest`` and values in the last."""
    dates, parts = np.asarray(table.dates), months // finest
    rows, part = np.divmod(np.arange(table.rows * parts), parts)
    starts = calendars.calendar_dates(table).astype("datetime64[M]").astype(np.int64)
    numbers = starts[rows] // months * months + part * finest
    repeated = table.take(rows)
    return replace(
        repeated,
        columns=tuple(np.where(part == parts - 1, column, np.nan) for column in repeated.columns),
        dates=numbers.astype("datetime64[M]").astype(dates.dtype),
        ticks=None,
        calendar=None,
        row_labels=None,
    )
