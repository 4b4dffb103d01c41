"""Dates that are split over columns: a year, a month, a day and so on."""

import re
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.reading.cells.columns import PART_NAMES, Column
from tempdep_cli.reading.cells.months import MONTH_NUMBERS, SEASON_MONTHS, month_number
from tempdep_cli.reading.table import DAY_SECONDS, Dates, Locations, numbered
from tempdep_cli.reading.times import centuries, codes
from tempdep_cli.reading.times.dates import Times
from tempdep_cli.reading.times.faults import not_a_time
from tempdep_cli.words import typed, typed_names

SECONDS = {"hour": 3600, "minute": 60, "second": 1}
_PARTS_BY_POSITION = ("year", "month", "day", *SECONDS)
# What a column is whose name says nothing, by the one before it.
_NEXT_PART = dict(pairwise(_PARTS_BY_POSITION)) | {"day of year": "hour", "week": "day"}
_NAMED_PARTS = MONTH_NUMBERS | SEASON_MONTHS | {f"q{number}": number for number in range(1, 5)}
_YEARS, _MONTHS, _DAYS = range(1600, 2400), range(1, 13), range(1, 32)
_NO_DATE = np.datetime64("NaT", "us")


def named_parts(columns: Sequence[Column], source: str) -> list[Column]:
    """The columns of a named year and its finer parts, the year first; or none."""
    parts = {column.part: column for column in reversed(columns) if column.part}
    if "year" not in parts:
        return []
    year, day = parts["year"], parts.get("day")
    if not parts.keys() & {"month", "week", "day of year"}:
        ends = sorted([columns.index(year), columns.index(day or year)])
        months = [
            column
            for at, column in enumerate(columns)
            if _names_months(column)
            or (
                column.is_among(_MONTHS)
                and (ends[0] < at < ends[1] or re.fullmatch("m.*" if day else "m", column.key))
            )
        ]
        days = [column for column in columns if column.key == "d" and column.is_among(_DAYS)]
        # In yearly rows, a month alone may only say when something peaked.
        if len(months) == 1 and (day or days or not _are_distinct([year])):
            parts["month"] = months[0]
            if days:
                parts.setdefault("day", days[0])
        elif day and day.numbers is not None and not (day.numbers > _DAYS[-1]).any():
            raise InputError(
                f"{source} has a year and a day, but no month, and {day.name!r} never passes 31. "
                "List the year, the month and the day with --time-column. If these are days of "
                f"the year, pass --time-column {typed_names([year.name, day.name])}; if they "
                f"only count, --time-column {typed(day.name)}."
            )
    if not parts.keys() & {"month", "quarter", "week", "day", "day of year"}:
        return []
    if "month" in parts and not parts["month"].part:
        # Without a name, it is known by its place after the year.
        parts.pop("quarter", None)
    return [parts[part] for part in PART_NAMES if part in parts]


def _names_months(column: Column) -> bool:
    return column.numbers is None and all(month_number(str(cell)) for cell in column.cells)


def unnamed_parts(columns: Sequence[Column]) -> list[Column]:
    """Neighbours whose values look like a year, a month and finer parts, in that order; or none."""
    for at, year in enumerate(columns):
        if not year.is_among(_YEARS) or len(columns) < 3:
            continue
        after, before = columns[at + 1 :], columns[max(at - 2, 0) : at]
        pair = [year, *filter(_are_days_of_year, after[:1])]
        if len(pair) == 2 and not _are_distinct([year]) and _run_one_way(pair):
            return pair
        for finer in (after[:1], before, before[::-1], before[-1:]):
            limits = zip(finer, (_MONTHS, _DAYS), strict=False)
            if not finer or not all(column.is_among(allowed) for column, allowed in limits):
                continue
            parts = [year, *finer]
            rest = [column for column in after if column not in parts]
            finest = (_DAYS, range(25), range(60), range(60))[len(parts) - 2 :]
            for column, allowed in zip(rest, finest, strict=False):
                if _are_distinct(parts) or not column.is_among(allowed):
                    break
                parts.append(column)
            if _run_one_way(parts):
                return parts
    return []


def _are_days_of_year(column: Column) -> bool:
    """Whether its values pass those of any month or week."""
    return column.is_among(range(1, 367)) and not column.is_among(range(1, 54))


def _are_distinct(parts: Sequence[Column]) -> bool:
    return bool(numbered(*(column.cells for column in parts)).max() + 1 == len(parts[0].cells))


