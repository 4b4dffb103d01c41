"""Tables from lists, NumPy arrays and pandas objects."""

import hashlib
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.assemble import assemble
from tempdep_cli.reading.headers import joined_levels
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Cells, Grid, Places, Table, require_size

if TYPE_CHECKING:
    import pandas as pd


def table_from(data: object, name: str, options: ReadOptions, notices: Notices) -> Table:
    """The table in ``data``, which messages call ``name``. No column is taken for a counter."""
    pandas = sys.modules.get("pandas")
    if pandas and isinstance(data, pandas.Series):
        data = data.to_frame("" if data.name is None else data.name)
    if pandas and isinstance(data, pandas.DataFrame):
        grid = frame_grid(data, name, options.transpose)
    else:
        grid = array_grid(data, name, options.transpose)
    table = assemble(grid, "", options, notices, guess=False)
    digest = hashlib.sha256()
    for column in (*table.columns, *([] if table.dates is None else [table.dates])):
        digest.update(column.tobytes())
    return replace(table, checksum=digest.hexdigest())


def array_grid(data: Any, source: str, transpose: bool) -> Grid:
    """The columns of a vector, a matrix or a record array."""
    try:
        array = data if isinstance(data, np.ma.MaskedArray) else np.asarray(data)
    except ValueError:
        raise InputError(f"{source} has rows of different lengths. Make them equal.") from None
    if array.dtype.names and array.ndim == 1:
        columns = [_cells(array[name], source) for name in array.dtype.names]
        return Grid(list(array.dtype.names), columns, Places.counted(source, len(array)))
    if array.ndim not in (1, 2):
        what = f"has shape {array.shape}" if array.ndim else f"is a {type(data).__name__}"
        raise InputError(
            f"{source} {what}. Give one series, or a table with a row for each time and a "
            "column for each series."
        )
    array = array[:, None] if array.ndim == 1 else array.T if transpose else array
    require_size(source, *array.shape)
    columns = [_cells(column, source) for column in array.T]
    return Grid([""] * len(columns), columns, Places.counted(source, len(array)))


def _cells(column: Any, source: str) -> Cells:
    kind = column.dtype.kind
    if kind in "cV":
        raise InputError(f"{source} holds {column.dtype} values. Give real numbers.")
    if kind == "M":
        return np.asarray(column)
    if kind == "m":
        column, kind = column / np.timedelta64(1, "s"), "f"
    if kind in "biuf":
        return np.where(getattr(column, "mask", False), np.nan, np.asarray(column, np.float64))
    return np.array([_text(cell) for cell in column.tolist()], object)


def _text(cell: object) -> str:
    if isinstance(cell, bytes):
        return cell.decode(errors="replace").strip()
    if isinstance(cell, float | np.floating | bool | np.bool_):
        # The exponent stops 1.234 from being taken for a thousand and more.
        return f"{float(cell):.17e}"
    return "" if cell is None else str(cell).strip()


def frame_grid(frame: "pd.DataFrame", source: str, transpose: bool) -> Grid:
    """The columns of a data frame, after its index, which may tell the time."""
    import pandas as pd

    if transpose:
        labels = [name for name in frame.columns[:1] if frame[name].dtype.kind == "O"]
        frame = (frame.set_index(labels) if labels else frame).T
    require_size(source, *frame.shape)
    levels = [frame.columns.get_level_values(at) for at in range(frame.columns.nlevels)]
    names = joined_levels([[str(name) for name in level] for level in levels])
    columns = [_series_cells(series, source) for _, series in frame.items()]
    index: list[tuple[str, Cells]] = []
    for at, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(at)
        if isinstance(values, pd.RangeIndex) and name is None:
            continue
        cells = _series_cells(values.to_series(), source)
        default = {"M": "date", "m": "time"}.get(values.dtype.kind, "")
        index.append((default if name is None else str(name), cells))
    return Grid(
        [name for name, _ in index] + names,
        [cells for _, cells in index] + columns,
        Places.counted(source, len(frame)),
        index=tuple(range(len(index))),
        row_labels=_row_labels(frame.index),
    )


def _row_labels(index: "pd.Index[Any]") -> Cells | None:
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    if index.dtype.kind in "iuf" or index.inferred_type == "integer":
        return np.asarray(index.to_series().to_numpy(np.float64, na_value=np.nan))
    return np.array(list(map(str, index)), object)


def _series_cells(series: "pd.Series[Any]", source: str) -> Cells:
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind in "biuf":
        return series.to_numpy(np.float64, na_value=np.nan)
    return _cells(series.to_numpy(), source)
