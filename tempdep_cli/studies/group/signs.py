"""Detect pairs whose correlation has opposite signs in two groups, which no strength can show.

For each pair, a one-sample t of Fisher's z (subjects × pairs) picks the most positive and the most
negative group. If one-sided tests put each on its own side of 0, their gap is tested by

    t = (mean₁ − mean₂) / √(se₁² + se₂²),    on n₁ + n₂ − 2 degrees of freedom,

with Bonferroni's correction for the pairs, the two lags and the choice of groups.

Source: this project's own diagnostic, built from ordinary t tests.
"""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr

from tempdep_cli.arrays import Flags, Floats
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.conjunction import nan_mean, nan_sd
from tempdep_cli.studies.group.designing.variables import Variable
from tempdep_cli.studies.group.spool import Spool

_LEVEL = 0.05
_FIELDS = ("z", "z_optimal_lag")


class OppositeSignCheck:
    """The check for opposite signs in the spool's pairs. ``groups`` labels the subjects."""

    def __init__(self, groups: Variable, spool: Spool) -> None:
        self._labels = groups.labels or ()
        self._members = [groups.values == at for at in range(len(self._labels))]
        self._found = np.concatenate(list(spool.map(self._test)), axis=2)

    def _test(self, band: NDArray[np.void]) -> Floats:
        """A band's extremes at the lag nearest 0 and at the optimal lag: 2 × 5 × pairs."""
        return np.array([self._extremes(band[name].astype(float)) for name in _FIELDS])

    def _extremes(self, z: Floats) -> Floats:
        """The most positive and most negative group, their r, and the gap's p-value: 5 × pairs.

        The p-value is 1 unless each of the two is significantly on its own side of 0.
        """
        groups = [z[members] for members in self._members]
        sizes = np.array([np.isfinite(array).sum(axis=0) for array in groups])
        means = np.array(list(map(nan_mean, groups)))
        errors = np.array(list(map(nan_sd, groups))) / np.sqrt(np.maximum(sizes, 1))
        t = np.nan_to_num(means / np.maximum(errors, 1e-9))
        extremes = np.array([t.argmax(axis=0), t.argmin(axis=0)])
        t, means, errors, sizes = (
            np.take_along_axis(array, extremes, 0) for array in (t, means, errors, sizes)
        )
        are_apart = (stdtr(sizes - 1, t * [[-1], [1]]) <= _LEVEL).all(axis=0)
        gaps = (means[1] - means[0]) / np.maximum(np.hypot(*errors), 1e-9)
        pvalues = np.where(are_apart, 2 * stdtr(sizes.sum(axis=0) - 2, gaps), 1)
        return np.vstack([extremes, np.tanh(means), pvalues])

    def check(self, pairs: pd.DataFrame, distinct: Flags, notices: Notices) -> None:
        """Warn once if any of the ``distinct`` pairs has opposite signs, and name the clearest."""
        count = len(self._labels)
        for name, found in zip(_FIELDS, self._found, strict=True):
            level = _LEVEL / (len(pairs) * len(_FIELDS) * max(count * (count - 1) // 2, 1))
            if not (opposite := distinct & (found[-1] <= level)).any():
                continue
            at = int(np.where(distinct, found[-1], 1).argmin())
            lag = pairs["optimal_lag"].iloc[at]
            notices.warn(
                "opposite-signs",
                "In {count:#pair} the groups correlate with opposite signs, which a comparison of "
                "strength cannot see: {x} and {y} have r = {r[0]:+.2f} in {groups[0]}, and "
                "{r[1]:+.2f} in {groups[1]}. Test that{remedy} with --compare signed.",
                count=int(opposite.sum()),
                x=pairs["x"].iloc[at],
                y=pairs["y"].iloc[at],
                r=found[2:4, at].tolist(),
                groups=[self._labels[int(end)] for end in found[:2, at]],
                remedy=f" on folders from matrix --min-lag {lag:d} --max-lag {lag:d},"
                * (name != "z"),
            )
            return
