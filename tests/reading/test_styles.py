"""A table saved in any mix of styles reads back the same, and damage never crashes the reader."""

import csv
import gzip
import io
from datetime import date, timedelta

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.files import read_table
from tempdep_cli.reading.options import ReadOptions

NAMES = ["débit", "left arm", "x3"]
STYLES = st.fixed_dictionaries(
    {
        "delimiter": st.sampled_from(",;\t| "),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "decimal": st.sampled_from(".,"),
        "number": st.sampled_from(["{!r}", "{:.17e}", "${:,.2f}", "{:,.2f}%"]),
        "missing": st.sampled_from(["NA", "nan", "N/a", "NULL", "#N/A"]),
        "date": st.sampled_from([None, "%Y-%m-%d", "%d.%m.%Y", "%m/%d/%y", "%b %d, %Y", "%Y%m%d"]),
        "line_end": st.sampled_from(["\n", "\r\n", "\r"]),
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "cp1252"]),
        "above": st.sampled_from([[], ["A study of ours", ""], ["# made in 2024", "#"]]),
        "below": st.sampled_from([[], ["", "Copyright the authors"]]),
        **dict.fromkeys(["header", "counter", "newest_first", "gzip"], st.booleans()),
    }
)


def made_values(seed, columns, style):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(16, columns))
    if ".2f" in style["number"]:
        values = np.round(values * 1e5) / 100
    else:
        values *= 10.0 ** rng.choice([-100, 0, 12, 100], columns)
    values[rng.integers(16), 0] = np.nan
    return values


def written(value, style):
    if np.isnan(value):
        return style["missing"]
    text = style["number"].format(value)
    return text.translate(str.maketrans(".,", ",.")) if style["decimal"] == "," else text


def saved(values, style):
    names = NAMES[: values.shape[1]]
    rows = [[written(value, style) for value in row] for row in values.tolist()]
    if style["date"]:
        days = [date(2024, 1, 5) + timedelta(day) for day in range(len(rows))]
        rows = [[day.strftime(style["date"]), *row] for day, row in zip(days, rows, strict=True)]
        rows, names = rows[:: -1 if style["newest_first"] else 1], ["Date", *names]
    elif style["counter"]:
        rows, names = [[str(at), *row] for at, row in enumerate(rows)], ["row", *names]
    buffer = io.StringIO()
    writer = csv.writer(buffer, delimiter=style["delimiter"], quoting=style["quoting"])
    writer.writerows([names] * style["header"] + rows)
    lines = [*style["above"], *buffer.getvalue().splitlines(), *style["below"], ""]
    data = style["line_end"].join(lines).encode(style["encoding"])
    return gzip.compress(data, mtime=0) if style["gzip"] else data


@settings(max_examples=300)
@given(seed=st.integers(0, 999), columns=st.integers(1, 3), style=STYLES)
def test_any_mix_of_styles_reads_back_the_same(tmp_path_factory, seed, columns, style):
    values = made_values(seed, columns, style)
    path = tmp_path_factory.getbasetemp() / "styled"
    path.write_bytes(saved(values, style))
    # Alone on a line and without a header, 12,5 could as well be two columns.
    alone = columns == 1 and not (style["header"] or style["date"] or style["counter"])
    options = ReadOptions(decimal="," if alone and style["decimal"] == "," else None)
    table = read_table(path, options, Notices())
    np.testing.assert_array_equal(np.column_stack([table.column(n) for n in table.names]), values)
    assert not style["header"] or list(table.names) == NAMES[:columns]
    assert not style["date"] or table.dates[0] == np.datetime64("2024-01-05")


@settings(max_examples=200)
@given(style=STYLES, share=st.floats(0, 1), columns=st.integers(1, 3))
def test_a_cut_file_is_refused_or_read_as_far_as_it_goes(tmp_path_factory, style, share, columns):
    data = saved(made_values(0, columns, style), style)
    path = tmp_path_factory.getbasetemp() / "cut"
    path.write_bytes(data[: int(share * len(data))])
    try:
        assert read_table(path, ReadOptions(), Notices()).rows <= 16
    except InputError as error:
        assert str(path) in str(error)
