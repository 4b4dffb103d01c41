"""Some targets of a network: the unit of work, for local workers, job arrays and Dask alike."""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.preprocessing import NetworkData
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.core.network.target import links_into
from tempdep_cli.storing.records import CONDITION, DOUBTS, LINK, Records

# Stored in place of a column in a conditioning set: −1 for the first shared component, then −2.
FIRST_COMPONENT = -1


class Task(NamedTuple):
    """Some targets to test, with all the series.

    ``columns`` has the panel's column for each series, and ``targets`` indexes the series.
    """

    shared: NetworkData
    settings: NetworkSettings
    columns: Ints
    targets: Ints


def run_task(task: Task) -> Records:
    """The records of the links into each target, and of each target's conditioning sets."""
    shared, lags = task.shared, task.settings.lags
    design = LaggedDesign(shared.series, shared.times, lags, shared.weights, shared.counted)
    components = FIRST_COMPONENT - np.arange(len(shared.series) - len(task.columns))
    sources = np.r_[task.columns, components]
    pairs, conditions = [], []
    for target in task.targets.tolist():
        lagged, same_time, _, uses = links_into(design, shared, target, task.settings.min_lag)
        links = np.zeros(len(task.columns), LINK)
        links["x"], links["y"], links["n"] = task.columns[target], task.columns, len(design.rows)
        links["optimal_lag"] = lagged.lag
        links["doubt"] = links["doubt0"] = DOUBTS.index(None)
        links["explained_by"] = links["explained_by0"] = -1
        for name in ("statistic", "pvalue", "kind", "sign", "partial_r"):
            links[name], links[f"{name}0"] = getattr(lagged, name), getattr(same_time, name)
        pairs.append(np.delete(links, target))
        series, lag_index = np.nonzero(uses)
        chosen = np.zeros(len(series), CONDITION)
        chosen["x"], chosen["y"] = task.columns[target], sources[series]
        chosen["lag"], chosen["uses"] = lag_index + lags.start, uses[series, lag_index]
        conditions.append(chosen)
    return Records(np.concatenate(pairs), np.concatenate(conditions))
