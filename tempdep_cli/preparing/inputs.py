"""The tables of a command with their runs marked alike, and their censored rows taken out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.censoring import Mask
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.stacking import require_same_columns, stacked
from tempdep_cli.reading.shapes.stacks import runs_of_lengths
from tempdep_cli.reading.table import Table, listing


@dataclass(frozen=True)
class Inputs:
    """``sources`` and ``checksums`` are of the files as they were given."""

    tables: Sequence[Table]
    confounds: Sequence[Table]
    sources: tuple[str, ...]
    checksums: tuple[str, ...]
    # For each row that is left, how many were censored before it in its run.
    censored_before: Ints | None = None
    censored: int = 0
    # What the censoring did, in words.
    censoring: str | None = None


def arrange(
    tables: Sequence[Table],
    confounds: Sequence[Table],
    masks: Sequence[Mask],
    options: PrepareOptions,
    notices: Notices,
) -> Inputs:
    if options.censor_means and not masks:
        raise InputError("--censor-means needs --censor, the file that marks the rows.")
    if masks and options.resample:
        raise InputError(
            "--censor marks rows, which --resample would merge. Leave those cells empty instead, "
            "and pass --missing skip."
        )
    given = [*tables, *confounds]
    if options.stack:
        require_same_columns(tables)
        tables = [stacked(tables)]
    elif options.runs and all(table.runs is None for table in tables):
        raise InputError(
            f"There is no column {options.runs!r} for --runs in {tables[0].source}, which has "
            f"{listing([*tables[0].skipped, *tables[0].names])}."
        )
    if masks:
        arranged = _censored(tables, confounds, masks, options, notices)
    else:
        if options.run_lengths and tables[0].runs is None:
            runs = _runs_in(options.run_lengths, tables[0].source, tables[0].rows)
            tables = [replace(tables[0], runs=runs), *tables[1:]]
        lengths = [np.bincount(table.runs) for table in tables if table.runs is not None]
        nuisances = _whole(confounds, lengths[:1], options)
        every = _with_like_runs([*tables, *nuisances])
        arranged = Inputs(every[: len(tables)], every[len(tables) :], (), ())
    given = list({id(table): table for table in given}.values())
    return replace(
        arranged,
        sources=(*(table.source for table in given), *(mask.source for mask in masks)),
        # One file may serve as confounds or as a censor, and those are different runs.
        checksums=(*(t.checksum for t in given), *(f"censor:{mask.checksum}" for mask in masks)),
    )


def _runs_in(lengths: Sequence[int], source: str, *rows: int) -> Ints:
    """The run of each row, for the first of these counts of rows that the lengths fit."""
    for count in rows:
        if (runs := runs_of_lengths(lengths, count)) is not None:
            return runs
    problem = f"add up to {sum(lengths):,}" if len(lengths) > 1 else f"{lengths[0]:,} does not fit"
    raise InputError(
        f"--run-lengths {problem}: {source} has {rows[0]:,} rows. Give the rows of every run, or "
        "one length that all runs have."
    )


def _whole(
    confounds: Sequence[Table], lengths: Sequence[Ints], options: PrepareOptions
) -> list[Table]:
    """The confounds, with files that cover one run each put together.

    ``lengths`` has the rows of each run and, after censoring, also those that are left.
    """
    totals = [each.sum() for each in lengths]
    parts = [
        table
        for table in confounds
        if lengths and table.rows not in totals and (options.stack or table.dates is None)
    ]
    if len(parts) < 2 or len(lengths[0]) < 2:
        parts = []
    whole = list({id(t): t for t in confounds if all(t is not part for part in parts)}.values())
    if not parts:
        return whole
    _require_one_for_each_run("--confounds", len(parts), len(lengths[0]))
    for run, part in enumerate(parts):
        if part.dates is None and all(part.rows != each[run] for each in lengths):
            raise _not_of_run(part.source, part.rows, run, int(lengths[0][run]))
    return [*whole, stacked(parts)]


def _require_one_for_each_run(option: str, files: int, runs: int) -> None:
    if files != runs:
        raise InputError(
            f"{option} has {files:,} files for {runs:,} run{'s' * (runs > 1)}. Give one file for "
            "all the rows, or one for each run, in the order of the runs."
        )


def _not_of_run(source: str, rows: int, run: int, length: int) -> InputError:
    return InputError(
        f"{source} has {rows:,} rows, but run {run + 1} has {length:,}. Give one file for each "
        "run, in the order of the runs."
    )


def _with_like_runs(tables: Sequence[Table]) -> list[Table]:
    """Every table with the runs of the first that has any, under the same numbers."""
    model = next((table for table in tables if table.runs is not None), None)
    if model is None:
        return list(tables)
    marked = [table if table is model else _with_runs_of(model, table) for table in tables]
    if any(table.dates is None for table in marked):
        for table in marked:
            if table.rows == model.rows:  # other lengths are refused later, with the way out
                _require_same_runs(table, np.asarray(model.runs), model.source)
    return marked


def _with_runs_of(model: Table, table: Table) -> Table:
    runs = np.asarray(model.runs)
    if table.runs is not None and table.run_names and model.run_names:
        if odd := sorted(set(table.run_names) ^ set(model.run_names)):
            raise InputError(
                f"Only one of {model.source} and {table.source} has the run "
                f"{listing(map(repr, odd), 3)}. Give both the same runs, labelled alike."
            )
        numbers = {name: number for number, name in enumerate(model.run_names)}
        runs = np.array([numbers[name] for name in table.run_names])[table.runs]
    elif table.runs is not None:
        return table
    elif table.dates is not None and model.dates is not None:
        by_time = np.argsort(model.dates, kind="stable")
        if np.count_nonzero(np.diff(runs[by_time])) > runs[-1]:
            raise InputError(
                f"The runs of {model.source} overlap in time, so the dates of {table.source} do "
                "not tell which run a row is in. Mark its runs too."
            )
        latest = np.searchsorted(model.dates[by_time], table.dates, side="right") - 1
        # Between two runs, a row goes with the nearer: a month may be dated by either end.
        later = np.minimum(latest + 1, model.rows - 1)
        gaps = [np.abs(model.dates[by_time[at]] - table.dates) for at in (latest, later)]
        runs = runs[by_time[np.where((latest < 0) | (gaps[1] < gaps[0]), later, latest)]]
    elif table.rows == model.rows:
        return replace(table, runs=runs)
    else:
        return table
    return replace(table, runs=runs).take(np.argsort(runs, kind="stable"))


def _require_same_runs(table: Table, runs: Ints, source: str) -> None:
    if table.runs is not None and not np.array_equal(table.runs, runs):
        own, other = (listing(map(str, np.bincount(each))) for each in (table.runs, runs))
        raise InputError(
            f"The runs of {table.source} have {own} rows, and those of {source} have {other}. "
            "Rows are matched by position, so each run needs one length."
        )


def _kept_rows(
    tables: Sequence[Table], masks: Sequence[Mask], lengths: Sequence[int]
) -> tuple[Flags, Ints]:
    """For each row before censoring: whether it is kept, and its run."""
    marked = next((table for table in tables if table.runs is not None and not lengths), None)
    table = marked or max(tables, key=lambda table: table.rows)
    runs = np.zeros(table.rows, np.int64) if marked is None else np.asarray(marked.runs)
    if len(masks) == 1:
        kept = masks[0].kept(table.rows)
        _require_fit(table, kept, masks[0].source)
        if lengths and masks[0].rows is None and kept.sum() == table.rows < len(kept):
            # A list of rows does not show those that were censored after its last.
            whole = sum(lengths) if len(lengths) > 1 else -(-len(kept) // lengths[0]) * lengths[0]
            kept = np.pad(kept, (0, max(whole - len(kept), 0)))
        if lengths:
            runs = _runs_in(lengths, masks[0].source, len(kept), table.rows)
        if len(runs) < len(kept):  # the series lacks the censored rows
            runs = runs[np.maximum(np.cumsum(kept) - 1, 0)]
        return kept, runs
    sizes = list(lengths) * (len(masks) if len(lengths) == 1 else 1) or np.bincount(runs).tolist()
    _require_one_for_each_run("--censor", len(masks), len(sizes))
    parts = [mask.kept(size) for mask, size in zip(masks, sizes, strict=True)]
    for run, (mask, part, size) in enumerate(zip(masks, parts, sizes, strict=True)):
        if size not in (len(part), part.sum()):
            raise _not_of_run(mask.source, len(part), run, size)
    return np.concatenate(parts), np.repeat(np.arange(len(parts)), list(map(len, parts)))


def _require_fit(table: Table, kept: Flags, source: str) -> None:
    if table.rows not in (len(kept), kept.sum()):
        raise InputError(
            f"{source} covers {len(kept):,} rows and keeps {kept.sum():,}, but {table.source} has "
            f"{table.rows:,}. Give the censor file of this series; with several runs, one for "
            "all or one for each."
        )


def _censored(
    tables: Sequence[Table],
    confounds: Sequence[Table],
    masks: Sequence[Mask],
    options: PrepareOptions,
    notices: Notices,
) -> Inputs:
    source = listing(dict.fromkeys(mask.source for mask in masks), 3)
    kept, all_runs = _kept_rows(tables, masks, options.run_lengths)
    rows = np.flatnonzero(kept)
    if not len(rows):
        raise InputError(f"{source} censors every row. Check it, and --censor-means.")
    runs, lengths = all_runs[rows], np.bincount(all_runs)
    left = np.bincount(runs, minlength=len(lengths))
    every = [*tables, *_whole(confounds, [lengths, left], options)]
    if options.runs:
        every = [t if t.runs is None else _with_runs_of(_first_marked(every), t) for t in every]
    for at, table in enumerate(every):
        _require_fit(table, kept, source)
        if table.rows < len(kept):
            notices.note(f"{table.source} lacks the censored rows already; lags still count them.")
        else:
            table = table.take(rows)
        if not options.run_lengths:
            _require_same_runs(table, runs, source)
        every[at] = replace(table, runs=runs if len(lengths) > 1 else None)
    _check_order(every, source, notices)
    dropped: Ints = np.cumsum(~kept) - ~kept
    before: Ints = dropped[rows] - dropped[np.cumsum(lengths) - lengths][runs]
    conventions = "; ".join(dict.fromkeys(mask.convention for mask in masks))
    censored = len(kept) - len(rows)
    words = f"censor {censored:,} of {len(kept):,} rows ({conventions})"
    return Inputs(every[: len(tables)], every[len(tables) :], (), (), before, censored, words)


def _first_marked(tables: Sequence[Table]) -> Table:
    return next(table for table in tables if table.runs is not None)


def _check_order(tables: Sequence[Table], source: str, notices: Notices) -> None:
    dated = [table for table in tables if table.dates is not None]
    for table in dated[1:]:
        if not np.array_equal(np.asarray(table.dates), np.asarray(dated[0].dates)):
            raise InputError(
                f"{source} marks rows by position, but the dates of {dated[0].source} and "
                f"{table.source} differ. Leave those cells empty instead, and pass --missing skip."
            )
    if turned := [table.source for table in tables if table.reordered]:
        notices.warn(
            "position",
            f"{turned[0]} was sorted by time, and {source} was taken to be in that order, oldest "
            "first. If it follows the file's own order, sort both.",
        )
