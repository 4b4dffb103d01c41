"""Runs and skipped rows, from tables to arrays."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal
from scipy.stats import fligner, zscore

from tempdep_cli import temporal_test
from tempdep_cli.cycles import Cycles
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.censor_files import parse_censor
from tempdep_cli.preparing.diagnosis.responses import response_pvalue
from tempdep_cli.preparing.diagnosis.runs import warnings_within_runs
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.prewhitening import prewhitened
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.runs import Runs
from tests.preparing.pairs import prepare_pair
from tests.series import autoregressive


def prepare(x, y=None, confounds=(), keep=(), null="auto", **options):
    options, notices = PrepareOptions(**options), Notices()

    def table(data, name):
        return table_from(data, name, ReadOptions(), notices, runs=options.run_marks)

    pair = prepare_pair(
        table(x, "x"),
        None if y is None else table(y, "y"),
        x_columns=None,
        y_columns=None,
        confounds=[table(part, "c") for part in confounds],
        options=options,
        notices=notices,
        censor=[parse_censor(table(part, "mask"), "keep") for part in keep],
        null=null,
    )
    return pair, [warning.kind for warning in notices.warnings]


def cleared(values, design):
    known = ~np.isnan(values)
    return values - design @ np.linalg.lstsq(design[known], values[known], rcond=None)[0]


def evened(runs):
    """Each run centred, and given the spread of them all."""
    runs = [run - np.nanmean(run) for run in runs]
    return np.concatenate([run / np.nanstd(run) for run in runs]) * np.nanstd(np.concatenate(runs))


def naive_run(values, confound, transform):
    """One run at its full length, with NaN in the rows that are skipped."""
    n = len(values)
    both = [values, np.where(np.isnan(values), np.nan, confound)]
    for name in transform:
        if name == "diff":
            both = [np.diff(own, prepend=np.nan) for own in both]
        else:
            design = (
                np.vander(np.arange(n), 2) if name == "detrend" else np.eye(3)[np.arange(n) % 3]
            )
            both = [cleared(own, design) for own in both]
    values = cleared(both[0], np.c_[np.ones(n), both[1]])
    for _ in range(transform.count("deseason:3")):
        seasons = [values[phase::3] for phase in range(3)]
        if fligner(*(season[~np.isnan(season)] for season in seasons)).pvalue <= 0.01:
            values[np.argsort(np.arange(n) % 3, kind="stable")] = evened(seasons)
    return values


@given(
    seed=st.integers(0, 999),
    lengths=st.lists(st.integers(40, 60), min_size=1, max_size=3),
    transform=st.lists(st.sampled_from(["diff", "detrend", "deseason:3"]), max_size=2),
    way=st.sampled_from(["censor", "censor each", "removed", "missing", "absent"]),
)
def test_each_run_is_prepared_on_its_own_kept_rows(seed, lengths, transform, way):
    rng = np.random.default_rng(seed)
    n, cuts = sum(lengths), np.cumsum(lengths)[:-1]
    (x, y, motion), keep = rng.normal(size=(3, n)), rng.random(n) > 0.1
    run = np.repeat(np.arange(len(lengths)), lengths)
    place = np.concatenate([np.arange(length) for length in lengths])
    keep[place == 0] |= way == "absent"
    x += 10 * run
    holed, options = np.where(keep, x, np.nan), {"transform": transform, "run_lengths": lengths}
    if way == "missing":
        pair, _ = prepare(holed, y, [motion], missing="skip", **options)
    elif way == "absent":
        table = pd.DataFrame({"run": run, "time": place / 2, "x": x, "y": y})[keep]
        pair, _ = prepare(
            table.reset_index(drop=True).set_index("time"),
            confounds=[motion[keep]],
            runs="run",
            skip_absent=True,
            transform=transform,
        )
    elif way == "censor each":
        pair, _ = prepare(holed, y, np.split(motion, cuts), np.split(keep, cuts), **options)
    else:
        series = x[keep] if way == "removed" else np.where(keep, x, 1e9)
        pair, _ = prepare(series, y, [motion], [keep], **options)
    parts = zip(np.split(holed, cuts), np.split(motion, cuts), strict=True)
    expected = evened([naive_run(*part, transform) for part in parts])
    left = ~np.isnan(expected)
    assert_allclose(pair.x[:, 0], expected[left], atol=1e-9)
    if len(lengths) > 1:
        assert pair.runs == Runs.of(run[left], place[left])
    elif pair.runs is not None:
        assert_array_equal(np.diff(pair.runs.place), np.diff(place[left]))


@pytest.mark.parametrize("transform", [(), ("detrend", "diff", "prewhiten", "zscore")])
def test_one_run_with_no_gap_changes_no_bit(rng, transform):
    x, y, motion = rng.normal(size=(3, 80))
    plain, _ = prepare(x, y, [motion], transform=transform)
    options = {"run_lengths": 80, "missing": "skip", "transform": transform}
    marked, _ = prepare(x, y, [motion], [np.ones(80)], **options)
    assert marked.runs is None and marked.x.tobytes() == plain.x.tobytes()


def test_prewhitening_predicts_no_row_across_a_gap_or_join(rng):
    x, keep = autoregressive(rng, 60, 0.8)[:, 0], np.arange(60) != 10
    pair, _ = prepare(x, x, keep=[keep], run_lengths=30, transform="prewhiten:2")
    centred = evened(np.split(x[keep], [29]))
    white = prewhitened(centred, 2, np.r_[0:10, 0:19, 0:30])
    expected = evened(np.split(white, [29]))
    assert_allclose(pair.x[:, 0], expected, atol=1e-12)


def test_runs_have_one_scale(rng):
    x = rng.normal(size=90) * np.repeat([1, 10, 100], 30)
    runs = prepare(x, x, run_lengths=30)[0].x.reshape(3, 30)
    assert_allclose(runs.std(axis=1), runs.std())


def test_runs_meet_by_label_and_date(rng):
    days = pd.date_range("2024-01-01", periods=20)
    x = pd.DataFrame(
        {"run": np.repeat(["a", "b"], 20), "v": rng.normal(size=40)}, days.append(days)
    )
    pair, warnings = prepare(x, pd.concat([x[22:], x[:20]]), runs="run")
    assert_array_equal(pair.x, pair.y)
    assert np.bincount(pair.runs.run).tolist() == [20, 18] and not warnings
    with pytest.raises(InputError, match="has the run 'b'"):
        prepare(x, x[:20], runs="run")
    with pytest.raises(InputError, match="overlap in time"):
        prepare(x, x["v"][:20], runs="run")


@pytest.mark.parametrize("resample", [None, "W:mean", "W:sum"])
def test_a_file_without_the_runs_gets_them_by_date(rng, resample):
    y = pd.Series(rng.normal(size=731), pd.date_range("2023-01-01", periods=731))
    x = y.to_frame("v").assign(year=y.index.year)[y.index.month.isin([6, 7, 8])]
    pair, _ = prepare(x, y, runs="year", resample=resample)
    alone = prepare(x[:92], x[:92], runs="year", resample=resample)[0].x
    assert pair.summary.runs == 2
    assert_allclose(zscore(pair.x[: len(alone)]), zscore(alone), atol=1e-12)


def test_interpolation_stays_inside_a_run():
    x = np.array([1, np.nan, 3, 5, np.nan, np.nan, 20, 30, 10, 0])
    pair, _ = prepare(x, np.arange(10.0) ** 2, run_lengths=5, missing="interpolate")
    assert_allclose(pair.x[:, 0], evened(np.array([[1, 2, 3, 5], [20, 30, 10, 0]])))
    assert pair.runs.place.tolist() == [0, 1, 2, 3, 1, 2, 3, 4]


@pytest.mark.parametrize(("other", "warned"), [(slice(50, 60), True), (slice(90, 100), False)])
def test_interpolating_shared_gaps_is_warned_of(rng, panel, notices, other, warned):
    values = rng.normal(size=(300, 2))
    values[50:60, 0] = values[other, 1] = np.nan
    assert prepare(values, missing="interpolate")[1] == ["shared-gaps"] * warned
    panel({"t.csv": values}, missing="interpolate")
    assert [warning.kind for warning in notices.warnings] == ["shared-gaps"] * warned


@pytest.mark.parametrize("freq", ["D", "B", "W", "MS", "10min"])
def test_absent_times_keep_their_places(rng, freq):
    table = pd.DataFrame(rng.normal(size=(120, 2)), pd.date_range("2020", periods=120, freq=freq))
    rows = np.r_[0:30, 31:50, 90:120]
    assert prepare(table, skip_absent=True)[0].runs is None
    assert prepare(table.iloc[rows])[1] == ["time-gap"]
    pair, warnings = prepare(table.iloc[rows], skip_absent=True)
    assert pair.runs.place.tolist() == rows.tolist() and not warnings


def test_a_run_too_short_to_prepare_is_left_out(rng):
    x, y = rng.normal(size=(2, 104))
    pair, warnings = prepare(x, y, [rng.normal(size=(104, 3))], run_lengths="50,4,50")
    assert (pair.summary.runs, len(pair.x), warnings) == (2, 100, ["short-runs"])


def test_the_wild_bootstrap_closes_spikes_up(rng):
    pair, warnings = prepare(rng.normal(size=(60, 2)), None, [np.eye(60)[:, [5, 9]]], null="wild")
    assert (len(pair.x), pair.runs, warnings) == (58, None, ["scrubbed"])


def test_pairs_of_a_panel_lie_where_they_would_alone(rng, panel, pair, dated):
    files = {name: dated(rng.normal(size=50)) for name in "abc"}
    files["a"].iloc[[7, 20]] = files["c"].iloc[30] = np.nan
    files["b"] = files["b"].drop(files["b"].index[[7, 20]])  # the same values, but absent
    matrix = panel(files, missing="skip")
    assert matrix.groups[0] != matrix.groups[1]
    for at, name in enumerate("ab"):
        alone = pair(files[name], files["c"], missing="skip")
        assert matrix.aligned([at], [2]).runs == alone.runs
        assert_array_equal(matrix.aligned([at], [2])[0], alone.x)


def test_a_response_is_warned_of_when_both_sides_have_it(rng):
    x, y = rng.normal(size=(2, 1000))
    response = 0.4 * np.tile(np.sin(np.arange(50) / 4), 20)
    assert prepare(x + response, y + response, run_lengths=50)[1] == ["shared-response"]
    assert not temporal_test(x + response, y + response, run_lengths=50, null="runs").warnings
    assert prepare(x + response, y, run_lengths=50)[1] == []


@pytest.mark.parametrize(("count", "length", "phi"), [(3, 150, 0.9), (30, 20, 0.0), (30, 20, 0.8)])
def test_independent_runs_seldom_seem_to_share_a_response(rng, count, length, phi):
    run, place = np.divmod(np.arange(count * length), length)
    keep = rng.random(len(run)) > 0.1
    runs, series = Runs.of(run[keep], place[keep]), autoregressive(rng, 300 * len(run), phi)
    pvalues = np.array([response_pvalue(own[keep], runs) for own in series.reshape(300, -1)])
    assert (pvalues <= 0.005).mean() <= 0.02  # four standard errors above


def test_columns_are_checked_run_by_run_and_at_true_places(rng):
    run, place = np.divmod(np.arange(800), 100)
    trends = rng.normal(size=800) + (place - 50) / 10
    (trend,) = warnings_within_runs(trends, Cycles(), Runs.of(run, place))
    assert trend.kind == "trend"
    months = np.flatnonzero(np.arange(480) % 12 < 9)
    values = rng.normal(size=360) + 3 * np.sin(months * np.pi / 6)
    (season,) = warnings_within_runs(values, Cycles(), Runs.of(0 * months, months))
    assert "deseason:12" in season.message


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"run_lengths": "30,20"}, "add up to 50: x has 60"),
        ({"run_lengths": "7"}, "7 does not fit"),
        ({"run_lengths": "30,-30"}, "counts of rows"),
        ({"runs": "session"}, "no column 'session'"),
        ({"runs": "a", "run_lengths": 30}, "just one"),
        ({"stack": True}, "is for a matrix"),
        ({"skip_absent": True}, "needs times"),
        ({"skip_absent": True, "missing": "drop"}, "Use --missing skip"),
        ({"censor_means": "keep"}, "needs --censor"),
        ({"keep": [np.ones(59)]}, "covers 59 rows"),
        ({"keep": [np.zeros(60)]}, "censors every row"),
        ({"keep": [np.ones(60)], "resample": "W"}, "would merge"),
        ({"keep": [np.ones(30)] * 2}, "2 files for 1 run"),
        ({"keep": [np.ones(40), np.ones(20)], "run_lengths": "20,40"}, "run 1 has 20"),
        ({"confounds": [np.arange(40), np.arange(20)], "run_lengths": "20,40"}, "run 1 has 20"),
        (
            {"keep": [np.isin(np.arange(60) % 5, [0, 2]) * 1], "transform": "diff"},
            "with no gap between",
        ),
        ({"run_lengths": 10, "transform": "deseason:6"}, "10 rows in a run are too few"),
    ],
)
def test_what_cannot_be_placed_is_refused(rng, options, message):
    with pytest.raises(InputError, match=message):
        prepare(*rng.normal(size=(2, 60)), **options)
