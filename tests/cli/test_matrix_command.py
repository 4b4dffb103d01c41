import io
import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from tempdep_cli import pairwise_tests, temporal_test
from tests.running import assert_same_tables, tables

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
FIELDS = ["statistic", "pvalue", "optimal_lag", "n", "null", "permutations_used"]


def test_the_files_of_a_run(tempdep, table):
    summary = tempdep("matrix table.csv -o out --per-lag --max-lag 3").out
    assert "120 rows, 5 columns" in summary and " of 20 pairs significant" in summary
    found, matrices = tables("out"), ["pvalues", "optimal_lags", "statistics", "adjusted_pvalues"]
    expected = {f"{name}.parquet" for name in (*matrices, "pairs", "lags")}
    assert {path.name for path in Path("out").iterdir()} == expected | {"run.json"}
    for name in matrices:
        frame = found[f"{name}.parquet"]
        assert list(frame.index) == list(frame.columns) == list("abcde")
        assert (frame.isna().to_numpy() == np.eye(5)).all()
    assert found["optimal_lags.parquet"].loc["a", "b"] == 2
    lags = found["lags.parquet"].query("x == 'a' and y == 'b'")
    single = temporal_test(table["a"], table["b"], max_lag=3)
    for name in ("lag", "statistic", "pvalue", "pvalue_adjusted"):
        assert lags[name].tolist() == [getattr(lag, name) for lag in single.lags]
    run = json.loads(Path("out/run.json").read_text())
    assert run["format_version"] == 7 and run["settings"]["max_lag"] == 3
    assert len(run["input"]["checksums"][0]) == 64 and "numpy" in run["versions"]


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"blocks": 7, "min_lag": -3, "stop_early": True},
        {"measure": "hsic", "null": "shift"},
        {"measure": "hsic", "null": "wild", "max_lag": 1},
        {"measure": "mgc", "permutations": 20, "max_lag": 1},
        {"measure": "spearman", "combine": "max", "transform": "diff"},
    ],
    ids=str,
)
def test_a_cell_equals_the_test_of_its_pair(table, options):
    options = {"permutations": 199} | options
    table.loc[:29, "d"] = np.nan  # a late starter, which shortens only its own pairs
    pairs = pairwise_tests(table, **options).pairs
    assert len(pairs) == 20
    for pair in pairs.itertuples():
        single = temporal_test(table[pair.x], table[pair.y], **options)
        assert [getattr(pair, name) for name in FIELDS] == [
            getattr(single, name) for name in FIELDS
        ]


def test_order_and_company_change_nothing(table):
    whole, part = pairwise_tests(table), pairwise_tests(table[["e", "b", "a"]], against="a,e")
    assert list(part.pvalues.columns) == ["e", "a"]
    for name in ("pvalues", "statistics", "optimal_lags"):
        expected = getattr(whole, name).loc[["e", "b", "a"], ["e", "a"]]
        pd.testing.assert_frame_equal(getattr(part, name), expected, check_exact=True)


@pytest.mark.parametrize("correction", ["bh", "by", "holm"])
def test_corrections(table, correction):
    pairs = pairwise_tests(table.assign(flat=1.0), correction=correction, permutations=5000).pairs
    pairs = pairs.query("status == 'ok'").sort_values("pvalue")
    raw = pairs["pvalue"].to_numpy()
    if correction == "holm":
        expected = [min(1, max((20 - j) * raw[j] for j in range(i + 1))) for i in range(20)]
    else:
        expected = stats.false_discovery_control(raw, method=correction)
    np.testing.assert_allclose(pairs["pvalue_adjusted"], expected, rtol=1e-12)


def test_unusable_columns_keep_their_place(tempdep, table):
    table = table.assign(flat=2.0, void=np.nan, holed=table["c"].mask(table.index == 50))
    table["late"] = table["d"].where(table.index >= 114)
    table.to_parquet("table.parquet")
    summary = " ".join(tempdep("matrix table.parquet -o out --max-lag 5").out.split())
    assert "flat (constant), void (empty), holed (has gaps" in summary
    found = tables("out")
    assert list(found["pvalues.parquet"].columns) == list(table.columns)
    assert found["pvalues.parquet"].notna().sum().tolist() == [4] * 5 + [0] * 4
    statuses = found["pairs.parquet"].query("x == 'a'")["status"].tolist()
    assert statuses == ["ok"] * 4 + ["constant", "empty", "gaps", "too-short"]


