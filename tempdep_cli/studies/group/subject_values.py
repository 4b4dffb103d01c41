"""The values behind each significant difference, for users to plot and check."""

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Ints
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.differences import is_significant
from tempdep_cli.studies.group.spool import Spool

_MOST_ROWS = 2_000_000
_ABOUT = ("subject", "participant", "person", "group", "condition")


def subject_values(
    spool: Spool,
    pairs: pd.DataFrame,
    subjects: pd.DataFrame,
    compared: Ints,
    alpha: float,
    notices: Notices,
) -> pd.DataFrame:
    """A row for each significant pair and each ``compared`` subject that has it."""
    places = np.flatnonzero(is_significant(pairs, alpha))
    if len(places) > (most := max(_MOST_ROWS // len(compared), 1)):
        notices.note(
            f"subject_values has the {most:,} clearest of the {len(places):,} significant pairs."
        )
        sizes = pairs["t" if "t" in pairs else "F"].abs().to_numpy()[places]
        places = np.sort(places[np.argsort(-sizes, kind="stable")[:most]])
    values = spool.values_of(places, compared)
    pair, subject = np.nonzero(np.isfinite(values))
    sides = (
        pairs[["x", "y"]].iloc[places[pair]],
        subjects[[name for name in _ABOUT if name in subjects]].iloc[compared[subject]],
    )
    table = pd.concat([side.reset_index(drop=True) for side in sides], axis=1)
    return table.assign(value=values[pair, subject])
