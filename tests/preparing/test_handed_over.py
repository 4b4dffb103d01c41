"""Censoring, stimuli, confounds and diaries as other tools hand them over."""

import json
import re

import numpy as np
import pandas as pd
import pytest
from scipy.io import savemat

from tempdep_cli import pairwise_tests, temporal_test
from tests.studies.group.people import quietly

SERIES = pd.DataFrame(np.random.default_rng(0).standard_normal((60, 2)), columns=["x", "y"])
KEPT = np.arange(60) % 10 != 6
STIMULUS = pd.DataFrame({"on": np.arange(30) // 5 % 2})


@pytest.fixture
def result(tempdep):
    SERIES.to_csv("s.csv", index=False)

    def result(line):
        found = json.loads(tempdep(f"test {line} --format json").out)
        return found["input"]["rows"], found["statistic"]

    return result


@pytest.mark.parametrize(
    "line",
    [
        "s.csv --censor hashed.tsv",
        "s.csv --censor both.mat --variable keep --censor-means keep",
        "both.mat --censor both.mat --variable keep --censor-means keep",
        "both.mat --censor both.mat --variable keep,series --censor-means keep",
        "both.mat --censor hashed.tsv --variable series",
    ],
)
def test_the_same_rows_are_censored(result, line):
    pd.DataFrame({"framewise_displacement_hash-0a1b": 1 - KEPT}).to_csv("hashed.tsv", index=False)
    savemat("both.mat", {"series": SERIES.to_numpy(), "keep": 1 * KEPT})
    expected = quietly(temporal_test, SERIES, censor=KEPT).statistic
    assert result(line) == (54, pytest.approx(expected))


def test_motion_and_flags_in_each_others_place(tempdep, result):
    pd.DataFrame({"framewise_displacement": [None, *SERIES["x"][1:].abs()], "rmsd": 1}).to_csv(
        "motion.csv", index=False
    )
    assert "*_outliers.tsv" in tempdep("test s.csv --censor motion.csv", code=2).err
    pd.DataFrame({"framewise_displacement": 1 - KEPT}).to_csv("flags.csv", index=False)
    assert "Give the file to --censor" in tempdep("test s.csv --confounds flags.csv").err
    pd.DataFrame({"motion_outlier00": 1 * (np.arange(60) == 4), "task": 1 - KEPT}).to_csv(
        "c.csv", index=False
    )
    assert "--censor" not in tempdep("test s.csv --confounds c.csv").err


@pytest.mark.parametrize("masked", [(True, False), (False, True), (False, False)])
def test_none_keeps_every_row_of_its_run(masked):
    runs, mask = [SERIES[:30], SERIES[30:]], np.flatnonzero(KEPT[:30])
    found, expected = (
        quietly(
            pairwise_tests,
            runs,
            stack=True,
            jobs=1,
            censor=[mask if own else every for own in masked],
        )
        for every in (None, np.arange(30))
    )
    pd.testing.assert_frame_equal(found.pairs, expected.pairs)


@pytest.mark.parametrize("more", ["", "--censor kept.1D"])
def test_a_stimulus_of_one_run(tempdep, result, more):
    np.savetxt("kept.1D", KEPT, "%d")
    STIMULUS.to_csv("once.csv", index=False)
    pd.concat([STIMULUS] * 2).to_csv("twice.csv", index=False)
    runs = f"--run-lengths 30 {more}"
    assert result(f"s.csv once.csv -x x {runs}") == result(f"s.csv twice.csv -x x {runs}")
    assert result(f"once.csv s.csv -y x {runs}") == result(f"twice.csv s.csv -y x {runs}")
    assert "used for each of the 2" in tempdep(f"test s.csv once.csv -x x {runs}").err
    assert "repeat this file" in tempdep(f"test s.csv --confounds once.csv {runs}", code=2).err
    repeated = result(f"s.csv --confounds once.csv --confounds once.csv {runs}")
    assert repeated == result(f"s.csv --confounds twice.csv {runs}")


@pytest.mark.parametrize("shape", ["blank rows", "absent rows", "dates", "one person", "times"])
def test_a_diary_gets_advice_that_gives_its_true_lags(tempdep, rng, shape):
    diary = pd.DataFrame(
        np.indices((3, 12, 8)).reshape(3, -1).T + 1, columns=["subjno", "day", "beep"]
    )
    diary["y"] = rng.standard_normal(len(diary))
    diary["x"] = np.roll(diary["y"], 2)
    diary.loc[rng.random(len(diary)) < 0.25, ["x", "y"]] = np.nan
    dates = pd.Timestamp("2024-01-01") + pd.to_timedelta(diary["day"], "D")
    shapes = {
        "blank rows": diary,
        "absent rows": diary.dropna(),
        "dates": diary.assign(day=dates, subjno="P" + diary["subjno"].astype(str)),
        "one person": diary[:96].drop(columns="subjno"),
        "times": diary[["subjno", "x", "y"]].assign(
            sent=dates + pd.to_timedelta(diary["beep"], "h")
        ),
    }
    shapes[shape].to_csv("d.csv", index=False)
    advice = re.search(r"[Pp]ass (--runs \S+ .*skip)\.", tempdep("inspect d.csv", code=None).err)[1]
    found = json.loads(tempdep(f"test d.csv -x x -y y --max-lag 3 --format json {advice}").out)
    assert found["optimal_lag"] == 2 and found["input"]["runs"] == {
        "one person": 12,
        "times": 3,
    }.get(shape, 36)
    assert "unmarked-runs" not in [warning["kind"] for warning in found["warning_records"]]


def test_advice_on_categories_and_on_changes(tempdep, rng):
    walk = rng.standard_normal(300).cumsum().cumsum()
    pd.DataFrame({"mood": rng.choice(["low", "high"], 300), "w": walk}).to_csv("c.csv", index=False)
    advice = re.search("as in (--recode .*=1)", tempdep("test c.csv -x mood -y w", code=2).err)[1]
    said = tempdep(f"test c.csv -x mood -y w --transform diff {advice}").err
    assert "changes already" in said and "Test its changes" not in said
