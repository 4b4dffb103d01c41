"""Turn the time columns into one time a row."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from itertools import pairwise

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.reading.cells.columns import DATE_NAME, YEAR_NAME, Column
from tempdep_cli.reading.cells.kinds import YEAR
from tempdep_cli.reading.cells.months import MONTH_NUMBERS, SEASON_MONTHS
from tempdep_cli.reading.table import Locations, rows_by_group
from tempdep_cli.reading.times import codes
from tempdep_cli.reading.times.dates import Times, not_a_time, parse_clocks, parse_dates

_SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_PARTS_BY_POSITION = ("year", "month", "day", *_SECONDS)
# What a column is whose name says nothing, by the one before it.
_NEXT_PART = dict(pairwise(_PARTS_BY_POSITION)) | {"day of year": "hour", "week": "day"}
_NAMED_PARTS = MONTH_NUMBERS | SEASON_MONTHS | {f"q{number}": number for number in range(1, 5)}


def read_times(
    columns: Sequence[Column], locations: Locations, dayfirst: bool | None, groups: Ints
) -> Times:
    """The time of each row, from one column or from the parts of a date."""
    first, rest = columns[0], columns[1:]
    in_parts = bool(rest) and not (
        first.holds_dates or rest[0].holds_clocks or rest[0].part == "hour"
    )
    if in_parts:
        times, rest = _from_parts(columns, locations), [c for c in rest if c.holds_clocks]
    else:
        times = _from_column(first, locations, dayfirst, groups)
    values = times.values
    for column in rest if values.dtype.kind == "M" else ():
        if column.holds_clocks:
            seconds = parse_clocks(column.cells.tolist(), partial(locations.cell, column.name))
        else:
            part = column.part if column.part and column.part in _SECONDS else "hour"
            seconds = _part(column, part, locations) * _SECONDS[part]
        values = codes.plus_seconds(values, seconds)
    if values.dtype.kind == "M" and np.isnat(values).any():
        row = int(np.argmax(np.isnat(values)))
        written = " ".join(column.written(row) for column in columns)
        raise not_a_time(locations.cell(first.name, row), written)
    return replace(times, values=values)


def _from_column(
    column: Column, locations: Locations, dayfirst: bool | None, groups: Ints
) -> Times:
    locate = partial(locations.cell, column.name)
    if column.cells.dtype.kind == "M":
        return Times(column.cells.astype("datetime64[us]"))
    if column.holds_clocks:
        seconds = parse_clocks(column.cells.tolist(), locate)
        # A clock that passes midnight keeps counting.
        for rows in rows_by_group(groups):
            seconds[rows] = np.unwrap(seconds[rows], period=86_400)
        return Times(seconds)
    if column.numbers is None:
        cells = column.cells.tolist()
        if groups.any():
            # A yearly series may lie among monthly ones.
            cells = [f"{cell}-01" if YEAR.fullmatch(cell) else cell for cell in cells]
        return parse_dates(cells, dayfirst, locate)
    values = _numbers(column, locations)
    is_date = DATE_NAME.fullmatch(column.key) is not None
    # 2020010100 is also a Unix time, but a long run of Unix times is never all valid hours.
    is_compact = is_date or values.max() < 1e9 or len(values) > 24
    dates = codes.compact_dates(values) if is_compact else None
    if dates is None and (dates := codes.epoch_dates(values)) is not None:
        return Times(dates, in_utc=True)
    if dates is None:
        dates = codes.compact_dates(values)
    is_year = (
        is_date or YEAR_NAME.fullmatch(column.key) or not column.is_named or np.any(values % 1)
    )
    if dates is None and is_year:
        dates = codes.year_dates(values)
    if dates is None and is_date:
        dates = codes.spreadsheet_dates(values)
    return Times(values if dates is None else dates)


def _numbers(column: Column, locations: Locations) -> Floats:
    values = column.numbers
    if values is None:
        words = (str(cell).lower().removesuffix(".") for cell in column.cells)
        values = np.array([_NAMED_PARTS.get(word, np.nan) for word in words], float)
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        raise not_a_time(locations.cell(column.name, row), str(column.cells[row]))
    return values


def _part(column: Column, part: str, locations: Locations) -> Floats:
    values = _numbers(column, locations)
    is_code = part == "hour" and column.holds_clock_codes
    return values // 100 + values % 100 / 60 if is_code else values


def _from_parts(columns: Sequence[Column], locations: Locations) -> Times:
    columns, is_unsure = [column for column in columns if not column.holds_clocks], False
    names: list[str] = []
    for column in columns:
        names.append(column.part or (_NEXT_PART.get(names[-1], "year") if names else "year"))
    if "year" not in names or len(set(names)) < len(names):
        names = list(_PARTS_BY_POSITION)
    parts = {n: _part(column, n, locations) for n, column in zip(names, columns, strict=False)}
    seconds = np.zeros(len(locations.numbers))
    for name, length in _SECONDS.items():
        seconds += length * parts.get(name, 0)
    if "week" in parts and not {"day", "month"} <= {*parts} and "day of year" not in parts:
        written = " ".join(column.key for column in columns)
        dates, is_unsure = codes.week_dates(parts["year"], parts["week"], written)
        seconds += 86_400 * (parts.get("day", 1) - 1)
    elif "month" in parts:
        dates = codes.from_parts(parts["year"], parts["month"], parts.get("day", 1))
    else:
        dates = codes.from_parts(parts["year"], 3 * parts.get("quarter", 1) - 2)
        seconds += 86_400 * (parts.get("day of year", parts.get("day", 1)) - 1)
    return Times(codes.plus_seconds(dates, seconds), unsure_weeks=is_unsure)
