"""The parameters of a pair's spectral null, gathered from its two spectra, its runs and its gaps.

One pairing serves both (x, y) and (y, x).
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.lags import Lags
from tempdep_cli.core.nulls.circular_runs import circular_runs_of
from tempdep_cli.core.nulls.gaps import gaps_of
from tempdep_cli.core.nulls.spectral import gapped
from tempdep_cli.core.nulls.spectral.between import BetweenRuns, between_runs
from tempdep_cli.core.nulls.spectral.distant import mean_over_distant_shifts
from tempdep_cli.core.nulls.spectral.moments import Channels, channels_of
from tempdep_cli.core.nulls.spectral.spectrum import Spectrum


class Pairing(NamedTuple):
    """The parameters of a null in which w τ at each lag is offset + factor × one distribution."""

    channels: Channels
    mean: float  # of n τ over circular shifts
    distant_mean: float  # and over the distant ones
    covolatility: float  # volatile spells of both may coincide, and raise every lag at once
    factors: Floats
    offsets: Floats
    gap_offsets: Floats | None  # the part of the offsets that is due to skipped rows
    runs: BetweenRuns | None

    def swapped(self) -> "Pairing":
        """The pairing of (y, x), which differs only in its channels."""
        return Pairing(self.channels.swapped(), *self[1:])


def pairing_of(x: Spectrum, y: Spectrum, lags: Lags, factors: Floats) -> Pairing:
    """The null's parameters for two spectra. ``factors`` are the measure's ``lag_factors``."""
    n, circular_runs, gaps = lags.n, circular_runs_of(lags.n, lags.runs), gaps_of(lags.runs)
    channels = channels_of(x, y, gaps.circular_runs if gaps else circular_runs, n, len(factors))
    mean = float(x.diagonal_sums.dot(y.diagonal_sums))
    covolatility = max(2 * float(x.squares_acov.dot(y.squares_acov)), 0.0) / n
    scaled, offsets, gap_offsets, runs = factors, np.zeros(len(factors)), None, None
    if gaps:
        excess, scales = gapped.gap_corrections(x, y, gaps, range(lags.first, lags.last + 1))
        scaled = factors * scales
        offsets = gap_offsets = factors * (excess + (1 - scales) * mean) / n
    if len(circular_runs) > 1:
        runs = between_runs(x, y, channels, circular_runs, lags)
        offsets = offsets + factors * runs.offsets(lags.weights) / n
    distant_mean = mean_over_distant_shifts(x, y)
    return Pairing(channels, mean, distant_mean, covolatility, scaled, offsets, gap_offsets, runs)
