"""Calendar arithmetic: the period that holds each date, and how often a table has a row."""

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.preparing.options import Period
from tempdep_cli.reading.table import Dates

INSTANT = Period("us")
# The shortest length of each unit, in days.
_DAYS = {"us": 1e-6 / 86_400, "s": 1 / 86_400, "m": 1 / 1440, "h": 1 / 24, "D": 1, "W": 7}
_DAYS |= {"M": 28, "Q": 88, "Y": 360}
FREQUENCIES = {
    "us": "intraday",
    "D": "daily or weekly",
    "M": "monthly",
    "Q": "quarterly",
    "Y": "yearly",
}
# Day 0, 1 January 1970, was a Thursday.
WEEKDAY_OF_DAY_ZERO = 3
# Easter, or a storm next to a weekend, shuts a market for up to a week; Golden Week for longer.
LONGEST_HOLIDAY_DAYS = 11


def length_in_days(period: Period) -> float:
    """A period's nominal length in days, on the short side: 28 for a month."""
    return _DAYS[period.unit] * period.count


def period_numbers(dates: Dates, period: Period) -> Ints:
    """The number of each date's period, counted from 1970 so that every file agrees."""
    unit = {"W": "D", "Q": "M"}.get(period.unit, period.unit)
    numbers = dates.astype(f"datetime64[{unit}]").astype(np.int64)
    if period.unit == "W":
        numbers = (numbers + WEEKDAY_OF_DAY_ZERO - period.last_weekday - 1) // 7
    return numbers // (period.count * (3 if period.unit == "Q" else 1))


def days_into(dates: Dates, period: Period) -> Floats:
    """The time from the start of its period to each date, in days."""
    unit = {"W": "D", "Q": "M"}.get(period.unit, period.unit)
    starts = period_numbers(dates, period) * period.count * {"W": 7, "Q": 3}.get(period.unit, 1)
    if period.unit == "W":
        starts += period.last_weekday + 1 - WEEKDAY_OF_DAY_ZERO
    return np.asarray((dates - starts.astype(f"datetime64[{unit}]")) / np.timedelta64(1, "D"))


def whole_periods(dates: Dates, counts: Ints, period: Period) -> Flags:
    """For each period, whether it is complete. ``counts`` holds the rows in each.

    Only a first or last period can be incomplete: short of rows because the dates stop inside it.
    """
    whole = np.ones(len(counts), bool)
    if len(counts) > 1:
        step = np.median(np.diff(np.unique(dates)))
        ends, beyond = dates[[0, -1]], dates[[0, -1]] + np.array([-step, step])
        cut = period_numbers(beyond, period) == period_numbers(ends, period)
        usual = np.median(counts[1:-1]) if len(counts) > 2 else np.inf
        whole[[0, -1]] = ~cut | (counts[[0, -1]] >= usual)
    return whole


def native_period(dates: Dates) -> Period:
    """The period that a row stands for. A monthly row is its month, whatever day it names."""
    dates = dates[np.append(True, dates[1:] != dates[:-1])]
    if len(dates) < 2:
        return Period("D")
    usual = np.median(np.diff(dates) / np.timedelta64(1, "D"))
    for period in map(Period, "YQMD"):
        # A day is 23 hours long when the clocks go forward.
        if usual >= 0.95 * length_in_days(period) and np.diff(period_numbers(dates, period)).all():
            return period
    return INSTANT


def in_range(dates: Dates, start: str | None, end: str | None) -> Flags:
    """Which dates fall from ``start`` to ``end``. An end of 2024-05 takes in all of May."""
    inside = np.ones(len(dates), bool)
    if start is not None:
        inside &= dates >= np.datetime64(start)
    if end is not None:
        last = np.datetime64(end)
        inside &= dates.astype(last.dtype) <= last
    return inside
