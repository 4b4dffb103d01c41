"""The other measures equal their independent checks."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.measures import MEASURES
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.settings import Settings
from tests import naive
from tests.series import KINDS, awkward

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:(scipy|tests)")
NULLS = [Null("blocks", 7), Null("shift")]


def prepared(x, y, **options):
    engine = Engine(len(x), Settings(**options), None, (x.shape[1], y.shape[1]))
    return engine, engine.measure.prepare(x), engine.measure.prepare(y)


def assert_equals_check(name, x, y, null, count=6, lags=range(-2, 8)):
    if name == "chatterjee" and not hasattr(stats, "chatterjeexi"):
        pytest.skip("needs SciPy 1.15")
    engine, *series = prepared(x, y, measure=name, min_lag=lags[0], max_lag=lags[-1])
    resamples = draw(null, len(x), count, seed=2, runs=None)
    rows = [np.arange(len(x)), *resamples.rows()]
    found = [engine.measure.observe(*series).statistics]
    found.extend(engine.measure.statistics(*series, resamples))
    expected = naive.rearranged(getattr(naive, name), x, y, lags, rows)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["pearson", "spearman", "chatterjee"])
@pytest.mark.parametrize("kind", sorted(set(KINDS) - {"near constant", "large integers"}))
def test_rank_and_linear_measures(rng, name, kind):
    odd, plain = awkward(kind, rng, 38), awkward("normal", rng, 38)
    assert_equals_check(name, odd, plain, NULLS[1], count=3)
    assert_equals_check(name, plain, odd, NULLS[0], count=3)


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("kind", ["normal", "last outlier", "constant windows"])
def test_pearson_by_tables_and_transforms(rng, null, kind):
    x, y = awkward("normal", rng, 115), awkward(kind, rng, 115)
    assert_equals_check("pearson", x, y, null, count=110, lags=range(-1, 3))


@pytest.mark.parametrize("name", MEASURES)
def test_an_offset_of_1e12_changes_nothing(rng, name):
    x, y = rng.integers(0, 50, (2, 60, 1)).astype(float)
    results = []
    for offset in (0, 1e12):
        engine, *series = prepared(x + offset, y + offset, measure=name, permutations=20)
        results.append([lag.statistic for lag in engine.test(*series, NULLS[0]).lags])
    np.testing.assert_allclose(*results, rtol=0, atol=1e-9)


@pytest.mark.parametrize("name", ["pearson", "spearman", "mgc"])
@pytest.mark.parametrize("columns", [(3, 2), (1, 2)])
def test_several_columns(rng, name, columns):
    x, y = (rng.standard_normal((38, width)) for width in columns)
    assert_equals_check(name, x + y[:, :1] ** 2, y, NULLS[0], count=3)


@pytest.mark.parametrize(
    ("name", "check"), [("pearson", stats.pearsonr), ("spearman", stats.spearmanr)]
)
def test_signed_r_is_reported(rng, name, check):
    y = rng.standard_normal((50, 1))
    x = rng.standard_normal((50, 1)) - np.roll(y, 1)
    engine, *series = prepared(x, y, measure=name, max_lag=2)
    expected = [check(*naive.windows(x[:, 0], y[:, 0], lag))[0] for lag in range(3)]
    assert expected[1] < -0.5
    np.testing.assert_allclose(engine.measure.observe(*series).r, expected, rtol=0, atol=1e-9)


def test_ljung_box_formula(rng):
    x, y = rng.standard_normal((2, 45, 1))
    engine, *series = prepared(x, y, measure="ljung-box", min_lag=-2, max_lag=3)
    resamples, lags = draw(NULLS[0], 45, 40, seed=0, runs=None), np.arange(-2, 4)
    squares = naive.rearranged(naive.pearson, x, y, lags, [np.arange(45), *resamples.rows()])
    observed = engine.observe(*series)
    found = [observed.statistic, *observed.combined(engine.measure.statistics(*series, resamples))]
    np.testing.assert_allclose(found, 45 * 47 * (squares / (45 - abs(lags))).sum(axis=1), atol=1e-9)


@pytest.mark.parametrize("null", NULLS)
@pytest.mark.parametrize("kind", ["normal", "persistent", "heavy tails", "ties", "binary", "huge"])
def test_mgc_on_rearranged_series(rng, kind, null):
    x, y = awkward(kind, rng, 47), awkward(kind, rng, 47)
    if kind == "huge":
        x = x * 1e-200  # SciPy multiplies the two variances, which must stay in range
    assert_equals_check("mgc", x, y, null, count=4)


@pytest.mark.parametrize("decimals", [0, 1, 12])
def test_mgc_scale_in_both_outcomes(rng, decimals):
    outcomes = set()
    for shape in (np.square, np.positive, np.sin, np.zeros_like):
        y = rng.uniform(-4, 4, (90, 1))
        x = 3 * shape(y) + 0.5 * rng.standard_normal((90, 1))
        x, y = x.round(decimals), y.round(decimals)
        engine, *series = prepared(x, y, measure="mgc", min_lag=-1, max_lag=1)
        observed = engine.measure.observe(*series)
        for index, lag in enumerate(range(-1, 2)):
            windows = naive.windows(x, y, lag)
            statistic, scale = naive.mgc_with_scale(*windows)
            assert observed.statistics[index] == pytest.approx(statistic, abs=1e-9)
            assert observed.scales[index] == scale
            whole = tuple(max(len(set(row)) for row in abs(w - w.T)) for w in windows)
            outcomes.add("global" if scale == whole else "local")
    assert outcomes == {"global", "local"}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", MEASURES)
@given(
    n=st.integers(7, 16),
    kinds=st.tuples(*[st.sampled_from(["ties", "binary", "one spike", "constant windows"])] * 2),
    null=st.sampled_from([Null("blocks", 3), Null("blocks", 6), Null("shift")]),
    seed=st.integers(0, 2**32),
)
def test_short_tied_series_always_give_numbers(name, n, kinds, null, seed):
    rng = np.random.default_rng(seed)
    x, y = (awkward(kind, rng, n) for kind in kinds)
    engine, *series = prepared(x, y, measure=name, max_lag=2, permutations=15, seed=seed)
    outcome = engine.test(*series, null)
    assert np.isfinite([[lag.statistic, lag.null_low, lag.null_high] for lag in outcome.lags]).all()
    assert 0 < outcome.pvalue <= 1


def test_mostly_constant_series_has_a_finite_hsic(rng):
    x = np.where(rng.random((200, 1)) < 0.05, rng.standard_normal((200, 1)), 0)
    engine, *series = prepared(x, x, measure="hsic", max_lag=0)
    assert engine.observe(*series).statistic == pytest.approx(1)


@pytest.mark.parametrize("name", sorted(set(MEASURES) - {"chatterjee"}))
def test_swapping_mirrors_the_lags(rng, name):
    y = rng.standard_normal((70, 1))
    x = np.roll(y, 2) ** 2 + 0.3 * rng.standard_normal((70, 1))
    engine, *series = prepared(x, y, measure=name, min_lag=-3, max_lag=3)
    forward, backward = engine.measure.observe(*series), engine.measure.observe(*series[::-1])
    np.testing.assert_allclose(forward.statistics, backward.statistics[::-1], rtol=0, atol=1e-9)
