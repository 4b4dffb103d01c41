"""Climate indices that hold one monthly series with a year to each row."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from tempdep_cli.notices import Notices
from tempdep_cli.reading.cells import MONTH_NAME, MONTHS, PLAIN_NUMBER
from tempdep_cli.reading.decoding import Line
from tempdep_cli.reading.table import Cells, Grid

_YEAR_SPAN = re.compile(r"\s*([12]\d{3})\s+([12]\d{3})\s*")


def strip_year_frame(lines: list[Line]) -> tuple[list[Line], tuple[str, ...]]:
    """The rows and missing code of NOAA's layout: two years, a row a year, then the code."""
    span = _YEAR_SPAN.fullmatch(lines[0].text) if lines else None
    if span is None:
        return lines, ()
    years = range(int(span[1]), int(span[2]) + 1)
    rows, after = lines[1 : len(years) + 1], lines[len(years) + 1 :]
    if not rows or [line.text.split()[:1] for line in rows] != [[str(year)] for year in years]:
        return lines, ()
    code = after[0].text.split()[:1] if after else []
    return rows, tuple(filter(PLAIN_NUMBER.fullmatch, code))


def unstack_years(grid: Grid, notices: Notices) -> Grid:
    """One dated series in place of twelve columns of months; any other grid as it is."""
    if len(grid.names) < 13 or not _names_months(grid.names):
        return grid
    years = _years(grid.columns[0])
    if years is None:
        return grid
    months = grid.columns[1:13]
    if any(column.dtype == object for column in months):
        months = [np.array(list(map(str, column.tolist())), object) for column in months]
    order = np.argsort(years)
    dates = ((years[order, None] - 1970) * 12 + np.arange(12)).ravel().astype("datetime64[M]")
    notices.note(
        f"{grid.places.source} has a year to a row and was read as one monthly series. "
        "If its columns are separate series, pass --time-column 1."
    )
    return replace(
        grid,
        names=["date", ""],
        columns=[dates, np.column_stack(months)[order].ravel()],
        places=grid.places.take(np.repeat(order, 12)),
        index=(),
        row_labels=None,
    )


def _names_months(names: list[str]) -> bool:
    if not any(names):
        return len(names) == 13
    return all(
        name.lstrip("0") == str(number)
        or (re.fullmatch(MONTH_NAME, name.lower()) and name.lower().startswith(month))
        for number, (name, month) in enumerate(zip(names[1:13], MONTHS, strict=True), start=1)
    )


def _years(column: Cells) -> Cells | None:
    texts = [str(cell).removesuffix(".0") for cell in column.tolist()]
    if not all(re.fullmatch(r"1[6-9]\d\d|2[0-3]\d\d", text) for text in texts):
        return None
    years = list(map(int, texts))
    steps = {after - before for before, after in pairwise(years)}
    return np.array(years) if steps in ({1}, {-1}) else None
