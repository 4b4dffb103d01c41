"""Checkpoints, shards and stored formats, within one process."""

import errno
import json
import shutil
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.storing.shards import array_ranges, shard_numbers
from tempdep_cli.studies.matrix import run
from tests.running import ROOT, assert_same_tables

MATRIX = "matrix table.csv --per-lag --max-lag 2 --permutations 99 --jobs 1"
FORMAT_1 = ROOT / "tests" / "fixtures" / "format_1"


@pytest.fixture
def computed(monkeypatch):
    """The pairs that were really computed."""
    counts, run_tile = [], run.run_tile
    monkeypatch.setattr(
        run, "run_tile", lambda tile: counts.append(tile.wanted.sum()) or run_tile(tile)
    )
    return counts


@given(columns=st.integers(2, 40), total=st.integers(1, 60), seed=st.integers(0, 999))
def test_shards_cover_the_pairs_evenly(columns, total, seed):
    testable = np.random.default_rng(seed).random((columns, columns)) < 0.8
    testable[0, 1] = True
    numbers = shard_numbers(testable, total)
    assert ((numbers > 0) == testable).all() and numbers.max() <= total
    assert np.ptp(np.bincount(numbers[testable], minlength=total + 1)[1:]) <= 1


def test_array_ranges():
    assert array_ranges([2, 3, 4, 7, 9, 10]) == "2-4,7,9-10"


def test_merge_lists_missing_and_damaged_shards(tempdep, table, computed):
    for number in (1, 3, 5):
        tempdep(f"{MATRIX} -o out --shard {number}/5")
    [damaged] = Path("out/_checkpoints").glob("*-5-*.npz")
    damaged.write_bytes(damaged.read_bytes()[:-9])
    assert "--array=2,4-5 " in tempdep("merge out", code=2).err
    assert "cut into 5 shards" in tempdep(f"{MATRIX} -o out --shard 1/4", code=2).err
    assert "--seed was 0" in tempdep(f"{MATRIX} -o out --shard 2/5 --seed 7", code=2).err
    Path("out/_checkpoints/manifest.json").write_text("{")
    computed.clear()
    for number in range(1, 6):
        tempdep(f"{MATRIX} -o out --shard {number}/5")
    assert sum(computed) == 12
    assert tempdep("merge out").out == tempdep("merge out").out
    tempdep(f"{MATRIX} -o whole")
    assert_same_tables("out", "whole")


def test_merge_refuses_checkpoints_of_another_run(tempdep, table):
    tempdep(f"{MATRIX} -o out --shard 1/2")
    tempdep(f"{MATRIX} -o other --shard 2/2 --seed 1")
    for path in Path("other/_checkpoints").glob("*.npz"):
        shutil.copy(path, "out/_checkpoints")
    assert "another run" in tempdep("merge out", code=2).err
    assert "no readable run" in tempdep("merge nowhere", code=2).err


def test_shards_that_all_overwrite_spare_each_other(tempdep, table):
    tempdep(f"{MATRIX} -o out --seed 1")
    for number in range(1, 26):  # more shards than pairs
        tempdep(f"{MATRIX} -o out --shard {number}/25 --overwrite")
    tempdep("merge out")
    tempdep(f"{MATRIX} -o whole")
    assert_same_tables("out", "whole")


def test_an_unwritable_folder_is_found_before_computing(tempdep, table, computed):
    assert "Cannot write" in tempdep(f"{MATRIX} -o table.csv/out", code=2).err
    assert not computed


def test_a_full_disk_loses_no_pair(tempdep, table, computed, monkeypatch):
    def no_space(descriptor):
        if any(Path("out").glob(".*-optimal_lags.parquet.staged")):
            raise OSError(errno.ENOSPC, "No space left on device")

    with monkeypatch.context() as patch:
        patch.setattr("os.fsync", no_space)
        assert "No space left" in tempdep(f"{MATRIX} -o out", code=1).err
    assert not [*Path("out").glob("run.json"), *Path("out").glob(".*")]
    tempdep(f"{MATRIX} -o out")
    assert sum(computed) == 20 and Path("out/run.json").exists()
    assert not list(Path("out").glob("_*"))


@pytest.mark.parametrize("way", ["finished", "resumed", "merged"])
def test_format_1_opens(tempdep, computed, way):
    shutil.copytree(FORMAT_1, ".", dirs_exist_ok=True)
    if way == "merged":
        assert "--array=2 " in tempdep("merge half_finished", code=2).err
        tempdep(f"{MATRIX} -o half_finished --shard 2/2")
        tempdep("merge half_finished")
    folder = "finished" if way == "finished" else "half_finished"
    summary = json.loads(tempdep(f"{MATRIX} -o {folder} --format json").out)
    assert sum(computed) == (0 if way == "finished" else 6)
    assert (summary["pairs"], summary["tested"]) == (20, 12)
    assert_same_tables(folder, FORMAT_1 / "finished", exact=False)


def test_a_newer_format_is_refused(tempdep):
    Path("out").mkdir()
    Path("out/run.json").write_text('{"format_version": 8}')
    assert "Upgrade" in tempdep("merge out", code=2).err
