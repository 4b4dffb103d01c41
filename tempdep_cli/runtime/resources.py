"""The CPUs and the memory that this process may use, which can be far less than the machine's."""

import ctypes
import os
import re
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path, PurePosixPath

from tempdep_cli.runtime.schedulers import count_in, hinted_cpus, hinted_memory, least

_OWN_PROC = Path("/proc/self")
_MEMORY_IF_UNKNOWN = 4 * 2**30
# Measured on Linux: below this, loading LLVM, Arrow or OpenBLAS fails, at times with an abort.
_LIBRARY_ADDRESSES = 690_000 * 1024
_budget: ContextVar[int | None] = ContextVar("budget", default=None)


def allowed_cpus() -> int:
    """What the affinity mask and the cgroups enforce."""
    return least([_usable_cpus(), *_cgroup_cpus()])


def granted_cpus() -> int:
    """What is allowed, or less if a scheduler's variables say so."""
    return least([allowed_cpus(), *hinted_cpus()])


def allowed_memory() -> int:
    """The bytes that the machine, the cgroups and ``ulimit -v`` enforce; 0 if unknown."""
    return least([_physical_memory(), _address_space_limit(), *_cgroup_memory()])


def granted_memory() -> int:
    """The user's budget; or what is allowed, or less if a scheduler's variables say so."""
    return _budget.get() or least([allowed_memory(), *hinted_memory()]) or _MEMORY_IF_UNKNOWN


@contextmanager
def memory_budget(size: int | None) -> Iterator[None]:
    """Within this block the memory granted is ``size``, if one is given."""
    before = _budget.set(size)
    try:
        yield
    finally:
        _budget.reset(before)


def asking_for_more(is_estimate: bool = True) -> str:
    """The end of a sentence on how to get more memory, which names ``ulimit -v`` if that binds."""
    if (cap := _address_space_limit()) and cap <= granted_memory():
        return f"raise the cap of ulimit -v, which is {cap // 1024}."
    return "ask for more memory." + " If the job has more, say so with --memory." * is_estimate


def address_shortage() -> str | None:
    """The refusal of a cap on addresses that leaves too little once the libraries are loaded."""
    if not 0 < (cap := _address_space_limit()) < _LIBRARY_ADDRESSES:
        return None
    return (
        f"ulimit -v caps this job's addresses at {cap // 1024} KiB, and tempdep's libraries alone "
        f"take about {_LIBRARY_ADDRESSES // 1024}, most of which never becomes memory. Raise the "
        "cap, or have the scheduler limit resident memory instead."
    )


def spare_addresses() -> None:
    """Under ``ulimit -v``, keep Arrow's own pool from reserving a gibibyte that it never uses."""
    if _address_space_limit():
        os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def give_back_memory() -> None:
    """glibc keeps the freed arrays of a task, and the large tables that follow cannot use them."""
    if sys.platform == "linux" and (trim := getattr(ctypes.CDLL(None), "malloc_trim", None)):
        trim(0)


def _usable_cpus() -> int:
    if hasattr(os, "sched_getaffinity"):  # cpuset cgroups show here too
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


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
            quota, period = map(count_in, fields)
            if quota and period:
                yield max(1, quota // period)


def _cgroup_memory() -> Iterator[int]:
    for folder in _cgroup_folders("memory"):
        for name in ("memory.max", "memory.high", "memory.limit_in_bytes"):
            yield count_in(_read(folder / name))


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
