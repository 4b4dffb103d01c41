"""The matrices in fixtures/format_3 and the networks in fixtures/format_5 still open whole."""

import json
import shutil
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tempdep_cli import group_tests, load, network_tests
from tests.api.results import contents
from tests.running import ROOT, assert_holds, assert_same_tables

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
FIXTURES = ROOT / "tests" / "fixtures"
LINES = {
    "matrix": "matrix table.csv --max-lag 2",
    "network": "network table.csv",
    "same_time": "network table.csv --min-lag 0",
}
each_network = pytest.mark.parametrize("name", ["network", "same_time"])


@pytest.fixture(autouse=True)
def stored(tempdep):
    for version in (3, 5):  # which have the same table
        shutil.copytree(FIXTURES / f"format_{version}", ".", dirs_exist_ok=True)


def facts_of(tempdep, line):
    return json.loads(tempdep(f"{line} --format json").out)


def is_outdated(facts):
    return "outdated" in [record["kind"] for record in facts["warning_records"]]


@pytest.mark.parametrize("name", LINES)
def test_a_finished_folder_is_summarised_and_left_alone(tempdep, name):
    before, released = contents(Path(name)), json.loads(Path(f"{name}.json").read_text())
    released.pop("warning_records", None)
    for line in (f"{LINES[name]} -o {name}", f"merge {name}"):
        assert_holds(facts := facts_of(tempdep, f"{line} --plot p.svg"), released)
        assert is_outdated(facts) == (name == "same_time")
    assert contents(Path(name)) == before


def test_the_shards_of_a_matrix_are_finished(tempdep):
    assert "Resuming: 8 of 12" in tempdep(f"{LINES['matrix']} -o matrix_shards").err
    assert_same_tables("matrix_shards", "matrix", exact=False)


@each_network
def test_old_links_are_neither_firm_nor_doubted(tempdep, name):
    text, result = tempdep(f"merge {name}").out, load(name)
    assert "unchecked links among 12" in text and "--overwrite" in text and "firm" not in text
    assert result.firm_links.empty and set(result.links["doubt"]) == {"unchecked"}
    assert result.lags["coefficient"].isna().all() and "--overwrite" in result.notes[-1]
    facts = facts_of(tempdep, f"{LINES[name]} -o {name} --overwrite")
    assert not facts["unchecked_links"] and not is_outdated(facts)
    assert pd.read_parquet(f"{name}/lags.parquet")["coefficient"].notna().all()


@each_network
@pytest.mark.parametrize(
    "change", ["--alpha 0.01", "--correction holm", "--min-effect 0.1", "--export csv"]
)
def test_a_rewritten_folder_stays_unchecked_and_whole(tempdep, name, change):
    Path(name, "network.graphml").unlink()
    for _ in range(2):
        output = tempdep(f"{LINES[name]} -o {name} {change} --format json")
        facts = json.loads(output.out)
        assert "nothing was computed" in output.err and facts["unchecked_links"] == facts["links"]
        assert is_outdated(facts) == (name == "same_time")
    doubts = nx.read_graphml(f"{name}/network.graphml").edges(data="doubt")
    assert {doubt for *_, doubt in doubts} == {"unchecked"}
    assert load(name).manifest.begun_as == 5


@each_network
@pytest.mark.parametrize("by_shard", [False, True])
def test_resumed_shards_say_which_links_are_unchecked(tempdep, name, by_shard):
    folder = f"{name}_shards"
    old = {"abcd"[x] for path in Path(folder).glob("*/*.npz") for x in np.load(path)["pairs"]["x"]}
    tempdep(f"{LINES[name]} -o {folder}" + " --shard 2/3" * by_shard)
    facts, result = facts_of(tempdep, f"merge {folder}"), load(folder)
    assert is_outdated(facts) == (name == "same_time") and result.manifest.begun_as == 5
    pairs, lags = result.pairs, result.at_level(0.999).lags
    assert (pairs["doubt"] == "unchecked")[pairs["x"].isin(old) & (pairs["optimal_lag"] > 0)].all()
    assert not (pairs["doubt"] == "unchecked")[
        ~pairs["x"].isin(old) & (pairs["optimal_lag"] > 0)
    ].any()
    assert lags["coefficient"].isna().equals(lags["x"].isin(old)) and lags["coefficient"].count()
    assert 0 < facts["unchecked_links"] <= facts["links"]


def test_a_run_that_saved_nothing_is_wholly_new(tempdep):
    for path in Path("same_time_shards").glob("*/*.npz"):
        path.unlink()
    assert not is_outdated(facts_of(tempdep, f"{LINES['same_time']} -o same_time_shards"))


@each_network
def test_a_group_says_what_an_old_subject_lacks(rng, name):
    table = pd.read_csv("table.csv") + 0.1 * rng.normal(size=(120, 4))
    new = network_tests(table, min_lag=int(name == "network"), jobs=1)
    group = group_tests([name, new])
    assert "firm_subjects" not in group.pairs and f"computed {name} and did not" in group.notes[-1]
    outdated = [own["subjects"] for own in group.warning_records if own["kind"] == "outdated"]
    assert outdated == [[name]] * (name == "same_time")
