"""Some targets of a network: the unit of work, for local workers, job arrays and Dask alike."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.links import Coefficients
from tempdep_cli.core.network.preprocessing import NetworkData
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.core.network.target import links_into
from tempdep_cli.storing.records import CONDITION, LINK, Records, lag_test_fields

# Stored in place of a column in a conditioning set: −1 for the first shared component, then −2.
FIRST_COMPONENT = -1


class Task(NamedTuple):
    """Some targets to test, with all the series.

    ``columns`` has the panel's column for each series, and ``targets`` indexes the series.
    ``sizes`` has the series' ``unit_sizes``.
    """

    shared: NetworkData
    settings: NetworkSettings
    columns: Ints
    targets: Ints
    sizes: Floats


def run_task(task: Task) -> Records:
    """The records of the links into each target, and of each target's conditioning sets."""
    shared, lags = task.shared, task.settings.lags
    design = LaggedDesign(shared.series, shared.times, lags, shared.weights, shared.counted)
    components = FIRST_COMPONENT - np.arange(len(shared.series) - len(task.columns))
    sources = np.r_[task.columns, components]
    pairs, conditions, lag_tests = [], [], []
    for target in task.targets.tolist():
        found = links_into(design, shared, target, task.settings.min_lag)
        lagged, same_time, by_lag, uses = found[:4]
        links = np.zeros(len(task.columns), LINK)
        links["x"], links["y"], links["n"] = task.columns[target], task.columns, len(design.rows)
        links["optimal_lag"] = lagged.lag
        for suffix, (reason, named) in (("", found.doubts), ("0", found.same_time_doubts)):
            links[f"doubt{suffix}"] = reason
            links[f"explained_by{suffix}"] = np.where(named >= 0, task.columns[named], -1)
        for name in ("statistic", "pvalue", "kind", "sign", "partial_r"):
            links[name], links[f"{name}0"] = getattr(lagged, name), getattr(same_time, name)
        pairs.append(np.delete(links, target))
        lag_tests.append(np.delete(_lag_tests(task, target, by_lag), target))
        series, lag_index = np.nonzero(uses)
        chosen = np.zeros(len(series), CONDITION)
        chosen["x"], chosen["y"] = task.columns[target], sources[series]
        chosen["lag"], chosen["uses"] = lag_index + lags.start, uses[series, lag_index]
        conditions.append(chosen)
    return Records(np.concatenate(pairs), np.concatenate(conditions), np.concatenate(lag_tests))


def _lag_tests(task: Task, target: int, by_lag: Coefficients) -> NDArray[np.void]:
    """The records of each series' test at each lag, with slopes in the series' own units."""
    tests = np.zeros(len(task.columns), lag_test_fields(by_lag.pvalue.shape[1]))
    tests["x"], tests["y"], tests["pvalue"] = task.columns[target], task.columns, by_lag.pvalue
    tests["driven"] = by_lag.driven
    with np.errstate(all="ignore"):  # units may be 1e300 apart
        tests["unit"] = task.sizes[target, 0] / task.sizes[:, 0]
        factors = task.sizes[:, :1] / task.sizes[:, task.settings.min_lag :]
        tests["slope"], tests["error"] = by_lag.slope * factors, by_lag.standard_error * factors
    return tests
