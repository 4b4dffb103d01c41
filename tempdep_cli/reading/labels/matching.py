"""Find each series' row in a table of labels: by name, by an atlas's numbers, or by order."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from tempdep_cli.errors import InputError
from tempdep_cli.reading.labels.table import COLUMN, LabelTable
from tempdep_cli.words import counted, listing

# A name that is only a number, as programs write them: #2001, ROI_007, V3, col12.
_NUMBERED = re.compile(
    r"(#|[rsvx]|roi|region|parcel|label|node|(?:nz)?mean|col|column|ch|channel|ic|comp|component|)"
    r"[ _.-]?(\d{1,18})(?:\.0)?",
    re.IGNORECASE,
)
_BACKGROUND = re.compile(r"background.*|bg|unknown|unlabell?ed|none|clear label|\?*", re.IGNORECASE)
_EXPLICIT = "Or add a column headed 'column', with each series' name as its file has it."


class Match(NamedTuple):
    """The row of each series that has one, and the rule that found them, as a phrase."""

    rows: dict[str, int]
    rule: str
    by_name: bool = False


def match_rows(table: LabelTable, columns: Sequence[str]) -> Match:
    """The rows of these series. Raises InputError unless one reading is clearly right.

    Numbers that merely count the series say nothing of an atlas's, so they give only an order.
    """
    if not table.is_headed and (first := sorted(set(table.header) & set(columns))):
        raise InputError(
            f"{table.source} has no header: its first line names the series {first[0]}. Add a "
            "line above it, such as name,set."
        )
    numbers, only_count = _numbers_in(columns)
    if named := _by_name(table, columns):
        # V1 to V4 are the names of visual areas, and also those that R gives to any columns.
        share = len(named.rows) / min(len(columns), len(_regions(table)) or 1)
        if share >= (1 if numbers else 0.5) or table.headed(COLUMN):
            return named
        absent = [column for column in columns if column not in named.rows]
        raise InputError(
            f"{table.source} names only {len(named.rows):,} of the {len(columns):,} series, and "
            f"not {listing(absent, 3)}. Check that it is their table, and spell them alike. "
            f"{_EXPLICIT}"
        )
    if not numbers or table.headed(COLUMN):
        raise InputError(
            f"No column of {table.source} ({listing(table.header, 5)}) holds the series' names, "
            f"such as {listing(columns, 3)}. Check that it is their table. {_EXPLICIT}"
        )
    return _by_order(table, numbers) if only_count else _by_number(table, numbers)


def _numbers_in(columns: Sequence[str]) -> tuple[dict[str, int], bool]:
    """The number in each name, if most names are numbers; and whether those only count."""
    found = [own for name in columns if (own := _NUMBERED.fullmatch(name))]
    prefixes = Counter(own[1].lower() for own in found).most_common(1)
    if not prefixes or 2 * prefixes[0][1] <= len(columns):
        return {}, False
    prefix = prefixes[0][0]
    numbers = {own.string: int(own[2]) for own in found if own[1].lower() == prefix}
    ordered = sorted(numbers.values())
    if len(set(ordered)) < len(ordered):
        return {}, False
    counts = ordered[0] <= 1 and ordered[-1] - ordered[0] == len(ordered) - 1
    return numbers, counts or prefix == "col"  # the reader's name for a column without one


def _folded(name: str) -> str:
    """A name in lower case, with one _ for each stretch of spaces, dots and dashes."""
    return re.sub(r"[\s._-]+", "_", name.lstrip("#")).casefold()


def _by_name(table: LabelTable, columns: Sequence[str]) -> Match | None:
    """The match with the column of text that names most series; None if none names any."""
    texts = table.headed(COLUMN) or [at for at in range(len(table.header)) if table.is_text(at)]
    found = {at: _rows_named(table.columns[at], columns) for at in texts}
    if not (most := max(map(len, found.values()), default=0)):
        return None
    best = {at: rows for at, rows in found.items() if len(rows) == most}
    key, rows = _agreed(table, best)
    return Match(rows, f"by its column {table.header[key]!r}", by_name=True)


def _rows_named(cells: Sequence[str], columns: Sequence[str]) -> dict[str, list[int]]:
    """The rows that name each series: exactly, or else but for case and punctuation."""
    exact: dict[str, list[int]] = {}
    loose: dict[str, list[int]] = {}
    known, uses = set(columns), Counter(map(_folded, columns))
    for row, cell in enumerate(cells):
        found, name = (exact, cell) if cell in known else (loose, _folded(cell))
        found.setdefault(name, []).append(row)
    loose = {name: rows for name, rows in loose.items() if uses[name] == 1}
    return {own: rows for own in columns if (rows := exact.get(own) or loose.get(_folded(own)))}


def _agreed(
    table: LabelTable, found: dict[int, dict[str, list[int]]]
) -> tuple[int, dict[str, int]]:
    """The first of the columns that give each series one row, and those rows, if all agree."""
    records = list(zip(*table.columns, strict=True))  # a row that is repeated whole does no harm
    single = {
        at: {name: own[0] for name, own in rows.items()}
        for at, rows in found.items()
        if all(len({records[row] for row in own}) == 1 for own in rows.values())
    }
    if not single:
        at, rows = next(iter(found.items()))
        name = max(rows, key=lambda name: len(rows[name]))
        raise InputError(
            f"{table.source} has {len(rows[name]):,} rows for the series {name}, by its column "
            f"{table.header[at]!r}. Keep one row for each series. {_EXPLICIT}"
        )
    key, first = next(iter(single.items()))
    if any(rows != first for rows in single.values()):
        raise InputError(
            f"{table.source}: the columns {listing(repr(table.header[at]) for at in single)} "
            f"match the series to different rows. Remove the wrong one. {_EXPLICIT}"
        )
    return key, first


def _regions(table: LabelTable) -> list[int]:
    """The rows that are not an atlas's background: number 0 or the first row, and named so."""
    names, indices = table.names(), table.indices().values()
    zeros = {row for own in indices for row, number in enumerate(own) if number == 0}
    suspects = zeros if indices else {0}
    background = {row for row in suspects if names and _BACKGROUND.fullmatch(names[row])}
    return [row for row in range(table.rows) if row not in background]


