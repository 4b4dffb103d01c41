import bz2
import gzip
import hashlib
import io
import lzma
import os
import subprocess
import sys

import numpy as np
import pytest

from tempdep_cli.errors import InputError
from tempdep_cli.reading import table as table_module
from tempdep_cli.reading.files import read_table
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.text import parsing

CLEAN = "a,b\n1.5,-2.25\n0.5,4\n3.5,1.75\n"
EXPECTED = {"a": [1.5, 0.5, 3.5], "b": [-2.25, 4.0, 1.75]}
ROWS = CLEAN.removeprefix("a,b\n")

SAME_TABLE = {
    "semicolons and decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "tabs": CLEAN.replace(",", "\t"),
    "bars": CLEAN.replace(",", "|"),
    "padded spaces": "  a     b\n 1.5 -2.25\n 0.5   4\n 3.5  1.75\n",
    "spaces and decimal commas": CLEAN.replace(",", " ").replace(".", ","),
    "padding around quotes": '"a", "b"\n"1.5", "-2.25"\n"0.5", "4"\n"3.5", "1.75"\n',
    "trailing delimiter": CLEAN.replace("\n", ",\n"),
    "trailing delimiter in rows only": "a,b\n" + ROWS.replace("\n", ",\n"),
    "declared delimiter": "sep=;\n" + CLEAN.replace(",", ";"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "doubled Windows line ends": CLEAN.replace("\n", "\r\r\n"),
    "title and footer": f"Report of 2024\n\n{CLEAN}\nSource: our lab, 2024\n",
    "padded title and empty rows": f"Report,\n,\n{CLEAN},\n,\n",
    "facts above the header": f"Rate,0.72\nChannels,2\n{CLEAN}",
    "comments": "# one, two\na,b\n1.5,-2.25\n# pause\n0.5,4\n\n3.5,1.75\n# end\n",
    "commented header": "# made today\n# a b\n" + ROWS.replace(",", " "),
    "units": "a,b\n(m),(kg)\n" + ROWS,
    "second table": f"{CLEAN}\nYearly\na,b\n7.5,8.5\n",
    "R row names": '"a" "b"\n"1" 1.5 -2.25\n"2" 0.5 4\n"3" 3.5 1.75\n',
    "unnamed counter with rows removed": ",a,b\n3,1.5,-2.25\n7,0.5,4\n8,3.5,1.75\n",
    "labels and a total": "site,a,b\nx y,1.5,-2.25\nz,0.5,4\nw,3.5,1.75\nTotal,5.5,3.5\n",
    "a line break in a label": 'a,b,note\n1.5,-2.25,"up\nhigh"\n0.5,4,low\n3.5,1.75,low\n',
    "three header rows": "Price,a,b\nTicker,Z,Z\nDate,,\n"
    "2024-01-02,1.5,-2.25\n2024-01-03,0.5,4\n2024-01-04,3.5,1.75\n",
}


@pytest.mark.parametrize("text", SAME_TABLE.values(), ids=SAME_TABLE)
def test_layouts_read_as_the_clean_table(read, contents, text):
    assert contents(read(text)) == EXPECTED


@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings(read, encoding):
    assert read(CLEAN.replace("a", "débit €").encode(encoding)).names == ("débit €", "b")


def test_other_code_pages_take_an_option(read):
    assert (
        read(CLEAN.replace("a", "気温").encode("shift_jis"), encoding="shift_jis").names[0]
        == "気温"
    )


@pytest.mark.parametrize("module", [gzip, bz2, lzma])
def test_compressed(read, contents, module):
    data = module.compress(CLEAN.encode())
    table = read(data)
    assert contents(table) == EXPECTED
    assert table.checksum == hashlib.sha256(data).hexdigest()


def test_standard_input(monkeypatch, notices, contents):
    monkeypatch.setattr(sys, "stdin", io.TextIOWrapper(io.BytesIO(CLEAN.encode())))
    assert contents(read_table("-", ReadOptions(), notices, runs=None)) == EXPECTED


@pytest.mark.skipif(sys.platform == "win32", reason="needs /dev/fd")
def test_pipe(notices, contents):
    reader, writer = os.pipe()
    os.write(writer, CLEAN.encode())
    os.close(writer)
    assert contents(read_table(f"/dev/fd/{reader}", ReadOptions(), notices, runs=None)) == EXPECTED
    os.close(reader)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,234.50", 1234.5),
        ("-$3.25", -3.25),
        ("(1,200.5)", -1200.5),
        ("−2.5", -2.5),
        ("12.5 €", 12.5),
        ("1 234 567", 1234567),
        ("1'234.5", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("-0.27%", -0.27),
        ("14.66M", 14_660_000),
        ("1.1K", 1100),
        ("2B", 2e9),
        ("1.5D+02", 150),
        ("１．５", 1.5),
        ("1000000000001", 1e12 + 1),
        ("1.2345678901234567e-100", 1.2345678901234567e-100),
        *[(word, None) for word in ["", "NA", "n/A", "NaN", "Null", ".", "-", "#DIV/0!", ".a"]],
    ],
)
def test_spellings_of_numbers(read, contents, cell, value):
    assert contents(read(f'a,b\n1.5,2.5\n"{cell}",1.5\n2.5,7\n'))["a"] == [1.5, value, 2.5]


