"""Read a table of records, such as participants, as text, so that ids keep leading zeros."""

import re
from dataclasses import dataclass

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, Locations
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import SPACES, is_blank, is_comment, split_cells
from tempdep_cli.words import counted

_TITLE_LINES = 50


@dataclass(frozen=True)
class RecordOptions(ReadOptions):
    """Options that make the reader take a table as records, not as time series.

    Such a table may hold no number, so its header is recognised by a column name that matches one
    of ``keys``. The most reliable pattern comes first.
    """

    keys: tuple[re.Pattern[str], ...] = ()


def read_records(
    lines: list[Line], source: str, options: RecordOptions, notices: Notices, delimiter: str | None
) -> Grid:
    """The grid of a table of records, without titles, comments, or remarks below the rows."""
    lines = [line for line in lines if not is_blank(line.text)]
    if len(lines) < 2:
        raise InputError(f"{source} needs a header, and a row below it.")
    top = max(
        range(min(len(lines) - 1, _TITLE_LINES)),
        key=lambda at: _header_score(lines[at:], options, delimiter),
    )
    delimiter = delimiter or _delimiter_of(lines[top])
    if len(split_cells(lines[top].text, delimiter)) == 1:  # one column, whose cells may hold spaces
        delimiter = "\t"
    names, *rows = (split_cells(line.text, delimiter) for line in lines[top:])
    while len(rows) > 1 and len(rows[-1]) == 1 < len(names):
        rows.pop()
    kept = []
    for line, row in zip(lines[top + 1 :], rows, strict=False):
        if len(row) == len(names):
            kept.append((line.number, row))
        elif not is_comment(line.text):
            raise InputError(
                f"{source}, line {line.number}: {len(row)} cells, but the header has "
                f"{len(names)}. Write n/a for what is missing."
            )
    if others := len(lines) - 1 - len(kept):
        notices.note(
            f"{source}: the header is line {lines[top].number}. Left out "
            f"{counted(others, 'line')} of titles or remarks."
        )
    columns = [np.array([row[at] for _, row in kept], object) for at in range(len(names))]
    return Grid(names, columns, Locations(source, np.array([number for number, _ in kept]), "line"))


def _delimiter_of(header: Line) -> str:
    """The first of tab, semicolon, comma and bar that occurs in the header; otherwise spaces."""
    return next((separator for separator in "\t;,|" if separator in header.text), SPACES)


def _header_score(
    lines: list[Line], options: RecordOptions, delimiter: str | None
) -> tuple[int, ...]:
    """A sort key for how likely the first line is to be the header of the others; higher wins.

    In order: it has the most reliable key; it has any key and as many cells as most rows; it has
    any key; it has that many cells and is mostly filled.
    """
    delimiter = delimiter or _delimiter_of(lines[0])
    names, *rows = (split_cells(line.text, delimiter) for line in lines[:_TITLE_LINES])
    fits = 2 * sum(len(row) == len(names) for row in rows) > len(rows)
    is_full = 2 * sum(map(bool, names)) > max(sum(map(bool, row)) for row in rows)
    has_key = [is_full and any(map(key.fullmatch, names)) for key in options.keys]
    return *has_key[:1], fits and any(has_key), any(has_key), fits and is_full
