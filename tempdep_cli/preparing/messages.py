"""Tell the user what preparation did: notes, warnings and the summary."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.checks import warn_of_time_gaps
from tempdep_cli.preparing.recipe import Recipe
from tempdep_cli.preparing.series import Axis, Series, shared_keys
from tempdep_cli.preparing.summary import InputSummary
from tempdep_cli.preparing.transforms import around_confounds, longest_cycle
from tempdep_cli.reading.table import listing

# Beyond this many confounds a row, the residuals of unrelated series look dependent.
_MOST_CONFOUNDS_PER_ROW = 0.15
# The mean of k cycles leaves every series a correlation of −1/(k−1) from cycle to cycle.
_FEWEST_CYCLES = 10


def missing_value(series: Series, holes: Ints) -> InputError:
    more = f" ({len(holes):,} in this column)" if len(holes) > 1 else ""
    if series.axis.rule == "sum":
        return InputError(
            f"{series.axis.place(series.name, holes[0])}: the period that ends here lacks a value, "
            f"so its sum is missing{more}. Resample by :mean, which takes the values present, or "
            "pass --missing drop or --missing interpolate to leave out or fill such periods."
        )
    return InputError(
        f"{series.axis.place(series.name, holes[0])}: a value is missing inside the series{more}. "
        "Pass --missing drop to leave out such rows, or --missing interpolate to fill them."
    )


def is_joined(axes: Sequence[Axis]) -> bool:
    return len(axes) > 1 and all(axis.table.dates is not None for axis in axes)


def note_join(axes: Sequence[Axis], recipe: Recipe, notices: Notices) -> None:
    if is_joined(axes):
        matched = len(shared_keys(*(axis.keys for axis in axes)))
        counts = listing((f"{axis.table.source} has {len(axis.keys):,}" for axis in axes), 3)
        unit = "periods" if recipe.options.resample else "rows"
        notices.note(f"Joined on dates: {matched:,} {unit} match in every file ({counts}).")


def note_interpolation(columns: Sequence[Series], notices: Notices) -> None:
    if filled := [series for series in columns if series.interpolated]:
        notices.note(
            f"Interpolated {sum(series.interpolated for series in filled):,} missing values in "
            f"{listing(dict.fromkeys(series.name for series in filled))}."
        )


def warn_of_dropped(what: str, notices: Notices) -> None:
    notices.warn(
        "dropped",
        f"Dropped {what}. Lags now span the gaps: a lag counts the rows that are left, not time.",
    )


def check_fits(recipe: Recipe, keys: Ints, notices: Notices) -> None:
    """Warn of fits that take too much from too few rows: seasonal means, and confounds."""
    period = longest_cycle(recipe.options.transform)
    if len(keys) < _FEWEST_CYCLES * period:
        notices.warn(
            "few-cycles",
            f"--transform deseason:{period} has under {_FEWEST_CYCLES} cycles in {len(keys):,} "
            "rows, which can make unrelated series look dependent. Use --null shift or more rows.",
        )
    if (fit := recipe.fit(keys)) is None:
        return
    source, rows = recipe.sources, int(fit.tested.sum())
    if dropped := len(fit.tested) - rows:
        notices.warn(
            "scrubbed",
            f"Dropped {dropped:,} row{'s' * (dropped > 1)} that the confounds in {source} fit "
            "exactly, as spike regressors do. Lags now span the gaps: a lag counts the rows that "
            "are left, not time.",
        )
    if fit.regressors > max(1, _MOST_CONFOUNDS_PER_ROW * rows):
        notices.warn(
            "many-confounds",
            f"{source}: {fit.regressors:,} confounds were regressed out of only {rows:,} rows, "
            "which can make unrelated series look dependent. Choose fewer with --confound-columns.",
        )


def check_times(axis: Axis, keys: Ints, source: str, notices: Notices) -> None:
    """Warn of large gaps between the rows ``keys`` of an axis."""
    times = axis.table.ticks if axis.dates is None else axis.dates
    if times is not None:
        rows = axis.last_rows[np.searchsorted(axis.keys, keys)]
        warn_of_time_gaps(times[rows], keys if axis.regular else None, source, notices)


def summarise(
    axes: Sequence[Axis],
    recipe: Recipe,
    spans: Sequence[tuple[Axis, Ints]],
    *,
    columns: int,
    trimmed: bool,
    had_gaps: bool,
) -> InputSummary:
    """``spans`` holds the keys of each set of prepared rows; the longest gives the row count."""
    options = recipe.options
    tables = [axis.table for axis in (*axes, *recipe.axes)]
    steps = {
        "sort by time": any(table.reordered for table in tables),
        f"start {options.start}": options.start,
        f"end {options.end}": options.end,
        f"resample {options.resample}": options.resample,
        "interpolate missing": had_gaps and options.missing == "interpolate",
        "join on dates": is_joined([*axes, *recipe.axes]),
        "trim missing ends": trimmed,
        "drop missing": had_gaps and options.missing == "drop",
    }
    before, after = around_confounds(options.transform)
    applied = [step for step, done in steps.items() if done] + list(before)
    if recipe.confounds:
        applied.append(f"regress out {listing(series.name for series in recipe.confounds)}")
    applied += after
    firsts = [time for axis, keys in spans if len(keys) and (time := axis.time(keys[0]))]
    lasts = [time for axis, keys in spans if len(keys) and (time := axis.time(keys[-1]))]
    return InputSummary(
        sources=tuple(table.source for table in tables),
        checksums=tuple(table.checksum for table in tables),
        rows=max((len(keys) for _, keys in spans), default=0),
        columns=columns,
        first_time=min(firsts, default=None),
        last_time=max(lasts, default=None),
        steps=tuple(applied),
    )
