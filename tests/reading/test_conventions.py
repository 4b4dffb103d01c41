"""NetCDF as CF defines it, other tools' files, and times that are counted in different ways."""

import io
import re
import struct
from pathlib import Path

import netCDF4
import numpy as np
import pandas as pd
import pyreadstat
import pytest
import xarray as xr
from scipy.io import savemat

from tempdep_cli import InputError, temporal_test
from tempdep_cli.reading.formats import cf
from tests.studies.group.people import quietly

NOISE = np.random.default_rng(0).standard_normal(800)


def write_netcdf(
    path,
    times,
    values,
    units="days since 2000-01-01",
    calendar="standard",
    bounds=None,
    **attributes,
):
    """The values are stored as they are. Those beyond them are never written."""
    with netCDF4.Dataset(path, "w") as file:
        file.createDimension("time", len(times))
        time = file.createVariable("time", "f8", "time")
        time[:], time.units, time.calendar = times, units, calendar
        if bounds is not None:
            file.createDimension("two", 2)
            file.createVariable("edges", "f8", ("time", "two"))[:], time.bounds = bounds, "edges"
        variable = file.createVariable(Path(path).stem, values.dtype, "time")
        variable[: len(values)] = values
        variable.setncatts(attributes)
    return Path(path)


def lag_of(tempdep, line):
    output = tempdep(f"test {line} --min-lag -3 --max-lag 3 --measure pearson --format csv")
    table = pd.read_csv(io.StringIO(output.out))
    assert table["r"].max() > 0.9
    return table["optimal_lag"][0]


@pytest.mark.parametrize(
    ("kind", "attributes"),
    [
        ("f4", {"valid_range": np.array([0, 40], "f4")}),
        ("f8", {"valid_min": 0.0}),
        ("i4", {"valid_max": np.int32(40)}),
        ("u2", {}),
        ("i2", {"scale_factor": 0.01, "add_offset": 15.0}),
        ("i2", {"scale_factor": np.float32(-0.01), "valid_range": np.array([0, 40], "i2")}),
        ("i4", {"scale_factor": 1e-3, "add_offset": 1e5, "missing_value": np.int32(41)}),
    ],
)
def test_what_is_missing_equals_the_netcdf_library(read, tmp_path, kind, attributes):
    stored = np.array([0, 40, 41, -1 if kind[0] != "u" else 7, 20, 3], kind)
    path = write_netcdf(tmp_path / "x.nc", range(8), stored, **attributes)
    with netCDF4.Dataset(path) as file:
        expected = file["x"][:].astype(float).filled(np.nan)
    assert np.isnan(expected[-2:]).all()
    assert read(path.read_bytes()).column("x") == pytest.approx(expected, nan_ok=True)


def test_a_range_in_unpacked_units_and_an_open_dataset(tmp_path):
    stored = (NOISE[:60] * 500).astype("i2")
    stored[5] = 20_000
    packing = {"scale_factor": np.float32(0.01), "add_offset": np.float32(280)}
    path = write_netcdf(
        tmp_path / "x.nc", range(60), stored, valid_range=np.array([150, 350], "f4"), **packing
    )
    with xr.open_dataset(path) as data:
        assert quietly(temporal_test, data["x"], NOISE[100:160], missing="skip").input.rows == 59


@pytest.mark.parametrize("calendar", ["360_day", "noleap", "all_leap"])
@pytest.mark.parametrize(
    ("step", "options"),
    [(1, ""), (0.25, ""), (0.25, "--resample D:mean"), (1, "--skip-absent --start 2001-02")],
)
def test_a_models_days_are_joined_in_its_calendar(tempdep, calendar, step, options):
    units, days = "days since 2001-01-01", np.arange(400) * step
    write_netcdf("x.nc", days[:360], NOISE[:360], units, calendar)
    write_netcdf(
        "y.nc",
        days[:-8] + 0.5 * (step == 1),
        NOISE[8:400],
        f"days since 2001-01-0{1 + int(8 * step)}",
        calendar,
    )
    assert lag_of(tempdep, f"x.nc y.nc {options}") == 0
    assert "no rows between" not in tempdep(f"inspect x.nc y.nc {options}").err


