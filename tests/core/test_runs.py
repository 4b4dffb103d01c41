"""With runs and skipped rows, every statistic still equals its definition."""

import itertools

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy import stats

from tempdep_cli.core.engine import Engine
from tempdep_cli.core.grid import screened_outcomes
from tempdep_cli.core.lags import lags_for
from tempdep_cli.core.measures.centred import block_tables, series, similarity
from tempdep_cli.core.measures.centred.measure import evaluate
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tests import naive
from tests.series import KINDS, awkward, runs_of

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:(scipy|tests)")
BLOCKS = Null("blocks", 20)


@st.composite
def designs(draw_from):
    """Runs, a null that suits them, lags, and a generator."""
    rng = np.random.default_rng(draw_from(st.integers(0, 2**32)))
    kind = draw_from(st.sampled_from(["blocks", "blocks", "shift", "runs"]))
    share = draw_from(st.sampled_from([1.0, 0.9, 0.7]))
    if kind == "runs":
        lengths = [draw_from(st.integers(6, 12))] * draw_from(st.integers(2, 5))
        kept = np.tile(rng.random(lengths[0]) < share, len(lengths))
    else:
        lengths = rng.permutation([22, *draw_from(st.lists(st.integers(1, 16), max_size=3))])
        kept = rng.random(sum(lengths)) < share
    runs, first = runs_of(lengths, kept), draw_from(st.integers(-3, 1))
    lags = range(first, first + draw_from(st.integers(1, 5)))
    assume(runs is not None and min(len(naive.paired_rows(runs, lag)[0]) for lag in lags) >= 4)
    return runs, Null(kind, draw_from(st.integers(2, 12)) if kind == "blocks" else None), lags, rng


def engine_for(runs, lags, columns=(1, 1), **options):
    options = Settings(min_lag=lags[0], max_lag=lags[-1], **options)
    return Engine(len(runs.run), options, runs, columns)


def assert_every_way_holds(design, measure, x, y, count=4):
    runs, null, lags, _ = design
    engine = engine_for(runs, lags, measure=measure, permutations=count)
    resamples = engine.resamples(null)
    twin = naive.dcor if measure == "dcor" else naive.hsic_of(x, y)
    rows = [np.arange(len(x)), *resamples.rows()]
    observed, *expected = naive.rearranged(twin, x, y, lags, rows, runs)
    x, y = engine.measure.prepare(x), engine.measure.prepare(y)
    factored = x.similarity.factor is not None and y.similarity.factor is not None
    ways = {
        "direct": True,
        "block tables": null.kind != "shift",
        "sweep": measure == "dcor" and x.similarity.columns == y.similarity.columns == 1,
        "low rank": factored,
        "factor blocks": factored,
    }
    for way in filter(ways.get, ways):
        found = evaluate(way, x, y, resamples)
        np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9, err_msg=way)
    np.testing.assert_allclose(engine.measure.observe(x, y).statistics, observed, rtol=0, atol=1e-9)


@settings(max_examples=120)
@given(
    design=designs(),
    measure=st.sampled_from(["dcor", "hsic"]),
    kinds=st.tuples(*[st.sampled_from(list(KINDS))] * 2),
    columns=st.tuples(*[st.sampled_from([1, 1, 1, 2])] * 2),
)
def test_every_centred_way(design, measure, kinds, columns):
    n, rng = len(design[0].run), design[3]
    x, y = (awkward(kind, rng, n, width) for kind, width in zip(kinds, columns, strict=True))
    assert_every_way_holds(design, measure, x, y)


@pytest.mark.parametrize(("measure", "columns"), [("dcor", 1), ("dcor", 2), ("hsic", 1)])
def test_streaming_in_small_pieces(rng, monkeypatch, measure, columns):
    monkeypatch.setattr(similarity, "STORED_ROWS", 0)
    monkeypatch.setattr(block_tables, "MEMORY_SIZED", 300)
    monkeypatch.setattr(series, "MEMORY_SIZED", 120)
    runs = runs_of([31, 20], rng.random(51) < 0.9)
    x, y = rng.standard_normal((2, len(runs.run), columns))
    assert_every_way_holds((runs, Null("blocks", 5), range(-2, 3), rng), measure, x, y, count=11)


def largest_product(x, y):
    return float((x[:, 0] * y[:, -1]).max())


