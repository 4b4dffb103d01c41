"""What a scheduler's variables say of the job. They are hints: a job inherits its submitter's.

Here and in ``resources``, 0 stands for no limit, as it does in Slurm.
"""

import os
import re
from collections.abc import Iterable
from pathlib import Path

_MEBIBYTE = 2**20
_SCONTROL_SECONDS = 5


def hinted_cpus() -> list[int]:
    sge, lsf = _variable("NSLOTS"), _variable("LSB_DJOB_NUMPROC")
    return [_slurm_cpus(), _pbs_cpus(), sge, lsf, _lsf_cpus_on_host()]


def hinted_memory() -> list[int]:
    # PBS itself names no memory, but some sites' hooks do. LSF's is in hexadecimal.
    return [_slurm_memory(), _variable("PBS_RESC_MEM"), _variable("LSB_CG_MEMLIMIT")]


def least(limits: Iterable[int]) -> int:
    return min((limit for limit in limits if limit > 0), default=0)


def count_in(text: str) -> int:
    text = text.strip().lower()
    try:
        return max(0, int(text, 16 if text.startswith("0x") else 10))
    except ValueError:
        return 0


def _variable(name: str) -> int:
    return count_in(os.environ.get(name, ""))


def _slurm_entry_for_node(name: str) -> int:
    """This node's entry in a list such as ``24(x2),8``."""
    node = _variable("SLURM_NODEID")
    for entry in os.environ.get(name, "").split(","):
        match = re.fullmatch(r"(\d+)(?:\(x(\d+)\))?", entry.strip())
        if match is None:
            break
        node -= count_in(match[2] or "1")
        if node < 0:
            return count_in(match[1])
    return 0


def _slurm_tasks_on_node() -> int:
    """srun starts several tasks that share the node; a batch script has its allocation to itself.

    A script may inherit the count of its submitter's step, but the list of tasks is its own.
    """
    listed = len(re.findall(r"\d+", os.environ.get("SLURM_GTIDS", "")))
    return listed or _slurm_entry_for_node("SLURM_STEP_TASKS_PER_NODE") or 1


def _slurm_cpus_on_node() -> int:
    return _variable("SLURM_CPUS_ON_NODE") or _slurm_entry_for_node("SLURM_JOB_CPUS_PER_NODE")


def _slurm_cpus() -> int:
    on_node = _slurm_cpus_on_node()
    share = max(1, on_node // _slurm_tasks_on_node()) if on_node else 0
    return least([_slurm_entry_for_node("SLURM_CPUS_PER_TASK"), share])


def _slurm_memory() -> int:
    per_node, per_cpu = _variable("SLURM_MEM_PER_NODE"), _variable("SLURM_MEM_PER_CPU")
    tasks = _slurm_tasks_on_node()
    # A job has only one of the two, so with both, one is inherited. --mem=0 is the whole node.
    if per_cpu and ("SLURM_MEM_PER_NODE" not in os.environ or _slurm_grants_by_cpu()):
        return per_cpu * _MEBIBYTE * (_slurm_cpus_on_node() // tasks or _slurm_cpus() or 1)
    return per_node * _MEBIBYTE // tasks


def _slurm_grants_by_cpu() -> bool:
    import subprocess

    if not (job := _variable("SLURM_JOB_ID")):
        return False
    try:
        shown = subprocess.run(
            ["scontrol", "show", "job", str(job)], capture_output=True, timeout=_SCONTROL_SECONDS
        )
    except (OSError, subprocess.TimeoutExpired):
        return False
    return b" MinMemoryCPU=" in shown.stdout


def _pbs_cpus() -> int:
    """Torque's count is 1 under ``-l procs=N``, and PBS Pro's is the threads of one MPI rank.

    The node file names this host once for each slot or rank.
    """
    if not (stated := least([_variable("PBS_NUM_PPN"), _variable("NCPUS")])):
        return 0
    try:
        hosts = os.fsdecode(Path(os.environ["PBS_NODEFILE"]).read_bytes()).split()
    except (KeyError, OSError):
        return stated
    return max(stated, sum(map(_is_here, hosts)))


def _lsf_cpus_on_host() -> int:
    """LSF counts slots over all hosts; this list (``host 4 other 8``) splits them."""
    words = os.environ.get("LSB_MCPU_HOSTS", "").split()
    slots = zip(words[::2], words[1::2], strict=False)
    return sum(count_in(count) for host, count in slots if _is_here(host))


def _is_here(host: str) -> bool:
    import socket

    return host.partition(".")[0] == socket.gethostname().partition(".")[0]
