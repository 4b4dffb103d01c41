"""Test whether time series depend on each other, linearly or not, and at which lag.

``temporal_test`` tests one pair, and ``pairwise_tests`` every pair of a table's columns.
``network_tests`` finds the direct links between columns, and ``group_tests`` combines and compares
subjects. Each result can ``plot`` and ``save`` itself, and ``load`` opens a saved one.
"""

from typing import TYPE_CHECKING

from tempdep_cli.errors import InputError, RunError
from tempdep_cli.notices import TempdepWarning

__version__ = "0.7.0"
__all__ = [
    "GroupResult",
    "InputError",
    "MatrixResult",
    "NetworkResult",
    "RunError",
    "TempdepWarning",
    "TemporalResult",
    "group_tests",
    "load",
    "network_tests",
    "pairwise_tests",
    "temporal_test",
]

if TYPE_CHECKING:
    from tempdep_cli.api import (
        GroupResult,
        MatrixResult,
        NetworkResult,
        TemporalResult,
        group_tests,
        load,
        network_tests,
        pairwise_tests,
        temporal_test,
    )
else:  # a type checker that saw __getattr__ would accept any misspelt name

    def __getattr__(name: str) -> object:
        # Imported on first use, so that `tempdep --help` and workers start without pandas.
        if name in __all__:
            from tempdep_cli import api

            return getattr(api, name)
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")

    def __dir__() -> list[str]:
        return sorted([*__all__, *(name for name in globals() if name.startswith("__"))])
