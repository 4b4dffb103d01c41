"""Which significant links are firm, and the reasons given for the others."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from tests.series import autoregressive
from tests.studies.network.test_links import kinds, network, noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
NAMES = "abcdefghijklmno"


def firm(result):
    return {(link.y, link.x): link.kind for link in result.firm_links.itertuples()}


def pair(result, y, x):
    return result.pairs.set_index(["y", "x"]).loc[y, x]


def remembering(values, memory=0.4):
    return signal.lfilter([1], [1, -memory], values, axis=0)


def driven(rng, way, rows=2000):
    """Fifteen series under hidden drivers, with a linear link, a bent one and one in the spread."""
    drivers = autoregressive(rng, rows, 0.8, 2 if way == "two" else 1)
    loadings = rng.uniform(0.5, 1.2, (len(drivers.T), 15))
    loadings[1:, ::2] *= -1
    shared = drivers / drivers.std(axis=0) @ loadings
    if way == "late":
        shared = np.column_stack([np.roll(part, at % 3) for at, part in enumerate(shared.T)])
    shocks = pd.DataFrame(rng.normal(size=(rows, 15)), columns=list(NAMES))
    t = pd.DataFrame(remembering(shocks + shared * (way != "added")), columns=list(NAMES))
    t += shared * (way == "added")
    t["b"] += remembering(0.5 * np.roll(t["a"], 2))
    t["d"] += remembering(0.8 * np.abs(np.roll(t["c"], 1)))
    t["f"] += remembering(shocks["f"] * np.maximum(np.roll(t["e"], 1), 0))
    return t


@pytest.mark.parametrize("way", ["dynamics", "added", "late", "two"])
def test_links_of_each_kind_stay_firm_under_hidden_drivers(rng, way):
    result = network(driven(rng, way), alpha=0.05)
    true = {("a", "b"): "linear", ("c", "d"): "bent", ("e", "f"): "spread"}
    false = len(result.links) - len(true)
    assert firm(result).items() >= true.items()
    assert len(firm(result)) - len(true) <= 1 + false // 10
    assert (result.links["doubt"] == "hidden driver").sum() >= 0.8 * false - 1
    assert "hidden-driver" in kinds(result)


def test_a_further_lag_is_named_only_if_no_driver_explains_it(rng):
    t = driven(rng, "late")
    # Series a meets the driver first, so it also seems to lead these two by a step or two.
    for name in "hi":
        t[name] += remembering(0.5 * np.roll(t["a"], 3))
    t["k"] += remembering(0.5 * np.roll(t["a"], 1) - 0.5 * np.roll(t["a"], 3))
    lags = network(t).lags.query("y == 'a' and x in ('h', 'i', 'k')")
    assert (lags.query("x != 'k' and lag < 3")["pvalue"] < 0.001).any()
    assert lags[lags["reported"]].groupby("x")["lag"].agg(list).to_dict() == {
        "h": [3],
        "i": [3],
        "k": [1, 3],
    }


def test_a_driver_makes_no_firm_links_within_a_step_but_hides_none(rng):
    t = noise(rng, NAMES, 1500) + autoregressive(rng, 1500, 0.3)
    t["b"] += 0.5 * (t["a"] - t.drop(columns="b").mean(axis=1))
    result = network(t, min_lag=0)
    assert len(result.links) > 10 and firm(result).keys() == {("a", "b"), ("b", "a")}


@pytest.mark.parametrize("bend", [np.positive, np.abs])
def test_a_series_that_leads_all_others_is_no_hidden_driver(rng, bend):
    t = noise(rng, NAMES)
    t[list(NAMES[1:])] += 2 * bend(np.roll(t["a"], 1))[:, None]
    result = network(t)
    assert firm(result).keys() == {("a", name) for name in NAMES[1:]} and not kinds(result)


def test_a_chain_within_a_step_is_no_hidden_driver(rng):
    values = signal.lfilter([1], [1, -0.8], autoregressive(rng, 1500, 0.3, 12), axis=1)
    result = network(values, min_lag=0)
    assert not kinds(result)
    assert {int(y[3:]) - int(x[3:]) for y, x in firm(result)} == {-1, 1} and len(firm(result)) == 22


@pytest.mark.parametrize("options", [{}, {"run_lengths": 300}])
def test_two_sensors_of_one_signal_have_no_firm_lead(rng, options):
    t, shared = noise(rng, "abcd", 1200, phi=0), autoregressive(rng, 1200, 0.9)[:, 0]
    t["a"], t["b"] = 0.2 * t["a"] + shared, 2 * t["b"] + shared
    t["d"] += 0.5 * np.roll(t["c"], 1)
    result = network(t, **options)
    assert pair(result, "a", "b")[["firm", "doubt"]].tolist() == [False, "mixing"]
    assert firm(result).keys() == {("c", "d")}
    within = pair(network(t, min_lag=0, **options), "a", "b")
    assert within[["firm", "optimal_lag", "sign"]].tolist() == [True, 0, 1]


@pytest.mark.parametrize("bend", [np.positive, np.negative, np.abs])
def test_a_true_lead_between_mixed_series_is_firm(rng, bend):
    t = noise(rng, "ab", 1500)
    t["b"] += 0.6 * t["a"] + bend(np.roll(t["a"], 2))
    assert pair(network(t), "a", "b")[["firm", "optimal_lag"]].tolist() == [True, 2]


def test_a_lead_that_needs_a_common_effect_names_it(rng):
    t = noise(rng, "abc", 2000, phi=0)
    # c follows only b's own shocks, so a's past helps by cancelling its part of b.
    t["c"] += np.roll(t["b"], 1)
    t["b"] += np.roll(t["a"], 1)
    result = network(t)
    assert pair(result, "a", "c")[["firm", "doubt", "explained_by"]].tolist() == [
        False,
        "common effect",
        "b",
    ]
    assert firm(result).keys() == {("a", "b"), ("b", "c")}


def test_a_common_effect_within_a_step_changes_no_sign_effect_or_coefficient(rng):
    t = noise(rng, "abc", 4000, phi=0)
    t["b"] += 0.3 * t["a"]
    t["c"] += t["a"] + t["b"]
    result = network(t, min_lag=0)
    link = pair(result, "a", "b")
    assert link["sign"] == 1 and link["statistic"] == pytest.approx(0.09 / 1.09, abs=0.03)
    assert link["partial_r"] == pytest.approx(0.3 / 1.09**0.5, abs=0.05) and not kinds(result)
    coefficient = result.lags.set_index(["y", "x", "lag"]).loc[("a", "b", 0), "coefficient"]
    assert coefficient == pytest.approx(0.3, abs=0.05)


def test_a_common_effect_within_a_step_does_not_reverse_a_lead(rng):
    t = noise(rng, "abc", 4000, phi=0)
    t["b"] += 0.3 * np.roll(t["a"], 1)
    t["c"] += 3 * np.roll(t["a"], 1) + t["b"]
    alone, within = (pair(network(t, min_lag=lag), "a", "b") for lag in (1, 0))
    assert within[["optimal_lag", "sign", "explained_by"]].tolist() == [1, 1, "c"]
    assert within["statistic"] == pytest.approx(alone["statistic"], abs=0.002)


def test_a_link_that_skips_a_noisy_series_names_it(rng):
    t = noise(rng, "abcd", 4000)
    t["b"] += 2 * t["a"]
    t["c"] += t["b"]
    t["b"] += 0.4 * rng.normal(size=4000)
    result = network(t, min_lag=0)
    for y, x in ("ac", "ca"):
        assert pair(result, y, x)[["firm", "doubt", "explained_by"]].tolist() == [
            False,
            "other series",
            "b",
        ]
    assert firm(result).keys() == {tuple(ends) for ends in ("ab", "ba", "bc", "cb")}


def test_a_bent_link_within_a_step_is_firm(rng):
    t = noise(rng, "abc")
    t["b"] += t["a"] ** 2
    assert firm(network(t, min_lag=0)).keys() == {("a", "b"), ("b", "a")}


def test_a_target_gets_the_doubts_of_the_whole_network(rng):
    t, columns = driven(rng, "dynamics", 500), ["y", "pvalue", "doubt", "explained_by"]
    whole, own = network(t).pairs.query("x == 'b'"), network(t, target="b").pairs
    assert whole[columns].equals(own[columns].set_axis(whole.index))


@settings(max_examples=6)
@given(st.integers(0, 2**32 - 1), st.sampled_from([0, 1]))
def test_firmness_ignores_order_and_units_and_needs_significance(seed, min_lag):
    rng = np.random.default_rng(seed)
    t = driven(rng, "dynamics", 400).iloc[:, :8]
    changed = (t * rng.choice([-1e4, 1e-3], 8) + 5)[rng.permutation(t.columns)]
    result, other = (network(table, min_lag=min_lag, alpha=0.05) for table in (t, changed))
    assert firm(result) == firm(other)
    assert result.pairs["firm"].notna().equals(result.pairs["pvalue_adjusted"] <= 0.05)
    assert result.links["doubt"].isna().tolist() == result.links["firm"].tolist()
