"""Signs that a table is not laid out as it was read."""

import re
from collections.abc import Collection, Mapping, Sequence

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.columns import Column
from tempdep_cli.reading.cells.kinds import STAMP
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.roles import LABELS, NAMES, UNUSED
from tempdep_cli.reading.table import Places

_LIKE_A_DATE = re.compile(r".*\b(?:19|20)\d\d\b.*|\d\d?[-/. ]+\w+[-/. ]+\d\d")
_AGE_NAME = re.compile(
    r"(?:gas|ice|cal)?age(?:\w*(?:bp|b2k)|ka|kyrs?|ma|yrs?|years)?"
    r"|(?:cal|time)?(?:ka|kyrs?|(?:ka|k?yrs?|years?)(?:bp|b2k))"
)


def check_layout(
    columns: Sequence[Column],
    clock: Sequence[Column],
    skipped: Mapping[str, str],
    places: Places,
    options: ReadOptions,
    notices: Notices,
) -> None:
    if not options.transpose and NAMES not in skipped.values():
        series = [column for column in columns if column.name not in skipped]
        _check_upright(series, LABELS in skipped.values(), places, notices)
    if options.time_column is None and not clock:
        _check_hidden_time(columns, skipped, places.source, notices)
        if NAMES in skipped.values() and UNUSED in skipped.values():
            notices.warn(
                "order",
                f"{places.source} shows no time, so its series were matched in the order of their "
                "rows. Name the time with --time-column, or pass --time-column none to confirm.",
            )
    if not options.timeless:
        _check_ages(clock or columns, places.source, notices)


def _check_upright(
    series: Sequence[Column], labelled: bool, places: Places, notices: Notices
) -> None:
    """Refuse a table that is surely sideways, and warn of one that may be."""
    rows = len(places.numbers)
    message = (
        f"{places.source} has {rows:,} row{'s' * (rows != 1)} and {len(series):,} columns, and "
        "looks sideways: time must run down the rows. If each row is a series, pass --transpose."
    )
    named_by_dates = len(series) > 2 and all(STAMP.fullmatch(column.name) for column in series)
    if named_by_dates or (rows < 5 and len(series) > 4 * rows + 4):
        raise InputError(message)
    numbered = len({re.sub(r"[\d.]+", "", column.name) for column in series}) == 1
    if len(series) > max(rows, 10) and (labelled or numbered):
        notices.warn("sideways", message)


def _check_hidden_time(
    columns: Sequence[Column], skipped: Collection[str], source: str, notices: Notices
) -> None:
    """Where no time was found, warn of columns that may hold it."""
    if _starts_with_year_and_month(columns):
        notices.warn(
            "calendar",
            f"{source}: columns 1 and 2 look like a year and a month but have no names, so they "
            "count as series. Pass --time-column 1,2 (or 1,2,3 with a day) to make them the time.",
        )
    for column in (column for column in columns if column.name in skipped):
        if column.numbers is not None:
            if len(column.numbers) > 2 and (column.steps() < 0).all():
                notices.warn(
                    "order",
                    f"{source}, column {column.name!r} counts down, but the rows were taken as "
                    f"oldest first. If they run newest first, pass --time-column {column.name!r}.",
                )
        elif all(_LIKE_A_DATE.fullmatch(str(cell)) for cell in column.cells[:20]):
            notices.warn(
                "order",
                f"{source}, column {column.name!r} may hold dates in an unknown style, such as "
                f"{column.cells[0]!r}, so the rows were taken as oldest first. Write dates as "
                "2024-05-31, or pass --time-column none if the order is right.",
            )


def _check_ages(columns: Sequence[Column], source: str, notices: Notices) -> None:
    """Ice cores and the like count back from the present, so a rising age is newest first."""
    for column in columns:
        steps = column.steps() if _AGE_NAME.fullmatch(column.key) else np.empty(0)
        if len(steps) > 2 and (steps > 0).all():
            notices.warn(
                "order",
                f"{source}, column {column.name!r} rises down the file, and the rows were taken as "
                "oldest first. If it counts back from the present, they run newest first, and "
                "every lag is reversed: negate the column and name it with --time-column.",
            )
            return


def _starts_with_year_and_month(columns: Sequence[Column]) -> bool:
    if len(columns) < 3 or columns[0].is_named:
        return False
    year, month = columns[0].numbers, columns[1].numbers
    if year is None or month is None:
        return False
    return bool(np.isin(year, range(1600, 2400)).all() and np.isin(month, range(1, 13)).all())
