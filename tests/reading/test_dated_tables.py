"""However a table spells, orders and shapes its dates, they are read truly or refused."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.files import read_table
from tempdep_cli.reading.options import ReadOptions

DAYS = ["%Y-%m-%d", "%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%Y", "%d.%m.%Y", "%d %B %Y"]
DAYS += ["%d/%m/%y", "%m/%d/%y", "%d.%m.%y", "%d-%b-%y", "%b %d %y", "%y-%m-%d", "%y/%m/%d"]
# Each is a header, and the format of the cells under it.
SPELLINGS = [("date", day) for day in DAYS] + [
    ("year,month,day", "%Y,%m,%d"),
    ("Year,Mnth,Day", "%Y,%m,%d"),
    ("Year,Mese,Day", "%Y,%m,%d"),
    ("day,month,year", "%d,%b,%Y"),
    ("YY,MM,DD", "%y,%m,%d"),
    ("Mn,Day,Year", "%m,%d,%Y"),
    ("Year,M,D", "%Y,%m,%d"),
    ("year,doy", "%Y,%j"),
    ("year,day", "%Y,%j"),
]
OF_MONTHS = [("date", "%b-%y"), ("date", "%Y-%m"), ("date", "%Y%m"), ("year,month", "%y,%m")]
OF_HOURS = [("date,time", f"{day},%H:%M") for day in DAYS] + [
    ("date,hour,minute", "%Y%m%d,%H,%M"),
    ("when,clock", "%Y-%m-%d %H:%M,%H:%M"),
    ("timestamp,clock", "unix,%H:%M:%S"),
    ("year,month,day,hour,minute", "%Y,%m,%d,%H,%M"),
    ("year,month,day,hour,clock", "%Y,%m,%d,%H,%H:%M"),
    ("year,month,day,hhmm,minute", "%Y,%m,%d,%H%M,%M"),
    ("time", "%m/%d/%y %I:%M %p"),
]
# The most rows at each step. Two digits cannot tell a century, so all end between 1969 and 2024.
STEPS = {"290min": 300, "D": 900, "B": 900, "W": 900, "MS": 1080, "ME": 1080, "QS": 360, "YS": 90}
ORDERS = ["oldest first", "newest first", "shuffled", "halves swapped"]


@st.composite
def dated_tables(draw):
    """A table's text, the options that it needs, and each series by its true dates."""
    step = draw(st.sampled_from(list(STEPS)))
    spellings = (
        OF_HOURS if step == "290min" else SPELLINGS + OF_MONTHS * (step in ("MS", "QS", "YS"))
    )
    header, spelling = draw(st.sampled_from(spellings))
    rng = np.random.default_rng(draw(st.integers(0, 2**32 - 1)))
    end = pd.Timestamp("1980-01-01") + pd.Timedelta(days=int(rng.integers(16_000)))
    dates = pd.date_range(end=end, periods=int(rng.integers(35, STEPS[step])), freq=step)
    if "unix" in spelling:
        dates += pd.Timedelta(days=400)
    dates = dates[rng.random(len(dates)) >= draw(st.sampled_from([0, 0.1]))]
    is_long = draw(st.booleans())
    # In a long table, one series may start late.
    starts = {"a": int(rng.integers(len(dates) // 2)) * is_long, "b": 0}
    truth = {
        name: pd.Series(rng.normal(size=len(dates) - start).round(3), dates[start:])
        for name, start in starts.items()
    }

    def spelt(date):
        return date.strftime(spelling.replace("unix", str(int(date.timestamp()))))

    order = draw(st.sampled_from(ORDERS))

    def ordered(lines):
        half = len(lines) // 2
        return {
            "oldest first": lines,
            "newest first": lines[::-1],
            "shuffled": list(rng.permutation(lines)),
            "halves swapped": lines[half:] + lines[:half],
        }[order]

    if not is_long:
        lines = ordered([f"{spelt(d)},{truth['a'][d]},{truth['b'][d]}" for d in dates])
        return "\n".join([f"{header},a,b", *lines]), {}, truth
    rows = [(d, f"{spelt(d)},{name},{x}") for name in truth for d, x in truth[name].items()]
    lines = ordered([line for _, line in (sorted(rows) if draw(st.booleans()) else rows)])
    options = {"names_from": "series", "values_from": "value"}
    return "\n".join([f"{header},series,value", *lines]), options, truth


def read_back(path, text, options):
    """Each series by the dates that were read, or None if the table is refused."""
    path.write_text(text + "\n")
    try:
        table = read_table(path, ReadOptions(**options), Notices(), runs=None)
    except InputError:
        return None
    assert table.dates is not None
    return {name: pd.Series(table.column(name), table.dates).dropna() for name in table.names}


def test_dates_are_true_or_refused(tmp_path):
    outcomes = []

    @settings(max_examples=250, deadline=None, suppress_health_check=list(HealthCheck))
    @given(dated_tables())
    def check(case):
        text, options, truth = case
        found = read_back(tmp_path / "table.csv", text, options)
        outcomes.append(found is not None)
        if found is not None:
            assert {name: s.to_dict() for name, s in found.items()} == {
                name: s.to_dict() for name, s in truth.items()
            }

    check()
    # Refusing every table would pass too.
    assert np.mean(outcomes) > 0.8


def table_of(dates, spelling, header="date"):
    values = np.random.default_rng(0).normal(size=len(dates)).round(3)
    lines = [f"{date.strftime(spelling)},{x}" for date, x in zip(dates, values, strict=True)]
    return "\n".join([f"{header},x", *lines]) + "\n"


@pytest.mark.parametrize(
    ("first", "last", "step", "spelling"),
    [
        ("2000-01-01", "2070-12-31", "D", "%m/%d/%y"),  # only 2000 has a 29 February
        ("1890-01-01", "2020-12-01", "MS", "%b-%y"),  # over a century, in order
        ("1950-01-01", "1965-12-01", "MS", "%b-%y"),  # not all in the future
        ("1920-01-01", "1960-12-30", "B", "%d-%b-%y"),  # no weekends in that century
        ("2024-05-01", "2024-12-31", "D", "%y-%m-%d"),
        ("2002-01-01", "2004-12-31", "D", "%y%m%d"),  # also a spreadsheet's days
        ("2024-02-13", "2024-02-28", "D", "%d/%m/%y"),
    ],
)
@pytest.mark.parametrize("direction", [1, -1])
def test_a_guessed_century_is_said_with_its_span(
    read, notices, first, last, step, spelling, direction
):
    dates = pd.date_range(first, last, freq=step)
    assert (read(table_of(dates[::direction], spelling)).dates == dates.to_numpy()).all()
    assert any("two-digit" in note and f"from {first} to {last}" in note for note in notices.notes)


@pytest.mark.parametrize(
    ("dates", "spelling", "cause"),
    [
        (pd.date_range("2024-01-01", "2024-12-31"), "%b %d", "without its year"),
        (pd.date_range("2004", "2020", freq="YS"), "%y/%m/%d", "year first or last"),
        (pd.date_range("2001-06-15", periods=20, freq="12MS").shift(14, "D"), "%d/%m/%y", "first"),
        ([*pd.date_range("1950", "2020", freq="MS")] * 2, "%b-%y", "--names-from"),
    ],
)
def test_dates_that_fit_two_readings_are_refused(read, dates, spelling, cause):
    with pytest.raises(InputError, match=cause):
        read(table_of(dates, spelling))


def test_a_clock_refines_an_hour_that_is_given_too(read):
    dates = pd.date_range("2004-04-18 16:10", periods=40, freq="290min")
    text = table_of(dates, "%Y,%m,%d,%H,%H:%M", "year,month,day,hour,clock")
    assert (read(text).dates == dates.to_numpy()).all()


def test_shuffled_days_are_not_turned_round_for_being_more_even(read, rng):
    dates = pd.bdate_range("2004-01-06", "2005-05-26")
    with pytest.raises(InputError, match="year first or last"):
        read(table_of(dates[rng.permutation(len(dates))], "%d/%m/%y"))


def test_years_in_full_place_those_of_two_digits(read):
    dates = pd.date_range("1930-01-15", "2008", freq="W")
    rows = (f"{day:%d/%m/}{day.year if day.year > 1999 else day.year % 100},1.5\n" for day in dates)
    assert (read("date,x\n" + "".join(rows)).dates == dates.to_numpy()).all()


def test_a_day_is_of_the_year_only_if_its_values_say_so(read):
    march = pd.date_range("2021-03-01", "2021-03-31")
    assert (read(table_of(march, "%Y,%m,%d", "Year,Mnth,Day")).dates == march.to_numpy()).all()
    with pytest.raises(InputError, match="no month"):
        read(table_of(march, "%Y,%d", "Year,Day"))
    with pytest.raises(InputError, match="not a valid time"):
        read("year,doy,x\n2021,364,1\n2021,365,2\n2021,400,4\n")


def test_a_series_is_no_part_of_a_date_for_its_name_alone(read):
    table = read("year,mm,hr\n2001,612.5,71\n2002,580.1,68\n2003,701.9,75\n")
    assert table.names == ("mm", "hr")
    floods = read("year,peak,flow\n2001,Mar,61.5\n2002,Nov,58.1\n2003,Jan,70.9\n")
    assert (floods.dates == pd.date_range("2001", "2003", freq="YS")).all()


@pytest.mark.parametrize("zone", [" [Europe/London]", "[Europe/London]", " BST", " Europe/London"])
def test_a_zone_s_name_may_follow_its_offset(read, zone):
    table = read(f"t,x\n2021-06-01 10:00:00+0100{zone},1\n2021-06-01 10:00:30+0100{zone},2\n")
    assert table.dates[0] == np.datetime64("2021-06-01T09:00")


@pytest.mark.parametrize(
    ("spelling", "option"),
    [
        ("4455600,%Y,%m,%d", "2,3,4"),
        ("%d,%m,%Y", "3,2,1"),
        ("7,%m,%d,%Y", "4,2,3"),
        ("7,%Y,%j", "2,3"),
    ],
)
def test_parts_without_names_are_pointed_out(read, notices, spelling, option):
    dates = pd.date_range("2010-01-01", periods=500)
    text = table_of(dates, spelling).partition("\n")[2]
    read(text)
    assert [f"--time-column {option} " in w.message for w in notices.warnings] == [True]
    assert (read(text, time_column=option).dates == dates.to_numpy()).all()
