"""What test, matrix and group say of leaders, of the lags' edges and of symmetric tests."""

import json
import re
import shutil
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from tempdep_cli import load
from tests.running import ROOT
from tests.series import autoregressive
from tests.studies.group.people import described_as, grouped, matrix_of, person, series

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")


def said(output):
    return " ".join(f"{output.out} {output.err}".split())


def facts(tempdep, line):
    return json.loads(tempdep(f"{line} --format json").out)


def words_in(figure):
    return " ".join(
        text.get_text() for text in figure.findobj(lambda own: hasattr(own, "get_text"))
    )


@pytest.fixture
def rivers(rng, tmp_path):
    """Daily: rain leads near by 2 and far by 14, and moves with twin."""
    rain, *own = autoregressive(rng, 900, 0.8, 4).T
    lags = {"near": 2, "far": 14, "twin": 0}
    columns = {name: 2 * np.roll(rain, lags[name]) + own.pop() for name in lags}
    days = pd.date_range("2001-01-01", periods=900, name="date")
    pd.DataFrame(columns | {"rain": rain}, days).to_csv(tmp_path / "r.csv")


def test_a_lead_is_given_in_time(tempdep, rivers):
    line = "test r.csv -x near -y rain"
    assert "rain leads near by 2 steps (2 days)." in said(tempdep(line))
    found = facts(tempdep, line)
    assert (found["leader"], found["optimal_lag_time"], found["wider_lag"]) == ("rain", 2, None)
    assert tempdep(f"{line} --format csv").out.splitlines()[1].endswith(",rain,2.0")


def test_a_peak_past_the_lags_gets_no_size_and_advice_that_finds_it(tempdep, rivers):
    line = "test r.csv -x far -y rain"
    text = said(tempdep(line))
    assert "by 10 steps" not in text and "confidence set" not in text
    [advice] = re.findall(r"stronger at lag 14 \(14 days\): test it with (.*?)\.", text)
    assert "rain leads far by 14 steps" in said(tempdep(f"{line} {advice}"))


def test_a_true_lag_at_the_edge_is_said_to_be_there(tempdep, rivers):
    text = said(tempdep("test r.csv -x near -y rain --max-lag 2"))
    assert "leads near by 2 steps" in text and "Lag 2 is at the edge" in text


def test_a_range_that_hides_lag_0_gives_no_lead(tempdep, rivers):
    text = said(tempdep("test r.csv -x twin -y rain --min-lag 1 --max-lag 5"))
    assert "leads" not in text and "stronger at lag 0: test it with --min-lag -5." in text


def test_lag_0_alone_does_not_say_that_neither_leads(tempdep, rivers):
    text = said(tempdep("test r.csv -x near -y rain --max-lag 0"))
    assert "neither" not in text and "stronger at lag 2 (2 days), where rain comes earlier" in text


def test_a_matrix_names_leaders_and_the_range_to_use(tempdep, rivers):
    line = "matrix r.csv --null spectral --against rain -o out"
    text, found = said(tempdep(line)), facts(tempdep, line)
    assert "2 significant pairs have a leader" in text and "10* (10 days)" in text
    assert "('far' and 'rain')" in text and "tempdep matrix with --max-lag 21." in text
    assert (found["leads"], found["symmetric"]) == (2, False)
    pairs = pd.read_parquet("out/pairs.parquet").set_index("x")
    assert pairs["leader"].dropna().to_dict() == {"near": "rain", "far": "rain"}
    assert pairs["stronger_lag"].dropna().to_dict() == {"far": 14}
    words = words_in(load("out").plot())
    assert "the earlier series leads" in words and "steps of 1 day" in words


def test_leaders_follow_the_correction_but_not_alpha(tempdep, table):
    line = "matrix table.csv --permutations 499 --max-lag 3 -o out --export csv"

    def leaders(options):
        count = facts(tempdep, f"{line} {options}")["leads"]
        return count, pd.read_csv("out/pairs.csv")["leader"].dropna().tolist()

    assert leaders("--correction bh") == (1, ["b"])
    assert leaders("--correction bh --alpha 0.001") == (0, ["b"])
    assert leaders("--correction by") == (0, [])
    assert leaders("--correction bh") == (1, ["b"])


