"""Findings in short runs that may be the echo of a lead at another lag.

Centring a run of m rows copies a link to every other lag, at −1 / (m − 1) of its correlation. The
lags' pairs cancel that for lag 0 only: to cancel it for all would leave nothing to test.
"""

import numpy as np

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.notices import Notice

_CLEARLY_STRONGER = 2
# An echo that makes up this share of a statistic may be what made it significant.
_TELLING_SHARE = 0.05


def may_be_echo(
    weak: Floats | float, strong: Floats | float, length: float, lags: int = 1
) -> Flags:
    """Whether statistics, each summed over so many lags, may owe that much to stronger ones."""
    echo = strong * lags / max(length - 1, 1) ** 2
    return np.asarray((strong > _CLEARLY_STRONGER * weak) & (echo > _TELLING_SHARE * weak))


def echo_warning(what: str, length: float, reach: int, **fields: object) -> Notice:
    """``what`` is the wording for the finding, with its ``fields``."""
    return Notice(
        "echo",
        "In runs of about {rows:.0f} rows, a lead shows faintly at every other lag and in the "
        "other direction, and " + what + " may be such an echo. Test both directions at once, with "
        "--min-lag {min_lag:d} --max-lag {max_lag:d}, and rely on the optimal lag alone.",
        rows=length,
        min_lag=-reach,
        max_lag=reach,
        **fields,
    )
