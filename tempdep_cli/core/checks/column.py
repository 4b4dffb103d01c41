"""All the warnings that one column earns."""

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.checks.drift import CONSEQUENCE, drift_caveats
from tempdep_cli.core.checks.fits import ROUNDING, centred, detrended, mean_square, phase_means
from tempdep_cli.core.checks.season import season_of, season_of_sizes
from tempdep_cli.cycles import NO_CYCLES, Cycles
from tempdep_cli.notices import Caveat

_MIN_ROWS = 20
_MOST_EVENTS = 3


def column_caveats(
    values: Floats, label: str, cycles: Cycles = NO_CYCLES, places: Ints | None = None
) -> list[Caveat]:
    """Warnings that one finite column hardly varies, or has a trend, a random walk or a season.

    ``places`` are those of the rows, if some between them were skipped.
    """
    if not len(values) or values.min() == values.max():
        return []
    events = int((values != np.sort(values)[len(values) // 2]).sum())
    if events <= min(_MOST_EVENTS, max(1, len(values) // 10)):
        message = (
            f"{label} is all but constant: only {events} of its {len(values):,} rows "
            f"differ{'s' * (events == 1)}, too few to show a dependence or its lag. "
            "Use a longer series, or a column that varies more."
        )
        return [Caveat("all-but-constant", message)]
    if len(values) < _MIN_ROWS:
        return []
    series = centred(values / np.abs(values).max())
    if mean_square(series) < 100 * ROUNDING:
        return []
    period = season_of(series)
    if period is None:
        return drift_caveats(series, label) or _spread_caveats(series, label, cycles, places)
    period = cycles.nearest(period)
    season = Caveat(
        "season",
        f"{label} repeats every {period} rows, {CONSEQUENCE}. "
        f"Remove the season with --transform deseason:{period}.",
    )
    adjusted = series - phase_means(detrended(series), period)
    if mean_square(adjusted) < 0.01 * mean_square(series):  # next to nothing but the season
        return [season]
    return [*drift_caveats(centred(adjusted), label), season]


def _spread_caveats(
    series: Floats, label: str, cycles: Cycles, places: Ints | None
) -> list[Caveat]:
    if (period := season_of_sizes(series, places)) is None:
        return []
    period = cycles.nearest(period)
    remedy = f"Even it out with --transform deseason:{period}."
    if removed := next((own for own in cycles.removed if own % period == 0), None):
        remedy = (
            "Scaling cannot even out seasons of unlike shape, such as dry months. In place of "
            f"deseason, cut the rows to whole cycles and re-pair those: --run-lengths {removed} "
            "--null runs."
        )
    message = f"{label} has a spread that repeats every {period} rows, {CONSEQUENCE}. {remedy}"
    return [Caveat("seasonal-spread", message)]
