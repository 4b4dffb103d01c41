"""Check one column, of shape (n,), for near-constancy and for nonstationarity.

The search for a season comes first (see ``season``). If there is one, its means are removed before
the checks for a trend or a random walk (see ``drift``). A seasonal variance is sought only in a
column that has none of these.

Source: the procedure is this project's own; those two modules cite what it builds on.
"""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.cycles import Cycles
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.cleaning.transforms import centred
from tempdep_cli.preparing.diagnosis.drift import drift_warnings, spurious_dependence_warning
from tempdep_cli.preparing.diagnosis.least_squares import (
    ROUNDING_VARIANCE,
    detrended,
    mean_square,
    phase_means,
)
from tempdep_cli.preparing.diagnosis.season import seasonal_period, variance_period

_MIN_ROWS = 20
_MAX_EVENTS = 3


def column_warnings(values: Floats, cycles: Cycles, places: Ints | None) -> list[Notice]:
    """Warnings that one finite column hardly varies, or has a trend, a random walk or a season.

    Each wording is to follow the column's name. ``places`` are those of the rows, if some between
    them were skipped.
    """
    if not len(values) or values.min() == values.max():
        return []
    events = int((values != np.sort(values)[len(values) // 2]).sum())
    if events <= min(_MAX_EVENTS, max(1, len(values) // 10)):
        wording = (
            "is all but constant: only {events} of its {rows:,} rows "
            + ("differs" if events == 1 else "differ")
            + ", too few to show a dependence or its lag. Use a longer series, or a column that "
            "varies more."
        )
        return [Notice("all-but-constant", wording, events=events, rows=len(values))]
    if len(values) < _MIN_ROWS:
        return []
    series = centred(values / np.abs(values).max())
    if mean_square(series) < 100 * ROUNDING_VARIANCE:
        return []
    period = seasonal_period(series)
    if period is None:
        return drift_warnings(series) or _seasonal_variance_warnings(series, cycles, places)
    period = cycles.nearest(period)
    season = spurious_dependence_warning(
        "season",
        "repeats every {period} rows",
        "Remove the season with --transform {transform!t}.",
        period=period,
        transform=f"deseason:{period}",
    )
    adjusted = series - phase_means(detrended(series), period)
    if mean_square(adjusted) < 0.01 * mean_square(series):  # next to nothing but the season
        return [season]
    return [*drift_warnings(centred(adjusted)), season]


def _seasonal_variance_warnings(
    series: Floats, cycles: Cycles, places: Ints | None
) -> list[Notice]:
    """A list of one warning if the series' variance is periodic, or else an empty list."""
    if (period := variance_period(series, places)) is None:
        return []
    period = cycles.nearest(period)
    remedy = "Even it out with --transform {transform!t}."
    fields: dict[str, int | str] = {"period": period, "transform": f"deseason:{period}"}
    if removed := next((cycle for cycle in cycles.removed if cycle % period == 0), None):
        fields = {"period": period, "cycle": removed}
        remedy = (
            "Scaling cannot even out seasons of unlike shape, such as dry months. In place of "
            "deseason, cut the rows to whole cycles and re-pair those in test or matrix: "
            "--run-lengths {cycle:d} --null runs."
        )
    return [
        spurious_dependence_warning(
            "seasonal-spread", "has a spread that repeats every {period} rows", remedy, **fields
        )
    ]
