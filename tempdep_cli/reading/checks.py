"""Checks for signs that a table was misread: sideways, newest first, or with a hidden time."""

import re
from collections.abc import Collection, Mapping, Sequence
from unicodedata import normalize

import numpy as np

from tempdep_cli.notices import Notice, Notices
from tempdep_cli.reading.cells.columns import Column, column_references
from tempdep_cli.reading.cells.kinds import STAMP
from tempdep_cli.reading.cells.sideways import header_times
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.roles import LABELS, NAMES, UNUSED
from tempdep_cli.reading.shapes.stacks import Factor
from tempdep_cli.reading.table import LayoutError, Locations
from tempdep_cli.reading.times.parts import unnamed_parts

_LIKE_A_DATE = re.compile(r".*\b(?:19|20)\d\d\b.*|\d\d?[-/. ]+\w+[-/. ]+\d\d")
_LIKE_A_STEP = re.compile(r"(?:t|tr|time|vol|frame|scan|day|week)?[ _]?[\d.]+", re.IGNORECASE)
# A time step's label, or the default name that R or MATLAB gives a column.
_NUMBERED = re.compile(rf"{_LIKE_A_STEP.pattern}|(?:sample|v|x|var|col)[ _]?\d+", re.IGNORECASE)
_MIN_COLUMNS, _MIN_ROWS, _CORNER_SIZE = 10, 3, 300
_SMOOTH_ACF = 0.3  # the least lag-1 autocorrelation that counts as smooth
_AGE_NAME = re.compile(
    r"(?:gas|ice|cal)?age(?:\w*(?:bp|b2k)|ka|kyrs?|ma|yrs?|years)?"
    r"|(?:cal|time)?(?:ka|kyrs?|(?:ka|k?yrs?|years?)(?:bp|b2k))"
)


def check_layout(
    columns: Sequence[Column],
    time_columns: Sequence[Column],
    skipped: Mapping[str, str],
    locations: Locations,
    options: ReadOptions,
    notices: Notices,
) -> None:
    """Refuse or warn of a sideways table, and warn where the rows may not be in time order."""
    if not options.transpose and NAMES not in skipped.values():
        is_timed = bool(time_columns) or options.timeless
        _check_orientation(columns, skipped, is_timed, locations, options, notices)
    if options.time_column is None and not time_columns:
        _check_hidden_time(columns, skipped, locations.source, notices)
        if NAMES in skipped.values() and UNUSED in skipped.values():
            notices.warn(
                "order",
                "{source} shows no time, so its series were matched in the order of their "
                "rows. Name the time with --time-column, or pass --time-column none to confirm.",
                source=locations.source,
            )
    if not options.timeless:
        _check_ages(time_columns or columns, locations.source, notices)


def check_smoothness(
    series: Sequence[Column], source: str, options: ReadOptions, notices: Notices
) -> None:
    """Warn that a table looks sideways if its numbered columns are autocorrelated and its rows not.

    The lag-1 autocorrelation of the standardised values down the columns is compared with that
    along the rows, in the table's top left corner. The rule and its thresholds are tempdep's own.
    """
    if len(series) < _MIN_COLUMNS or not all(_is_numbered(c, _NUMBERED, options) for c in series):
        return
    if any(
        notice.kind == "sideways" and notice.fields["source"] == source
        for notice in notices.warnings
    ):
        return
    values = np.column_stack([np.asarray(c.numbers)[:_CORNER_SIZE] for c in series[:_CORNER_SIZE]])
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < _MIN_ROWS:
        return
    values = values / (np.abs(values).max() or 1)
    values = values - values.mean(axis=0)
    values = values / np.maximum(values.std(axis=0), 1e-12)
    acf_down = np.mean(values[1:] * values[:-1])
    # Remove each row's mean: a common factor, such as a market's return, is not smoothness.
    values = values - values.mean(axis=1, keepdims=True)
    acf_across = np.mean(values[:, 1:] * values[:, :-1]) / max(np.mean(values**2), 1e-9)
    if acf_down < _SMOOTH_ACF and acf_across > max(acf_down, 0) + max(
        _SMOOTH_ACF, 5 / np.sqrt(values.size)
    ):
        notices.warn(
            "sideways",
            "{source} is smooth along its rows and not down its columns, so it looks sideways: "
            "time must run down the rows. If each row is a series, pass --transpose.",
            source=source,
        )


