"""Give every table the same runs, under the same numbers."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.stacking import stacked
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.shapes.stacks import runs_of_lengths
from tempdep_cli.reading.table import Table, unique_by_identity
from tempdep_cli.words import listing


def run_numbers(lengths: Sequence[int], source: str, *rows: int) -> Ints:
    """The run of each row, for the first row count in ``rows`` that the lengths fit.

    Raises if they fit none.
    """
    for count in rows:
        if (runs := runs_of_lengths(lengths, count)) is not None:
            return runs
    problem = f"add up to {sum(lengths):,}" if len(lengths) > 1 else f"{lengths[0]:,} does not fit"
    raise InputError(
        f"--run-lengths {problem}: {source} has {rows[0]:,} rows. Give the rows of every run, or "
        "one length that all runs have."
    )


def repeated_for_runs(
    tables: Sequence[Table], lengths: Sequence[int], notices: Notices
) -> list[Table]:
    """The tables, with any undated one that is as long as each run repeated for every run.

    Such a table may be a stimulus, which is the same in all runs.
    """
    longest = max(tables, key=lambda table: table.rows)
    runs = runs_of_lengths(lengths, longest.rows) if lengths else longest.runs
    sizes = np.bincount([0] if runs is None else runs)

    def repeated(table: Table) -> Table:
        if len(sizes) < 2 or table.dates is not None or (sizes != table.rows).any():
            return table
        if table.seconds and table.runs is not None and table.runs.any():
            return table  # it has all the runs, at a slower rate
        notices.warn(
            "one-run",
            "{source} has the rows of one run, and was used for each of the {runs:,}. That is "
            "right only if it is the same in every run, as a stimulus may be.",
            source=table.source,
            runs=len(sizes),
        )
        return replace(stacked([table] * len(sizes)), source=table.source, checksum=table.checksum)

    return list(map(repeated, tables))


def stack_run_confounds(
    confounds: Sequence[Table], lengths: Sequence[Ints], options: PrepareOptions
) -> list[Table]:
    """The confound tables, with those that cover one run each stacked into one.

    ``lengths`` has an array of the runs' lengths and, with censoring, another of their lengths
    after it. It is empty if no runs are marked.
    """
    totals = [each.sum() for each in lengths]
    parts = [
        table
        for table in confounds
        if lengths and table.rows not in totals and (options.stack or table.dates is None)
    ]
    if len(parts) == 1 and parts[0].dates is None and (lengths[0] == parts[0].rows).all():
        raise InputError(
            f"{parts[0].source} has the rows of one run, but there are {len(lengths[0]):,}. Give "
            "--confounds once for each run; repeat this file if it holds for all of them."
        )
    if len(parts) < 2 or len(lengths[0]) < 2:
        parts = []
    whole = unique_by_identity(
        table for table in confounds if all(table is not part for part in parts)
    )
    if not parts:
        return whole
    require_one_for_each_run("--confounds", len(parts), len(lengths[0]))
    for run, part in enumerate(parts):
        if part.dates is None and all(part.rows != each[run] for each in lengths):
            raise run_length_error(part.source, part.rows, run, int(lengths[0][run]))
    return [*whole, stacked(parts)]


def require_one_for_each_run(option: str, files: int, runs: int) -> None:
    """Raise unless ``option`` was given as many files as there are runs."""
    if files != runs:
        raise InputError(
            f"{option} has {files:,} files for {runs:,} run{'s' * (runs > 1)}. Give one file for "
            "all the rows, or one for each run, in the order of the runs."
        )


def run_length_error(source: str, rows: int, run: int, length: int) -> InputError:
    """The error for a file whose length is not that of its run (counted from 0)."""
    return InputError(
        f"{source} has {rows:,} rows, but run {run + 1} has {length:,}. Give one file for each "
        "run, in the order of the runs."
    )


def with_common_runs(tables: Sequence[Table]) -> list[Table]:
    """Every table with the runs of the first that has any, under the same numbers."""
    reference = next((table for table in tables if table.runs is not None), None)
    if reference is None:
        return list(tables)
    marked = [table if table is reference else with_runs_of(reference, table) for table in tables]
    if any(table.dates is None for table in marked):
        for table in marked:
            if table.rows == reference.rows:  # other lengths are refused later, with advice
                require_same_runs(table, np.asarray(reference.runs), reference.source)
    return marked


def with_runs_of(reference: Table, table: Table) -> Table:
    """``table`` with the run numbers of ``reference``, matched by label, date or position.

    It is returned unchanged if it has runs that labels cannot match, or if nothing matches.
    """
    runs = np.asarray(reference.runs)
    if table.runs is not None and table.run_names and reference.run_names:
        if unmatched := sorted(set(table.run_names) ^ set(reference.run_names)):
            raise InputError(
                f"Only one of {reference.source} and {table.source} has the run "
                f"{listing(map(repr, unmatched), 3)}. Give both the same runs, labelled alike."
            )
        numbers = {name: number for number, name in enumerate(reference.run_names)}
        runs = np.array([numbers[name] for name in table.run_names])[table.runs]
    elif table.runs is not None:
        return table
    elif table.dates is not None and reference.dates is not None:
        by_time = np.argsort(reference.dates, kind="stable")
        if np.count_nonzero(np.diff(runs[by_time])) > runs[-1]:
            raise InputError(
                f"The runs of {reference.source} overlap in time, so the dates of {table.source} "
                "do not tell which run a row is in. Mark its runs too."
            )
        latest = np.searchsorted(reference.dates[by_time], table.dates, side="right") - 1
        # Between two runs, a row goes with the nearer: a month may be dated by either end.
        later = np.minimum(latest + 1, reference.rows - 1)
        gaps = [np.abs(reference.dates[by_time[at]] - table.dates) for at in (latest, later)]
        runs = runs[by_time[np.where((latest < 0) | (gaps[1] < gaps[0]), later, latest)]]
    elif table.rows == reference.rows:
        return replace(table, runs=runs)
    else:
        return table
    return replace(table, runs=runs).take(np.argsort(runs, kind="stable"))


def require_same_runs(table: Table, runs: Ints, source: str) -> None:
    """Raise if the table has runs and they differ from ``runs``, which are those of ``source``."""
    if table.runs is not None and not np.array_equal(table.runs, runs):
        found, expected = (listing(map(str, np.bincount(each))) for each in (table.runs, runs))
        raise InputError(
            f"The runs of {table.source} have {found} rows, and those of {source} have {expected}. "
            "Rows are matched by position, so each run needs one length."
        )
