"""What (x, y) and (y, x) share changes neither's result."""

import gc
import weakref

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.grid import run_grid
from tempdep_cli.core.measures.centred.block_screen import _cover_with_rectangles
from tempdep_cli.core.measures.centred.lag_lanes import LagLanes, prefer_lag_lanes
from tempdep_cli.core.nulls.choice import SPECTRAL
from tempdep_cli.core.nulls.spectral.distribution import SpectralNull
from tempdep_cli.core.nulls.spectral.pairing import pairing_of
from tempdep_cli.core.numerics.sharing import BySeries
from tempdep_cli.core.settings import Settings
from tempdep_cli.core.spectra import _ranked_spectrum
from tests import naive
from tests.series import KINDS, autoregressive, awkward, runs_of

LAYOUTS = {
    "unbroken": None,
    "runs": runs_of([100, 140]),
    "gaps": runs_of([120, 150], np.arange(270) % 9 > 0),
}


@settings(max_examples=60)
@given(
    lengths=st.lists(st.integers(25, 70), min_size=1, max_size=3),
    share=st.sampled_from([1.0, 1.0, 0.8]),
    first=st.integers(-9, 6),
    count=st.integers(1, 10),
    kinds=st.lists(st.sampled_from(list(KINDS)), min_size=2, max_size=2),
    seed=st.integers(0, 2**32),
)
def test_lanes_give_both_orders_of_a_pair(lengths, share, first, count, kinds, seed):
    rng, lags = np.random.default_rng(seed), range(first, first + count)
    kept = rng.random(sum(lengths)) < share
    runs, n = runs_of(lengths, kept), int(kept.sum())
    assume(runs is None or min(len(naive.paired_rows(runs, lag)[0]) for lag in lags) >= 4)
    engine = Engine(n, Settings(min_lag=lags[0], max_lag=lags[-1]), runs)
    values = [awkward(kind, rng, n) for kind in kinds]
    series, lanes = [engine.measure.prepare(own) for own in values], LagLanes(engine.lags)
    for i, j in ((0, 1), (1, 0), (0, 0)):
        found = lanes.statistics(series[i], series[j])
        expected = np.array(naive.by_lag(naive.dcor, values[i], values[j], lags, runs))
        known = np.isfinite(found)  # the others have no reliable norm, and are done again with care
        assert known.all() or not {*kinds} <= {"normal", "persistent", "tiny", "huge"}
        np.testing.assert_allclose(found[known], expected[known], rtol=0, atol=1e-9)
        np.testing.assert_array_equal(found, LagLanes(engine.lags).statistics(series[i], series[j]))


@pytest.mark.parametrize("kind", KINDS)
def test_series_long_enough_for_lanes_equal_the_definition(rng, kind):
    engine = Engine(210, Settings(max_lag=3), None)
    x, y = awkward(kind, rng, 210), awkward("heavy tails", rng, 210)
    found = engine.measure.observe(*map(engine.measure.prepare, (x, y))).statistics
    assert prefer_lag_lanes(engine.lags)
    np.testing.assert_allclose(found, naive.by_lag(naive.dcor, x, y, range(4)), rtol=0, atol=1e-9)


@pytest.mark.parametrize("runs", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("combine", ["sum", "max"])
def test_a_swapped_pairing_gives_the_null_of_the_other_order(rng, runs, combine):
    engine = Engine(240, Settings(min_lag=-1, max_lag=4), runs)
    lags, factors = engine.lags, engine.measure.lag_factors()
    x, y = (
        _ranked_spectrum(engine.measure, engine.measure.features, engine.measure.prepare(values))[1]
        for values in (autoregressive(rng, 240, 0.8), autoregressive(rng, 240, 0.4) ** 2)
    )
    own, swapped = pairing_of(y, x, lags, factors), pairing_of(x, y, lags, factors).swapped()
    np.testing.assert_array_equal(swapped.channels.feature_pairs, own.channels.feature_pairs)
    np.testing.assert_allclose(swapped.channels.covariances, own.channels.covariances, atol=1e-12)
    pvalues = [SpectralNull(pair, y, lags, factors).pvalue(0.1, combine) for pair in (own, swapped)]
    assert 1e-12 < pvalues[0] < 0.5 and pvalues[1] == pytest.approx(pvalues[0], rel=1e-9)


@pytest.mark.parametrize("runs", LAYOUTS.values(), ids=LAYOUTS)
@pytest.mark.parametrize("options", [{}, {"combine": "max", "min_lag": -2}, {"measure": "hsic"}])
def test_a_spectral_cell_equals_the_pair_alone_to_the_bit(rng, runs, options):
    table = autoregressive(rng, 240, 0.7, 10)
    table[:, 1], table[:, 2] = table[:, 0], -table[:, 0]  # whose ranks may tie
    options, wanted = Settings(null="spectral", max_lag=3, **options), rng.random((10, 10)) < 0.4
    wanted[:3, :3] = True
    cells = list(run_grid(table, wanted, options, runs=runs, per_lag=False))
    assert sorted([cell.x, cell.y] for cell in cells) == np.argwhere(wanted).tolist()
    for cell in cells:
        engine = Engine(240, options, runs)
        x, y = (engine.measure.prepare(table[:, [at]]) for at in (cell.x, cell.y))
        assert cell.outcome == engine.test(x, y, SPECTRAL, per_lag=False)


def test_what_is_kept_of_a_series_goes_with_it():
    doubled, series = BySeries(lambda own: 2 * own), np.ones(3)
    kept = weakref.ref(doubled(series))
    gc.collect()
    assert doubled(series) is kept()
    del series
    assert kept() is None


@given(shape=st.tuples(*[st.integers(1, 12)] * 2), share=st.floats(0, 1), seed=st.integers(0, 999))
def test_rectangles_hold_each_wanted_cell_once(shape, share, seed):
    wanted, covered = np.random.default_rng(seed).random(shape) < share, np.zeros(shape, int)
    for rectangle in _cover_with_rectangles(wanted, *(slice(0, size) for size in shape))[1]:
        covered[rectangle] += 1
    assert (covered[wanted] == 1).all() and covered.max() <= 1