def _run_one_way(parts: Sequence[Column]) -> bool:
    """Nearly always: stacked stations start again."""
    digits = [np.asarray(column.numbers) / 400**at for at, column in enumerate(parts)]
    steps = np.diff(np.sum(digits, axis=0))
    return bool(min((steps > 0).sum(), (steps < 0).sum()) <= 0.02 * len(steps) and steps.any())


def finite_numbers(column: Column, locations: Locations) -> Floats:
    """The column's numbers, or those of the months and quarters that it names."""
    values = column.numbers
    if values is None:
        words = (str(cell).lower().removesuffix(".") for cell in column.cells)
        values = np.array([_NAMED_PARTS.get(word, np.nan) for word in words], float)
    if not np.isfinite(values).all():
        row = int(np.argmin(np.isfinite(values)))
        raise not_a_time(locations.cell(column.name, row), str(column.cells[row]))
    return values


def part_values(column: Column, part: str, locations: Locations) -> Floats:
    """The column's numbers, with an hour such as 1430 as 14.5."""
    values = finite_numbers(column, locations)
    is_code = part == "hour" and column.holds_clock_codes
    return values // 100 + values % 100 / 60 if is_code else values


def read_parts(columns: Sequence[Column], locations: Locations, groups: Ints) -> Times:
    """The date of each row, or NaT where its parts make none."""
    names: list[str] = []
    for column in columns:
        names.append(column.part or (_NEXT_PART.get(names[-1], "year") if names else "year"))
    if "year" not in names or len(set(names)) < len(names):
        names = list(_PARTS_BY_POSITION)
    if names[1:] == ["month"] and not columns[1].part and _are_days_of_year(columns[1]):
        names[1] = "day"
    named = dict(zip(names, columns, strict=False))
    parts = {name: part_values(column, name, locations) for name, column in named.items()}
    ones = np.ones(len(locations.numbers))
    years, guesses, is_unsure = parts["year"], [], False
    # A model counts its years from 1.
    if named["year"].is_among(range(100)) and (named["year"].key == "yy" or not _count_up(years)):
        month, place = parts.get("month", ones), locations.cell(named["year"].name, 0)
        day = parts.get("day", ones) if "month" in parts else ones
        dates = centuries.with_centuries(years, month, day, groups, place)
        years = np.where(np.isnat(dates), 0, dates.astype("datetime64[Y]").astype(float) + 1970)
        guesses.append(centuries.GUESS)
    elif years.max() < 100:
        guesses.append("the years were taken as counted from 1")
    if {"month", "day"} <= parts.keys():
        dates = codes.from_parts(years, parts["month"], parts["day"])
    elif "day of year" in parts:
        dates = _days_of_year(years, parts["day of year"])
    elif "week" in parts:
        written = " ".join(column.key for column in columns)
        dates, is_unsure = codes.week_dates(years, parts["week"], written)
        weekdays = parts.get("day", ones)
        dates = codes.plus_seconds(dates, DAY_SECONDS * (weekdays - 1))
        dates[(weekdays < 0) | (weekdays > 7)] = _NO_DATE
    elif "day" in parts:
        dates = _days_of_year(years, parts["day"])
        guesses.append(f"{named['day'].name!r} was taken as the day of the year")
    else:
        dates = codes.from_parts(years, parts.get("month", 3 * parts.get("quarter", ones) - 2))
    for name in (name for name in SECONDS if name in parts):
        dates = with_part(dates, parts[name], name)
    return Times(dates, unsure_weeks=is_unsure, guesses=guesses)


def with_part(dates: Dates, values: Floats, part: str) -> Dates:
    """The dates with these hours, minutes or seconds added, unless they have theirs already."""
    seconds, period = values * SECONDS[part], DAY_SECONDS if part == "hour" else 60 * SECONDS[part]
    told = (dates.astype(np.int64) % (period * 10**6) / 1e6) * ~np.isnat(dates)
    if not told.any():
        return codes.plus_seconds(dates, seconds)
    # A stamp that stops at the hour or the minute may agree with a finer clock.
    unit = next((unit for unit in SECONDS.values() if not np.any(told % unit)), 0)
    finer = np.round(seconds - told, 6)
    return codes.plus_seconds(dates, finer) if ((finer >= 0) & (finer < unit)).all() else dates


def _count_up(years: Floats) -> bool:
    return bool(years.min() == 1 and len(np.unique(years)) == years.max())


def _days_of_year(years: Floats, days: Floats) -> Dates:
    dates = codes.plus_seconds(codes.from_parts(years), DAY_SECONDS * (days.clip(0, 400) - 1))
    # Loggers stamp a year's last interval with its end, which is the day after its last.
    dates[(days < 1) | (dates > codes.from_parts(years + 1))] = _NO_DATE
    return dates
