"""The short cut for large plain tables equals the general reader, or leaves the file to it."""

from dataclasses import astuple, replace

import numpy as np
import pytest

from tempdep_cli.notices import Notices
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.text import plain
from tempdep_cli.reading.text.decoding import split_lines
from tempdep_cli.reading.text.grid import read_text

FIRST_CELLS = {
    "number": lambda row: f"{row / 7}",
    "counter": str,
    "date": lambda row: str(np.datetime64("2020-01-01") + np.timedelta64(row, "D")),
}


@pytest.fixture
def read_plain(tmp_path, monkeypatch):
    monkeypatch.setattr(plain, "_SMALLEST_BYTES", 0)
    monkeypatch.setattr(plain, "_HEAD_BYTES", 1000)
    monkeypatch.setattr(plain, "BATCH_BYTES", 3000)

    def read(text):
        (tmp_path / "t.csv").write_bytes(text.encode())
        return plain.read_plain(tmp_path / "t.csv", "t.csv")

    return read


def lines_of(rng, first):
    values = rng.standard_normal((200, 2)) * [1e-100, 1e100]
    return [f"{FIRST_CELLS[first](row)},{a!r},{b!r}" for row, (a, b) in enumerate(values.tolist())]


@pytest.mark.parametrize("first", FIRST_CELLS)
@pytest.mark.parametrize("header", [["a,b,c"], ['"",b,"c"'], []], ids=["named", "index", "bare"])
@pytest.mark.parametrize(("delimiter", "end"), [(",", "\n"), ("\t", "\r\n"), (" ", "\n")])
def test_it_equals_the_general_reader(read_plain, rng, first, header, delimiter, end):
    text = end.join([*header, *lines_of(rng, first), ""]).replace(",", delimiter)
    found = read_plain(text)
    expected = read_text(split_lines(text), "t.csv", ReadOptions(), Notices())
    np.testing.assert_equal(*(astuple(replace(grid, advice=None)) for grid in (found, expected)))


@pytest.mark.parametrize(
    "odd", ["", ",,", "1,2", "1,2,3,4", "Total,2,3", "1,nan,3", '"1,5",2,3', "# x"]
)
@pytest.mark.parametrize("first", ["number", "date"])
@pytest.mark.parametrize("row", [5, 150])
def test_an_odd_row_is_left_to_the_general_reader(read_plain, rng, first, odd, row):
    lines = ["a,b,c", *lines_of(rng, first), ""]
    lines.insert(row, odd)
    assert read_plain("\n".join(lines)) is None


def test_a_last_line_without_its_end_is_left_too(read_plain, rng):
    assert read_plain("\n".join(["a,b,c", *lines_of(rng, "number")])) is None
