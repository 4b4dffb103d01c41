"""A network's links at each lag: their coefficients, units and intervals, and which are named."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

from tempdep_cli import network_tests
from tempdep_cli.studies.network import study
from tests.doubts import set_doubts
from tests.running import assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
ESTIMATES = ["coefficient", "ci_low", "ci_high"]


def linked(rng, rows=300, slopes=(0, 0, 0.5)):
    """Two persistent series, where a leads b with these slopes from lag 0."""
    a = lfilter([1], [1, -0.5], rng.normal(size=rows))
    b = lfilter([1], [1, -0.5], rng.normal(size=rows) + lfilter(slopes, [1], a))
    return pd.DataFrame({"a": a, "b": b})


def lags_of(table, **options):
    lags = network_tests(table, jobs=1, target="b", **options).lags
    return lags.set_index("lag")


def unlike_units(rng):
    return linked(rng) * [0.01, 3] + 50, {}, 150


def unlike_runs(rng):
    runs = [linked(rng, 100) * [2 * gain, 8 * gain] + 9 * rng.normal(size=2) for gain in (1, 3, 2)]
    return runs, {"stack": True}, 2


def confounded(rng):
    confounds = rng.normal(size=(300, 2))
    return linked(rng) * [2, 8] + confounds @ [[5, 9], [-4, 20]], {"confounds": confounds}, 2


def differenced(rng):
    return (linked(rng) * [2, 8]).cumsum(), {"transform": "diff"}, 2


@pytest.mark.parametrize("kind", [unlike_units, unlike_runs, confounded, differenced])
def test_the_interval_covers_the_slope_in_the_series_own_units(rng, kind):
    found = []
    for _ in range(60):
        table, options, slope = kind(rng)
        found.append(lags_of(table, **options).assign(truth=[0, slope, 0]))
    lags = pd.concat(found)
    # Of 180 intervals, 95% ± 3 standard errors; and they are not wide enough to hold anything.
    assert 0.9 <= lags["truth"].between(lags["ci_low"], lags["ci_high"]).mean() < 1
    assert lags.loc[2, "coefficient"].mean() == pytest.approx(slope, rel=0.06)
    assert lags.loc[2, "reported"].all() and lags["reported"].sum() <= len(found) + 1


def test_chosen_months_have_their_own_spread(rng):
    month = np.arange(6000) % 12
    a = rng.normal(size=6000) * (2 + np.cos(2 * np.pi * month / 12))
    b = 0.8 * np.roll(a, 3) + rng.normal(size=6000) + 9 * np.sin(2 * np.pi * month / 12)
    table = pd.DataFrame({"a": a, "b": b}, pd.date_range("1700", periods=6000, freq="MS"))
    assert lags_of(table, months=1).loc[3, "coefficient"] == pytest.approx(0.8, rel=0.1)


@settings(max_examples=10)
@given(st.integers(-150, 150), st.integers(-150, 150))
def test_coefficients_follow_the_units(power_a, power_b):
    table, units = linked(np.random.default_rng(0)), [10.0**power_a, -(10.0**power_b)]
    usual, scaled = lags_of(table), lags_of(table * units)
    expected = usual[["coefficient", "ci_high", "ci_low"]].to_numpy() * (units[1] / units[0])
    np.testing.assert_allclose(scaled[ESTIMATES], expected, rtol=1e-5)


def test_a_link_at_two_lags_is_shown_as_such(tempdep, rng, monkeypatch):
    set_doubts(monkeypatch, {})
    table = linked(rng, 800, (0, 0.5, 0, -0.5))
    table.assign(date=pd.date_range("2020", periods=800, freq="2h")).to_csv("t.csv", index=False)
    line = "network t.csv --jobs 1 --alpha 0.001 -o out"
    text = " ".join(tempdep(line).out.split())
    assert "a leads b by 1 and 3 steps" in text and "positive then" in text and "6 h)" in text
    [link] = json.loads(tempdep(f"{line} --format json").out)["strongest"]
    assert link["lags"] == [{"lag": 1, "sign": 1}, {"lag": 3, "sign": -1}]
    edge = nx.read_graphml("out/network.graphml").edges["a", "b"]
    assert (edge["lags"], edge["signs"]) == ("1,3", "1,-1")
    lags = pd.read_parquet("out/lags.parquet")
    assert list(lags) == ["x", "y", "lag", "pvalue", *ESTIMATES, "reported"]
    assert lags["coefficient"].tolist() == pytest.approx([0.5, 0, -0.5], abs=0.12)


@pytest.mark.parametrize("first", [0, 2])
def test_the_lags_are_the_tested_ones(rng, first):
    lags = lags_of(linked(rng, 800), min_lag=first, max_lag=4)
    assert lags.index.tolist() == list(range(first, 5)) and lags["pvalue"].idxmin() == 2
    assert lags.loc[2, "coefficient"] == pytest.approx(0.5, abs=0.12)


@pytest.mark.parametrize("change", ["--alpha 0.95", "--alpha 0.9 --correction holm"])
@pytest.mark.parametrize("first", [0, 1])
def test_another_level_needs_no_data(tempdep, table, monkeypatch, change, first):
    table.assign(c=0).to_csv("table.csv", index=False)
    line = f"network table.csv --jobs 1 --min-lag {first} --export csv"
    tempdep(f"{line} {change} -o fresh")
    tempdep(f"{line} --alpha 1e-15 -o out")
    assert pd.read_parquet("out/lags.parquet").empty
    monkeypatch.delattr(study, "run_task")
    tempdep(f"{line} {change} -o out")
    Path("out/lags.parquet").unlink()
    tempdep("merge out")
    assert_same_tables("out", "fresh")
    for name in ("lags.csv", "network.graphml"):
        assert Path("out", name).read_bytes() == Path("fresh", name).read_bytes()
    lags, pairs = (pd.read_parquet(f"out/{name}.parquet") for name in ("lags", "pairs"))
    assert len(lags) == (4 - first) * pairs["firm"].count() and lags["coefficient"].notna().all()
