"""Rows that a tool has filled in for all columns at once, as AFNI writes 0 where it censors.

Every series is then tame at the same times, and that is a dependence. A tie counts only if the
columns seldom have it apart, so dry days and counts of 0 do not.
"""

from collections.abc import Iterator, Sequence
from functools import reduce

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.aligning.rows import Rows
from tempdep_cli.preparing.aligning.series import Series
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.reading.table import once_each
from tempdep_cli.words import typed

_COMPARED_COLUMNS = 50
_FEWEST_DISTINCT = 10
# A tie is seldom up to this share of the other rows. In all columns at once it must be this many
# times as frequent as chance, with this many rows on top.
_SELDOM, _BEYOND_CHANCE, _BEYOND_DOUBT = 0.1, 30, 1.5
# Fewer columns, if they are rounded and alike, tie as often as they miss by the least step.
_MANY_COLUMNS = 8
_CENSOR = "with --censor, from the file that lists them"


def placeholder_rows(panel: Panel) -> Iterator[Notice]:
    """Among the rows that will be tested, in the values as they were read."""
    columns = [(panel.series[at], panel.rows(at)) for at in panel.values]
    columns = columns[:: -(-len(columns) // _COMPARED_COLUMNS) or 1]
    if len(columns) < 2:
        return
    shares = once_each(rows for _, rows in columns)
    keys = reduce(np.union1d, (rows.kept for rows in shares))
    runs = np.zeros(len(keys), np.int64)
    for rows in shares:
        runs[np.searchsorted(keys, rows.kept)] = rows.run
    cells = _telling_columns(columns, keys)
    if len(cells) < 2 or not len(telling := _above_floor(cells)):
        return
    with np.errstate(over="ignore"):
        found = [
            (telling[_shared_rows(np.abs(misses), runs[telling])], what, remedy)
            for what, misses, remedy in _kinds_of_tie(cells[:, telling])
        ]
    tied, what, remedy = max(found, key=lambda kind: len(kind[0]))
    if len(tied):
        series = next(one for one, rows in columns if keys[tied[0]] in rows.kept)
        yield Notice(
            "placeholder-rows",
            "{tied:,} of {rows:,} rows {tie} in all columns at once, first at {cell}. They were "
            "probably censored, and they make unrelated series look dependent. Skip them {remedy}.",
            tied=len(tied),
            rows=len(keys),
            tie=what,
            cell=series.axis.cell(series.name, keys[tied[0]]),
            remedy=remedy,
        )


def _above_floor(cells: Floats) -> Ints:
    """The rows without a least value that the columns also take apart, as rain takes 0."""
    floor = cells == np.nanmin(cells)
    apart = floor & ~(floor | np.isnan(cells)).all(axis=0)
    is_natural = np.mean(apart.sum(axis=1) > 1) >= 0.5
    return np.flatnonzero(~(is_natural & floor.any(axis=0)) & ~np.isnan(cells).all(axis=0))


def _telling_columns(columns: Sequence[tuple[Series, Rows]], keys: Ints) -> Floats:
    """Column by row. Among a few values ties are normal, and a copy shares every tie."""
    telling: dict[bytes, Floats] = {}
    for series, rows in columns:
        distinct, ranks = np.unique(own := series.at(rows.kept), return_inverse=True)
        if len(distinct) >= _FEWEST_DISTINCT:
            cells = np.full(len(keys), np.nan)
            cells[np.searchsorted(keys, rows.kept)] = own
            telling.setdefault(ranks.tobytes(), cells)
    return np.array(list(telling.values()))


def _kinds_of_tie(cells: Floats) -> Iterator[tuple[str, Floats, str]]:
    """What the rows do, in words; by how much each cell misses that; and the way to skip them."""
    codes = np.nan_to_num(cells)
    codes /= np.maximum(np.abs(codes).max(axis=1, keepdims=True), np.finfo(float).tiny)
    codes = (codes * np.sqrt(np.arange(2, len(cells) + 2))[:, None]).sum(axis=0)
    _, firsts, counts = np.unique(codes, return_index=True, return_counts=True)
    commonest = cells[:, firsts[counts.argmax()]]
    if (value := np.nanmin(commonest)) == np.nanmax(commonest):
        text = np.format_float_positional(value + 0.0, trim="-")
        remedy = f"{_CENSOR}, or with --na-values={typed(text)} --missing skip"
        yield f"are {text}", cells - value, remedy
    remedy = f"{_CENSOR}, or leave their cells empty and pass --missing skip"
    yield "have one and the same values", cells - commonest[:, None], remedy
    yield "are equal", cells - np.roll(cells, 1, axis=0), remedy
    yield "repeat the row before", cells - np.roll(cells, 1, axis=1), remedy


def _shared_rows(misses: Floats, runs: Ints) -> Ints:
    """The rows that tie in every column, if that is far beyond chance."""
    ties, present = misses == 0, ~np.isnan(misses)
    shared = (ties | ~present).all(axis=0) & (present.sum(axis=0) > 1)
    rates = ((ties & ~shared).sum(axis=1) + 1) / ((present & ~shared).sum(axis=1) + 1)
    # The nulls allow for a run that is flat throughout. Its first row repeats none.
    varied = np.bincount(runs, ~shared) > 1
    rows = np.flatnonzero(shared & varied[runs])
    # A column that ties with its neighbour makes that tie twice.
    chance = len(runs) * float(np.prod(np.sort(rates)[: max(len(rates) - 1, 2)]))
    beyond = len(rows) > _BEYOND_CHANCE * chance + _BEYOND_DOUBT
    if beyond and np.median(present[:, rows].sum(axis=0)) < _MANY_COLUMNS:
        beyond = len(rows) > 2 * _nearest_misses(misses) + 3
    return rows if beyond and np.median(rates) <= _SELDOM else rows[:0]


def _nearest_misses(misses: Floats) -> int:
    by_row = np.nan_to_num(misses).max(axis=0)
    missed = by_row[by_row > 0]
    return int((missed / 1.0001 <= missed.min(initial=np.inf)).sum())
