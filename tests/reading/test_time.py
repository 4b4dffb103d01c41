import numpy as np
import pytest

from tempdep_cli.errors import InputError

VALUES = [1.5, 0.5, 2.5, 0.25]


def table_with(header, times):
    return f"{header},v\n" + "".join(f"{t},{v}\n" for t, v in zip(times, VALUES, strict=False))


@pytest.mark.parametrize(
    ("header", "times", "expected"),
    [
        ("when", ["2024/1/12", "2024/1/13"], ["2024-01-12", "2024-01-13"]),
        ("when", ["12.01.2024", "13.01.2024"], ["2024-01-12", "2024-01-13"]),
        ("when", ["1/12/24", "1/13/24"], ["2024-01-12", "2024-01-13"]),
        ("when", ['"Fri, Jan 12, 2024"', '"Sat, Jan 13, 2024"'], ["2024-01-12", "2024-01-13"]),
        ("when", ["12jan2024", "13jan2024"], ["2024-01-12", "2024-01-13"]),
        ("when", ["1st August 2024", "2nd August 2024"], ["2024-08-01", "2024-08-02"]),
        ("when", ["Dec-68", "Jan-69"], ["1968-12", "1969-01"]),
        ("when", ["2023q4", "2024q1"], ["2023-10", "2024-01"]),
        ("when", ["2023m12", "2024m1"], ["2023-12", "2024-01"]),
        ("when", ["2024-W01", "2024-W02"], ["2024-01-01", "2024-01-08"]),
        ("", [202311, 202312, 202401, 202402], ["2023-11", "2023-12", "2024-01", "2024-02"]),
        ("date", [20240112, 20240115], ["2024-01-12", "2024-01-15"]),
        ("date", [45303, 45304], ["2024-01-12", "2024-01-13"]),
        ("Year", [2022, 2023], ["2022", "2023"]),
        ("year", [2024.0, 2024.083, 2024.167], ["2024-01", "2024-02", "2024-03"]),
        ("year", [2023.958, 2024.042], ["2023-12", "2024-01"]),
        ("Year,Month,Day", ["2024,1,31", "2024,2,1"], ["2024-01-31", "2024-02-01"]),
        ("Month,Year", ["Dec,2023", "Jan,2024"], ["2023-12", "2024-01"]),
        ("YEAR,DOY", ["2024,31", "2024,32"], ["2024-01-31", "2024-02-01"]),
        ("timestamp", [1704067200, 1704067260], ["2024-01-01", "2024-01-01T00:01"]),
        ("time", [1704067200000, 1704067260000], ["2024-01-01", "2024-01-01T00:01"]),
        (
            "Date,Time",
            ["1/13/2024,12:30 AM", "1/13/2024,1:30 PM"],
            ["2024-01-13T00:30", "2024-01-13T13:30"],
        ),
        (
            "daily",
            ["2024-03-08 00:00:00+09:00", "2024-03-11 00:00:00+10:00"],
            ["2024-03-08", "2024-03-11"],
        ),
        (
            "clocks go back",
            ["2024-11-03T01:30:00-04:00", "2024-11-03T01:30:00-05:00"],
            ["2024-11-03T05:30", "2024-11-03T06:30"],
        ),
    ],
)
@pytest.mark.parametrize("newest_first", [False, True])
def test_dates(read, contents, notices, header, times, expected, newest_first):
    order = slice(None, None, -1 if newest_first else 1)
    table = read(table_with(header, times[order]))
    np.testing.assert_array_equal(table.dates, np.array(expected, "datetime64[us]"))
    assert contents(table) == {"v": VALUES[: len(times)][order]}
    assert any("newest first" in note for note in notices.notes) == newest_first


@pytest.mark.parametrize(
    ("header", "times"),
    [
        ("t", [0, 0.72, 1.44, 2.16]),
        ("TR", [1, 2, 3, 4]),
        ("Time (s)", [0.1, 0.3, 0.4, 0.7]),
        ("clock", ["23:58", "23:59", "00:00", "00:01"]),
        ("n", [101, 102, 103, 104]),
        ("Unnamed: 0", [0, 1, 5, 9]),
    ],
)
def test_clocks_and_counters_are_not_series(read, contents, header, times):
    assert contents(read(table_with(header, times))) == {"v": VALUES}


@pytest.mark.parametrize("header", ["T", "Volume", "Day", "x"])
def test_series_with_names_like_times_are_kept(read, header):
    assert read(table_with(header, [20, 22, 19, 27])).names == (header, "v")


