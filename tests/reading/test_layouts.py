"""Names that are easy to mistake, layouts that the user states, and the advice that leads there."""

import re
import shlex
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.assemble import assemble
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.text.decoding import split_lines
from tempdep_cli.reading.text.grid import read_text

A, B = [1.5, 0.5, 3.5, 2.5], [-2.25, 4.0, 1.75, 0.25]
DAYS = [f"2024-01-0{day}" for day in range(1, 5)]


def rows(template, *columns):
    return "".join(template.format(*cells) + "\n" for cells in zip(*columns, strict=True))


def kinds(notices):
    return [warning.kind for warning in notices.warnings]


NAMED = {
    "R, with a last column of NA": '"a" "b" "c"\n' + rows('"{}" {} {} NA', "1234", A, B),
    "R, unsorted": "a b\n" + rows("{} {} {}", [31, 4, 25, 9], A, B),
    "R, commas and empty cells": '"a","b","c"\n' + rows('"{}",{},{},', [7, 2, 9, 4], A, B),
    "R, seconds for names": "a b\n" + rows("{} {} {}", [0, 0.5, 1, 1.5], A, B),
    "R, tabs and words": "a\tb\n" + rows("{}\t{}\t{}", "wxyz", A, B),
    "R, rows drawn twice": '"a" "b"\n' + rows('"{}" {} {}', ["3", "1.1", "7", "1"], A, B),
    "a delimiter after each row": "a,b\n" + rows("{},{},", A, B),
    "a row of formats": "day\ta\tb\tq\n20d\t14n\t12n\t10s\n" + rows("{}\t{}\t{}\tA", DAYS, A, B),
    "Fortran's formats": "a b\nF8.2 F6.3\n" + rows("{} {}", A, B),
    "a row of types": "day,a,b\ndate,float,double\n" + rows("{},{},{}", DAYS, A, B),
    "a row of ranges": "day,a,b\nyyyy-mm-dd,0-10,-5 to 5\n" + rows("{},{},{}", DAYS, A, B),
    "keys and values": "Interval=\t0.5 s\nChannelTitle=\ta\tb\nRange=\t2.0 V\t9.0 V\n"
    "UnitName=\tbar\tl/s\nTopValue=\t2.5\t9.5\nBottomValue=\t-2.5\t-9.5\n"
    + rows("{}\t{}\t{}", [0, 0.5, 1, 1.5], A, B),
    "titles over repeated names": "Station,Weir,,,\nSource:,none,,,\nday,a,q,b,q\n"
    + rows("{},{},A,{},A", DAYS, A, B),
    "a title over labelled rows": "Survey,,\n\nwho,a,b\n" + rows("{},{},{}", "wxyz", A, B),
    "AFNI's labels": '# <matrix\n#  ColumnLabels = "a ; b"\n#  RowTR = "2"\n# >\n'
    + rows("{} {}", A, B),
    "units for some columns": "yyyy mm a b\n degC mm\n" + rows("2020 {} {} {}", "1234", A, B),
    "comments after rows": "a\tb\n" + rows("{}\t{}{}", A, B, ["", "\t#1 dose 2", "", "\t#* end"]),
}


@pytest.mark.parametrize("text", NAMED.values(), ids=NAMED)
def test_each_series_has_its_own_name(read, contents, text):
    found = contents(read(text))
    assert found.pop("c", [None] * 4) == [None] * 4
    assert found == {"a": A, "b": B}


@pytest.mark.parametrize("title", ["Station,Weir,,", "Source:,a survey,,", "Range=,2 V,9 V,1 V"])
def test_a_title_gives_no_names(read, title):
    assert read(f"{title}\n" + rows("{0},{1},{0},{1}", A, B)).names[:2] == ("col1", "col2")


@pytest.mark.parametrize("title", ["# Flow of rivers", "Source: a survey"])
def test_nor_does_prose_with_a_word_for_each_column(read, title):
    assert read(f"{title}\n" + rows("{0} {1} {0}", A, B)).names == ("col1", "col2", "col3")


@pytest.mark.parametrize("names", [("0-14", "15-64"), ("10 m", "20 m"), ("1d", "5d")])
def test_names_that_look_like_ranges_stay(read, names):
    assert (
        read(f"Counts,by,band\nday,{','.join(names)}\n" + rows("{},{},{}", DAYS, A, B)).names
        == names
    )


