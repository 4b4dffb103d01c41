"""What release 0.1.0 printed and stored, kept in fixtures/released, still holds."""

import json
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tests.running import ROOT, assert_holds, tables

RELEASED = ROOT / "tests" / "fixtures" / "released"
CASES = [json.loads(line) for line in (RELEASED / "tests.jsonl").read_text().splitlines()]
MATRIX = "matrix table.csv --max-lag 3 --confounds confounds.csv --confound-columns motion,csf"


@pytest.fixture(autouse=True)
def released(tempdep):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)


@pytest.mark.parametrize("case", CASES, ids=lambda case: case["command"].split("json ")[1])
def test_an_explicit_null_gives_the_released_numbers(tempdep, case):
    assert_holds(json.loads(tempdep(case["command"]).out), case["output"])


def test_a_finished_folder_is_summarised_and_left_alone(tempdep):
    expected = json.loads(Path("summary.json").read_text())
    assert_holds(json.loads(tempdep(f"{MATRIX} -o finished --format json").out), expected)
    assert_holds(json.loads(tempdep("merge finished --format json").out), expected)
    for path in (RELEASED / "finished").iterdir():
        assert Path("finished", path.name).read_bytes() == path.read_bytes()


@pytest.mark.parametrize("folder", ["unfinished", "shards"])
def test_saved_pairs_are_kept(tempdep, folder):
    saved = np.concatenate([np.load(path)["pairs"] for path in Path(folder).glob("*/*.npz")])
    if folder == "shards":
        assert "--array=2 " in tempdep("merge shards", code=2).err
        tempdep(f"{MATRIX} -o shards --shard 2/3")
        tempdep("merge shards")
    else:
        assert f"Resuming: {len(saved)} of 20" in tempdep(f"{MATRIX} -o unfinished").err
    found, expected = tables(folder), tables("finished")
    assert found.keys() == expected.keys() and found["pairs.parquet"]["pvalue"].notna().all()
    assert found["pairs.parquet"]["pvalue_method"].notna().all()
    rows = saved["x"] * 4 + saved["y"] - (saved["y"] > saved["x"])
    old = expected["pairs.parquet"].drop(columns="pvalue_adjusted").iloc[rows]
    pd.testing.assert_frame_equal(found["pairs.parquet"][old.columns].iloc[rows], old)
