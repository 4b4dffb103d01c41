"""--labels names the series of a run, and its sets are summarised, stored and rewritten."""

import json
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tempdep_cli import load, network_tests, pairwise_tests
from tests.api.results import assert_same_result, contents
from tests.running import assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
MATRIX = "matrix table.csv --max-lag 2 --measure pearson --null spectral"
SETS = {"d": "[b]two", "a": "one", "b": "one", "c": "[b]two"}
each_command = pytest.mark.parametrize("line", [MATRIX, "network table.csv"])


@pytest.fixture(autouse=True)
def labels(table, tmp_path):
    sets = pd.DataFrame({"series": [*SETS], "network": [*SETS.values()], "lobe": [*"xxyy"]})
    sets.to_csv(tmp_path / "sets.csv", index=False)
    sets.assign(name=[*"SPQR"]).to_csv(tmp_path / "names.csv", index=False)


def naive_set_pairs(result):
    order, cells = [*dict.fromkeys(result.sets.values())], {}
    for pair in result.distinct_pairs.itertuples():
        if pair.status == "ok" and {pair.x, pair.y} <= result.sets.keys():
            key = [order.index(result.sets[name]) for name in (pair.x, pair.y)]
            cells.setdefault(tuple(sorted(key) if result.symmetric else key), []).append(pair)
    for (x, y), own in sorted(cells.items()):
        found = sum(pair.pvalue_adjusted <= result.settings["alpha"] for pair in own)
        means = np.mean([[p.statistic, p.null_mean, np.arctanh(p.r_lag0)] for p in own], axis=0)
        yield [order[x], order[y], len(own), found, found / len(own), *means[:2], np.tanh(means[2])]


@pytest.mark.parametrize(
    ("options", "counts"),
    [
        ({"max_lag": 2}, [2, 4, 4, 2]),
        ({"max_lag": 2, "min_lag": -2, "alpha": 0.5}, [1, 4, 1]),
        ({"max_lag": 2, "target": "a"}, [2, 1]),
        ({"max_lag": 0, "against": "a,e"}, [2, 1]),
        ({"max_lag": 0, "columns": "a,e"}, []),
    ],
)
def test_the_summary_by_set_equals_its_definition(table, options, counts):
    table = table.assign(flat=1.0) if "columns" not in options else table
    result = pairwise_tests(table, labels=SETS | {"flat": "one"}, measure="pearson", **options)
    assert result.set_pairs["pairs"].tolist() == counts
    for row, expected in zip(result.set_pairs.to_numpy(), naive_set_pairs(result), strict=True):
        assert row.tolist() == pytest.approx(expected)


def test_what_has_no_meaning_is_left_empty(tempdep, table):
    assert pairwise_tests(table, max_lag=0, measure="pearson").set_pairs is None
    line = "matrix table.csv --max-lag 0 --measure omnibus --permutations 0 --labels sets.csv"
    assert "Pairs by set" in tempdep(f"{line} -o out").out
    assert load("out").set_pairs[["significant", "share", "statistic"]].isna().all(axis=None)


def test_the_summary_is_printed_written_and_exported(tempdep):
    text = tempdep(f"{MATRIX} --labels sets.csv -o out --export csv").out
    assert "2 sets from sets.csv; in no set: e" in text
    assert [line.split()[:5] for line in text.splitlines()[-2:]] == [
        ["[b]two", "2", "0", "of", "2"],
        ["one", "2", "1", "of", "2"],
    ]
    facts, expected = json.loads(tempdep("merge out --format json").out), load("out").set_pairs
    assert facts["sets"] == SETS
    stored = pd.read_parquet("out/set_pairs.parquet"), pd.read_csv("out/set_pairs.csv")
    for found in (*stored, pd.DataFrame(facts["set_pairs"])):
        pd.testing.assert_frame_equal(found, expected, check_dtype=False)


def test_a_network_has_its_sets_in_the_graph(tempdep):
    assert "1 within, 0 between" in tempdep("network table.csv --labels sets.csv -o out").out
    assert dict(nx.read_graphml("out/network.graphml").nodes(data="set")) == SETS | {"e": None}


