"""The picture of a matrix, read back from its colours and compared with the pairs."""

import itertools
import re
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot, rcParams

from tempdep_cli import load, pairwise_tests
from tempdep_cli.errors import InputError
from tempdep_cli.reporting.plots.matrix import Quantity, plot_matrix
from tests.reporting.figures import (
    assert_legible,
    bar_of,
    maps_of,
    row_names,
    strong_cells,
    value_at,
    words_of,
)

pytestmark = pytest.mark.filterwarnings(
    "error::RuntimeWarning", "ignore::tempdep_cli.TempdepWarning"
)

AWKWARD = ["$x_$", "[red]", "_name", "a\\b", "a<b&c"]


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


def pair_table(x_names, y_names=None, **columns):
    ends = [(x, y) for x, y in itertools.product(x_names, y_names or x_names) if x != y]
    table = pd.DataFrame(ends, columns=["x", "y"])
    table = table.assign(value=0.1, pvalue=0.01, pvalue_adjusted=0.02, optimal_lag=0)
    return table.assign(**columns)


def drawn(pairs, x_names, y_names=None, path=None, sets=None, **options):
    return plot_matrix(
        pairs,
        Quantity("Strength", "strength", "How strong."),
        x_names=list(x_names),
        y_names=list(y_names or x_names),
        sets=sets or {},
        alpha=0.05,
        correction="bh",
        path=path,
        **options,
    )


@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("measure", ["pearson", "omnibus"])
def test_each_cell_reads_on_the_bar_as_its_strength_or_its_sign(table, measure, signed):
    series = table[["a", "b", "c"]].assign(a=-table["a"])
    result = pairwise_tests(series, measure=measure, max_lag=2, permutations=199, jobs=1)
    pairs, figure = result.pairs, result.plot(signed=signed)
    excess = pairs.get("dcor_excess", pairs["statistic"] - pairs["null_mean"])
    axes, expected = figure.axes[0], pairs["r_optimal_lag"] if signed else excess
    cells = [("abc".index(x), "abc".index(y)) for x, y in zip(pairs["x"], pairs["y"], strict=True)]
    found = (pairs["pvalue_adjusted"] <= 0.05).tolist()
    assert strong_cells(axes) == set(itertools.compress(cells, found)) != set()
    low, high = bar_of(axes).get_xlim()
    read = [value_at(axes, *cell) for cell in cells]
    assert read == pytest.approx(expected.tolist(), abs=(high - low) / 50)
    assert (low == -high and min(read) < -0.3) == signed
    assert ("Pearson's correlation" in figure.get_label()) == signed
    assert_legible(figure)


def test_an_old_folder_has_its_plain_statistic_and_no_signs():
    result = load(Path(__file__).parents[1] / "fixtures/format_4/matrix")
    assert "dcor statistic" in words_of(result.plot())
    with pytest.raises(InputError, match=r"did not store the correlations.*--overwrite"):
        result.plot(signed=True)


def test_only_findings_have_lags_and_marks():
    pairs = pair_table("abc", optimal_lag=[-2, 3, 1, 1, 0, None], leader=["a", "c", *[None] * 4])
    pairs.loc[1, "pvalue_adjusted"] = 0.5
    pairs.loc[5, ["value", "pvalue", "pvalue_adjusted"]] = np.nan
    figure = drawn(pairs, "abc", step="2 s")
    lags = maps_of(figure)["Optimal lag"]
    written = {text.get_position()[::-1]: text.get_text() for text in lags.texts}
    assert written == {(0, 1): "−2", (1, 0): "1", (1, 2): "1", (2, 0): "0"}
    assert [value_at(lags, *cell) for cell in written] == [-2, 1, 1, 0]
    assert lags.lines[0].get_xydata().round().tolist() == [[1, 0]]
    assert figure.get_label().startswith("4 of 5 pairs are significant. (a) How strong. ")
    assert "lag, in steps of 2 s" in words_of(figure)
    assert_legible(figure)


@pytest.mark.parametrize(
    ("columns", "said"),
    [
        ({}, "2 of 2 pairs"),
        ({"optimal_lag": [0, 2], "pvalue_adjusted": [0.01, 1]}, "every significant pair is 0"),
        ({"optimal_lag": [1, 2], "pvalue_adjusted": 1.0}, "0 of 2 pairs"),
        ({"pvalue": np.nan, "pvalue_adjusted": np.nan}, "No p-values were computed"),
    ],
)
def test_lags_that_tell_nothing_get_no_map(columns, said):
    figure = drawn(pair_table("ab", **columns), "ab")
    assert list(maps_of(figure)) == ["Strength"] and said in figure.get_label()
    assert_legible(figure)


