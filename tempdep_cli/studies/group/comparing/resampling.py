"""The ways to draw a study under the null have this in common."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.studies.group.comparing.model import Model

BATCH = 256


@dataclass(frozen=True, eq=False)
class Resampling(ABC):
    """The resamples beside the study as it is; all of them, if ``permutations`` allows."""

    model: Model
    permutations: int
    seed: int
    name: ClassVar[str]  # of one resample

    @property
    @abstractmethod
    def possible(self) -> int:
        """With the study itself."""

    @property
    def ties(self) -> int:
        """How many of those always score as the study does."""
        return 1

    @abstractmethod
    def batches(self) -> Iterator[Ints]:
        """Up to ``BATCH`` resamples × the model's rows; the same at every call."""

    @property
    def exact(self) -> bool:
        return self.possible - 1 <= self.permutations

    @property
    def used(self) -> int:
        return min(self.possible - 1, self.permutations)

    @property
    def smallest_pvalue(self) -> float:
        return max(self.ties / self.possible, 1 / (self.used + 1))

    def counted(self, resamples: Ints, tested: Flags) -> Flags:
        """Resamples × pairs, or × 1 for all alike: those that count in a pair's own p-value."""
        return np.ones((len(resamples), 1), bool)

    def _batch_ranges(self) -> Iterator[range]:
        return (range(at, min(at + BATCH, self.used)) for at in range(0, self.used, BATCH))
