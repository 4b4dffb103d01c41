"""Pairs that correlate in opposite ways in two groups, which no strength can show."""

import numpy as np
import pandas as pd
from numpy.typing import NDArray
from scipy.special import stdtr

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.conjunction import deviation_of_tested, mean_of_tested
from tempdep_cli.studies.group.designing.variables import Variable

_LEVEL = 0.05
_FIELDS = ("z", "z_optimal_lag")


class Signs:
    """``parts`` has each subject's group. Takes the spool's bands in order."""

    def __init__(self, parts: Variable) -> None:
        self._labels = parts.labels or ()
        self._members = [parts.values == at for at in range(len(self._labels))]
        self._found: dict[str, list[Floats]] = {name: [] for name in _FIELDS}

    def add(self, band: NDArray[np.void]) -> None:
        for name, found in self._found.items():
            found.append(self._extremes(band[name].astype(float)))

    def _extremes(self, z: Floats) -> Floats:
        """By pair: the most positive and negative group, their r, and the p-value of the gap.

        That is 1 unless each of the two is also on its own side of 0.
        """
        groups = [z[members] for members in self._members]
        sizes = np.array([np.isfinite(own).sum(axis=0) for own in groups])
        means = np.array(list(map(mean_of_tested, groups)))
        errors = np.array(list(map(deviation_of_tested, groups))) / np.sqrt(np.maximum(sizes, 1))
        t = np.nan_to_num(means / np.maximum(errors, 1e-9))
        ends = np.array([t.argmax(axis=0), t.argmin(axis=0)])
        t, means, errors, sizes = (
            np.take_along_axis(own, ends, 0) for own in (t, means, errors, sizes)
        )
        are_apart = (stdtr(sizes - 1, t * [[-1], [1]]) <= _LEVEL).all(axis=0)
        gaps = (means[1] - means[0]) / np.maximum(np.hypot(*errors), 1e-9)
        pvalues = np.where(are_apart, 2 * stdtr(sizes.sum(axis=0) - 2, gaps), 1)
        return np.vstack([ends, np.tanh(means), pvalues])

    def check(self, pairs: pd.DataFrame, notices: Notices) -> None:
        count = len(self._labels)
        for name, bands in self._found.items():
            found = np.hstack(bands)
            level = _LEVEL / (len(pairs) * len(_FIELDS) * max(count * (count - 1) // 2, 1))
            if not (opposite := found[-1] <= level).any():
                continue
            at = int(found[-1].argmin())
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
