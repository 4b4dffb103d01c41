"""Tell the user what preparation did: notes, warnings and the summary."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.checks import warn_of_time_gaps
from tempdep_cli.preparing.recipe import Frame, Recipe
from tempdep_cli.preparing.series import Axis, Series, shared_keys
from tempdep_cli.preparing.summary import InputSummary
from tempdep_cli.preparing.transforms import around_confounds, longest_cycle
from tempdep_cli.reading.table import format_date, listing
from tempdep_cli.runs import would_show

# Beyond this many confounds a row, the residuals of unrelated series look dependent.
_MOST_CONFOUNDS_PER_ROW = 0.15
# The mean of k cycles leaves every series a correlation of −1/(k−1) from cycle to cycle.
_FEWEST_CYCLES = 10
# g filled rows add up to g to a sum of n products, whose own spread is √n. This bounds g² / n.
_MOST_SHARED_FILLING = 0.05
_COMPARED_COLUMNS = 200
# A link at lag 0 widens the null, which absorbs a leak of this many times the harmless one.
_LEAK_MARGIN = 2


def missing_value(series: Series, holes: Ints) -> InputError:
    more = f" ({len(holes):,} in this column)" if len(holes) > 1 else ""
    if series.axis.rule == "sum":
        return InputError(
            f"{series.axis.place(series.name, holes[0])}: the period that ends here lacks a value, "
            f"so its sum is missing{more}. Resample by :mean, which takes the values present, or "
            "pass --missing skip to leave out such periods."
        )
    return InputError(
        f"{series.axis.place(series.name, holes[0])}: a value is missing inside the series{more}. "
        "Pass --missing skip to leave out such rows while lags still count them. --missing drop "
        "closes the gaps up, and --missing interpolate fills them."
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
    if filled := [series for series in columns if len(series.filled)]:
        notices.note(
            f"Interpolated {sum(len(series.filled) for series in filled):,} missing values in "
            f"{listing(dict.fromkeys(series.name for series in filled))}."
        )


def warn_of_shared_filling(xs: Sequence[Series], ys: Sequence[Series], notices: Notices) -> None:
    """Two series that are straight lines over the same rows look dependent there."""
    xs, ys = (
        sorted((one for one in side if len(one.filled)), key=lambda one: -len(one.filled))
        for side in (xs, ys)
    )
    for x in xs[:_COMPARED_COLUMNS]:
        for y in ys[:_COMPARED_COLUMNS]:
            shared = 0 if x is y else len(shared_keys(x.filled, y.filled))
            if shared > 1 and shared**2 > _MOST_SHARED_FILLING * min(len(x.keys), len(y.keys)):
                notices.warn(
                    "shared-gaps",
                    f"{x.label} and {y.label} were interpolated over the same {shared:,} rows, "
                    "which can make unrelated series look dependent. Use --missing skip.",
                )
                return


def report_gaps(what: str, missing: str, notices: Notices) -> None:
    if missing == "skip":
        notices.note(f"Skipped {what}; lags still count them.")
        return
    notices.warn(
        "dropped",
        f"Dropped {what}. Lags now span the gaps: a lag counts the rows that are left, not time. "
        "--missing skip keeps true lags.",
    )


def check_fits(recipe: Recipe, frame: Frame, notices: Notices) -> None:
    """Warn of fits that take too much from too few rows: seasonal means, and confounds."""
    pieces, period = frame.pieces, longest_cycle(recipe.options.transform)
    if frame.short_runs:
        notices.warn(
            "short-runs",
            f"Left out {frame.short_runs:,} of {frame.short_runs + len(pieces):,} runs, which "
            "have too few rows for the transforms and confounds. Use fewer of those to keep them.",
        )
    given = sum(len(piece.keys) for piece in pieces)
    if period and given < _FEWEST_CYCLES * sum(len(np.unique(p.places % period)) for p in pieces):
        each = f" of {len(pieces):,} runs, each on its own" * (len(pieces) > 1)
        notices.warn(
            "few-cycles",
            f"--transform deseason:{period} has under {_FEWEST_CYCLES} cycles in {given:,} rows"
            f"{each}, which can make unrelated series look dependent. Use --null shift or more "
            "rows.",
        )
    source, rows = recipe.sources, len(frame.keys)
    if spikes := _spikes(frame):
        what = (
            f"{spikes:,} row{'s' * (spikes > 1)} that the confounds in {source} fit exactly, as "
            "spike regressors do"
        )
        if recipe.skips_spikes:
            report_gaps(what, "skip", notices)
        else:
            notices.warn(
                "scrubbed",
                f"Dropped {what}. Under --null wild, lags span the gaps: a lag counts the rows "
                "that are left, not time. Any other null keeps true lags.",
            )
    _check_leak(recipe, frame, notices)
    regressors = sum(piece.regressors for piece in pieces)
    if regressors > max(1, _MOST_CONFOUNDS_PER_ROW * rows):
        each = f", counting each of {len(pieces):,} runs," * (len(pieces) > 1)
        notices.warn(
            "many-confounds",
            f"{source}: {regressors:,} confounds{each} were regressed out of only {rows:,} rows, "
            "which can make unrelated series look dependent. Choose fewer with --confound-columns.",
        )


def _check_leak(recipe: Recipe, frame: Frame, notices: Notices) -> None:
    """Like its mean, whatever smooth is fitted to a run copies a link to the lags nearby."""
    if frame.runs is None or not recipe.has_runs:
        return
    if frame.runs.are_short:
        notices.note(
            "Centring short runs copies a link at lag 0 to the other lags. To cancel that, one "
            f"pair of rows in {frame.runs.mean_length:.0f} at each lag is taken at lag 0 instead."
        )
    bases = [piece.basis for piece in frame.pieces if piece.basis is not None]
    leak = len(frame.pieces) * ("detrend" in recipe.options.transform) + max(
        abs(sum(float(np.vdot(basis[:, lag:], basis[:, :-lag])) for basis in bases))
        for lag in (1, 2, 3)
    )
    if would_show(leak / _LEAK_MARGIN, len(frame.keys)):
        notices.warn(
            "short-fits",
            f"A trend or slow confounds are fitted to each of {len(frame.pieces):,} runs of about "
            f"{frame.runs.mean_length:.0f} rows, which copies a link at lag 0 to other lags, as a "
            "false lead. Test --max-lag 0 alone, or leave out those fits.",
        )


def _spikes(frame: Frame) -> int:
    return sum(len(piece.left) for piece in frame.pieces) - len(frame.keys)


def check_times(axis: Axis, keys: Ints, source: str, notices: Notices) -> None:
    """Warn of large gaps between the rows ``keys`` of an axis, or count those that are skipped."""
    times = axis.table.ticks if axis.dates is None else axis.dates
    within = np.diff(axis.runs(keys)) == 0
    if axis.clock is not None:
        absent = int((np.diff(axis.places(keys) - axis.censored(keys)) - 1)[within].sum())
        if absent:
            report_gaps(f"{absent:,} absent time{'s' * (absent > 1)} in {source}", "skip", notices)
    elif times is not None:
        spanned = within & (np.diff(axis.censored(keys)) == 0)
        periods = keys if axis.regular else None
        warn_of_time_gaps(times[axis.rows(keys)], periods, spanned, source, notices)


def summarise(
    axes: Sequence[Axis],
    recipe: Recipe,
    spans: Sequence[tuple[Axis, Frame]],
    *,
    columns: int,
    trimmed: bool,
    had_gaps: bool,
) -> InputSummary:
    """``spans`` holds each set of prepared rows; the longest gives the row count."""
    options = recipe.options
    tables = [axis.table for axis in (*axes, *recipe.axes)]
    inputs, longest = recipe.inputs, max((frame for _, frame in spans), key=lambda f: len(f.keys))
    runs, spikes = max(len(np.unique(longest.run)), 1), _spikes(longest)
    steps = {
        "sort by time": any(table.reordered for table in tables),
        str(inputs.censoring): inputs.censoring,
        f"start {options.start}": options.start,
        f"end {options.end}": options.end,
        f"resample {options.resample}": options.resample,
        "interpolate missing": had_gaps and options.missing == "interpolate",
        "join on dates": is_joined([*axes, *recipe.axes]),
        "trim missing ends": trimmed,
        "drop missing": had_gaps and options.missing == "drop",
        "skip missing": had_gaps and options.missing == "skip",
        "skip absent times": options.skip_absent,
    }
    before, after = around_confounds(options.transform)
    applied = [step for step, done in steps.items() if done] + list(before)
    if recipe.confounds:
        applied.append(f"regress out {listing(series.name for series in recipe.confounds)}")
    if spikes and recipe.skips_spikes:
        applied.append(f"skip {spikes:,} row{'s' * (spikes > 1)} of spike regressors")
    applied += after
    if recipe.has_runs:
        applied.append("centre and scale each run")
    dates = [
        axis.dates[axis.rows(frame.keys)]
        for axis, frame in spans
        if axis.dates is not None and len(frame.keys)
    ]
    return InputSummary(
        sources=inputs.sources,
        checksums=inputs.checksums,
        rows=len(longest.keys),
        columns=columns,
        first_time=format_date(min(own.min() for own in dates)) if dates else None,
        last_time=format_date(max(own.max() for own in dates)) if dates else None,
        steps=tuple(applied),
        runs=runs,
        censored=inputs.censored,
        skipped=0 if longest.runs is None else longest.runs.skipped,
    )
