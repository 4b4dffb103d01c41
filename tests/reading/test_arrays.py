"""MATLAB, NetCDF, Stata and Arrow files, and the objects of xarray and Polars."""

import gzip
import io
from decimal import Decimal

import h5py
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
import xarray as xr
from scipy.io import savemat

from tempdep_cli.errors import InputError
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions

DAYS = pd.date_range("2024-01-01", periods=3)
FRAME = pd.DataFrame({"a": [1.5, 0.1, 1e-100], "b": [4.0, 2.5, 7.0]})
EXPECTED, MATRIX = FRAME.to_dict("list"), FRAME.to_numpy()
DATED = FRAME.assign(date=DAYS)


def saved(write, *arguments, **keywords):
    buffer = io.BytesIO()
    write(buffer, *arguments, **keywords)
    return buffer.getvalue()


def arrow_stream(buffer):
    table = pa.table(DATED)
    with pa.ipc.new_stream(buffer, table.schema) as writer:
        writer.write(table)


def mat73(buffer, arrays):
    with h5py.File(buffer, "w", userblock_size=512) as file:
        for name, array in arrays.items():
            file[name] = np.atleast_2d(array).T
            file[name].attrs["MATLAB_class"] = np.bytes_("double")
    buffer.seek(0)
    buffer.write(b"MATLAB 7.3 MAT-file")


def npz(buffer, arrays):
    np.savez_compressed(buffer, **arrays)


@pytest.fixture
def netcdf(tmp_path):
    def netcdf(dataset, kind="NETCDF4"):
        dataset.to_netcdf(tmp_path / "made.nc", format=kind)
        return (tmp_path / "made.nc").read_bytes()

    return netcdf


@pytest.mark.parametrize(
    "write",
    [
        DATED.to_feather,
        arrow_stream,
        *[
            lambda buffer, version=v: DATED.to_stata(buffer, version=version, write_index=False)
            for v in (114, 118)
        ],
    ],
)
def test_typed_tables(read, contents, write):
    data = saved(write)
    for table in (read(data), read(gzip.compress(data))):
        assert contents(table) == EXPECTED and (table.dates == DAYS).all()
    with pytest.raises(InputError, match="cut off"):
        read(data[:-75])


@pytest.mark.parametrize("write", [savemat, mat73, npz])
def test_variables(read, contents, write):
    several = saved(write, {"X": MATRIX.T, "Y": MATRIX, "cube": np.ones((2, 3, 4)), "rate": 2.0})
    assert list(contents(read(several, variable="X", transpose=True)).values()) == MATRIX.T.tolist()
    assert list(contents(read(saved(write, {"Y": MATRIX, "n": 3.0}))).values()) == MATRIX.T.tolist()
    assert contents(read(saved(write, EXPECTED))) == EXPECTED
    for variable, message in [
        (None, r"X \(2 × 3\), Y \(3 × 2\).*--variable"),
        ("cub", "Did you mean 'cube'"),
        ("cube", "more than two dimensions"),
        ("X,Y", "differ in length"),
    ]:
        with pytest.raises(InputError, match=message):
            read(several, variable=variable)
    with pytest.raises(InputError, match="cut off"):
        read(saved(write, {"Y": MATRIX, "Z": MATRIX})[:-20], variable="Z")


@pytest.mark.parametrize("kind", ["NETCDF4", "NETCDF3_CLASSIC"])
def test_netcdf(read, contents, netcdf, kind):
    dataset = xr.Dataset(FRAME.set_axis(DAYS.rename("time"))).expand_dims(lat=[50.0])
    dataset["b"].encoding = {"dtype": "int16", "scale_factor": 0.5, "_FillValue": -1}
    dataset["c"] = ("time", [1, 9.969209968386869e36, 5])
    table = read(netcdf(dataset, kind))
    assert contents(table) == EXPECTED | {"c": [1, None, 5]} and (table.dates == DAYS).all()
    assert read(netcdf(dataset, kind), variable="b,a").names == ("b", "a")
    with pytest.raises(InputError, match="cut off"):
        read(netcdf(dataset, kind)[:-8])


