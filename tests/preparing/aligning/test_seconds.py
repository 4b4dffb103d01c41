"""Times in seconds: their evidence, joins and resampling by them, and the step of a lag."""

import json
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.summary import summarise
from tempdep_cli.reading.files import read_table
from tempdep_cli.reading.options import ReadOptions
from tests.preparing.aligning.test_runs import prepare

ROWS = np.arange(60)


def clock(step, rows, start=0.0, name="time_s", digits=3):
    """A series whose values are its own times, so that a pair shows which times were paired."""
    times = start + step * np.arange(rows)
    return pd.Series(times, pd.Index(times.round(digits), name=name), name="v")


def step_of(summary):
    return summary.time_step, summary.time_unit


def kinds(notices):
    return {warning.kind for warning in notices.warnings} - {"trend"}


@pytest.mark.parametrize(
    ("header", "times", "step", "is_assumed"),
    [
        ("time_s,v", ROWS, (1, "s"), False),
        ("Time (ms),v", ROWS * 4, (4, "ms"), False),
        ("timeSec,v", ROWS * 0.72, (0.72, "s"), False),
        ("seconds,v", ROWS * 30, (30, "s"), False),
        ("time_min,v", ROWS * 2, (2, "min"), False),
        ("time,v\n[min],[mV]", ROWS * 2, (2, "min"), False),
        ("time,v", [f"10:{row // 30:02}:{row % 30 * 2:02}" for row in ROWS], (2, "s"), False),
        ("time,v", ROWS * 2, (2, "s"), True),
        ("t,v", (ROWS / 30).round(3), (33.333333333, "ms"), True),
        ("time,v", ROWS, (None, None), False),
        ("time,v", ROWS * 15, (None, None), False),
        ("time,v", 1 + ROWS / 12, (None, None), False),
        ("time,v", 1900 + ROWS * 2, (None, None), False),
        ("time,v\n(days),(mm)", ROWS * 2, (None, None), False),
        ("frame,v", ROWS * 2, (None, None), False),
        ("depth_m,v", ROWS / 2, (None, None), False),
        ("time_s,v", ROWS**1.2, (None, None), False),
    ],
)
def test_a_time_is_in_seconds_only_on_evidence(tempdep, rng, header, times, step, is_assumed):
    rows = (f"{time},{rng.normal():.4f}" for time in times)
    Path("t.csv").write_text("\n".join([header, *rows, ""]))
    output = tempdep("inspect t.csv --format json")
    read = json.loads(output.out)["input"]
    assert (read["time_step"], read["time_unit"]) == step
    assert ("taken to be in seconds" in output.err) == is_assumed


def test_durations_and_a_cifti_header_state_their_seconds(pair, rng, tmp_path):
    values = rng.normal(size=(60, 2))
    frame = pd.DataFrame(values, pd.to_timedelta(ROWS * 15, "s"))
    assert step_of(pair(frame).summary) == (15, "s")
    cifti2 = pytest.importorskip("nibabel.cifti2")
    parts = [
        (name, cifti2.BrainModelAxis.from_surface([at], 2, "CortexLeft"))
        for at, name in enumerate("ab")
    ]
    parcels, path = cifti2.ParcelsAxis.from_brain_models(parts), tmp_path / "s.ptseries.nii"
    for unit, expected in (("SECOND", ROWS * 0.72), ("HERTZ", None)):
        cifti2.Cifti2Image(values, (cifti2.SeriesAxis(0, 0.72, 60, unit), parcels)).to_filename(
            path
        )
        seconds = read_table(path, ReadOptions(), Notices(), runs=None).seconds
        assert_array_equal(seconds and seconds.values, expected)


@pytest.mark.parametrize(
    ("freq", "options", "step"),
    [
        ("MS", {}, (1, "month")),
        ("2ME", {}, (2, "month")),
        ("QS", {}, (1, "quarter")),
        ("5YS", {}, (5, "year")),
        ("W-FRI", {}, (1, "week")),
        ("10D", {}, (10, "day")),
        ("B", {}, (1, "weekday")),
        ("B", {"resample": "W"}, (1, "week")),
        ("D", {"resample": "h"}, (1, "day")),
        ("90min", {}, (90, "min")),
        ("100ms", {"resample": "500ms:mean"}, (0.5, "s")),
        ("SMS", {}, (None, None)),
        ("bh", {}, (None, None)),
    ],
)
def test_the_step_of_dates(pair, dated, rng, freq, options, step):
    x, y = (dated(rng.normal(size=40), freq=freq) for _ in "xy")
    assert step_of(pair(x, y, **options).summary) == step


