"""The rows of each table that are in use, and the keys by which they meet those of another."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning import calendars, periods
from tempdep_cli.preparing.aligning.arranging import Arranged
from tempdep_cli.preparing.aligning.places import from_run_start, run_starts, steps_in_time
from tempdep_cli.preparing.aligning.positions import check_positions
from tempdep_cli.preparing.options import Period, PrepareOptions
from tempdep_cli.reading.table import Cells, Dates, Table, format_date
from tempdep_cli.words import typed

# A step that is this many times another is of another frequency.
UNLIKE_STEPS = 1.8


@dataclass(frozen=True)
class Axis:
    """The rows of a table that are in use. Rows of two tables meet when their keys are equal.

    Keys rise through the runs, even where the times start again.
    """

    table: Table
    dates: Dates | None
    keys: Ints
    # The first and the last row of the table that each key stands for.
    first_rows: Ints
    last_rows: Ints
    # For each row of the table, how many were censored before it in its run.
    censored_before: Ints | None
    # Whether the keys count weeks or longer periods, none of which is normally absent.
    regular: bool = False
    # What stands for the rows of a key: the last value, their mean or their sum.
    rule: str = "last"
    # The period that a row of the table stands for.
    own_period: Period = periods.INSTANT
    # Under --skip-absent, each key's time, and whether that counts days.
    clock: Cells | None = None
    in_days: bool = False

    def rows(self, keys: Ints) -> Ints:
        """The last row of the table that each key stands for."""
        return self.last_rows[np.searchsorted(self.keys, keys)]

    def runs(self, keys: Ints) -> Ints:
        runs = self.table.runs
        return np.zeros(len(keys), np.int64) if runs is None else runs[self.rows(keys)]

    def places(self, keys: Ints) -> Ints:
        """How many steps into its run each key is, counting only these and skipped rows."""
        runs = self.runs(keys)
        if self.clock is None:
            return from_run_start(np.arange(len(keys)), runs) + self.censored(keys)
        times = self.clock[np.searchsorted(self.keys, keys)]
        steps = steps_in_time(times, runs, in_days=self.in_days, source=self.table.source)
        censored = self.censored(keys)
        # The times show the censored rows, but for those that open a run.
        return steps + censored - from_run_start(censored, runs)

    def censored(self, keys: Ints) -> Ints:
        before = self.censored_before
        return np.zeros(len(keys), np.int64) if before is None else before[self.rows(keys)]

    def absent(self, keys: Ints) -> int:
        """Under --skip-absent, how many times between these keys have no row."""
        if self.clock is None:
            return 0
        steps = np.diff(self.places(keys) - self.censored(keys))
        return int((steps - 1)[np.diff(self.runs(keys)) == 0].sum())

    def turns(self, keys: Ints) -> Ints:
        """How many steps into the series each key is, counting rows that have no value."""
        return keys if self.regular else np.searchsorted(self.keys, keys) + self.censored(keys)

    def between(self, keys: Ints, among: Ints) -> Ints:
        """Those of ``among`` that lie between two of ``keys`` in one run, and are none of them."""
        first, last = np.searchsorted(among, keys[[0, -1]]) if len(keys) else (0, -1)
        if last - first + 1 == len(keys):
            return keys[:0]
        others = np.setdiff1d(among[first : last + 1], keys, assume_unique=True)
        after = np.searchsorted(keys, others)
        inside: Ints = others[self.runs(keys[after - 1]) == self.runs(keys[after])]
        return inside

    def step_in_days(self) -> float:
        dates = np.asarray(self.dates)[self.last_rows]
        return float(np.median(np.diff(dates) / np.timedelta64(1, "D")))

    def time(self, key: int) -> str | None:
        if self.dates is None:
            return None
        return format_date(self.dates[self.last_rows[np.searchsorted(self.keys, key)]])

    def cell(self, name: str, key: int) -> str:
        cell = self.table.locations.cell(name, int(self.last_rows[np.searchsorted(self.keys, key)]))
        return cell if self.dates is None else f"{cell}, {self.time(key)}"


def build_axes(
    arranged: Arranged, options: PrepareOptions, notices: Notices
) -> tuple[list[Axis], list[Axis]]:
    """The axes of the tables, and those of the confounds."""
    axes = _axes(
        [*arranged.tables, *arranged.confounds], arranged.censored_before, options, notices
    )
    return axes[: len(arranged.tables)], axes[len(arranged.tables) :]


def _axes(
    tables: Sequence[Table], censored: Ints | None, options: PrepareOptions, notices: Notices
) -> list[Axis]:
    """By date if all have dates, otherwise by position."""
    dated = [table for table in tables if table.dates is not None]
    if len(dated) < len(tables):
        check_positions(tables, dated, notices)
    if not dated:
        for option in ("start", "end", "resample"):
            if getattr(options, option) is not None:
                raise InputError(
                    f"--{option} needs dates, and {tables[0].source} has none. Name the column "
                    f"that holds them with --time-column, or leave out --{option}."
                )
        rows = np.arange(tables[0].rows)
        clock = _ticks(tables) if options.skip_absent else None
        return [Axis(table, None, rows, rows, rows, censored, clock=clock) for table in tables]
    owners = [dated[0] if table.dates is None else table for table in tables]
    period = _common_period(tables, list(map(_own_period, owners)), options.period)
    if period == periods.INSTANT and len({table.in_utc for table in dated}) > 1:
        naive = next(table for table in dated if not table.in_utc)
        notices.warn(
            "time-zone",
            "The times in {source} have no zone and were taken as UTC, to join them with "
            "times that have one. If they are local, write their offset in the file.",
            source=naive.source,
        )
    counted = zip(tables, calendars.joined_by(owners, period), strict=True)
    numbers = _in_order_of_runs([(t.runs, periods.period_numbers(d, period)) for t, d in counted])
    return [
        _dated_axis(table, owner, keys, censored, period, options, notices)
        for table, owner, keys in zip(tables, owners, numbers, strict=True)
    ]


def _ticks(tables: Sequence[Table]) -> Floats:
    for table in tables:
        if table.ticks is not None:
            return table.ticks
    raise InputError(
        f"--skip-absent needs times, and {tables[0].source} has none. Name the column that holds "
        "them with --time-column, or leave out --skip-absent."
    )


def _in_order_of_runs(tables: Sequence[tuple[Ints | None, Ints]]) -> list[Ints]:
    """Each table's period numbers, moved so that a run follows the one before.

    They move by multiples of seven, so that days keep their weekdays.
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


