"""Kills, simultaneous shards and a Dask cluster all give the tables of one plain run."""

import json
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import psutil
import pytest

from tests.running import assert_same_tables, finish, start, wait_until
from tests.series import autoregressive

pytestmark = pytest.mark.skipif(os.name != "posix", reason="needs signals and process groups")
SLOW = "matrix table.npy --measure slow_measure:product --max-lag 0 --permutations 39"
SCREENED = "matrix wide.npy --permutations 500"


@pytest.fixture
def folder(tempdep, tmp_path, rng, monkeypatch):
    """Holds the inputs, and the slow run's result in ``plain``."""
    np.save("table.npy", rng.standard_normal((60, 6)))
    np.save("wide.npy", np.hstack([autoregressive(rng, 400, phi, 8) for phi in (0, 0.8, 0.95)]))
    shutil.copy(Path(__file__).with_name("slow_measure.py"), tmp_path)
    tempdep(f"{SLOW} -o plain --jobs 1")
    monkeypatch.setenv("SECONDS_A_CALL", "0.005")
    return tmp_path


def start_in_small_tiles(line, folder, **options):
    """The real command, but with tiles of a pair or two, so that a short run has many."""
    script = "from tempdep_cli.studies.matrix import tile_costs; tile_costs.TILE_SECONDS = 0.3\n"
    script += "from tempdep_cli.__main__ import main; main()"
    return start(line, folder, command=[sys.executable, "-c", script], **options)


def saved(folder):
    return len(list(folder.glob("out/_checkpoints/*.npz")))


def group_of(process):
    members = []
    for other in psutil.process_iter(["status"]):
        try:
            if os.getpgid(other.pid) == process.pid and other.info["status"] != "zombie":
                members.append(other)
        except ProcessLookupError:
            continue
    return members


def test_sigkill_at_several_points(folder):
    for jobs, tiles in ((2, 1), (1, 5), (2, 11)):
        process = start_in_small_tiles(f"{SLOW} -o out --jobs {jobs}", folder)
        wait_until(lambda tiles=tiles: saved(folder) >= tiles)
        process.kill()
        finish(process, code=-signal.SIGKILL)
        wait_until(lambda process=process: not group_of(process), seconds=20)
        assert not (folder / "out/run.json").exists()
    assert "Resuming" in finish(start(f"{SLOW} -o out", folder))[1]
    assert_same_tables(folder / "out", folder / "plain")


@pytest.mark.parametrize(
    ("number", "send"),
    [(signal.SIGTERM, os.kill), (signal.SIGTERM, os.killpg), (signal.SIGINT, os.killpg)],
)
def test_a_stop_signal_leaves_nothing_behind(folder, number, send):
    (scratch := folder / "scratch").mkdir()
    environment = os.environ | {"TMPDIR": str(scratch), "JOBLIB_TEMP_FOLDER": str(scratch)}
    process = start_in_small_tiles(f"{SLOW} -o out --jobs 2", folder, env=environment)
    wait_until(lambda: saved(folder))
    send(process.pid, number)
    _, errors = finish(process, code=128 + number)
    assert errors.splitlines()[-1].endswith("run the same command again.")
    wait_until(lambda: not group_of(process), seconds=20)
    assert not [*scratch.iterdir(), *folder.rglob("*.partial")]


def test_shards_and_workers_match_one_run(folder, tempdep, monkeypatch):
    shards = [start(f"{SCREENED} -o out --shard {k}/3 --jobs 1", folder) for k in (1, 2, 3)]
    tempdep(f"{SCREENED} -o whole --jobs 1")
    for process in shards:
        finish(process)
    finish(start("merge out", folder))
    assert_same_tables("out", "whole")
    monkeypatch.setattr("tempdep_cli.studies.running.workers_pay", lambda *_: True)
    monkeypatch.setattr("tempdep_cli.studies.matrix.tile_costs._AMPLE_SIDE", 7)
    tempdep(f"{SCREENED} -o shared --jobs 2")
    assert_same_tables("shared", "whole")


@pytest.fixture
def dask(folder):
    processes = []

    def launch(*arguments):
        common = ["--scheduler-file", "scheduler.json", "--host", "127.0.0.1", "--no-dashboard"]
        command = [
            sys.executable,
            "-m",
            "dask",
            *arguments,
            *common,
            "--dashboard-address",
            "127.0.0.1:0",
        ]
        processes.append(subprocess.Popen(command, cwd=folder, stderr=subprocess.DEVNULL))
        return processes[-1]

    yield launch
    for process in processes:
        process.kill()
        process.wait()


def test_dask_waits_for_workers_and_survives_losing_one(folder, dask, tempdep, monkeypatch):
    scheduler = dask("scheduler", "--port", "0")
    wait_until((folder / "scheduler.json").exists)
    process = start_in_small_tiles(f"{SLOW} -o out --scheduler scheduler.json", folder)
    assert any("Waiting for workers" in line for line in process.stderr)
    worker = "worker", "--nthreads", "1", "--no-nanny", "--local-directory", str(folder)
    doomed = dask(*worker)
    wait_until(lambda: saved(folder) >= 2)
    doomed.kill()
    assert not (folder / "out/run.json").exists()
    dask(*worker)
    finish(process)
    assert_same_tables("out", "plain")

    address = json.loads((folder / "scheduler.json").read_text())["address"]
    finish(start(f"{SCREENED} -o remote --scheduler {address}", folder))
    tempdep(f"{SCREENED} -o whole --jobs 1")
    assert_same_tables("remote", "whole")

    scheduler.kill()
    monkeypatch.setattr("tempdep_cli.runtime.dask_cluster._CONNECT_SECONDS", 1)
    errors = tempdep(f"{SCREENED} -o lost --scheduler {address}", code=1).err
    assert f"Cannot reach the Dask scheduler at {address}" in errors
