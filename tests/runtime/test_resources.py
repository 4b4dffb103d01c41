import ctypes
import os
import socket
import sys
from types import SimpleNamespace

import pytest

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.runtime import resources
from tempdep_cli.runtime.resources import granted_cpus, granted_memory, memory_budget
from tempdep_cli.runtime.workers import usable_jobs, usable_memory

resource = pytest.importorskip("resource")

GIB = 2**30
STEP = "SLURM_CPUS_ON_NODE=4;SLURM_STEP_TASKS_PER_NODE=4"
V2_MOUNT = "30 23 0:26 / {root}/v2 rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate"
V1_MOUNTS = (
    "33 32 0:30 {top} {root}/cpu rw - cgroup cgroup rw,cpu,cpuacct\n"
    "36 32 0:33 {top} {root}/memory rw - cgroup cgroup rw,memory"
)


@pytest.fixture(autouse=True)
def large_idle_node(monkeypatch, tmp_path):
    """64 CPUs and 256 GiB, outside any job."""
    for name in list(os.environ):
        if name.startswith(("SLURM_", "PBS_", "LSB_", "NCPUS", "NSLOTS")):
            monkeypatch.delenv(name)
    sizes = {"SC_PHYS_PAGES": 256 * GIB // 4096, "SC_PAGE_SIZE": 4096}
    monkeypatch.setattr(os, "sysconf", sizes.get)
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(64)), raising=False)
    monkeypatch.setattr(resource, "getrlimit", lambda _: (resource.RLIM_INFINITY,) * 2)
    monkeypatch.setattr(socket, "gethostname", lambda: "node2.cluster")
    monkeypatch.setattr(resources, "_OWN_PROC", tmp_path)


def write_files(root, files):
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(text + "\n")


@pytest.mark.parametrize(
    ("variables", "cpus", "gibibytes"),
    [
        ("", 64, 256),
        ("SLURM_CPUS_PER_TASK=4;SLURM_CPUS_ON_NODE=8", 4, 256),
        ("SLURM_CPUS_PER_TASK=128", 64, 256),
        ("SLURM_CPUS_ON_NODE=1;SLURM_MEM_PER_CPU=2048", 1, 2),
        ("SLURM_CPUS_PER_TASK=4;SLURM_MEM_PER_CPU=2048", 4, 8),
        ("SLURM_JOB_CPUS_PER_NODE=24(x2)", 24, 256),
        ("SLURM_JOB_CPUS_PER_NODE=24(x2),8;SLURM_NODEID=1", 24, 256),
        ("SLURM_JOB_CPUS_PER_NODE=24(x2),8;SLURM_NODEID=2", 8, 256),
        ("SLURM_CPUS_ON_NODE=8;SLURM_TASKS_PER_NODE=8;SLURM_MEM_PER_NODE=8192", 8, 8),
        ("SLURM_CPUS_ON_NODE=8;SLURM_STEP_TASKS_PER_NODE=4(x2);SLURM_MEM_PER_NODE=8192", 2, 2),
        ("SLURM_CPUS_ON_NODE=2;SLURM_STEP_TASKS_PER_NODE=4", 1, 256),
        ("SLURM_MEM_PER_NODE=0", 64, 256),
        # A step of four tasks, and a batch job that was submitted from inside it.
        (f"{STEP};SLURM_GTIDS=0,1,2,3;SLURM_MEM_PER_NODE=4096", 1, 1),
        (f"{STEP};SLURM_GTIDS=0;SLURM_MEM_PER_NODE=4096", 4, 4),
        ("SLURM_CPUS_ON_NODE=2;SLURM_MEM_PER_NODE=2048;SLURM_MEM_PER_CPU=100", 2, 2),
        ("SLURM_CPUS_ON_NODE=2;SLURM_MEM_PER_NODE=0;SLURM_MEM_PER_CPU=100", 2, 256),
        ("PBS_NUM_PPN=6;PBS_RESC_MEM=3221225472", 6, 3),
        ("NCPUS=5", 5, 256),
        ("NSLOTS=3;NCPUS=5", 3, 256),
        ("LSB_DJOB_NUMPROC=12;LSB_CG_MEMLIMIT=0x100000000", 12, 4),
        ("LSB_DJOB_NUMPROC=12;LSB_MCPU_HOSTS=node1 8 node2 4", 4, 256),
    ],
)
def test_scheduler_variables(monkeypatch, variables, cpus, gibibytes):
    for setting in filter(None, variables.split(";")):
        monkeypatch.setenv(*setting.split("="))
    assert (granted_cpus(), granted_memory()) == (cpus, gibibytes * GIB)


@pytest.mark.parametrize("value", ["", "many", "-2", "0", "1.5", "(x2)", "4(x", "²", "node2"])
def test_malformed_variables_are_ignored(monkeypatch, value):
    slurm = ["CPUS_PER_TASK", "JOB_CPUS_PER_NODE", "NODEID", "MEM_PER_NODE", "MEM_PER_CPU"]
    for name in [*(f"SLURM_{name}" for name in slurm), "NSLOTS", "LSB_MCPU_HOSTS"]:
        monkeypatch.setenv(name, value)
    assert (granted_cpus(), granted_memory()) == (64, 256 * GIB)


