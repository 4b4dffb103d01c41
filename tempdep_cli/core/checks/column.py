"""All the warnings that one column earns."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.checks.drift import CONSEQUENCE, drift_caveats
from tempdep_cli.core.checks.fits import ROUNDING, centred, detrended, mean_square, phase_means
from tempdep_cli.core.checks.season import season_of
from tempdep_cli.notices import Caveat

_MIN_ROWS = 20
_MOST_EVENTS = 3
# Over a few noisy cycles, an estimated period is this uncertain.
_PERIOD_ERROR = 0.04


def column_caveats(values: Floats, label: str, cycles: Sequence[float] = ()) -> list[Caveat]:
    """Warnings that one finite column hardly varies, or has a trend, a random walk or a season.

    ``cycles`` are the calendar's periods, in rows; a season near one of them is that one.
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
        return drift_caveats(series, label)
    period = next((round(c) for c in cycles if abs(period - c) <= _PERIOD_ERROR * c), period)
    season = Caveat(
        "season",
        f"{label} repeats every {period} rows, {CONSEQUENCE}. "
        f"Remove the season with --transform deseason:{period}.",
    )
    adjusted = series - phase_means(detrended(series), period)
    if mean_square(adjusted) < 0.01 * mean_square(series):  # next to nothing but the season
        return [season]
    return [*drift_caveats(centred(adjusted), label), season]