@pytest.mark.parametrize(
    ("text", "options", "expected"),
    [
        ("x\n1,5\n2,25\n3\n", {}, {"x": [1.5, 2.25, 3]}),
        ("x\n1 234,5\n2 345,5\n", {}, {"x": [1234.5, 2345.5]}),
        ("1,5\n2,25\n", {"decimal": ","}, {"table": [1.5, 2.25]}),
        ("1,5\n4,25\n", {"decimal": "."}, {"col1": [1, 4], "col2": [5, 25]}),
        ("a;b\n1.234;5,5\n987;2,5\n", {}, {"a": [1234, 987], "b": [5.5, 2.5]}),
        ('a,b\n"1,234",5.5\n987,2\n', {}, {"a": [1234, 987], "b": [5.5, 2]}),
        ("x\n1.5\n\n4.5\n5\n", {}, {"x": [1.5, None, 4.5, 5]}),
        ('x\n""\n1.5\n4.5\n""\n', {}, {"x": [None, 1.5, 4.5, None]}),
        (
            "a,b\n,\n1.5,2\n,\n4.5,3\n1,1\n",
            {},
            {"a": [None, 1.5, None, 4.5, 1], "b": [None, 2, None, 3, 1]},
        ),
        ("a,a\n1.5,2\n2.5,1\n", {}, {"a": [1.5, 2.5], "a_2": [2, 1]}),
        ("#7\t#9\n1.5\t2\n2.5\t1\n", {}, {"#7": [1.5, 2.5], "#9": [2, 1]}),
        ("11,12,20\n1.5,2.5,0.5\n", {}, {"11": [1.5], "12": [2.5], "20": [0.5]}),
        ("3M,5%\n1.5,2.5\n", {}, {"3M": [1.5], "5%": [2.5]}),
        ("0,0\n1.5,2.5\n", {}, {"col1": [0, 1.5], "col2": [0, 2.5]}),
        ("9,4\n1.5,2.5\n", {"header": True}, {"9": [1.5], "4": [2.5]}),
        ("9,4\n1.5,2.5\n", {"header": False}, {"col1": [9, 1.5], "col2": [4, 2.5]}),
        ("Notes,\n1.5,2\n2.5,1\n", {}, {"col1": [1.5, 2.5], "col2": [2, 1]}),
        ("x\n1.5\n-9.990\ngone\n2\n", {"na_values": ("-9.99,GONE",)}, {"x": [1.5, None, None, 2]}),
        ("a;b\n-9,9;9\n-9;1,5\n", {"na_values": ("-9,9",)}, {"a": [None, -9], "b": [9, 1.5]}),
        ("id,t1,t2\nA,1.5,2.5\nB,3.5,1\n", {"transpose": True}, {"A": [1.5, 2.5], "B": [3.5, 1]}),
        ("1.5 2.5 0.5\n", {"transpose": True}, {"table": [1.5, 2.5, 0.5]}),
        (
            "Price,Close,Close,Open\nTicker,A,B,A\nDate,,,\n2024-01-02,1.5,2.5,3.5\n",
            {},
            {"Close_A": [1.5], "Close_B": [2.5], "Open_A": [3.5]},
        ),
    ],
)
def test_readings(read, contents, text, options, expected):
    assert contents(read(text, **options)) == expected


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "is empty"),
        ("a,b\n", "no rows of numbers"),
        (bytes(range(256)), "binary data"),
        (gzip.compress(CLEAN.encode(), mtime=0)[:-9], "cut off"),
        (CLEAN.encode("utf-16")[:-1], "cut off"),
        ("<!DOCTYPE html>\n<p>404</p>\n", "web page"),
        (CLEAN + "2.", "line 5 has 1 cell .* cut off"),
        (CLEAN + '2.5,"1.', "line 5 ends inside quotes"),
        ("a,b\n7.5\n" + ROWS, "line 2 has 1 cell"),
        (CLEAN + "1,2,3\n" + ROWS, "line 5 has 3 cells"),
        ("a,b\n1,5,2,5\n1,2,3,4\n", "header has 2 names but the rows have 4"),
        ("1,5\n2,25\n3,1\n", "one number or two columns.*--decimal"),
        ('a,b\n"1,234",5\n987,2\n', "'1,234'.*--decimal"),
        ("a;b\n1.234;5\n987;2\n", "'1.234'.*--decimal"),
        ("9,4\n1.5,2.5\n", "--header.*--no-header"),
        (CLEAN + "1,oops\n" + ROWS, r"column 'b', row 4 \(line 5\): 'oops' is not a number"),
        (CLEAN + "1,01.04.2021\n" + ROWS, "row 4 .* a spreadsheet turned into a date"),
        ("1.5,2.5.5\n" + ROWS, r"row 1 .* '2.5.5' .* --decimal sets it\.$"),
        ("a,b\n1,oops\n" + ROWS, "column 'b', row 1 .* 'oops'"),
        (CLEAN + "#####,2\n" + ROWS, "column 'a', row 4 .* '#####'"),
        (CLEAN + "oops,2\n", "column 'a', row 4 .* 'oops'"),
        ("about 1.5\t2.5\n" + ROWS.replace(",", "\t"), "row 1 .* 'about 1.5'.*--header"),
        ("x\noops\n1.5\n2.5\n", "column 'x', row 1 .* 'oops'"),
        ("x\n1.5\n2.5\noops\n", "column 'x', row 3 .* 'oops'"),
        (CLEAN + "-inf,1\n", "column 'a', row 4 .* infinite"),
        (CLEAN + "1e999,1\n", "column 'a', row 4 .* infinite"),
        ("id,2024-01-01,2024-01-02,2024-01-03\nA,1.5,2.5,1\nB,1.1,2.1,0\n", "--transpose"),
    ],
)
def test_refusals_name_the_file_and_the_cause(read, contents, content, message):
    with pytest.raises(InputError, match=rf"table\.csv.*{message}"):
        contents(read(content))


