"""Layouts and cells that real sources write, each with its right reading."""

import numpy as np
import pandas as pd
import pytest

from tempdep_cli.errors import InputError
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions

EXPECTED = {"a": [1.5, 0.5, 3.5], "b": [-2.25, 4.0, 1.75]}
ROWS = "1.5,-2.25\n0.5,4\n3.5,1.75\n"


def after(*firsts):
    return "".join(f"{first},{row}\n" for first, row in zip(firsts, ROWS.split(), strict=True))


DATED = after("2024-01-01", "2024-01-02", "2024-01-03")
SAME_TABLE = {
    "a logger": "TOA5,site,CR6,1,os\nTIMESTAMP,RECORD,a,b\nTS,RN,degC,knots\n,,Avg,Max\n"
    + after("2024-01-01,71", "2024-01-02,72", "2024-01-03,73"),
    "units over a row of sensors": "when,a,b\nUTC,kPa,mm\nby,probe,probe\n" + DATED,
    "a lead-in to the names": "# Labels:= a\tb\n" + ROWS.replace(",", "\t"),
    "another lead-in": "% Column names: a b\n" + ROWS.replace(",", " "),
    "a row of codes": "date,a,b\nTransform:,5,2\n" + DATED,
    "two rows of codes": "date,a,b\nfactors,1,0\ntransform,5,2\n" + DATED,
    "thousands of empty rows": "a,b\n" + ROWS + ",\n" * 5000,
    "blank lines before a footer": "a,b\n" + ROWS + "\n" * 5000 + "The end\n",
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_layouts(read, contents, text):
    assert contents(read(text)) == EXPECTED


@pytest.mark.parametrize("firsts", [("0", "1", "2"), ("2024-01", "2024-02", "2024-03")])
def test_every_row_of_a_header_that_tells_columns_apart_is_kept(read, firsts):
    assert read("net,1,2\nnode,1,1\nside,lh,lh\n" + after(*firsts)).names[-2:] == ("1", "2")
    text = "net,1,1,2\nnode,1,2,1\nside,lh,lh,lh\n" + after(*(f"{x},0.5" for x in firsts))
    assert read(text).names[-3:] == ("1_1_lh", "1_2_lh", "2_1_lh")


@pytest.mark.parametrize("character", "\x00\x01\x1e")
def test_a_control_character_in_a_name(read, contents, character):
    assert list(contents(read(f"a{character}x,b\n" + ROWS)).values()) == list(EXPECTED.values())


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("a,on\n1.5,True\n0.5,\n2,FALSE\n", {}, {"a": [1.5, 0.5, 2], "on": [1, None, 0]}),
        ("on\ntrue\nfalse\ntrue\n", {}, {"on": [1, 0, 1]}),
        ("p,q\nTrue,False\nFalse,False\n", {}, {"p": [1, 0], "q": [0, 0]}),
        ("true,fitted\n1.5,2\n0.5,1\n", {}, {"true": [1.5, 0.5], "fitted": [2, 1]}),
        ("true\n1.5\n0.5\n", {}, {"true": [1.5, 0.5]}),
        (
            "site,a,b,c\nx,1700,1701,1702\ny,1650,1804,1711\n",
            {},
            {"a": [1700, 1650], "b": [1701, 1804], "c": [1702, 1711]},
        ),
    ],
)
def test_readings(read, contents, text, options, expected):
    assert contents(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("cells", "remedy", "options", "expected"),
    [
        (["MM"] * 5 + ["2.5"], "--na-values MM", {"na_values": "MM"}, [None] * 5 + [2.5]),
        (["1.5", "-9,00", "2.25"], "--decimal both", {"decimal": "both"}, [1.5, -9, 2.25]),
        (["1,5", "2,5"], "--decimal both", {"decimal": "both"}, [1.5, 2.5]),
        (["<1", "7", "<1"], "--recode '<1=NUMBER'", {"recode": "<1=0.5"}, [0.5, 7, 0.5]),
        (["<1", ">9", "<1"], "--recode", {"recode": ["<1=0.5", ">9=10"]}, [0.5, 10, 0.5]),
    ],
)
def test_the_remedy_that_is_offered_works(read, contents, cells, remedy, options, expected):
    text = "a;b;c\n" + "".join(f"0.5;1.25;{cell}\n" for cell in cells)
    with pytest.raises(InputError, match=remedy):
        read(text).column("c")
    assert contents(read(text, **options))["c"] == expected


