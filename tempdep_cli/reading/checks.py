"""Signs that a table is not laid out as it was read."""

import re
from collections.abc import Collection, Mapping, Sequence
from unicodedata import normalize

import numpy as np

from tempdep_cli.notices import Notice, Notices
from tempdep_cli.reading.cells.columns import Column, references
from tempdep_cli.reading.cells.kinds import STAMP
from tempdep_cli.reading.cells.sideways import times_across
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.roles import LABELS, NAMES, UNUSED
from tempdep_cli.reading.shapes.stacks import Labels
from tempdep_cli.reading.table import LayoutError, Locations
from tempdep_cli.reading.times.parts import unnamed_parts

_LIKE_A_DATE = re.compile(r".*\b(?:19|20)\d\d\b.*|\d\d?[-/. ]+\w+[-/. ]+\d\d")
_LIKE_A_STEP = re.compile(r"(?:t|tr|time|vol|frame|scan|day|week)?[ _]?[\d.]+", re.IGNORECASE)
# A step, or what R and MATLAB call a column that has no name.
_NUMBERED = re.compile(rf"{_LIKE_A_STEP.pattern}|(?:sample|v|x|var|col)[ _]?\d+", re.IGNORECASE)
_FEWEST_ACROSS, _FEWEST_DOWN, _CORNER = 10, 3, 300
_ROUGH = 0.3  # a correlation of neighbours
_AGE_NAME = re.compile(
    r"(?:gas|ice|cal)?age(?:\w*(?:bp|b2k)|ka|kyrs?|ma|yrs?|years)?"
    r"|(?:cal|time)?(?:ka|kyrs?|(?:ka|k?yrs?|years?)(?:bp|b2k))"
)


def check_layout(
    columns: Sequence[Column],
    clock: Sequence[Column],
    skipped: Mapping[str, str],
    locations: Locations,
    options: ReadOptions,
    notices: Notices,
) -> None:
    if not options.transpose and NAMES not in skipped.values():
        is_timed = bool(clock) or options.timeless
        _check_upright(columns, skipped, is_timed, locations, options, notices)
    if options.time_column is None and not clock:
        _check_hidden_time(columns, skipped, locations.source, notices)
        if NAMES in skipped.values() and UNUSED in skipped.values():
            notices.warn(
                "order",
                "{source} shows no time, so its series were matched in the order of their "
                "rows. Name the time with --time-column, or pass --time-column none to confirm.",
                source=locations.source,
            )
    if not options.timeless:
        _check_ages(clock or columns, locations.source, notices)


def check_smoothness(
    series: Sequence[Column], source: str, options: ReadOptions, notices: Notices
) -> None:
    """Numbered columns that follow on from each other, where the rows do not, are times."""
    if len(series) < _FEWEST_ACROSS or not all(_is_numbered(c, _NUMBERED, options) for c in series):
        return
    if any(own.kind == "sideways" and own.fields["source"] == source for own in notices.warnings):
        return
    values = np.column_stack([np.asarray(c.numbers)[:_CORNER] for c in series[:_CORNER]])
    values = values[np.isfinite(values).all(axis=1)]
    if len(values) < _FEWEST_DOWN:
        return
    values = values / (np.abs(values).max() or 1)
    values = values - values.mean(axis=0)
    values = values / np.maximum(values.std(axis=0), 1e-12)
    down = np.mean(values[1:] * values[:-1])
    # What all columns share in a row, as a market's returns do, is no smoothness.
    values = values - values.mean(axis=1, keepdims=True)
    along = np.mean(values[:, 1:] * values[:, :-1]) / max(np.mean(values**2), 1e-9)
    if down < _ROUGH and along > max(down, 0) + max(_ROUGH, 5 / np.sqrt(values.size)):
        notices.warn(
            "sideways",
            "{source} is smooth along its rows and not down its columns, so it looks sideways: "
            "time must run down the rows. If each row is a series, pass --transpose.",
            source=source,
        )


def _is_numbered(column: Column, pattern: re.Pattern[str], options: ReadOptions) -> bool:
    # The columns of several variables are named by their variable and their number.
    is_of_variable = options.variable and re.fullmatch(r".+_\d+", column.name)
    return bool(not column.is_named or is_of_variable or pattern.fullmatch(column.name))


def check_spelling(labels: Labels | None, source: str, notices: Notices) -> None:
    """A label that is spelt in two ways splits its series or its run."""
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


def _check_upright(
    columns: Sequence[Column],
    skipped: Mapping[str, str],
    is_timed: bool,
    locations: Locations,
    options: ReadOptions,
    notices: Notices,
) -> None:
    """Refuse a table that is surely sideways, and warn of one that may be."""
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
    times = [*times_across([column.name for column in series]).values()]
    # Codes of an atlas may look like years, but then no word names each row.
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
    """Where no time was found, warn of columns that may hold it."""
    if parts := unnamed_parts(columns):
        notices.warn(
            "calendar",
            "{source}: columns {parts} look like the parts of a date, but no names say so, and "
            "they count as series. Pass --time-column {option!t} to make them the time.",
            source=source,
            parts=references(parts, columns),
            option=",".join(references(parts, columns)),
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
    """Ice cores and the like count back from the present, so a rising age is newest first."""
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
