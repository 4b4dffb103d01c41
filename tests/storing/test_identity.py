"""Every input, with its role, its order and its repeats, tells one run from another."""

import json
from pathlib import Path

import numpy as np
import pytest

MATRIX = "matrix table.csv --run-lengths 40 --max-lag 1 --measure pearson --jobs 1 -o out"


@pytest.fixture(autouse=True)
def files(tempdep, table, rng):
    for name in "ab":
        np.savetxt(f"{name}.csv", rng.normal(size=40), header="task", comments="")
        np.savetxt(f"{name}.1D", rng.random(40) > 0.1, fmt="%d")


def each(option, names, suffix):
    return " ".join(f"{option} {name}{suffix}" for name in names)


@pytest.mark.parametrize(("option", "suffix"), [("--confounds", ".csv"), ("--censor", ".1D")])
@pytest.mark.parametrize("shard", ["", "--shard 1/2"])
def test_files_for_the_runs_in_another_order(tempdep, option, suffix, shard):
    tempdep(f"{MATRIX} {each(option, 'abb', suffix)} {shard}")
    for order in ("aba", "aab", "baa"):
        assert "another run" in tempdep(f"{MATRIX} {each(option, order, suffix)}", code=2).err
    tempdep(f"{MATRIX} {each(option, 'abb', suffix)}")


def test_a_file_in_another_role(tempdep, table):
    table[["a"]].rename(columns={"a": "z"}).to_csv("z.csv", index=False)
    tempdep(f"{MATRIX} z.csv --columns b,c")
    assert "another run" in tempdep(f"{MATRIX} --confounds z.csv --columns b,c", code=2).err


@pytest.mark.parametrize(("order", "doubted"), [("abb", True), ("aaa", False)])
def test_an_earlier_format_opens_with_a_warning_where_it_left_the_order_open(
    tempdep, order, doubted
):
    line = f"{MATRIX} {each('--confounds', order, '.csv')} --format json"
    tempdep(line)
    record = json.loads(Path("out/run.json").read_text())
    del record["input"]["given"], record["files"], record["warning_records"]
    Path("out/run.json").write_text(json.dumps(record | {"format_version": 3}))
    for more, expected in (("", doubted), ("--overwrite", False)):
        output = tempdep(f"{line} {more}")
        kinds = [record["kind"] for record in json.loads(output.out)["warning_records"]]
        assert ("unrecorded-order" in kinds) == ("same order" in output.err) == expected
