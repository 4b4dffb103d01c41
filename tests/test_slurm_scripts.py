"""The manual's scripts, under an sbatch that runs each job at once."""

import os
import subprocess

import pytest

from tests.running import ROOT

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs bash")

MOCKS = {
    "sbatch": 'echo "$1" >> jobs; while [[ $1 == -* ]]; do shift; done\n'
    'SLURM_ARRAY_TASK_ID=1 bash "$@"; echo "$(grep -c . jobs);cluster"',
    "tempdep": 'IFS="|"; echo "$*" >> calls',
}


@pytest.fixture
def script(tmp_path):
    for name, text in MOCKS.items():
        (tmp_path / name).write_text(f"#!/bin/bash\n{text}\n")
        (tmp_path / name).chmod(0o755)
    (tmp_path / "calls").touch()

    def run(name, *arguments):
        environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
        command = ["bash", ROOT / "docs" / "slurm" / name, *arguments]
        assert subprocess.run(command, cwd=tmp_path, env=environment).returncode == 0
        return [line.split("|") for line in (tmp_path / "calls").read_text().splitlines()]

    return run


def test_subjects_are_one_array_that_gets_the_options(script, tmp_path):
    out, given = "it's $HOME", ["a/`x` y.csv", 'a/"z";*.csv', "--max-lag", "3", "--censor", "{id}*"]
    assert script("subjects.sh", out, *given) == [
        ["matrix", "--each", "-o", out, "--shard", "1/2", *given],
        ["group", out, "-o", f"{out}/_group"],
    ]
    assert (tmp_path / "jobs").read_text().splitlines()[-1] == "--dependency=afterok:1"


def test_one_subject_makes_no_group(script):
    assert [call[0] for call in script("subjects.sh", "out", "rest.npy")] == ["matrix"]


def test_a_stacked_table_takes_its_count_of_shards(script, monkeypatch):
    monkeypatch.setenv("SHARDS", "7")
    each, group = script("subjects.sh", "out", "all.csv", "--subject-column", "id")
    assert "1/7" in each and group[0] == "group"


def test_the_merge_gets_its_folder_whatever_the_name(script):
    folder = "it's $HOME\t温度"
    assert script("array.sh", "1", "t.csv", folder)[-1] == ["merge", folder]