def test_tiny_values_leave_the_bar_legible():
    figure = drawn(pair_table("ab", value=[-0.000041, 0.000043]), "ab")
    assert len(bar_of(figure.axes[0]).get_xticks()) >= 3
    assert_legible(figure)


def test_nothing_tested_says_so():
    assert drawn(pair_table("ab", value=np.nan), "ab").get_label() == "No pair was tested."


def test_a_symmetric_test_is_mirrored_with_its_lags_reversed():
    pairs = pair_table("abc", optimal_lag=[2, 0, 9, -1, 9, 9]).query("x < y")
    lags = maps_of(drawn(pairs, "abc", symmetric=True, sets={"c": "first"}))["Optimal lag"]
    assert row_names(lags) == [*"cab"]
    assert [value_at(lags, *cell) for cell in [(1, 2), (2, 1), (2, 0), (0, 2)]] == [2, -2, -1, 1]


def test_series_are_ordered_and_divided_by_set():
    sets = {"d": "z", "b": "y", "a": "z", "absent": "x"}
    pairs = pair_table("abcd", pvalue_adjusted=[0.01, *[1] * 11])
    figure = drawn(pairs, "abcd", sets=sets)
    axes = figure.axes[0]
    assert row_names(axes) == [*"adbc"] and strong_cells(axes) == {(0, 2)}
    assert [line.get_ydata()[0] for line in axes.lines[:2]] == [1.5, 2.5]
    assert [words_of(figure).count(name) for name in ("z", "y", "(no set)", "x")] == [2, 2, 2, 0]


@pytest.mark.parametrize(("count", "sets"), [(22, 7), (120, 0), (120, 17)])
def test_names_never_overlap_and_every_set_is_named(rng, count, sets):
    names = [f"7Networks_LH_SalVentAttn_Med_{at}" for at in range(count)]
    own = [f"Dorsal attention network, part {int(sets * (at / count) ** 2)}" for at in range(count)]
    pairs = pair_table(names)
    pairs = pairs.assign(value=rng.random(len(pairs)), pvalue_adjusted=rng.random(len(pairs)) ** 3)
    figure = drawn(pairs, names, sets=dict(zip(names, own, strict=True)) if sets else {})
    assert sum(word.startswith("Dorsal") for word in words_of(figure)) == 2 * sets
    assert ("only some are named" in figure.get_label()) == (not sets)
    assert_legible(figure)


def test_a_lone_finding_survives_among_thousands_and_is_enlarged():
    names = [f"s{index}" for index in range(3000)]
    pairs = pair_table(names, ["index"], pvalue_adjusted=np.where(np.arange(3000) == 1501, 0, 1))
    axes = drawn(pairs, names, ["index"]).axes[0]
    ((row, _),) = strong_cells(axes)
    assert row / len(axes.images[0].get_array()) == pytest.approx(0.5, abs=0.001)
    assert axes.collections[0].get_offsets().tolist() == [[0, 1501]]


def test_leaders_too_many_to_mark_get_a_map_and_the_file_stays_small(rng, tmp_path):
    names = [f"s{index}" for index in range(200)]
    pairs = pair_table(names)
    pairs = pairs.assign(value=rng.random(len(pairs)), optimal_lag=rng.integers(1, 4, len(pairs)))
    pairs["leader"] = pairs["y"].where(pairs["x"] < "s11")
    figure = drawn(pairs, names, path=tmp_path / "m.svg")
    leads = maps_of(figure)["Pairs in which the earlier series leads"]
    assert len(strong_cells(leads)) == pairs["leader"].count()
    assert (tmp_path / "m.svg").stat().st_size < 600_000


def test_names_stay_text_however_the_figure_is_saved(tmp_path):
    before = dict(rcParams)
    figure = drawn(pair_table(AWKWARD), AWKWARD, sets=dict.fromkeys(AWKWARD, "$set$"))
    for name in ("own.svg", "own.pdf"):
        figure.savefig(tmp_path / name)
    assert {*AWKWARD, "$set$"} <= set(ElementTree.parse(tmp_path / "own.svg").getroot().itertext())
    fonts = set(re.findall(rb"/Subtype /(Type3|CIDFontType2)", (tmp_path / "own.pdf").read_bytes()))
    assert fonts == {b"CIDFontType2"}
    assert dict(rcParams) == before


def test_wide_letters_leave_room_for_the_map():
    names = ["M" * 90, "W" * 90]
    assert_legible(drawn(pair_table(names, optimal_lag=[1, 2]), names))
