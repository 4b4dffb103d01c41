"""The two forms of an input, and helpers that the readers share.

A ``Grid`` holds the cells as they were stored, and a ``Table`` the series read from them.
"""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from difflib import get_close_matches
from enum import IntEnum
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
    """The position of each row in its source, for messages, counted in rows, lines or fields."""

    source: str
    numbers: Ints
    unit: str = "row"

    @classmethod
    def sequential(cls, source: str, rows: int) -> "Locations":
        """Return the locations of rows that are simply numbered from 1."""
        return cls(source, np.arange(1, rows + 1))

    def take(self, rows: NDArray[Any]) -> "Locations":
        """Return the locations of the rows that a mask or an index array selects."""
        return Locations(self.source, self.numbers[rows], self.unit)

    def row(self, row: int) -> str:
        """Return how a message names the row at this index, such as "row 3 (line 5)"."""
        if self.unit == "line":
            return f"row {row + 1} (line {self.numbers[row]})"
        return f"{self.unit} {self.numbers[row]}"

    def cell(self, name: str, row: int) -> str:
        """Return how a message names a cell: by its source, column and row."""
        return f"{self.source}, column {name!r}, {self.row(row)}"


class LayoutError(InputError):
    """An input error that may be due to reading the wrong lines, cells or sheet."""


class ModelDays(NamedTuple):
    """Times in a climate model's calendar, such as 360_day, as days since that calendar's 1970."""

    calendar: str
    days: Floats


class Evidence(IntEnum):
    """How sure the unit of a numeric time is, from the least to the most."""

    POSSIBLE = 1  # the name allows it, so an option that is given in seconds settles it
    LIKELY = 2  # the values show it too
    STATED = 3


class Seconds(NamedTuple):
    """Each row's time in seconds, and a sentence without its full stop on what was assumed."""

    values: Floats
    evidence: Evidence
    doubt: str = ""


class Advice(NamedTuple):
    """Sentences to append to an error; either may be empty.

    ``option`` recommends an option that was tried and works. ``preview`` says how the file was
    understood.
    """

    option: str = ""
    preview: str = ""

    def appended_to(self, problem: object) -> str:
        """Return the problem's message followed by the advice."""
        return " ".join(filter(None, (str(problem), *self)))


@dataclass(frozen=True)
class Grid:
    """The columns of a source as they were stored. A column without a name has ``""``."""

    names: list[str]
    columns: list[Cells]
    locations: Locations
    # The positions of the columns that the source marks as row labels.
    index: tuple[int, ...] = ()
    delimiter: str | None = None
    missing_codes: tuple[str, ...] = ()
    # The index of a data frame, even one that only numbers the rows.
    row_labels: Cells | None = None
    # For a folder: the path of each part inside it with its count of rows, and the columns that
    # were taken from those paths.
    parts: Mapping[str, int] = field(default_factory=dict)
    partitions: tuple[str, ...] = ()
    model_days: ModelDays | None = None  # of the first column
    advice: Callable[[], Advice] = field(default=Advice, compare=False)
    # The units of time that the source states for its columns, by name.
    units: Mapping[str, str] = field(default_factory=dict)
    # The times that a header gives, where no column does.
    seconds: Seconds | None = None


@dataclass(frozen=True)
class Table:
    """Named series, oldest row first, with NaN for missing values.

    The error for a bad cell is kept in ``faults`` and raised only if its column is chosen.
    """

    source: str
    checksum: str
    names: tuple[str, ...]
    columns: tuple[Floats, ...]
    locations: Locations
    # Each row's run, from 0. The rows of a run are together, and its times may start again.
    runs: Ints | None
    # Each row's time: ``dates`` if it is a date, or ``ticks`` for a plain number such as seconds.
    dates: Dates | None = None
    ticks: Floats | None = None
    # An index or a counter, which can show that rows matched by position do not belong together.
    row_labels: Cells | None = None
    in_utc: bool = False
    reordered: bool = False
    faults: Mapping[str, str] = field(default_factory=dict)
    # Why each other column of the source is not a series.
    skipped: Mapping[str, str] = field(default_factory=dict)
    # The cells of those columns, which can say what state a row is in. Dates are not kept.
    labels: Mapping[str, Cells] = field(default_factory=dict)
    run_names: tuple[str, ...] = ()
    # A climate model's calendar. The ticks are then its days, and the dates the nearest real ones.
    calendar: str | None = None
    # Whether its week numbers fit both ISO's and the CDC's system, which give different dates.
    ambiguous_weeks: bool = False
    # The ticks, or a header's times, in seconds.
    seconds: Seconds | None = None

    @property
    def rows(self) -> int:
        """The number of rows."""
        return len(self.locations.numbers)

    def take(self, rows: Ints) -> "Table":
        """Return the table with only the rows at these indices, in their order."""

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
            seconds=self.seconds and self.seconds._replace(values=self.seconds.values[rows]),
            labels={name: cells[rows] for name, cells in self.labels.items()},
        )

    def column(self, name: str) -> Floats:
        """Return the values of a series, or raise ``InputError`` if it has a bad cell."""
        if name in self.faults:
            raise InputError(self.faults[name])
        return self.columns[self.names.index(name)]


def require_size(
    source: str, rows: int, columns: int, transpose: bool = False, up_to_memory: bool = True
) -> None:
    """Refuse a table that exceeds the size limits, before its cells are converted.

    With ``up_to_memory``, it may exceed ``MAX_CELLS`` if its floats fit in the memory allowed.
    """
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
    max_cells = MAX_CELLS
    if up_to_memory and rows * columns > max_cells:
        max_cells = max(max_cells, allowed_memory() // 8)
    if rows * columns > max_cells:
        raise InputError(
            f"{source} has {rows:,} rows of {columns:,} columns; the limit is {max_cells:,} "
            "values. Save a shorter stretch or fewer columns."
        )


def format_date(date: np.datetime64) -> str:
    """Return a date in ISO 8601 with a space for the T, leaving out trailing zero clock fields."""
    return str(np.datetime_as_string(date, unit="auto")).replace("T", " ")


def factorize(*keys: Cells) -> Ints:
    """Return a code from 0 for each row's combination of keys, in order of first appearance."""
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
    """Return the differences between successive values of each group, group after group."""
    order = np.argsort(groups, kind="stable")
    return np.asarray(np.diff(values[order])[np.diff(groups[order]) == 0])


def rows_by_group(groups: Ints) -> list[Ints]:
    """Return the row indices of group 0, those of group 1, and so on."""
    return np.split(np.argsort(groups, kind="stable"), np.cumsum(np.bincount(groups))[:-1])


def natural_key(text: str) -> str:
    """Return a sort key that orders numbers by value, so that part 2 comes before part 10."""
    return re.sub(r"\d+", lambda number: number[0].zfill(20), text)


def unique_by_identity(items: Iterable[Item]) -> list[Item]:
    """Return each object once, by identity: objects that are equal may still be separate runs."""
    return list({id(item): item for item in items}.values())


def suggest_names(wanted: str, names: Iterable[str]) -> str:
    """Return the end of a "no such name" message: the closest match, if any, and the choices."""
    folded = {name.lower(): name for name in names}
    nearest = get_close_matches(wanted.lower(), folded, n=1)
    hint = f"Did you mean {folded[nearest[0]]!r}? " if nearest else ""
    return f"{hint}The choices are {listing(folded.values())}."


def made_unique(names: Iterable[str]) -> list[str]:
    """Return the names with _2, _3 and so on appended to repeats, avoiding names already taken."""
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
