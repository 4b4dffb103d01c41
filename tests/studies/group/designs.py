"""Designs from arrays, and the plain twin of their test."""

from itertools import count

import numpy as np
from scipy.sparse.csgraph import connected_components

from tempdep_cli.studies.group.comparing.comparison import Comparison
from tempdep_cli.studies.group.comparing.relabellings import Relabellings
from tempdep_cli.studies.group.designing.planning import plan
from tempdep_cli.studies.group.designing.variables import Variable

_SERIAL = count()


def labels(values):
    return Variable.of_labels(f"label {next(_SERIAL)}", [str(value) for value in values])


def numbers(values):
    return Variable(f"number {next(_SERIAL)}", np.asarray(values, float))


def two_groups(size_a, size_b, permutations, seed):
    return Relabellings(plan(labels("a" * size_a + "b" * size_b)).model, permutations, seed)


def compare(statistics, relabellings, bands=1, clusters=None):
    comparison = Comparison(relabellings, clusters)
    parts = [comparison.add(band) for band in np.array_split(statistics, bands, axis=1)]
    found = {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}
    found["clusters"] = clusters and comparison.found_clusters()
    return found | {"familywise": comparison.familywise_pvalues()}


def naive_score(model, column, order):
    """Freedman and Lane as they put it, with whole matrices. NaN if the pair cannot be tested."""
    rows = np.flatnonzero(np.isfinite(column))
    nuisance = np.hstack([model.nuisance, model.blocks[:, None] == np.unique(model.blocks)])
    rows = rows[np.diag(nuisance[rows] @ np.linalg.pinv(nuisance[rows], 1e-10)) < 1 - 1e-7]
    tested, nuisance, width = model.tested[rows], nuisance[rows], model.tested.shape[1]
    whole = np.hstack([tested, nuisance])
    inverse, reduced = np.linalg.pinv(whole, 1e-10), nuisance @ np.linalg.pinv(nuisance, 1e-10)
    spare, own = 1 - np.diag(whole @ inverse), np.diag(whole @ inverse - reduced)
    if not len(rows) or round(own.sum()) < width or spare.min() < 1e-7:
        return np.nan
    residuals = np.zeros(len(column))
    residuals[rows] = column[rows] - reduced @ column[rows]
    values = reduced @ column[rows] + residuals[[at for at in order if at in rows]]
    effects, errors = inverse[:width] @ values, values - whole @ inverse @ values
    covariance = inverse[:width] * errors**2 / spare @ inverse[:width].T
    wald = effects @ np.linalg.solve(covariance, effects)
    freedom = max(width * (width + 1) / 2 / (own**2 / spare).sum(), width)
    sign = np.sign(effects[0]) if width == 1 else 1
    return sign * np.sqrt((freedom - width / 2) * np.log1p(wald / freedom))


def naive_scores(model, statistics, orders):
    return np.array([[naive_score(model, own, order) for own in statistics.T] for order in orders])


def naive_clusters(scores, every, ends, level):
    """Each cluster's mass and pairs, the largest first. ``every`` has all resamples' scores."""
    sizes, found = np.abs(every), []
    pvalues = (sizes[None] >= sizes[:, None] - 1e-9).mean(axis=1)
    thresholds = np.where(pvalues >= level, sizes, 0).max(axis=0)
    for sign in (1, -1):
        excess = sign * scores - thresholds
        graph = np.zeros((ends.max() + 1,) * 2)
        graph[tuple(ends[excess > 0].T)] = 1
        component = connected_components(graph, directed=False)[1][ends[:, 0]]
        for own in np.unique(component[excess > 0]):
            pairs = np.flatnonzero((excess > 0) & (component == own))
            found.append((excess[pairs].sum(), pairs.tolist()))
    return sorted(found, reverse=True)
