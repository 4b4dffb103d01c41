"""Formats that say what a column holds are read by what they say."""

import netCDF4
import numpy as np
import pandas as pd
import pyreadstat
import pytest
from scipy import io

from tempdep_cli.errors import InputError, RunError

pytestmark = pytest.mark.filterwarnings("error")
VALUES = [0.3, -1.2, 0.8, 0.1, 2.4, -0.6]
STATIONS = {"Oslo": VALUES, "Bergen": VALUES[::-1], "Tromsø": VALUES[3:] + VALUES[:3]}


@pytest.fixture
def spss(read, tmp_path):
    def spss(**columns):
        """Each column is its format and its numbers."""
        frame = pd.DataFrame({name: np.array(own[1], float) for name, own in columns.items()})
        formats = {name: own[0] for name, own in columns.items()}
        pyreadstat.write_sav(frame.assign(x=VALUES), tmp_path / "d.sav", variable_format=formats)
        return read((tmp_path / "d.sav").read_bytes())

    return spss


def spss_seconds(dates):
    return (dates.to_numpy().astype("datetime64[s]") - np.datetime64("1582-10-14")).astype(float)


@pytest.mark.parametrize(
    ("written_as", "step"), [("MOYR8", "MS"), ("QYR8", "QS"), ("WKYR10", "7D"), ("EDATE10", "D")]
)
def test_spss_dates(spss, written_as, step):
    dates = pd.date_range("2020-01-01", periods=6, freq=step)
    table = spss(when=(written_as, spss_seconds(dates)))
    assert table.names == ("x",) and (table.dates == dates).all()


@pytest.mark.parametrize("written_as", ["TIME8", "DTIME11"])
def test_spss_durations_keep_their_days(spss, written_as):
    elapsed = 3600 * np.array([0, 1, 2, 27, 28, 29])
    slept = 60 * np.array([400, 465, 380, 1500, 410, 395])
    table = spss(time=(written_as, elapsed), slept=(written_as, slept))
    assert (table.ticks == elapsed).all() and (table.column("slept") == slept).all()


def test_an_spss_clock_tells_the_rows_of_a_day_apart(spss):
    times = pd.date_range("2020-01-01", periods=6, freq="8h")
    days = spss_seconds(times.normalize())
    table = spss(day=("DATE11", days), at=("TIME5", spss_seconds(times) - days))
    assert table.names == ("x",) and (table.dates == times).all()


def test_a_count_outside_the_calendar_is_refused(spss):
    with pytest.raises(InputError, match=r"row 6: .* no time in the column's format"):
        spss(day=("DATE11", [1e10] * 5 + [9e11]))


@pytest.mark.parametrize(
    ("written_as", "first", "step", "expected"),
    [
        # 27 leap seconds lie between 1960 and that day.
        ("%tC", 1_800_000_000_000, 1000, ["2017-01-14 07:59:33", "2017-01-14 07:59:34"]),
        ("%tc", 1_800_000_000_000, 1000, ["2017-01-14 08:00:00", "2017-01-14 08:00:01"]),
        ("%td", 366, 1, ["1961-01-01", "1961-01-02"]),
        ("%tw", 51, 1, ["1960-12-23", "1961-01-01"]),
        ("%tm", -1, 1, ["1959-12-01", "1960-01-01"]),
        ("%th", 1, 1, ["1960-07-01", "1961-01-01"]),
    ],
)
def test_stata_times(read, tmp_path, written_as, first, step, expected):
    frame = pd.DataFrame({"at": first + step * np.arange(6.0), "x": VALUES})
    frame.to_stata(tmp_path / "d.dta", write_index=False)
    content = (tmp_path / "d.dta").read_bytes()
    table = read(content.replace(b"%10.0g", written_as.encode().ljust(6, b"\0"), 1))
    assert table.names == ("x",) and (table.dates[:2] == pd.to_datetime(expected)).all()


@pytest.mark.parametrize("layout", ["shared times", "padded", "contiguous", "indexed"])
def test_cf_stations_are_named_by_their_ids(read, contents, tmp_path, layout):
    values, days = np.array([*STATIONS.values()]), np.tile(np.arange(6.0), (3, 1))
    with netCDF4.Dataset(tmp_path / "d.nc", "w") as file:
        file.featureType = "timeSeries"

        def add(name, dimensions, data, **attributes):
            for dimension, size in zip(dimensions, np.shape(data), strict=True):
                if dimension not in file.dimensions:
                    file.createDimension(dimension, size)
            kind = str if data.dtype == object else data.dtype
            variable = file.createVariable(name, kind, dimensions)
            variable[:] = data
            variable.setncatts(attributes)

        add("name", ["station"], np.array([*STATIONS], object), cf_role="timeseries_id")
        of_values = of_times = ["obs"]
        if layout == "shared times":
            of_values, of_times, days = ["station", "time"], ["time"], days[0]
        elif layout == "padded":
            of_values = of_times = ["station", "obs"]
        elif layout == "contiguous":
            values, days = values.ravel(), days.ravel()
            add("row_size", ["station"], np.full(3, 6), sample_dimension="obs")
        else:
            values, days = values.T.ravel(), days.T.ravel()
            add("index", ["obs"], np.tile(range(3), 6), instance_dimension="station")
        add("time", of_times, days, units="days since 2020-01-01", standard_name="time")
        add("rain", of_values, values, coordinates="time name")
    table = read((tmp_path / "d.nc").read_bytes())
    assert contents(table) == STATIONS
    assert (table.dates == pd.date_range("2020-01-01", periods=6)).all()


def test_several_variables_of_trials_by_time_look_sideways(read, notices, tmp_path, rng):
    io.savemat(tmp_path / "d.mat", {name: rng.normal(size=(20, 60)) for name in "xy"})
    read((tmp_path / "d.mat").read_bytes(), variable="x,y")
    assert [warning.kind for warning in notices.warnings] == ["sideways"]


def test_a_library_that_fails_to_load_is_no_damage_to_the_file(read, tmp_path, monkeypatch):
    io.savemat(tmp_path / "d.mat", {"x": np.ones((5, 2))})
    monkeypatch.delattr(io.matlab, "varmats_from_mat")
    with pytest.raises(RunError, match="varmats_from_mat"):
        read((tmp_path / "d.mat").read_bytes())