def _by_number(table: LabelTable, numbers: dict[str, int]) -> Match:
    """The match with a column of indices that has every series' number."""
    regions, found = _regions(table), {}
    for at, cells in table.indices().items():
        rows: dict[int | None, list[int]] = {}
        for row in regions:
            rows.setdefault(cells[row], []).append(row)
        found[at] = {name: rows[number] for name, number in numbers.items() if number in rows}
    if not found:
        raise InputError(
            f"The series are numbered ({listing(numbers, 3)}), but {table.source} has no column "
            f"of such numbers among {listing(table.header, 5)}. Head it 'index'. {_EXPLICIT}"
        )
    if whole := {at: own for at, own in found.items() if len(own) == len(numbers)}:
        key, row_of = _agreed(table, whole)
        index = table.indices()[key]
        if min(numbers.values()) and {0, 1} <= {index[row] for row in regions}:
            raise InputError(
                f"{table.source}, column {table.header[key]!r}, counts from 0, and the series "
                f"({listing(numbers, 3)}) may count from 1. If they are numbered alike, remove "
                f"the row 0. {_EXPLICIT}"
            )
        return Match(row_of, f"by the numbers in its column {table.header[key]!r}")
    nearest = max(found, key=lambda at: len(found[at]))
    raise InputError(
        f"{table.source}, column {table.header[nearest]!r}, has no region for the series "
        f"{listing((name for name in numbers if name not in found[nearest]), 3)}, so the two may "
        f"be numbered differently. If they are not, add the rows that it lacks. {_EXPLICIT}"
    )


def _by_order(table: LabelTable, numbers: dict[str, int]) -> Match:
    """The match of the first series to the first region and so on, if they are equally many."""
    regions, series = _regions(table), sorted(numbers, key=numbers.__getitem__)
    skipped = " besides the background" * (len(regions) < table.rows)
    if len(regions) != len(series) or not table.is_headed:
        header = f" Its header was taken to be {listing(table.header, 3)}." * (not table.is_headed)
        raise InputError(
            f"The {len(series):,} series are only counted ({series[0]} to {series[-1]}), so they "
            f"are matched in order, and {table.source} has {counted(len(regions), 'row')}"
            f"{skipped}.{header} Give it a header such as name,set, and exactly one row for each "
            f"series, with none for the background. {_EXPLICIT}"
        )
    orders, consecutive = {}, {}
    for at, cells in table.indices().items():
        index = {row: number for row in regions if (number := cells[row]) is not None}
        orders[at] = sorted(index, key=index.__getitem__)
        if len(set(index.values())) == len(series) == max(index.values()) - min(index.values()) + 1:
            consecutive[at] = {name: [row] for name, row in zip(series, orders[at], strict=True)}
    if consecutive:
        key, rows = _agreed(table, consecutive)
        return Match(rows, f"in the order of its column {table.header[key]!r}")
    if unsorted := [at for at, order in orders.items() if order != sorted(order)]:
        raise InputError(
            f"The series are only counted ({series[0]} to {series[-1]}), and could follow the "
            f"rows of {table.source} or its column {table.header[unsorted[0]]!r}, which is in "
            f"another order. Add a column 'number' that counts them from 1. {_EXPLICIT}"
        )
    return Match(dict(zip(series, regions, strict=True)), "in the order of its rows")
