from types import SimpleNamespace

import pytest

from tempdep_cli.errors import InputError
from tests.running import wait_until

distributed = pytest.importorskip("distributed")
dask_cluster = pytest.importorskip("tempdep_cli.runtime.dask_cluster")


@pytest.fixture(autouse=True)
def quick_polls(monkeypatch):
    monkeypatch.setattr(dask_cluster, "_POLL_SECONDS", 0.02)


@pytest.mark.parametrize("content", ["", "{}", "[1]", '{"address": null}'])
def test_a_scheduler_file_without_an_address(monkeypatch, tmp_path, content):
    monkeypatch.setattr(dask_cluster, "_CONNECT_SECONDS", 0)
    (path := tmp_path / "scheduler.json").write_text(content)
    with (
        pytest.raises(InputError, match="--scheduler-file"),
        dask_cluster.connect(str(path), print),
    ):
        pass


@pytest.fixture
def own():
    local = {"host": "127.0.0.1", "protocol": "tcp", "processes": False}
    local |= dict.fromkeys(["dashboard_address", "worker_dashboard_address"], "127.0.0.1:0")
    with distributed.LocalCluster(n_workers=0, threads_per_worker=1, **local) as cluster:
        yield cluster


def test_an_adaptive_cluster_starts_its_first_worker(own):
    reminders = []

    def remind(message):
        reminders.append(message)
        assert len(reminders) == 1, "no worker came"

    own.adapt(minimum=0, maximum=1, interval="50ms", wait_count=1000)
    with dask_cluster.connect(own.scheduler_address, remind) as cluster:
        assert cluster.capacity().workers == 1


def test_a_collected_tile_is_forgotten_so_that_no_lost_worker_repeats_it(own, monkeypatch):
    own.scale(1)
    monkeypatch.setattr(dask_cluster, "threadpool_limits", lambda threads: None)
    with dask_cluster.connect(own.scheduler_address, print) as cluster:
        held = []  # as reference cycles hold them
        waiting = dask_cluster.wait
        monkeypatch.setattr(
            dask_cluster,
            "wait",
            lambda futures, **how: held.append(futures) or waiting(futures, **how),
        )
        assert sorted(cluster.run(abs, range(5))) == list(range(5))
        wait_until(lambda: not own.scheduler.tasks, seconds=20)


def test_the_smallest_of_many_workers_sets_the_memory():
    workers = [{"memory_limit": limit, "nthreads": 1} for limit in [8e9] * 6 + [1e9]]

    def scheduler_info(n_workers=5):
        return {"workers": dict(enumerate(workers if n_workers < 0 else workers[:n_workers]))}

    client = SimpleNamespace(nthreads=lambda: {"all": 7}, scheduler_info=scheduler_info)
    assert dask_cluster.Cluster(client, "mock", print).capacity().bytes_each == 0.8e9
