"""Excel workbooks."""

import io
import warnings
from dataclasses import replace
from datetime import datetime, time
from typing import Any

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import Kind, kind_of
from tempdep_cli.reading.formats.damage import refusing_damage
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, listing, nearest_hint
from tempdep_cli.reading.text.decoding import Line
from tempdep_cli.reading.text.grid import read_text, tabbed
from tempdep_cli.runtime.extras import require_extra

_ROWS_OF_DATA = 10


def read(data: bytes, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """One sheet. Its cells go through the text reader, which knows titles and footers."""
    require_extra("excel", f"Reading {source}")
    import openpyxl

    with refusing_damage(source, "an Excel workbook"), warnings.catch_warnings():
        # openpyxl warns of styles and extensions that it drops; none holds a value.
        warnings.simplefilter("ignore")
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        rows = _sheet_rows(book, source, options.sheet, notices)
    width = max(map(len, rows), default=0)
    margin = next((at for at in range(width) if any(any(row[at : at + 1]) for row in rows)), 0)
    lines = [
        Line(number, tabbed((row + [""] * width)[margin:width]) if any(row) else "")
        for number, row in enumerate(rows, start=1)
    ]
    grid = read_text([*lines, Line(len(lines) + 1, "")], source, options, notices, delimiter="\t")
    return grid if options.transpose else replace(grid, places=replace(grid.places, word="row"))


def _sheet_rows(book: Any, source: str, wanted: str | None, notices: Notices) -> list[list[str]]:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if wanted is not None:
        lookup = {str(at): title for at, title in enumerate(sheets, start=1)}
        lookup |= {title.lower(): title for title in sheets}
        if wanted.lower() not in lookup:
            raise InputError(f"{source} has no sheet {wanted!r}. {nearest_hint(wanted, sheets)}")
        return _cell_texts(sheets[lookup[wanted.lower()]])
    title, rows = _first_with_data(sheets)
    if len(sheets) > 1:
        notices.note(
            f"{source}: read the sheet {title!r}; --sheet chooses among {listing(sheets)}."
        )
    return rows


def _first_with_data(sheets: dict[str, Any]) -> tuple[str, list[list[str]]]:
    """The first visible sheet that is more than a cover, or else the one with the most numbers."""
    read, counts = {}, {}
    for title, sheet in sheets.items():
        read[title] = _cell_texts(sheet) if sheet.sheet_state == "visible" else []
        counts[title] = sum(any(kind_of(c) is Kind.NUMBER for c in row) for row in read[title])
        if counts[title] >= _ROWS_OF_DATA:
            break
    title = max(counts, key=lambda title: counts[title])
    return title, read[title]


def _cell_texts(sheet: Any) -> list[list[str]]:
    # Some programs record a wrong size for the sheet.
    sheet.reset_dimensions()
    rows = [[_cell_text(cell) for cell in row] for row in sheet.iter_rows(values_only=True)]
    for row in rows:
        while row and not row[-1]:
            row.pop()
    return rows


def _cell_text(cell: object) -> str:
    if isinstance(cell, datetime) and cell.time() == time():
        return cell.date().isoformat()
    if isinstance(cell, float) and "e" not in repr(cell):
        # The exponent stops 1.234 from being taken for a thousand and more.
        return f"{cell!r}e0"
    return "" if cell is None else str(cell).strip()
