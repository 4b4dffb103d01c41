"""The picture of a group, read back from its artists and compared with the subjects' values."""

from functools import cache

import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot
from scipy import stats

from tests.reporting.figures import assert_legible, maps_of, strong_cells, value_at, words_of
from tests.studies.group.people import described_as, grouped, matrix_of, person, series

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

SETS = {"c": "$late$", "a": "_early", "b": "_early"}
COUNT = 24
TABLE = pd.DataFrame(
    {
        "participant_id": [f"s{at}" for at in range(COUNT)],
        "who": [f"p{at // 2}" for at in range(COUNT)],
        "visit": ["pre", "post"] * (COUNT // 2),
        "arm": ["drug", "drug", "_none", "_none"] * (COUNT // 4),
        "site": [f"Clinic of the northern district {at % 3} (adults)" for at in range(COUNT)],
        "age": np.arange(COUNT) + 20.5,
    }
)


@pytest.fixture(autouse=True)
def close_figures():
    yield
    pyplot.close("all")


@cache
def scan(seed, linked):
    return described_as(person(seed, linked, null="spectral", permutations=None), sets=SETS)


def study(linked, **options):
    scans = {f"s{at}": scan(at, bool(own)) for at, own in enumerate(linked)}
    return grouped(scans, participants=TABLE, permutations=999, **options)


def panel_and_values(result, figure):
    """The panel of the pair that was made to differ, and that pair's rows of subject_values."""
    (axes,) = (axes for axes in figure.axes if axes.get_title().startswith("x: c\ny: b"))
    return axes, result.subject_values.query("x == 'c' and y == 'b'")


def lines(axes, label):
    return [line.get_xydata() for line in axes.lines if line.get_label() == label]


def test_two_groups_have_their_differences_and_each_subject_with_the_means():
    result = study(TABLE["arm"] == "drug", by="arm", covariates="age", clusters=0.01)
    figure = result.plot()
    maps, pairs = maps_of(figure), result.pairs.set_index(["x", "y"])
    assert list(maps)[2:] == [
        "Difference in pairs",
        "Difference in pairs of sets",
        "Significant clusters",
    ]
    found = pairs.index[pairs["difference_pvalue_adjusted"] <= 0.05]
    assert strong_cells(maps["Difference in pairs"]) == {
        ("cab".index(x), "cab".index(y)) for x, y in found
    }
    difference = pairs.loc[("c", "b"), "difference"]
    assert value_at(maps["Difference in pairs"], 0, 2) == pytest.approx(difference, abs=0.01)
    between = result.set_pairs.set_index(["x_set", "y_set"]).loc[("$late$", "_early"), "difference"]
    assert value_at(maps["Difference in pairs of sets"], 0, 1) == pytest.approx(between, abs=0.01)
    axes, values = panel_and_values(result, figure)
    (points,), (bars,) = lines(axes, "points"), axes.containers[0].lines[2]
    for at, name in enumerate(label.get_text() for label in axes.get_xticklabels()):
        own = values.loc[values["group"] == name, "value"]
        assert sorted(points[points[:, 0].round() == at, 1]) == sorted(own)
        interval = stats.ttest_1samp(own, 0).confidence_interval()
        assert bars.get_segments()[at][:, 1] == pytest.approx(list(interval))
    assert any(axes.get_title().startswith("x: $late$\ny: _early") for axes in figure.axes)
    assert "unadjusted, whereas the test allows for age." in " ".join(words_of(figure))
    assert_legible(figure)


def test_a_score_is_a_scatter_with_its_least_squares_line():
    result = study(TABLE["age"] > 32, by="age")
    axes, values = panel_and_values(result, figure := result.plot())
    points = values[["group", "value"]].to_numpy(float)
    assert sorted(lines(axes, "points")[0].tolist()) == sorted(points.tolist())
    ((ends, heights),) = (line.T for line in lines(axes, "fit"))
    assert heights == pytest.approx(np.polyval(np.polyfit(*points.T, 1), ends))
    assert "unadjusted" not in figure.get_label()
    assert_legible(figure)


@pytest.mark.parametrize("by", ["visit", "visit*arm"])
def test_a_line_joins_each_persons_visits_from_pre_to_post(by):
    linked = (TABLE["visit"] == "post") & ((TABLE["arm"] == "drug") | (by == "visit"))
    result = study(linked, by=by, person="who")
    axes, values = panel_and_values(result, figure := result.plot())
    assert [label.get_text() for label in axes.get_xticklabels()] == ["pre", "post"]
    paths = [one for own in axes.collections if own.get_alpha() for one in own.get_segments()]
    expected = values["value"].to_numpy().reshape(-1, 2).tolist()
    assert sorted(path[:, 1].tolist() for path in paths) == sorted(expected)
    assert ("arm: _none" in words_of(figure)) == ("arm" in by)
    assert_legible(figure)


def test_several_scans_of_a_person_in_one_group_are_one_point():
    result = study(TABLE["arm"] == "drug", by="arm", person="who")
    axes, values = panel_and_values(result, result.plot())
    means = values.groupby("person")["value"].mean()
    assert sorted(lines(axes, "points")[0][:, 1]) == pytest.approx(sorted(means))


@pytest.mark.parametrize("by", ["arm*age", "age:number * arm"])
def test_an_interaction_with_a_score_has_a_line_for_each_group(by):
    result = study((TABLE["age"] > 32) & (TABLE["arm"] == "drug"), by=by)
    axes, _ = panel_and_values(result, result.plot())
    slopes = [np.polyfit(*line.T, 1)[0] for line in lines(axes, "fit")]
    difference = result.pairs.set_index(["x", "y"]).loc[("c", "b"), "difference"]
    assert slopes[0] - slopes[1] == pytest.approx(difference) and axes.get_xlabel() == "age"


def test_many_groups_keep_their_names_apart():
    result = study(np.arange(COUNT) % 3 == 0, by="site")
    axes, _ = panel_and_values(result, figure := result.plot())
    names = [label.get_text() for label in axes.get_xticklabels()]
    assert [str(at) in name and len(name) <= 24 for at, name in enumerate(names)] == [True] * 3
    assert_legible(figure)


def test_a_comparison_without_findings_gets_a_line_and_no_panel():
    figure = study([False] * COUNT, by="arm", clusters=0.001).plot()
    assert list(maps_of(figure)) == ["What the subjects share", "Most common optimal lag"]
    assert "0 of 6 pairs differ by arm" in figure.get_label()
    assert "values" not in [axes.get_label() for axes in figure.axes]


def test_nothing_found_is_said_and_nothing_drawn():
    scans = [matrix_of(series(seed)[["b", "c"]]) for seed in range(4)]
    figure = grouped(scans).plot()
    assert not maps_of(figure)
    assert figure.get_label().startswith("Nothing is significant. 0 of 2 pairs are dependent")
