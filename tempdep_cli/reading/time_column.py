"""Find which columns tell the time or count the rows."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.errors import InputError
from tempdep_cli.reading.cells import CLOCK, MISSING, STAMP
from tempdep_cli.reading.date_codes import compact_dates, epoch_dates
from tempdep_cli.reading.months import SEASON_MONTHS
from tempdep_cli.reading.table import Cells, nearest_hint

DATE_NAME = re.compile(
    r"(?:trade|trading|obs|observation|decimal|cal)?(?:dates?|datum|fecha|dt)|yyyymm(?:dd)?|日期|日付"
)
YEAR_NAME = re.compile(r"(?:dec|decimal)?(?:years?|yr|yyyy)|jahr|año|année")
_TIME_NAME = re.compile(
    r"(?:date|unix|epoch|elapsed)?(?:time|timestamp)(?:s|ms|sec|secs|seconds|min|utc|point|step)?"
    r"|zeit|unix"
)
# These also name real series: T is a temperature and a ticker, and volume is traded.
_LOOSE_NAME = re.compile(
    r"t|ts|tr|s|ms|secs?|seconds|minutes?|hours?|days?|weeks?|months?|quarter|period|epoch|onset"
    r"|step|frame|scan|volume|vol|sample|data|ds"
)
_COUNTER_NAME = re.compile(r"|unnamed\d+|index|idx|id|rows?|rownames|rowid|obs|no|nr|level0")
PART_NAMES = {
    "year": YEAR_NAME,
    "month": re.compile(r"month|mon|mo|mm|monat|mes|mois"),
    "quarter": re.compile(r"quarter|qtr"),
    "day": re.compile(r"day|dd|dy|da|tag|dia|día|jour"),
    "day of year": re.compile(r"doy|dayofyear|yday"),
    "hour": re.compile(r"hour|hr|hh"),
    "minute": re.compile(r"minute"),
    "second": re.compile(r"second"),
}
_FEWEST_STEPS = 3
_FIRST_DAY_CODE = 1600_01_01


@dataclass(frozen=True)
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
        """The part of a date that the name promises."""
        if self.follows_hour and self.key in ("mm", "mn", "mi") and self._is_among(range(60)):
            return "minute"
        if self.key == "yy" and self._is_among(range(1600, 2400)):
            return "year"
        if self.key in ("seas", "season") and str(self.cells[0]).lower() in SEASON_MONTHS:
            return "month"
        return next((part for part, name in PART_NAMES.items() if name.fullmatch(self.key)), None)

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
    def holds_day_codes(self) -> bool:
        """Whether it runs one way through valid YYYYMMDD numbers, as no measurement would."""
        if self.numbers is None or not self.numbers[0] >= _FIRST_DAY_CODE:
            return False
        steps = self.steps()
        if len(steps) < _FEWEST_STEPS or not steps.all() or not self.is_monotonic:
            return False
        return compact_dates(self.numbers[np.isfinite(self.numbers)]) is not None

    def _is_among(self, allowed: range) -> bool:
        return self.numbers is not None and bool(np.isin(self.numbers, allowed).all())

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
        return np.diff(self.numbers[:rows][np.isfinite(self.numbers[:rows])])


def named_time(columns: Sequence[Column], wanted: str, source: str) -> list[Column]:
    """The columns that --time-column lists, by name or by position from 1."""
    lookup = {str(at): column for at, column in enumerate(columns, start=1)}
    lookup |= {column.name.lower(): column for column in columns}
    lookup |= {column.name: column for column in columns}
    found = []
    for name in [wanted] if wanted in lookup else map(str.strip, wanted.split(",")):
        column = lookup.get(name) or lookup.get(name.lower())
        if column is None:
            hint = nearest_hint(name, (column.name for column in columns))
            hint += " Positions count from 1." * name.isdigit()
            raise InputError(f"{source} has no column {name!r} for --time-column. {hint}")
        found.append(column)
    return found


def detect_time(columns: Sequence[Column], source: str, guess: bool) -> list[Column]:
    """The columns that together give the time. With ``guess``, their numbers are evidence too."""
    clocks = [column for column in columns if column.holds_clocks][:1]
    if dated := [column for column in columns if column.holds_dates]:
        chosen = _one_date_column(dated, columns, source)
        hours = [column for column in columns if column.part in ("hour", "minute")]
        repeats = len(np.unique(chosen.cells)) < len(chosen.cells)
        return [chosen, *(clocks or hours)] if repeats else [chosen]
    parts = {column.part: column for column in reversed(columns) if column.part}
    if "year" in parts and parts.keys() & {"month", "quarter", "day", "day of year"}:
        return [*(parts[part] for part in PART_NAMES if part in parts), *clocks]
    named = [column for column in columns if column.is_named_time and not column.holds_clocks]
    named.sort(key=lambda column: not DATE_NAME.fullmatch(column.key))
    if named and (len(columns) > 1 or named[0].numbers is None):
        return [named[0], *clocks]
    if clocks or not guess or len(columns) == 1:
        return clocks
    if coded := [column for column in columns if column.holds_day_codes]:
        return coded[:1]
    return [column for at, column in enumerate(columns) if _acts_as_time(column, at)][:1]


def _one_date_column(dated: list[Column], columns: Sequence[Column], source: str) -> Column:
    places = [at for at, column in enumerate(columns) if column.holds_dates]
    side_by_side = any(column.numbers is not None for column in columns[places[0] : places[-1]])
    varying = [column for column in dated if 2 * len(np.unique(column.cells)) > len(column.cells)]
    if not dated[0].is_index and side_by_side:
        for other in varying[1:]:
            if other.cells.tolist() != varying[0].cells.tolist():
                raise InputError(
                    f"{source} has different dates in {varying[0].name!r} and {other.name!r}. "
                    "If each series has its own dates, save it as its own file; otherwise "
                    "choose one column with --time-column."
                )
    return min(varying or dated, key=lambda column: not (column.is_index or column.is_named_time))


def _acts_as_time(column: Column, position: int) -> bool:
    if position and not column.is_index and not _LOOSE_NAME.fullmatch(column.key):
        return False
    steps = column.steps()
    if column.numbers is None or len(steps) < _FEWEST_STEPS:
        return False
    values = column.numbers[np.isfinite(column.numbers)]
    usual = np.median(steps)
    # A step count that starts again marks stacked series, which are refused as repeated times.
    may_restart = column.key in ("t", "tr", "step", "frame", "scan")
    if usual == 0 or not (column.is_monotonic or may_restart):
        return False
    if (dates := compact_dates(values)) is not None:
        return bool(np.median(np.abs(np.diff(dates))) <= np.timedelta64(93, "D"))
    even = np.abs(steps - usual) <= 0.02 * abs(usual)
    if _LOOSE_NAME.fullmatch(column.key) or epoch_dates(values) is not None:
        return bool(even.mean() > 0.6)
    is_years = values.min() >= 1600 and values.max() <= 2400
    if abs(usual) == 1 or column.labels_rows:
        return bool(is_years and even.all() and not _COUNTER_NAME.fullmatch(column.key or "?"))
    return bool(even.all())


def is_counter(column: Column, position: int) -> bool:
    """Whether a column numbers the rows, perhaps with some rows since removed."""
    # The first step settles it for nearly every column of measurements.
    if column.numbers is None or np.any(column.steps(2) % 1):
        return False
    steps = column.steps()
    if not len(steps) or abs(steps).min() < 1 or np.any(steps % 1):
        return False
    says_so = column.is_named and _COUNTER_NAME.fullmatch(column.key) is not None
    if says_so and (column.key.startswith("unnamed") or np.mean(np.abs(steps) == 1) > 0.5):
        return bool((steps > 0).all() or (steps < 0).all() or column.key.startswith("unnamed"))
    by_ones = len(steps) >= _FEWEST_STEPS and ((steps == 1).all() or (steps == -1).all())
    return bool(by_ones and (position == 0 or np.nanmin(column.numbers) in (0, 1)))
