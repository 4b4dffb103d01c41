"""What release 0.5.0 printed and stored, kept in fixtures/format_4, still holds."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.running import ROOT, assert_holds, assert_same_tables, tables

STORED = ROOT / "tests" / "fixtures" / "format_4"
LINES = {"matrix": "matrix table.csv --max-lag 3", "network": "network table.csv"}
IDS = [f"sub-0{number}" for number in range(1, 9)]
SUBJECTS = " ".join(f"subjects/{name}" for name in IDS)
GROUP = f"group {SUBJECTS} --participants participants.tsv --by arm --covariates age -o group"


@pytest.fixture(autouse=True)
def stored(tempdep):
    shutil.copytree(STORED, ".", dirs_exist_ok=True)


def record(path):
    return json.loads(Path(path).read_text())


def test_a_pair_prints_the_released_fields_in_their_places(tempdep):
    line = "test table.csv -x a -y b --max-lag 3 --format"
    assert_holds(json.loads(tempdep(f"{line} json").out), record("test.json"))
    header = Path("test.csv").read_text().splitlines()[0]
    assert tempdep(f"{line} csv").out.startswith(header)


@pytest.mark.parametrize("command", LINES)
def test_a_finished_folder_is_summarised_and_left_alone(tempdep, command):
    for line in (f"{LINES[command]} -o {command}", f"merge {command}"):
        output = tempdep(f"{line} --format json")
        assert_holds(json.loads(output.out), record(f"{command}.json"))
        assert "Warning" not in output.err
    for path in (STORED / command).iterdir():
        assert Path(command, path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("command", LINES)
def test_computing_again_gives_the_stored_tables_and_id(tempdep, command):
    summary = tempdep(f"{LINES[command]} -o {command} --overwrite --format json").out
    assert_holds(json.loads(summary), record(f"{command}.json"))
    assert_same_tables(command, STORED / command, exact=False)
    assert (
        record(f"{command}/run.json")["run_id"] == record(STORED / command / "run.json")["run_id"]
    )
    released = list(tables(STORED / command)["pairs.parquet"])
    assert list(tables(command)["pairs.parquet"])[: len(released)] == released


@pytest.mark.parametrize("command", LINES)
@pytest.mark.parametrize("by_shard", [False, True])
def test_shards_are_finished_with_the_saved_pairs(tempdep, command, by_shard):
    folder = f"{command}_shards"
    saved = sum(len(np.load(path)["pairs"]) for path in Path(folder).glob("*/*.npz"))
    assert "--array=2 " in tempdep(f"merge {folder}", code=2).err
    if by_shard:
        tempdep(f"{LINES[command]} -o {folder} --shard 2/3")
        assert "Warning" not in tempdep(f"merge {folder}").err
    else:
        assert f"Resuming: {saved} of 12" in tempdep(f"{LINES[command]} -o {folder}").err
    assert_same_tables(folder, STORED / command, exact=False)


def test_a_group_is_computed_again_from_stored_subjects(tempdep):
    summary = json.loads(tempdep(f"{GROUP} --format json").out)
    assert [warning["kind"] for warning in summary["warning_records"]] == ["no-null-mean"]
    assert_holds(summary | {"warning_records": []}, record("group.json"))
    assert_same_tables("group", STORED / "group", exact=False)
    released = list(tables(STORED / "group")["pairs.parquet"])
    assert list(tables("group")["pairs.parquet"])[: len(released)] == released


@pytest.mark.parametrize("option", ["--compare signed", "--covariates autocorrelation"])
def test_what_stored_subjects_lack_is_refused_with_the_remedy(tempdep, option):
    assert "matrix command for those with --overwrite" in tempdep(f"{GROUP}2 {option}", code=2).err


def test_one_stored_subject_makes_all_compare_as_before(tempdep):
    for name in IDS[1:]:
        tempdep(f"matrix {name}.csv --max-lag 3 -o subjects/{name} --overwrite")
    assert "no null mean for subjects/sub-01, so" in tempdep(GROUP).err
    assert_same_tables("group", STORED / "group", exact=False)


def test_a_group_is_the_same_run_once_its_subjects_are_computed_again(tempdep):
    for name in IDS:
        tempdep(f"matrix {name}.csv --max-lag 3 -o subjects/{name} --overwrite")
    tempdep(GROUP)
    shared = ["x", "y", "statistic", "pvalue", "optimal_lag"]
    found, expected = (tables(own)["pairs.parquet"][shared] for own in ("group", STORED / "group"))
    pd.testing.assert_frame_equal(found, expected, rtol=1e-9)
