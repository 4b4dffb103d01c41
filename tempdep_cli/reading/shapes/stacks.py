"""Find the run and the series of each row, in tables that stack them under a column of labels."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.columns import Column, look_up_columns, named_columns
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, Locations, factorize, made_unique, natural_key

# NA is a country code and a ticker, so only these count as a missing series name.
_NO_NAME = ("", "nan", "<na>", "nat")
# The name of a column that labels each row's run, or the number of rows in each run.
RunMarks = str | tuple[int, ...] | None


@dataclass(frozen=True)
class Factor:
    """A categorical column: an integer code from 0 for each row, and the name of each code."""

    codes: Ints
    names: list[str]


@dataclass(frozen=True)
class Stacks:
    """The run and the series of each row, where the table has them."""

    runs: Factor | None
    series: Factor | None
    # Each row's group, with one group for each series in each run. Times may restart between them.
    groups: Ints

    def take(self, rows: Flags) -> "Stacks":
        """Return the labels of only the rows that a mask selects."""
        runs, series = (x and Factor(x.codes[rows], x.names) for x in (self.runs, self.series))
        return Stacks(runs, series, self.groups[rows])

    def largest_group(self) -> Ints:
        """Return the row indices of the largest group."""
        return np.flatnonzero(self.groups == np.bincount(self.groups).argmax())


def label_columns(
    columns: Sequence[Column], options: ReadOptions, runs: str | None, source: str, notices: Notices
) -> tuple[list[Column], list[Column]]:
    """Return the columns that label runs (--runs), and those that name series (--names-from).

    Either list may be empty though its option was given, since it may be meant for another file.
    """
    run_columns = (
        [column for column in look_up_columns(columns, runs).values() if column] if runs else []
    )
    if runs and run_columns:
        run_columns = named_columns(columns, runs, "--runs", source)
    if options.names_from is None:
        return run_columns, []
    has_text = any(column.numbers is None and not column.holds_dates for column in columns)
    has_values = any(look_up_columns(columns, options.values_from or "").values())
    if any(look_up_columns(columns, options.names_from).values()) or (has_text and has_values):
        return run_columns, named_columns(columns, options.names_from, "--names-from", source)
    notices.note(f"{source} has no column {options.names_from!r}, so it was not spread.")
    return run_columns, []


def find_stacks(
    run_columns: Sequence[Column],
    name_columns: Sequence[Column],
    grid: Grid,
    filled: Flags,
    missing: Collection[str],
) -> Stacks:
    """Return each row's run and series. Rows not ``filled`` need no label and join the first."""
    locations = grid.locations
    runs = _labels(run_columns, locations, filled, missing) if run_columns else None
    if runs and run_columns[0].name in grid.partitions:
        order = np.argsort(list(map(natural_key, runs.names)))
        runs = Factor(np.argsort(order)[runs.codes], [runs.names[at] for at in order])
    series = _labels(name_columns, locations, filled, _NO_NAME) if name_columns else None
    codes = [labels.codes for labels in (runs, series) if labels]
    return Stacks(
        runs, series, factorize(*codes) if codes else np.zeros(len(locations.numbers), int)
    )


def runs_of_lengths(lengths: Sequence[int], rows: int) -> Ints | None:
    """Return each row's run, or None if the lengths do not fit. A single length repeats."""
    if len(lengths) == 1 and rows % lengths[0] == 0:
        return np.arange(rows) // lengths[0]
    return np.repeat(np.arange(len(lengths)), lengths) if sum(lengths) == rows else None


def _labels(
    columns: Sequence[Column], locations: Locations, filled: Flags, missing: Collection[str]
) -> Factor:
    """Return the labels that these columns give together; refuse a filled row that has none."""
    codes = np.zeros(len(filled), np.int64)
    codes[filled] = factorize(*(column.cells[filled] for column in columns))
    spellings = []
    for row in np.flatnonzero(filled)[np.unique(codes[filled], return_index=True)[1]]:
        words = [column.cell_text(row) for column in columns]
        for column, word in zip(columns, words, strict=True):
            if word.lower() in missing:
                raise InputError(
                    f"{locations.cell(column.name, row)}: the label is missing. "
                    "Fill it in, or remove the row."
                )
        spellings.append(normalize("NFC", "\n".join(" ".join(word.split()) for word in words)))
    # Labels that differ only in spacing, or in how an accent is stored, are one label.
    merged = factorize(np.array(spellings, object))
    names = (name.replace("\n", "_") for name in dict.fromkeys(spellings))
    return Factor(merged[codes], made_unique(names))
