"""What people use for direct links today. Each gives p-values in which the column leads the row."""

import numpy as np
from scipy import stats

MAX_LAG = 3


def _simes(pvalues: np.ndarray) -> np.ndarray:
    count = pvalues.shape[-1]
    return (np.sort(pvalues) * count / np.arange(1, count + 1)).min(axis=-1)


def pcmci(values: np.ndarray, test: str = "ParCorr") -> np.ndarray:
    from tigramite.data_processing import DataFrame
    from tigramite.pcmci import PCMCI

    if test == "ParCorr":
        from tigramite.independence_tests.parcorr import ParCorr

        chosen = ParCorr()
    else:
        from tigramite.independence_tests.gpdc import GPDC

        chosen = GPDC()
    found = PCMCI(DataFrame(values), chosen).run_pcmci(tau_min=1, tau_max=MAX_LAG, pc_alpha=0.05)
    return _simes(found["p_matrix"][:, :, 1:]).T


def var_f_test(values: np.ndarray) -> np.ndarray:
    n, size = values.shape
    lagged = np.stack([values[MAX_LAG - lag : n - lag] for lag in range(1, MAX_LAG + 1)], axis=2)
    design = np.column_stack([lagged.reshape(n - MAX_LAG, -1), np.ones(n - MAX_LAG)])
    inverse, freedom = np.linalg.pinv(design.T @ design), len(design) - design.shape[1]
    slopes = inverse @ design.T @ values[MAX_LAG:]
    variances = np.square(values[MAX_LAG:] - design @ slopes).sum(axis=0) / freedom
    pvalues = np.empty((size, size))
    for y in range(size):
        own = slice(y * MAX_LAG, (y + 1) * MAX_LAG)
        squares = (slopes[own] * (np.linalg.pinv(inverse[own, own]) @ slopes[own])).sum(axis=0)
        pvalues[:, y] = stats.f.sf(squares / MAX_LAG / variances, MAX_LAG, freedom)
    return pvalues
