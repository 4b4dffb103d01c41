"""Parquet, NumPy, Excel and CIFTI files to columns."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from datetime import datetime, time
from typing import Any

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells import Kind, kind_of
from tempdep_cli.reading.decoding import Line
from tempdep_cli.reading.memory import array_grid, frame_grid
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, listing, made_unique, nearest_hint, require_size
from tempdep_cli.reading.text import read_text, tabbed
from tempdep_cli.runtime.extras import require_extra

_CIFTI_MAGIC = b"n+2"
_ROWS_OF_DATA = 10


@contextmanager
def refusing_damage(source: str, kind: str) -> Iterator[None]:
    """Report a library's failure to open a file as bad input."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    # Each library has many errors of its own for a damaged file, with no common base.
    except Exception as error:
        reason = str(error).strip().partition("\n")[0][:120] or type(error).__name__
        raise InputError(
            f"{source} cannot be read as {kind}; it may be cut off or damaged ({reason}). "
            "Save or copy it again."
        ) from error


def read_parquet(parts: Sequence[bytes], source: str, options: ReadOptions) -> Grid:
    """One Parquet file, or the parts of a folder one under another."""
    import pyarrow as pa
    from pyarrow import parquet

    with refusing_damage(source, "Parquet"):
        files = [parquet.ParquetFile(pa.BufferReader(part)) for part in parts]
        rows, columns = sum(file.metadata.num_rows for file in files), len(files[0].schema_arrow)
        require_size(source, *((columns, rows) if options.transpose else (rows, columns)))
        if any(file.schema_arrow.names != files[0].schema_arrow.names for file in files):
            raise InputError(
                f"The files in {source} have different columns, so they are not parts of one "
                "table. Name the files themselves."
            )
        tables = [file.read(use_threads=False) for file in files]
        table = pa.concat_tables(tables, promote_options="permissive") if tables[1:] else tables[0]
        frame = table.to_pandas(use_threads=False)
    return frame_grid(frame, source, options.transpose)


def read_npy(data: bytes, source: str, options: ReadOptions) -> Grid:
    if b"'|O'" in data[:256]:
        raise InputError(
            f"{source} holds pickled Python objects, which are not safe to load. "
            "Save it again with numpy.save(path, array.astype(float))."
        )
    with refusing_damage(source, "a NumPy array"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return array_grid(array, source, options.transpose)


def read_cifti(data: bytes, source: str, options: ReadOptions) -> Grid:
    """A parcellated series, with the parcels' names."""
    wrong_kind = InputError(
        f"{source} is an image, not a parcellated CIFTI series. Average it within regions first "
        "(wb_command -cifti-parcellate, or a nilearn masker) and give the resulting table."
    )
    if data[4:7] != _CIFTI_MAGIC:
        raise wrong_kind
    require_extra("neuro", f"Reading {source}")
    from nibabel import cifti2, imageglobals

    with refusing_damage(source, "CIFTI"), imageglobals.LoggingOutputSuppressor():
        image = cifti2.Cifti2Image.from_bytes(data)
        axes = [image.header.get_axis(at) for at in range(image.ndim)]
        kinds = [type(axis) for axis in axes]
        if len(kinds) != 2 or set(kinds) != {cifti2.SeriesAxis, cifti2.ParcelsAxis}:
            raise wrong_kind
        values = np.asarray(image.dataobj)
    if options.transpose:
        raise InputError(f"{source} marks its own time axis. Leave out --transpose.")
    parcels = kinds.index(cifti2.ParcelsAxis)
    grid = array_grid(values, source, transpose=parcels == 0)
    return replace(grid, names=made_unique(map(str, axes[parcels].name)))


def read_excel(data: bytes, source: str, options: ReadOptions, notices: Notices) -> Grid:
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
