import json
from pathlib import Path

import pandas as pd
import pytest
from scipy import stats

from tempdep_cli.simulation import power
from tempdep_cli.simulation.processes import PROCESSES


@pytest.mark.parametrize("process", PROCESSES)
def test_simulated_files_can_be_tested(tempdep, process):
    tempdep(f"simulate {process} --n 600 -o made")
    result = json.loads(
        tempdep("test made/x.csv made/y.csv --measure hsic --permutations 0 --format json").out
    )
    assert result["n"] == 600
    assert PROCESSES[process].true_lag in (None, result["optimal_lag"])


def test_simulate_keeps_earlier_files(tempdep):
    tempdep("simulate linear --dimension 3 -n 50")
    assert list(pd.read_csv("y.csv").columns) == ["y1", "y2", "y3"]
    assert "--overwrite" in tempdep("simulate linear --seed 1", code=2).err
    assert "one value" in tempdep("simulate linear --phi 0.1,0.2", code=2).err
    assert "whole numbers" in tempdep("simulate linear --n many", code=2).err


def test_a_simulated_study_replaces_no_file_that_differs(tempdep):
    tempdep("simulate study -n 50 -o made")
    people = Path("made/participants.tsv")
    assert len(list(Path("made").iterdir())) == 1 + 2 * len(pd.read_csv(people, sep="\t")) == 49
    assert "--overwrite" in tempdep("simulate study -n 50 -o made", code=2).err
    tempdep("simulate study -n 50 -o made --overwrite")
    people.write_text(edited := people.read_text() + "sub-25\tcontrol\t30\n")
    assert "left as it is" in tempdep("simulate study -n 50 -o made --overwrite", code=2).err
    assert people.read_text() == edited
    assert "no --phi" in tempdep("simulate study --phi 0.5", code=2).err
    assert "from 50" in tempdep("simulate study -n 3", code=2).err
    assert "study" in tempdep("simulate studies", code=2).err


def test_power_over_lists_is_the_same_for_any_jobs(tempdep, monkeypatch):
    line = "power linear --n 30,120 --phi 0.2 --phi 0.6 --measure dcor,pearson --max-lag 1"
    line += " --trials 20 --permutations 39"
    assert "right lag" in tempdep(f"{line} --jobs 1 -o alone.csv --plot curves.png").out
    monkeypatch.setattr(power, "workers_pay", lambda *_: True)
    shared = pd.DataFrame(json.loads(tempdep(f"{line} --jobs 2 --format json").out))
    alone = pd.read_csv("alone.csv")
    assert len(alone) == 8 and alone["rejection_rate"].tolist() == shared["rejection_rate"].tolist()
    assert (
        alone.query("n == 120 and phi == 0.6")[["rejection_rate", "correct_lag_rate"]] >= 0.9
    ).all(axis=None)
    assert (alone.query("n == 30 and phi == 0.2")["rejection_rate"] < 0.5).all()


@pytest.mark.parametrize("successes", [0, 7, 40])
def test_the_interval_is_wilsons(successes):
    expected = stats.binomtest(successes, 40).proportion_ci(method="wilson")
    assert power.wilson_interval(successes, 40) == pytest.approx(tuple(expected))
