"""The factors that turn slopes between standardised series into the series' own units."""

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.network.design import complete_rows
from tempdep_cli.core.network.preprocessing import NetworkData
from tempdep_cli.core.network.terms import standardised


def unit_sizes(values: Floats, data: NetworkData, season: Floats | None, max_lag: int) -> Floats:
    """How much of each series one standardised unit is, as (series, lags from 0 to ``max_lag``).

    That is its standard deviation. With the terms of a ``season``, whose spread was evened out,
    it is the one of the rows that lie so many steps before the tested ones.
    """
    scores = standardised(values)
    # From the ranges, since the squares of the largest numbers overflow.
    sizes = 2 * (np.ptp(values / 2, axis=1) / np.maximum(np.ptp(scores, axis=1), 1e-300))
    shares = np.ones((max_lag + 1, len(values)))
    if season is not None:
        terms = np.vstack([np.ones(season.shape[1]), season]).T
        anomalies = scores - (terms @ np.linalg.lstsq(terms, scores.T, rcond=None)[0]).T
        rows, evened = complete_rows(data.times, max_lag, data.counted), data.series[: len(values)]
        for lag, share in enumerate(shares):
            before, after = (stage[:, rows - lag].std(axis=1) for stage in (anomalies, evened))
            np.divide(before, after, out=share, where=(before > 0) & (after > 0))
    return np.asarray((sizes * shares).T)