VALUES = np.random.default_rng(0).uniform(-9, 9, (40, 2)).round(1)
X, Y = VALUES.T
LATE = np.arange(40) > 30
REFUSED = {
    "lines of facts": ("id7\n05-Mar-2021\n09:30\n4\n00\nV01\nX\n" + rows("{}", X), [X]),
    "facts under the names": ("x,y\n1,2\nid,7\n3,4\nrate,fast\n" + rows("{},{}", X, Y), [X, Y]),
    "a count of rows": ("40\n" + rows("{},{}", X, Y), [X, Y]),
    "a start and a rate": ("1600000000.0,1600000000.0\n4.0,4.0\n" + rows("{},{}", X, Y), [X, Y]),
    "a date and a rate": ("2020-09-13 12:26:40\n4.0\n" + rows("{}", X), [X]),
    "the table's size": (
        "400000 200000\n" + rows("{} {}", X.round().astype(int), Y.round().astype(int)),
        [X.round(), Y.round()],
    ),
    "numbers that touch": ("    x   y\n" + rows("{:5.1f}{:4.1f}", X, Y), [X, Y]),
    "that touch only at first": (
        "    x   y\n" + rows("{:5.1f}{:4.1f}", X, y := np.where(np.arange(40) < 3, -1.5, abs(Y))),
        [X, y],
    ),
    "that always touch": (
        "    z    x   y\n" + rows("{:5.1f}{:5.1f}{:4.1f}", Y, X, -abs(Y) - 0.5),
        [Y, X, -abs(Y) - 0.5],
    ),
    "blanks for missing": (
        "    x    y    z\n" + rows("{:5.1f}{:>5}{:5.1f}", X, np.where(LATE, "", Y.astype(str)), X),
        [X, Y[~LATE], X],
    ),
    "another delimiter": ("x~y\n" + rows("{}~{}", X, Y), [X, Y]),
    "flags in cells": ("x,y\n" + rows("{},{}{}", X, Y, np.where(LATE, " p", "")), [X, Y]),
    "marks on whole numbers": (
        "x,y\n" + rows("{0}{2},{1}", X.astype(int), Y.astype(int), np.where(LATE, "*", "")),
        [X.astype(int), Y.astype(int)],
    ),
    "flags between spaces": ("x y\n" + rows("{0}{2} {1}", X, Y, np.where(LATE, " e", "")), [X, Y]),
    "words after rows": (
        "x y\n" + rows("{} {}{}", X, Y, np.where(LATE, "# Provisional", "")),
        [X, Y],
    ),
    "a marker like a million": (
        "x\n" + rows("{}{}", abs(X).astype(int), np.where(LATE, " M", "")),
        [abs(X).astype(int)],
    ),
}


@pytest.mark.parametrize(("text", "expected"), REFUSED.values(), ids=REFUSED)
def test_the_option_that_a_message_names_gives_the_values(tempdep, text, expected):
    Path("t.txt").write_text(text)
    said = tempdep("inspect t.txt", code=None).err
    options = (
        r"--drop-flags|(?:--header-line \d+ )?--skip-lines \d+|--widths [\d,]*\d|--delimiter '.'"
    )
    tempdep("inspect t.txt -o out.parquet", *shlex.split(re.search(f"pass ({options})", said)[1]))
    found = [own.dropna().tolist() for _, own in pd.read_parquet("out.parquet").items()]
    assert found == [pytest.approx(own.tolist()) for own in expected]


def test_a_refusal_shows_the_lines_as_understood(read):
    with pytest.raises(InputError) as refusal:
        read("a;b\n1;2\n3;4\n5;6;7\n8;9\n")
    assert "split at each semicolon: line 1, heading [a | b]; line 2, row [1 | 2]" in str(
        refusal.value
    )
    assert "--skip-lines, --header-line, --delimiter or --widths" in str(refusal.value)


