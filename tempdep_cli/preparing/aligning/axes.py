"""Time axes: the rows of each table that are in use, and the keys on which tables are joined.

A key is an integer: the number of a row's period if there are dates, one from ``seconds`` if those
are needed, and else its position.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning import calendars, periods, seconds
from tempdep_cli.preparing.aligning.arranging import MarkedTables
from tempdep_cli.preparing.aligning.places import from_run_start, steps_in_time
from tempdep_cli.preparing.aligning.positions import check_positions
from tempdep_cli.preparing.options import Period, PrepareOptions, seconds_in
from tempdep_cli.reading.table import DAY_SECONDS, Cells, Dates, Table, format_date
from tempdep_cli.runs import run_starts
from tempdep_cli.words import typed

# Two time steps in at least this ratio count as different sampling frequencies.
DIFFERENT_FREQUENCY_RATIO = 1.8


@dataclass(frozen=True)
class Axis:
    """The rows of a table that are in use, by key. Rows of two tables match on equal keys.

    Keys increase through the runs, even where the times start again.
    """

    table: Table
    dates: Dates | None
    keys: Ints
    # The first and the last row of the table that each key stands for.
    first_rows: Ints
    last_rows: Ints
    # For each row of the table, how many were censored before it in its run.
    censored_before: Ints | None
    # Whether the keys count periods of which none is normally absent, such as weeks or longer.
    regular: bool = False
    # How the rows of one key are aggregated: "last", "mean" or "sum".
    rule: str = "last"
    # The period that a row of the table stands for.
    native_period: Period = periods.INSTANT
    # Under --skip-absent, each key's time, and whether its unit is days.
    clock: Cells | None = None
    in_days: bool = False
    # What the keys count if they come from dates, and the time of each if they come from seconds.
    period: Period | None = None
    seconds: Floats | None = None

    def rows(self, keys: Ints) -> Ints:
        """The last row of the table that each key stands for."""
        return self.last_rows[np.searchsorted(self.keys, keys)]

    def runs(self, keys: Ints) -> Ints:
        """The run of each key, counted from 0."""
        runs = self.table.runs
        return np.zeros(len(keys), np.int64) if runs is None else runs[self.rows(keys)]

    def places(self, keys: Ints) -> Ints:
        """How many steps into its run each key is.

        The steps count these keys, censored rows and, under --skip-absent, absent times.
        """
        runs = self.runs(keys)
        if self.clock is None:
            return from_run_start(np.arange(len(keys)), runs) + self.censored_counts(keys)
        times = self.clock[np.searchsorted(self.keys, keys)]
        steps = steps_in_time(times, runs, in_days=self.in_days, source=self.table.source)
        censored = self.censored_counts(keys)
        # The steps count the censored rows already, except those at the start of a run.
        return steps + censored - from_run_start(censored, runs)

    def censored_counts(self, keys: Ints) -> Ints:
        """For each key, how many rows were censored before it in its run."""
        before = self.censored_before
        return np.zeros(len(keys), np.int64) if before is None else before[self.rows(keys)]

    def count_absent(self, keys: Ints) -> int:
        """The number of times between these keys that have no row; 0 without --skip-absent."""
        if self.clock is None:
            return 0
        steps = np.diff(self.places(keys) - self.censored_counts(keys))
        return int((steps - 1)[np.diff(self.runs(keys)) == 0].sum())

    def phase_steps(self, keys: Ints) -> Ints:
        """Each key's step number, which gives its season. Rows with no value count too."""
        return (
            keys if self.regular else np.searchsorted(self.keys, keys) + self.censored_counts(keys)
        )

    def missing_between(self, keys: Ints, among: Ints) -> Ints:
        """The keys of ``among`` that ``keys`` lacks and that lie between two of it in one run."""
        first, last = np.searchsorted(among, keys[[0, -1]]) if len(keys) else (0, -1)
        if last - first + 1 == len(keys):
            return keys[:0]
        others = np.setdiff1d(among[first : last + 1], keys, assume_unique=True)
        after = np.searchsorted(keys, others)
        inside: Ints = others[self.runs(keys[after - 1]) == self.runs(keys[after])]
        return inside

    def step_in_days(self) -> float:
        """The median time from one key to the next, in days. They must not be positions."""
        if self.seconds is not None:
            return self.step_in_seconds() / DAY_SECONDS
        dates = np.asarray(self.dates)[self.last_rows]
        return float(np.median(np.diff(dates) / np.timedelta64(1, "D")))

    def step_in_seconds(self) -> float:
        """The usual time from one key to the next. The keys must come from seconds."""
        return seconds.usual_step(np.asarray(self.seconds), self.runs(self.keys))

    def time(self, key: int) -> str | None:
        """The formatted date of a key's last row, or its seconds; None if it is a position."""
        if self.seconds is not None:
            return f"{self.seconds[np.searchsorted(self.keys, key)]:.10g} s"
        if self.dates is None:
            return None
        return format_date(self.dates[self.last_rows[np.searchsorted(self.keys, key)]])

    def cell(self, name: str, key: int) -> str:
        """The file location of column ``name`` at a key, with its date if any, for a message."""
        cell = self.table.locations.cell(name, int(self.last_rows[np.searchsorted(self.keys, key)]))
        return cell if (time := self.time(key)) is None else f"{cell}, {time}"


