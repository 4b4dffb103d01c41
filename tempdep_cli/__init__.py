"""Test whether time series depend on each other, linearly or not, and at which lag."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from tempdep_cli.errors import InputError, RunError
from tempdep_cli.notices import TempdepWarning

if TYPE_CHECKING:
    from tempdep_cli.api import (
        GroupResult,
        MatrixResult,
        NetworkResult,
        TemporalResult,
        group_tests,
        network_tests,
        pairwise_tests,
        temporal_test,
    )

__version__ = "0.6.0"
__all__ = [
    "GroupResult",
    "InputError",
    "MatrixResult",
    "NetworkResult",
    "RunError",
    "TempdepWarning",
    "TemporalResult",
    "group_tests",
    "network_tests",
    "pairwise_tests",
    "temporal_test",
]


def __getattr__(name: str) -> Any:
    # Imported on first use, so that `tempdep --help` and workers start without pandas.
    if name in __all__:
        return getattr(import_module("tempdep_cli.api"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
