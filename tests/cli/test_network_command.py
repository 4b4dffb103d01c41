import json
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

from tempdep_cli import group_tests, network_tests
from tempdep_cli.studies.network import study
from tests.running import assert_same_tables, tables

NETWORK = "network table.csv --jobs 1 --alpha 0.001"


def text_of(svg):
    return "\n".join(ElementTree.parse(svg).getroot().itertext())


def test_the_files_and_the_summary(tempdep, table):
    assert "b leads a by 2 steps  linear, positive" in tempdep(f"{NETWORK} -o out --export csv").out
    found, expected = (
        tables("out"),
        network_tests(pd.read_csv("table.csv", dtype=str).astype(float), alpha=0.001),
    )
    assert len(found.keys() - {"_lag_tests.parquet"}) == len(list(Path("out").glob("*.csv"))) == 7
    for name, frame in found.items():
        pd.testing.assert_frame_equal(frame, getattr(expected, Path(name).stem))
    facts = json.loads(tempdep(f"{NETWORK} -o out --format json").out)
    assert (facts["links"], facts["kinds"], facts["strongest"][0]["y"]) == (1, {"linear": 1}, "b")
    assert tempdep(f"{NETWORK} -o out --format csv").out == Path("out/pairs.csv").read_text()


def test_names_stay_text(tempdep, table):
    names = {"a": '<b>&"[red]$x_$', "b": "=1\x07 東"}
    table.rename(columns=names).to_parquet("named.parquet")
    assert names["a"] in tempdep("network named.parquet -o out --alpha 0.001 --plot n.svg").out
    graph = nx.read_graphml("out/network.graphml")
    [(leader, follower, edge)] = graph.edges(data=True)
    assert (leader, follower, len(graph)) == ("=1\\x07 東", names["a"], 5)
    assert (edge["lag"], edge["kind"], edge["sign"]) == (2, "linear", 1) and edge["pvalue"] < 1e-6
    assert names["a"] in text_of("n.svg") and "1 firm link among 5" in text_of("n.svg")


def test_the_graph_follows_the_level_and_the_correction(tempdep, table, monkeypatch):
    tempdep(f"{NETWORK} -o out")
    monkeypatch.delattr(study, "run_task")
    for change in ("--alpha 0.99", "--alpha 0.99 --correction holm"):
        facts = json.loads(tempdep(f"{NETWORK} -o out {change} --format json").out)
        assert len(nx.read_graphml("out/network.graphml").edges) == facts["significant"]
    assert "another run" in tempdep(f"{NETWORK} -o out --max-lag 2", code=2).err


@pytest.mark.parametrize("options", ["", "--min-lag 0 --run-lengths 60"])
def test_shards_resuming_and_workers_give_one_result(tempdep, table, monkeypatch, options):
    table.assign(flat=0).iloc[:, ::-1].to_csv("table.csv", index=False)
    line = f"{NETWORK} {options}"
    tempdep(f"{line} -o whole")
    for number in (1, 3, 6, 7):
        tempdep(f"{line} -o shards --shard {number}/7")
    assert "--array=2,4-5 " in tempdep("merge shards", code=2).err
    for number in (2, 4, 5):
        tempdep(f"{line} -o shards --shard {number}/7")
    assert "leads a by 2 steps" in tempdep("merge shards --plot n.png").out
    tempdep(f"{line} -o resumed --shard 1/2")
    assert "Resuming: 12 of 20" in tempdep(f"{line} -o resumed").err
    monkeypatch.setattr("tempdep_cli.studies.running.workers_pay", lambda *_: True)
    tempdep(f"{line} -o workers --jobs 2")
    for folder in ("shards", "resumed", "workers"):
        assert_same_tables(folder, "whole")
        assert (
            Path(folder, "network.graphml").read_bytes()
            == Path("whole/network.graphml").read_bytes()
        )


def test_dask_gives_the_same_result(tempdep, table, monkeypatch):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr("tempdep_cli.runtime.dask_cluster.threadpool_limits", lambda threads: None)
    local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False}
    local |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster:
        tempdep(f"{NETWORK} -o remote --scheduler {cluster.scheduler_address}")
    tempdep(f"{NETWORK} -o here")
    assert_same_tables("remote", "here")


def test_a_folder_belongs_to_one_command(tempdep, table):
    lines = {"network": NETWORK, "matrix": "matrix table.csv --permutations 0"}
    for command, line in lines.items():
        tempdep(f"{line} -o {command}")
    for command, other in (("network", "matrix"), ("matrix", "network")):
        refusal = tempdep(f"{lines[other]} -o {command} --overwrite", code=2).err
        assert f"results of tempdep {command}" in refusal
    assert "cannot be combined" in tempdep("group network matrix -o g", code=2).err
    Path("network/network.graphml").write_text("edited")
    assert "Move it away" in tempdep(f"{NETWORK} -o network --overwrite", code=2).err


def test_a_group_of_networks(tempdep, rng):
    for number in range(12):
        values = rng.normal(size=(200, 3))
        values[:, 1] += np.roll(values[:, 0], 2)
        values[:, 2] += np.roll(values[:, 1], 1) * (number % 2)
        pd.DataFrame(values, columns=list("abc")).to_csv("t.csv", index=False)
        tempdep(f"network t.csv -o sub-{number}")
    folders = [f"sub-{number}" for number in range(12)]
    assert "direct links, lags 1 to 3" in tempdep("group -o g --plot g.png", *folders).out
    arms = pd.DataFrame({"participant_id": range(12), "arm": ["p", "q"] * 6})
    result = group_tests(folders, at_least=9, participants=arms, by="arm")
    pairs = result.pairs.set_index(["x", "y"])
    assert list(pairs.index[pairs["pvalue_adjusted"] < 0.001]) == [("b", "a")]
    assert (
        pairs["difference_pvalue"].idxmin() == ("c", "b") and result.optimal_lags.loc["b", "a"] == 2
    )
    tempdep("network t.csv -o sub-11 --max-lag 2 --overwrite")
    assert "Run tempdep network with the same" in tempdep("group -o h", *folders, code=2).err
