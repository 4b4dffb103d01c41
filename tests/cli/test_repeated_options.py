import json
from pathlib import Path

import pytest

QUICK = "--measure pearson --permutations 19 --jobs 1 --format json"


def test_lists_add_up(tempdep, table):
    result = json.loads(tempdep(f"test table.csv -x a -x b,c -y d --y-columns e {QUICK}").out)
    assert (result["x_columns"], result["y_columns"]) == (["a", "b", "c"], ["d", "e"])
    tempdep(f"matrix table.csv --columns a --columns b --against c --against d -o out {QUICK}")
    assert json.loads(Path("out/run.json").read_text())["against"] == [2, 3]


@pytest.mark.parametrize(
    "confounds",
    [
        "--confounds table.csv --confound-columns c --confound-columns d",
        "--confounds c.csv --confounds d.csv --confounds c.csv",
        "--confounds c.csv --confounds de.csv --confound-columns c,d",
    ],
)
def test_confounds_add_up(tempdep, table, confounds):
    for names in ("c", "d", "de", "cd"):
        table[list(names)].to_csv(f"{names}.csv", index=False)
    found, expected = (
        json.loads(tempdep(f"test table.csv -x a -y b {given} {QUICK}").out)
        for given in (confounds, "--confounds cd.csv")
    )
    assert found["lags"] == expected["lags"] and found["input"]["steps"] == ["regress out c, d"]


def test_a_file_of_confounds_is_never_dropped(tempdep, table):
    table[["c"]].to_csv("c.csv", index=False)
    line = "test table.csv -x a -y b --confounds c.csv --confounds table.csv --confound-columns d"
    assert "matches nothing in c.csv" in tempdep(line, code=2).err


def test_missing_codes_add_up(tempdep, table):
    table.loc[0, "a"], table.loc[1, "b"] = 77, 88
    table.to_csv("table.csv", index=False)
    line = f"test table.csv -x a -y b --na-values 77 --na-values 88 {QUICK}"
    assert json.loads(tempdep(line).out)["n"] == 118


def test_any_other_repeat_gets_a_note(tempdep, table):
    output = tempdep(
        f"test table.csv -x a -x c -y b --seed 1 --seed=2 --no-header --header {QUICK}"
    )
    assert json.loads(output.out)["seed"] == 2
    notes = [line.split()[1] for line in output.err.splitlines() if "only the last" in line]
    assert notes == ["--seed", "--header/--no-header"]


def test_without_a_shell_files_are_expanded_and_columns_are_not(tempdep, table, monkeypatch):
    monkeypatch.setattr("tempdep_cli.cli.command._SHELL_EXPANDS", False)
    table.add_prefix("t").to_csv("table.csv", index=False)
    found = json.loads(tempdep("inspect --columns t* *.csv --format json").out)
    assert found["input"]["sources"] == ["table.csv"] and len(found["columns"]) == 5