@settings(max_examples=50)
@given(
    design=designs(),
    name=st.sampled_from(["pearson", "spearman", "chatterjee", "ljung-box", largest_product]),
    kind=st.sampled_from(["normal", "ties", "last outlier", "constant windows"]),
    several=st.booleans(),
    count=st.sampled_from([3, 110]),
)
def test_the_other_measures(design, name, kind, several, count):
    assume(name != "chatterjee" or hasattr(stats, "chatterjeexi"))
    runs, null, lags, rng = design
    n, width = len(runs.run), 1 + (several and name not in ("chatterjee", "ljung-box"))
    x, y = awkward("normal", rng, n, width), awkward(kind, rng, n, width)
    engine = engine_for(runs, lags, (width, width), measure=name, permutations=count)
    prepared, resamples = map(engine.measure.prepare, (x, y)), engine.resamples(null)
    prepared = list(prepared)
    found = [engine.measure.observe(*prepared).statistics]
    found.extend(engine.measure.statistics(*prepared, resamples)[:3])
    twin = name if callable(name) else getattr(naive, name, naive.pearson)
    expected = naive.rearranged(twin, x, y, lags, [np.arange(n), *resamples.rows()[:3]], runs)
    sizes = np.array([len(naive.paired_rows(runs, lag)[0]) for lag in lags])
    if name == "ljung-box":
        expected *= n * (n + 2) / sizes / (sizes / n)
    np.testing.assert_allclose(found, expected, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(engine.lags.weights, sizes / n)


@settings(max_examples=40)
@given(
    design=designs().filter(lambda design: design[1].kind != "shift"),
    measure=st.sampled_from(["dcor", "hsic"]),
    kinds=st.lists(st.sampled_from(list(KINDS)), min_size=2, max_size=2),
)
def test_screened_pvalues_are_the_exact_ones(design, measure, kinds):
    runs, null, lags, rng = design
    engine = engine_for(runs, lags, measure=measure, permutations=40)
    columns = [engine.measure.prepare(awkward(kind, rng, len(runs.run))) for kind in kinds]
    outcomes = list(screened_outcomes(engine, columns, [np.ones((2, 2), bool)], null))
    assert len(outcomes) == 4
    for (i, j), outcome in outcomes:
        assert vars(outcome) == vars(engine.test(columns[i], columns[j], null)) | {"lags": ()}


def blocks_of(first, length, count):
    orders = itertools.permutations(range(count))
    return [[first + row for row in naive.block_rows(length, order)] for order in orders]


def shifts_of(first, length):
    return [list(first + np.roll(np.arange(length), shift)) for shift in range(length)]


@pytest.mark.parametrize(
    ("null", "by_run"),
    [
        (Null("blocks", 5), [blocks_of(0, 8, 3), blocks_of(8, 3, 2), [[11]]]),
        (Null("shift"), [shifts_of(0, 8), shifts_of(8, 3), [[11]]]),
    ],
)
def test_each_run_is_rearranged_like_a_series_of_its_own(null, by_run):
    runs = runs_of([9, 3, 1], np.arange(13) != 4)
    every = [list(itertools.chain(*parts)) for parts in itertools.product(*by_run)]
    assert null.possible_permutations(12, runs) == len(every)
    assert sorted(draw(null, 12, 1000, 0, runs).rows().tolist()) == sorted(every[1:])
    some = draw(null, 12, 8, 0, runs).rows().tolist()
    assert len(some) == 8 and all(rows in every for rows in some)


def outcome_of(x, y, runs, null, /, **options):
    engine = Engine(len(x), Settings(**options), runs=runs)
    return engine.test(engine.measure.prepare(x), engine.measure.prepare(y), null)


def test_whole_runs_are_re_paired_in_every_order(rng):
    x, y = rng.standard_normal((2, 4, 9, 1))
    runs = runs_of([9] * 4)
    outcome = outcome_of(
        *(v.reshape(-1, 1) for v in (x, y)), runs, Null("runs"), null="runs", max_lag=1
    )
    sums = [
        naive.by_lag(naive.dcor, x.ravel(), y[list(order)].ravel(), [0, 1], runs) @ [1, 8 / 9]
        for order in itertools.permutations(range(4))
    ]
    assert outcome.exact and outcome.pvalue == np.mean(np.array(sums) >= sums[0])


def test_a_link_across_joins_alone_is_not_found(rng):
    x, y = rng.standard_normal((2, 480, 1))
    x[4::4] = y[3:-1:4]
    assert outcome_of(x, y, None, BLOCKS, min_lag=1, max_lag=1).pvalue < 0.01
    assert outcome_of(x, y, runs_of([4] * 120), BLOCKS, min_lag=1, max_lag=1).pvalue > 0.05


@pytest.mark.parametrize("measure", ["dcor", "hsic", "spearman"])
def test_a_lag_keeps_counting_time(rng, measure):
    y = rng.standard_normal((400, 1))
    x, kept = np.roll(y, 3) + 0.5 * rng.standard_normal((400, 1)), rng.random(400) > 0.2
    runs = runs_of([200, 200], kept)
    outcome = outcome_of(x[kept], y[kept], runs, BLOCKS, measure=measure, permutations=99)
    assert (outcome.optimal_lag, outcome.pvalue) == (3, 0.01)
    assert outcome.lags[2].statistic < 0.05 * outcome.lags[3].statistic


def test_the_default_last_lag_fits_the_runs():
    assert lags_for(320, Settings(), runs_of([8] * 40)).last == 6
    assert lags_for(320, Settings(), runs_of([160] * 2)).last == 10


@pytest.mark.parametrize(
    ("runs", "options", "message"),
    [
        (runs_of([8] * 5), {"max_lag": 9}, "Lag 8 pairs only 0 rows.* At most --max-lag 7"),
        (runs_of([8] * 5), {"min_lag": -8}, "At most --min-lag -7"),
        (runs_of([8] * 5), {"min_lag": 9, "max_lag": 9}, "Lags from -7 to 7 would fit"),
        (runs_of([20, 20]), {"null": "wild"}, "one unbroken series"),
        (runs_of([1] * 40), {}, "single row"),
        (None, {"null": "runs"}, "only one"),
        (runs_of([21, 19]), {"null": "runs"}, "run 1 keeps 21 rows and run 2 keeps 19"),
        (runs_of([21, 21], np.arange(42) % 25 != 3), {"null": "runs"}, "skip different rows"),
    ],
)
def test_what_cannot_be_tested_is_refused(runs, options, message):
    with pytest.raises(InputError, match=message):
        lags_for(40, Settings(**options), runs)
