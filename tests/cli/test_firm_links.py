"""What the summary, the graph and a group show of firm, doubted and weak links."""

import json
import re
from pathlib import Path

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tempdep_cli import InputError, group_tests, load, network_tests
from tempdep_cli.core.network.doubts import DOUBTS
from tempdep_cli.reporting import network_summary
from tempdep_cli.studies.network import same_time, study
from tests.doubts import separate_links, set_doubts
from tests.running import assert_same_tables, tables

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")
NETWORK = "network t.parquet --jobs 1 --alpha 0.0001"
ODD = "[red]<&\x07"


def edges(text):
    graph = nx.parse_graphml(text, force_multigraph=True)
    return {(y, x, edge["lag"]): edge for y, x, edge in graph.edges(data=True)}


def edges_in(folder):
    return edges(Path(folder, "network.graphml").read_text("utf-8"))


@pytest.fixture
def doubted(tempdep, rng, monkeypatch):
    """Five links, the strongest first. Only the last is firm."""
    table = separate_links(rng, [2, 1.5, 1.1, 0.8, 0.5])
    table.rename(columns={"y4": ODD}).to_parquet("t.parquet")
    reasons = ("hidden driver",), ("mixing",), ("other series", 5, 9), ("common effect", 4)
    assert {reason[0] for reason in reasons} == set(DOUBTS[2:])
    set_doubts(monkeypatch, dict(enumerate(reasons)))


def test_the_summary_leads_with_the_firm_links(tempdep, doubted):
    output = tempdep(f"{NETWORK} -o out")
    text = " ".join(output.out.split())
    assert "1 firm link among 90 pairs" in text
    assert "4 other links may be explained away: 1 by a hidden driver, 1 by mixing" in text
    assert re.findall(r"(leads|seems to lead) (x\d)", text) == [
        ("leads", "x4"),
        *[("seems to lead", f"x{at}") for at in range(4)],
    ]
    assert "explained by y0, [red]<&\\x07" in text and "only given x4" in text
    assert "--min-lag 0" in output.out
    assert "--min-lag 0" not in "".join(tempdep(f"{NETWORK} -o same --min-lag 0"))


def test_json_and_python_keep_all_significant_links(tempdep, doubted):
    facts, result = json.loads(tempdep(f"{NETWORK} -o out --format json").out), load("out")
    counts = [facts[f"{which}links"] for which in ("", "firm_", "doubted_", "unchecked_")]
    assert counts == [5, 1, 4, 0] and facts["doubts"] == dict.fromkeys(DOUBTS[2:], 1)
    assert facts["strongest"] == facts["strongest_doubted"] + facts["strongest_firm"]
    assert len(result.links) == 5 and result.firm_links["x"].tolist() == ["x4"]


def test_doubted_links_take_only_the_room_that_is_left(tempdep, doubted, monkeypatch):
    monkeypatch.setattr(network_summary, "_STRONGEST", 3)
    text = tempdep(f"{NETWORK} -o out").out
    assert re.findall(r"leads? (x\d)", text) == ["x4", "x0", "x1"]
    assert "the 2 strongest doubted" in text


def test_the_graph_has_the_doubts(tempdep, doubted):
    tempdep(f"{NETWORK} -o out")
    found = {
        x: tuple(map(edge.get, ("firm", "doubt", "explained_by")))
        for (_, x, _), edge in edges_in("out").items()
    }
    assert found["x4"] == (True, None, None) and found["x1"] == (False, "mixing", None)
    assert found["x2"] == (False, "other series", "y0, [red]<&\\x07")


@pytest.mark.parametrize("options", [{}, {"target": "b"}])
@pytest.mark.parametrize("feedback", [0, 0.7])
def test_a_lead_hides_no_same_time_edge(rng, monkeypatch, options, feedback):
    values = rng.normal(size=(1500, 3))
    values[:, 1] -= 0.6 * values[:, 0]
    for t in range(2, len(values)):
        values[t, :2] += feedback * values[t - 2, 1], 0.7 * values[t - 1, 0]
    set_doubts(monkeypatch, {})
    monkeypatch.setattr(same_time, "_PAIRS_AT_ONCE", 2)
    table = pd.DataFrame(values, columns=list("abc"))
    found = edges(network_tests(table, min_lag=0, alpha=1e-4, jobs=1, **options).graphml().decode())
    back = {("b", "a", 2)} if feedback and not options else set()
    assert found.keys() == {("a", "b", 1), ("a", "b", 0), ("b", "a", 0), *back}
    assert found["a", "b", 0] == found["b", "a", 0]
    assert [found["a", "b", 0][name] for name in ("sign", "firm", "lags")] == [-1, True, "0"]
    assert found["a", "b", 1]["sign"] == 1


@pytest.fixture
def unequal(tempdep, rng, monkeypatch):
    """Three firm links, with effects near 0.8, 0.5 and 0.2."""
    separate_links(rng, [2, 1, 0.5]).to_parquet("t.parquet")
    set_doubts(monkeypatch, {})


