"""Delimited text to columns."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells import MISSING
from tempdep_cli.reading.decoding import Line
from tempdep_cli.reading.delimiters import (
    SPACES,
    find_delimiter,
    is_blank,
    is_comment,
    sample_lines,
    split_cells,
    unpadded,
    usual_width,
)
from tempdep_cli.reading.headers import find_header
from tempdep_cli.reading.layout import Shape, find_table, no_rows
from tempdep_cli.reading.numbers import missing_words
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Cells, Grid, Places, require_size
from tempdep_cli.reading.year_rows import strip_year_frame

_DECLARED_DELIMITER = re.compile(r'"?sep=(.)"?', re.IGNORECASE)
_NULLS = sorted({"NaN", *MISSING, *map(str.upper, MISSING)})
_BLOCK_BYTES = 1 << 23


def read_text(
    lines: list[Line],
    source: str,
    options: ReadOptions,
    notices: Notices,
    delimiter: str | None = None,
) -> Grid:
    """The first table in ``lines``. The delimiter is detected unless it is given."""
    if lines and (declared := _DECLARED_DELIMITER.fullmatch(lines[0].text)):
        delimiter, lines = declared[1], lines[1:]
    lines, codes = strip_year_frame(lines)
    delimiter = delimiter or find_delimiter(lines, source, options.decimal)
    written_with = delimiter
    if options.transpose:
        lines, delimiter = _transposed(lines, delimiter, source), "\t"
    shape = Shape.of(lines, delimiter, missing_words(options.na_values), source)
    above, rows = find_table(lines, shape, source, notices)
    require_size(source, len(rows), shape.width)
    names, rows = find_header(above, rows, shape, options.header, source, notices)
    if not rows:
        raise no_rows(source)
    numbers = np.array([line.number for line in rows])
    places = Places(source, numbers, "field" if options.transpose else "line")
    columns = _parse_columns(rows, shape, source, options.decimal == "," or written_with == ";")
    unnamed_first = any(names) and not names[0] and shape.width > 1
    return Grid(names, columns, places, (0,) if unnamed_first else (), written_with, codes)


def tabbed(cells: Sequence[str]) -> str:
    """A line of tab-separated text that holds these cells."""
    return "\t".join(re.sub(r'[\t\r\n"]', " ", cell) for cell in cells)


def _ragged(source: str, number: int, cells: int, width: int) -> InputError:
    cause = "The file may be cut off" if cells < width else "A cell may hold the delimiter"
    return InputError(
        f"{source}, line {number} has {cells} cell{'s' * (cells != 1)} where the other rows have "
        f"{width}. {cause}: mend or remove the line."
    )


def _transposed(lines: list[Line], delimiter: str, source: str) -> list[Line]:
    sample = [split_cells(text, delimiter) for text in sample_lines(lines)]
    if not sample:
        raise no_rows(source)
    width = usual_width(sample)
    rows = []
    for number, text in lines:
        if is_blank(text) or is_comment(text):
            continue
        cells = split_cells(text, delimiter)
        is_prose = not any(cells[1:]) or not re.search(r"[0-9]", text)
        if len(cells) == width and (any(cells[1:]) or rows or width == 1):
            rows.append(cells)
        elif not is_prose:
            raise _ragged(source, number, len(cells), width)
    return [Line(at, tabbed(cells)) for at, cells in enumerate(zip(*rows, strict=True), start=1)]


def _parse_columns(rows: list[Line], shape: Shape, source: str, commas: bool) -> list[Cells]:
    """Plain numbers as floats, and every other column as strings."""
    delimiter = shape.delimiter
    texts = [line.text for line in rows]
    if delimiter == SPACES:
        texts = [
            "\t".join(split_cells(text, SPACES) if '"' in text else _words(text)) for text in texts
        ]
        delimiter = "\t"
    data = "\n".join(texts).encode()
    plain = [shape.is_plain(column) for column in range(shape.width)]
    # Beside decimal commas 1.234 is not plain, so the choice of mark must see its text.
    if not commas:
        try:
            columns = _arrow_columns(data, delimiter, plain, len(rows))
            strings = (column for column in columns if column.dtype == object)
            if not any("," in "".join(column) for column in strings):
                return columns
        except pa.ArrowInvalid:
            pass
    try:
        return _arrow_columns(data, delimiter, [False] * shape.width, len(rows))
    except pa.ArrowInvalid:
        return _split_columns(rows, shape, source)


def _words(text: str) -> list[str]:
    # A no-break space groups thousands; it does not end a cell.
    return text.split() if text.isascii() else split_cells(text, SPACES)


def _arrow_columns(data: bytes, delimiter: str, plain: Sequence[bool], rows: int) -> list[Cells]:
    types = {str(at): pa.float64() if flag else pa.string() for at, flag in enumerate(plain)}
    table = arrow_csv.read_csv(
        pa.BufferReader(data),
        arrow_csv.ReadOptions(use_threads=False, column_names=list(types), block_size=_BLOCK_BYTES),
        arrow_csv.ParseOptions(delimiter=delimiter),
        arrow_csv.ConvertOptions(column_types=types, null_values=_NULLS),
    )
    if table.num_rows != rows:
        raise pa.ArrowInvalid("an open quote swallowed a line")
    return [
        _floats(column) if flag else np.array(list(map(unpadded, column.to_pylist())), object)
        for column, flag in zip(table.columns, plain, strict=True)
    ]


def _floats(column: Any) -> Cells:
    # Arrow's own conversion imports pandas, which takes longer than reading a small file.
    array = pa.concat_arrays(column.chunks)
    validity, data = array.buffers()
    values = np.frombuffer(data, np.float64, len(array))
    if not array.null_count:
        return values
    valid = np.unpackbits(np.frombuffer(validity, np.uint8), count=len(array), bitorder="little")
    return np.where(valid, values, np.nan)


def _split_columns(rows: list[Line], shape: Shape, source: str) -> list[Cells]:
    """The slow way, which allows padding around quotes and names the line that does not fit."""
    table = []
    for line in rows:
        cells = shape.cells(line)
        if line.text.count('"') % 2 and line is rows[-1]:
            raise InputError(
                f"{source}, line {line.number} ends inside quotes. The file may be cut off: "
                "mend or remove the line."
            )
        spare = cells[shape.width :] if len(cells) > shape.width else []
        lacking = [row[len(cells) :] for row in shape.sample]
        if any(spare) or any(map(any, lacking)):
            raise _ragged(source, line.number, len(cells), shape.width)
        table.append((cells + [""] * shape.width)[: shape.width])
    return [np.array(column, object) for column in zip(*table, strict=True)]
