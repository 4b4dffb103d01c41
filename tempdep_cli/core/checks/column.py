"""All the warnings that one column earns."""

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.checks.drift import CONSEQUENCE, drift_caveats
from tempdep_cli.core.checks.fits import ROUNDING, centred, detrended, mean_square, phase_means
from tempdep_cli.core.checks.season import season_of
from tempdep_cli.notices import Caveat

_MIN_ROWS = 20


def column_caveats(values: Floats, label: str) -> list[Caveat]:
    """Warnings of a trend, a random walk or a season in one finite column."""
    if len(values) < _MIN_ROWS or values.min() == values.max():
        return []
    series = centred(values / np.abs(values).max())
    if mean_square(series) < 100 * ROUNDING:
        return []
    period = season_of(series)
    if period is None:
        return drift_caveats(series, label)
    season = Caveat(
        "season",
        f"{label} repeats every {period} rows, {CONSEQUENCE}. "
        f"Remove the season with --transform deseason:{period}.",
    )
    adjusted = series - phase_means(detrended(series), period)
    if mean_square(adjusted) < 0.01 * mean_square(series):  # next to nothing but the season
        return [season]
    return [*drift_caveats(centred(adjusted), label), season]
