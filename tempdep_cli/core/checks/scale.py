"""Columns too small to count beside the others of their series."""

from collections.abc import Sequence

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Caveat

_SWAMPING_RATIO = 10.0


def scale_caveats(values: Floats, names: Sequence[str]) -> list[Caveat]:
    """A warning if at least half of the varying columns are dwarfed by the rest."""
    if len(values) < 2:
        return []
    varying = np.flatnonzero(values.min(axis=0) < values.max(axis=0))
    sizes = np.abs(values[:, varying]).max(axis=0)
    spreads = (values[:, varying] / sizes).std(axis=0) * sizes
    order = np.argsort(-spreads, kind="stable")
    for rank in range(1, len(order) // 2 + 1):
        if spreads[order[rank - 1]] / _SWAMPING_RATIO > spreads[order[rank]]:
            widest, swamped = (names[varying[order[place]]] for place in (0, rank))
            message = (
                f"Column {widest!r} varies over {_SWAMPING_RATIO:.0f} times as much as "
                f"{swamped!r}, so the smaller columns hardly count in the test. "
                "Put them on one scale with --transform zscore."
            )
            return [Caveat("scale", message)]
    return []
