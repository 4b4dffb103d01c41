"""Checks of whether something simpler than a direct link explains a significant test.

A link that passes them all is firm. They change no p-value. Hidden drivers and mixing both leave
the series' innovations related within a time step, so ``innovations`` looks for that once, and
those two checks are made only where it is found.

- ``drivers``: a lead must remain given the hidden drivers, which ``factors`` estimates.
- ``reversal``: a lead between series that may be mixed must differ from its mirror image in time.
- ``suppression``: a lead must show without the other series too.
- ``leads`` applies those three to a target.
- ``same_time``: a link at lag 0 must show whichever of its neighbours are given.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Flags, Ints

# Results store a reason's index. The first is for links that an earlier release computed.
DOUBTS = ("unchecked", None, "hidden driver", "mixing", "other series", "common effect")
NO_DOUBT = DOUBTS.index(None)
MAX_EXPLAINERS = 3


class Doubts(NamedTuple):
    """The reasons to doubt the links into one target.

    ``reason``, (sources,), indexes ``DOUBTS``. ``explained_by``, (sources, MAX_EXPLAINERS), has
    the series that the reason names, padded with −1.
    """

    reason: Ints
    explained_by: Ints

    @classmethod
    def none(cls, sources: int) -> "Doubts":
        """Return the record of links that nothing has put in doubt."""
        return cls(np.full(sources, NO_DOUBT), np.full((sources, MAX_EXPLAINERS), -1))

    def add(self, doubted: Flags | Ints, reason: str, explained_by: Ints | None = None) -> None:
        """Give a reason to these links, unless they have one. ``explained_by`` is of all links."""
        new = np.zeros(len(self.reason), bool)
        new[doubted] = True
        new &= self.reason == NO_DOUBT
        self.reason[new] = DOUBTS.index(reason)
        if explained_by is not None:
            self.explained_by[new] = explained_by[new]
