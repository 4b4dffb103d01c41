"""Networks whose doubts are set by the test, so that what is shown needs no statistical check."""

import numpy as np
import pandas as pd

from tempdep_cli.core.network.doubts import DOUBTS
from tempdep_cli.studies.network import study
from tempdep_cli.studies.network.task import run_task


def set_doubts(monkeypatch, doubts):
    """Make each link firm, except those into the columns in ``doubts``: (doubt, *columns)."""

    def doubting(task):
        records = run_task(task)
        for lag in ("", "0"):
            records.pairs[f"doubt{lag}"] = DOUBTS.index(None)
            records.pairs[f"explained_by{lag}"] = -1
            for x, (doubt, *columns) in doubts.items():
                rows = records.pairs["x"] == x
                records.pairs[f"doubt{lag}"][rows] = DOUBTS.index(doubt)
                records.pairs[f"explained_by{lag}"][rows, : len(columns)] = columns
        return records

    monkeypatch.setattr(study, "run_task", doubting)


def separate_links(rng, slopes, rows=600):
    """A table in which y0 leads x0 by one step, y1 leads x1 and so on. The x columns come first."""
    ys = rng.normal(size=(rows, len(slopes)))
    xs = rng.normal(size=ys.shape) + np.roll(ys, 1, axis=0) * slopes
    names = [f"{side}{at}" for side in "xy" for at in range(len(slopes))]
    return pd.DataFrame(np.hstack([xs, ys]), columns=names)
