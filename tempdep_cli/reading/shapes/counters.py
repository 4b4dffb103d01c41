"""A column that counts up and starts again, in a table that was given without its runs."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.columns import Column, references
from tempdep_cli.reading.table import numbered
from tempdep_cli.reading.times.parts import unnamed_parts
from tempdep_cli.words import typed_names

_FEWEST_ROWS_EACH, _FEWEST_STEPS, _FIRST_ROWS = 3, 8, 12
_LAST_VALUES = {"month": (12,), "quarter": (4,), "week": (52, 53), "day": (28, 29, 30, 31)}
_LAST_VALUES |= {"day of year": (365, 366), "hour": (23, 24), "minute": (59,), "second": (59,)}


def check_counters(
    columns: Sequence[Column], given: Sequence[str], groups: Ints, source: str, notices: Notices
) -> None:
    """Warn where a counter starts again within a run. ``given`` are the columns of --runs."""
    order = np.argsort(groups, kind="stable")
    in_group = np.diff(groups[order]) == 0
    for column in columns:
        if column.name in given or (found := _restarts(column, order, in_group)) is None:
            continue
        restarts, rises = found
        # The parts of a date start again too. Unnamed ones have their own warning.
        if _follows_calendar(column.take(order), restarts, columns):
            continue
        if column in unnamed_parts(columns):
            return
        runs = np.empty(len(order), int)
        runs[order] = np.cumsum([False, *(restarts | ~in_group)])
        timing = f" --time-column {typed_names(references([column], columns))}" * rises
        notices.warn(
            "unmarked-runs",
            "{source}, column {column!r} counts the rows and starts again, so the table seems to "
            "stack {runs:,} runs. Lags would run from one into the next, and their levels would "
            "pass for dependence. Pass {options}. If the rows do follow on, pass "
            "--time-column none.",
            source=source,
            column=column.name,
            runs=int(runs.max()) + 1,
            options=_marking(columns, given, groups, runs) + timing,
        )
        return


def _restarts(column: Column, order: Ints, in_group: Flags) -> tuple[Flags, bool] | None:
    """The steps at which a counter starts again, and whether it counts up; None if it is none."""
    if column.numbers is None or len(order) <= _FEWEST_STEPS:
        return None
    # The first rows settle it for nearly every column of measurements.
    first = column.take(order[:_FIRST_ROWS]).steps().tolist()
    if 2 * len({f"{step:.2g}" for step in first}) > len(first):
        return None
    if not np.isfinite(column.numbers).all():
        return None
    steps = column.take(order).steps()
    usual = np.median(steps)
    if usual == 0 or not steps[in_group].all():
        return None
    restarts = in_group & (np.sign(steps) != np.sign(usual))
    counts = steps[in_group & ~restarts] / usual
    # Where rows are absent, it skips whole steps.
    is_even, is_whole = np.abs(counts - 1) <= 0.02, np.abs(counts - counts.round()) <= 0.02
    # A triangle wave turns back one step at a time.
    jumps_back = (np.abs(steps[restarts]) > 1.5 * abs(usual)).all()
    is_counter = is_even.sum() >= max(_FEWEST_STEPS, len(counts) / 2) and is_whole.mean() >= 0.8
    if not (is_counter and jumps_back) or not 0 < restarts.sum() < len(order) / _FEWEST_ROWS_EACH:
        return None
    return restarts, bool(usual > 0)


def _follows_calendar(column: Column, restarts: Flags, columns: Sequence[Column]) -> bool:
    """Whether it is named as a part of a date, and starts again only where that part ends."""
    # Diaries count 28 or 30 days too.
    if column.part == "day" and not any(other.part == "month" for other in columns):
        return False
    values = np.asarray(column.numbers)
    lasts = np.maximum(values[:-1], values[1:])[restarts]
    return bool(np.isin(lasts // 1, _LAST_VALUES.get(column.part or "", ())).all())


def _marking(columns: Sequence[Column], given: Sequence[str], groups: Ints, runs: Ints) -> str:
    """The option that marks these runs: by the columns that label them, or by their lengths."""
    labels, told = [column for column in columns if column.name in given], groups
    for column in columns:
        finer = numbered(told, column.cells)
        if finer.max() > told.max() and numbered(runs, column.cells).max() == runs.max():
            labels, told = [*labels, column], finer
        if told.max() == runs.max():
            return f"--runs {typed_names(references(labels, columns))}"
    lengths = np.bincount(runs).tolist()
    return f"--run-lengths {typed_names(map(str, lengths if len({*lengths}) > 1 else lengths[:1]))}"
