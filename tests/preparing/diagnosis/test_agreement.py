"""test, matrix and inspect warn of the same things in the same columns."""

import json
import shutil
from collections import defaultdict

import numpy as np
import pandas as pd
import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from tempdep_cli.storing.sentences import with_records

ROWS = 120
STEPS = np.arange(ROWS)
SHAPES = {
    "noise": lambda noise: noise,
    "walk": np.cumsum,
    "trend": lambda noise: noise + STEPS / 10,
    "trend in each run": lambda noise: noise + STEPS % 40 / 5,
    "trends of both signs": lambda noise: noise + STEPS % 40 / 5 * (-1) ** (STEPS // 40),
    "season": lambda noise: noise + 3 * np.sin(STEPS * np.pi / 3),
    "coded": lambda noise: np.where(STEPS % 50 == 7, -999, noise),
    "zeros": lambda noise: np.where(STEPS % 11 == 5, 0, noise),
    "events": lambda noise: (STEPS % 45 == 9) * 1.0,
}
COMMANDS = "test --permutations 0", "matrix --permutations 0 -o out", "inspect"


def warnings_of(tempdep, options):
    shutil.rmtree("out", ignore_errors=True)
    outputs = [
        json.loads(tempdep(f"{line} t.csv {options} --format json").out) for line in COMMANDS
    ]
    for output in outputs:
        assert [record["message"] for record in output["warning_records"]] == output["warnings"]
    return [output["warning_records"] for output in outputs]


def columns_by_kind(records):
    found = defaultdict(set)
    for record in records:
        # A test counts the rows that it drops, where a matrix names their columns.
        found[record["kind"]].update(
            () if record["kind"] == "dropped" else record.get("columns", ())
        )
    return found


@settings(suppress_health_check=list(HealthCheck))
@given(
    shapes=st.tuples(*[st.sampled_from(list(SHAPES))] * 2),
    runs=st.sampled_from(["", "--run-lengths 40", "--run-lengths 6"]),
    missing=st.sampled_from([None, "skip", "drop", "interpolate"]),
    transform=st.sampled_from(["", "--transform diff", "--transform detrend"]),
    more=st.sampled_from(["", "--confounds c.csv", "--censor keep.1D"]),
    seed=st.integers(0, 999),
)
def test_the_commands_agree(tempdep, shapes, runs, missing, transform, more, seed):
    rng = np.random.default_rng(seed)
    table = pd.DataFrame(
        {n: SHAPES[s](rng.normal(size=ROWS)) for n, s in zip("ab", shapes, strict=True)}
    )
    pd.DataFrame({"near": table.sum(axis=1) + rng.normal(0, 1e-3, ROWS)}).to_csv(
        "c.csv", index=False
    )
    np.savetxt("keep.1D", STEPS % 30 != 2, fmt="%d")
    if missing:
        table.iloc[61:64] = np.nan
        more += f" --missing {missing}"
    table.to_csv("t.csv", index=False, na_rep="NA")
    alone, *others = warnings_of(tempdep, f"{runs} {transform} {more}")
    assert all(columns_by_kind(other) == columns_by_kind(alone) for other in others)
    # An earlier format's sentences are known for the same kinds.
    sentences = [record["message"] for record in others[0]]
    migrated = with_records({"input": {"steps": []}, "notes": [], "warnings": sentences})
    assert [r["kind"] for r in migrated["warning_records"]] == [r["kind"] for r in others[0]]


@pytest.mark.parametrize("shape", ["trend in each run", "trends of both signs"])
def test_trends_within_runs_are_trends(tempdep, rng, shape):
    pd.DataFrame({name: SHAPES[shape](rng.normal(size=ROWS)) for name in "ab"}).to_csv(
        "t.csv", index=False
    )
    for records in warnings_of(tempdep, "--run-lengths 40"):
        found = columns_by_kind(records)
        assert found["trend"] == {"a", "b"} and "season" not in found
        assert all("detrend" in r["message"] for r in records if r["kind"] == "trend")
    assert warnings_of(tempdep, "--run-lengths 40 --transform detrend") == [[]] * 3


def test_a_name_is_never_read_as_a_wording(tempdep, rng):
    names = ["{a}", "{0.__class__} }"]
    pd.DataFrame(rng.normal(size=(ROWS, 2)).cumsum(axis=0), columns=names).to_csv(
        "t.csv", index=False
    )
    for records in warnings_of(tempdep, ""):
        assert records[0]["message"].startswith("Column '{a}' ")
        assert set().union(*columns_by_kind(records).values()) == set(names)