@pytest.mark.parametrize(
    ("header", "times", "message"),
    [
        ("d", ["01/02/2024", "01/03/2024"], "'01/02/2024' could be.*--dayfirst or --monthfirst"),
        ("d", ["2024-01-01", "2024-01-02", "2024-01-02"], "row 3 .* 2024-01-02 is repeated"),
        ("d,id", ["2024-01-01,A", "2024-01-01,B", "2024-01-02,A", "2024-01-02,B"], "stacked"),
        ("t", [1, 2, 3, 1], "repeated"),
        ("d", ["2024-02-28", "2024-02-30", "2024-03-01"], "row 2 .* '2024-02-30' is not a valid"),
        ("d", ["soon", "2024-02-03", "2024-03-01"], "row 1 .* 'soon' is not a valid"),
        ("d", ["2024-02-28", "", "2024-03-01"], "row 2 .* time is missing"),
        ("Year,Month,Day", ["2024,2,28", "2024,2,30"], "'2024 2 30' is not a valid"),
        ("time", [0.5, 0.3, 0.7, 0.4], "--time-column none"),
        ("d,a,e", ["2024-01-01,1,2024-01-02", "2024-01-02,5,2024-01-04"], "different dates"),
    ],
)
def test_refusals(read, header, times, message):
    with pytest.raises(InputError, match=message):
        read(table_with(header, times))


@pytest.mark.parametrize(("dayfirst", "second"), [(True, "2024-03-01"), (False, "2024-01-03")])
def test_an_option_settles_day_and_month(read, dayfirst, second):
    table = read(table_with("d", ["01/02/2024", "01/03/2024"]), dayfirst=dayfirst)
    assert table.dates[1] == np.datetime64(second)


def test_no_time_column_keeps_the_rows_and_the_numbers(read, contents):
    table = read(table_with("time", [4, 3, 2, 1]), time_column="none")
    assert contents(table) == {"time": [4, 3, 2, 1], "v": VALUES}


def test_a_mistyped_time_column_gets_the_nearest_name(read):
    with pytest.raises(InputError, match="Did you mean 'stamp'"):
        read(table_with("stamp", [1, 5]), time_column="stmp")


@pytest.mark.parametrize(
    ("header", "times", "kind"),
    [
        ("d", ["2024-01-02", "2024-01-01", "2024-01-03"], "unordered"),
        ("dzien", ["3 sty 2024", "2 sty 2024"], "order"),
        ("", [3, 2, 1, 0], "order"),
    ],
)
def test_doubtful_order_gets_a_warning(read, notices, header, times, kind):
    read(table_with(header, times))
    assert [warning.kind for warning in notices.warnings] == [kind]


def test_unnamed_year_and_month_need_an_option(read, notices):
    text = "2023 11 1.5\n2023 12 0.5\n2024 1 2.5\n"
    assert len(read(text).names) == 3
    assert "--time-column 1,2" in notices.warnings[0].message
    table = read(text, time_column="1,2")
    assert (table.names, table.dates[-1]) == (("table",), np.datetime64("2024-01"))


@pytest.mark.parametrize("framed", [True, False])
def test_a_year_to_a_row_is_one_series(read, contents, framed):
    values = [month / 4 for month in range(22)]
    cells = [*map(str, values), *["-99.9" if framed else "NA"] * 2]
    rows = f"2001 {' '.join(cells[:12])}\n2002 {' '.join(cells[12:])}\n"
    months = "Year Jan Feb Mar Apr May Jun Jul Aug Sep Oct Nov Dec\n"
    table = read(f" 2001 2002\n{rows} -99.9\n An index\n" if framed else months + rows)
    assert contents(table) == {"table": [*values, None, None]}
    assert table.dates[13] == np.datetime64("2002-02")


def year_rows(months, annual=None):
    rows = np.c_[2001 + np.arange(len(months)), months]
    rows = rows if annual is None else np.c_[rows, annual]
    return "".join(" ".join(f"{cell:g}" for cell in row) + "\n" for row in rows)


@pytest.mark.parametrize(
    ("time_column", "shape"),
    [("1,2", (1, 48)), ("year,month", (1, 48)), ("date", (1, 48)), ("1", (12, 4))],
)
def test_a_time_column_for_another_file_leaves_year_rows_alone(read, rng, time_column, shape):
    table = read(year_rows(rng.normal(size=(4, 12))), time_column=time_column)
    assert (len(table.names), table.rows) == shape