@pytest.mark.parametrize(("freq", "unit"), [("D", "day"), ("MS", "month"), ("B", "weekday")])
def test_a_gap_leaves_a_step_only_if_lags_count_it(pair, dated, rng, freq, unit):
    x, y = (dated(rng.normal(size=80), freq=freq) for _ in "xy")
    holed = x.mask(np.arange(80) == 30)
    assert step_of(pair(holed, y, missing="skip").summary) == (1, unit)
    assert step_of(pair(holed.dropna(), y, skip_absent=True).summary) == (1, unit)
    assert step_of(pair(holed, y, missing="drop").summary) == (None, None)
    absent = (1, "trading day") if freq == "B" else (None, None)
    assert step_of(pair(holed.dropna(), y).summary) == absent


def test_a_matrix_has_a_step_only_if_all_its_columns_do(panel):
    files = {"a.csv": clock(2, 50), "b.csv": clock(2, 60, start=10)}
    assert step_of(summarise(panel(files))) == (2, "s")
    assert step_of(summarise(panel(files | {"c.csv": clock(1, 100)}))) == (None, None)


def test_files_are_joined_by_their_seconds_despite_rounding(pair, notices):
    joined = pair(
        clock(1 / 30, 90),
        1000 * clock(1 / 30, 80, start=1, name="time_ms").rename(lambda t: 1000 * t),
    )
    assert_allclose(joined.x, joined.y / 1000)
    assert len(joined.x) == 60 and not kinds(notices)


@settings(max_examples=40)
@given(
    slow=st.sampled_from([0.72, 1 / 3, 2.0]),
    ratio=st.sampled_from([3.6, 5, 10, 47.3]),
    start=st.floats(-3, 3),
    steps=st.integers(1, 3),
    rule=st.sampled_from(["last", "mean"]),
)
def test_resampling_shifts_neither_series(slow, ratio, start, steps, rule):
    fast = slow / ratio
    x, y = clock(slow, 90, start, digits=5), clock(fast, int(90 * ratio), digits=5)
    joined, warned = prepare(x, y, resample=f"{steps * slow:.5f}s:{rule}")
    assert np.abs(joined.x - joined.y)[1:-1].max() <= 0.56 * fast
    assert_allclose(np.diff(joined.x[1:-1, 0]), steps * slow)
    assert "offset" not in warned
    assert joined.summary.time_step == pytest.approx(steps * slow, rel=1e-4)


def test_means_and_sums_are_of_whole_periods(pair):
    table = pd.DataFrame({"x": clock(0.2, 105), "y": clock(0.2, 105) ** 2})
    periods = table.to_numpy()[:100].reshape(10, 10, 2)
    assert_allclose(pair(table, resample="2s:sum").y[:, 0], periods.sum(axis=1)[:, 1])
    assert_allclose(pair(table, resample="2000ms:mean").x[:10, 0], periods.mean(axis=1)[:, 0])
    assert_allclose(pair(table, resample="2s").x[:10, 0], periods[:, -1, 0])


def test_rows_that_cannot_be_paired_in_time_get_a_warning(pair, notices):
    pair(clock(2, 50), clock(2, 60, start=1), resample="2s")
    assert kinds(notices) == {"offset"}


def test_equal_lengths_stay_matched_by_position_unless_their_stated_rates_differ(pair, notices):
    x, later = clock(2, 50), clock(2, 50, start=10)
    by_position = pair(x, later)
    assert_allclose(by_position.y - by_position.x, 10)
    assert step_of(by_position.summary) == (None, None)
    assert "--resample 2s" in notices.warnings[0].message
    for joined in (pair(x, later, resample="2s"), pair(x, clock(1, 50))):
        assert_allclose(joined.x, joined.y)


def test_a_counter_beside_seconds_is_not_taken_for_seconds(pair):
    joined = pair(clock(2, 50), clock(1, 50, name="time"), resample="4s")
    assert_allclose(joined.x, 2 * joined.y)


