"""What network_tests finds, and what it warns of."""

import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from tempdep_cli import InputError, TempdepWarning, network_tests
from tests.series import KINDS, autoregressive, awkward

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def network(table, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TempdepWarning)
        return network_tests(table, **{"jobs": 1, "alpha": 0.001} | options)


def links(result):
    found = result.links.astype({"sign": object}).fillna({"sign": ""})
    return {
        (link.y, link.x): (link.optimal_lag, link.kind, link.sign) for link in found.itertuples()
    }


def kinds(result):
    return {record["kind"]: record for record in result.warning_records}


def noise(rng, names, rows=600, phi=0.3):
    return pd.DataFrame(autoregressive(rng, rows, phi, len(names)), columns=list(names))


def test_chains_and_common_drivers_leave_only_their_direct_links(rng):
    t = noise(rng, "abcdef")
    t["b"] += np.roll(t["a"], 1)
    t["c"] -= np.roll(t["b"], 2)
    t["d"] += 1.5 * np.abs(np.roll(t["a"], 3))
    t["e"] = rng.normal(size=600) * np.exp(0.6 * np.roll(t["f"], 1))
    result = network(t)
    assert links(result) == {
        ("a", "b"): (1, "linear", 1),
        ("b", "c"): (2, "linear", -1),
        ("a", "d"): (3, "bent", ""),
        ("f", "e"): (1, "spread", 1),
    }
    assert result.optimal_lags.loc["c", "b"] == 2 and result.pvalues.loc["c", "b"] < 1e-9
    conditions = set(result.conditions[["x", "model", "y", "lag", "bent"]].itertuples(index=False))
    assert conditions >= {("c", "mean", "b", 2, False), ("d", "mean", "a", 3, True)}
    assert {("c", "mean", "c", lag, False) for lag in (1, 2, 3)} <= conditions
    assert not result.warnings and not result.notes
    assert links(network(t, min_lag=2)).keys() == {("b", "c"), ("a", "d")}


def test_a_link_within_a_time_step_has_one_answer(rng):
    t = noise(rng, "abcde", phi=0)
    t["c"] += t["a"] + t["b"]  # a common effect must not link a and b
    t["d"] += np.abs(t["c"]) + np.roll(t["e"], 1)
    result = network(t, min_lag=0)
    both = {(x, y) for pair in ("ac", "bc", "cd") for x, y in (pair, pair[::-1])}
    assert links(result).keys() == both | {("e", "d")}
    assert all(
        links(result)[x, y] == links(result)[y, x] and not links(result)[x, y][0] for x, y in both
    )
    same = result.pairs.pivot(index="x", columns="y", values="pvalue_same_time")
    np.testing.assert_array_equal(same, same.T)
    assert links(network(t)).keys() == {("e", "d")}


def test_a_clear_lead_is_not_hidden_by_a_stronger_link_at_lag_0(rng):
    t = noise(rng, "abc", phi=0)
    t["b"] += 2 * t["a"] + 1.5 * np.roll(t["a"], 2)
    found = links(network(t, min_lag=0))
    assert (found["a", "b"][0], found["b", "a"][0]) == (2, 0)


@pytest.mark.parametrize("draw", ["on/off", "counts"])
def test_discrete_series(rng, draw):
    def made(drive):
        if draw == "counts":
            return rng.poisson(np.exp(0.8 * drive - 0.5))
        return 1.0 * (rng.random(800) < 0.15 + 0.6 * drive)

    a = made(np.full(800, 0.5))
    b = made(np.roll(a, 1) > 0)
    t = pd.DataFrame({"a": a, "b": b, "c": made(np.roll(b, 1) > 0)})
    assert links(network(t)).keys() == {("a", "b"), ("b", "c")}


