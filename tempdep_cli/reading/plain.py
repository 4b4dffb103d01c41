"""A short cut for a large table of nothing but numbers under a row of names."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
from pyarrow import csv as arrow_csv

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.decoding import split_lines
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.parsing import BATCH_BYTES, arrow_floats
from tempdep_cli.reading.table import Grid, require_size
from tempdep_cli.reading.text import read_text

_HEAD_BYTES = 1 << 19


def read_plain(data: bytes, source: str, options: ReadOptions) -> Grid | None:
    """Judge the layout by the first rows, and let Arrow parse the bytes as they are.

    None if anything is out of the ordinary, which leaves the file to the general reader.
    """
    if len(data) <= _HEAD_BYTES or not data.endswith(b"\n") or options != ReadOptions():
        return None
    head, notices = data[: data.rfind(b"\n", 0, _HEAD_BYTES) + 1], Notices()
    try:
        grid = read_text(split_lines(head.decode("ascii")), source, options, notices)
        if notices != Notices() or not _is_plain(grid, head.count(b"\n")):
            return None
        types = {str(at): pa.float64() for at in range(len(grid.columns))}
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(
                use_threads=False, block_size=BATCH_BYTES, skip_rows=1, column_names=list(types)
            ),
            arrow_csv.ParseOptions(
                delimiter=grid.delimiter, quote_char=False, ignore_empty_lines=False
            ),
            arrow_csv.ConvertOptions(column_types=types, null_values=[]),
        )
    except (UnicodeError, InputError, pa.ArrowInvalid):
        return None
    columns = [arrow_floats(column) for column in table.columns]
    if not all(np.isfinite(column).all() for column in columns):
        return None
    require_size(source, table.num_rows, len(columns))
    places = replace(grid.places, numbers=np.arange(2, table.num_rows + 2))
    return replace(grid, columns=columns, places=places)


def _is_plain(grid: Grid, lines: int) -> bool:
    return (
        grid.delimiter in (",", "\t")
        and len(grid.columns) > 1
        and any(name[:1].isalpha() for name in grid.names)
        and all(column.dtype == float and len(column) == lines - 1 for column in grid.columns)
    )