def build_axes(
    marked: MarkedTables, options: PrepareOptions, notices: Notices
) -> tuple[list[Axis], list[Axis]]:
    """The axes of the tables, and those of the confounds."""
    axes = _axes([*marked.tables, *marked.confounds], marked.censored_before, options, notices)
    return axes[: len(marked.tables)], axes[len(marked.tables) :]


def _axes(
    tables: Sequence[Table], censored: Ints | None, options: PrepareOptions, notices: Notices
) -> list[Axis]:
    """An axis for each table, keyed by date, by seconds or by position.

    If only some have dates, the others borrow those of the first that has.
    """
    dated = [table for table in tables if table.dates is not None]
    lenders = None if dated else seconds.tables_with_times(tables, options)
    if len(dated) < len(tables) and not lenders:
        check_positions(tables, dated, notices)
    _require_times(tables[0].source, options, dated=bool(dated), in_seconds=bool(lenders))
    if lenders:
        return _axes_in_seconds(tables, lenders, censored, options, notices)
    if not dated:
        rows = np.arange(tables[0].rows)
        clock = _ticks(tables) if options.skip_absent else None
        return [Axis(table, None, rows, rows, rows, censored, clock=clock) for table in tables]
    date_tables = [dated[0] if table.dates is None else table for table in tables]
    period = _common_period(tables, list(map(_native_period, date_tables)), options.period)
    if period == periods.INSTANT and len({table.in_utc for table in dated}) > 1:
        naive = next(table for table in dated if not table.in_utc)
        notices.warn(
            "time-zone",
            "The times in {source} have no zone and were taken as UTC, to join them with "
            "times that have one. If they are local, write their offset in the file.",
            source=naive.source,
        )
    counted = zip(tables, calendars.join_dates(date_tables, period), strict=True)
    numbers = _offset_by_run([(t.runs, periods.period_numbers(d, period)) for t, d in counted])
    return [
        _dated_axis(table, date_table, keys, censored, period, options, notices)
        for table, date_table, keys in zip(tables, date_tables, numbers, strict=True)
    ]


def _require_times(source: str, options: PrepareOptions, *, dated: bool, in_seconds: bool) -> None:
    """Raise if --start, --end or --resample needs dates or seconds that the tables lack."""
    for option in ("start", "end", "resample"):
        if (value := getattr(options, option)) is None:
            continue
        is_short = seconds_in(value) is not None
        if option == "resample" and options.period:
            is_short = options.period.unit in ("us", "s", "m", "h")
        if dated and is_short and option != "resample":
            raise InputError(f"--{option} is in seconds, but the files have dates. Give a date.")
        if in_seconds and not is_short:
            raise InputError(
                f"--{option} needs dates as it is given, and {source} has none. If its times are "
                "in seconds, give a value such as 30s."
            )
        if not dated and not in_seconds:
            raise InputError(
                f"--{option} needs dates{' or seconds' * is_short}, and {source} has none. Name "
                f"the column that holds them with --time-column, or leave out --{option}."
                + " A column of seconds needs a name that says so, such as time_s."
                * is_short
            )


