"""All the warnings that one column earns."""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.cycles import Cycles
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.cleaning.transforms import centred
from tempdep_cli.preparing.diagnosis.drift import drift_warnings, misleading
from tempdep_cli.preparing.diagnosis.least_squares import (
    ROUNDING,
    detrended,
    mean_square,
    phase_means,
)
from tempdep_cli.preparing.diagnosis.season import season_of, season_of_sizes

_MIN_ROWS = 20
_MOST_EVENTS = 3


def column_warnings(values: Floats, cycles: Cycles, places: Ints | None) -> list[Notice]:
    """Warnings that one finite column hardly varies, or has a trend, a random walk or a season.

    Their wordings follow the column's name. ``places`` are those of the rows, if some between
    them were skipped.
    """
    if not len(values) or values.min() == values.max():
        return []
    events = int((values != np.sort(values)[len(values) // 2]).sum())
    if events <= min(_MOST_EVENTS, max(1, len(values) // 10)):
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
    if mean_square(series) < 100 * ROUNDING:
        return []
    period = season_of(series)
    if period is None:
        return drift_warnings(series) or _spread_warnings(series, cycles, places)
    period = cycles.nearest(period)
    season = misleading(
        "season",
        "repeats every {period} rows",
        "Remove the season with --transform deseason:{period:d}.",
        period=period,
    )
    adjusted = series - phase_means(detrended(series), period)
    if mean_square(adjusted) < 0.01 * mean_square(series):  # next to nothing but the season
        return [season]
    return [*drift_warnings(centred(adjusted)), season]


def _spread_warnings(series: Floats, cycles: Cycles, places: Ints | None) -> list[Notice]:
    if (period := season_of_sizes(series, places)) is None:
        return []
    period = cycles.nearest(period)
    remedy, fields = "Even it out with --transform deseason:{period:d}.", {"period": period}
    if removed := next((own for own in cycles.removed if own % period == 0), None):
        fields["cycle"] = removed
        remedy = (
            "Scaling cannot even out seasons of unlike shape, such as dry months. In place of "
            "deseason, cut the rows to whole cycles and re-pair those in test or matrix: "
            "--run-lengths {cycle:d} --null runs."
        )
    return [
        misleading(
            "seasonal-spread", "has a spread that repeats every {period} rows", remedy, **fields
        )
    ]
