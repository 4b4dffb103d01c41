"""Which rows the columns have, given their missing values: all in common, or each its own."""

from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.aligning.axes import Axis, is_joined, no_rows_in_range, shared_keys
from tempdep_cli.preparing.aligning.calendars import about_weeks
from tempdep_cli.preparing.aligning.series import Series
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.table import once_each
from tempdep_cli.words import listing

# Each column's group; and for each group, the axes that it lies on and its usable keys.
Groups = tuple[list[int], list[tuple[list[Axis], Ints]]]


class Missing(NamedTuple):
    """What missing values cost: a note of those at the ends, and the rows inside that go.

    ``spans`` are the stretches of time that lags run along: an axis, its keys and its files.
    """

    trimmed: str
    inside: Notice | None
    spans: list[tuple[Axis, Ints, str]]


def can_be_tested(series: Series, options: PrepareOptions) -> bool:
    has_gaps = options.missing == "error" and len(series.holes())
    return not has_gaps and bool((series.values != series.values[:1]).any())


def share_rows(
    series: Sequence[Series],
    common: Collection[int],
    confounds: Sequence[Series],
    options: PrepareOptions,
    by_axis: bool,
) -> Groups:
    """The ``common`` columns make the first group, and each other joins those with its own rows.

    With ``by_axis``, the rows of a file that have no value also tell groups apart.
    """
    shares: list[tuple[list[Axis], Ints]] = []
    if common:
        together = [series[at] for at in common]
        axes = once_each(one.axis for one in together)
        shares.append((axes, _keys_in_common(together, confounds, options)))
    elif not any(len(one.axis.keys) for one in series):
        raise no_rows_in_range(series[0].axis)
    for confound in confounds if options.missing == "error" and not common else ():
        if len(holes := confound.holes()):
            raise _missing_value(confound, holes)
    ids: dict[tuple[bytes, bytes], int] = {}
    groups = [0] * len(series)
    for at in sorted(set(range(len(series))).difference(common)):
        one = series[at]
        counted = one.axis.keys.tobytes() if by_axis else b""
        groups[at] = ids.setdefault((one.keys.tobytes(), counted), len(shares))
        if groups[at] == len(shares):
            shares.append(([one.axis], shared_keys(one.keys, *(c.keys for c in confounds))))
    return groups, shares


def _keys_in_common(
    series: Sequence[Series], confounds: Sequence[Series], options: PrepareOptions
) -> Ints:
    """No column can be left out here, so whatever would be is refused."""
    for one in series:
        if not len(one.axis.keys):
            raise no_rows_in_range(one.axis)
        if not len(one.keys):
            where = " between --start and --end" if options.start or options.end else ""
            raise InputError(
                f"{one.label} is empty{where}: every value is missing. "
                "Choose other columns with --x-columns or --y-columns."
            )
    every = [*series, *confounds]
    if not len(keys := shared_keys(*(one.keys for one in every))):
        raise _no_overlap(every)
    if options.missing not in ("skip", "drop"):
        inside = series[0].axis.between(keys, shared_keys(*(one.axis.keys for one in every)))
        for one in every if len(inside) else ():
            if len(holes := np.setdiff1d(inside, one.keys, assume_unique=True)):
                raise _missing_value(one, holes)
    return keys


def missing_by_column(
    axes: Sequence[Axis],
    confound_axes: Sequence[Axis],
    usable: Mapping[str, Series],
    confounds: Sequence[Series],
) -> Missing:
    holes = {name: len(series.holes()) for name, series in usable.items()}
    short = [n for n, one in usable.items() if len(one.keys) + holes[n] < len(one.axis.keys)]
    trimmed = (
        f"Trimmed missing values at the ends of {listing(short)}; other pairs keep their rows."
    )
    gapped = [name for name, count in holes.items() if count]
    gapped += [series.name for series in confounds if len(series.holes())]
    inside = Notice("missing", "the rows with missing values in {columns}", columns=gapped)
    timed = every if is_joined(every := [*axes, *confound_axes]) else axes
    spans = [(axis, axis.keys, axis.table.source) for axis in timed]
    return Missing(trimmed * bool(short), inside if gapped else None, spans)


def missing_in_common(axes: Sequence[Axis], confound_axes: Sequence[Axis], keys: Ints) -> Missing:
    joined = shared_keys(*(axis.keys for axis in (*axes, *confound_axes)))
    holes = axes[0].between(keys, joined)
    span = np.union1d(keys, holes) if len(holes) else keys
    first, last = np.searchsorted(joined, keys[[0, -1]])
    ends = {"start": first, "end": len(joined) - 1 - last}
    ends["joins of runs"] = last - first + 1 - len(span)
    cut = " and ".join(f"{rows:,} at the {end}" for end, rows in ends.items() if rows)
    inside = Notice("missing", "{rows:,} rows with missing values", rows=len(holes))
    sources = " and ".join(dict.fromkeys(axis.table.source for axis in axes))
    trimmed = f"Trimmed rows with missing values: {cut}."
    return Missing(trimmed * bool(cut), inside if len(holes) else None, [(axes[0], span, sources)])


def _missing_value(series: Series, holes: Ints) -> InputError:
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
    remedy = about_weeks(early.axis.table, late.axis.table) or remedy
    return InputError(f"{_span(early)} and {_span(late)} share no rows with values. {remedy}")


def _span(series: Series) -> str:
    if series.axis.dates is None or not len(series.keys):
        return series.label
    first, last = (series.axis.time(key) for key in series.keys[[0, -1]])
    return f"{series.label} ({first} to {last})"
