"""Decide which rows each column keeps, given the missing values.

A pair or a network keeps the rows that all its columns have. In a matrix, each keeps its own.
"""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.aligning.axes import Axis, empty_range_error, is_joined, shared_keys
from tempdep_cli.preparing.aligning.calendars import weekday_mismatch_advice
from tempdep_cli.preparing.aligning.series import Series
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.words import listing

# Each column's group; and for each group, the series that stand for it and its usable keys.
Groups = tuple[list[int], list[tuple[list[Series], Ints]]]


class Missing(NamedTuple):
    """The rows lost to missing values: a note on those at the ends, a notice of those inside.

    ``spans`` are the stretches of time that lags run along: an axis, its keys and its files' names.
    """

    trimmed: str
    inside: Notice | None
    spans: list[tuple[Axis, Ints, str]]


def can_be_tested(series: Series, options: PrepareOptions) -> bool:
    """Whether a series varies and, under --missing error, has no missing value inside."""
    has_gaps = options.missing == "error" and len(series.holes())
    return not has_gaps and bool((series.values != series.values[:1]).any())


def group_by_rows(
    series: Sequence[Series],
    common: Collection[int],
    confounds: Sequence[Series],
    options: PrepareOptions,
    by_axis: bool,
) -> Groups:
    """Each column's group, and each group's series and usable keys.

    The ``common`` columns form the first group. The others are grouped by their transforms and the
    keys at which they have values, and the first of each stands for it. With ``by_axis``, the rows
    of a file that have no value also tell groups apart.
    """
    series_and_keys: list[tuple[list[Series], Ints]] = []
    if common:
        together = [series[at] for at in common]
        series_and_keys.append((together, _keys_in_common(together, confounds, options)))
    elif not any(len(column.axis.keys) for column in series):
        raise empty_range_error(series[0].axis)
    for confound in confounds if options.missing == "error" and not common else ():
        if len(holes := confound.holes()):
            raise _missing_value_error(confound, holes)
    ids: dict[tuple[bytes, bytes, tuple[str, ...]], int] = {}
    groups = [0] * len(series)
    for at in sorted(set(range(len(series))).difference(common)):
        column = series[at]
        counted = column.axis.keys.tobytes() if by_axis else b""
        group = column.keys.tobytes(), counted, column.transforms
        groups[at] = ids.setdefault(group, len(series_and_keys))
        if groups[at] == len(series_and_keys):
            series_and_keys.append(
                ([column], shared_keys(column.keys, *(c.keys for c in confounds)))
            )
    return groups, series_and_keys


def _keys_in_common(
    series: Sequence[Series], confounds: Sequence[Series], options: PrepareOptions
) -> Ints:
    """The keys at which every series and confound has a value.

    No column can be left out here, so an empty one raises, as does a missing value inside that
    --missing does not skip or drop.
    """
    for column in series:
        if not len(column.axis.keys):
            raise empty_range_error(column.axis)
        if not len(column.keys):
            where = " between --start and --end" if options.start or options.end else ""
            raise InputError(
                f"{column.label} is empty{where}: every value is missing. "
                "Choose other columns with --x-columns or --y-columns."
            )
    all_series = [*series, *confounds]
    if not len(keys := shared_keys(*(column.keys for column in all_series))):
        raise _no_overlap_error(all_series)
    if options.missing not in ("skip", "drop"):
        inside = series[0].axis.missing_between(
            keys, shared_keys(*(column.axis.keys for column in all_series))
        )
        for column in all_series if len(inside) else ():
            if len(holes := np.setdiff1d(inside, column.keys, assume_unique=True)):
                raise _missing_value_error(column, holes)
    return keys


def missing_by_column(
    axes: Sequence[Axis],
    confound_axes: Sequence[Axis],
    usable: Mapping[str, Series],
    confounds: Sequence[Series],
) -> Missing:
    """The rows lost to missing values where each column keeps its own rows."""
    holes = {name: len(series.holes()) for name, series in usable.items()}
    short = [
        n for n, column in usable.items() if len(column.keys) + holes[n] < len(column.axis.keys)
    ]
    trimmed = (
        f"Trimmed missing values at the ends of {listing(short)}; other pairs keep their rows."
    )
    gapped = [name for name, count in holes.items() if count]
    gapped += [series.name for series in confounds if len(series.holes())]
    inside = Notice("missing", "the rows with missing values in {columns}", columns=gapped)
    timed = all_axes if is_joined(all_axes := [*axes, *confound_axes]) else axes
    spans = [(axis, axis.keys, axis.table.source) for axis in timed]
    return Missing(trimmed * bool(short), inside if gapped else None, spans)


def missing_in_common(axes: Sequence[Axis], confound_axes: Sequence[Axis], keys: Ints) -> Missing:
    """The rows lost to missing values where all columns are cut to ``keys``."""
    joined = shared_keys(*(axis.keys for axis in (*axes, *confound_axes)))
    holes = axes[0].missing_between(keys, joined)
    span = np.union1d(keys, holes) if len(holes) else keys
    first, last = np.searchsorted(joined, keys[[0, -1]])
    ends = {"start": first, "end": len(joined) - 1 - last}
    ends["joins of runs"] = last - first + 1 - len(span)
    cut = " and ".join(f"{rows:,} at the {end}" for end, rows in ends.items() if rows)
    inside = Notice("missing", "{rows:,} rows with missing values", rows=len(holes))
    sources = " and ".join(dict.fromkeys(axis.table.source for axis in axes))
    trimmed = f"Trimmed rows with missing values: {cut}."
    return Missing(trimmed * bool(cut), inside if len(holes) else None, [(axes[0], span, sources)])


def _missing_value_error(series: Series, holes: Ints) -> InputError:
    """The error for missing values inside a series, located at the first of them."""
    cell = series.axis.cell(series.name, holes[0])
    more = f" ({len(holes):,} in this column)" if len(holes) > 1 else ""
    if series.axis.rule == "sum":
        return InputError(
            f"{cell}: the period that ends here lacks a value, so its sum is missing{more}. "
            "Resample by :mean, which takes the values present, or pass --missing skip to leave "
            "out such periods."
        )
    return InputError(
        f"{cell}: a value is missing inside the series{more}. Pass --missing skip to leave out "
        "such rows while lags still count them. --missing drop closes the gaps up, and --missing "
        "interpolate fills them."
    )


def _no_overlap_error(all_series: Sequence[Series]) -> InputError:
    """The error for series that share no rows, naming the first to end and the last to start."""
    late = max(all_series, key=lambda series: series.keys[:1].tolist())
    others = [series for series in all_series if series is not late]
    early = min(others, key=lambda series: series.keys[-1:].tolist())
    remedy = (
        "If they name different days of the same week or month, pass --resample W or M; "
        "--time-column none matches rows by position."
        if late.axis.dates is not None and late.axis is not early.axis
        else "Choose columns that overlap."
    )
    if late.axis.seconds is not None and late.axis is not early.axis:
        remedy = "Count the times of both files from one start."
    remedy = weekday_mismatch_advice(early.axis.table, late.axis.table) or remedy
    return InputError(
        f"{_dated_label(early)} and {_dated_label(late)} share no rows with values. {remedy}"
    )


def _dated_label(series: Series) -> str:
    """A series' label, with its first and last time if it is joined by them."""
    if not len(series.keys) or series.axis.time(series.keys[0]) is None:
        return series.label
    first, last = (series.axis.time(key) for key in series.keys[[0, -1]])
    return f"{series.label} ({first} to {last})"
