import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import signal, stats

from tempdep_cli.errors import InputError

REFERENCES = {
    "diff": lambda s: s.diff()[1:],
    "returns": lambda s: s.pct_change()[1:],
    "log-returns": lambda s: np.log(s / s.shift())[1:],
    "log": np.log,
    "sqrt": np.sqrt,
    "detrend": signal.detrend,
    "deseason:7": lambda s: s - s.groupby(s.index % 7).transform("mean"),
    "zscore": stats.zscore,
    "log,diff,zscore": lambda s: stats.zscore(np.diff(np.log(s))),
}


def least_squares_residuals(values, confounds):
    design = np.column_stack([np.ones(len(values)), confounds])
    return values - design @ np.linalg.lstsq(design, values, rcond=None)[0]


@pytest.mark.parametrize("name", REFERENCES)
def test_transforms_agree_with_references(pair, rng, name):
    series = pd.Series(rng.lognormal(size=50))
    prepared = pair(series, series, transform=(name,))
    assert_allclose(prepared.x[:, 0], REFERENCES[name](series), atol=1e-12)
    assert prepared.summary.steps == tuple(name.split(","))


@pytest.mark.parametrize("scale", [1e-100, 1, 1e100])
def test_box_cox_is_that_of_scipy_at_any_scale(pair, rng, scale):
    values = rng.gamma(2, size=80)
    prepared = pair(values * scale, values, transform=("box-cox", "zscore"))
    # Both searches stop within about 1e-5 of the best power.
    assert_allclose(prepared.x[:, 0], stats.zscore(stats.boxcox(values)[0]), atol=1e-4)


def test_a_dropped_row_keeps_its_season(pair, rng):
    series = pd.Series(rng.normal(size=30)).mask(lambda s: s.index == 9)
    prepared = pair(series, series, missing="drop", transform=("deseason:7",))
    assert_allclose(prepared.x[:, 0], REFERENCES["deseason:7"](series).dropna())


@pytest.mark.parametrize("name", ["log", "log-returns", "returns", "sqrt", "box-cox"])
def test_a_negative_price_is_named_by_its_date(pair, dated, name):
    with pytest.raises(InputError, match=r"x\.csv, column 'v', row 3, 2024-01-03: .*-37\.6"):
        pair(dated([20, 18, -37.6, 10]), dated([1, 2, 4, 3]), transform=(name,))


def test_confounds_are_regressed_out(pair, rng):
    x, a, b = rng.normal(size=(3, 40))
    confounds = pd.DataFrame({"a": a * 1e9, "b": b, "sum": a + b, "flat": 1.0, "unused": x})
    prepared = pair(x, x, confounds=confounds, confound_columns="a,b,sum,flat")
    assert_allclose(prepared.x[:, 0], least_squares_residuals(x, np.c_[a, b]), atol=1e-12)
    assert prepared.summary.steps == ("regress out a, b, sum, flat",)


def test_confounds_do_not_bring_a_trend_back(pair, rng):
    x, drift = rng.normal(size=(2, 40)).cumsum(axis=1)
    prepared = pair(x, x, confounds=drift, transform=("detrend",))
    expected = least_squares_residuals(x, np.c_[drift, np.arange(40)])
    assert_allclose(prepared.x[:, 0], expected, atol=1e-12)


def test_a_derivative_among_the_confounds_costs_no_row(pair, rng, notices):
    x, motion = rng.normal(size=(2, 20))
    confounds = pd.DataFrame({"motion": motion}).assign(speed=lambda frame: frame.motion.diff())
    expected = least_squares_residuals(x, confounds.fillna(confounds.mean()))
    assert_allclose(pair(x, x, confounds=confounds).x[:, 0], expected, atol=1e-12)
    assert "first value of speed" in notices.notes[0]


def test_confounds_that_leave_nothing(pair, rng):
    x, y = rng.normal(size=(2, 20))
    with pytest.raises(InputError, match="constant after"):
        pair(x, y, confounds=3 * x)
    with pytest.raises(InputError, match=r"30 confounds are too many .* --confound-columns"):
        pair(x, y, confounds=rng.normal(size=(20, 30)))


@pytest.mark.parametrize(
    ("transform", "dropped"),
    [
        ((), [5, 30]),
        (("detrend",), [5, 30]),
        (("deseason:4",), [5, 30]),
        (("diff",), [4, 5, 29, 30]),
        (("returns",), [4, 29]),
    ],
)
def test_rows_marked_by_spikes_are_not_tested(pair, rng, notices, transform, dropped):
    x, motion = rng.lognormal(size=60), rng.normal(size=60)
    confounds = np.c_[motion, np.eye(60)[:, [5, 30]]]
    prepared = pair(x, x, confounds=confounds, transform=transform)
    assert not notices.warnings
    series = pair(x, x, transform=transform).x[:, 0]
    shared = () if "returns" in transform else transform
    design = pair(confounds, x, transform=shared).x[-len(series) :]
    expected = np.delete(least_squares_residuals(series, design), dropped)
    assert_allclose(prepared.x[:, 0], expected, atol=1e-10)
    assert prepared.summary.rows == len(expected)
    places = np.delete(np.arange(len(series)), dropped) + 60 - len(series)
    assert prepared.runs.place.tolist() == places.tolist()


@pytest.mark.parametrize(("count", "warned"), [(12, False), (13, True)])
def test_many_confounds_get_a_warning_but_spikes_do_not_count(pair, rng, notices, count, warned):
    x, y = rng.normal(size=(2, 100))
    pair(x, y, confounds=np.c_[rng.normal(size=(100, count)), np.eye(100)[:, ::5]])
    assert ("many-confounds" in [warning.kind for warning in notices.warnings]) == warned


@pytest.mark.parametrize(("rows", "kinds"), [(36, ["few-cycles"]), (120, [])])
def test_deseasoning_few_cycles_is_warned_of(pair, notices, rng, rows, kinds):
    pair(*rng.standard_normal((2, rows)), transform=("deseason:12",))
    assert [warning.kind for warning in notices.warnings] == kinds
