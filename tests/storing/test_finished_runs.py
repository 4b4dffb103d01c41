"""What may happen to a finished folder: another correction, text copies, a slower twin."""

import json
import shutil
from pathlib import Path

import pandas as pd
import pytest

from tempdep_cli.cli.main import run
from tempdep_cli.core.corrections import adjust
from tempdep_cli.storing.checkpoints import Checkpoints
from tempdep_cli.studies import saved_run
from tests.running import assert_same_tables
from tests.test_released import MATRIX as RELEASED_MATRIX
from tests.test_released import RELEASED

MATRIX = "matrix table.csv --measure pearson --max-lag 2 --permutations 999 --per-lag --jobs 1"


def test_another_correction_computes_nothing(tempdep, table, monkeypatch):
    tempdep(f"{MATRIX} -o holm --correction holm --export csv")
    tempdep(f"{MATRIX} -o out --export csv")
    monkeypatch.delattr(saved_run, "compute")
    assert "--seed was 0" in tempdep(f"{MATRIX} -o out --correction holm --seed 1", code=2).err
    assert "rewritten for holm" in tempdep(f"{MATRIX} -o out --correction holm").err
    assert_same_tables("out", "holm")
    for name in ("run.json", "pairs.csv", "adjusted_pvalues.csv"):
        assert Path("out", name).read_text() == Path("holm", name).read_text()


def test_another_correction_on_a_released_folder(tempdep):
    shutil.copytree(RELEASED, ".", dirs_exist_ok=True)
    before = pd.read_parquet("finished/pairs.parquet")
    tempdep(f"{RELEASED_MATRIX} -o finished --correction by")
    expected = before.assign(pvalue_adjusted=adjust(before["pvalue"].to_numpy(), "by"))
    after = pd.read_parquet("finished/pairs.parquet")
    pd.testing.assert_frame_equal(after.drop(columns="pvalue_method"), expected)
    assert json.loads(Path("finished/run.json").read_text())["settings"]["correction"] == "by"


def test_text_copies_hold_the_tables(tempdep, table):
    table.rename(columns={"a": "=a"}).to_csv("table.csv", index=False)
    tempdep(f"{MATRIX} -o out")
    tempdep("merge out --export tsv")
    copy = pd.read_csv("out/pvalues.tsv", sep="\t", index_col=0)
    assert list(copy) == list(copy.index) == ["'=a", *"bcde"]
    copy.index = copy.columns = ["=a", *"bcde"]
    pd.testing.assert_frame_equal(copy, pd.read_parquet("out/pvalues.parquet"))
    assert len(list(Path("out").glob("*.tsv"))) == 6


def test_stale_copies_go_and_the_user_s_stay(tempdep, table):
    tempdep(f"{MATRIX} -o out --export csv")
    Path("out/pairs.csv").write_text("mine")
    for more in ("", "--overwrite"):
        assert "Move it away" in tempdep(f"{MATRIX} -o out --export csv {more}", code=2).err
    tempdep(f"{MATRIX} -o out --seed 1 --overwrite")
    assert [path.read_text() for path in Path("out").glob("*.csv")] == ["mine"]


@pytest.mark.parametrize("option", ["--shard 1/2", "--shard 1/2 --overwrite"])
@pytest.mark.parametrize(("module", "step"), [(saved_run, "compute"), (Checkpoints, "save")])
def test_a_shard_that_is_overtaken_ends_with_the_result(
    tempdep, table, monkeypatch, module, step, option
):
    tempdep(f"{MATRIX} -o alone")
    original = getattr(module, step)

    def overtaken(*arguments):
        monkeypatch.setattr(module, step, original)
        assert run(f"{MATRIX} -o out".split()) == 0
        return original(*arguments)

    monkeypatch.setattr(module, step, overtaken)
    assert tempdep(f"{MATRIX} -o out {option}").out.count("The strongest") == 2
    assert_same_tables("out", "alone")
    assert not Path("out/_checkpoints").exists()


def test_a_stop_promises_saved_pairs_only_once_there_are_some(tempdep, table, monkeypatch):
    advice = []
    monkeypatch.setattr("tempdep_cli.cli.pairs.on_stop", advice.append)
    tempdep("matrix absent.csv -o out", code=2)
    assert not advice
    tempdep(f"{MATRIX} -o out")
    assert "are saved" in advice[0]