@pytest.mark.parametrize("kind", ["rare events", "shared volatility", "persistent", "filtered"])
def test_independent_series_keep_the_level(rng, kind):
    values = rng.standard_normal((500, 40))
    if kind == "rare events":
        values = 1.0 * (values > 1.65)
    elif kind == "shared volatility":
        values *= np.exp(0.6 * autoregressive(rng, 500, 0.97))
    elif kind == "persistent":
        values = autoregressive(rng, 500, 0.95, 40)
    else:
        values = signal.sosfiltfilt(signal.butter(4, 0.2, output="sos"), values, axis=0)[50:-50]
    result = network(values)
    assert (result.pairs["pvalue"] <= 0.05).mean() < 0.06 and (
        result.pairs["pvalue"] <= 0.01
    ).mean() < 0.015
    assert ("filtered" in kinds(result)) == (kind == "filtered")


@pytest.mark.parametrize("rows", [150, 1500])
def test_the_effect_is_a_share_that_does_not_follow_the_rows(rng, rows):
    effects = []
    for _ in range(12):
        t = noise(rng, "abc", rows, phi=0)
        t["b"] += 0.5 * np.roll(t["a"], 1)
        effects.append(network(t).statistics)
    mean = sum(effects) / len(effects)
    assert mean.loc["b", "a"] == pytest.approx(0.2, abs=0.05) and abs(mean.loc["c", "a"]) < 0.025


def test_lags_cross_no_join_and_no_censored_row(rng):
    t = noise(rng, "abc", phi=0)
    t["b"] += np.roll(t["a"], 2)
    t += np.repeat(rng.normal(0, 9, (6, 1)), 100, axis=0)
    keep = np.arange(600) % 10 != 4
    t[~keep] = 1e3
    result = network(t, run_lengths=100, censor=keep)
    assert links(result) == {("a", "b"): (2, "linear", 1)}
    assert set(result.pairs["n"]) == {6 * (1 + 9 * 6 + 2)}
    assert "short-run-links" in kinds(network(t[keep], run_lengths=10))


@settings(max_examples=10)
@given(seed=st.integers(0, 999), smooth=st.booleans())
def test_units_and_the_order_of_columns_change_nothing(seed, smooth):
    rng = np.random.default_rng(seed)
    t = noise(rng, "abcd", 200)
    t["b"] += np.roll(t["a"], 1) ** 2
    if smooth:
        t[:] = signal.sosfiltfilt(signal.butter(4, 0.2, output="sos"), t, axis=0)
    other = network(t[list("dbac")] * [1e-9, 3, 1e12, 1] + [0, 50, 0, -7]).pvalues
    np.testing.assert_allclose(other.loc[t.columns, t.columns], network(t).pvalues, rtol=1e-4)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("min_lag", [0, 1])
def test_awkward_series_get_pvalues(rng, kind, min_lag):
    pairs = network(
        np.hstack([awkward(kind, rng, 80, 2), rng.normal(size=(80, 1))]), min_lag=min_lag
    ).pairs
    assert pairs["pvalue"].between(0, 1).all() and np.isfinite(pairs["statistic"]).all()


def test_copies_and_sums_are_named(rng):
    t = noise(rng, "abcd")
    assert (
        "'copy' is a copy of 'b'"
        in kinds(network(t.assign(copy=3 - 2 * t["b"])))["collinear"]["message"]
    )
    summed = kinds(network(t.assign(total=t["a"] + t["b"] + t["d"]).round(4)))["collinear"]
    assert summed["columns"] == ["total", "a", "b", "d"]
    assert links(network(t.assign(late=np.roll(t["a"], 2)))).keys() == {("a", "late")}


def test_more_series_than_rows(rng):
    values = rng.normal(size=(70, 90))
    values[:, 1] += 4 * np.roll(values[:, 0], 1)
    values[:, 89] = values[:, 80]
    result = network(values)
    assert result.pairs.nsmallest(1, "pvalue")[["y", "x"]].to_numpy().tolist() == [["col1", "col2"]]
    assert "more series (90) than rows (67)" in result.notes[0]
    assert kinds(result)["collinear"]["columns"] == ["col90", "col81"]


