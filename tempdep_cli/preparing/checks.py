"""Warnings about values and times that were read correctly but may mislead."""

import re

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.notices import Notices
from tempdep_cli.reading.table import Cells, format_date

# Runs of nines, and the fill values of 16-bit integers, NetCDF, rasters and climate models.
_CODE = re.compile(
    r"-9(?:\.9+)?|-?99+(?:\.9+)?|-8888?|-3276[78]"
    r"|-?(?:9\.96921e\+36|3\.40282e\+38|9\.99+e\+\d\d|1e\+(?:20|3[0-8]))"
)
# Easter, or a storm next to a weekend, shuts a market for up to a week; Golden Week for longer.
_LONGEST_HOLIDAY_DAYS = 11
_GAP_IN_STEPS = 5
# A holiday moves a weekly row by up to four days; an absent week doubles the step.
_GAP_IN_LONG_STEPS = 1.6


def warn_of_missing_code(values: Floats, source: str, name: str, notices: Notices) -> None:
    """Warn of a value such as -999 that lies far outside the rest of its column."""
    for code in {values.min(), values.max()} if len(values) else ():
        text = f"{code:.6g}"
        if text != "-1" and not _CODE.fullmatch(text):
            continue
        rest = values[values != code]
        if not len(rest) or rest.min() == rest.max():
            continue
        count = len(values) - len(rest)
        if text == "-1":
            apart = code == -1 and count > 1 and rest.min() >= 0 and np.median(rest) >= 5
        else:
            gap = np.abs(rest - code).min()
            apart = gap > np.ptp(rest) / 2 or (code < -9 and rest.min() >= 0)
        if apart:
            # The value in the remedy must be exact enough for --na-values to match it.
            with np.errstate(over="ignore"):
                if code not in (float(text), float(np.float32(text))):
                    text = repr(float(code))
            notices.warn(
                "missing-code",
                f"{source}, column {name!r} holds {text} in {count:,} row{'s' * (count > 1)}, "
                f"which looks like a code for missing. If so, pass --na-values={text}.",
            )


def warn_of_time_gaps(times: Cells, periods: Ints | None, source: str, notices: Notices) -> None:
    """Warn where neighbouring rows are much further apart than usual.

    ``periods`` numbers the rows' weeks, months or years, where none should be absent.
    """
    if len(times) < 3:
        return
    dated = times.dtype.kind == "M"
    steps = np.diff(times) / np.timedelta64(1, "D") if dated else np.diff(times)
    usual = np.median(steps)
    large = steps > _GAP_IN_STEPS * usual
    if periods is not None:
        large = np.diff(periods) > 1
    elif dated and usual >= 6.5:
        large = steps > _GAP_IN_LONG_STEPS * usual
    elif dated and usual >= 0.9:
        large = steps > max(_LONGEST_HOLIDAY_DAYS, 3.5 * usual)
    elif dated:
        large &= ~_is_closing_time(times, steps, large)
    if large.any():
        at = int(np.argmax(np.where(large, steps, 0)))
        before, after = (format_date(time) if dated else f"{time:g}" for time in times[at : at + 2])
        count = f" (the longest of {large.sum():,} gaps)" if large.sum() > 1 else ""
        remedy = "use --start or --end" if dated else "cut the file"
        notices.warn(
            "time-gap",
            f"{source}: no rows between {before} and {after}{count}. Lags count rows, so they "
            f"span the gap; {remedy} to keep to one side of it.",
        )


def _is_closing_time(times: Cells, steps: Floats, large: Flags) -> Flags:
    """The steps of intraday data that are nights or weekends."""
    days = times.astype("datetime64[D]")
    overnight: Flags = days[1:] != days[:-1]
    if overnight.any() and large[overnight].mean() > 0.5:
        return overnight & (steps <= _LONGEST_HOLIDAY_DAYS)
    return (steps > 1.5) & (steps < 3) & (np.busday_count(days[:-1], days[1:]) <= 1)