def test_360_days_meet_real_ones_only_by_month(tempdep):
    write_netcdf("x.nc", range(1440), np.repeat(NOISE[:48], 30), calendar="360_day")
    days = pd.date_range("2000-01-01", "2003-12-31")
    months = 12 * (days.year - 2000) + days.month - 1
    pd.DataFrame({"date": days, "y": NOISE[months]}).to_csv("y.csv", index=False)
    assert "--resample M:mean" in tempdep("test x.nc y.csv", code=2).err
    assert lag_of(tempdep, "x.nc y.csv --resample M:mean") == 0


STARTS = (pd.date_range("2000-01", periods=49, freq="MS") - pd.Timestamp("2000")).days.to_numpy()
MONTHLY = {
    "stamped at the end": {"times": STARTS[1:], "bounds": np.c_[STARTS[:-1], STARTS[1:]]},
    "from a day early": {"times": STARTS[1:], "bounds": np.c_[[-1, *STARTS[1:-1]], STARTS[1:]]},
    "360 days, at the end": {
        "times": 30 * np.arange(1, 49),
        "bounds": 30 * np.c_[0:48, 1:49],
        "calendar": "360_day",
    },
    "on the 30th": {"times": 30 * np.arange(48) + 29, "calendar": "360_day"},
    "in months": {
        "times": np.arange(48) + 480.5,
        "units": "months since 1960-01-01",
        "calendar": "360",
    },
    "in months, at the end": {
        "times": np.arange(1, 49),
        "bounds": np.c_[0:48, 1:49],
        "units": "months since 2000-1",
    },
    "in years": {"times": (np.arange(48) / 12).round(4), "units": "years since 2000-01-01 00:00"},
}


@pytest.mark.parametrize("name", MONTHLY)
def test_a_monthly_mean_is_of_its_own_month(tempdep, name):
    write_netcdf("x.nc", values=NOISE[:48], **MONTHLY[name])
    months = pd.period_range("2000-01", periods=48, freq="M")
    pd.DataFrame({"date": months, "y": NOISE[:48]}).to_csv("y.csv", index=False)
    assert lag_of(tempdep, "x.nc y.csv") == 0
    assert "48 rows, 2 columns" in tempdep("inspect x.nc y.csv").out


def test_times_that_give_no_dates_are_no_damage(read, notices, tmp_path):
    path = write_netcdf(tmp_path / "x.nc", range(9), NOISE[:9], "days since the start")
    assert read(path.read_bytes()).ticks.tolist() == list(range(9))
    assert "gives no dates" in " ".join(notices.notes)


def test_rows_that_were_never_written_are_left_out(read, tmp_path):
    path = write_netcdf(tmp_path / "x.nc", np.ma.masked_greater(range(9), 6), NOISE[:7])
    with netCDF4.Dataset(path, "a") as file:
        file.createVariable("covariance", "f4", ("time", "time"))
    table = read(path.read_bytes())
    assert table.column("x").tolist() == NOISE[:7].tolist() and table.dates is not None


def test_a_matlab_object_beside_a_matrix_is_passed_over(read, contents):
    def element(kind, content):
        return struct.pack("<II", kind, len(content)) + content + b"\0" * (-len(content) % 8)

    def saved(**arrays):
        savemat(stream := io.BytesIO(), arrays)
        return stream.getvalue()

    texts = b"".join(element(1, text) for text in (b"when", b"MCOS", b"datetime"))
    inner = saved(ids=np.ones((6, 1), "u4"))[128:]
    opaque = element(14, element(6, struct.pack("<II", 17, 0)) + texts + inner)
    plain = saved(series=NOISE[:20].reshape(10, 2))
    assert contents(read(plain[:128] + opaque + plain[128:])) == contents(read(plain))


