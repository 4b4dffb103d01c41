"""Give keys to the rows of tables whose times are in seconds, to join and resample them.

In each run, the table with the longest step d sets the times. Without --resample, another table's
row meets one of its rows if it is the nearest, and within d / 10.

With a period P, a row stands for the half step on either side of it. So the periods start at
t₀ − d / 2, where t₀ is that table's first time, and a mean of finer rows is centred on the rows
that it is paired with. "last" takes each table's row nearest to t₀ − d + P, t₀ − d + 2P and so on,
which is where that table has the last row of each period.

Source: the rules and their tolerances are this project's own.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.preparing.aligning.places import regular_step
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.table import Evidence, Table
from tempdep_cli.runs import run_starts

# Two times are the same if they differ by no more than this share of a step.
SAME_TIME = 0.1
# Steps within this share of each other are the same rate, written to different digits.
SAME_STEP = 0.02
# A period this close to a whole number of steps means that number: 0.3333s for a third.
_SAME_PERIOD = 1e-3
# A rounded time may fall this share of a step short of the period that it starts.
_ROUNDING = 0.05
_MAX_KEY = 2.0**53


class Timed(NamedTuple):
    """For each row of a table: its key, and the time in seconds that the key stands for."""

    keys: Ints
    times: Floats


def seconds_of(table: Table) -> Floats:
    """The times of a table that has them in seconds."""
    return np.asarray(table.seconds and table.seconds.values)


def usual_step(times: Floats, runs: Ints | None) -> float:
    """The step of times within their runs: exact if they are regular, or else the median; or 0."""
    runs = np.zeros(len(times), np.int64) if runs is None else runs
    steps = np.diff(times)[np.diff(runs) == 0]
    if not (steps > 0).any():
        return 0.0
    median = float(np.median(steps[steps > 0]))
    # Rounded times step unevenly, so the absent ones are counted by the mean of the single steps.
    single = steps[np.abs(steps - median) <= median / 2]
    counts = np.round(np.diff(times) / (single.mean() if len(single) else median))
    return regular_step(times, np.append(0, np.cumsum(counts, dtype=np.int64)), runs) or median


def step_of(table: Table) -> float:
    """The usual step of a table's times, in seconds."""
    return usual_step(seconds_of(table), table.runs)


def have_same_times(first: Table, second: Table) -> bool:
    """Whether two tables in seconds have the same times, but for rounding."""
    if first.rows != second.rows:
        return False
    gap = np.abs(seconds_of(first) - seconds_of(second)).max()
    return bool(gap <= SAME_TIME * step_of(first))


def _are_alike(first: Table, second: Table) -> bool:
    """Whether two tables have as many rows in each run, so that position can match them."""
    if first.runs is None or second.runs is None:
        return first.rows == second.rows
    return np.array_equal(first.runs, second.runs)


def is_row_count(table: Table, other: Table) -> bool:
    """Whether a table's times, of no sure unit, just count the rows of another that has seconds."""
    if not (table.seconds and other.seconds and _are_alike(table, other)):
        return False
    is_less_sure = Evidence.POSSIBLE == table.seconds.evidence < other.seconds.evidence
    return is_less_sure and abs(step_of(table) - step_of(other)) > SAME_STEP * step_of(other)


def tables_with_times(tables: Sequence[Table], options: PrepareOptions) -> list[Table] | None:
    """For each undated table, the one whose seconds it goes by; None to match rows by position.

    Seconds are used if an option needs them, or if position cannot be meant: the tables differ in
    length, or state different rates. A table without seconds borrows those of one of its length.
    """
    is_asked = any(value is not None for value in (options.start, options.end, options.resample))
    needed = Evidence.POSSIBLE if is_asked else Evidence.LIKELY
    timed = [table for table in tables if table.seconds and table.seconds.evidence >= needed]
    timed = [table for table in timed if not any(is_row_count(table, other) for other in timed)]
    if not timed or len({table.runs is None for table in tables}) > 1:
        return None
    if not is_asked and len({table.rows for table in tables}) == 1:
        stated = [step_of(t) for t in timed if t.seconds and t.seconds.evidence == Evidence.STATED]
        if not stated or max(stated) <= (1 + SAME_STEP) * min(stated):
            return None
    lenders = []
    for table in tables:
        alike = [t for t in timed if t is table] or [t for t in timed if _are_alike(t, table)]
        if not alike:
            return None
        if other := next((t for t in alike[1:] if not have_same_times(alike[0], t)), None):
            raise InputError(
                f"{table.source} has no times in seconds, and those of {alike[0].source} and "
                f"{other.source} differ, so its rows cannot be placed. Give it a column time_s."
            )
        lenders.append(alike[0])
    return lenders


