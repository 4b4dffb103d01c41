"""Input past a limit is refused before it is parsed."""

import bz2
import gzip
import io

import numpy as np
import pandas as pd
import pytest

from tempdep_cli.errors import InputError
from tempdep_cli.limits import MAX_COLUMNS, MAX_LINE_BYTES, MAX_ROWS
from tempdep_cli.reading import table
from tempdep_cli.reading.formats import delimited, packing
from tempdep_cli.reading.text import limits


@pytest.fixture
def unparsed(monkeypatch):
    monkeypatch.setattr(delimited, "read", lambda *_: pytest.fail("the text was parsed"))


@pytest.mark.parametrize("pack", [bytes, lambda data: gzip.compress(data, 1)])
@pytest.mark.parametrize(
    ("make", "options", "message"),
    [
        (lambda: b"a\n" + b"1\n" * (MAX_ROWS + 1), {}, "10,000,000 rows"),
        (lambda: b"a\r" + b"1\r" * (MAX_ROWS + 1), {}, "10,000,000 rows"),
        (lambda: b"a\n" + b"1" * (MAX_LINE_BYTES + 1), {}, "line 2 is longer than the limit"),
        (lambda: (b"1.5," * MAX_COLUMNS + b"2\n") * 9, {}, "20,001 columns"),
        (lambda: b"1.5,2.5\n" * 2 * MAX_COLUMNS, {"transpose": True}, "20,000 series"),
    ],
)
def test_text(read, unparsed, pack, make, options, message):
    with pytest.raises(InputError, match=message):
        read(pack(make()), **options)


def test_lines_above_the_table_are_no_rows(read, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ROWS", 50)
    monkeypatch.setattr(limits, "_HEAD_BYTES", 100)
    assert read("A title\n\na,b\n" + "1.5,2.5\n" * 50).rows == 50
    with pytest.raises(InputError, match="limit is 50 rows"):
        read("A title\n\na,b\n" + "1.5,2.5\n" * 51)


def test_unpacking_stops_at_its_limit(read, unparsed, monkeypatch):
    monkeypatch.setattr(packing, "MAX_UNPACKED_BYTES", 100)
    with pytest.raises(InputError, match="unpacks to more than"):
        read(bz2.compress(b"1.5\n" * 10_000))


def test_a_large_table_that_shrinks_as_real_ones_do_is_unpacked(read, rng, monkeypatch):
    monkeypatch.setattr(packing, "MAX_UNPACKED_BYTES", 100)
    text = pd.DataFrame({"a": rng.random(500)}).to_csv(index=False)
    assert read(gzip.compress(text.encode())).rows == 500


def test_more_values_are_read_where_memory_holds_them(read, monkeypatch):
    monkeypatch.setattr(table, "MAX_CELLS", 10)
    monkeypatch.setattr(table, "allowed_memory", lambda: 800)
    assert read("a,b\n" + "1.5,2.5\n" * 50).rows == 50
    with pytest.raises(InputError, match="is 100 values"):
        read("a,b\n" + "1.5,2.5\n" * 51)


def test_an_array_is_refused_by_its_header(read, monkeypatch):
    monkeypatch.setattr(table, "allowed_memory", lambda: 10**9)
    buffer = io.BytesIO()
    header = {"descr": "<f8", "fortran_order": False, "shape": (MAX_ROWS, 1000)}
    np.lib.format.write_array_header_1_0(buffer, header)
    with pytest.raises(InputError, match="500,000,000 values"):
        read(buffer.getvalue())


@pytest.mark.parametrize("write", [pd.DataFrame.to_parquet, pd.DataFrame.to_feather])
def test_typed_tables(read, write):
    buffer = io.BytesIO()
    write(pd.DataFrame({"a": np.zeros(MAX_ROWS + 1, bool)}), buffer)
    with pytest.raises(InputError, match="10,000,001 rows"):
        read(buffer.getvalue())
