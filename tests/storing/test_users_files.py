"""A run removes or replaces only what tempdep wrote."""

import json
from hashlib import sha256
from pathlib import Path

import pandas as pd
import pytest

MATRIX = "matrix table.csv --max-lag 2 --permutations 19 --jobs 1 -o ."


def plant(*names):
    for name in names:
        Path(name).parent.mkdir(parents=True, exist_ok=True)
        Path(name).write_text("mine")
    return lambda: all(Path(name).read_text() == "mine" for name in names)


def test_other_files_among_the_checkpoints_stay_and_block_nothing(tempdep, table):
    intact = plant(
        "_checkpoints/model/weights.pt",
        "_checkpoints/epoch-1-best.npz",
        f"_checkpoints/._{'0' * 16}-1-{'0' * 24}.npz",
        ".tempdep-notes.partial",
    )
    for line in ("--shard 1/2", "--shard 2/2"):
        tempdep(f"{MATRIX} {line}")
    tempdep("merge .")
    tempdep(f"{MATRIX} --seed 1 --overwrite")
    assert intact() and len(list(Path("_checkpoints").iterdir())) == 3


@pytest.mark.parametrize("option", ["", "--overwrite"])
@pytest.mark.parametrize(
    "name", ["pairs.parquet", "run.json", "_checkpoints/manifest.json", "_checkpoints/shards.txt"]
)
def test_a_file_in_the_way_is_refused(tempdep, table, name, option):
    intact = plant(name)
    assert "Move it away" in tempdep(f"{MATRIX} {option}", code=2).err
    assert intact()


def test_a_table_that_the_run_does_not_write_stays(tempdep, table):
    intact = plant("lags.parquet")
    tempdep(f"{MATRIX} --overwrite")
    tempdep(f"{MATRIX} --overwrite --seed 1")
    assert "lags.parquet" in tempdep(f"{MATRIX} --overwrite --per-lag", code=2).err
    assert intact() and Path("run.json").exists()


def test_a_table_that_the_user_put_in_a_result_s_place_stays(tempdep, table):
    tempdep(MATRIX)
    pd.DataFrame({"mine": [1]}).to_parquet("pairs.parquet")
    tempdep(f"{MATRIX} --overwrite", code=2)
    assert list(pd.read_parquet("pairs.parquet")) == ["mine"]


def test_overwriting_removes_the_earlier_run_s_own_tables(tempdep, table):
    tempdep(f"{MATRIX} --per-lag")
    Path("pvalues.parquet").write_bytes(Path("pvalues.parquet").read_bytes()[:99])
    Path("pairs.parquet").write_bytes(bytes(99))
    tempdep(f"{MATRIX} --overwrite")
    assert not Path("lags.parquet").exists() and pd.read_parquet("pvalues.parquet").shape == (5, 5)


@pytest.mark.parametrize("again", ["--seed 1 --overwrite", "--correction holm", "--export csv"])
def test_equal_bytes_are_not_ownership(tempdep, table, again):
    printed = tempdep(f"{MATRIX} --format csv").out
    Path("pairs.csv").write_text(printed)
    tempdep(f"{MATRIX} {again}")
    tempdep(f"{MATRIX} --seed 2 --overwrite")
    assert Path("pairs.csv").read_text() == printed
    assert sorted(path.name for path in Path().glob("*.csv")) == ["pairs.csv", "table.csv"]


def test_a_table_that_the_user_has_filtered_stays(tempdep, table):
    tempdep(MATRIX)
    pd.read_parquet("pairs.parquet").head(3).to_parquet("pairs.parquet")
    assert "Move it away" in tempdep(f"{MATRIX} --overwrite", code=2).err
    assert len(pd.read_parquet("pairs.parquet")) == 3


def test_a_record_cannot_claim_a_file_outside_its_folder(tempdep, table):
    tempdep(f"{MATRIX} -o out")
    record = json.loads(Path("out/run.json").read_text())
    record["files"].append(["../table.csv", sha256(Path("table.csv").read_bytes()).hexdigest()])
    Path("out/run.json").write_text(json.dumps(record))
    tempdep(f"{MATRIX} -o out --overwrite", code=2)
    assert Path("table.csv").exists()
