import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tempdep_cli import temporal_test
from tests.running import SAMPLES

PAIR = "test table.csv --x-columns a --y-columns b"


def test_the_sample_has_its_nonlinear_lag(tempdep):
    files = SAMPLES / "x.csv", SAMPLES / "y.csv"
    output = tempdep("test --max-lag 10 --blocks 20", *files)
    assert "y leads x by 3 steps" in output.out and not output.err
    assert max(map(len, output.out.splitlines())) <= 80
    assert "No evidence" in tempdep("test --measure pearson --min-lag 4", *files).out


def test_every_format_holds_the_same_result(tempdep, table):
    expected = temporal_test(table["a"], table["b"], max_lag=4)
    found = json.loads(tempdep(f"{PAIR} --max-lag 4 --format json -o lags.parquet").out)
    contract = {"statistic": expected.statistic, "pvalue": 1e-12, "optimal_lag": 2, "n": 120}
    contract |= {"measure": "dcor", "null": "blocks", "blocks": 20, "permutations": 1000, "seed": 0}
    contract |= {"x_columns": ["a"], "y_columns": ["b"], "warnings": []}
    assert {name: found[name] for name in contract} == contract
    printed = tempdep(f"{PAIR} --max-lag 4 --format csv").out
    columns = ["lag", "statistic", "pvalue", "pvalue_adjusted"]
    rows = [[getattr(lag, name) for name in columns] for lag in expected.lags]
    from_csv = pd.read_csv(io.StringIO(printed), dtype=object)[columns].map(float)
    for frame in (pd.DataFrame(found["lags"]), from_csv, pd.read_parquet("lags.parquet")):
        assert frame[columns].to_numpy().tolist() == rows


def test_undefined_is_null(tempdep, table):
    found = json.loads(tempdep(f"{PAIR} --permutations 0 --null shift --format json").out)
    assert found["pvalue"] is found["blocks"] is found["lags"][0]["pvalue"] is None
    assert "Not tested" in tempdep(f"{PAIR} --permutations 0").out


@pytest.mark.parametrize(
    "measure", ["hsic", "mgc", "pearson", "spearman", "chatterjee", "ljung-box"]
)
def test_every_measure_finds_the_lag(tempdep, table, measure):
    line = f"{PAIR} --measure {measure} --max-lag 3 --permutations 99"
    assert "b leads a by 2 steps" in tempdep(line).out
    assert ("optimal_scale_x" in tempdep(f"{line} --format csv").out) == (measure == "mgc")


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ("--max-lag 117", "table.csv: 120 rows are too short a series for --max-lag 117"),
        ("--min-lag -200", "At most --min-lag -116"),
        ("--blocks 121", "At most --blocks 120"),
        ("--blocks 1", "--blocks must be"),
        ("--min-lag 11", "Give --max-lag too"),
        ("--min-lag 3 --max-lag 2", "is below --min-lag"),
        ("--blocks 10 --null shift", "uses no blocks"),
        ("--null wild --measure pearson", "dcor or hsic"),
        ("--bandwidth 2", "--measure hsic"),
        ("--measure hsic --bandwidth nan", "--bandwidth is a factor"),
        ("--measure dcorr", "Did you mean dcor?"),
        ("--measure chatterjee --x-columns a,c", "single column"),
        ("--stop-early --permutations 0", "nothing to stop"),
        ("--permutations 99999999999", "limit of 10,000,000"),
        ("--alpha 5", "between 0 and 1"),
        ("--seed -1", "--seed must be"),
        ("--jobs 0", "--jobs must be"),
        ("--format xml", "table, json, csv"),
        ("--plot picture.gif", "picture.gif"),
        ("-o table.csv --overwrite", "is an input"),
        ("-o same.png --plot same.png", "is another output"),
        ("-o table.csv/lags.parquet", "Cannot write"),
    ],
)
def test_bad_options_exit_2_with_the_reason(tempdep, table, options, words):
    output = tempdep(f"{PAIR} {options}", code=2)
    assert words in output.err and not output.out


@pytest.mark.parametrize("cell", ["", "inf", "oops"])
def test_a_bad_cell_is_named(tempdep, table, cell):
    broken = table.astype(object)
    broken.loc[40, "b"] = cell
    broken.to_csv("table.csv", index=False)
    message = tempdep(PAIR, code=2).err
    assert "table.csv" in message and "'b'" in message and ("41" in message or "42" in message)


def test_an_earlier_result_needs_overwrite(tempdep, table):
    tempdep(f"{PAIR} --max-lag 1 -o lags.parquet")
    assert "--overwrite" in tempdep(f"{PAIR} --max-lag 2 -o lags.parquet", code=2).err
    assert len(pd.read_parquet("lags.parquet")) == 2
    tempdep(f"{PAIR} --max-lag 2 -o lags.parquet --overwrite")
    assert len(pd.read_parquet("lags.parquet")) == 3


def test_warnings_survive_quiet_and_reach_the_json(tempdep, rng):
    pd.DataFrame(rng.standard_normal((400, 2)).cumsum(axis=0), columns=["a", "b"]).to_csv(
        "table.csv"
    )
    output = tempdep(f"{PAIR} --quiet --format json")
    warnings = json.loads(output.out)["warnings"]
    assert "'a'" in warnings[0] and "--transform diff" in warnings[0]
    assert output.err.splitlines() == [f"Warning: {message}" for message in warnings]


def test_a_job_too_large_for_its_memory_is_refused(tempdep, rng, monkeypatch):
    np.save("long.npy", rng.standard_normal((6000, 2)))
    monkeypatch.setenv("SLURM_JOB_ID", "1")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1000")
    for command in ("test long.npy --x-columns 1 --y-columns 2", "matrix long.npy -o out"):
        message = tempdep(f"{command} --measure mgc", code=2).err
        assert "GB of memory" in message and "--measure dcor" in message


def test_a_missing_extra_is_named_before_any_work(tempdep, monkeypatch):
    monkeypatch.setattr("tempdep_cli.runtime.extras.find_spec", lambda module: None)
    assert "tempdep[plot]" in tempdep("test absent.csv absent.csv --plot p.png", code=2).err
    assert "tempdep[dask]" in tempdep("matrix absent.csv -o out --scheduler file.json", code=2).err


@pytest.mark.parametrize(
    ("x", "y", "names"),
    [("MSFT.csv", "SPY.csv", ("MSFT", "SPY")), ("a/p.csv", "b/p.csv", ("a_p", "b_p"))],
)
def test_sides_whose_columns_share_a_name_take_their_files(tempdep, table, x, y, names):
    for path, column in ((Path(x), "a"), (Path(y), "b")):
        path.parent.mkdir(exist_ok=True)
        table[column].rename("Close").to_csv(path, index=False)
    line = f"test {x} {y} --permutations 99 --measure Pearson"
    shown = tempdep(line).out
    assert f"x: {names[0]} (Close); y: {names[1]} (Close)" in shown
    assert f"{names[1]} leads {names[0]} by 2 steps" in shown
    result = json.loads(tempdep(f"{line} --format json").out)
    assert (result["x_name"], result["y_name"]) == names
    assert (result["x_columns"], result["measure"]) == (["Close"], "pearson")


def test_the_small_statistics_of_long_series_keep_their_digits(tempdep, rng):
    np.save("long.npy", rng.standard_normal((50_000, 2)))
    shown = tempdep("test long.npy --measure pearson --max-lag 1 --permutations 0").out
    assert "0.0000" not in shown and shown.count("e-0") == 3
