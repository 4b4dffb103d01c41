"""Tables that stack runs or series one on another, with a column that labels each row."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass
from unicodedata import normalize

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.columns import Column, look_up, named_columns
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, Locations, made_unique, natural_key, numbered

# NA is a country and a ticker, so only these leave a series without a name.
_NO_NAME = ("", "nan", "<na>", "nat")
# The name of a column that labels each row's run, or the rows in each run.
RunMarks = str | tuple[int, ...] | None


@dataclass(frozen=True)
class Labels:
    """A number from 0 for each row, and the name of each number."""

    codes: Ints
    names: list[str]


@dataclass(frozen=True)
class Stacks:
    """The run and the series of each row, where the table has them."""

    runs: Labels | None
    series: Labels | None
    # One number for each series in each run: the rows within which time runs on.
    groups: Ints

    def take(self, rows: Flags) -> "Stacks":
        runs, series = (x and Labels(x.codes[rows], x.names) for x in (self.runs, self.series))
        return Stacks(runs, series, self.groups[rows])

    def largest(self) -> Ints:
        return np.flatnonzero(self.groups == np.bincount(self.groups).argmax())


def label_columns(
    columns: Sequence[Column], options: ReadOptions, runs: str | None, source: str, notices: Notices
) -> tuple[list[Column], list[Column]]:
    """The columns that label runs, and those that name series. They may be for another file."""
    of_runs = [column for column in look_up(columns, runs).values() if column] if runs else []
    if runs and of_runs:
        of_runs = named_columns(columns, runs, "--runs", source)
    if options.names_from is None:
        return of_runs, []
    has_text = any(column.numbers is None and not column.holds_dates for column in columns)
    has_values = any(look_up(columns, options.values_from or "").values())
    if any(look_up(columns, options.names_from).values()) or (has_text and has_values):
        return of_runs, named_columns(columns, options.names_from, "--names-from", source)
    notices.note(f"{source} has no column {options.names_from!r}, so it was not spread.")
    return of_runs, []


def find_stacks(
    of_runs: Sequence[Column],
    naming: Sequence[Column],
    grid: Grid,
    filled: Flags,
    missing: Collection[str],
) -> Stacks:
    """Rows that are not ``filled`` need no label, and count with the first."""
    locations = grid.locations
    runs = _labels(of_runs, locations, filled, missing) if of_runs else None
    if runs and of_runs[0].name in grid.partitions:
        order = np.argsort(list(map(natural_key, runs.names)))
        runs = Labels(np.argsort(order)[runs.codes], [runs.names[at] for at in order])
    series = _labels(naming, locations, filled, _NO_NAME) if naming else None
    codes = [labels.codes for labels in (runs, series) if labels]
    return Stacks(
        runs, series, numbered(*codes) if codes else np.zeros(len(locations.numbers), int)
    )


def runs_of_lengths(lengths: Sequence[int], rows: int) -> Ints | None:
    """The run of each row, if the lengths fit. A single length repeats."""
    if len(lengths) == 1 and rows % lengths[0] == 0:
        return np.arange(rows) // lengths[0]
    return np.repeat(np.arange(len(lengths)), lengths) if sum(lengths) == rows else None


def _labels(
    columns: Sequence[Column], locations: Locations, filled: Flags, missing: Collection[str]
) -> Labels:
    codes = np.zeros(len(filled), np.int64)
    codes[filled] = numbered(*(column.cells[filled] for column in columns))
    spelt = []
    for row in np.flatnonzero(filled)[np.unique(codes[filled], return_index=True)[1]]:
        words = [column.written(row) for column in columns]
        for column, word in zip(columns, words, strict=True):
            if word.lower() in missing:
                raise InputError(
                    f"{locations.cell(column.name, row)}: the label is missing. "
                    "Fill it in, or remove the row."
                )
        spelt.append(normalize("NFC", "\n".join(" ".join(word.split()) for word in words)))
    # Labels that differ only in spacing, or in how an accent is stored, are one label.
    merged = numbered(np.array(spelt, object))
    names = (name.replace("\n", "_") for name in dict.fromkeys(spelt))
    return Labels(merged[codes], made_unique(names))
