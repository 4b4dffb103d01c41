"""The statistic, the optimal lag and the p-values, against their definitions."""

import itertools

import numpy as np
import pytest

from tempdep_cli import InputError, temporal_test
from tempdep_cli.core import parallel_map
from tempdep_cli.core.inference import STOP_EXCEEDANCES
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.resamples import Null
from tests import naive

pytestmark = pytest.mark.filterwarnings(
    "ignore::tempdep_cli.TempdepWarning", "ignore:The number of rep"
)


def covariance(x, y):
    return 1e-20 * abs(np.cov(x[:, 0], y[:, 0])[0, 1])


@pytest.mark.parametrize("combine", ["sum", "max"])
@pytest.mark.parametrize("null", ["six blocks", "all shifts"])
def test_pvalues_are_exact_shares_of_all_arrangements(rng, null, combine):
    n, lags = 27, range(-1, 3)
    y = rng.integers(0, 3, n).astype(float)
    x = np.roll(y, 1) + rng.integers(0, 4, n)
    if null == "six blocks":
        options, rows = (
            {"blocks": 6},
            [naive.block_rows(n, o) for o in itertools.permutations(range(6))],
        )
    else:
        options, rows = {"null": "shift"}, [np.roll(np.arange(n), s) for s in range(n)]
    result = temporal_test(x, y, min_lag=-1, max_lag=2, combine=combine, **options)

    weighted = naive.rearranged(naive.dcor, x, y, lags, rows) * naive.weights(n, lags)
    totals = getattr(weighted, combine)(axis=1)
    assert result.exact and result.permutations_used == len(rows) - 1
    assert result.statistic == pytest.approx(totals[0], abs=1e-12)
    assert result.pvalue == np.mean(totals >= totals[0] - 1e-12)
    assert result.optimal_lag == lags[weighted[0].argmax()]
    for lag, own in zip(result.lags, weighted.T, strict=True):
        assert lag.pvalue == np.mean(own >= own[0] - 1e-12)
        assert lag.pvalue_adjusted == np.mean(weighted.max(axis=1) >= own[0] - 1e-12)


@pytest.mark.parametrize(("n", "blocks"), [(100, 20), (101, 20), (21, 20), (9, 2)])
def test_block_rows_wrap_and_are_cut(n, blocks):
    orders = draw(Null("blocks", blocks), n, 5, seed=0, runs=None)
    assert orders.rows().tolist() == [naive.block_rows(n, order) for order in orders.draws]


def test_shifts_are_drawn_without_replacement():
    shifts = draw(Null("shift"), 50, 40, seed=0, runs=None).draws
    assert len(set(shifts)) == 40 and set(shifts) <= set(range(1, 50))


def test_wild_weights_are_a_centred_ar1():
    weights = draw(Null("wild"), 4000, 50, seed=0, runs=None).weights()
    assert abs(weights.mean(axis=1)).max() < 1e-12
    assert weights.var() == pytest.approx(1, abs=0.05)
    step = np.mean(weights[:, 1:] * weights[:, :-1]) / weights.var()
    assert step == pytest.approx(np.exp(-1 / 20), abs=0.003)


def test_the_sign_of_the_lag_says_who_leads(rng):
    leader = rng.standard_normal(200)
    follower = np.roll(leader, 3) + 0.3 * rng.standard_normal(200)
    assert temporal_test(follower, leader, min_lag=-5).optimal_lag == 3
    assert temporal_test(leader, follower, min_lag=-5).optimal_lag == -3


def test_a_tie_goes_to_the_lag_nearest_zero(rng):
    x, y = rng.standard_normal((2, 40))
    assert (
        temporal_test(x, y, measure=lambda a, b: 1 / len(a), min_lag=-4, permutations=0).optimal_lag
        == 0
    )


def test_no_permutations_give_statistics_only(rng):
    result = temporal_test(*rng.standard_normal((2, 40)), permutations=0)
    assert result.pvalue is None and result.lags[0].pvalue is None and not result.exact


@pytest.mark.parametrize("measure", ["mgc", "pearson"])
@pytest.mark.parametrize("jobs", [1, 2])
def test_stopping_early_is_besag_clifford(rng, monkeypatch, measure, jobs):
    monkeypatch.setattr(parallel_map, "_PIECE_SECONDS", 1e-4)
    x, y = rng.standard_normal((2, 30))
    options = {"measure": measure, "max_lag": 1, "blocks": 10, "permutations": 400, "jobs": jobs}
    result = temporal_test(x, y, stop_early=True, **options)

    rows = draw(Null("blocks", 10), 30, 400, seed=0, runs=None).rows()[: result.permutations_used]
    totals = naive.rearranged(getattr(naive, measure), x, y, [0, 1], rows) @ naive.weights(
        30, [0, 1]
    )
    reached = totals >= result.statistic - 1e-12
    assert reached.sum() == STOP_EXCEEDANCES and reached[-1]
    assert result.pvalue == STOP_EXCEEDANCES / len(reached)
    strong = temporal_test(x, x + 0.1 * y, stop_early=True, **options)
    assert (strong.pvalue, strong.permutations_used) == (1 / 401, 400)


@pytest.mark.parametrize("measure", ["dcor", "mgc", covariance])
def test_spreading_over_jobs_changes_nothing(rng, monkeypatch, measure):
    x, y = rng.standard_normal((2, 60))
    alone = temporal_test(x, y, measure=measure, permutations=60, jobs=1)
    monkeypatch.setattr(parallel_map, "_PIECE_SECONDS", 1e-6)
    assert temporal_test(x, y, measure=measure, permutations=60, jobs=2).lags == alone.lags


def test_a_custom_measure_of_tiny_values_is_not_all_ties(rng):
    x = rng.standard_normal(80)
    assert temporal_test(x, x, measure=covariance, max_lag=0, permutations=99).pvalue == 0.01


@pytest.mark.parametrize(
    ("measure", "cause"),
    [
        (lambda x, y: np.nan, "returned nan"),
        (lambda x, y: (1, 2), "return one number"),
        (lambda x: 1, "TypeError"),
        ("no_such_module:f", "cannot be loaded"),
        ("math:pi", "not a function"),
    ],
)
def test_a_faulty_custom_measure_is_named(rng, measure, cause):
    with pytest.raises(InputError, match=cause):
        temporal_test(*rng.standard_normal((2, 30)), measure=measure)
