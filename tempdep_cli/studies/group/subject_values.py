"""Tabulate the subjects' values behind each significant difference, to plot and to check."""

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.differences import is_significant
from tempdep_cli.studies.group.spool import Spool

MOST_ROWS = 2_000_000
_ABOUT = ("subject", "participant", "person", "group", "condition")


def subject_values(
    spool: Spool,
    pairs: pd.DataFrame,
    subjects: pd.DataFrame,
    compared: Ints,
    alpha: float,
    notices: Notices,
) -> pd.DataFrame:
    """A table with a row for each significant pair and each ``compared`` subject that has it.

    If that would be too long, only the pairs with the largest |t| or F are kept.
    """
    indices = np.flatnonzero(is_significant(pairs, alpha))
    if len(indices) > (most := max(MOST_ROWS // len(compared), 1)):
        notices.note(
            f"subject_values has the {most:,} clearest of the {len(indices):,} significant pairs."
        )
        magnitudes = pairs["t" if "t" in pairs else "F"].abs().to_numpy()[indices]
        indices = np.sort(indices[np.argsort(-magnitudes, kind="stable")[:most]])
    values = spool.values_of(indices, compared)
    return long_table(pairs[["x", "y"]].iloc[indices], subjects.iloc[compared], values)


def long_table(pairs: pd.DataFrame, subjects: pd.DataFrame, values: Floats) -> pd.DataFrame:
    """A row for each known one of ``values`` (pairs × subjects), with its pair and its subject."""
    pair, subject = np.nonzero(np.isfinite(values))
    sides = (
        pairs.iloc[pair],
        subjects[[name for name in _ABOUT if name in subjects]].iloc[subject],
    )
    table = pd.concat([side.reset_index(drop=True) for side in sides], axis=1)
    return table.assign(value=values[pair, subject])