@pytest.mark.parametrize("compress", [False, True])
def test_spss(read, contents, tmp_path, compress):
    frame = pd.DataFrame(
        {"day": pd.date_range("2024-01-01", periods=4), "mood": [1, 99, 3, 2.0], "who": [*"abcd"]}
    )
    labels = {"variable_value_labels": {"mood": {1: "low"}}, "missing_ranges": {"mood": [99]}}
    pyreadstat.write_sav(frame, tmp_path / "d.sav", compress=compress, **labels)
    table = read(content := (tmp_path / "d.sav").read_bytes())
    assert contents(table) == {"mood": [1, None, 3, 2]} and (table.dates == frame["day"]).all()
    with pytest.raises(InputError, match="cut off"):
        read(content[:-30])


@pytest.mark.parametrize(
    ("header", "template", "in_utc"),
    [
        ("t", "{0:%d.%m.%Y %H:%M} - {1:%d.%m.%Y %H:%M}", False),
        ("t", "{0:%Y-%m-%d %H:%M} to {1:%H:%M}", False),
        ("t", "{0:%Y-%m-%dT%H:%M}Z/{1:%Y-%m-%dT%H:%M}Z", True),
        ("t", "{1:%d/%m/%Y %H:%M:%S} (CET) - {1:%d/%m/%Y %H:%M:%S} (CET)", True),
        ("t", "{1:%Y-%m-%dT%H:%M:%S}+01:00[Europe/Paris]", True),
        ("Year,DOY,MST", "{0:%Y,%j,%H%M}", False),
        ("Year,DOY,AKST", "{0:%Y,%j,%H%M}", False),
        ("Date,LT", "{0:%Y-%m-%d,%H%M}", False),
    ],
)
def test_intervals_zones_and_clocks(read, header, template, in_utc):
    times = pd.date_range("2023-01-13", periods=60, freq="30min")
    lines = [
        template.format(time, time + pd.Timedelta("1h")) + f",{at % 7}.5\n"
        for at, time in enumerate(times)
    ]
    table = read(
        f"{header},x\n" + "".join(lines),
        time_column=header if "K" in header or "L" in header else None,
    )
    assert (table.dates == times).all() and table.in_utc == in_utc and table.names == ("x",)


def weekly(path, **time):
    pd.DataFrame(time | {"v": NOISE[:40]}).to_csv(path, index=False)


def test_weeks_are_counted_as_their_name_says(tempdep):
    weekly("mondays.csv", date=pd.date_range("2015-01-05", periods=40, freq="7D"))
    weekly("cdc.csv", year=2015, MMWR_week=range(1, 41))
    weekly("iso.csv", year=2015, iso_week=range(2, 42))
    for line in ("cdc.csv iso.csv", "cdc.csv mondays.csv", "iso.csv mondays.csv"):
        assert lag_of(tempdep, line) == 0 and "Warning" not in tempdep(f"inspect {line}").err
    for year, is_unsure in ((2015, True), (2016, False)):
        weekly("plain.csv", year=year, week=range(1, 41))
        assert (
            "iso_week or mmwr_week" in tempdep("inspect plain.csv mondays.csv").err
        ) == is_unsure
        assert "Warning" not in tempdep("inspect plain.csv").err


@pytest.mark.parametrize(
    ("first", "choice"),
    [("2015-01-04", 0), ("2015-01-07", 0), ("2015-01-11", 1), ("2015-01-10", 1)],
)
def test_weeks_on_different_days_are_joined_as_the_message_says(tempdep, first, choice):
    weekly("mondays.csv", date=pd.date_range("2015-01-05", periods=40, freq="7D"))
    weekly("other.csv", date=pd.date_range(first, periods=40, freq="7D"))
    choices = re.findall("--resample W-...", tempdep("test mondays.csv other.csv", code=2).err)
    assert lag_of(tempdep, f"mondays.csv other.csv {choices[choice]}") == 0


def test_a_result_from_another_reading_of_the_file_is_not_passed_off(tempdep):
    line = "matrix x.nc y.nc -o out --missing skip --measure pearson --permutations 0"
    for name, start in (("x.nc", 0), ("y.nc", 100)):
        write_netcdf(name, range(60), NOISE[start : start + 60], valid_min=-1.5)
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(cf, "invalid", lambda array, values: np.zeros(values.shape, bool))
        tempdep(line)
    assert "the count of rows was 60" in tempdep(line, code=2).err
