"""Results as plain arrays: what workers return and checkpoints store.

The fields and codes are part of the checkpoint format. Change none without a migration.
"""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from tempdep_cli.arrays import Ints
from tempdep_cli.core.measures import OMNIBUS_PARTS
from tempdep_cli.core.network.doubts import MAX_EXPLAINERS

STATUSES = ("ok", "constant", "empty", "gaps", "too-short")
NULL_KINDS = ("blocks", "shift", "wild", "spectral", "runs")
METHODS = (None, "exact", "resamples", "spectral", "spectral-tail")
# Written out, so that a change to a combined test cannot change what a stored code means.
PARTS = (
    None,
    *("dcor sum", "dcor max", "hsic x0.7 sum", "hsic x0.7 max"),
    *("hsic x8 sum", "hsic x8 max", "spread sum", "spread max"),
    *("sum", "max", "prewhitened sum", "prewhitened max"),
)
if not set(OMNIBUS_PARTS) <= set(PARTS):
    raise RuntimeError("An omnibus part has no stored code. Append it to PARTS.")

_COLUMNS = [("x", "<i4"), ("y", "<i4")]
PAIR = np.dtype(
    [
        *_COLUMNS,
        *[(name, "<f8") for name in ("statistic", "pvalue")],
        *[(name, "<i4") for name in ("optimal_lag", "n", "blocks", "permutations_used")],
        *[(name, "<i4") for name in ("scale_x", "scale_y")],
        *[(name, "u1") for name in ("null", "status", "short_blocks", "method", "part")],
        *[(name, "<f8") for name in ("null_mean", "gapless", "gapless_null_mean", "dcor_excess")],
        *[(name, "<f8") for name in ("r_lag0", "r_optimal_lag", "r_nearest_lag")],
        # The two lags are NaN where there is none.
        *[("stands_out", "u1"), ("stronger_lag", "<f4"), ("wider_lag", "<f4")],
        # 0 without masks; and the last lag tested, which is NaN where it was not recorded.
        *[("period", "<i4"), ("max_lag", "<f4")],
    ]
)
LAG = np.dtype(
    [
        *_COLUMNS,
        ("lag", "<i4"),
        *[(name, "<f8") for name in ("statistic", "pvalue", "pvalue_adjusted", "r")],
    ]
)
# A network's pair. Fields that end in 0 are of the link at lag 0, and the others of the lagged one.
LINK = np.dtype(
    [
        *_COLUMNS,
        *[(name, "<f8") for name in ("statistic", "pvalue", "statistic0", "pvalue0")],
        *[(name, "<i4") for name in ("optimal_lag", "n")],
        *[(name, "i1") for name in ("kind", "sign", "kind0", "sign0", "status")],
        *[(name, "<f8") for name in ("partial_r", "partial_r0")],
        *[(name, "i1") for name in ("doubt", "doubt0")],
        # The columns that explain the link away, padded with −1.
        *[(name, "<i4", (MAX_EXPLAINERS,)) for name in ("explained_by", "explained_by0")],
    ]
)
# A member (y, lag) of target x's conditioning sets. For each use, bit 4a + 2b + c of ``uses`` is
# set: a is 1 in the model with lag 0, b in the model of the spread, and c for a nonlinear term.
CONDITION = np.dtype([*_COLUMNS, ("lag", "<i4"), ("uses", "u1")])
FIELDS = {"matrix": (PAIR, LAG), "network": (LINK, CONDITION)}
BY_LAG = {"pvalue": "<f4", "slope": "<f4", "error": "<f4", "driven": "?"}


def lag_test_fields(lags: int) -> np.dtype[np.void]:
    """The dtype of a network's pair at each of its tested lags.

    Single precision halves what a million pairs take. It lacks the range for slopes in any units,
    so those and their standard errors are stored as multiples of the pair's ``unit``.
    """
    by_lag = [(name, kind, (lags,)) for name, kind in BY_LAG.items()]
    return np.dtype([*_COLUMNS, ("unit", "<f8"), *by_lag])


class Records(NamedTuple):
    """Results as structured arrays. The first two have the dtypes in ``FIELDS``.

    ``pairs`` has a row for each ordered pair. ``lags`` has one for each pair and lag in a matrix,
    and one for each member of a target's conditioning sets in a network. ``lag_tests`` has the
    ``lag_test_fields`` of a network's pairs, except of those from before format version 6.
    """

    pairs: NDArray[np.void]
    lags: NDArray[np.void]
    lag_tests: NDArray[np.void] | None = None


def _blank(count: int, fields: np.dtype[np.void]) -> NDArray[np.void]:
    """``count`` records with NaN in the float fields and 0 in the others."""
    records = np.zeros(count, fields)
    for name in fields.names or ():
        if fields[name].kind == "f":
            records[name] = np.nan
    return records


def migrated(stored: NDArray[np.void], fields: np.dtype[np.void]) -> NDArray[np.void]:
    """Records of any format version in the current dtype. A field that they lack is 0 or NaN."""
    records = _blank(len(stored), fields)
    for name in stored.dtype.names or ():
        records[name] = stored[name]
    return records


def untested_pairs(xs: Ints, ys: Ints, status: Ints | int, command: str) -> NDArray[np.void]:
    """Blank records for the pairs (xs[i], ys[i]), with ``status`` as an index into ``STATUSES``."""
    pairs = _blank(len(xs), FIELDS[command][0])
    pairs["x"], pairs["y"], pairs["status"] = xs, ys, status
    return pairs


def merged_records(parts: Iterable[Records], command: str) -> Records:
    """All the parts' records in order of x, y and lag. A pair computed twice appears once."""
    everything = [Records(*(np.zeros(0, fields) for fields in FIELDS[command])), *parts]
    tests = [part.lag_tests for part in everything if part.lag_tests is not None]
    return Records(
        _sorted_unique([part.pairs for part in everything], ("x", "y")),
        _sorted_unique([part.lags for part in everything], ("x", "y", "lag")),
        _sorted_unique(tests, ("x", "y")) if tests else None,
    )


def _sorted_unique(parts: list[NDArray[np.void]], names: tuple[str, ...]) -> NDArray[np.void]:
    """The parts' records sorted by the fields ``names``, keeping one of those that tie.

    Records may be most of a run's memory, so those that are in order are not copied to sort them.
    """
    filled = sorted(filter(len, parts), key=lambda part: int(part["x"][0])) or parts[:1]
    records = filled[0] if len(filled) == 1 else np.concatenate(filled)
    order = np.lexsort([records[name] for name in reversed(names)])
    first = np.ones(len(records), dtype=bool)
    first[1:] = np.any([np.diff(records[name][order]) != 0 for name in names], axis=0)
    kept = order[first]
    return records if np.array_equal(kept, np.arange(len(records))) else records[kept]
