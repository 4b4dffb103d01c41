"""A short cut for a large file of nothing but numbers and ISO dates, under at most one header."""

import hashlib
from dataclasses import replace
from itertools import islice
from pathlib import Path

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from pyarrow import csv as arrow_csv

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells.kinds import ISO_STAMP
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Cells, Grid, require_size
from tempdep_cli.reading.text.decoding import split_lines
from tempdep_cli.reading.text.grid import read_text
from tempdep_cli.reading.text.parsing import BATCH_BYTES, arrow_cells

_SMALLEST_BYTES = 1 << 20
_HEAD_BYTES = 1 << 14
_FEWEST_HEAD_ROWS = 10


def read_plain(path: Path, source: str, options: ReadOptions) -> tuple[Grid, str] | None:
    """The grid and its checksum: the first rows give the layout, and Arrow parses the raw bytes.

    None if anything is out of the ordinary, which leaves the file to the general reader.
    """
    try:
        if options != ReadOptions() or not path.is_file() or path.stat().st_size < _SMALLEST_BYTES:
            return None
        if (grid := _plain_head(path, source)) is None:
            return None
        # NumPy asks for large pages, which fill faster than those of a bytes object.
        data, header_lines = np.fromfile(path, np.uint8), int(any(grid.names))
        if data[-1] != ord("\n"):
            return None
        columns = _parse(data, grid, header_lines)
    except (OSError, UnicodeError, InputError, pa.ArrowInvalid):
        return None
    if not all(map(_is_clean, columns)):
        return None
    require_size(source, len(columns[0]), len(columns))
    places = replace(grid.places, numbers=np.arange(len(columns[0])) + header_lines + 1)
    return replace(grid, columns=columns, places=places), hashlib.sha256(data.data).hexdigest()


def _plain_head(path: Path, source: str) -> Grid | None:
    with path.open("rb") as stream:
        pieces = [stream.read(_HEAD_BYTES), *islice(stream, _FEWEST_HEAD_ROWS)]
    head, notices = b"".join(pieces).decode("ascii"), Notices()
    if "\0" in head:
        return None
    grid = read_text(split_lines(head), source, ReadOptions(), notices)
    rows = head.count("\n") - any(grid.names)
    is_plain = (
        notices == Notices()
        and grid.delimiter in (",", "\t", " ")
        and len(grid.columns) > 1
        and (not any(grid.names) or any(name[:1].isalpha() for name in grid.names))
        and all(len(column) == rows and _is_clean(column) for column in grid.columns)
    )
    return grid if is_plain else None


def _is_clean(column: Cells) -> bool:
    if column.dtype == object:
        return all(map(ISO_STAMP.fullmatch, column))
    return bool(np.isfinite(column).all())


def _parse(data: NDArray[np.uint8], like: Grid, header_lines: int) -> list[Cells]:
    types = {
        str(at): pa.string() if column.dtype == object else pa.float64()
        for at, column in enumerate(like.columns)
    }
    reading = arrow_csv.ReadOptions(
        use_threads=False, block_size=BATCH_BYTES, skip_rows=header_lines, column_names=list(types)
    )
    parsing = arrow_csv.ParseOptions(
        delimiter=like.delimiter, quote_char=False, ignore_empty_lines=False
    )
    converting = arrow_csv.ConvertOptions(column_types=types, null_values=[])
    return arrow_cells(arrow_csv.read_csv(pa.BufferReader(data), reading, parsing, converting))
