"""The pairs that remain, arranged so that the two orders of a pair fall into one tile."""

from dataclasses import dataclass

import numpy as np

from tempdep_cli.arrays import Flags, Ints


@dataclass(frozen=True)
class Pending:
    """Where both orders remain, the one whose x ranks first stands for both."""

    pairs: Flags
    ranks: Ints

    def between(self, xs: Ints, ys: Ints) -> tuple[Flags, Flags]:
        """xs by ys: the pairs that fall here, and those of them that bring their other order."""
        forth, back = self.pairs[np.ix_(xs, ys)], self.pairs[np.ix_(ys, xs)].T
        own = forth & ~(back & (self.ranks[xs, None] > self.ranks[ys]))
        return own, own & back

    def in_order(self, columns: Ints) -> Ints:
        return columns[np.argsort(self.ranks[columns])]
