"""A transform for some columns only."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tempdep_cli import network_tests, pairwise_tests, temporal_test
from tempdep_cli.errors import InputError
from tempdep_cli.preparing.options import PrepareOptions
from tests.preparing.aligning.test_runs import cleared, evened, prepare

CHAINS = st.lists(st.sampled_from(["diff", "detrend"]), max_size=2)


@pytest.fixture
def mixed(rng):
    """Two prices, and two series that are stationary and take both signs."""
    values = rng.normal(size=(300, 4))
    values[:, :2] = np.exp(values[:, :2].cumsum(axis=0) / 50)
    return pd.DataFrame(values, columns=["price_a", "price_b", "rate", "spread"])


@pytest.mark.parametrize(
    ("given", "stored"),
    [
        ("A*=log, diff", ("A*=log", "A*=diff")),
        (["a,b=log", "zscore"], ("a,b=log", "zscore")),
        ("k=v:1=deseason:12", ("k=v:1=deseason:12",)),
        ({"a": ["log", "diff"], ("b", 3): "sqrt"}, ("a=log", "a=diff", "b,3=sqrt")),
        ([{"a": "log,diff"}, "zscore"], ("a=log", "a=diff", "zscore")),
    ],
)
def test_every_form_is_stored_as_single_transforms(given, stored):
    assert PrepareOptions(transform=given).transform == stored
    assert PrepareOptions(transform=list(stored)).transform == stored


def naive(values, confound, chain):
    """One run and its confound after the transforms, with NaN in the rows that they lack."""
    both = [values, np.where(np.isnan(values), np.nan, confound)]
    for name in chain:
        line = np.vander(np.arange(len(values)), 2)
        both = [np.diff(v, prepend=np.nan) if name == "diff" else cleared(v, line) for v in both]
    return both


@settings(max_examples=30)
@given(seed=st.integers(0, 999), runs=st.integers(1, 3), for_x=CHAINS, for_y=CHAINS)
def test_rows_stay_aligned_and_confounds_follow_each_column(seed, runs, for_x, for_y):
    rng = np.random.default_rng(seed)
    (x, y, motion), keep = rng.normal(size=(3, runs, 50)), rng.random((runs, 50)) > 0.1
    transform = {"x": for_x, "y": for_y}
    pair, _ = prepare(
        x.ravel(), y.ravel(), [motion.ravel()], [keep.ravel()], transform=transform, run_lengths=50
    )
    expected = [[], []]
    for run in range(runs):
        sides = [
            naive(np.where(keep[run], values[run], np.nan), motion[run], chain)
            for values, chain in ((x, for_x), (y, for_y))
        ]
        lacking = np.isnan(sides[0][0] + sides[1][0])
        for parts, (values, confound) in zip(expected, sides, strict=True):
            parts.append(cleared(np.where(lacking, np.nan, values), np.c_[np.ones(50), confound]))
    for found, parts in zip((pair.x, pair.y), expected, strict=True):
        values = evened(parts)
        assert_allclose(found[:, 0], values[~np.isnan(values)], atol=1e-9)


def test_a_pair_equals_one_transformed_beforehand_and_its_settings_repeat_it(mixed):
    result = temporal_test(
        mixed, x_columns="price_a", y_columns="rate", transform={"p*": "log,diff"}
    )
    by_hand = temporal_test(np.diff(np.log(mixed.price_a)), mixed.rate.to_numpy()[1:])
    assert (result.statistic, result.pvalue) == (by_hand.statistic, by_hand.pvalue)
    assert result.input.steps == ("log of price_a", "diff of price_a")
    assert temporal_test(mixed, **json.loads(json.dumps(result.settings))).pvalue == result.pvalue


def test_each_pair_of_a_matrix_is_prepared_as_if_alone(mixed):
    options = {"max_lag": 2, "null": "spectral"}
    pairs = pairwise_tests(mixed, transform="price*=returns", **options).pairs
    for row in pairs.itertuples():
        own = {name: "returns" for name in (row.x, row.y) if name.startswith("price")}
        alone = temporal_test(mixed, x_columns=row.x, y_columns=row.y, transform=own, **options)
        assert (row.n, row.statistic) == (300 - bool(own), alone.statistic)


def test_a_network_equals_one_transformed_beforehand(mixed):
    by_hand = mixed.assign(price_a=mixed.price_a.diff(), price_b=mixed.price_b.diff())[1:]
    found = network_tests(mixed, transform={"price_?": "diff"}).pairs
    assert_allclose(found.pvalue, network_tests(by_hand).pairs.pvalue)


def test_steps_say_which_columns_are_prewhitened_after_the_confounds(panel, mixed, rng):
    from tempdep_cli.preparing.summary import summarise

    transform = ["rate=prewhiten", "price*=diff", "zscore"]
    prepared = panel({"t.csv": mixed}, confounds=rng.normal(size=300), transform=transform)
    assert summarise(prepared).steps == (
        "diff of price_a, price_b",
        "zscore of price_a, price_b, spread",
        "regress out c",
        "prewhiten of rate",
        "zscore of rate",
    )


@pytest.mark.parametrize(
    ("transform", "said"),
    [
        ("prise_a=diff", "Did you mean 'price_a'"),
        ("spread=diff", "not among the columns that were chosen"),
        ("price_a=log,rate=diff", "Repeat the option"),
        ("=diff", "needs columns before the ="),
        ("rate=", "transforms after it"),
        ("rate=dif", "must be"),
        (["rate=prewhiten", "diff"], "'rate' would get prewhiten, diff"),
    ],
)
def test_a_bad_transform_is_refused(pair, mixed, transform, said):
    with pytest.raises(InputError, match=said):
        pair(mixed, None, "price_a", "rate", transform=transform)


def advice_in(text):
    return re.search(r"--transform (?:(?:'[^']*'|\"'\")+|[^\s;]+=[\w:-]+)", text)[0]


@pytest.mark.parametrize("names", [["a", "b", "a,b", "c"], ["it's $x", "k=v: [1]*", "k", "v"]])
def test_the_advice_names_the_columns_that_need_it_and_works(tempdep, mixed, names):
    mixed.set_axis(names, axis=1).to_csv("t.csv", index=False)
    advice = advice_in(tempdep("inspect t.csv").err)
    report = json.loads(tempdep(f"inspect t.csv {advice} --format json").out)
    assert report["warnings"] == []
    assert [column["rows"] for column in report["columns"]] == [299, 299, 300, 300]
    refusal = tempdep("inspect t.csv --transform log-returns", code=None).err
    assert "Warning" not in tempdep(f"inspect t.csv {advice_in(refusal)}").err


def test_columns_of_one_name_in_two_files_are_told_apart(tempdep, mixed):
    for file, column in (("stock", "price_a"), ("bond", "rate")):
        mixed[column].rename("close").to_csv(f"{file}.csv", index=False)
    command = "test stock.csv bond.csv --null spectral"
    assert advice_in(tempdep(command).err) == "--transform stock_close=diff"
    for name in ("stock_close", "stock"):
        output = tempdep(f"{command} --transform {name}=diff")
        assert "diff of stock_close\n" in output.out and "Warning" not in output.err


def test_the_advice_names_the_other_columns_if_those_are_fewer(tempdep, rng):
    table = pd.DataFrame(rng.normal(size=(200, 12)), columns=[*"abcdefghijkl"])
    table.iloc[:, 2:] += np.arange(200)[:, None] / 10
    table.to_csv("t.csv", index=False)
    advice = advice_in(tempdep("inspect t.csv").err)
    assert advice == "--transform '!a,b=detrend'"
    report = json.loads(tempdep(f"inspect t.csv {advice} --format json").out)
    assert report["input"]["step_records"][0]["columns"] == [*"cdefghijkl"]
    assert report["warnings"] == []
