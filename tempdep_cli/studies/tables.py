"""A table of pairs as a labelled matrix."""

from collections.abc import Sequence

import numpy as np
import pandas as pd


def as_matrix(
    pairs: pd.DataFrame, name: str, x_names: Sequence[str], y_names: Sequence[str]
) -> pd.DataFrame:
    """The column leads the row. A pair that is absent is NaN."""
    rows, columns = pd.Index(x_names), pd.Index(y_names)
    cells = np.full((len(rows), len(columns)), np.nan)
    at = rows.get_indexer(pd.Index(pairs["x"])), columns.get_indexer(pd.Index(pairs["y"]))
    cells[at] = pairs[name].to_numpy(float, na_value=np.nan)
    return pd.DataFrame(cells, index=rows, columns=columns)
