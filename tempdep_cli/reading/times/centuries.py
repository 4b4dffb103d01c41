"""The centuries of dates whose years have two digits.

Such dates lie on a circle of 100 years. It is cut at its widest gap, so the order of the rows
matters only where no gap stands out. The span is then placed so that it ends by 2068.
"""

from datetime import date

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.reading.table import Dates, rows_by_group
from tempdep_cli.reading.times.codes import from_parts

GUESS = "the century of the two-digit years was guessed"
# As in POSIX, 69 is 1969 and 68 is 2068.
_PIVOT_YEAR = 69
# In years. A shorter gap is as likely to be a hole in a long record as its two ends.
_CLEAR_GAP = 5


def with_centuries(years: Floats, months: Floats, days: Floats, groups: Ints, place: str) -> Dates:
    """The date of each row, or NaT where no century has it. Refuses rows that fit two spans.

    Any of the ``years`` that are written in full place the others.
    """
    positions = years % 100 + (months - 1) / 12 + (days - 1) / 372
    if (elapsed := _unrolled(positions, groups)) is None:
        raise _unclear(place)
    counted = years % 100 + 100 * np.round((elapsed - positions) / 100)
    shifts = np.unique((years - counted)[years >= 100])
    if len(shifts) > 1:
        raise _unclear(place)
    if len(shifts):
        return from_parts(counted + shifts[0], months, days)
    last = counted.max()
    counted += _PIVOT_YEAR + 1900 + (last - _PIVOT_YEAR) % 100 - last
    usual, earlier, later = (from_parts(counted + shift, months, days) for shift in (0, -100, 100))
    this_year = date.today().year
    is_past = counted.min() > this_year or (
        counted.max() > this_year and _are_working_days(earlier)
    )
    readings = (earlier, usual, later) if is_past else (usual, earlier, later)
    # 29 February 00 is in 2000 alone.
    return min(readings, key=lambda dates: np.isnat(dates).sum())


def _unclear(place: str) -> InputError:
    return InputError(
        f"{place}: years have two digits, and neither their gaps nor their order tells which come "
        "first. Write them with four digits. If the table stacks series or runs, pass --names-from "
        "or --runs."
    )


def _unrolled(positions: Floats, groups: Ints) -> Floats | None:
    """The positions plus whole centuries, so that they count on; None if that is unclear."""
    distinct, ranks = np.unique(positions, return_inverse=True)
    gaps = np.diff(distinct, append=distinct[0] + 100)
    is_wide = gaps > gaps.max() / 2
    series = [rows for rows in rows_by_group(groups) if len(rows)]
    cuts = np.flatnonzero(is_wide & ~_crossed(distinct, [ranks[rows] for rows in series]))
    if not len(cuts):
        paths = [np.unwrap(positions[rows], period=100) for rows in series]
        in_order = all((np.diff(path) >= 0).all() or (np.diff(path) <= 0).all() for path in paths)
        is_clear = is_wide.sum() == 1 and gaps.max() > _CLEAR_GAP
        if in_order == is_clear:
            return None
        if in_order:
            return _aligned(paths, series)
        cuts = np.flatnonzero(is_wide)
    return positions + 100 * (ranks <= cuts[0]) if len(cuts) == 1 else None


def _crossed(distinct: Floats, series: list[Ints]) -> Flags:
    """For the gap after each position, whether a step between rows passes it, the shorter way."""
    pairs = np.concatenate([np.column_stack([ranks[:-1], ranks[1:]]) for ranks in series])
    low, high = pairs.min(axis=1), pairs.max(axis=1)
    goes_round = distinct[high] - distinct[low] > 50
    signs = np.where(goes_round, -1, 1)
    changes = np.bincount(low, signs, len(distinct)) - np.bincount(high, signs, len(distinct))
    return np.asarray(np.cumsum(changes) + goes_round.sum() > 0)


def _aligned(paths: list[Floats], series: list[Ints]) -> Floats | None:
    """Series that fill a century, in one count of years, if they end or start together."""
    for end in (np.max, np.min):
        apart = np.array([end(path) - end(paths[0]) for path in paths])
        shifts = 100 * np.round(apart / 100)
        if np.abs(apart - shifts).max() <= _CLEAR_GAP:
            elapsed = np.empty(sum(map(len, series)))
            for rows, path, shift in zip(series, paths, shifts, strict=True):
                elapsed[rows] = path - shift
            return elapsed
    return None


def _are_working_days(dates: Dates) -> bool:
    """Whether the dates fall on every day from Monday to Friday, and on no other."""
    days = np.unique(dates[~np.isnat(dates)]).astype("datetime64[D]")
    return bool(np.is_busday(days).all() and len(np.unique(days.astype(int) % 7)) == 5)
