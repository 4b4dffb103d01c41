"""Checks on tables whose rows are matched by position."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.seconds import as_period, have_same_times, is_row_count, step_of
from tempdep_cli.reading.table import Cells, Evidence, Table
from tempdep_cli.words import typed


def check_positions(tables: Sequence[Table], dated: Sequence[Table], notices: Notices) -> None:
    """Raise if the tables cannot be matched by position, and warn if the match is doubtful.

    At least one table has no dates; ``dated`` lists those that have.
    """
    undated = next(table for table in tables if table.dates is None)
    for table in tables:
        if table.rows != undated.rows:
            first, second = (t for t in tables if t is table or t is undated)
            raise InputError(
                f"{first.source} has {first.rows} rows and {second.source} has {second.rows}. "
                + _advice_on_lengths(first, second)
            )
    for table in dated[1:]:
        if not np.array_equal(np.asarray(table.dates), np.asarray(dated[0].dates)):
            raise InputError(
                f"{undated.source} has no dates, and those of {dated[0].source} and "
                f"{table.source} differ, so its rows cannot be placed. Give it a date column."
            )
    if dated:
        notices.note(f"{undated.source} has no dates; its rows were matched by position.")
    timeless = [table for table in tables if table.dates is None and table.ticks is None]
    if timeless and (sorted_tables := [table for table in tables if table.reordered]):
        notices.warn(
            "position",
            "{sources[0]} was sorted by time, but {sources[1]} has no time and was "
            "taken as oldest first. If it runs the other way, give it a time column.",
            sources=[sorted_tables[0].source, timeless[0].source],
        )
    timed = [table for table in tables if table.ticks is not None or table.seconds]
    for table in timed[1:]:
        _check_times(timed[0], table, notices)
    _check_labels(tables, notices)


def _advice_on_lengths(first: Table, second: Table) -> str:
    """How to match two tables of different lengths, which are not both known to have times."""
    if first.seconds and second.seconds:
        if (first.runs is None) != (second.runs is None):
            return "Only one has runs, so their times cannot be matched. Mark both with --runs."
        return (
            "If the times of both are in seconds, pass --resample "
            f"{typed(_longer_step(first, second))} to join them by those. Otherwise rows are "
            "matched by position, so the lengths must be equal."
        )
    return (
        "Without dates or seconds in both, rows are matched by position, so the lengths must be "
        "equal. Trim the longer one, or give both a date column (--time-column) or one named "
        "time_s."
    )


def _longer_step(first: Table, second: Table) -> str:
    """The longer of two tables' steps in seconds, as --resample takes it."""
    return as_period(max(step_of(first), step_of(second)) or 1)


def _check_times(first: Table, second: Table, notices: Notices) -> None:
    """Warn if two tables of one length differ in their numeric times."""
    in_seconds = bool(first.seconds and second.seconds)
    if in_seconds and have_same_times(first, second):
        return
    if first.ticks is None or second.ticks is None:  # a header's times, against a counter's
        if not all(t.seconds and t.seconds.evidence >= Evidence.LIKELY for t in (first, second)):
            return
    elif np.allclose(
        second.ticks, first.ticks, rtol=1e-9, atol=np.ptp(second.ticks) / second.rows / 10
    ):
        return
    can_join = in_seconds and not (is_row_count(first, second) or is_row_count(second, first))
    joining = {"resample": _longer_step(first, second)} if can_join else {}
    notices.warn(
        "position",
        "The times in {sources[0]} and {sources[1]} differ. They are not dates, "
        "so rows were matched by position: check that both start and step together."
        + " If they are seconds on one clock, pass --resample {resample!t} to join by them."
        * can_join,
        sources=[first.source, second.source],
        **joining,
    )


def _check_labels(tables: Sequence[Table], notices: Notices) -> None:
    """Warn if the tables' indexes or row numbers differ."""
    labelled = [(table, table.row_labels) for table in tables if table.row_labels is not None]
    # Where both tables have times, those were compared, and they outrank an index.
    labelled.sort(key=lambda pair: _has_times(pair[0]))
    for table, other_labels in labelled[1:]:
        first, labels = labelled[0]
        if not _has_times(first) and _disagree(labels, other_labels):
            notices.warn(
                "position",
                "The indexes or row numbers of {sources[0]} and {sources[1]} differ. They "
                "are not dates, so rows were matched by position: align the two first, or pass "
                "--time-column none if position is what you mean.",
                sources=[first.source, table.source],
            )


def _has_times(table: Table) -> bool:
    """Whether a table has dates or numeric times."""
    return table.dates is not None or table.ticks is not None


def _disagree(first: Cells, second: Cells) -> bool:
    """Whether two arrays of row labels differ. Labels of different types are not compared."""
    if first.dtype != second.dtype:
        return False
    if first.dtype == object:
        return not np.array_equal(first, second)
    return not np.allclose(first, second, rtol=1e-12, atol=0, equal_nan=True)
