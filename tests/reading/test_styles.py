"""A table saved in any mix of styles reads back the same, and damage never crashes the reader."""

import csv
import gzip
import io
from datetime import date, timedelta

import numpy as np
import pandas as pd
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
    table = read_table(path, options, Notices(), runs=None)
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
        assert read_table(path, ReadOptions(), Notices(), runs=None).rows <= 16
    except InputError as error:
        assert str(path) in str(error)


SHAPES = st.sampled_from(["wide", "long", "long by time", "sideways"])
CELLS = st.one_of(
    st.floats(allow_infinity=False, allow_nan=False),
    st.integers(-3, 2100).map(float),
    st.integers(-(10**6), 10**6).map(lambda number: number / 1000),
    st.just(np.nan),
)


def shaped(frame, shape):
    """The frame in a shape, and the options that undo it."""
    if shape == "wide":
        return frame.reset_index(), {}
    if shape == "sideways":
        return frame.T.rename_axis(columns=None).reset_index(names="name"), {"transpose": True}
    long = frame.reset_index().melt("date", var_name="name")
    long = long.sort_values("date", kind="stable") if shape == "long by time" else long
    return long, {"names_from": "name", "values_from": "value"}


def stored(frame, container, style):
    buffer = io.BytesIO()
    if container == "text":
        text = frame.to_csv(
            index=False,
            sep=style["delimiter"],
            quoting=style["quoting"],
            decimal=style["decimal"],
            na_rep=style["missing"],
        )
        lines = [*style["above"], *text.splitlines(), *style["below"], ""]
        buffer.write(style["line_end"].join(lines).encode(style["encoding"]))
    elif container == "feather":
        frame.reset_index(drop=True).to_feather(buffer)
    else:
        getattr(frame, f"to_{container}")(buffer, index=False)
    return gzip.compress(buffer.getvalue(), mtime=0) if style["gzip"] else buffer.getvalue()


@settings(max_examples=200)
@given(
    rows=st.lists(st.tuples(CELLS, CELLS, CELLS), min_size=3, max_size=8),
    shape=SHAPES,
    container=st.sampled_from(["text"] * 5 + ["parquet", "feather", "excel"]),
    style=STYLES,
)
def test_a_table_in_any_shape_and_format_reads_back_equal_or_is_refused(
    tmp_path_factory, rows, shape, container, style
):
    days = pd.date_range("2024-01-13", periods=len(rows))
    frame = pd.DataFrame(rows, days.strftime(style["date"] or "%Y-%m-%d").rename("date"), NAMES)
    if container == "excel":
        # A workbook keeps 15 digits.
        frame = frame.map(lambda value: float(f"{value:.14g}")).clip(-1e300, 1e300)
    if shape == "sideways":
        frame = frame.set_axis(days.strftime("%Y-%m-%d"))
    written_frame, options = shaped(frame, shape)
    path = tmp_path_factory.getbasetemp() / "shaped"
    path.write_bytes(stored(written_frame, container, style))
    try:
        table = read_table(path, ReadOptions(**options), Notices(), runs=None)
        values = {name: table.column(name) for name in table.names}
    except InputError as error:
        assert "Pass --" in str(error) or frame.isna().all(axis=None)
        return
    np.testing.assert_equal(values, {name: frame[name].to_numpy() for name in NAMES})
    assert (table.dates == days).all()