def test_an_ancestor_limits_a_version_2_group(tmp_path):
    files = {
        "mountinfo": V2_MOUNT.format(root=tmp_path),
        "cgroup": "0::/jobs/7/step",
        "v2/jobs/cpu.max": "250000 100000",
        "v2/jobs/7/memory.max": str(3 * GIB),
        "v2/jobs/7/step/cpu.max": "max 100000",
        "v2/jobs/7/step/memory.max": "max",
        "v2/jobs/8/memory.max": str(GIB),
    }
    write_files(tmp_path, files)
    assert (granted_cpus(), granted_memory()) == (2, 3 * GIB)


@pytest.mark.parametrize(("top", "folder"), [("/", "box/"), ("/box", ""), ("/elsewhere", "")])
def test_version_1_groups_on_a_host_and_in_a_container(tmp_path, top, folder):
    files = {
        "mountinfo": V1_MOUNTS.format(root=tmp_path, top=top),
        "cgroup": "4:memory:/box/job\n2:cpu,cpuacct:/box/job\n0::/",
        f"cpu/{folder}cpu.cfs_quota_us": "50000",
        f"cpu/{folder}cpu.cfs_period_us": "100000",
        f"cpu/{folder}job/cpu.cfs_quota_us": "-1",
        f"memory/{folder}memory.limit_in_bytes": str(5 * GIB),
        f"memory/{folder}job/memory.limit_in_bytes": "9223372036854771712",
    }
    write_files(tmp_path, files)
    assert (granted_cpus(), granted_memory()) == (1, 5 * GIB)


def test_malformed_cgroup_files_are_ignored(tmp_path):
    files = {
        "mountinfo": "nonsense\n" + V2_MOUNT.format(root=tmp_path),
        "cgroup": "nonsense\n0::/",
        "v2/cpu.max": "100000 0",
        "v2/memory.max": "plenty",
    }
    write_files(tmp_path, files)
    assert (granted_cpus(), granted_memory()) == (64, 256 * GIB)


def test_address_space_limit(monkeypatch):
    monkeypatch.setattr(resource, "getrlimit", lambda _: (2 * GIB, resource.RLIM_INFINITY))
    assert granted_memory() == 2 * GIB


def test_without_affinity_every_cpu_counts(monkeypatch):
    monkeypatch.delattr(os, "sched_getaffinity")
    monkeypatch.setattr(os, "cpu_count", lambda: 10)
    assert granted_cpus() == 10


def test_windows_is_asked_for_its_memory(monkeypatch):
    def report(pointer):
        pointer._obj.value = 16 * GIB // 1024

    kernel = SimpleNamespace(GetPhysicallyInstalledSystemMemory=report)
    with monkeypatch.context() as windows:
        windows.setattr(ctypes, "windll", SimpleNamespace(kernel32=kernel), raising=False)
        windows.setattr(sys, "platform", "win32")
        assert granted_memory() == 16 * GIB


@pytest.mark.parametrize(("field", "gibibytes"), [("MinMemoryCPU", 2), ("MinMemoryNode", 8)])
def test_slurm_is_asked_which_memory_is_the_job_s_own(monkeypatch, tmp_path, field, gibibytes):
    write_files(tmp_path, {"scontrol": f"#!/bin/sh\necho MinCPUsNode=1 {field}=1G"})
    (tmp_path / "scontrol").chmod(0o755)
    monkeypatch.setenv("PATH", str(tmp_path))
    variables = {"JOB_ID": 7, "CPUS_ON_NODE": 2, "MEM_PER_CPU": 1024, "MEM_PER_NODE": 8192}
    for name, value in variables.items():
        monkeypatch.setenv(f"SLURM_{name}", str(value))
    assert granted_memory() == gibibytes * GIB


@pytest.mark.parametrize(
    ("name", "value", "cpus"), [("PBS_NUM_PPN", "1", 3), ("NCPUS", "1", 3), ("NCPUS", "8", 8)]
)
def test_pbs_lists_this_host_once_a_slot(monkeypatch, tmp_path, name, value, cpus):
    write_files(tmp_path, {"nodes": "node2\nnode2\nnode2.cluster\nnode3"})
    monkeypatch.setenv("PBS_NODEFILE", str(tmp_path / "nodes"))
    monkeypatch.setenv(name, value)
    assert granted_cpus() == cpus


def test_options_outrank_variables_but_not_the_system(monkeypatch):
    monkeypatch.setenv("NCPUS", "1")
    monkeypatch.setenv("SLURM_MEM_PER_NODE", "1024")
    notices = Notices()
    assert [usable_jobs(jobs, notices) for jobs in (None, 8, 99)] == [1, 8, 64]
    for text, size in {"512M": GIB // 2, "1.5 GiB": 1.5 * GIB, "9t": 256 * GIB}.items():
        with memory_budget(usable_memory(text, notices)):
            assert granted_memory() == size
    assert granted_memory() == GIB and len(notices.notes) == 2


@pytest.mark.parametrize("text", ["4", "0G", "-1G", "lots", "4X", 4096])
def test_a_size_needs_its_unit(text):
    with pytest.raises(InputError, match="such as 800M"):
        usable_memory(text, Notices())
