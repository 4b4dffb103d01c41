"""Columns of written dates to times."""

import re
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from datetime import date

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.errors import InputError
from tempdep_cli.reading.cells.kinds import CLOCK, ISO_STAMP, STAMP, YEAR
from tempdep_cli.reading.cells.months import month_number
from tempdep_cli.reading.table import Cells, Dates

# Names the cell of a row, for a message.
Locate = Callable[[int], str]

_ZONES = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"wet": 0, "west": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}
_PIVOT_YEAR = 69


@dataclass(frozen=True)
class Times:
    """The time of each row: dates, or plain numbers such as seconds."""

    values: Cells
    in_utc: bool = False
    unsure_weeks: bool = False


def parse_dates(cells: Sequence[str], dayfirst: bool | None, locate: Locate) -> Times:
    """Dates in any one style. Daily rows keep their local day; finer ones with zones go to UTC."""
    if all(map(ISO_STAMP.fullmatch, cells)):
        with suppress(ValueError):
            return Times(np.array(list(cells), "datetime64[us]"))
    stamps = []
    for row, cell in enumerate(cells):
        if (stamp := STAMP.fullmatch(cell)) is None:
            raise not_a_time(locate(row), cell)
        stamps.append(stamp)
    days = _parse_days([stamp["day"] for stamp in stamps], dayfirst, locate)
    local = days + _duration([clock_seconds(stamp["clock"] or "0:00") for stamp in stamps])
    if not any(stamp["zone"] for stamp in stamps):
        return Times(local)
    offsets = _duration([_zone_seconds(stamp["zone"] or "") for stamp in stamps])
    if len(np.unique(days)) == len(set(cells)):
        return Times(local)
    return Times(local - offsets, in_utc=True)


def not_a_time(place: str, cell: str) -> InputError:
    if YEAR.fullmatch(cell):
        return InputError(
            f"{place}: {cell} is a whole year among finer dates. If the table stacks series of "
            "several frequencies, spread it with --names-from and --values-from; otherwise "
            "remove the row."
        )
    if re.fullmatch(r"\d+[.,]\d+", cell):
        return InputError(
            f"{place}: {cell!r} is not a valid time. If the table mixes decimal marks, pass "
            "--decimal both; otherwise mend the row, or choose another column with --time-column."
        )
    what = (
        f"{cell!r} is not a valid time" if cell not in ("", "nan", "NaT") else "the time is missing"
    )
    return InputError(
        f"{place}: {what}. Mend or remove the row (dates such as 2024-05-31 always work), "
        "or choose another column with --time-column."
    )


def _duration(seconds: Sequence[float]) -> Cells:
    return np.asarray(np.round(np.array(seconds) * 1e6)).astype("timedelta64[us]")


def clock_seconds(clock: str) -> float:
    """The seconds since midnight of 14:05, 2:05:30 PM or 140530."""
    clock = clock.lower().replace(",", ".")
    parts = re.findall(r"[\d.]+" if ":" in clock else r"\d\d", clock)
    hours, minutes, seconds = [*map(float, parts), 0.0][:3]
    if clock.endswith("m"):
        hours = hours % 12 + 12 * clock.endswith("pm")
    return 3600 * hours + 60 * minutes + seconds


def parse_clocks(cells: Sequence[str], locate: Locate) -> Floats:
    for row, cell in enumerate(cells):
        if not CLOCK.fullmatch(cell):
            raise not_a_time(locate(row), cell)
    return np.array([clock_seconds(cell) for cell in cells])


def _zone_seconds(zone: str) -> int:
    if offset := re.search(r"([-+])(\d\d):?(\d\d)?", zone):
        return int(f"{offset[1]}1") * (3600 * int(offset[2]) + 60 * int(offset[3] or 0))
    return 3600 * _ZONES.get(zone.lower(), 0)


def _parse_days(texts: list[str], dayfirst: bool | None, locate: Locate) -> Dates:
    distinct = list(dict.fromkeys(texts))
    orders = (True, False) if dayfirst is None else (dayfirst,)
    readings = [[_parse_day(text, order) for text in distinct] for order in orders]
    # Over a year of dates on one day of the month are monthly, not twelve days of each January.
    monthly = [
        days for days in readings if None not in days and len({d and d.day for d in days}) == 1
    ]
    if len(distinct) > 12 and monthly:
        readings = monthly
    best = min(readings, key=lambda days: days.count(None))
    if None in best:
        text = distinct[best.index(None)]
        if dayfirst is not None and _parse_day(text, not dayfirst):
            given, other = ("--dayfirst", "--monthfirst")[:: 1 if dayfirst else -1]
            raise InputError(
                f"{locate(texts.index(text))}: {text!r} is no date under {given}. "
                f"Pass {other}, or neither."
            )
        raise not_a_time(locate(texts.index(text)), text)
    for other_days in readings:
        if None not in other_days and other_days != best:
            text = next(t for t, a, b in zip(distinct, best, other_days, strict=True) if a != b)
            raise InputError(
                f"{locate(texts.index(text))}: {text!r} could be day-first or month-first, and "
                "no other date settles it. Pass --dayfirst or --monthfirst."
            )
    days = [day for day in best if day is not None]
    if not any(re.search(r"\d{4}", text) for text in distinct):
        days = _continuous_centuries(days)
    lookup = dict(zip(distinct, days, strict=True))
    return np.array([lookup[text].isoformat() for text in texts], "datetime64[us]")


def _continuous_centuries(days: list[date]) -> list[date]:
    """With two-digit years, 68 then 69 is one year on. The latest row keeps its century."""
    written = np.array([day.year for day in days])
    years = np.unwrap(written, period=100)
    years += (written - years)[np.argmax(years)]
    return [day.replace(year=int(year)) for day, year in zip(days, years, strict=True)]


def _parse_day(text: str, dayfirst: bool) -> date | None:
    text = text.lower()
    numbers = re.findall(r"\d+", text)
    word = re.search(r"[^\W\d_]+", re.sub(r"(?<=\d)(?:st|nd|rd|th)", "", text))
    letters = word[0] if word else ""
    if len(numbers[0]) == 8:
        numbers = [numbers[0][:4], numbers[0][4:6], numbers[0][6:]]
    year_first = len(numbers[0]) == 4
    year = int(numbers.pop(0 if year_first else -1))
    if year < 100:
        year += 1900 if year >= _PIVOT_YEAR else 2000
    rest = [*map(int, numbers), 1]
    try:
        if letters == "w":
            return date.fromisocalendar(year, rest[0], 1)
        if letters == "q":
            return date(year, 3 * rest[0] - 2, 1)
        if month := month_number(letters):
            return date(year, month, rest[0])
        if dayfirst and not year_first and len(numbers) == 2:
            return date(year, rest[1], rest[0])
        return date(year, rest[0], rest[1])
    except ValueError:
        return None
