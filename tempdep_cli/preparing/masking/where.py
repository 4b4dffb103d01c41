"""The rows of x that --months and --where choose."""

from collections.abc import Sequence
from dataclasses import replace
from functools import reduce
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.preparing.aligning.arranging import MarkedTables
from tempdep_cli.preparing.aligning.axes import Axis, shared_keys
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.table import Cells, Table, suggest_names
from tempdep_cli.runs import are_short
from tempdep_cli.words import listing, typed

_TRUE, _FALSE = {"1", "true", "yes"}, {"0", "false", "no"}


class Condition(NamedTuple):
    """Which rows of one table meet --where, and the column that says so."""

    table: int
    column: str
    met: Flags


def with_condition(
    marked: MarkedTables, where: str | None
) -> tuple[MarkedTables, Condition | None]:
    """The tables without the column that ``where`` names, and the rows that meet it.

    If whole runs meet it, the tables are cut to those instead, and no condition is left.
    """
    if where is None:
        return marked, None
    condition = _find_condition(marked.tables, where)
    marked = replace(marked, tables=_without_column(marked.tables, condition.column))
    cut = _whole_runs(marked, condition)
    return (marked, condition) if cut is None else (cut, None)


def require_null_for_masks(null: str, marked: MarkedTables) -> None:
    """Raise unless this null can test some rows of x in these tables."""
    runs = marked.tables[0].runs
    if null == "wild":
        raise InputError(
            "--null wild needs one unbroken series, and --months or --where chooses parts of it. "
            "Use --null auto."
        )
    if runs is not None and null != "runs" and are_short(len(np.unique(runs)), len(runs)):
        raise InputError(
            "The runs are too short to rearrange the rows that --months or --where chooses within "
            "them. Test pairs with --null runs, which re-pairs whole runs, or choose whole runs."
        )


def _find_condition(tables: Sequence[Table], where: str) -> Condition:
    """The rows of the first table with the column that ``where`` names. Raises if none is met."""
    names = {name: at for at, t in reversed([*enumerate(tables)]) for name in (*t.names, *t.labels)}
    # A name may itself hold the sign, so the longest that fits is taken.
    column = max((n for n in names if f"{where}=".startswith(f"{n}=")), key=len, default=None)
    if column is None:
        wanted = where.partition("=")[0]
        raise InputError(
            f"There is no column {wanted!r} for --where in {tables[0].source}. "
            + suggest_names(wanted, names)
        )
    table = tables[names[column]]
    cells = _as_text(table.labels[column] if column in table.labels else table.column(column))
    values, label = sorted(set(cells.tolist()) - {""}), f"{table.source}, column {column!r}"
    if column == where:
        if not {value.lower() for value in values} <= _TRUE | _FALSE:
            raise InputError(
                f"{label} holds {listing(values)}, and not just 0 and 1. Say which rows to test, "
                f"as in --where {typed(f'{column}={values[0]}')}."
            )
        wanted_values = [value for value in values if value.lower() in _TRUE] or ["1"]
    else:
        given = where[len(column) + 1 :].strip()
        wanted_values = [
            _spelled(v, values) for v in ([given] if given in values else given.split(","))
        ]
    for value in wanted_values:
        if value not in values:
            raise InputError(
                f"{label} is never {value!r}, so --where chooses no row. "
                + suggest_names(value, values)
            )
    return Condition(names[column], column, np.isin(cells, wanted_values))


def _as_text(cells: Cells) -> Cells:
    """Each cell as text without outer spaces; a number in its shortest form, and NaN as ""."""
    if cells.dtype.kind != "f":
        return np.array([str(cell).strip() for cell in cells], dtype=object)
    numbers, at = np.unique(cells, return_inverse=True)
    return np.array(["" if np.isnan(n) else f"{n + 0:.15g}" for n in numbers], dtype=object)[at]


def _spelled(given: str, values: Sequence[str]) -> str:
    """A value as the column spells it, allowing for 1.0 or true where the column has 1."""
    given = given.strip()
    try:
        number = f"{float({'true': '1', 'false': '0'}.get(given.lower(), given)):.15g}"
    except ValueError:
        return given
    return number if given not in values and number in values else given


def _without_column(tables: Sequence[Table], name: str) -> list[Table]:
    """The tables without the series of this name. One that was given twice stays one object."""

    def without(table: Table) -> Table:
        kept = [at for at, own in enumerate(table.names) if own != name]
        names = tuple(table.names[at] for at in kept)
        return replace(table, names=names, columns=tuple(table.columns[at] for at in kept))

    changed = {id(table): without(table) for table in tables if name in table.names}
    return [changed.get(id(table), table) for table in tables]


def _whole_runs(marked: MarkedTables, condition: Condition) -> MarkedTables | None:
    """The tables cut to the runs that meet the condition, or None unless it holds for whole runs.

    No lag leaves its run, so the other runs have nothing to give.
    """
    runs = marked.tables[condition.table].runs
    if runs is None or (np.isin(runs, chosen := runs[condition.met]) != condition.met).any():
        return None
    cut = {
        id(table): table.take(np.flatnonzero(np.isin(table.runs, chosen)))
        for table in (*marked.tables, *marked.confounds)
        if table.runs is not None
    }
    tables, confounds = (
        [cut.get(id(table), table) for table in each] for each in (marked.tables, marked.confounds)
    )
    before = None if marked.censored_before is None else marked.censored_before[condition.met]
    return replace(marked, tables=tables, confounds=confounds, censored_before=before)


def chosen_keys(
    axes: Sequence[Axis], condition: Condition | None, options: PrepareOptions
) -> Ints | None:
    """The keys of the rows that x may use, or None if it may use all. Raises if there is none."""
    chosen = []
    if options.months:
        chosen.append(reduce(np.union1d, (_in_months(axis, options.months) for axis in axes)))
    if condition is not None:
        axis = axes[condition.table]
        # A period's mean or sum counts only if all of its rows do.
        firsts = axis.last_rows if axis.rule == "last" else axis.first_rows
        unmet = np.r_[0, np.cumsum(~condition.met)]
        chosen.append(axis.keys[unmet[axis.last_rows + 1] == unmet[firsts]])
    if not chosen:
        return None
    if not len(keys := shared_keys(*chosen)):
        raise InputError(
            f"{axes[0].table.source} has no row {options.rows_of_x}. Choose other rows, or widen "
            "the range."
        )
    return keys


def _in_months(axis: Axis, months: Sequence[int]) -> Ints:
    """The keys whose dates lie in these months, which count from 1."""
    if axis.dates is None:
        raise InputError(
            f"--months needs dates, and {axis.table.source} has none. Name the column that holds "
            "them with --time-column, or mark the rows in a column for --where."
        )
    numbers = axis.dates[axis.last_rows].astype("datetime64[M]").astype(np.int64) % 12 + 1
    return axis.keys[np.isin(numbers, months)]