def test_another_run_is_refused_by_its_difference(tempdep, table):
    tempdep("matrix table.csv -o out --per-lag")
    before = {path: path.read_bytes() for path in Path("out").iterdir()}
    assert (
        "--seed was 0 and is now 1"
        in tempdep("matrix table.csv -o out --per-lag --seed 1", code=2).err
    )
    assert "nothing was computed" in tempdep("matrix table.csv -o out --per-lag --plot m.png").err
    assert Path("m.png").stat().st_size > 1000
    (table + 1).to_csv("table.csv", index=False)
    assert "checksum" in tempdep("matrix table.csv -o out --per-lag", code=2).err
    assert {path: path.read_bytes() for path in Path("out").iterdir()} == before
    tempdep("matrix table.csv -o out --overwrite")
    tempdep("matrix table.csv -o fresh")
    assert_same_tables("out", "fresh")


def test_files_of_unknown_origin_are_kept(tempdep, table):
    Path("out").mkdir()
    Path("out/pvalues.parquet").write_text("precious")
    assert "Move it away" in tempdep("matrix table.csv -o out", code=2).err
    assert Path("out/pvalues.parquet").read_text() == "precious"


def test_a_dry_run_writes_nothing(tempdep, table):
    estimate = json.loads(
        tempdep("matrix table.csv -o out --dry-run --against a,b --format json").out
    )
    assert estimate["pairs"] == 8 and estimate["seconds"] > 0 and estimate["memory_bytes"] > 1e8
    assert "Pairs" in tempdep("matrix table.csv --dry-run --measure mgc --permutations 30").out
    assert not Path("out").exists()


def test_warnings_come_once_with_a_count(tempdep, rng):
    np.save("walks.npy", rng.standard_normal((300, 6)).cumsum(axis=0))
    lines = tempdep(
        "matrix walks.npy -o out --blocks 20 --permutations 30 --quiet"
    ).err.splitlines()
    assert sum("random walk" in line for line in lines) == 1
    assert any("too short" in line and "such cases" in line for line in lines)
    assert len(json.loads(Path("out/run.json").read_text())["warnings"]) == len(lines)


def test_too_few_permutations_for_the_correction(tempdep, table):
    assert "--permutations 400" in tempdep("matrix table.csv -o out --permutations 49").err


def test_names_stay_text(tempdep, table):
    names = ["[red]", "=1+1", "$x_$", ":smile:", "\x1b[2J"]
    table["c"] = table["d"] = table["e"] = table["a"]
    table.set_axis(names, axis=1).to_parquet("odd.parquet")
    summary = tempdep("matrix odd.parquet -o out --plot m.svg").out
    assert all(name in summary for name in ("[red]", "$x_$", ":smile:", "\\x1b[2J"))
    assert list(tables("out")["pvalues.parquet"].columns) == names
    printed = pd.read_csv(io.StringIO(tempdep("matrix odd.parquet -o out --format csv").out))
    assert set(printed["x"]) == {"'=1+1", *names} - {"=1+1"}
    assert "x: [red]; y: =1+1" in tempdep("test odd.parquet --x-columns [red] --y-columns =1+1").out


def test_long_names_stay_whole_at_80_columns(tempdep, table):
    table.add_prefix("7Networks_LH_DorsAttn_Post_").to_csv("table.csv", index=False)
    summary = tempdep("matrix table.csv -o out").out
    assert "7Networks_LH_DorsAttn_Post_a" in summary and max(map(len, summary.splitlines())) <= 80


def test_a_run_that_fails_at_once_replaces_nothing(tempdep, table):
    tempdep("matrix table.csv -o out")
    before = Path("out/run.json").read_bytes()
    tempdep("matrix table.csv -o out --overwrite --measure numpy:add", code=2)
    assert Path("out/run.json").read_bytes() == before and len(tables("out")) == 5


def test_a_finished_run_warns_for_the_level_now_given(tempdep, table):
    line = "matrix table.csv -o out --permutations 1000"
    assert "Too few" in tempdep(f"{line} --alpha 0.0001").err
    assert "Too few" not in tempdep(line).err
    assert "--alpha 0.0002" in tempdep(f"{line} --alpha 0.0002").err
    assert "--permutations was 1000" in tempdep("matrix table.csv -o out", code=2).err


def test_numpy_scalars_serve_as_options(table):
    result = pairwise_tests(table, alpha=np.float32(0.25), per_lag=np.True_, max_lag=np.int64(1))
    assert result.manifest.settings["alpha"] == 0.25 and len(result.lags) == 40


def test_weak_shifts_are_noted_at_the_level_asked_for(tempdep, table):
    line = "matrix table.csv -o out --null shift --measure pearson"
    noted = [text for text in tempdep(line).err.splitlines() if "little power" in text]
    assert len(noted) == 1 and "10 of the 120" in noted[0] and "20 such cases" in noted[0]
    assert "little power" not in tempdep(f"{line} --alpha 0.2").err


def test_a_file_that_is_named_twice_counts_once(tempdep, table):
    output = tempdep("matrix table.csv table.csv -o out --measure pearson --format json").out
    assert json.loads(output)["pairs"] == 20
