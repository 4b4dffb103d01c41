"""The short cut for large plain tables equals the general reader, or leaves the file to it."""

import numpy as np
import pytest

from tempdep_cli.notices import Notices
from tempdep_cli.reading import plain
from tempdep_cli.reading.decoding import split_lines
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.text import read_text


@pytest.fixture
def lines(rng, monkeypatch):
    monkeypatch.setattr(plain, "_HEAD_BYTES", 2000)
    values = rng.standard_normal((200, 3)) * [1e-100, 1, 1e100]
    return ["a,b,c", *(",".join(map(repr, row)) for row in values.tolist())]


@pytest.mark.parametrize("end", ["\n", "\r\n"])
@pytest.mark.parametrize("delimiter", [",", "\t"])
def test_it_equals_the_general_reader(lines, end, delimiter):
    text = end.join([*lines, ""]).replace(",", delimiter)
    found = plain.read_plain(text.encode(), "t.csv", ReadOptions())
    expected = read_text(split_lines(text), "t.csv", ReadOptions(), Notices())
    assert found.names == expected.names
    np.testing.assert_array_equal(found.columns, expected.columns)
    np.testing.assert_array_equal(found.places.numbers, expected.places.numbers)


@pytest.mark.parametrize(
    "odd", ["", ",,", "1,2", "1,2,3,4", "Total,2,3", "1,nan,3", '"1,5",2,3', "# x"]
)
@pytest.mark.parametrize("row", [5, 150])
def test_an_odd_row_is_left_to_the_general_reader(lines, odd, row):
    lines.insert(row, odd)
    assert plain.read_plain("\n".join([*lines, ""]).encode(), "t.csv", ReadOptions()) is None
