"""NetCDF files, and xarray's objects."""

import re
import warnings
from collections.abc import Sequence
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats import cf
from tempdep_cli.reading.formats.arrays import array_cells
from tempdep_cli.reading.formats.damage import refusing_damage
from tempdep_cli.reading.formats.variables import described, named_variables
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, Locations, require_size
from tempdep_cli.runtime.extras import require_extra
from tempdep_cli.words import listing

_TIME_NAME = re.compile(r"t|.*time|dates?|years?", re.IGNORECASE)


def read(path: Path, source: str, options: ReadOptions, notices: Notices) -> Grid:
    require_extra("netcdf", f"Reading {source} as NetCDF or HDF5")
    import netCDF4
    import xarray

    with refusing_damage(source, "NetCDF"), warnings.catch_warnings():
        # xarray warns of the calendars and fill values that it has dealt with.
        warnings.simplefilter("ignore")
        with netCDF4.Dataset(path.resolve()) as file:
            if not file.variables or any(name.startswith("phony_dim") for name in file.dimensions):
                raise InputError(
                    f"{source} is an HDF5 file without NetCDF variables at its top. "
                    "Save the table as Parquet or CSV."
                )
            # xarray loads every axis as it opens a file.
            require_size(source, max(map(len, file.dimensions.values()), default=0), 1)
            # The NetCDF library reads zeros past the end of a classic file; SciPy refuses it.
            is_classic = file.data_model in ("NETCDF3_CLASSIC", "NETCDF3_64BIT_OFFSET")
            # xarray cannot work with these, such as a covariance over time and time.
            square = [n for n, own in file.variables.items() if len({*own.dimensions}) < own.ndim]
        engine = "scipy" if is_classic else "netcdf4"
        with xarray.open_dataset(
            path, engine=engine, decode_times=False, decode_timedelta=False, drop_variables=square
        ) as dataset:
            return xarray_grid(_with_dates(dataset, source, notices), source, options, notices)


def _with_dates(dataset: Any, source: str, notices: Notices) -> Any:
    """One variable at a time, so that a unit that xarray does not know spoils no other."""
    import xarray

    for name in list(dataset.variables):
        variable = dataset.variables[name]
        if variable.ndim != 1 or " since " not in (units := cf.units_of(variable)):
            continue
        if variable.dims == (name,) and variable.dtype.kind in "iuf":
            times = variable.values.astype(float)
            if (lacking := np.isnan(times) | cf.invalid(variable, times)).any():
                notices.note(f"{source}: left out {lacking.sum():,} rows that have no {name}.")
                dataset = dataset.isel({name: ~lacking})
        if cf.is_in_months(variable):
            continue
        names = [own for own in (name, cf.bounds_name(variable)) if own in dataset.variables]
        try:
            own = xarray.Dataset({own: dataset.variables[own] for own in names})
            dataset = dataset.assign(xarray.decode_cf(own, decode_timedelta=False).load().variables)
        except (ValueError, OverflowError):
            notices.note(f"{source}: {name} counts {units}, which gives no dates.")
    return dataset


def xarray_grid(data: Any, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """The variables that run over time. A second dimension, such as stations, gives columns."""
    is_set = hasattr(data, "data_vars")
    arrays = (
        {str(k): v for k, v in data.data_vars.items()} if is_set else {str(data.name or ""): data}
    )
    of_axes = {cf.bounds_name(array) for array in (*data.coords.values(), *arrays.values())}
    of_axes |= {name for name in arrays if name.endswith(("_bnds", "_bounds"))}
    of_axes |= {name for name, array in arrays.items() if " since " in cf.units_of(array)}
    arrays = {
        name: array.squeeze()
        for name, array in arrays.items()
        if array.dtype.kind in "biuf" and array.size > 1 and name not in of_axes
    }
    if options.variable and is_set:
        shapes = {name: array.shape for name, array in arrays.items()}
        arrays = {
            name: arrays[name]
            for name in named_variables(shapes, options.variable, source, notices)
        }
    axis, times = _time_axis(data, list(arrays.values()), source, options.transpose)
    if idle := [name for name, array in arrays.items() if axis not in array.dims]:
        notices.note(f"{source}: left out {listing(idle)}, which do not run over {axis}.")
    arrays = {
        name: array.transpose(axis, ...) for name, array in arrays.items() if name not in idle
    }
    for name, array in arrays.items():
        if array.ndim > 2:
            space = list(map(str, array.dims[1:]))
            others = {other: a.shape for other, a in arrays.items() if a.ndim <= 2}
            raise InputError(
                f"{source}: {name or 'the array'} is a grid over {listing(space)}. Save one "
                f"point or a region's mean first, as with xarray's .sel() or .mean({space})."
                + f" Or choose with --variable among {described(others)}."
                * bool(others)
            )
    rows = data.sizes[axis]
    require_size(source, rows, sum(array.size // rows for array in arrays.values()))
    names, columns = [], []
    for name, array in arrays.items():
        labels: Any = [""]
        if array.ndim > 1 and array.dims[1] in array.coords:
            labels = array_cells(array[array.dims[1]].values, source)
        elif array.ndim > 1:
            labels = [f"col{at + 1}" for at in range(array.shape[1])]
        prefix = name if len(arrays) > 1 or array.ndim == 1 else ""
        names += ["_".join(filter(None, (prefix, str(x).removesuffix(".0")))) for x in labels]
        values = array_cells(np.ascontiguousarray(array.values.reshape(rows, -1).T), source)
        if (invalid := cf.invalid(array, values)).any():
            values[invalid] = np.nan
            notices.note(
                f"{source}: {invalid.sum():,} values of {name or 'the array'} are outside its "
                "valid range or were never written, and are missing."
            )
        columns += list(values)
    locations = Locations.counted(source, rows)
    if times is None:
        return Grid(names, columns, locations)
    cells, days = cf.time_cells(data, times, source, notices)
    return Grid([str(times.name), *names], [cells, *columns], locations, (0,), model_days=days)


def _time_axis(data: Any, arrays: Sequence[Any], source: str, transpose: bool) -> tuple[Any, Any]:
    """The dimension of time, and its values if it has any."""
    dimensions = list(dict.fromkeys(chain(*(array.dims for array in arrays))))
    if not dimensions:
        raise InputError(f"{source} holds no series of numbers. Give variables that run over time.")
    every = {**data.coords, **getattr(data, "data_vars", {})}
    along = [v for v in every.values() if v.ndim == 1 and v.dims[0] in dimensions]
    dated = [v for v in along if cf.holds_dates(v)]
    named = [name for name in dimensions if _TIME_NAME.fullmatch(str(name))]
    axes = (
        list(dict.fromkeys(v.dims[0] for v in dated if v.name == v.dims[0] or not named)) or named
    )
    if not axes and len({array.dims for array in arrays}) == 1:
        axes = [dimensions[-transpose]]
    if len(axes) != 1:
        shapes = described({str(array.name): array.shape for array in arrays})
        raise InputError(
            f"{source} has no single axis of time. Choose with --variable among {shapes}."
        )
    own = [v for v in dated if v.dims == (axes[0],)]
    return axes[0], min(
        own,
        key=lambda v: v.name != axes[0],
        default=data.coords.get(axes[0]) if axes[0] in data.coords else None,
    )