@given(
    st.lists(st.sampled_from(["1 2", "", "x,y", "# c", "7,8", "Source: none"]), max_size=4),
    st.lists(st.sampled_from(["9,9", "units", "", "1.5 2"]), max_size=2),
    st.sampled_from([",", ":", "\t", " ", "~", None]),
)
def test_a_stated_layout_is_read_whatever_stands_above(before, between, mark):
    template = f"{{}}{mark}{{}}" if mark else "{:>5}{:>5}"
    text = "\n".join([*before, template.format("a", "b"), *between, rows(template, A, B)])
    layout = {"delimiter": mark} if mark else {"widths": [5, 5]}
    at = len(before) + 1
    options, notices = (
        ReadOptions(header_line=at, skip_lines=at + len(between), **layout),
        Notices(),
    )
    grid = read_text(split_lines(text), "t", options, notices)
    table = assemble(grid, "", options, notices, runs=None)
    assert (table.names, [own.tolist() for own in table.columns]) == (("a", "b"), [A, B])
    assert table.locations.numbers[0] == at + len(between) + 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"skip_lines": 9}, "nothing after line 9"),
        ({"skip_lines": -1}, "0 or more"),
        ({"header_line": 0}, "1 or more"),
        ({"header_line": 1}, "line 1 has 5 names, but the rows have 2"),
        ({"header_line": 2, "header": False}, "Leave one out"),
        ({"delimiter": "ab"}, "one mark"),
        ({"widths": "3,x"}, "as in 10,6,6"),
        ({"widths": "5,4", "delimiter": ","}, "Leave one out"),
        ({"widths": "5,4"}, "ends inside a number"),
    ],
)
def test_a_layout_that_cannot_be_is_refused(read, options, message):
    with pytest.raises(InputError, match=message):
        read("A title of five words\n" + rows("{:>5}{:>6}", ["a", *A], ["b", *B]), **options)


def test_skipping_into_a_file_that_needs_none_is_warned_of(read, notices):
    read("a,b\n" + rows("{},{}", X, Y), skip_lines=2)
    assert kinds(notices) == ["skipped-rows"]


def test_labels_scales_and_dates_are_no_flags(read, contents):
    text = "day,id,a,b\n" + rows("{},{},{}K,{} e", DAYS, ["1a", "1b", "2a", "2b"], A, B)
    assert contents(read(text, drop_flags=True)) == {"a": [1000 * a for a in A], "b": B}


@pytest.mark.parametrize("sideways", [False, True])
@pytest.mark.parametrize("form", ["array", "text", "R"])
def test_an_array_that_is_smooth_along_its_rows_is_warned_of(read, notices, rng, form, sideways):
    values = rng.standard_normal((80, 80)).cumsum(axis=0)
    frame = pd.DataFrame((values.T if sideways else values)[:, :30]).round(3)
    if form == "array":
        table_from(frame.to_numpy(), "x", ReadOptions(), notices, runs=None)
    else:
        read(frame.add_prefix("V").to_csv(index=False, header=form == "R"))
    assert kinds(notices) == ["sideways"] * sideways


def test_what_all_columns_share_is_no_smoothness(notices, rng):
    values = rng.standard_normal((200, 30)) + 3 * rng.standard_normal((200, 1)) + np.arange(30)
    table_from(values, "x", ReadOptions(), notices, runs=None)
    assert not notices.warnings


def test_a_workbook_whose_data_follow_its_contents(tempdep):
    months = [f"2020-{month:02}" for month in range(1, 13)]
    data = [["Made up"], [], ["TIME", *np.ravel([(month, "") for month in months])], ["GEO"]]
    data += [[name, *np.ravel([(v, "") for v in own[:12]])] for name, own in (("AT", X), ("BE", Y))]
    data[-1][-2:] = ":", "c"
    with pd.ExcelWriter("b.xlsx") as book:
        pd.DataFrame({"n": range(1, 13), "label": months}).to_excel(
            book, sheet_name="Structure", index=False
        )
        pd.DataFrame(
            [dict(enumerate(row)) for row in (*data, [], [":", "not available"])]
        ).to_excel(book, sheet_name="Data", index=False, header=False)
    assert "--sheet chooses among Structure, Data" in tempdep("inspect b.xlsx", code=2).err
    tempdep("inspect b.xlsx --transpose -o out.csv")
    found = pd.read_csv("out.csv")
    assert (found["AT"].tolist(), found["BE"].dropna().tolist()) == (list(X[:12]), list(Y[:11]))


def test_no_rows_is_an_error(tempdep):
    Path("t.csv").write_text("date,a,b\n" + rows("{},,", DAYS))
    assert "no row is left" in tempdep("inspect t.csv", code=2).err
