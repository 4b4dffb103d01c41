"""What release 0.2.0 printed and stored, kept in fixtures/format_2, still holds."""

import json
import shutil
from importlib import import_module
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import tempdep_cli
from tempdep_cli import TempdepWarning, group_tests
from tests.running import ROOT, assert_holds, assert_same_tables, tables

STORED = ROOT / "tests" / "fixtures" / "format_2"
CASES = [json.loads(line) for line in (STORED / "tests.jsonl").read_text().splitlines()]
MATRIX = "matrix table.csv --max-lag 3 --per-lag"
WITH_RUNS = "matrix table.csv --max-lag 3 --run-lengths 60 --censor censor.1D"
SUBJECTS = [f"subjects/sub-0{number}" for number in range(1, 5)]
GROUP = f"group {' '.join(SUBJECTS)} --participants participants.tsv --by arm"


@pytest.fixture(autouse=True)
def stored(tempdep):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def assert_left_alone(folder):
    for path in (STORED / folder).iterdir():
        assert Path(folder, path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["command"])
def test_a_command_prints_the_released_numbers(tempdep, case):
    found, expected = json.loads(tempdep(case["command"]).out), case["output"]
    if expected.get("null") == "spectral" and expected["input"]["censored"]:
        # That release's null closed up the gaps, so these fields have corrected values.
        corrected = json.loads((STORED / "corrected_for_gaps.json").read_text())
        lags = [old | new for old, new in zip(expected["lags"], corrected["lags"], strict=True)]
        expected = expected | corrected | {"lags": lags}
    assert_holds(found, expected)


def test_a_finished_folder_is_summarised_and_left_alone(tempdep):
    expected = json.loads(Path("summary.json").read_text())
    for command in (f"{MATRIX} -o finished --export csv", "merge finished"):
        output = tempdep(f"{command} --format json")
        assert_holds(json.loads(output.out), expected)
        assert "Warning" not in output.err
    assert_left_alone("finished")


def test_computing_again_gives_the_stored_tables(tempdep):
    tempdep(f"{MATRIX} -o finished --export csv --overwrite")
    assert_same_tables("finished", STORED / "finished", exact=False)


def test_shards_are_finished_with_the_saved_pairs(tempdep):
    assert "--array=2 " in tempdep("merge shards", code=2).err
    tempdep(f"{MATRIX} -o shards --shard 2/3")
    assert "Warning" not in tempdep("merge shards").err
    assert_same_tables("shards", STORED / "finished", exact=False)


def test_a_folder_with_runs_opens_whole(tempdep):
    assert "nothing was computed" in tempdep(f"{WITH_RUNS} -o runs").err
    assert_left_alone("runs")
    saved = np.concatenate([np.load(path)["pairs"] for path in Path("run_shards").glob("*/*.npz")])
    assert f"Resuming: {len(saved)} of 12" in tempdep(f"{WITH_RUNS} -o run_shards").err
    rows = saved["x"] * 3 + saved["y"] - (saved["y"] > saved["x"])
    old = tables("runs")["pairs.parquet"].drop(columns="pvalue_adjusted").iloc[rows]
    found = tables("run_shards")["pairs.parquet"]
    pd.testing.assert_frame_equal(found[old.columns].iloc[rows], old)


@pytest.mark.parametrize("folder", ["group", "another"])
def test_a_group_is_computed_again_from_stored_subjects(tempdep, folder):
    summary = json.loads(tempdep(f"{GROUP} -o {folder} --format json").out)
    assert_holds(summary, json.loads(Path("group_summary.json").read_text()) | {"output": folder})
    assert_same_tables(folder, STORED / "group", exact=False)


def test_python_takes_stored_subjects():
    with pytest.warns(TempdepWarning, match="Too few relabellings|no null mean"):
        result = group_tests(SUBJECTS, participants="participants.tsv", by="arm")
    expected = tables("group")["pairs.parquet"]
    pd.testing.assert_frame_equal(result.pairs[expected.columns], expected)


@pytest.mark.parametrize("folder", ["runs", "run_shards"])
def test_pairs_with_runs_are_called_outdated_until_they_are_computed_again(tempdep, folder):
    for _ in ("resumed", "reopened"):
        assert tempdep(f"{WITH_RUNS} -o {folder}").err.count("An earlier tempdep") == 1
    assert "An earlier tempdep" not in tempdep(f"{WITH_RUNS} -o {folder} --overwrite").err
    assert "gapless_statistic" in tables(folder)["pairs.parquet"]


@pytest.mark.parametrize("change", ["--overwrite --seed 1", "--correction holm"])
def test_exports_that_no_list_claims_are_kept_and_called_stale(tempdep, change):
    assert "with the former results" in tempdep(f"{MATRIX} -o finished {change}").err
    for path in (STORED / "finished").glob("*.csv"):
        assert Path("finished", path.name).read_bytes() == path.read_bytes()


def test_a_lone_table_of_the_user_s_is_not_taken_for_an_export(tempdep):
    Path("runs/pairs.csv").write_text(tempdep(f"{WITH_RUNS} -o runs --format csv").out)
    assert "Move it away" in tempdep(f"{WITH_RUNS} -o runs --overwrite --export csv", code=2).err


def test_an_export_leaves_the_folder_as_old_as_it_was(tempdep):
    tempdep("merge runs --export tsv")
    assert tempdep("merge runs").err.count("An earlier tempdep") == 1
    tempdep(f"{WITH_RUNS} -o runs --overwrite")
    assert not list(Path("runs").glob("*.tsv"))


@pytest.mark.parametrize(
    ("module", "names"),
    [
        ("api", "MatrixResult TemporalResult pairwise_tests temporal_test"),
        ("group.api", "GroupResult group_tests"),
        ("errors", "InputError RunError"),
        ("notices", "TempdepWarning"),
    ],
)
def test_the_released_paths_import(module, names):
    for name in names.split():
        assert getattr(import_module(f"tempdep_cli.{module}"), name) is getattr(tempdep_cli, name)


@pytest.mark.parametrize("removed", [False, True])
def test_a_group_is_the_same_run_after_a_subject_is_computed_again(tempdep, removed):
    if removed:
        shutil.rmtree("subjects/sub-01")
    line = "matrix sub-01.csv -o subjects/sub-01 --overwrite"
    tempdep(line)
    tempdep(f"{GROUP} -o group")
    assert len(list(Path("group").glob("*.csv"))) == len(list(STORED.glob("group/*.csv")))
    tempdep(f"{line} --seed 1")
    assert "--overwrite" in tempdep(f"{GROUP} -o group", code=2).err
