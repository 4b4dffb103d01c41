"""Optional dependencies, checked before any work starts."""

from importlib.util import find_spec

from tempdep_cli.errors import InputError

_MODULES = {"plot": "matplotlib", "dask": "distributed", "neuro": "nibabel", "excel": "openpyxl"}


def require_extra(extra: str, feature: str) -> None:
    """Refuse ``feature`` unless its extra is installed."""
    module = _MODULES[extra]
    if find_spec(module) is None:
        raise InputError(
            f"{feature} needs the extra tempdep[{extra}]. Install it with "
            f"pip install '.[{extra}]' in the tempdep folder, or with pip install {module}."
        )
