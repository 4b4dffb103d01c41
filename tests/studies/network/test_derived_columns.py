"""A column that was computed from others is named, and no other is."""

import shlex

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import signal

from tempdep_cli.core.network.derived import derivations
from tests.series import autoregressive
from tests.studies.network.test_links import kinds, links, network, noise

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def found_in(values, max_lag=3):
    return derivations(np.array(values).T, np.arange(max_lag, len(values)), max_lag)


@pytest.mark.parametrize("digits", [2, 8])
@pytest.mark.parametrize(
    ("derive", "terms"),
    [
        (lambda t: t.a.shift(2), "'a' at lag 2"),
        (lambda t: t.a.shift(-1), "'a' at lag -1"),
        (lambda t: t.b.diff(), "'b' at lags 0, 1"),
        (lambda t: t.b.rolling(4).sum(), "'b' at lags 0 to 3"),
        (lambda t: t.c.cumsum(), "'c' at lag 0 and itself at lag 1"),
        (
            lambda t: (t.a - t.c.shift()).cumsum(),
            "'a' at lag 0 and 'c' at lag 1 and itself at lag 1",
        ),
    ],
)
def test_a_derived_column_is_named_with_its_parts(rng, derive, terms, digits):
    t = noise(rng, "abcd", 300)
    warning = kinds(network(t.assign(new=derive(t)).dropna().round(digits)))["derived"]
    assert warning["message"].startswith(f"'new' can be computed from {terms}. ")


@pytest.mark.parametrize("level", [lambda price: price, np.log])
@pytest.mark.parametrize("change", [pd.Series.pct_change, lambda price: np.log(price).diff()])
def test_returns_are_traced_to_prices(rng, level, change):
    t = noise(rng, "ab", phi=0)
    price = (80 * np.exp(0.03 * t.a.cumsum())).round(2)
    t = t.assign(a=level(price), change=100 * change(price)).dropna().round(5)
    assert found_in(t) == [(2, {0: [0, 1]})]


def test_leaving_it_out_as_advised_brings_the_links_back(rng):
    t = noise(rng, "abc")
    t["b"] += np.roll(t["a"], 1)
    t["b change"] = t["b"] - np.roll(t["b"], 1)
    message = kinds(network(t, min_lag=0))["derived"]["message"]
    columns = shlex.split(message.split("--columns ")[1].split(", or")[0])[0]
    mended = network(t, min_lag=0, columns=columns)
    assert links(mended).keys() == {("a", "b")} and not mended.warnings


def test_runs_gaps_and_confounds_do_not_hide_it(rng):
    t = noise(rng, "abc") * np.repeat(rng.uniform(1, 5, (6, 3)), 100, axis=0)
    t["change"] = t["a"].groupby(np.arange(600) // 100).diff().fillna(0)
    keep = np.arange(600) % 17 != 4
    t[~keep] = 1e3
    result = network(t, run_lengths=100, censor=keep, confounds=autoregressive(rng, 600, 0.8))
    assert kinds(result)["derived"]["columns"] == ["change", "a"]


def test_a_plain_sum_is_warned_of_once(rng):
    t = noise(rng, "abc")
    assert kinds(network(t.assign(total=t.a + t.b))).keys() & {"collinear", "derived"} == {
        "collinear"
    }


@settings(max_examples=25)
@given(
    seed=st.integers(0, 999),
    terms=st.dictionaries(st.integers(0, 5), st.integers(1, 3), min_size=1, max_size=3),
    unit=st.sampled_from([1e-200, 1, 1e200]),
)
def test_any_short_relation_is_recovered(seed, terms, unit):
    rng = np.random.default_rng(seed)
    values = autoregressive(rng, 300, 0.5, 6)
    new = sum(rng.uniform(0.5, 2) * np.roll(values[:, at], lag) for at, lag in terms.items())
    lags = {at: [lag] for at, lag in terms.items()}
    assert found_in(np.c_[values, new] * unit) == [(6, lags)]


def test_it_is_found_among_more_series_than_rows(rng):
    values = rng.normal(size=(80, 200))
    values[:, 150] = values[:, 7] - np.roll(values[:, 7], 1)
    assert found_in(values) == [(150, {7: [0, 1]})]


def with_spike(values):
    values[20, 0] = values[21, 1] = -9999
    return values


@pytest.mark.parametrize(("rows", "max_lag"), [(60, 3), (200, 10), (1000, 3)])
@pytest.mark.parametrize(
    "shaped",
    [
        lambda v: signal.sosfiltfilt(signal.butter(4, [0.02, 0.15], "band", output="sos"), v, 0),
        lambda v: np.fft.irfft(np.fft.rfft(v, axis=0)[: len(v) // 20], len(v), axis=0),
        lambda v: 100 + v.cumsum(axis=0),
        lambda v: v.cumsum(axis=0).cumsum(axis=0),
        lambda v: (v + 20 * np.roll(v[:, :1], 1, axis=0)).round(2),
        lambda v: 1.0 * (v > 2),
        with_spike,
    ],
    ids=["band-pass", "low-pass", "walks", "smooth", "strong links", "rare events", "spike"],
)
def test_series_that_are_only_predictable_are_not_named(rng, shaped, rows, max_lag):
    values = rng.normal(size=(rows, 12))
    values[:, 1] += np.roll(values[:, 0], 1)
    assert found_in(shaped(values), max_lag) == []
