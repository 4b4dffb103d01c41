"""Every way to dcor and hsic equals the definition."""

import os
import pickle
import subprocess
import sys

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.measures.centred import (
    block_tables,
    direct,
    scalar_distance,
    shift_tables,
    similarity,
)
from tempdep_cli.core.measures.centred.measure import evaluate
from tempdep_cli.core.measures.hsic import median_distance
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.numerics import chunks
from tempdep_cli.core.settings import Settings
from tests import naive
from tests.series import KINDS, awkward


def ways_for(x, y, null, measure):
    ways = ["direct", "block tables" if null.blocks else "shift tables"]
    if measure == "dcor" and x.similarity.columns == y.similarity.columns == 1:
        ways.append("sweep")
    if x.similarity.factor is not None and y.similarity.factor is not None:
        ways += ["low rank", "factor blocks"]
    return ways


def assert_ways_equal_naive(x, y, measure, null, first, last, count=5):
    engine = Engine(len(x), Settings(measure=measure, min_lag=first, max_lag=last), runs=None)
    resamples = draw(null, len(x), count, seed=1, runs=None)
    twin = naive.dcor if measure == "dcor" else naive.hsic_of(x, y)
    expected = naive.rearranged(twin, x, y, range(first, last + 1), resamples.rows())
    prepared = engine.measure.prepare(x), engine.measure.prepare(y)
    for way in ways_for(*prepared, null, measure):
        found = evaluate(way, *prepared, resamples)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9, err_msg=way)


@pytest.mark.parametrize("measure", ["dcor", "hsic"])
@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("null", [Null("blocks", 7), Null("shift")], ids=["blocks", "shift"])
def test_awkward_series_on_either_side(rng, measure, kind, null):
    odd, plain = awkward(kind, rng, 38), awkward("normal", rng, 38)
    assert_ways_equal_naive(odd, plain, measure, null, -2, 8)
    assert_ways_equal_naive(plain, odd, measure, null, -2, 8, count=12)


@settings(max_examples=150)
@given(
    data=st.data(),
    n=st.integers(8, 45),
    measure=st.sampled_from(["dcor", "hsic"]),
    kinds=st.tuples(*[st.sampled_from(list(KINDS))] * 2),
    columns=st.tuples(*[st.sampled_from([1, 1, 1, 2, 3])] * 2),
    seed=st.integers(0, 2**32),
)
def test_any_shape_lags_and_null(data, n, measure, kinds, columns, seed):
    rng = np.random.default_rng(seed)
    x, y = (awkward(kind, rng, n, width) for kind, width in zip(kinds, columns, strict=True))
    first = data.draw(st.integers(4 - n, n - 4))
    last = data.draw(st.integers(first, min(first + 6, n - 4)))
    blocks = data.draw(st.none() | st.integers(2, min(n, 22)))
    assert_ways_equal_naive(
        x, y, measure, Null("blocks" if blocks else "shift", blocks), first, last
    )


@pytest.mark.parametrize("null", [Null("blocks", 4), Null("shift")], ids=["blocks", "shift"])
@pytest.mark.parametrize(("measure", "columns"), [("dcor", 1), ("dcor", 2), ("hsic", 1)])
def test_streaming_in_small_pieces(rng, monkeypatch, measure, columns, null):
    monkeypatch.setattr(similarity, "STORED_ROWS", 0)
    for module in (block_tables, direct, shift_tables):
        monkeypatch.setattr(module, "MEMORY_SIZED", 300)
    monkeypatch.setattr(chunks.chunks, "__defaults__", (200,))
    x, y = rng.standard_normal((2, 50, columns))
    assert_ways_equal_naive(x, y, measure, null, -3, 2, count=20)


@pytest.mark.parametrize("null", [Null("blocks", 5), Null("shift")], ids=["blocks", "shift"])
def test_low_rank_on_many_arrangements(rng, null):
    x, y = rng.standard_normal((2, 113, 1))
    assert_ways_equal_naive(x, y, "hsic", null, -1, 0, count=105)