def _is_numbered(column: Column, pattern: re.Pattern[str], options: ReadOptions) -> bool:
    """Return whether a column has no name, or one that only numbers it, as in ``pattern``."""
    # The columns of several variables are named by their variable and their number.
    is_of_variable = options.variable and re.fullmatch(r".+_\d+", column.name)
    return bool(not column.is_named or is_of_variable or pattern.fullmatch(column.name))


def check_spelling(labels: Factor | None, source: str, notices: Notices) -> None:
    """Warn of labels that differ only in case, Unicode form or a final full stop.

    A label that is spelt in two ways splits its series or its run in two.
    """
    seen: dict[str, str] = {}
    for name in labels.names if labels else ():
        other = seen.setdefault(normalize("NFKC", name).casefold().rstrip("."), name)
        if other != name:
            notices.warn(
                "labels",
                "{source} has the labels {labels[0]!r} and {labels[1]!r}, which were kept apart. "
                "If they mean the same, spell them alike.",
                source=source,
                labels=[other, name],
            )


def _check_orientation(
    columns: Sequence[Column],
    skipped: Mapping[str, str],
    is_timed: bool,
    locations: Locations,
    options: ReadOptions,
    notices: Notices,
) -> None:
    """Refuse a table that is surely sideways (a series to each row); warn of one that may be."""
    rows, series = len(locations.numbers), [c for c in columns if c.name not in skipped]
    sideways = Notice(
        "sideways",
        "{source} has {rows:#row} and {count:,} columns, and looks sideways: time must run down "
        "the rows. If each row is a series, pass --transpose.",
        source=locations.source,
        rows=rows,
        count=len(series),
    )
    words = [column.cells for column in columns if skipped.get(column.name) == LABELS]
    names_rows = bool(words) and len(set(zip(*words, strict=True))) == rows
    times = [*header_times([column.name for column in series]).values()]
    # An atlas's region codes may look like years, but such a table has no column of row names.
    if times and (STAMP.fullmatch(times[0]) or (words and not is_timed)):
        raise LayoutError(sideways.message)
    if not is_timed and rows < 5 and len(series) > 4 * rows + 4:
        raise LayoutError(sideways.message)
    numbered = all(_is_numbered(column, _LIKE_A_STEP, options) for column in series)
    if not is_timed and len(series) > max(rows, 10) and (names_rows or numbered):
        notices.add([sideways])


def _check_hidden_time(
    columns: Sequence[Column], skipped: Collection[str], source: str, notices: Notices
) -> None:
    """Warn of columns that may hold the time, in a table where none was detected."""
    if parts := unnamed_parts(columns):
        notices.warn(
            "calendar",
            "{source}: columns {parts} look like the parts of a date, but no names say so, and "
            "they count as series. Pass --time-column {option!t} to make them the time.",
            source=source,
            parts=column_references(parts, columns),
            option=",".join(column_references(parts, columns)),
        )
    for column in (column for column in columns if column.name in skipped):
        if column.numbers is not None:
            if len(column.numbers) > 2 and (column.steps() < 0).all():
                notices.warn(
                    "order",
                    "{source}, column {column!r} counts down, but the rows were taken as "
                    "oldest first. If they run newest first, pass --time-column {column!t}.",
                    source=source,
                    column=column.name,
                )
        elif all(_LIKE_A_DATE.fullmatch(str(cell)) for cell in column.cells[:20]):
            notices.warn(
                "order",
                "{source}, column {column!r} may hold dates in an unknown style, such as "
                "{cell!r}, so the rows were taken as oldest first. Write dates as "
                "2024-05-31, or pass --time-column none if the order is right.",
                source=source,
                column=column.name,
                cell=str(column.cells[0]),
            )


def _check_ages(columns: Sequence[Column], source: str, notices: Notices) -> None:
    """Warn of a rising column that is named as an age.

    Ice cores and the like count back from the present, so such rows run newest first.
    """
    for column in columns:
        steps = column.steps() if _AGE_NAME.fullmatch(column.key) else np.empty(0)
        if len(steps) > 2 and (steps > 0).all():
            notices.warn(
                "order",
                "{source}, column {column!r} rises down the file, and the rows were taken as "
                "oldest first. If it counts back from the present, they run newest first, and "
                "every lag is reversed: negate the column and name it with --time-column.",
                source=source,
                column=column.name,
            )
            return