def test_a_leaders_name_is_no_formula(tempdep, table):
    table.rename(columns={"b": "=b"}).to_csv("t.csv", index=False)
    assert ",'=b,True," in tempdep("matrix t.csv --null spectral -o out --format csv").out


@pytest.mark.parametrize(
    ("options", "counted", "rows"),
    [
        ("--max-lag 0", 10, 20),
        ("--min-lag -3 --max-lag 3", 10, 20),
        ("--max-lag 0 --against a,b", 7, 8),
        ("--min-lag -2 --max-lag 3", 20, 20),
        ("--max-lag 0 --measure chatterjee", 20, 20),
    ],
)
def test_a_symmetric_matrix_counts_each_pair_once(tempdep, table, options, counted, rows):
    line = f"matrix table.csv -o out --permutations 499 {options}"
    found, result = facts(tempdep, line), load("out")
    assert (found["tested"], len(result.pairs)) == (counted, rows)
    assert found["symmetric"] == (counted < rows) and sum(found["nulls"].values()) == counted
    assert f"{found['significant']} of {counted} pairs" in tempdep(line).out
    assert found["leads"] == (1 if "-lag 3" in options else None)
    listed = [frozenset((pair["x"], pair["y"])) for pair in found["strongest"]]
    assert len(set(listed)) == len(listed) or not found["symmetric"]
    if "against" in options:
        assert f"of {counted} pairs are significant" in words_in(result.plot())


def test_an_old_folder_claims_no_leader_and_says_so(tempdep):
    shutil.copytree(ROOT / "tests/fixtures/format_4/matrix", "old")
    text = said(tempdep("merge old"))
    assert "No leader was sought" in text and "leads" not in text
    assert facts(tempdep, "merge old")["leads"] is None


def test_a_group_counts_the_subjects_in_which_each_series_leads():
    subjects = [person(seed, linked=seed < 2, max_lag=3, permutations=None) for seed in range(4)]
    pairs = grouped(subjects).pairs.set_index(["x", "y"])
    assert pairs["leader"].dropna().to_dict() == {("a", "b"): "b"}
    assert pairs.loc[[("a", "b"), ("c", "b"), ("b", "a")], "y_leads"].tolist() == [4, 2, 0]
    subjects[0] = described_as(subjects[0], begun_as=4)
    mixed = grouped(subjects)
    assert "leader" not in mixed.pairs and any("No leader is named" in n for n in mixed.notes)


def test_a_persons_scans_count_once():
    scans = {
        f"sub-{who}_ses-{visit}": person(3 * who + visit, linked=visit <= who, permutations=None)
        for who in range(3)
        for visit in range(3)
    }
    row = grouped(scans, person="sub").pairs.set_index(["x", "y"]).loc["c", "b"]
    assert (row["y_leads"], row["subjects"], row["leader"]) == (2, 3, "b")


def test_a_symmetric_group_counts_each_pair_once_and_gives_time(tempdep):
    for seed in range(8):
        days = pd.date_range("2001-01-01", periods=100, freq="2D")
        frame = series(seed, linked=seed < 4).set_index(days)
        matrix_of(frame, min_lag=-2, permutations=None).save(f"sub-{seed}")
    rows = "".join(f"sub-{seed},{'pq'[seed < 4]}\n" for seed in range(8))
    Path("p.csv").write_text("participant_id,kind\n" + rows)
    subjects = " ".join(f"sub-{seed}" for seed in range(8))
    line = f"group {subjects} -o g --at-least 8 --participants p.csv --by kind --clusters 0.05"
    found, text, result = facts(tempdep, line), said(tempdep(line)), load("g")
    assert (found["symmetric"], found["tested"], found["comparison"]["tested"]) == (True, 3, 3)
    [lead] = found["strongest_leads"]
    assert (lead["leader"], lead["optimal_lag_time"], len(result.pairs)) == ("b", 4, 6)
    assert "2* (4 days)" in text and "--min-lag -3 --max-lag 3" in text
    assert result.clusters["pairs"][0] == 2 * result.distinct_clusters["pairs"][0] > 0
    assert result.time_step == 2 and "1 of 3 pairs are dependent" in words_in(result.plot())