def test_a_grid_is_refused_with_a_way_out(read, netcdf):
    dataset = xr.Dataset(FRAME.rename_axis("time"))
    dataset["sst"] = (("time", "lat", "lon"), np.ones((3, 2, 2)))
    with pytest.raises(
        InputError, match=r"sst is a grid over lat, lon.*\.mean.*--variable among a"
    ):
        read(netcdf(dataset))
    assert read(netcdf(dataset), variable="a").names == ("a",)


@pytest.mark.parametrize("calendar", ["noleap", "360_day"])
def test_the_calendars_of_models(read, netcdf, calendar):
    units = {"units": "days since 2001-02-27", "calendar": calendar}
    table = read(
        netcdf(xr.Dataset({"a": ("time", FRAME["a"].values)}, {"time": ("time", [0, 1, 2], units)}))
    )
    if calendar == "noleap":
        assert table.dates[2] == np.datetime64("2001-03-01")
    else:
        assert np.diff(table.ticks).tolist() == [1, 1]


@pytest.mark.parametrize(
    "data",
    [
        xr.Dataset(FRAME.set_axis(DAYS.rename("time"))),
        xr.DataArray(MATRIX.T, {"site": ["a", "b"], "day": DAYS}, name="flow"),
        pl.from_pandas(DATED),
        pl.from_pandas(DATED).lazy(),
        pa.table(DATED),
    ],
    ids=lambda data: type(data).__name__,
)
def test_objects_of_other_libraries(contents, notices, data):
    table = table_from(data, "x", ReadOptions(), notices, runs=None)
    assert contents(table) == EXPECTED and (table.dates == DAYS).all()


@pytest.mark.parametrize(
    "data", [pl.Series("a", [1.5, None]), xr.DataArray([1.5, np.nan], name="a")]
)
def test_single_series_of_other_libraries(contents, notices, data):
    assert contents(table_from(data, "x", ReadOptions(), notices, runs=None)) == {"a": [1.5, None]}


def test_a_field_of_several_values_gives_a_column_each(read, contents):
    records = np.array([(1.5, (2, 3)), (0.5, (7, 1))], [("a", float), ("b", int, 2)])
    assert contents(read(saved(np.save, records))) == {
        "a": [1.5, 0.5],
        "b_1": [2, 7],
        "b_2": [3, 1],
    }


def workbook(rows, formatted=None):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append(row)
    if formatted:
        book.active[formatted].number_format = "0.00"
    return saved(book.save)


@pytest.mark.parametrize("decimal", [None, ","])
def test_typed_cells_have_no_decimal_mark(read, contents, decimal):
    expected = {"a": [1.234, -0.05, 2.5]}
    decimals = pd.DataFrame({"a": [Decimal(str(value)) for value in expected["a"]]})
    assert contents(read(decimals.to_parquet(), decimal=decimal)) == expected
    assert contents(read(workbook([["a"], [1.234], [-0.05], ["2,5"]]), decimal=decimal)) == expected


def test_a_formatted_cell_far_below_the_table(read, contents):
    assert contents(read(workbook([["a", "b"], *MATRIX.tolist()], "Z9000"))) == EXPECTED


def test_formulas_without_saved_values(read, notices):
    with pytest.raises(InputError, match="formulas with no saved values, in A2"):
        read(workbook([["a"], ["=1+1"], ["=2+2"]]))
    read(workbook([["a", "b"], *MATRIX.tolist(), ["=1+1", 2.5]]))
    assert [warning.kind for warning in notices.warnings] == ["formulas"]


@pytest.mark.parametrize(
    ("start", "name"),
    [
        (b"SQLite format 3\0", "SQLite"),
        (b"\x80\x04\x95", "pickle"),
        (b"\x28\xb5\x2f\xfd", "Zstandard"),
        (gzip.compress(b"X\n\0\0\0\3", mtime=0), "R data"),
    ],
)
def test_other_formats_are_named(read, start, name):
    with pytest.raises(InputError, match=name):
        read(start + bytes(99))


def test_plain_hdf5_is_named(read):
    def write(buffer):
        with h5py.File(buffer, "w") as file:
            file["x"] = MATRIX

    with pytest.raises(InputError, match="is an HDF5 file"):
        read(saved(write))
