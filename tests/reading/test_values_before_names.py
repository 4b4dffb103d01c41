"""What a column or a line is follows from its values, whatever its name suggests."""

import re

import numpy as np
import pandas as pd
import pytest

from tempdep_cli.errors import InputError

DAYS = pd.date_range("2024-01-01", periods=8)


def dated(name, cells):
    rows = (
        f"{day:%F},{cell},{at * 7 % 5}.5"
        for at, (day, cell) in enumerate(zip(DAYS, cells, strict=False))
    )
    return "\n".join([f"date,{name},x", *rows]) + "\n"


def lines(rng, count, first="2024-01-01"):
    days = pd.date_range(first, periods=count)
    return "".join(f"{day:%F},{rng.normal():.3f},{rng.normal():.3f}\n" for day in days)


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["303", "950 p", "1.4K", "870", "1.1K", "990"], [303, 950, 1400, 870, 1100, 990]),
        (["45", "46 M", "44", "47 e", "43", "45"], [45, 46, 44, 47, 43, 45]),
    ],
)
def test_a_multiplier_is_no_flag(read, cells, expected):
    assert read(dated("views", cells), drop_flags=True).column("views").tolist() == expected


@pytest.mark.parametrize(
    ("cells", "seconds"),
    [
        ("7:45 6:18 8:02 7:00 7:30", [27_900, 22_680, 28_920, 25_200, 27_000]),
        ("125:30:00 3:00:01 40:00:00 NA 9:00:00", [451_800, 10_801, 144_000, None, 32_400]),
        ("59:30 1:02:10 48:00 55:05 1:00:00", [3570, 3730, 2880, 3305, 3600]),
        ("1:23.5 1:22.25 1:24.0 1:21.5 1:23.0", [83.5, 82.25, 84, 81.5, 83]),
    ],
)
def test_durations_are_series(read, contents, notices, cells, seconds):
    assert contents(read(dated("time in bed", cells.split())))["time in bed"] == seconds
    assert any("durations, in seconds" in note for note in notices.notes)


def test_durations_need_no_dates_and_can_be_spread(read, contents):
    assert contents(read("run,x\n7:45,1\n6:18,5\n8:02,2\n7:00,9\n"))["run"][1] == 22_680
    long = "day,who,slept\n1,a,7:00\n1,b,8:00\n2,a,6:00\n2,b,9:00\n"
    table = read(long, names_from="who", values_from="slept", time_column="day")
    assert contents(table) == {"a": [25_200, 21_600], "b": [28_800, 32_400]}


@pytest.mark.parametrize(
    ("name", "cells"),
    [
        ("bedtime", "23:10 0:15 22:50 23:40 0:05 23:00"),
        ("logged", "9:00 9:00 9:00 9:00 9:00 9:00"),
        ("time", "8:01 8:13 7:58 8:20 8:04 7:50"),
    ],
)
def test_times_of_day_are_no_durations(read, name, cells):
    table = read(dated(name, cells.split()))
    assert table.names == ("x",) and (table.dates == DAYS[:6]).all()


@pytest.mark.parametrize("option", [None, "timestamp,clock"])
def test_a_clock_is_not_added_to_a_time_that_has_one(read, option):
    times = pd.date_range("2024-03-04 05:00", periods=30, freq="min")
    rows = (f"{time.timestamp():.0f},{time:%T},{at % 7}.5\n" for at, time in enumerate(times))
    assert (read("timestamp,clock,x\n" + "".join(rows), time_column=option).dates == times).all()


def test_a_finer_clock_tells_apart_the_rows_of_a_minute(read):
    times = pd.date_range("2024-03-04 05:00", periods=12, freq="15s")
    rows = (f"{time:%F %H:%M},{time:%T},{at % 7}.5\n" for at, time in enumerate(times))
    assert (read("date,clock,x\n" + "".join(rows)).dates == times).all()


@pytest.mark.parametrize("header", ["", "engine,cycle,x,y\n", "k,hour,x,y\n"])
@pytest.mark.parametrize("step", [1, 0.25])
def test_a_counter_that_starts_again_is_warned_of(read, notices, rng, header, step):
    rows = [(unit, step * t) for unit, count in enumerate([31, 17, 40]) for t in range(1, count)]
    del rows[3::4]
    text = header + "".join(f"{u},{t},{rng.normal():.3f},{rng.normal():.3f}\n" for u, t in rows)
    read(text)
    label, counter = header.split(",")[:2] if header else "12"
    (warning,) = notices.warnings
    assert warning.kind == "unmarked-runs" and warning.fields["runs"] == 3
    assert f"Pass --runs {label} --time-column {counter}." in warning.message


def test_cycles_and_ratings_are_no_stacked_runs(read, notices, rng):
    days = pd.date_range("1973-05-01", "1973-09-30")
    wave = np.abs(np.arange(len(days)) % 20 - 10)
    columns = {"rating": rng.integers(1, 4, len(days)), "Month": days.month, "Day": days.day}
    read(pd.DataFrame(columns | {"wave": wave}).to_csv(index=False))
    assert not notices.warnings


@pytest.mark.parametrize("slots", [1, 5])
def test_a_diary_with_one_prompt_a_day_is_timed_by_its_days(read, notices, rng, slots):
    days = ((who, day) for who in range(1, 5) for day in range(1, 11))
    rows = (f"{who},{day},{rng.integers(slots) + 1},{rng.normal():.3f}\n" for who, day in days)
    read("id,day,beep,mood\n" + "".join(rows))
    assert [warning.fields["options"] for warning in notices.warnings] == [
        "--runs id --time-column day"
    ]


@pytest.mark.parametrize("ending", ["\n", ",\n"])
def test_a_title_with_as_many_commas_gives_no_names(read, rng, ending):
    text = "Rain and flow, Elbe at Dresden, daily\ndate,mm,m3/s\n" + lines(rng, 30)
    assert read(text.replace("\n", ending)).names == ("mm", "m3/s")


def test_a_header_that_a_logger_repeats_is_no_row(read, notices, rng):
    header = "date,a,b\n"
    table = read(header + lines(rng, 50) + header + lines(rng, 50, "2024-02-20"))
    assert (table.dates == pd.date_range("2024-01-01", periods=100)).all()
    assert any("header" in note for note in notices.notes)


def test_a_table_that_is_left_out_can_be_had(read, notices, rng):
    first = "".join(f"{at}.5,{rng.normal():.3f}\n" for at in rng.permutation(40))
    text = f"Session 1\np,q\n{first}\nSession 2\ndate,a,b\n{lines(rng, 200)}"
    taken = read(text)
    said = " ".join([*notices.notes, *(warning.message for warning in notices.warnings)])
    other = read(text, header_line=int(re.search(r"--header-line (\d+)", said)[1]))
    assert {(table.names, table.rows) for table in (taken, other)} == {
        (("p", "q"), 40),
        (("a", "b"), 200),
    }


@pytest.mark.parametrize("empty_cells", ["", ";;", "; ; ", ';"";""'])
def test_lines_that_were_saved_as_one_quoted_cell(read, contents, empty_cells):
    text = '"date,""a"",""b"""\n"2024-01-01,""1.5"",""2"""\n"2024-01-02,""3"",""4.5"""\n'
    assert contents(read(text.replace("\n", f"{empty_cells}\n"))) == {"a": [1.5, 3], "b": [2, 4.5]}


def test_one_mistyped_month_is_refused(read):
    rows = "".join(f"2020,{month},{month % 5}.5\n" for month in (*range(1, 12), 21))
    with pytest.raises(InputError, match="not a valid time"):
        read("year,month,x\n" + rows)