@pytest.mark.parametrize("again", [f"{NETWORK} -o out", "merge out"])
def test_min_effect_narrows_what_is_shown_and_computes_nothing(
    tempdep, unequal, monkeypatch, again
):
    tempdep(f"{NETWORK} -o whole")
    tempdep(f"{NETWORK} -o out --min-effect 0.65")
    monkeypatch.delattr(study, "run_task")
    for least, shown in ((0.35, 2), (0.99, 0), (0, 3)):
        text = tempdep(f"{again} --min-effect {least} --plot n.svg").out
        assert text.count(" leads ") == len(edges_in("out")) == shown
        for summary in (text, Path("n.svg").read_text("utf-8")):
            assert re.search(f"{shown} (firm|direct) links among", summary)
        drawn = f"Not shown: {3 - shown} significant link" in Path("n.svg").read_text("utf-8")
        assert drawn == bool(least)
        assert (f"leaves out {3 - shown} significant link" in text) == bool(least)
        assert nx.read_graphml("out/network.graphml").graph.get("links_below_min_effect") == (
            3 - shown or None
        )
        facts = json.loads(tempdep("merge out --format json").out)
        assert (facts["links"], facts["links_below_min_effect"]) == (3, 3 - shown)
        assert len(facts["strongest"]) == len(network_summary.distinct_links(load("out"))) == shown
        assert_same_tables("out", "whole")
    assert len({load(folder).manifest.run_id for folder in ("out", "whole")}) == 1


def test_shards_may_differ_in_min_effect(tempdep, unequal):
    tempdep(f"{NETWORK} -o out --shard 1/2 --min-effect 0.1")
    tempdep(f"{NETWORK} -o out --shard 2/2")
    assert "leaves out 2" in tempdep("merge out --min-effect 0.65").out
    assert len(edges_in("out")) == 1


def test_min_effect_in_python(unequal):
    table = pd.read_parquet("t.parquet")
    whole, narrow = (network_tests(table, alpha=1e-4, jobs=1, min_effect=e) for e in (0, 0.35))
    assert narrow.graphml() == whole.with_min_effect(0.35).graphml() != whole.graphml()
    assert len(narrow.links) == len(narrow.firm_links) == 3
    assert narrow.settings["min_effect"] == 0.35
    # Neither the level nor the least effect makes other results, which would need overwrite.
    for result in (whole, narrow, narrow.at_level(1e-20)):
        result.save("out")
        assert Path("out/network.graphml").read_bytes() == result.graphml()
    for bad in (-0.1, 5, np.nan, "0.1", None):
        with pytest.raises(InputError, match=r"^`min_effect` must be at least 0 and below 1"):
            whole.with_min_effect(bad)


def test_min_effect_is_refused_where_it_means_nothing(tempdep, table):
    assert "0.05 for 5%" in tempdep("network table.csv -o out --min-effect 5", code=2).err
    tempdep("matrix table.csv --measure pearson --permutations 0 -o out")
    assert "is for a network" in tempdep("merge out --min-effect 0.1", code=2).err


def test_a_dry_run_estimates_and_writes_nothing(tempdep, table):
    assert "direct links at lags 1 to 3" in tempdep("network table.csv --dry-run -o out").out
    for more, pairs in (("", 20), ("--target a", 4), ("--shard 1/2", 12), ("--shard 7/7", 0)):
        found = json.loads(tempdep(f"network table.csv --dry-run --format json {more}").out)
        assert found["pairs"] == pairs and found["seconds"] > 0 and found["memory_bytes"] > 1e8
    assert [path.name for path in Path().iterdir()] == ["table.csv"]


def test_a_group_counts_the_subjects_in_which_a_link_is_firm(tempdep, rng, monkeypatch):
    for number in range(6):
        separate_links(rng, [1, 1], 300).to_parquet("t.parquet")
        set_doubts(monkeypatch, {1: ("hidden driver",)} if number in (0, 1, 2, 4) else {})
        tempdep(f"{NETWORK} -o sub-{number} --min-effect 0.{number}")
    folders = [f"sub-{number}" for number in range(6)]
    text = tempdep("group -o g --alpha 0.001", *folders).out
    assert "firm in" in text and "1 of 2 significant pairs firm in at least 3 subjects" in text
    pairs = tables("g")["pairs.parquet"].set_index(["x", "y"])
    counts = pairs.iloc[:, -1]
    assert counts.name == "firm_subjects"
    assert counts[counts > 0].to_dict() == {("x0", "y0"): 6, ("x1", "y1"): 2}
    # The second person has it firm in two scans of three.
    people = pd.DataFrame({"participant_id": range(6), "who": list("pppqqq")})
    pairs = group_tests(folders, participants=people, person="who").pairs.set_index(["x", "y"])
    assert pairs["firm_subjects"][[("x0", "y0"), ("x1", "y1")]].tolist() == [2, 1]
