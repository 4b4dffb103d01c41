"""The versions of what computes a result, which its folder records."""

from functools import cache
from importlib.metadata import version
from platform import python_version

_LIBRARIES = ("numpy", "scipy", "pandas", "pyarrow", "numba", "joblib")
_installed_version = cache(version)  # each look-up searches the environment


def library_versions() -> dict[str, str]:
    """The versions of Python and of the libraries, by name."""
    return {"python": python_version()} | {name: _installed_version(name) for name in _LIBRARIES}