def by_the_dcor_package(pairs):
    # In a process without its compiler, which takes a minute and whose cache breaks under xdist.
    script = (
        "import numba, pickle, sys\n"
        "numba.guvectorize = lambda *_, **__: lambda function: function\n"
        "import dcor\n"
        "for x, y in pickle.load(sys.stdin.buffer):\n"
        "    print(float(dcor.u_distance_correlation_sqr(x, y, method='naive')))"
    )
    output = subprocess.check_output(
        [sys.executable, "-c", script],
        input=pickle.dumps(pairs),
        env=os.environ | {"NUMBA_DISABLE_JIT": "1"},
    )
    return [float(line) for line in output.split()]


def test_each_lag_equals_the_dcor_package(rng):
    found, pairs = [], []
    for n, columns in [(101, 1), (538, 1), (1200, 1), (150, 3)]:
        y = rng.standard_normal((n, columns))
        x = np.roll(y, 2, axis=0) * rng.standard_normal((n, columns))
        engine = Engine(n, Settings(min_lag=-2, max_lag=3), None, (columns, columns))
        series = engine.measure.prepare(x), engine.measure.prepare(y)
        found.extend(engine.measure.observe(*series).statistics)
        pairs.extend(naive.windows(x, y, lag) for lag in range(-2, 4))
    np.testing.assert_allclose(found, by_the_dcor_package(pairs), rtol=0, atol=1e-9)


@pytest.mark.parametrize("measure", ["dcor", "hsic"])
@pytest.mark.parametrize("kind", ["normal", "ties", "one spike", "last outlier"])
def test_wild_null_reweights_the_centred_matrices(rng, measure, kind):
    x, y = awkward("normal", rng, 40, 2), awkward(kind, rng, 40)
    engine = Engine(40, Settings(measure=measure, null="wild", min_lag=-1, max_lag=2), runs=None)
    seeds = draw(Null("wild"), 40, 4, seed=3, runs=None)
    found = engine.measure.resample(engine.measure.prepare(x), engine.measure.prepare(y), seeds)
    twin = naive.dcor if measure == "dcor" else naive.hsic_of(x, y)
    expected = [
        [twin(*naive.windows(x, y, lag), naive.windows(x, weights, lag)[1]) for lag in range(-1, 3)]
        for weights in seeds.weights()
    ]
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)


@pytest.mark.parametrize("bandwidth", [0.05, 3.0, 1000.0])
def test_bandwidth_scales_the_median_width(rng, bandwidth):
    x, y = rng.standard_normal((2, 90, 1))
    engine = Engine(90, Settings(measure="hsic", bandwidth=bandwidth, max_lag=2), runs=None)
    found = engine.measure.observe(engine.measure.prepare(x), engine.measure.prepare(y))
    expected = naive.by_lag(naive.hsic_of(x, y, bandwidth), x, y, range(3))
    np.testing.assert_allclose(found.statistics, expected, rtol=0, atol=1e-9)


@given(kind=st.sampled_from(list(KINDS)), n=st.integers(4, 60), seed=st.integers(0, 2**32))
def test_median_distance_by_bisection(kind, n, seed):
    values = awkward(kind, np.random.default_rng(seed), n)
    assert median_distance(values) == pytest.approx(naive.median_width(values), rel=1e-15)


def test_width_of_a_long_series_whose_sample_is_constant():
    values = np.zeros((20_000, 1))
    values[[1, 2], 0] = 3.0, 5.0
    assert median_distance(values) == 4.0


@pytest.mark.parametrize("kind", ["normal", "ties", "heavy tails"])
def test_a_sweep_with_several_tiers(rng, monkeypatch, kind):
    monkeypatch.setattr(scalar_distance, "_SMALLEST_BUCKET", 1)
    monkeypatch.setattr(scalar_distance, "_LARGEST_BUCKET", 2)
    x, y = awkward("normal", rng, 131), awkward(kind, rng, 131)
    assert len(scalar_distance.ScalarDistance(y[:, 0]).buckets.tier_starts) > 1
    assert_ways_equal_naive(x, y, "dcor", Null("blocks", 7), -1, 2, count=3)
