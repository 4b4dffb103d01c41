"""One p-value from several statistics of the same pair, by the least of theirs."""

import numpy as np

from tempdep_cli.arrays import Flags, Floats

_ROUNDING = 1e-10


def _scores(statistics: Floats) -> Floats:
    """How many arrangements reach each one, plus a fraction that is smaller further out.

    The fraction settles ties between the parts, which would otherwise raise the least possible
    p-value by their number. It treats all arrangements alike, so the test stays exact.
    """
    lowered = statistics - _ROUNDING * (1 + np.abs(statistics))
    reaching = len(statistics) - np.searchsorted(np.sort(statistics), lowered)
    distances = (statistics - statistics.mean()) / max(float(statistics.std()), _ROUNDING)
    return np.asarray(reaching + 1 / (2 + np.maximum(distances, 0)))


class Tippett:
    """``statistics`` has a row for each part; the observed value, then those of the resamples."""

    def __init__(self, statistics: Floats) -> None:
        scores = np.array([_scores(own) for own in statistics])
        self.winner, self._least = int(scores[:, 0].argmin()), scores.min(axis=0)

    @property
    def reached(self) -> Flags:
        return np.asarray(self._least[1:] <= self._least[0] + 1e-7)

    def calibrated(self, pvalue: float) -> float:
        """The chance that some part has a p-value as small as this."""
        return max(float(np.mean(self._least < round(pvalue * len(self._least)) + 1)), pvalue)


class Simes:
    """Without resamples. Simes's rule holds for tests that rise and fall together, as these do."""

    def __init__(self, pvalues: list[float]) -> None:
        self.winner, self._count = int(np.argmin(pvalues)), len(pvalues)
        self.pvalue = float(
            (np.sort(pvalues) * len(pvalues) / np.arange(1, len(pvalues) + 1)).min()
        )

    def calibrated(self, pvalue: float) -> float:
        return min(pvalue * self._count, 1.0)
