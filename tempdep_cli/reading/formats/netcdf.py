"""Read NetCDF files, and convert xarray's datasets and arrays to a ``Grid``."""

import re
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats import cf
from tempdep_cli.reading.formats.arrays import array_cells
from tempdep_cli.reading.formats.damage import translate_read_errors
from tempdep_cli.reading.formats.stations import (
    labels_along,
    pivot_stations,
    station_ids,
    variables_of,
)
from tempdep_cli.reading.formats.variables import EXCLUDE_PREFIX, describe_shapes, named_variables
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Cells, Grid, Locations, require_size
from tempdep_cli.runtime.extras import require_extra
from tempdep_cli.words import listing, typed

_TIME_NAME = re.compile(r"t|.*time|dates?|years?", re.IGNORECASE)


def read(path: Path, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """The grid of the variables that run over time in a NetCDF file's root group."""
    require_extra("netcdf", f"Reading {source} as NetCDF or HDF5")
    import netCDF4
    import xarray

    with translate_read_errors(source, "NetCDF"):
        with netCDF4.Dataset(path.resolve()) as file:
            if not file.variables or any(name.startswith("phony_dim") for name in file.dimensions):
                raise InputError(
                    f"{source} is an HDF5 file without NetCDF variables at its top. "
                    "Save the table as Parquet or CSV."
                )
            if file.groups:
                notices.note(f"{source}: left out the groups {listing(file.groups)}.")
            # xarray loads every axis as it opens a file.
            require_size(source, max(map(len, file.dimensions.values()), default=0), 1)
            # The NetCDF library reads zeros past the end of a classic file; SciPy refuses it.
            is_classic = file.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET")
            # xarray cannot handle a repeated dimension, as in a covariance over (time, time).
            repeated_dims = [
                n
                for n, variable in file.variables.items()
                if len({*variable.dimensions}) < variable.ndim
            ]
        engine = "scipy" if is_classic else "netcdf4"
        with xarray.open_dataset(
            path,
            engine=engine,
            decode_times=False,
            decode_timedelta=False,
            drop_variables=repeated_dims,
        ) as dataset:
            dated = _decode_times(pivot_stations(dataset, source, notices), source, notices)
            return _grid(dated, source, options, notices)


def _decode_times(dataset: Any, source: str, notices: Notices) -> Any:
    """The dataset with its times decoded to dates, and without the rows that have no time.

    Variables are decoded one at a time, so that a unit that xarray does not know affects no other.
    """
    import xarray

    for name in list(dataset.variables):
        variable = dataset.variables[name]
        if variable.ndim != 1 or " since " not in (units := cf.units_of(variable)):
            continue
        if variable.dims == (name,) and variable.dtype.kind in "iuf":
            times = variable.values.astype(float)
            if (has_no_time := np.isnan(times) | cf.invalid(variable, times)).any():
                notices.note(f"{source}: left out {has_no_time.sum():,} rows that have no {name}.")
                dataset = dataset.isel({name: ~has_no_time})
        if cf.is_in_months(variable):
            continue
        names = [key for key in (name, cf.bounds_name(variable)) if key in dataset.variables]
        try:
            subset = xarray.Dataset({key: dataset.variables[key] for key in names})
            dataset = dataset.assign(
                xarray.decode_cf(subset, decode_timedelta=False).load().variables
            )
        except (ValueError, OverflowError):
            notices.note(f"{source}: {name} counts {units}, which gives no dates.")
    return dataset


def xarray_grid(data: Any, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """The grid of the variables over time. A second dimension, such as stations, gives columns."""
    return _grid(pivot_stations(data, source, notices), source, options, notices)


def _chosen_arrays(data: Any, source: str, wanted: str | None, notices: Notices) -> dict[str, Any]:
    """The arrays that --variable names, or else all numeric ones but axes, ids and status flags."""
    is_dataset = hasattr(data, "data_vars")
    arrays = (
        {str(k): v for k, v in data.data_vars.items()}
        if is_dataset
        else {str(data.name or ""): data}
    )
    axis_variables = {cf.bounds_name(array) for array in (*data.coords.values(), *arrays.values())}
    axis_variables |= {name for name in arrays if name.endswith(("_bnds", "_bounds"))}
    axis_variables |= {name for name, array in arrays.items() if " since " in cf.units_of(array)}
    axis_variables |= {name for name, array in arrays.items() if "cf_role" in array.attrs}
    arrays = {
        name: array.squeeze()
        for name, array in arrays.items()
        if array.dtype.kind in "biufm" and array.size > 1 and name not in axis_variables
    }
    if wanted and is_dataset:
        shapes = {name: array.shape for name, array in arrays.items()}
        arrays = {name: arrays[name] for name in named_variables(shapes, wanted, source, notices)}
        if not wanted.startswith(EXCLUDE_PREFIX):
            return arrays
    flags = [name for name, array in arrays.items() if array.ndim < 3 and cf.is_status_flag(array)]
    if not 0 < len(flags) < len(arrays):
        return arrays
    notices.note(
        f"{source}: left out the status flags {listing(flags)}, and no value was dropped for "
        f"them. To read one, name it, as with --variable {typed(flags[0])}."
    )
    return {name: array for name, array in arrays.items() if name not in flags}


def _series_values(array: Any, name: str, source: str, notices: Notices) -> Cells:
    """The values of a variable whose first dimension is time, with shape (series, time).

    Invalid values become NaN, as do flag values unless the variable holds only flags.
    """
    values = array_cells(np.ascontiguousarray(array.values.reshape(len(array), -1).T), source)
    if array.dtype.kind == "m":
        return values
    if (invalid := cf.invalid(array, values)).any():
        values[invalid] = np.nan
        notices.note(
            f"{source}: {invalid.sum():,} values of {name} are outside its valid range or were "
            "never written, and are missing."
        )
    if (is_flag := cf.flag_value_mask(array, values)).any() and not cf.is_status_flag(array):
        values[is_flag] = np.nan
        notices.note(
            f"{source}: {is_flag.sum():,} values of {name} are its flag_values, and are missing."
        )
    return values


def _grid(data: Any, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """The grid of the chosen arrays: the time, if there is one, then a column for each series."""
    arrays = _chosen_arrays(data, source, options.variable, notices)
    axis, times = _time_axis(data, list(arrays.values()), source, options.transpose)
    if static := [name for name, array in arrays.items() if axis not in array.dims]:
        notices.note(f"{source}: left out {listing(static)}, which do not run over {axis}.")
    arrays = {
        name: array.transpose(axis, ...) for name, array in arrays.items() if name not in static
    }
    for name, array in arrays.items():
        if array.ndim > 2:
            space = list(map(str, array.dims[1:]))
            others = {other: a.shape for other, a in arrays.items() if a.ndim <= 2}
            raise InputError(
                f"{source}: {name or 'the array'} is a grid over {listing(space)}. Save one "
                f"point or a region's mean first, as with xarray's .sel() or .mean({space})."
                + f" Or choose with --variable among {describe_shapes(others)}."
                * bool(others)
            )
    rows = data.sizes[axis]
    require_size(source, rows, sum(array.size // rows for array in arrays.values()))
    names, columns = [], []
    for name, array in arrays.items():
        labels = labels_along(data, array.dims[1]) if array.ndim > 1 else [""]
        prefix = name if len(arrays) > 1 or array.ndim == 1 else ""
        names += ["_".join(filter(None, (prefix, label))) for label in labels]
        columns += list(_series_values(array, name or "the array", source, notices))
    locations = Locations.sequential(source, rows)
    if times is None:
        return Grid(names, columns, locations)
    cells, days = cf.time_cells(data, times, source, notices)
    name = str(times.name)
    units = {name: "s" if times.dtype.kind == "m" else cf.units_of(times)}
    return Grid([name, *names], [cells, *columns], locations, (0,), model_days=days, units=units)


def _time_axis(data: Any, arrays: Sequence[Any], source: str, transpose: bool) -> tuple[Any, Any]:
    """The name of the time dimension, and the variable that holds its times, or None."""
    dimensions = list(dict.fromkeys(chain(*(array.dims for array in arrays))))
    if not dimensions:
        raise InputError(f"{source} holds no series of numbers. Give variables that run over time.")
    # A station may have a date of its own, such as when it opened.
    stations = {v.dims[0] for v in station_ids(data)} if len(dimensions) > 1 else set()
    dimensions = [name for name in dimensions if name not in stations] or dimensions
    along = [v for v in variables_of(data).values() if v.ndim == 1 and v.dims[0] in dimensions]
    dated = [v for v in along if cf.holds_dates(v)]
    named = [name for name in dimensions if _TIME_NAME.fullmatch(str(name))]
    axes = (
        list(dict.fromkeys(v.dims[0] for v in dated if v.name == v.dims[0] or not named)) or named
    )
    axes = axes or [
        v.name for v in along if v.dims == (v.name,) and (cf.is_time(v) or cf.is_duration(v))
    ]
    if not axes and (len(dimensions) == 1 or len({array.dims for array in arrays}) == 1):
        axes = [dimensions[-transpose]]
    if len(axes) != 1:
        shapes = describe_shapes({str(array.name): array.shape for array in arrays})
        raise InputError(
            f"{source} has no single axis of time. Choose with --variable among {shapes}."
        )
    dates_on_axis = [v for v in dated if v.dims == (axes[0],)]
    return axes[0], min(
        dates_on_axis,
        key=lambda v: v.name != axes[0],
        default=data.coords.get(axes[0]) if axes[0] in data.coords else None,
    )
