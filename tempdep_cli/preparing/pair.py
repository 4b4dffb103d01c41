"""The two sides of one test, aligned and finite."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.cycles import NO_CYCLES, Cycles
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing import messages
from tempdep_cli.preparing.censoring import Mask
from tempdep_cli.preparing.inputs import arrange
from tempdep_cli.preparing.joins import check_join, check_offsets
from tempdep_cli.preparing.naming import side_names
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.placeholders import warn_of_placeholders
from tempdep_cli.preparing.recipe import Recipe, start_recipe
from tempdep_cli.preparing.relations import check_sides
from tempdep_cli.preparing.responses import responding, response_pvalue, warn_of_response
from tempdep_cli.preparing.selection import Selection, select
from tempdep_cli.preparing.series import Axis, Series, no_rows_in_range, shared_keys, take_series
from tempdep_cli.preparing.summary import InputSummary
from tempdep_cli.reading.table import Table, listing
from tempdep_cli.runs import Runs


@dataclass(frozen=True)
class Pair:
    """Two float64 arrays with a row for each shared time."""

    x: Floats
    y: Floats
    x_columns: tuple[str, ...]
    y_columns: tuple[str, ...]
    summary: InputSummary
    x_name: str = "x"
    y_name: str = "y"
    cycles: Cycles = NO_CYCLES
    runs: Runs | None = None


def prepare_pair(
    x: Table,
    y: Table | None,
    *,
    x_columns: Selection,
    y_columns: Selection,
    confounds: Sequence[Table],
    options: PrepareOptions,
    notices: Notices,
    censor: Sequence[Mask] = (),
    null: str = "auto",
) -> Pair:
    """Choose, align and transform the columns of one test. Without ``y``, both come from ``x``."""
    if options.stack:
        raise InputError(
            "--stack is for a matrix: choose the pair there with --columns, and add --per-lag. "
            "Or join the runs into one table, and mark them with --runs or --run-lengths."
        )
    inputs = arrange([x] if y is None else [x, y], confounds, censor, options, notices)
    if y is None and (x_columns is None or y_columns is None):
        x_columns, y_columns = _sides_of_two(x, x_columns, y_columns)
    axes, recipe = start_recipe(inputs, options, null, notices)
    xs = _side(axes[0], x_columns, options, notices)
    ys = _side(axes[-1], y_columns, options, notices)
    if y is None or y.source == x.source:
        _warn_of_shared_columns(xs, ys, notices)
    every = [*xs, *ys, *recipe.confounds]
    every_axis = [*axes, *recipe.axes]
    joined = shared_keys(*(axis.keys for axis in every_axis))
    keys = recipe.usable(*(series.keys for series in (*xs, *ys)))
    if not len(keys):
        raise _no_overlap(every)
    messages.note_join(every_axis, recipe, notices)
    check_join(every_axis, options, notices)
    check_offsets(every, options, notices)
    messages.note_interpolation(every, notices)
    messages.warn_of_shared_filling(xs, ys, notices)
    inner = _trim(axes[0], joined, keys, notices)
    if len(keys) < len(inner):
        _handle_gaps(every, inner, len(inner) - len(keys), options, notices)
    sources = " and ".join(dict.fromkeys(axis.table.source for axis in axes))
    frame = recipe.frame(axes, keys)
    if not frame.pieces:
        raise recipe.too_short(sources, int(np.bincount(axes[0].runs(keys)).max()))
    messages.check_times(axes[0], inner, sources, notices)
    messages.check_fits(recipe, frame, notices)
    prepared = [recipe.apply(side, frame) for side in (xs, ys)]
    for side, values in zip((xs, ys), prepared, strict=True):
        _refuse_constant(side, values, recipe)
    if null != "runs":
        _check_responses((xs, ys), prepared, frame.runs, notices)
    warn_of_placeholders([(series, frame) for series in (*xs, *ys)], notices)
    if recipe.confounds:
        given = [np.column_stack([recipe.uncleared(one, frame) for one in s]) for s in (xs, ys)]
        names = [listing(repr(series.name) for series in side) for side in (xs, ys)]
        check_sides(names, prepared, given, notices)
    summary = messages.summarise(
        axes,
        recipe,
        [(axes[0], frame)],
        columns=len(xs) + len(ys),
        trimmed=len(inner) < len(joined),
        had_gaps=len(keys) < len(inner) or any(len(series.filled) for series in every),
    )
    x_names, y_names = (tuple(series.name for series in side) for side in (xs, ys))
    x_name, y_name = side_names([axis.table for axis in axes], [x_names, y_names])
    cycles = recipe.cycles(frame, axes[0])
    return Pair(
        prepared[0], prepared[1], x_names, y_names, summary, x_name, y_name, cycles, frame.runs
    )


def _check_responses(
    sides: Sequence[Sequence[Series]], values: Sequence[Floats], runs: Runs | None, notices: Notices
) -> None:
    """A response in one side alone does no harm."""
    found = [
        responding(
            {one.name: response_pvalue(own[:, at], runs) for at, one in enumerate(side)}, len(side)
        )
        for side, own in zip(sides, values, strict=True)
    ]
    if all(found):
        warn_of_response(list(dict.fromkeys(found[0] + found[1])), notices)


def _sides_of_two(table: Table, x: Selection, y: Selection) -> tuple[list[str], list[str]]:
    """In a file of two series, a side that is not named is the other series."""
    given = y if x is None else x
    named = [*table.names[:1]] if given is None else select(table, given)
    others = [name for name in table.names if name not in named]
    if len(table.names) != 2 or not others:
        remedy = (
            "Name a second file"
            if len(table.names) < 2
            else "Pass both --x-columns and --y-columns (-x, -y)"
        )
        raise InputError(f"{table.source} has the series {listing(table.names)}. {remedy}.")
    return (named, others) if y is None else (others, named)


def _side(
    axis: Axis, selection: Selection, options: PrepareOptions, notices: Notices
) -> list[Series]:
    if not len(axis.keys):
        raise no_rows_in_range(axis)
    side = [take_series(axis, name, options, notices) for name in select(axis.table, selection)]
    for series in side:
        if not len(series.keys):
            where = " between --start and --end" if options.start or options.end else ""
            raise InputError(
                f"{series.label} is empty{where}: every value is missing. "
                "Choose other columns with --x-columns or --y-columns."
            )
    return side


def _warn_of_shared_columns(xs: Sequence[Series], ys: Sequence[Series], notices: Notices) -> None:
    in_y = {series.name for series in ys}
    if shared := [repr(series.name) for series in xs if series.name in in_y]:
        notices.warn(
            "same-column",
            f"x and y both hold {listing(shared)}, and a series always depends on itself. "
            "Give each side its own columns, with --x-columns and --y-columns.",
        )


def _no_overlap(every: Sequence[Series]) -> InputError:
    late = max(every, key=lambda series: series.keys[:1].tolist())
    others = [series for series in every if series is not late]
    early = min(others, key=lambda series: series.keys[-1:].tolist())
    remedy = (
        "If they name different days of the same week or month, pass --resample W or M; "
        "--time-column none matches rows by position."
        if late.axis.dates is not None and late.axis is not early.axis
        else "Choose columns that overlap."
    )
    return InputError(f"{_span(early)} and {_span(late)} share no rows with values. {remedy}")


def _span(series: Series) -> str:
    if series.axis.dates is None or not len(series.keys):
        return series.label
    first, last = (series.axis.time(key) for key in series.keys[[0, -1]])
    return f"{series.label} ({first} to {last})"


def _trim(axis: Axis, joined: Ints, keys: Ints, notices: Notices) -> Ints:
    """The joined rows from the first that is complete to the last, in each run."""
    inner = np.union1d(keys, axis.between(keys, joined))
    first, last = np.searchsorted(joined, keys[[0, -1]])
    ends = {"start": first, "end": len(joined) - 1 - last}
    ends["joins of runs"] = last - first + 1 - len(inner)
    if trimmed := [f"{rows:,} at the {end}" for end, rows in ends.items() if rows]:
        notices.note(f"Trimmed rows with missing values: {' and '.join(trimmed)}.")
    return inner


def _handle_gaps(
    every: Sequence[Series], inner: Ints, count: int, options: PrepareOptions, notices: Notices
) -> None:
    if options.missing in ("skip", "drop"):
        messages.report_gaps(f"{count:,} rows with missing values", options.missing, notices)
        return
    for series in every:
        if len(holes := np.setdiff1d(inner, series.keys, assume_unique=True)):
            raise messages.missing_value(series, holes)


def _refuse_constant(side: Sequence[Series], values: Floats, recipe: Recipe) -> None:
    changed = bool(recipe.options.transform or recipe.confounds)
    if len(values) > 1 and (values == values[0]).all():
        names = listing(repr(series.name) for series in side)
        subject = f"column {names} is" if len(side) == 1 else f"columns {names} are"
        raise InputError(
            f"{side[0].axis.table.source}, {subject} constant{' in each run' * recipe.has_runs}"
            f"{' after the transforms and confounds' * changed}, so nothing can depend on it. "
            "Choose a column that varies."
        )