def rows_between(table: Table, start: float | None, end: float | None) -> Ints:
    """The indices of the rows from ``start`` to ``end`` seconds. Raises if there are none."""
    times = seconds_of(table)
    slack = _SAME_PERIOD * step_of(table)  # 3 × 0.1 is just over 0.3
    first, last = -np.inf if start is None else start, np.inf if end is None else end
    if not len(rows := np.flatnonzero((times >= first - slack) & (times <= last + slack))):
        raise InputError(
            f"{table.source} has no rows between --start and --end: it runs from "
            f"{times.min():.10g} s to {times.max():.10g} s. Widen the range."
        )
    return rows


def whole_periods(counts: Ints, runs: Ints) -> Flags:
    """For each period, whether it is whole: at an end of its run, it needs the usual rows."""
    at_end = np.zeros(len(counts), bool)
    at_end[run_starts(runs)] = at_end[run_starts(runs) - 1] = True
    return ~at_end | (counts >= np.quantile(counts, 0.5, method="lower"))


def keyed(
    tables: Sequence[Table], used: Sequence[Ints], period: float | None, rule: str
) -> list[Timed]:
    """The keys of each table's ``used`` rows, which rise through the runs.

    ``period`` is that of --resample in seconds, if it is given.
    """
    numbers = np.arange(1, max(1 if t.runs is None else t.runs[-1] + 1 for t in tables))
    by_run = [
        np.split(seconds_of(t)[rows], [] if t.runs is None else t.runs[rows].searchsorted(numbers))
        for t, rows in zip(tables, used, strict=True)
    ]
    parts, first_free = [], 0
    for times in zip(*by_run, strict=True):
        found = _matched(times) if period is None else _in_periods(times, period, rule)
        keys = np.concatenate([own.keys for own in found])
        shift = first_free - keys.min() if len(keys) else 0
        parts.append([Timed(own.keys + shift, own.times) for own in found])
        first_free = keys.max() + shift + 1 if len(keys) else first_free
    return [Timed(*map(np.concatenate, zip(*own, strict=True))) for own in zip(*parts, strict=True)]


def _matched(times: Sequence[Floats]) -> list[Timed]:
    """The keys of one run of each table, which are equal for rows at the same time."""
    steps = [usual_step(own, None) for own in times]
    known, settled, reach = np.empty(0), list(times), SAME_TIME * max(steps)
    for at in np.argsort(np.negative(steps), kind="stable"):
        own = settled[at] = times[at].copy()
        if len(known) and len(own):
            nearest = _nearest(known, own)
            is_mutual = _nearest(own, known)[nearest] == np.arange(len(own))
            meets = is_mutual & (np.abs(known[nearest] - own) <= reach)
            own[meets] = known[nearest[meets]]
        known = np.union1d(known, own)
    return [Timed(np.searchsorted(known, own), own) for own in settled]


def _nearest(among: Floats, times: Floats) -> Ints:
    """For each time, the index of the nearest of the sorted times ``among``."""
    return np.searchsorted((among[1:] + among[:-1]) / 2, times)


def _in_periods(times: Sequence[Floats], period: float, rule: str) -> list[Timed]:
    """The number of each row's period in one run of each table, and the time of that period."""
    steps = [usual_step(own, None) if len(own) else -1.0 for own in times]
    longest = max(steps)
    if longest < 0:
        return [Timed(np.empty(0, np.int64), own) for own in times]
    if longest and abs((whole := round(period / longest) * longest) / period - 1) < _SAME_PERIOD:
        period = whole
    origin, longest = times[steps.index(longest)][0], min(longest, period)
    found = []
    for own, step in zip(times, np.clip(steps, 0, period), strict=True):
        if rule == "last":
            start, first_time = origin - longest + step / 2, origin - longest + period
        else:
            start, first_time = origin - longest / 2, origin + (period - longest) / 2
        numbers = np.floor((own - start + _ROUNDING * step) / period)
        if np.abs(numbers).max(initial=0) > _MAX_KEY:
            raise InputError("The times span too many periods of --resample. Choose a longer one.")
        found.append(Timed(numbers.astype(np.int64), first_time + numbers * period))
    return found


def as_period(seconds: float) -> str:
    """A step as --resample takes it, such as "0.72s"."""
    return f"{np.format_float_positional(round(seconds, 6), 5, fractional=False, trim='-')}s"
