"""Warnings about values and times that were read correctly but may mislead."""

import re
from collections.abc import Iterator

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.notices import Notices
from tempdep_cli.reading.table import Cells, format_date

# Runs of nines, and the fill values of 16-bit integers, NetCDF, rasters and climate models.
_CODE = re.compile(
    r"-9(?:\.9+)?|-?99+(?:\.9+)?|-8888?|-3276[78]"
    r"|-?(?:9\.96921e\+36|3\.40282e\+38|9\.99+e\+\d\d|1e\+(?:20|3[0-8]))"
)
_MOST_CODES = 3
_MANY_VALUES = 10
# The share of the variance of sums that may come from the lengths of their periods.
_MOST_FROM_LENGTHS = 0.05
# Easter, or a storm next to a weekend, shuts a market for up to a week; Golden Week for longer.
_LONGEST_HOLIDAY_DAYS = 11
_GAP_IN_STEPS = 5
# A holiday moves a weekly row by up to four days; an absent week doubles the step.
_GAP_IN_LONG_STEPS = 1.6


def warn_of_missing_codes(values: Floats, source: str, name: str, notices: Notices) -> None:
    """Warn of a value that lies far outside its column, and is repeated or known as a code."""
    distinct, counts = np.unique(values, return_counts=True)
    if len(distinct) < 3:
        return
    with np.errstate(over="ignore", invalid="ignore"):
        known = [at for at in (0, len(distinct) - 1) if _is_known_code(distinct[at], values)]
        for at in sorted({*known, *_repeated_outliers(distinct, counts)}):
            code, count, text = distinct[at], int(counts[at]), f"{distinct[at]:.6g}"
            # The value in the remedy must be exact enough for --na-values to match it.
            if code not in (float(text), float(np.float32(text))):
                text = repr(float(code))
            notices.warn(
                "missing-code",
                f"{source}, column {name!r} holds {text} in {count:,} row{'s' * (count > 1)}, "
                f"which looks like a code for missing. If so, pass --na-values={text}.",
            )


def _is_known_code(code: float, values: Floats) -> bool:
    """A value such as -999 needs to be neither repeated nor as far out as another."""
    if code != -1 and not _CODE.fullmatch(f"{code:.6g}"):
        return False
    rest = values[values != code]
    if code == -1:
        return bool(len(values) - len(rest) > 1 and rest.min() >= 0 and np.median(rest) >= 5)
    return bool(np.abs(rest - code).min() > np.ptp(rest) / 2 or (code < -9 and rest.min() >= 0))


def _repeated_outliers(distinct: Floats, counts: Ints) -> Iterator[int]:
    """The places of the repeated values among the few that a wide gap parts from the rest."""
    places = np.arange(len(distinct))
    for inward in (places, places[::-1]):
        # Several codes need more values to stand against, or they are just a second cluster.
        for outer in range(1, min(_MOST_CODES, 1 + len(distinct) // _MANY_VALUES) + 1):
            repeated = [at for at in inward[:outer] if counts[at] > 1]
            if repeated and _is_apart(distinct[inward[outer - 1]], distinct[inward[outer:]]):
                # Mostly zeros, or zeros beside a few sizes, are dry days or days without an event.
                odd_zero = (
                    len(distinct) > _MANY_VALUES and 2 * counts[repeated].sum() < counts.sum()
                )
                yield from (int(at) for at in repeated if distinct[at] or odd_zero)


def _is_apart(value: float, rest: Floats) -> bool:
    """``rest`` holds the other distinct values, nearest first."""
    gap, quarter = abs(rest[0] - value), (len(rest) - 1) // 4
    if gap <= _GAP_IN_STEPS * np.median(np.abs(np.diff(rest))):
        return False
    # Among amounts that cannot be negative, a code may be nearer than their spread.
    return bool(gap > 2 * abs(rest[quarter] - rest[-1 - quarter]) or value < -9 < 0 <= rest[0])


def warn_of_uneven_sums(sums: Floats, counts: Ints, label: str, notices: Notices) -> None:
    """All series share the lengths of their periods, so sums that follow those look dependent."""
    if not sums.any() or counts.min() == counts.max():
        return
    sums = sums / np.abs(sums).max()
    if (counts * sums.sum() / counts.sum()).var() > _MOST_FROM_LENGTHS * sums.var():
        notices.warn(
            "uneven-sums",
            f"{label}: its sums rise and fall with the rows in a period ({counts.min():,} to "
            f"{counts.max():,}), which can make unrelated series look dependent. "
            "Resample by :mean.",
        )


def warn_of_time_gaps(
    times: Cells, periods: Ints | None, spanned: Flags, source: str, notices: Notices
) -> None:
    """Warn where neighbouring rows are much further apart than usual.

    ``periods`` numbers the rows' weeks, months or years, where none should be absent. ``spanned``
    marks the steps that a lag counts as one.
    """
    if spanned.sum() < 2:
        return
    dated = times.dtype.kind == "M"
    steps = np.diff(times) / np.timedelta64(1, "D") if dated else np.diff(times)
    usual = np.median(steps[spanned])
    large = steps > _GAP_IN_STEPS * usual
    if periods is not None:
        large = np.diff(periods) > 1
    elif dated and usual >= 6.5:
        large = steps > _GAP_IN_LONG_STEPS * usual
    elif dated and usual >= 0.9:
        large = steps > max(_LONGEST_HOLIDAY_DAYS, 3.5 * usual)
    elif dated:
        large &= ~_is_closing_time(times, steps, large)
    large &= spanned
    if large.any():
        at = int(np.argmax(np.where(large, steps, 0)))
        before, after = (format_date(time) if dated else f"{time:g}" for time in times[at : at + 2])
        count = f" (the longest of {large.sum():,} gaps)" if large.sum() > 1 else ""
        notices.warn(
            "time-gap",
            f"{source}: no rows between {before} and {after}{count}. Lags count rows, so they "
            "span the gap; pass --skip-absent to make them count time.",
        )


def _is_closing_time(times: Cells, steps: Floats, large: Flags) -> Flags:
    """The steps of intraday data that are nights or weekends."""
    days = times.astype("datetime64[D]")
    overnight: Flags = days[1:] != days[:-1]
    if overnight.any() and large[overnight].mean() > 0.5:
        return overnight & (steps <= _LONGEST_HOLIDAY_DAYS)
    return (steps > 1.5) & (steps < 3) & (np.busday_count(days[:-1], days[1:]) <= 1)