def _axes_in_seconds(
    tables: Sequence[Table],
    lenders: Sequence[Table],
    censored: Ints | None,
    options: PrepareOptions,
    notices: Notices,
) -> list[Axis]:
    """An axis for each table, keyed by the seconds of its lender, from --start to --end."""
    if censored is not None and not all(seconds.have_same_times(lenders[0], t) for t in lenders):
        raise InputError(
            "--censor marks rows by position, but the times of the files differ. Leave those cells "
            "empty instead, and pass --missing skip."
        )
    period = DAY_SECONDS * periods.length_in_days(options.period) if options.period else None
    start, end = (seconds_in(bound or "") for bound in (options.start, options.end))
    used = [seconds.rows_between(lender, start, end) for lender in lenders]
    timed = seconds.keyed(lenders, used, period, options.rule)
    axes = []
    for table, lender, rows, (numbers, times) in zip(tables, lenders, used, timed, strict=True):
        if table is not lender:
            notices.note(
                f"{table.source} has no times in seconds; its rows were matched to those of "
                f"{lender.source} by position."
            )
        keys, starts, counts = np.unique(numbers, return_index=True, return_counts=True)
        if options.rule == "sum":
            runs = np.zeros(len(keys), np.int64) if table.runs is None else table.runs[rows[starts]]
            whole = seconds.whole_periods(counts, runs)
            keys, starts, counts = keys[whole], starts[whole], counts[whole]
            notices.note(_describe_sums(table.source, counts, whole))
        regular = bool(period and len(keys) > 1 and np.median(np.diff(keys)) == 1)
        firsts, lasts = rows[starts], rows[starts + counts - 1]
        axis = Axis(table, None, keys, firsts, lasts, censored, regular, options.rule)
        clock = times[starts] if options.skip_absent else None
        axes.append(replace(axis, seconds=times[starts], clock=clock))
    if period is None:
        _require_matches(axes)
    return axes


def _require_matches(axes: Sequence[Axis]) -> None:
    """Raise if few rows of the slowest table meet another's in the span that the two share."""
    steps = [axis.step_in_seconds() for axis in axes]
    slowest = axes[int(np.argmax(steps))]
    for axis, step in zip(axes, steps, strict=True):
        first, last = np.searchsorted(slowest.keys, axis.keys[[0, -1]])
        matched = len(shared_keys(slowest.keys, axis.keys))
        if 2 * matched < last - first or (step < max(steps) and matched < 0.9 * (last - first)):
            raise InputError(
                f"{slowest.table.source} steps by {max(steps):.5g} s and {axis.table.source} by "
                f"{step:.5g} s, and only {matched:,} of their rows are at the same times. Pass "
                f"--resample {typed(seconds.as_period(max(steps)))} to pair the nearest rows, or "
                "add :mean to it for the means around them."
            )


def _ticks(tables: Sequence[Table]) -> Floats:
    """The numeric times of the first table that has any. Raises if none has."""
    for table in tables:
        if table.ticks is not None:
            return table.ticks
    raise InputError(
        f"--skip-absent needs times, and {tables[0].source} has none. Name the column that holds "
        "them with --time-column, or leave out --skip-absent."
    )


def _offset_by_run(tables: Sequence[tuple[Ints | None, Ints]]) -> list[Ints]:
    """Each table's period numbers, offset so that each run follows the one before.

    The offsets are multiples of seven, so that days keep their weekdays.
    """
    marked = [(runs, numbers) for runs, numbers in tables if runs is not None]
    if not marked:
        return [numbers for _, numbers in tables]
    runs, weeks = (
        np.concatenate([r for r, _ in marked]),
        np.concatenate([n for _, n in marked]) // 7,
    )
    first, last = np.full(runs.max() + 1, weeks.max()), np.full(runs.max() + 1, weeks.min())
    np.minimum.at(first, runs, weeks)
    np.maximum.at(last, runs, weeks)
    shifts = 7 * (np.cumsum(np.maximum(last - first, 0) + 2) - last)
    return [numbers + shifts[runs] for runs, numbers in marked]


def _native_period(table: Table) -> Period:
    """The period that a row of the table stands for, judged by its longest run."""
    longest = slice(None) if table.runs is None else table.runs == np.bincount(table.runs).argmax()
    return periods.native_period(calendars.calendar_dates(table)[longest])


