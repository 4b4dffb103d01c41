"""Convert pandas data frames to a ``Grid``."""

from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.reading.cells.sideways import header_times, series_names
from tempdep_cli.reading.formats.arrays import array_cells
from tempdep_cli.reading.table import Cells, Grid, Locations, require_size
from tempdep_cli.reading.text.headers import joined_levels

if TYPE_CHECKING:
    import pandas as pd


def frame_grid(frame: "pd.DataFrame", source: str, transpose: bool) -> Grid:
    """The grid of a data frame: first the levels of its index, which may be times, then columns.

    An unnamed ``RangeIndex`` gives no column.
    """
    import pandas as pd

    require_size(source, len(frame), len(frame.columns), transpose)
    if transpose and (times := header_times(list(map(str, frame.columns)))):
        attribute_frame = frame.iloc[:, : min(times)].reset_index(
            drop=frame.index.dtype.kind in "iu", allow_duplicates=True
        )
        attributes = [
            ["" if pd.isna(cell) else str(cell) for cell in column]
            for _, column in attribute_frame.items()
        ]
        frame = frame.iloc[:, list(times)].T.set_axis(pd.Index(times.values(), name="date"))
        frame = (
            frame.set_axis(series_names(attributes, len(attribute_frame)), axis=1)
            if attributes
            else frame
        )
    elif transpose:
        labels = [name for name in frame.columns[:1] if frame[name].dtype.kind == "O"]
        frame = (frame.set_index(labels) if labels else frame).T
    levels = [frame.columns.get_level_values(at) for at in range(frame.columns.nlevels)]
    names = joined_levels([[str(name) for name in level] for level in levels])
    columns = [_series_cells(series, source) for _, series in frame.items()]
    index: list[tuple[str, Cells]] = []
    durations = [name for name, kind in zip(names, frame.dtypes, strict=True) if kind.kind == "m"]
    for at, name in enumerate(frame.index.names):
        values = frame.index.get_level_values(at)
        if isinstance(values, pd.RangeIndex) and name is None:
            continue
        cells = _series_cells(values.to_series(), source)
        default = {"M": "date", "m": "time"}.get(values.dtype.kind, "")
        index.append((default if name is None else str(name), cells))
        durations += [index[-1][0]] * (values.dtype.kind == "m")
    return Grid(
        [name for name, _ in index] + names,
        [cells for _, cells in index] + columns,
        Locations.sequential(source, len(frame)),
        index=tuple(range(len(index))),
        row_labels=_row_labels(frame.index),
        units=dict.fromkeys(durations, "s"),
    )


def _row_labels(index: "pd.Index[Any]") -> Cells | None:
    """The index as floats or strings, or None if it holds dates or periods."""
    import pandas as pd

    if isinstance(index, pd.DatetimeIndex | pd.PeriodIndex):
        return None
    if index.dtype.kind in "iuf" or index.inferred_type == "integer":
        return np.asarray(index.to_series().to_numpy(np.float64, na_value=np.nan))
    return np.array(list(map(str, index)), object)


def _series_cells(series: "pd.Series[Any]", source: str) -> Cells:
    """A series as float64, datetime64 or strings. A period becomes the date of its start."""
    import pandas as pd

    if isinstance(series.dtype, pd.PeriodDtype):
        series = series.dt.to_timestamp()
    if series.dtype.kind in "biuf":
        return series.to_numpy(np.float64, na_value=np.nan)
    return array_cells(series.to_numpy(), source)
