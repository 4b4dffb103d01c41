"""Where the kept rows of a series lie in time, when they are not one unbroken run."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tempdep_cli.arrays import Ints

# Centring R runs of m rows turns a link into a chi-squared of up to R / m at every other lag.
_HARMLESS_LEAK = 0.25


def would_show(leak: float, rows: int) -> bool:
    """Whether it matters that so many rows' worth of one lag's link reach another lag."""
    return leak**2 > _HARMLESS_LEAK * rows


def are_short(runs: int, rows: int) -> bool:
    """Whether runs are so many, for their length, that their centring would make findings."""
    return runs > 1 and would_show(runs, rows)


@dataclass(frozen=True, eq=False)
class Runs:
    """Each kept row's run, counted from 0, and its place in that run. Rows are in that order.

    Places count skipped rows too, so lag l pairs rows of one run whose places differ by l.
    """

    run: Ints
    place: Ints

    @classmethod
    def of(cls, run: Ints, place: Ints) -> "Runs | None":
        """None for one run with no gap. Runs that kept no row lose their number."""
        if not len(run) or (run[0] == run[-1] and place[-1] - place[0] == len(place) - 1):
            return None
        return cls(np.unique(run, return_inverse=True)[1].astype(np.int64), place.astype(np.int64))

    @cached_property
    def slices(self) -> list[slice]:
        """The kept rows of each run."""
        stops = np.cumsum(np.bincount(self.run)).tolist()
        return [slice(start, stop) for start, stop in zip([0, *stops], stops, strict=False)]

    @cached_property
    def spans(self) -> Ints:
        """The places from each run's first kept row to its last."""
        return np.array([self.place[s.stop - 1] - self.place[s.start] + 1 for s in self.slices])

    @property
    def skipped(self) -> int:
        """The places between kept rows that have none."""
        return int(self.spans.sum()) - len(self.run)

    @property
    def mean_length(self) -> float:
        return len(self.run) / len(self.slices)

    @property
    def are_short(self) -> bool:
        return are_short(len(self.slices), len(self.run))

    @cached_property
    def _key(self) -> bytes:
        return self.run.tobytes() + self.place.tobytes()

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Runs) and self._key == other._key

    def __hash__(self) -> int:
        return hash(self._key)
