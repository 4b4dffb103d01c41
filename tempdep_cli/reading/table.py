"""A file before and after its cells are interpreted."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from typing import Any, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_CELLS, MAX_COLUMNS, MAX_ROWS
from tempdep_cli.runtime.resources import allowed_memory
from tempdep_cli.words import listing

DAY_SECONDS = 86_400
# A column of float64, of datetime64, or of strings with dtype object.
Cells = NDArray[Any]
Dates = NDArray[np.datetime64]
Item = TypeVar("Item")


@dataclass(frozen=True)
class Locations:
    """Where each row stands in its source, for messages."""

    source: str
    numbers: Ints
    word: str = "row"

    @classmethod
    def counted(cls, source: str, rows: int) -> "Locations":
        return cls(source, np.arange(1, rows + 1))

    def take(self, rows: NDArray[Any]) -> "Locations":
        return Locations(self.source, self.numbers[rows], self.word)

    def row(self, row: int) -> str:
        if self.word == "line":
            return f"row {row + 1} (line {self.numbers[row]})"
        return f"{self.word} {self.numbers[row]}"

    def cell(self, name: str, row: int) -> str:
        return f"{self.source}, column {name!r}, {self.row(row)}"


class LayoutError(InputError):
    """A refusal that may come of the wrong lines, cells or sheet having been read."""


class ModelDays(NamedTuple):
    """Times in a calendar such as 360_day: the days since its own 1970."""

    calendar: str
    days: Floats


class Advice(NamedTuple):
    """For a refusal: an option that was tried and works, if any; and what was understood."""

    option: str = ""
    view: str = ""

    def added_to(self, problem: object) -> str:
        return " ".join(filter(None, (str(problem), *self)))


@dataclass(frozen=True)
class Grid:
    """The columns of a source as they were stored. A column without a name has ``""``."""

    names: list[str]
    columns: list[Cells]
    locations: Locations
    # The columns that the source marks as row labels.
    index: tuple[int, ...] = ()
    delimiter: str | None = None
    missing_codes: tuple[str, ...] = ()
    # The index of a data frame, even one that only counts.
    row_labels: Cells | None = None
    # For a folder: the path of each part inside it with its count of rows, and the columns that
    # were taken from those paths.
    parts: Mapping[str, int] = field(default_factory=dict)
    partitions: tuple[str, ...] = ()
    model_days: ModelDays | None = None  # of the first column
    advice: Callable[[], Advice] = field(default=Advice, compare=False)


@dataclass(frozen=True)
class Table:
    """Named series, oldest row first, with NaN for what is missing.

    A bad cell is kept in ``faults`` and raised only if its column is chosen.
    """

    source: str
    checksum: str
    names: tuple[str, ...]
    columns: tuple[Floats, ...]
    locations: Locations
    # Each row's run, from 0. The rows of a run are together, and its times may start again.
    runs: Ints | None
    # Row times that are dates, or else plain numbers such as seconds.
    dates: Dates | None = None
    ticks: Floats | None = None
    # An index or a counter, which can show that rows matched by position do not belong together.
    row_labels: Cells | None = None
    in_utc: bool = False
    reordered: bool = False
    faults: Mapping[str, str] = field(default_factory=dict)
    # Why each other column of the source is not a series.
    skipped: Mapping[str, str] = field(default_factory=dict)
    run_names: tuple[str, ...] = ()
    # A model's calendar. The ticks are then its days, and the dates the nearest real ones.
    calendar: str | None = None
    # Whether its weeks could be ISO's or the CDC's, which here are a week apart.
    unsure_weeks: bool = False

    @property
    def rows(self) -> int:
        return len(self.locations.numbers)

    def take(self, rows: Ints) -> "Table":
        def taken(values: Cells | None) -> Cells | None:
            return None if values is None else values[rows]

        return replace(
            self,
            columns=tuple(column[rows] for column in self.columns),
            locations=self.locations.take(rows),
            dates=taken(self.dates),
            ticks=taken(self.ticks),
            row_labels=taken(self.row_labels),
            runs=taken(self.runs),
        )

    def column(self, name: str) -> Floats:
        if name in self.faults:
            raise InputError(self.faults[name])
        return self.columns[self.names.index(name)]


def require_size(
    source: str, rows: int, columns: int, transpose: bool = False, up_to_memory: bool = True
) -> None:
    """Refuse a table beyond the limits, before its cells are converted."""
    if transpose:
        rows, columns = columns, rows
    if rows > MAX_ROWS:
        raise InputError(
            f"{source} has {rows:,} rows; the limit is {MAX_ROWS:,}. Save a shorter stretch."
        )
    if columns > MAX_COLUMNS:
        raise InputError(
            f"{source} has {columns:,} columns; the limit is {MAX_COLUMNS:,}. "
            "If each row is a series, pass --transpose; otherwise save fewer columns."
        )
    most = MAX_CELLS
    if up_to_memory and rows * columns > most:
        most = max(most, allowed_memory() // 8)
    if rows * columns > most:
        raise InputError(
            f"{source} has {rows:,} rows of {columns:,} columns; the limit is {most:,} "
            "values. Save a shorter stretch or fewer columns."
        )


def format_date(date: np.datetime64) -> str:
    """ISO 8601, without the parts of the clock that are zero."""
    return str(np.datetime_as_string(date, unit="auto")).replace("T", " ")


def numbered(*keys: Cells) -> Ints:
    """A number from 0 for each distinct combination of the keys, in order of first appearance."""
    codes = np.zeros(len(keys[0]), np.int64)
    for key in keys:
        if key.dtype == object:
            seen: dict[str, int] = {}
            key = np.array([seen.setdefault(cell, len(seen)) for cell in key])
        inverse = np.unique(key, return_inverse=True)[1]
        _, first, codes = np.unique(
            codes * len(key) + inverse, return_index=True, return_inverse=True
        )
    return np.argsort(np.argsort(first))[codes]


def steps_within(values: Floats, groups: Ints) -> Floats:
    """The difference between each value and the one before it in its group, group by group."""
    order = np.argsort(groups, kind="stable")
    return np.asarray(np.diff(values[order])[np.diff(groups[order]) == 0])


def rows_by_group(groups: Ints) -> list[Ints]:
    """The rows that hold 0, those that hold 1, and so on."""
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def natural_key(text: str) -> str:
    """Sorts part 2 before part 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), text)


def once_each(items: Iterable[Item]) -> list[Item]:
    """Without the repeats of an object. Equal ones are not the same: they may be equal runs."""
    return list({id(item): item for item in items}.values())


def nearest_hint(wanted: str, names: Iterable[str]) -> str:
    """The sentences that follow "there is no such column"."""
    folded = {name.lower(): name for name in names}
    nearest = get_close_matches(wanted.lower(), folded, n=1)
    hint = f"Did you mean {folded[nearest[0]]!r}? " if nearest else ""
    return f"{hint}The choices are {listing(folded.values())}."


def made_unique(names: Iterable[str]) -> list[str]:
    """The names, with _2, _3 and so on after each repeat."""
    given = list(names)
    reserved = set(given)
    unique: dict[str, None] = {}
    for name in given:
        candidate, count = name, 1
        while candidate in unique or (count > 1 and candidate in reserved):
            count += 1
            candidate = f"{name}_{count}"
        unique[candidate] = None
    return list(unique)
