"""Columns with their own rows are tested as they would be alone, in few tasks."""

import numpy as np
import pandas as pd
import pytest

import tempdep_cli
from tempdep_cli.studies.matrix import run

OPTIONS = {"max_lag": 2, "blocks": 10, "permutations": 30}


@pytest.mark.filterwarnings("ignore:Too few arrangements")
@pytest.mark.parametrize("own_ends", [False, True])
def test_late_starters_share_tiles_and_tasks(rng, monkeypatch, own_ends):
    frame = pd.DataFrame(rng.standard_normal((90, 9)), columns=list("abcdefghi"))
    for at in range(7):
        frame.iloc[: 2 * at + 1, at] = np.nan
        frame.iloc[90 - own_ends * (7 - at) :, at] = np.nan
    tasks, run_tile = [], run.run_tile
    monkeypatch.setattr(run, "run_tile", lambda tile: tasks.append(tile) or run_tile(tile))
    pairs = tempdep_cli.pairwise_tests(frame, jobs=1, **OPTIONS).pairs
    assert len(tasks) <= 5 and len(pairs) == 72
    assert own_ends or sum(1 + len(task.more) for task in tasks) == 8
    for pair in pairs.itertuples():
        alone = tempdep_cli.temporal_test(frame[pair.x], frame[pair.y], jobs=1, **OPTIONS)
        assert (pair.n, pair.statistic, pair.pvalue) == (alone.n, alone.statistic, alone.pvalue)