def test_start_end_confounds_and_absent_times(pair, rng):
    slow, fast, motion = clock(2, 60), clock(0.5, 240), rng.normal(size=60)
    assert_allclose(pair(slow, fast, start="10s", end="1min").y[:, 0], np.arange(10, 61, 2))
    assert_allclose(pair(slow, fast, confounds=motion).x, pair(slow, slow, confounds=motion).x)
    gapped = pair(slow.drop([20.0, 22.0]), fast, skip_absent=True)
    assert_array_equal(gapped.runs.place, np.delete(ROWS, [10, 11]))
    assert step_of(gapped.summary) == (2, "s")


def test_runs_are_joined_one_by_one_and_censored_rows_count_as_time():
    def runs(step, rows):
        return pd.concat([clock(step, rows, at).to_frame().assign(run=at) for at in (0, 1)])

    for options in ({}, {"resample": "2s"}):
        joined, _ = prepare(runs(2, 30), runs(1, 60), runs="run", **options)
        assert_allclose(joined.x, joined.y, atol=1e-9)
        assert (joined.summary.runs, *step_of(joined.summary)) == (2, 2, "s")
    censored, _ = prepare(clock(2, 60), clock(2, 60), keep=[ROWS % 7 != 3], start="10s")
    assert step_of(censored.summary) == (2, "s") and censored.x[0] == 10


@pytest.mark.parametrize(
    ("y", "options", "said"),
    [
        (clock(2, 40), {"resample": "W"}, "needs dates"),
        (clock(2, 40), {"start": "2020"}, "such as 30s"),
        (clock(2, 40), {"start": "90s"}, "runs from 0 s to 78 s"),
        (clock(2, 40), {"start": "1min", "end": "9s"}, "Swap them"),
        (clock(2, 40, start=500), {}, r"\(500 s to 578 s\) share no rows"),
        (np.arange(40.0), {}, "lengths must be equal"),
    ],
)
def test_what_seconds_cannot_do_is_refused(pair, y, options, said):
    with pytest.raises(InputError, match=said):
        pair(clock(2, 50), y, **options)


@pytest.mark.parametrize(("slow", "fast"), [(2, 0.2), (0.72, 0.25), (2, 1)])
def test_a_lead_in_seconds_is_found_directly_or_by_the_advised_option(tempdep, rng, slow, fast):
    signal = np.convolve(rng.normal(size=40_000), np.hanning(int(150 * slow)), "same")
    for name, step, delay in (("bold", slow, 3 * slow), ("co2", fast, 0)):
        times = np.arange(0, 150 * slow, step)
        values = signal[np.round(100 * (times + 10 - delay)).astype(int)]
        pd.DataFrame({"time": times.round(4), name: values}).to_csv(f"{name}.csv", index=False)
    command = "test bold.csv co2.csv --null spectral --format json"
    if not (output := tempdep(command, code=None)).out:
        output = tempdep(f"{command} {re.search(r'--resample [0-9.]+s', output.err)[0]}")
    result = json.loads(output.out)
    assert (result["optimal_lag"], result["input"]["time_step"]) == (3, slow)


def test_stacked_files_with_different_steps_have_none_until_resampled(tempdep, rng):
    for name, step in (("a", 2), ("b", 1)):
        pd.DataFrame(rng.normal(size=(60, 2)), clock(step, 60).index, ["u", "v"]).to_csv(
            f"{name}.csv"
        )
    for option, step, warned in (("", None, ["unlike-runs"]), ("--resample 2s", 2, [])):
        report = json.loads(tempdep(f"inspect a.csv b.csv --stack --format json {option}").out)
        assert report["input"]["time_step"] == step
        assert [record["kind"] for record in report["warning_records"]] == warned


def test_confounds_borrow_times_only_from_a_file_with_their_runs(rng):
    def runs(step, lengths):
        parts = (clock(step, rows).to_frame().assign(run=at) for at, rows in enumerate(lengths))
        return pd.concat(parts)

    motion = pd.DataFrame({"run": np.repeat([0, 1], [100, 140]), "motion": rng.normal(size=240)})
    with pytest.raises(InputError, match="matched by position"):
        prepare(runs(2, [30, 30]), runs(0.5, [120, 120]), [motion], runs="run")
