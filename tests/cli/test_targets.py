"""--target: only the pairs into some columns, with the numbers that the whole run gives them."""

import json
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tempdep_cli import InputError, load, network_tests, pairwise_tests
from tempdep_cli.core.corrections import adjust
from tests.api.results import assert_same_result
from tests.running import assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
each_function = pytest.mark.parametrize("function", [pairwise_tests, network_tests])
each_command = pytest.mark.parametrize("command", ["matrix", "network", "network --min-lag 0"])
_TABLE = pd.DataFrame(np.random.default_rng(1).standard_normal((70, 5)), columns=[*"abcde"])
_TABLE["c"] = 1.0
_TABLE.loc[:9, "d"] = np.nan
_NAMES = st.lists(st.sampled_from("abcde"), min_size=1, unique=True)


def assert_part_of(part, whole, chosen):
    expected = whole.pairs[chosen].reset_index(drop=True)
    expected["pvalue_adjusted"] = adjust(expected["pvalue"].to_numpy(), "bh")
    pd.testing.assert_frame_equal(part.pairs, expected, check_exact=True)


def text_of(svg):
    return "\n".join(ElementTree.parse(svg).getroot().itertext())


@pytest.fixture(scope="module")
def whole():
    return pairwise_tests(_TABLE, max_lag=2, null="spectral")


@settings(max_examples=20)
@given(target=_NAMES, against=st.none() | _NAMES)
def test_any_targets_against_any_columns_are_rows_of_the_whole_matrix(whole, target, against):
    chosen = whole.pairs["x"].isin(target) & whole.pairs["y"].isin(against or [*_TABLE])
    options = {"target": target, "against": against, "max_lag": 2, "null": "spectral"}
    if whole.pairs["pvalue"][chosen].isna().all():
        with pytest.raises(InputError, match="no pair"):
            pairwise_tests(_TABLE, **options)
        return
    part = pairwise_tests(_TABLE, **options)
    assert_part_of(part, whole, chosen)
    assert (part.x_names, part.y_names) == (sorted(target), sorted(against or _TABLE))
    assert set(part.manifest.columns) == {*part.x_names, *part.y_names}


@each_function
def test_the_numbers_are_those_of_the_whole_run(table, function, tmp_path):
    whole, part = function(table), function(table, target="e,a")
    assert_part_of(part, whole, whole.pairs["x"].isin(["a", "e"]))
    pd.testing.assert_frame_equal(part.pvalues, whole.pvalues.loc[["a", "e"]])
    assert "target" not in whole.settings
    assert_same_result(function(table, **part.settings), part)
    part.save(tmp_path / "saved")
    assert_same_result(load(tmp_path / "saved"), part)


@each_function
def test_a_target_need_not_be_among_the_columns(table, function):
    result = function(table, columns="b,c", target="a")
    assert result.pairs[["x", "y"]].to_numpy().tolist() == [["a", "b"], ["a", "c"]]


@each_function
def test_a_target_that_cannot_be_tested_is_named(table, function):
    flat = table.assign(**{f"flat{at}": 0 for at in range(7)})
    with pytest.raises(InputError, match=r"no pair .* left out: 'flat6' \(constant\)"):
        function(flat, target="flat6")


@each_function
def test_the_limit_counts_only_the_targets_pairs(table, function, monkeypatch):
    monkeypatch.setattr("tempdep_cli.studies.describing.MAX_PAIRS", 4)
    assert len(function(table, target="a").pairs) == 4
    with pytest.raises(InputError, match=r"8 pairs are above the limit .*`target`"):
        function(table, target="a,b")


def test_a_network_still_conditions_on_every_series(rng):
    chain = pd.DataFrame(rng.standard_normal((400, 3)), columns=[*"abc"])
    chain["b"] += np.roll(chain["a"], 1)
    chain["c"] += np.roll(chain["b"], 1)
    assert network_tests(chain, target="c", alpha=1e-3).links["y"].tolist() == ["b"]
    assert network_tests(chain, target="c", columns="a", alpha=1e-3).links["y"].tolist() == ["a"]