def test_options_use_the_new_names(tempdep):
    choice = "--columns {},{},e --target {} --transform {}*=diff"
    tempdep(f"{MATRIX} {choice.format(*'abaa')} -o own")
    tempdep(f"{MATRIX} {choice.format(*'PbPP')} --against Q,e,R --labels names.csv -o new")
    own, new = load("own").pvalues, load("new")
    assert new.y_names == [*"QeR"] and new.x_names == ["P"] and [*new.sets] == [*"PQR"]
    assert new.pvalues.loc["P", [*"Qe"]].tolist() == own.loc["a", [*"be"]].tolist()


def test_files_are_labelled_by_the_names_that_their_series_take(tempdep, table):
    for name in SETS:
        pd.DataFrame({"Open": table["e"], "Close": table[name]}).to_csv(f"{name}.csv", index=False)
    tempdep("matrix a.csv b.csv c.csv --columns Close --target P --labels names.csv -o out")
    assert load("out").sets == {"P": "one", "Q": "one", "R": "[b]two"}


@each_command
def test_sets_are_added_changed_and_removed_without_computing(tempdep, line):
    tempdep(f"{line} -o out")
    run_id = load("out").manifest.run_id
    for at, change in enumerate(["sets.csv", "sets.csv:lobe", "sets.csv:lobe --alpha 0.9"]):
        said = tempdep(f"{line} -o out --labels {change}").err
        assert "nothing was computed" in said and "rewritten for --" in said
        tempdep(f"{line} -o fresh{at} --labels {change}")
        assert_same_tables("out", f"fresh{at}")
        assert_same_result(load("out"), load(f"fresh{at}"))
    before = contents(Path("out"))
    assert "2 sets from sets.csv" in tempdep(f"{line} -o out --alpha 0.9").out
    assert contents(Path("out")) == before and load("out").manifest.run_id == run_id
    tempdep(f"{line} -o out --labels sets.csv:none")
    assert not load("out").sets and not Path("out/set_pairs.parquet").exists()


@each_command
@pytest.mark.parametrize("last", ["merge out", "{} -o out"])
def test_an_unfinished_run_keeps_the_last_sets_that_it_was_given(tempdep, line, last):
    for shard, more in enumerate(["--labels sets.csv:lobe", "--labels sets.csv", ""], 1):
        tempdep(f"{line} -o out --shard {shard}/3 {more}")
    tempdep(last.format(line))
    tempdep(f"{line} -o whole --labels sets.csv")
    assert_same_result(load("out"), load("whole"))


def test_other_names_make_another_run(tempdep):
    tempdep(f"{MATRIX} --columns P,Q --labels names.csv -o out")
    before = contents(Path("out"))
    pd.read_csv("names.csv").assign(name=[*"PSRQ"]).to_csv("others.csv", index=False)
    refused = tempdep(f"{MATRIX} --columns P,Q --labels others.csv -o out", code=2).err
    assert "the renaming by --labels was a to P, b to Q and is now d to P, c to Q" in refused
    assert "--labels" in tempdep(f"{MATRIX} --columns a,b -o out", code=2).err
    assert contents(Path("out")) == before


def test_the_table_of_labels_is_never_replaced(tempdep):
    Path("sets.csv").rename("set_pairs.csv")
    line = f"{MATRIX} --labels set_pairs.csv:lobe -o . --export csv --overwrite"
    assert "is an input" in tempdep(line, code=2).err


@pytest.mark.parametrize("function", [pairwise_tests, network_tests])
def test_settings_and_saving_carry_the_labels(table, tmp_path, function):
    result = function(table, labels=tmp_path / "names.csv", columns="!R", max_lag=2)
    again = function(table, **json.loads(json.dumps(result.settings)))
    assert [*again.sets.items()] == [*result.sets.items()] and again.pairs.equals(result.pairs)
    assert again.manifest.run_id == result.manifest.run_id
    result.save(tmp_path / "out")
    assert_same_result(load(tmp_path / "out"), result)
