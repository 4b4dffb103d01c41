"""A grid's columns with their numbers converted, and what their names promise."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import CLOCK, FLAGGED, MISSING, STAMP, parse_number
from tempdep_cli.reading.cells.months import SEASON_MONTHS
from tempdep_cli.reading.cells.numbers import NumberStyle, find_decimal
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import (
    Advice,
    Cells,
    Grid,
    Locations,
    format_date,
    made_unique,
    nearest_hint,
)
from tempdep_cli.words import listing, typed

DATE_NAME = re.compile(
    r"(?:trade|trading|obs|observation|decimal|cal)?(?:dates?|datum|fecha|dt)|yyyymm(?:dd)?|日期|日付"
)
YEAR_NAME = re.compile(r"(?:dec|decimal|epi|iso|mmwr|cdc)?(?:years?|yr|yyyy)|jahr|año|année")
_TIME_NAME = re.compile(
    r"(?:date|unix|epoch|elapsed)?(?:time|timestamp)(?:s|ms|sec|secs|seconds|min|utc|point|step)?"
    r"|zeit|unix"
)
_DOTTED_CLOCK = re.compile(r"[012]?\d\.[0-5]\d\.[0-5]\d")
_BOUND = re.compile(r"^[<>≤≥]=?\s*")
_CLOCK_CODE_NAME = re.compile(r"hhmm|(?:hour|hr)min(?:ute)?")
# Over a clock such as 1430, stations write their zone.
_CLOCK_NAME = re.compile(r"time|utc|gmt|[ecmp]st")
PART_NAMES = {
    "year": YEAR_NAME,
    "month": re.compile(r"months?|mo?n?th|mon|mo|mm|monat|mes|mois|maand"),
    "quarter": re.compile(r"quarter|qtr"),
    "week": re.compile(
        r"(?:epi|iso|mmwr|cdc|cal)?(?:week|wk)(?:no|num|number|ofyear)?|woche|kw|semana|semaine"
    ),
    "day": re.compile(r"day|dayofmonth|dom|dd|dy|da|tag|dia|día|jour"),
    "day of year": re.compile(r"doy|dayofyear|yday|jday|julianday"),
    "hour": re.compile(f"hour|hr|hh|{_CLOCK_CODE_NAME.pattern}"),
    "minute": re.compile(r"minute"),
    "second": re.compile(r"second"),
}
# The least and greatest value of a part. Rain in mm and a heart rate in hr have others.
_PART_RANGES = {"month": (1, 12), "quarter": (1, 4), "week": (0, 53), "day": (0, 367)}
_PART_RANGES |= {"hour": (0, 24), "minute": (0, 60), "second": (0, 61)}
# Below all, so that one mistyped month is refused and does not make a series of the months.
_MOSTLY = 0.8


@dataclass(frozen=True, eq=False)
class Column:
    """A column whose numbers have been converted; ``numbers`` is None if it holds none."""

    name: str
    cells: Cells
    numbers: Floats | None
    is_named: bool
    is_index: bool
    follows_hour: bool = False

    @cached_property
    def key(self) -> str:
        """The name in lower case, without punctuation."""
        return re.sub(r"[\W_]", "", self.name.lower()) if self.is_named else ""

    @cached_property
    def part(self) -> str | None:
        """The part of a date that the name promises, if the values can be that."""
        if self.follows_hour and self.key in ("mm", "mn", "mi") and self.is_among(range(60)):
            return "minute"
        if _CLOCK_NAME.fullmatch(self.key) and self.holds_clock_codes:
            return "hour"
        if self.key == "yy" and (self.is_among(range(1600, 2400)) or self.is_among(range(100))):
            return "year"
        if self.key in ("seas", "season") and str(self.cells[0]).lower() in SEASON_MONTHS:
            return "month"
        part = next((part for part, name in PART_NAMES.items() if name.fullmatch(self.key)), None)
        return part if part and self._can_be(part) else None

    @property
    def is_named_time(self) -> bool:
        return any(name.fullmatch(self.key) for name in (DATE_NAME, YEAR_NAME, _TIME_NAME))

    @property
    def labels_rows(self) -> bool:
        """Whether the source marks it as an index, and its numbers are whole."""
        return self.is_index and not np.any(self.steps() % 1)

    @property
    def is_monotonic(self) -> bool:
        steps = self.steps()
        return bool((steps >= 0).all() or (steps <= 0).all())

    @cached_property
    def holds_dates(self) -> bool:
        return self.cells.dtype.kind == "M" or self._mostly(STAMP)

    @property
    def holds_clocks(self) -> bool:
        return self._mostly(CLOCK)

    @property
    def holds_clock_codes(self) -> bool:
        """Whether its numbers are clock times without a colon, such as 1430."""
        if self.numbers is None:
            return False
        codes = self.numbers[np.isfinite(self.numbers)]
        is_valid = np.isin(codes % 100, range(60)).all() and ((codes >= 0) & (codes <= 2400)).all()
        return bool(is_valid and (_CLOCK_CODE_NAME.fullmatch(self.key) or (codes >= 100).any()))

    def written(self, row: int) -> str:
        """A cell for a name or a message."""
        cell = self.cells[row]
        if isinstance(cell, np.datetime64):
            return format_date(cell)
        if isinstance(cell, str) and re.fullmatch(r"-?[0-9]+e-[0-9]+", cell):
            cell = float(cell)
        return cell if isinstance(cell, str) else str(cell).removesuffix(".0")

    def take(self, rows: Flags | Ints) -> "Column":
        numbers = None if self.numbers is None else self.numbers[rows]
        return replace(self, cells=self.cells[rows], numbers=numbers)

    def is_among(self, allowed: range) -> bool:
        """Whether every row holds one of these whole numbers."""
        if self.numbers is None or not allowed.start <= self.numbers[0] < allowed.stop:
            return False
        return bool(np.isin(self.numbers, allowed).all())

    def _can_be(self, part: str) -> bool:
        if self.numbers is None or part not in _PART_RANGES:
            return True
        if part == "hour" and self.holds_clock_codes:
            return True
        values = self.numbers[np.isfinite(self.numbers)]
        least, most = _PART_RANGES[part]
        fits = (values >= least) & (values <= most)
        if part in ("month", "quarter", "week"):
            fits &= values % 1 == 0
        return bool(fits.sum() >= _MOSTLY * len(values))

    def _mostly(self, pattern: re.Pattern[str]) -> bool:
        if self.cells.dtype != object or self.numbers is not None:
            return False
        sample = self.cells[:: max(1, len(self.cells) // 50)]
        cells = [cell for cell in sample if cell.lower() not in MISSING]
        return 2 * sum(pattern.fullmatch(cell) is not None for cell in cells) > len(cells)

    def steps(self, rows: int | None = None) -> Floats:
        """Between the numbers of the first ``rows``, or of all."""
        if self.numbers is None:
            return np.empty(0)
        with np.errstate(over="ignore"):
            steps = np.diff(self.numbers[:rows][np.isfinite(self.numbers[:rows])])
        return steps.clip(-1e300, 1e300)


def read_columns(
    grid: Grid, options: ReadOptions, notices: Notices
) -> tuple[list[Column], NumberStyle]:
    names = _column_names(grid, notices)
    decimal = options.decimal or find_decimal(grid, names)
    style = NumberStyle.of(decimal, options.na_values + grid.missing_codes, options.recoded)
    return _converted(grid, names, style), style


def _column_names(grid: Grid, notices: Notices) -> list[str]:
    given = [" ".join(name.split()) or f"col{at}" for at, name in enumerate(grid.names, start=1)]
    names = made_unique(given)
    if renamed := [new for old, new in zip(given, names, strict=True) if old != new]:
        notices.note(f"{grid.locations.source} repeats names; the repeats are {listing(renamed)}.")
    return names


def _converted(grid: Grid, names: Sequence[str], style: NumberStyle) -> list[Column]:
    columns: list[Column] = []
    for at, (name, cells) in enumerate(zip(names, grid.columns, strict=True)):
        is_named = bool(grid.names[at].strip())
        # A delimiter at the end of each line leaves a column of nothing.
        is_spare = (
            not is_named and len(names) > 1 and (any(grid.names) or at in (0, len(names) - 1))
        )
        if grid.delimiter and is_spare and style.is_missing(cells).all():
            continue
        follows_hour = bool(columns) and columns[-1].part == "hour"
        if cells.dtype == object and _are_dotted_clocks(cells):
            cells = np.array([cell.replace(".", ":") for cell in cells], object)
        column = Column(name, cells, None, is_named, at in grid.index, follows_hour)
        if not column.holds_dates:
            values, stray = style.convert(cells)
            if not stray.any() or _is_spoilt_series(cells[stray], np.isfinite(values).sum()):
                column = replace(column, numbers=values)
        columns.append(column)
    return columns


def _are_dotted_clocks(cells: Cells) -> bool:
    """Whether cells such as 18.00.00 cannot be dates, since no month or day is 00."""
    return all(map(_DOTTED_CLOCK.fullmatch, filter(None, cells))) and any(
        ".00." in c for c in cells
    )


def _is_spoilt_series(strays: Cells, numbers: int) -> bool:
    """Mostly words make a column of labels, unless they are one code, or all but numbers."""
    if 4 * numbers > len(strays) or (numbers and len(set(strays)) == 1):
        return True
    return all(parse_number(_BOUND.sub("", cell) or "?", "both") is not None for cell in strays)


def first_fault(
    column: Column, locations: Locations, style: NumberStyle, advice: Callable[[], Advice] = Advice
) -> str | None:
    """The message for the first cell that is a word or infinite."""
    if column.numbers is None or np.isfinite(column.numbers).all():
        return None
    stray = style.convert(column.cells)[1]
    bad = stray | np.isinf(column.numbers)
    if not bad.any():
        return None
    row = int(np.argmax(bad))
    cell = str(column.cells[row])
    problem = f"{cell!r} is not a number" if stray[row] else f"the value {cell} is infinite"
    code = f" {typed(cell)}" if cell[:1].isalnum() else f"={typed(cell)}"
    remedy = f"Mend the cell, or pass --na-values{code} if it means missing."
    if stray[row] and STAMP.fullmatch(cell.replace(",", ".")):
        remedy = (
            "It looks like a number that a spreadsheet turned into a date. Export the table "
            "again, or leave out the column."
        )
    elif stray[row] and _BOUND.match(cell):
        remedy += f" To give it a value, pass --recode {typed(cell + '=NUMBER')}."
    elif stray[row] and parse_number(cell, "both") is not None:
        remedy = "The table mixes decimal marks: pass --decimal both if neither marks thousands."
    elif stray[row] and re.fullmatch(r"[-+]?[\d.,]+", cell):
        remedy = (
            f"Mend the cell or leave out the column. The decimal mark was taken as "
            f"{style.decimal!r}; --decimal sets it."
        )
    elif stray[row] and FLAGGED.fullmatch(cell):
        remedy += " If only a flag follows the value, pass --drop-flags."
    elif stray[row] and row == 0 and not column.is_named:
        remedy += " If this row names the columns, pass --header."
    problem = f"{locations.cell(column.name, row)}: {problem}."
    if stray[row] and not FLAGGED.fullmatch(cell) and (found := advice()).option:
        return f"{problem} {found.option} If not: {remedy} {found.view}"
    return f"{problem} {remedy}"


def look_up(columns: Sequence[Column], wanted: str) -> dict[str, Column | None]:
    """The column for each item of a list of names, or of positions from 1."""
    known = {str(at): column for at, column in enumerate(columns, start=1)}
    known |= {column.name.lower(): column for column in columns}
    known |= {column.name: column for column in columns}
    names = [wanted] if wanted in known else map(str.strip, wanted.split(","))
    return {name: known.get(name) or known.get(name.lower()) for name in names}


def references(wanted: Sequence[Column], columns: Sequence[Column]) -> list[str]:
    """How an option lists these columns: by name, or by position if a name cannot serve."""
    return [
        column.name
        if column.is_named and "," not in column.name
        else str(columns.index(column) + 1)
        for column in wanted
    ]


def named_columns(columns: Sequence[Column], wanted: str, option: str, source: str) -> list[Column]:
    """The columns that an option lists, all of which must be there."""
    found = []
    for name, column in look_up(columns, wanted).items():
        if column is None:
            hint = nearest_hint(name, (column.name for column in columns))
            hint += " Positions count from 1." * name.isdigit()
            raise InputError(f"{source} has no column {name!r} for {option}. {hint}")
        found.append(column)
    return found