def _own_period(table: Table) -> Period:
    longest = slice(None) if table.runs is None else table.runs == np.bincount(table.runs).argmax()
    return periods.own_period(calendars.evenly_counted(table)[longest])


def _common_period(tables: Sequence[Table], own: list[Period], wanted: Period | None) -> Period:
    coarsest = max(own, key=periods.length_in_days)
    if wanted and periods.length_in_days(wanted) >= periods.length_in_days(coarsest):
        return wanted
    finest = min(own, key=periods.length_in_days)
    if finest != coarsest:
        fine, coarse = (tables[own.index(period)] for period in (finest, coarsest))
        raise InputError(
            f"{fine.source} is {periods.FREQUENCIES[finest.unit]} but {coarse.source} is "
            f"{periods.FREQUENCIES[coarsest.unit]}. Pass --resample {typed(coarsest.unit)} to "
            f"compare the last value of each period, or {coarsest.unit}:mean or "
            f"{coarsest.unit}:sum."
        )
    return coarsest


def _dated_axis(
    table: Table,
    owner: Table,
    numbers: Ints,
    censored: Ints | None,
    period: Period,
    options: PrepareOptions,
    notices: Notices,
) -> Axis:
    """``owner`` is the table itself, or the one whose dates it takes."""
    dates = np.asarray(owner.dates)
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
        notices.note(_about_sums(table.source, counts, whole))
    regular = len(keys) > 1 and periods.length_in_days(period) >= 7 and np.diff(keys).min() == 1
    firsts, lasts, own = rows[starts], rows[starts + counts - 1], _own_period(owner)
    axis = Axis(table, dates, keys, firsts, lasts, censored, bool(regular), options.rule, own)
    return replace(axis, clock=keys, in_days=period == Period("D")) if options.skip_absent else axis


def _about_sums(source: str, counts: Ints, whole: Flags) -> str:
    sizes = " to ".join(f"{count:,}" for count in sorted({counts.min(), counts.max()}))
    cut = " and ".join(end for end, at in (("first", 0), ("last", -1)) if not whole[at])
    left_out = f" Left out the {cut} period, which it covers only in part." if cut else ""
    return f"{source}: each sum is of {sizes} row{'s' * (sizes != '1')}.{left_out}"


def no_rows_in_range(axis: Axis) -> InputError:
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
    return len(axes) > 1 and all(axis.table.dates is not None for axis in axes)
