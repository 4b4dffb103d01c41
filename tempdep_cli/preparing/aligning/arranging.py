"""The tables of a command with their runs marked alike, and their censored rows taken out."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice, Notices
from tempdep_cli.preparing.aligning.censor_files import Censor
from tempdep_cli.preparing.aligning.censoring import censoring_of
from tempdep_cli.preparing.aligning.marking import (
    repeated_for_runs,
    runs_in,
    whole_confounds,
    with_like_runs,
    with_runs_of,
)
from tempdep_cli.preparing.aligning.stacking import require_same_columns, stacked
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.table import Table
from tempdep_cli.words import listing


@dataclass(frozen=True)
class Arranged:
    tables: Sequence[Table]
    confounds: Sequence[Table]
    censored_before: Ints | None
    censoring: Notice | None

    @property
    def has_runs(self) -> bool:
        runs = self.tables[0].runs
        return runs is not None and bool(runs[0] != runs[-1])


def arrange(
    tables: Sequence[Table],
    confounds: Sequence[Table],
    censors: Sequence[Censor],
    options: PrepareOptions,
    notices: Notices,
) -> Arranged:
    if options.censor_means and not censors:
        raise InputError("--censor-means needs --censor, the file that marks the rows.")
    if censors and options.resample:
        raise InputError(
            "--censor marks rows, which --resample would merge. Leave those cells empty instead, "
            "and pass --missing skip."
        )
    if options.stack:
        require_same_columns(tables)
        tables = [stacked(tables)]
    elif options.runs and all(table.runs is None for table in tables):
        raise InputError(
            f"There is no column {options.runs!r} for --runs in {tables[0].source}, which has "
            f"{listing([*tables[0].skipped, *tables[0].names])}."
        )
    tables = repeated_for_runs(tables, options.run_lengths, notices)
    if censors:
        return _censored(tables, confounds, censors, options, notices)
    if options.run_lengths and tables[0].runs is None:
        runs = runs_in(options.run_lengths, tables[0].source, tables[0].rows)
        tables = [replace(tables[0], runs=runs), *tables[1:]]
    lengths = [np.bincount(table.runs) for table in tables if table.runs is not None]
    every = with_like_runs([*tables, *whole_confounds(confounds, lengths[:1], options)])
    return Arranged(every[: len(tables)], every[len(tables) :], None, None)


def _censored(
    tables: Sequence[Table],
    confounds: Sequence[Table],
    censors: Sequence[Censor],
    options: PrepareOptions,
    notices: Notices,
) -> Arranged:
    censoring = censoring_of(tables, censors, options.run_lengths)
    every = [*tables, *whole_confounds(confounds, censoring.run_lengths, options)]
    if options.runs:
        model = next(table for table in every if table.runs is not None)
        every = [table if table.runs is None else with_runs_of(model, table) for table in every]
    every = censoring.apply(every, bool(options.run_lengths), notices)
    return Arranged(
        every[: len(tables)], every[len(tables) :], censoring.censored_before(), censoring.step()
    )
