"""The strengths by lag, and their jackknife, equal their plain definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.core.leads.jackknife import LeadSeries, Strengths
from tempdep_cli.core.leads.timing import Timing
from tempdep_cli.core.settings import Settings
from tests import naive
from tests.series import autoregressive, runs_of

LAYOUTS = {
    "unbroken": None,
    "runs and gaps": runs_of([70, 50], np.arange(120) % 6 > 0),
    "short runs": runs_of([5] * 20),
}


def strengths_of(x, y, runs=None, **options):
    settings = Settings(**options)
    sides = (LeadSeries(naive.columns(side), settings) for side in (x, y))
    return Strengths(*sides, Timing.of(len(x), runs), settings)


def plain_samples(measure, x, y, lag, runs=None):
    """The measure on a lag's pairs, and without those with a midpoint in each 16th of the rows."""
    n = len(x)
    every = np.arange(n)
    rows = naive.tested_rows(runs, lag) if runs else naive.windows(every, every, lag)
    x_rows, y_rows = (np.ravel(side).astype(int) for side in rows)
    times = runs.place + 1000 * runs.run if runs else every
    middles = (times[x_rows] + times[y_rows]) / 2
    blocks = sum(middles >= times[block * n // 16] for block in range(1, 16))
    kept = (blocks != block for block in range(-1, 16))
    return np.array([measure(x[x_rows[own]], y[y_rows[own]]) for own in kept])


@pytest.mark.parametrize("runs", LAYOUTS.values(), ids=LAYOUTS)
@given(st.integers(-3, 3), st.integers(1, 3), st.sampled_from(["dcor", "pearson"]))
def test_the_gram_matrices_give_the_rv_of_the_features(runs, lag, columns, measure):
    rng = np.random.default_rng([lag + 3, columns])
    y = autoregressive(rng, 100, 0.6)
    pair = strengths_of(y**2 + rng.standard_normal((100, columns)), y, runs, measure=measure)
    x, y = (vectors.T * scales for vectors, scales in (pair.x.features, pair.y.features))
    expected = np.sqrt(plain_samples(naive.rv, x, y, lag, runs))
    np.testing.assert_allclose(pair.samples(lag), expected, rtol=1e-9)


def test_blocks_longer_than_the_kernels_buffer(rng):
    y = rng.standard_normal(9000)
    x = np.roll(y, 2) + rng.standard_normal(9000)
    expected = np.sqrt(plain_samples(naive.rv, x, y, 2))
    np.testing.assert_allclose(strengths_of(x, y, measure="pearson").samples(2), expected)


def test_the_features_come_near_the_measure(rng):
    y = rng.standard_normal(400)
    x = np.roll(y, 1) ** 2 + 0.5 * rng.standard_normal(400)
    assert strengths_of(x, y).at(1) == pytest.approx(naive.dcor(x[1:], y[:-1]) ** 0.5, abs=0.03)


@pytest.mark.parametrize(
    ("name", "n", "measure"),
    [
        ("chatterjee", 60, naive.chatterjee),
        ("dcor", 24, lambda x, y: max(naive.dcor(x, y), 0) ** 0.5),
        ("ljung-box", 24, lambda x, y: naive.rv(x, y) ** 0.5),
    ],
)
def test_without_features_the_measure_itself_is_jackknifed(rng, name, n, measure):
    y = rng.standard_normal(n)
    x = np.roll(y, -2) + rng.standard_normal(n)
    pair, expected = strengths_of(x, y, measure=name), plain_samples(measure, x, y, -2)
    assert pair.at(-2) == pytest.approx(expected[0])
    np.testing.assert_allclose(pair.samples(-2), expected, atol=1e-9)


@pytest.mark.parametrize("runs", LAYOUTS.values(), ids=LAYOUTS)
def test_both_orders_have_the_same_margin_in_jackknife_errors(rng, runs):
    x, y = autoregressive(rng, 100, 0.5, 2).T
    pair = strengths_of(x, y, runs)
    whole, *rest = pair.samples(3) - pair.samples(-1)
    assert pair.margin(3, -1) == pytest.approx(whole / np.sqrt(15 * np.var(rest)), rel=1e-5)
    assert strengths_of(y, x, runs).margin(-3, 1) == pytest.approx(pair.margin(3, -1))


def test_a_block_that_holds_all_the_variation_leaves_no_dependence():
    y = np.r_[np.zeros(50), 1, 3, np.zeros(108)]
    samples = strengths_of(np.roll(y, 1), y).samples(1)
    assert sorted(samples) == pytest.approx([0, *[1] * 16])