def _common_period(tables: Sequence[Table], native: list[Period], wanted: Period | None) -> Period:
    """The period on which to join: ``wanted``, unless that is finer than some table's rows.

    Otherwise it is the tables' native period, and tables that differ in it are refused.
    """
    coarsest = max(native, key=periods.length_in_days)
    if wanted and periods.length_in_days(wanted) >= periods.length_in_days(coarsest):
        return wanted
    finest = min(native, key=periods.length_in_days)
    if finest != coarsest:
        fine, coarse = (tables[native.index(period)] for period in (finest, coarsest))
        raise InputError(
            f"{fine.source} is {periods.FREQUENCIES[finest.unit]} but {coarse.source} is "
            f"{periods.FREQUENCIES[coarsest.unit]}. Pass --resample {typed(coarsest.unit)} to "
            f"compare the last value of each period, or {coarsest.unit}:mean or "
            f"{coarsest.unit}:sum."
        )
    return coarsest


def _dated_axis(
    table: Table,
    date_table: Table,
    numbers: Ints,
    censored: Ints | None,
    period: Period,
    options: PrepareOptions,
    notices: Notices,
) -> Axis:
    """The axis of a dated table, with one key for each period from --start to --end.

    ``date_table`` is the table itself, or the one whose dates it borrows. ``numbers`` holds each
    row's period. For sums, partial periods at the ends of a run are left out.
    """
    dates = np.asarray(date_table.dates)
    rows = np.flatnonzero(periods.in_range(dates, options.start, options.end))
    keys, starts, counts = np.unique(numbers[rows], return_index=True, return_counts=True)
    if options.rule == "sum" and len(keys):
        firsts = (
            np.zeros(1, np.int64) if table.runs is None else run_starts(table.runs[rows[starts]])
        )
        by_run = zip(
            np.split(dates[rows], starts[firsts[1:]]), np.split(counts, firsts[1:]), strict=True
        )
        whole = np.concatenate([periods.whole_periods(*run, period) for run in by_run])
        if not whole.any():
            raise InputError(
                f"{table.source} covers no whole period of --resample {options.resample}. "
                "Choose a shorter one."
            )
        keys, starts, counts = keys[whole], starts[whole], counts[whole]
        notices.note(_describe_sums(table.source, counts, whole))
    regular = len(keys) > 1 and periods.length_in_days(period) >= 7 and np.diff(keys).min() == 1
    firsts, lasts, native = rows[starts], rows[starts + counts - 1], _native_period(date_table)
    axis = Axis(table, dates, keys, firsts, lasts, censored, bool(regular), options.rule, native)
    axis = replace(axis, period=period)
    return replace(axis, clock=keys, in_days=period == Period("D")) if options.skip_absent else axis


def _describe_sums(source: str, counts: Ints, whole: Flags) -> str:
    """A note on how many rows each sum has, and which partial periods were left out."""
    sizes = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    cut = " and ".join(end for end, at in (("first", 0), ("last", -1)) if not whole[at])
    left_out = f" Left out the {cut} period, which it covers only in part." if cut else ""
    return f"{source}: each sum is of {sizes} row{'s' * (sizes != '1')}.{left_out}"


def empty_range_error(axis: Axis) -> InputError:
    """The error for a table that has no rows between --start and --end."""
    dates = np.asarray(axis.dates)
    return InputError(
        f"{axis.table.source} has no rows between --start and --end: it runs from "
        f"{format_date(dates.min())} to {format_date(dates.max())}. Widen the range."
    )


def shared_keys(first: Ints, *others: Ints) -> Ints:
    """The keys that are in every one of these sorted arrays."""
    for other in others:
        if not len(other):
            return other
        if other is not first:
            nearest = np.minimum(np.searchsorted(other, first), len(other) - 1)
            first = first[other[nearest] == first]
    return first


def is_joined(axes: Sequence[Axis]) -> bool:
    """Whether there are several tables and they are joined on dates or on seconds."""
    if axes and axes[0].seconds is not None:
        return sum(axis.table.seconds is not None for axis in axes) > 1
    return len(axes) > 1 and all(axis.table.dates is not None for axis in axes)
