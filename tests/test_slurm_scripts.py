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
    for name in "ab":
        (tmp_path / name).mkdir()
    (tmp_path / "calls").touch()

    def run(name, *arguments, code=0):
        environment = os.environ | {"PATH": f"{tmp_path}:{os.environ['PATH']}"}
        command = ["bash", ROOT / "docs" / "slurm" / name, *arguments]
        assert subprocess.run(command, cwd=tmp_path, env=environment).returncode == code
        return [line.split("|") for line in (tmp_path / "calls").read_text().splitlines()]

    return run


@pytest.mark.parametrize(
    ("tables", "folders"),
    [
        (["a/rest.npy", "b/rest.npy"], ["a_rest", "b_rest"]),
        (["a/s.1.ptseries.nii", "a/s.2.csv.gz", "a/no end"], ["s.1", "s.2", "no end"]),
        (["rest.npy"], ["rest"]),
    ],
)
def test_each_subject_gets_a_folder(script, tables, folders):
    calls = script("subjects.sh", "out", *tables)
    assert [call[-1] for call in calls if call[0] == "matrix"] == [f"out/{f}" for f in folders]
    assert len(calls) == len(folders) + (len(folders) > 1)


def test_the_group_waits_for_every_subject_whatever_the_names(script, tmp_path):
    out = "it's $HOME"
    calls = script("subjects.sh", out, "a/`x` y.csv", 'a/"z";*.csv')
    assert calls[-1] == ["group", f"{out}/`x` y", f'{out}/"z";*', "-o", f"{out}/_group"]
    assert (tmp_path / "jobs").read_text().splitlines()[-1] == "--dependency=afterany:1:2"


def test_subjects_that_would_share_a_folder_submit_nothing(script):
    assert script("subjects.sh", "out", "b/x.csv", "a/rest.npy", "a/rest.csv", code=2) == []


def test_the_merge_gets_its_folder_whatever_the_name(script):
    folder = "it's $HOME\t温度"
    assert script("array.sh", "1", "t.csv", folder)[-1] == ["merge", folder]