@pytest.mark.parametrize("rule", ["<1", "5=0", "=0", "<1=low", "<1=nan"])
def test_bad_recoding(rule):
    with pytest.raises(InputError, match="--recode"):
        ReadOptions(recode=rule)


@pytest.mark.parametrize(
    ("header", "times", "first", "step"),
    [
        ("YEAR,WEEK", ["2021,1", "2021,2", "2021,3"], "2021-01-04", "7D"),
        ("year,week", ["2020,52", "2020,53", "2021,1"], "2020-12-21", "7D"),
        ("MMWR year,MMWR week", ["2014,52", "2014,53", "2015,1"], "2014-12-22", "7D"),
        ("year,wk", ["2015,51", "2015,52", "2016,1"], "2015-12-21", "7D"),
        ("Year,DOY,HHMM", ["2020,1,0", "2020,1,10", "2020,1,20"], "2020-01-01", "10min"),
        ("Year,DOY,Hour", ["2020,1,2330", "2020,1,2400", "2020,2,30"], "2020-01-01 23:30", "30min"),
        (
            "date,time",
            ["20200101,0930", "20200101,1000", "20200101,1030"],
            "2020-01-01 09:30",
            "30min",
        ),
        (
            "date,time",
            ["2020-01-01,22.00.00", "2020-01-01,23.00.00", "2020-01-02,00.00.00"],
            "2020-01-01 22:00",
            "h",
        ),
    ],
)
def test_weeks_and_clocks(read, contents, header, times, first, step):
    for named in (None, header):
        table = read(f"{header},a,b\n" + after(*times), time_column=named)
        assert (table.dates == pd.date_range(first, periods=3, freq=step)).all()
        assert contents(table) == EXPECTED


@pytest.mark.parametrize("style", ["%m/%d/%Y", "%d/%m/%Y"])
def test_years_of_firsts_are_monthly(read, style):
    months = pd.date_range("2020-01-01", periods=14, freq="MS")
    assert (read("date,a\n" + "".join(f"{m:{style}},1.5\n" for m in months)).dates == months).all()


@pytest.mark.parametrize(
    ("labels", "dates"),
    [
        (["2001", "2002", "2003"], ["2001", "2002", "2003"]),
        (["2001 [YR2001]", "2002 [YR2002]", "2003 [YR2003]"], ["2001", "2002", "2003"]),
        (["1/22/20", "1/23/20", "1/24/20"], ["2020-01-22", "2020-01-23", "2020-01-24"]),
    ],
)
@pytest.mark.parametrize("end", ["", ","])
def test_times_across_under_titles(read, contents, notices, labels, dates, end):
    frame = pd.DataFrame(EXPECTED, labels).T.reset_index(names="Place")
    frame.insert(0, "Indicator", "GDP")
    frame.insert(2, "Lat", [50.5, 12.25])
    text = "Source,ours\n\nUpdated,2020-01-01\n\n" + frame.to_csv(index=False)
    text = text.replace("\n", f"{end}\n") + "\nData from our base\n"
    with pytest.raises(InputError, match="looks sideways"):
        read(text)
    for table in (
        read(text, transpose=True),
        table_from(frame, "x", ReadOptions(transpose=True), notices, runs=None),
    ):
        assert contents(table) == EXPECTED
        assert (table.dates == np.array(dates, "datetime64[D]")).all()


def test_a_wide_table_with_names_or_a_time_is_upright(read, notices, rng):
    frame = pd.DataFrame(rng.normal(size=(12, 30))).add_prefix("roi_")
    read(frame.to_csv(index=False))
    read(frame.set_axis(1_700_000_000 + 60 * np.arange(12)).to_csv(header=False))
    assert not notices.warnings


def test_thousands_of_digits_are_an_infinite_number(read):
    with pytest.raises(InputError, match="infinite"):
        read("1" * 5000).column("table")


def test_attributes_join_where_none_names_every_series(read):
    text = "Part,Land,2001,2002,2003\n,A,1.5,2,1\nP,B,3.5,1,0\nQ,B,0.5,4,4\n"
    assert read(text, transpose=True).names == ("A", "P_B", "Q_B")