def test_lag_0_joins_both_orders_only_between_targets(table):
    table["d"] += 2 * table["c"]
    whole = network_tests(table, min_lag=0).pairs.set_index(["x", "y"])
    part = network_tests(table, min_lag=0, target="a,c,e", alpha=1e-4)
    pairs = part.pairs.set_index(["x", "y"])
    assert pairs["pvalue_lagged"].equals(whole["pvalue_lagged"][pairs.index])
    mutual = pairs.index[part.pairs["y"].isin(["a", "c", "e"])]
    assert pairs["pvalue_same_time"][mutual].equals(whole["pvalue_same_time"][mutual])
    # Simes's rule on each order's own p-value gives that of the whole run.
    other = network_tests(table, min_lag=0, target="b").pairs.set_index(["x", "y"])
    low, high = sorted([pairs["pvalue_same_time"]["e", "b"], other["pvalue_same_time"]["b", "e"]])
    assert whole["pvalue_same_time"]["e", "b"] == min(2 * low, high)
    edges = nx.parse_graphml(part.graphml().decode()).edges(data="lag")
    assert sorted(edges) == [("b", "a", 2), ("c", "d", 0), ("d", "c", 0)]


@each_command
def test_shards_and_resuming_give_one_result(tempdep, table, command):
    table.assign(flat=0).iloc[:, ::-1].to_csv("table.csv", index=False)
    line = f"{command} table.csv --jobs 1 --target a --target '[de]'"
    facts = json.loads(tempdep(f"{line} -o whole --format json --plot whole.svg").out)
    assert (facts["pairs"], facts["tested"], facts["settings"]["target"]) == (15, 12, [*"ade"])
    for number in (1, 2):
        tempdep(f"{line} -o shards --shard {number}/5")
    assert " of 12 pairs" in tempdep("merge shards", code=2).err
    for number in (3, 4, 5):
        tempdep(f"{line} -o shards --shard {number}/5")
    tempdep("merge shards")
    tempdep(f"{line} -o resumed --shard 1/3")
    assert "Resuming: 4 of 12" in tempdep(f"{line} -o resumed").err
    assert_same_tables("shards", "whole")
    assert_same_tables("resumed", "whole")


@pytest.mark.parametrize("command", ["matrix", "network"])
def test_other_targets_are_another_run(tempdep, table, command):
    line = f"{command} table.csv --jobs 1"
    tempdep(f"{line} -o some --target a,b")
    assert "nothing was computed" in tempdep(f"{line} -o some --target b,a").err
    assert "--target was a, b and is now a" in tempdep(f"{line} -o some --target a", code=2).err
    assert "--target was a, b and is now not given" in tempdep(f"{line} -o some", code=2).err
    tempdep(f"{line} -o all")
    assert "--target was not given" in tempdep(f"{line} -o all --target a", code=2).err


def test_a_dry_run_counts_the_targets_pairs(tempdep, table):
    line = "matrix table.csv --dry-run --null spectral --format json --target a"
    assert json.loads(tempdep(line).out)["pairs"] == 4


@pytest.mark.parametrize(
    ("freq", "step", "lag"), [("MS", "1 month", "2 months"), ("3s", "3 s", "2 steps (6 s)")]
)
def test_a_network_gives_lags_in_time_and_names_its_target(tempdep, table, freq, step, lag):
    table.set_index(pd.date_range("2000", periods=120, freq=freq, name="date")).to_csv("dated.csv")
    printed = tempdep("network dated.csv --target a --alpha 0.001 -o out --plot n.svg").out
    assert f"b leads a by {lag} " in printed
    assert "1 firm link into a, among 5 series" in text_of("n.svg")
    assert f"steps of {step}" in text_of("n.svg")
