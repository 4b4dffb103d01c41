"""Sets that are joined one link at a time, as a forest of parents."""

from tempdep_cli.arrays import Ints
from tempdep_cli.runtime.compiling import compiled


@compiled
def root_of(parents: Ints, member: int) -> int:
    """Shortens the path on the way."""
    while parents[member] != member:
        parents[member] = parents[parents[member]]
        member = parents[member]
    return member