def test_batches_join_in_order(read, monkeypatch, rng):
    monkeypatch.setattr(parsing, "BATCH_BYTES", 1)
    values = rng.normal(size=500)
    values[[3, 333]] = np.nan
    table = read("x\n" + "".join(f"{value}\n" for value in values))
    np.testing.assert_array_equal(table.column("x"), values)


def test_a_stray_word_spoils_only_its_column(read):
    assert read(CLEAN + "1,oops\n").column("a").tolist() == [1.5, 0.5, 3.5, 1]


def test_what_is_left_out_is_noted(read, notices):
    read("site,a\nx,1.5\ny,2.5\nz,0.5\n\nYearly\nsite,a\nx,4.5\n")
    assert "another table" in notices.notes[0]
    assert "site (text)" in notices.notes[1]


def test_a_wide_table_gets_a_hint(read, notices, rng):
    read("\n".join(" ".join(map(str, row)) for row in rng.normal(size=(6, 40))))
    assert "--transpose" in notices.warnings[0].message


def test_a_file_that_stops_inside_its_last_number_gets_a_warning(read, notices, rng):
    text = "\n".join(f"{a:.6f},{b:.6f}" for a, b in rng.normal(size=(20, 2)))
    read(text)
    assert not notices.warnings
    read(text[:-4])
    assert [warning.kind for warning in notices.warnings] == ["cut-off"]


@pytest.mark.parametrize("limit", ["MAX_ROWS", "MAX_COLUMNS"])
def test_limits(read, monkeypatch, limit):
    monkeypatch.setattr(table_module, limit, 1)
    with pytest.raises(InputError, match="the limit is 1"):
        read(CLEAN)


def test_missing_file(tmp_path, notices):
    with pytest.raises(InputError, match=r"absent\.csv does not exist"):
        read_table(tmp_path / "absent.csv", ReadOptions(), notices, runs=None)


@pytest.mark.parametrize("options", [{"decimal": ";"}, {"encoding": "hex"}, {"time_column": ""}])
def test_bad_options(options):
    with pytest.raises(InputError, match="--"):
        ReadOptions(**options)


def test_a_clean_file_is_read_without_the_slow_imports(tmp_path):
    (tmp_path / "x.csv").write_text(CLEAN)
    script = (
        "import sys, tempdep_cli.preparing.steps, tempdep_cli.reading.files as f;"
        "f.read_table(sys.argv[1], f.ReadOptions(), f.Notices(), runs=None);"
        "print({'pandas', 'scipy', 'openpyxl', 'nibabel'} & set(sys.modules))"
    )
    output = subprocess.check_output([sys.executable, "-c", script, tmp_path / "x.csv"], text=True)
    assert output.strip() == "set()"