@pytest.mark.parametrize("summary", [np.mean, np.sum])
def test_an_annual_value_after_the_months_is_left_out(read, rng, notices, summary):
    months = rng.normal(size=(6, 12)).round(2)
    table = read(year_rows(months, summary(months, axis=1).round(2)))
    assert table.column("table").tolist() == months.ravel().tolist()
    assert not notices.warnings


def test_thirteen_unnamed_yearly_columns_get_a_warning(read, rng, notices):
    assert len(read(year_rows(rng.normal(size=(20, 13)))).names) == 13
    assert [warning.kind for warning in notices.warnings] == ["year-rows"]


@pytest.mark.parametrize(
    ("codes", "last"),
    [
        ([20200202, 20200201, 20200131, 20200130], "2020-02-02"),
        ([2020010100 + hour // 24 * 100 + hour % 24 for hour in range(30)], "2020-01-02T05"),
    ],
)
def test_date_codes_are_the_time_in_any_column(read, codes, last):
    rows = "".join(f"7;{code};{code};{code % 7}.5\n" for code in codes)
    table = read("site;begun;ended;wind\n" + rows)
    assert (table.names, table.dates[-1]) == (("site", "wind"), np.datetime64(last))


def test_large_rising_numbers_are_no_date_codes(read):
    rows = "".join(f"{count % 7}.5,{count}\n" for count in (20200101, 20200114, 20200145, 20200203))
    assert read("rate,people\n" + rows).names == ("rate", "people")


def test_commented_names_over_commented_units(read):
    rows = "".join(f"2021 03 04 05 {minute} 8{minute} 1.{minute}\n" for minute in (10, 20, 30))
    table = read("#YY MM DD hh mm PRES GUST\n#yr mo dy hr mn hPa m/s\n" + rows)
    assert (table.names, table.dates[-1]) == (("PRES", "GUST"), np.datetime64("2021-03-04T05:30"))


@pytest.mark.parametrize("name", ["age", "Age (ka)", "gas_age_yr_BP", "yrBP", "kyr"])
@pytest.mark.parametrize("ages", [(10, 20, 30, 40, 50), (12, 19, 45, 47, 90)])
def test_a_rising_age_may_run_newest_first(read, contents, notices, name, ages):
    def core(sign):
        return f"{name},co2\n" + "".join(f"{sign * age},{age}.5\n" for age in ages)

    assert contents(read(core(-1), time_column=name)) == {"co2": [a + 0.5 for a in ages[::-1]]}
    assert not notices.warnings
    read(core(1))
    assert [warning.kind for warning in notices.warnings] == ["order"]


def test_an_age_beside_the_time_is_a_series(read, notices):
    table = read("year,age\n" + "".join(f"{2000 + row},{30 + row}.5\n" for row in range(6)))
    assert table.names == ("age",) and not notices.warnings


@pytest.mark.parametrize(
    "dates",
    [
        ("3. Dez. 2020", "15. Okt. 2020", "1. Mrz. 2020", "28. Februar 2020"),
        ("3 déc. 2020", "15 oct. 2020", "1 mars 2020", "28 FÉVR. 2020"),
        ("03-dic-20", "15-oct-20", "01-mar-20", "28-feb-20"),
        ("3 december 2020", "15 okt 2020", "1 mrt 2020", "28 februari 2020"),
    ],
)
def test_month_names_in_other_languages(read, contents, dates):
    table = read("when;v\n" + "".join(f"{date};{at},5\n" for at, date in enumerate(dates)))
    expected = np.array(["2020-02-28", "2020-03-01", "2020-10-15", "2020-12-03"], "datetime64[D]")
    assert (table.dates == expected).all() and contents(table) == {"v": [3.5, 2.5, 1.5, 0.5]}


@pytest.mark.parametrize("wide", [False, True])
def test_overlapping_seasons_are_months(read, wide):
    seasons = [("DJFMAMJJASONDJ")[at : at + 3] for at in range(12)]
    values = np.arange(24).reshape(2, 12) ** 2 + 0.5
    text = " SEAS YR ANOM\n" + "".join(
        f" {season} {1950 + year} {values[year, at]}\n"
        for year in range(2)
        for at, season in enumerate(seasons)
    )
    if wide:
        rows = [["Year", *seasons], [1950, *values[0]], [1951, *values[1]]]
        text = "".join(",".join(map(str, row)) + "\n" for row in rows)
    table = read(text)
    assert (table.dates == np.arange("1950-01", "1952-01", dtype="datetime64[M]")).all()
    np.testing.assert_array_equal(table.columns, [values.ravel()])
