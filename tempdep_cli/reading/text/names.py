"""The names that one line holds, lined up with the columns."""

import re

from tempdep_cli.reading.cells.kinds import INTEGER, PLAIN_NUMBER, Kind, kind_of
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.delimiters import (
    SPACES,
    split_cells,
)
from tempdep_cli.reading.text.shape import Shape

_LEAD_IN = re.compile(
    r"^(?:[\w ]*(?:label|col|column|field|name|variable|header|channel)s?\s*[:=]+|\w+\s*:=)\s*",
    re.IGNORECASE,
)
_PROSE = re.compile(r" (?:of|the|for|from|and|with) ")


def _fitted(cells: list[str], shape: Shape) -> list[str] | None:
    """The cells as one name a column, if they can be lined up."""
    while len(cells) > shape.width and not cells[-1]:
        cells = cells[:-1]
    if len(cells) == shape.width:
        return cells
    if not cells or len(cells) > shape.width:
        return None
    # R writes no name over its row names. It quotes them, and ends no line with a delimiter.
    is_filled = any(row[-1] for row in shape.sample) or shape.quotes_first
    if len(cells) == shape.width - 1 and is_filled and _has_row_names(shape):
        return ["", *cells]
    if all(kind is Kind.MISSING for kind in shape.kinds[len(cells) :]):
        return cells + [""] * (shape.width - len(cells))
    return None


def _has_row_names(shape: Shape) -> bool:
    labels = [row[0] for row in shape.sample]
    numbers = [float(label) for label in labels if PLAIN_NUMBER.fullmatch(label)]
    rises = len(numbers) == len(labels) > 2 and numbers == sorted(numbers)
    is_label = shape.quotes_first or rises or all(map(INTEGER.fullmatch, labels))
    return shape.kinds[0] is not Kind.NUMBER or (is_label and len(set(labels)) == len(labels))


def header_cells(text: str, shape: Shape) -> list[str] | None:
    if shape.delimiter == SPACES:
        # Names that hold spaces are told apart by wider gaps.
        wide = re.split(r"\s{2,}|\t", text.strip())
        if len(wide) == shape.width and '"' not in text:
            return wide
        if '"' not in text and _PROSE.search(text):
            return None
    return _fitted(split_cells(text, shape.delimiter), shape)


def listed_names(line: Line, shape: Shape) -> list[str] | None:
    """Those of a comment such as AFNI's: ColumnLabels = "a ; b"."""
    text = line.text.lstrip("#%/@ ")
    lead_in = _LEAD_IN.match(text)
    for mark in ";," if lead_in and re.search("label|col|header", lead_in[0].lower()) else ():
        names = [name.strip(" \"'") for name in _LEAD_IN.sub("", text).split(mark)]
        if len(names) == shape.width and all(kind_of(name) is Kind.WORD for name in names):
            return names if shape.width > 1 or " " not in names[0] else None
    return None


def comment_cells(line: Line, shape: Shape) -> list[str] | None:
    text = line.text.strip()
    # AFNI starts every name with the mark; other programs mark only the line.
    if not all(cell.startswith("#") for cell in shape.cells(line)) or shape.width == 1:
        text = text.lstrip("#%/@ ")
    if shape.width == 1 and " " in text:
        return None
    return header_cells(_LEAD_IN.sub("", text), shape)
