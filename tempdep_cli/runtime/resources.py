"""The CPUs and the memory that this process may use, which can be far less than the machine's."""

import os
import re
import sys
from collections.abc import Iterable, Iterator
from pathlib import Path, PurePosixPath

_OWN_PROC = Path("/proc/self")
_MEBIBYTE = 2**20
_MEMORY_IF_UNKNOWN = 4 * 2**30
_CPU_VARIABLES = (
    "PBS_NUM_PPN",  # Torque
    "NCPUS",  # PBS Pro
    "NSLOTS",  # SGE
    "LSB_DJOB_NUMPROC",  # LSF
)
_BYTE_VARIABLES = (
    "PBS_RESC_MEM",  # Torque
    "LSB_CG_MEMLIMIT",  # LSF, in hexadecimal
)


def granted_cpus() -> int:
    """The least that the scheduler, the affinity mask and the cgroups grant; at least 1."""
    limits = [_usable_cpus(), _slurm_cpus(), _lsf_cpus_on_host(), *_cgroup_cpus()]
    return _least([*limits, *map(_variable, _CPU_VARIABLES)]) or 1


def granted_memory() -> int:
    """The least that the machine, the scheduler, the cgroups and ``ulimit -v`` grant, in bytes."""
    limits = [_physical_memory(), _address_space_limit(), *_slurm_memory(), *_cgroup_memory()]
    return _least([*limits, *map(_variable, _BYTE_VARIABLES)]) or _MEMORY_IF_UNKNOWN


def _least(limits: Iterable[int]) -> int:
    """Throughout this module 0 stands for no limit, as it does in Slurm."""
    return min((limit for limit in limits if limit > 0), default=0)


def _count(text: str) -> int:
    text = text.strip().lower()
    try:
        return max(0, int(text, 16 if text.startswith("0x") else 10))
    except ValueError:
        return 0


def _variable(name: str) -> int:
    return _count(os.environ.get(name, ""))


def _usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):  # cpuset cgroups show here too
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def _slurm_entry_for_node(name: str) -> int:
    """This node's entry in a list such as ``24(x2),8``."""
    node = _variable("SLURM_NODEID")
    for entry in os.environ.get(name, "").split(","):
        match = re.fullmatch(r"(\d+)(?:\(x(\d+)\))?", entry.strip())
        if match is None:
            break
        node -= _count(match[2] or "1")
        if node < 0:
            return _count(match[1])
    return 0


def _slurm_tasks_on_node() -> int:
    # srun starts several tasks that share the node; a batch script has its allocation to itself.
    return _slurm_entry_for_node("SLURM_STEP_TASKS_PER_NODE") or 1


def _slurm_cpus_on_node() -> int:
    return _variable("SLURM_CPUS_ON_NODE") or _slurm_entry_for_node("SLURM_JOB_CPUS_PER_NODE")


def _slurm_cpus() -> int:
    on_node = _slurm_cpus_on_node()
    share = max(1, on_node // _slurm_tasks_on_node()) if on_node else 0
    return _least([_slurm_entry_for_node("SLURM_CPUS_PER_TASK"), share])


def _slurm_memory() -> Iterator[int]:
    tasks = _slurm_tasks_on_node()
    yield _variable("SLURM_MEM_PER_NODE") * _MEBIBYTE // tasks
    cpus = _slurm_cpus_on_node() // tasks or _slurm_cpus() or 1
    yield _variable("SLURM_MEM_PER_CPU") * _MEBIBYTE * cpus


def _lsf_cpus_on_host() -> int:
    """LSF counts slots over all hosts; this list (``host 4 other 8``) splits them."""
    words = os.environ.get("LSB_MCPU_HOSTS", "").split()
    if not words:
        return 0
    import socket

    here = socket.gethostname().partition(".")[0]
    slots = zip(words[::2], words[1::2], strict=False)
    return sum(_count(count) for host, count in slots if host.partition(".")[0] == here)


def _read(path: Path) -> str:
    try:
        return os.fsdecode(path.read_bytes())
    except OSError:
        return ""


def _cgroup_mounts() -> Iterator[tuple[list[str], str, Path]]:
    """Each mount's controllers (one empty name in version 2), top group and folder."""
    for line in _read(_OWN_PROC / "mountinfo").splitlines():
        match = re.fullmatch(r"(?:\S+ ){3}(\S+) (\S+) .* - cgroup(2?) \S+ (\S+)", line)
        if match:
            top, folder = (part.replace(r"\040", " ") for part in match.group(1, 2))
            yield [""] if match[3] else match[4].split(","), top, Path(folder)


def _cgroup_folders(controller: str) -> Iterator[Path]:
    """The folders of this process's groups and of their ancestors, whose limits bind it too."""
    groups = {
        name: PurePosixPath(group)
        for names, group in re.findall(r"^\d+:([^:\n]*):(.*)$", _read(_OWN_PROC / "cgroup"), re.M)
        for name in names.split(",")
    }
    for controllers, top, folder in _cgroup_mounts():
        for name in {controller, ""}.intersection(controllers, groups):
            # A container may mount its own group alone, under a name that it cannot see.
            below = groups[name].relative_to(top) if groups[name].is_relative_to(top) else Path()
            yield from (folder / level for level in (below, *below.parents))


def _cgroup_cpus() -> Iterator[int]:
    for folder in _cgroup_folders("cpu"):
        fields = _read(folder / "cpu.max").split() or [
            _read(folder / "cpu.cfs_quota_us"),
            _read(folder / "cpu.cfs_period_us"),
        ]
        if len(fields) == 2:
            quota, period = map(_count, fields)
            if quota and period:
                yield max(1, quota // period)


def _cgroup_memory() -> Iterator[int]:
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            yield _count(_read(folder / name))


def _physical_memory() -> int:
    if sys.platform == "win32":
        import ctypes

        kibibytes = ctypes.c_ulonglong(0)
        ctypes.windll.kernel32.GetPhysicallyInstalledSystemMemory(ctypes.byref(kibibytes))
        return kibibytes.value * 1024
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (OSError, ValueError):
        return 0


def _address_space_limit() -> int:
    if sys.platform == "win32":
        return 0
    import resource

    soft_limit, _ = resource.getrlimit(resource.RLIMIT_AS)
    return 0 if soft_limit == resource.RLIM_INFINITY else soft_limit