def test_a_driver_is_warned_of_only_while_it_is_hidden(rng):
    t, driver = noise(rng, "abcdefghij"), autoregressive(rng, 600, 0.5)
    t += 1.5 * driver
    hidden = network(t)
    assert "one more column" in kinds(hidden)["hidden-driver"]["message"]
    assert set(hidden.conditions["component"].dropna()) >= {1}
    assert not kinds(network(t, confounds=driver))
    seen = network(t.assign(driver=np.roll(driver, -1)))
    assert not kinds(seen) and links(seen).keys() == {("driver", name) for name in t}


def test_links_that_crowd_the_last_lag_get_a_note(rng):
    t = noise(rng, "abcde", phi=0.8)
    for name in "bcde":
        t[name] += np.roll(t["a"], 4)
    assert "Try --max-lag 6" in network(t).notes[-1] and not network(t, max_lag=6).notes


def test_columns_that_cannot_be_tested_cost_the_others_no_rows(rng):
    t = noise(rng, "abc", 200).assign(flat=1.0, none=np.nan, holed=lambda t: t["a"] ** 2)
    t.loc[:150, "flat"] = t.loc[50, "holed"] = t.loc[:9, "c"] = np.nan
    result = network(t)
    assert set(result.pairs["status"]) == {"ok", "constant", "empty", "gaps"}
    pd.testing.assert_frame_equal(result.pvalues.iloc[:3, :3], network(t.loc[10:, :"c"]).pvalues)
    t.loc[:120, "c"] = np.nan
    assert kinds(network(t))["few-common-rows"]["columns"] == ["c"]


@pytest.mark.parametrize(
    ("rows", "options", "message"),
    [
        (40, {}, "only 37 of 40 rows"),
        (200, {"max_lag": 40}, "a smaller `max_lag`"),
        (200, {"max_lag": 300}, "only 0 of 200 rows"),
        (200, {"run_lengths": 2}, "no gap or join"),
        (200, {"min_lag": -1}, "needs no negative lag"),
        (200, {"min_lag": 0, "max_lag": 0}, "1 or more"),
        (200, {"min_lag": 4}, "below min_lag=4"),
        (200, {"columns": "a"}, "no pair of usable columns"),
        (200, {"memory": "100M"}, "of memory"),
    ],
)
def test_refusals(rng, rows, options, message):
    with pytest.raises(InputError, match=message):
        network(noise(rng, "abc", rows), **options)


def test_of_two_clear_lags_the_stronger_is_shown_under_heavy_tails(rng):
    a = rng.standard_t(3, (20, 800))
    b = 1.5 * np.roll(a, 1, axis=1) - np.roll(a, 2, axis=1) + rng.normal(size=a.shape)
    found = [links(network(np.c_[y, x]))["col1", "col2"] for y, x in zip(a, b, strict=True)]
    assert found == [(1, "linear", 1)] * 20


@pytest.mark.parametrize("way", ["runs", "confounds", "deseason", "diff"])
def test_preparing_makes_no_links_among_sparse_series(rng, way):
    events = rng.poisson(0.08, (800, 12)).astype(float)
    confounds = autoregressive(rng, 800, 0.9, 2)
    table, options = {
        "runs": (events + np.arange(800)[:, None] // 100, {"run_lengths": 100}),
        "confounds": (events, {"confounds": confounds}),
        "deseason": (events, {"transform": ["deseason:12"]}),
        "diff": (events.cumsum(axis=0), {"transform": ["diff"], "confounds": confounds.cumsum(0)}),
    }[way]
    result = network(table, **options)
    assert not links(result)
    assert "spread" not in set(result.pairs["kind"])


def test_unfiltered_confounds_do_not_hide_a_filter(rng):
    band = signal.butter(4, [0.02, 0.2], "bandpass", output="sos")
    table = signal.sosfiltfilt(band, rng.normal(size=(800, 10)), axis=0)[200:600]
    found = kinds(network(table, confounds=autoregressive(rng, 400, 0.8, 3)))
    assert found["filtered"]["message"].startswith("10 of the series")
    assert "hidden-driver" not in found
