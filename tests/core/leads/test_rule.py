"""A series leads only where its lag stands out, and a peak at the edge of the lags is found."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal import butter, lfilter, sosfiltfilt

from tempdep_cli import pairwise_tests, temporal_test
from tempdep_cli.core.leads.memory import _filtered, memory_explains
from tempdep_cli.core.leads.rule import LeadRule
from tempdep_cli.core.leads.timing import Timing
from tempdep_cli.core.settings import Settings
from tests.series import autoregressive

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")


def delayed(rng, lag, phi=0.0, n=400, link=1.5):
    y = autoregressive(rng, n, phi)
    return link * np.roll(y, lag) + autoregressive(rng, n, phi), y


def judged(x, y, optimal, first=0, last=10):
    rule = LeadRule(Settings(), Timing.of(len(x), None), first, last)
    return rule.judge(rule.strengths(rule.series(x), rule.series(y)), optimal)


def remembered(values):
    return lfilter([1], [1, -0.7], values, axis=0)


@given(st.integers(0, 10**6), st.integers(1, 6), st.integers(1, 6), st.floats(0, 2))
def test_no_pair_leads_both_ways_at_any_lags(seed, forth, back, weight):
    x, y = delayed(np.random.default_rng(seed), forth, 0.4, 150)
    x = x + weight * np.roll(y, -back)
    assert not (judged(x, y, forth, forth, forth).leads and judged(y, x, back, 0, 6).leads)


@pytest.mark.parametrize("optimal", [1, 3])
def test_a_link_at_lag_0_gives_no_leader_though_lag_0_is_not_tested(rng, optimal):
    lead = judged(*delayed(rng, 0, 0.8), optimal, optimal, 5)
    assert (lead.leads, lead.stronger_lag, lead.wider_lag) == (False, 0, -5)


def test_an_equal_peak_in_the_other_direction_denies_the_lead(rng):
    x, y = delayed(rng, 2)
    assert judged(x, y, 2).leads and not judged(x + 1.5 * np.roll(y, -17), y, 2).leads


@pytest.mark.parametrize(
    ("lag", "first", "last", "optimal", "stronger", "wider"),
    [
        (3, 0, 10, 3, None, None),
        (14, 0, 10, 10, 14, 21),
        (-14, -10, 10, -10, -14, -21),
        (3, 0, 3, 3, None, 5),
        (3, 3, 3, 3, None, 5),
        (-3, -3, -3, -3, None, -5),
        (2, 4, 8, 4, 2, 0),
        (-2, -8, -2, -2, None, 0),
    ],
)
def test_a_peak_at_or_past_an_edge_names_a_wider_end(
    rng, lag, first, last, optimal, stronger, wider
):
    lead = judged(*delayed(rng, lag, 0.8, 800), optimal, first, last)
    assert (lead.stronger_lag, lead.wider_lag) == (stronger, wider)


def test_the_wider_end_is_one_that_the_runs_allow(rng):
    x, y = delayed(rng, 4, n=600)
    wider = temporal_test(x, y, run_lengths=6, max_lag=4).wider_lag
    assert wider == 5 == temporal_test(x, y, run_lengths=6, max_lag=wider).max_lag
    unseen = temporal_test(*delayed(rng, 5, n=600), run_lengths=6, max_lag=5)
    assert (unseen.optimal_lag, unseen.wider_lag, unseen.optimal_lag_set) == (5, 5, None)


@pytest.mark.parametrize("link", [lambda y: y, np.abs, lambda y: 2 * np.tanh(2 * y)])
def test_the_followers_memory_is_no_lead_but_a_delay_with_memory_is(rng, link):
    y, noise = autoregressive(rng, 1500, 0.9), rng.standard_normal((1500, 1))
    y /= y.std()
    at_once, later = (
        temporal_test(remembered(2 * link(np.roll(y, lag)) + noise), y) for lag in (0, 2)
    )
    assert at_once.optimal_lag > 0 and at_once.lag_from_memory and at_once.leader is None
    assert later.leader == "y" and not later.lag_from_memory


def test_a_delay_between_smooth_series_is_seldom_taken_for_memory(rng):
    band, times = butter(2, [0.01, 0.08], "bandpass", fs=1 / 0.72, output="sos"), np.arange(600)
    taken = 0
    for _ in range(40):
        y, own = sosfiltfilt(band, rng.standard_normal((2, 800, 1)), axis=1)
        taken += memory_explains((2 * np.roll(y, 3) + own)[100:700], times, y[100:700], times, 3)
    assert taken <= 3


def test_memory_is_found_across_gaps_and_not_in_too_few_rows(rng):
    y = autoregressive(rng, 600, 0.9)
    x, kept = remembered(y + rng.standard_normal((600, 1))), np.flatnonzero(rng.random(600) > 0.2)
    assert memory_explains(x[kept], kept, y[kept], kept, 2)
    assert not memory_explains(x[:15], np.arange(15), y[:15], np.arange(15), 2)


@given(st.lists(st.floats(-1, 1), min_size=4, max_size=12))
def test_the_filter_is_scipys(weights):
    own, by_lag = np.split(np.array(weights), [3])
    np.testing.assert_allclose(_filtered(own, by_lag), lfilter([1], [1, *-own], by_lag), atol=1e-9)


def test_a_cycle_that_repeats_exactly_has_no_leader():
    y = np.tile([0.0, 1, 5, 2, 3, 9, 4], 40)[:, None]
    assert not judged(np.roll(y, 2), y, 2).leads


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"measure": "hsic", "min_lag": -2, "max_lag": 2},
        {"measure": "chatterjee", "permutations": 199, "max_lag": 2},
        {"measure": "omnibus", "null": "spectral"},
        {"combine": "adaptive", "run_lengths": 100},
    ],
)
def test_a_cell_names_the_leader_that_its_test_does(rng, options):
    x, y = delayed(rng, 2, 0.5, 200, link=3)
    values = np.hstack([x, y, y + autoregressive(rng, 200, 0.5)])
    pairs = pairwise_tests(values, jobs=1, **options).pairs
    names = list(dict.fromkeys(pairs["x"]))
    for row in pairs.fillna({"leader": ""}).itertuples():
        sides = (values[:, names.index(name)] for name in (row.x, row.y))
        leader = temporal_test(*sides, jobs=1, **options).leader
        assert row.leader == {"x": row.x, "y": row.y, None: ""}[leader]
    assert pairs["leader"][0] == names[1]
