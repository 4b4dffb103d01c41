"""Options as Python callers write them, to the plain values that a run folder can store."""

from collections.abc import Iterable, Mapping, Set
from numbers import Integral, Real

import numpy as np

from tempdep_cli.errors import InputError


def as_flag(option: str, value: object) -> bool | None:
    if value is None:
        return None
    if isinstance(value, np.bool_ | Integral) and value in (0, 1):
        return bool(value)
    raise InputError(f"{option} must be True or False, not {value!r}.")


def as_text(option: str, value: object) -> str | None:
    """A word or a number as it would be typed."""
    if value is None:
        return None
    if isinstance(value, str | Real) and not isinstance(value, bool):
        return str(value)
    raise InputError(f"{option} takes text or a number, not {value!r}.")


def as_texts(option: str, value: object) -> tuple[str, ...]:
    """None, one value or a list of them, each as it would be typed."""
    items: Iterable[object] = [value]
    if isinstance(value, np.ndarray):
        items = value.ravel()
    elif isinstance(value, Iterable) and not isinstance(value, str | bytes | Mapping):
        items = value
    texts = [text for item in items if (text := as_text(option, item)) is not None]
    return tuple(sorted(texts) if isinstance(value, Set) else texts)
