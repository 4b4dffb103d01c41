"""Format lists, counts and shell arguments for messages."""

import shlex
from collections.abc import Iterable
from string import Formatter
from typing import Any

# The units of time that are written as symbols, which have no plural.
_SYMBOLS = ("ms", "s", "min", "h")


def listing(names: Iterable[str], most: int = 8) -> str:
    """The first ``most`` names joined by commas, followed by the count of the rest."""
    all_names = list(names)
    rest = f" and {len(all_names) - most:,} more" if len(all_names) > most else ""
    return ", ".join(all_names[:most]) + rest


def counted(count: int, noun: str) -> str:
    """The count with its noun, which gets an s unless the count is 1: "1,200 rows"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def lag_in_time(lag: float, step: float, unit: str) -> str:
    """The time that ``lag`` steps span, with the lag's sign: "6 s", "4 months", "1 day"."""
    time = float(f"{lag * step:.6g}") + 0.0  # adding zero turns -0 into 0
    plural = "" if unit in _SYMBOLS or abs(time) == 1 else "s"
    return f"{time:,.12g} {unit}{plural}"


class Wording(Formatter):
    """``str.format``, with three additions.

    ``{names!r:3}`` is a ``listing``, ``{rows:#row}`` is ``counted`` and ``{name!t}`` is ``typed``.
    """

    def convert_field(self, value: Any, conversion: str | None) -> Any:
        """The value after ``!t`` or a standard conversion, which a list gets item by item."""
        if isinstance(value, list):
            return [self.convert_field(item, conversion) for item in value]
        return typed(value) if conversion == "t" else super().convert_field(value, conversion)

    def format_field(self, value: Any, format_spec: str) -> Any:
        """The value as text: a list as a ``listing``, and with ``#noun`` as ``counted``."""
        if isinstance(value, list):
            return listing(value, int(format_spec)) if format_spec else listing(value)
        if format_spec.startswith("#"):
            return counted(value, format_spec[1:])
        return format(value, format_spec)


def typed(value: object) -> str:
    """The value as it is typed into a shell, quoted where the shell would change it."""
    text = str(value)
    return text if text.replace(",", "").isidentifier() else shlex.quote(text)


def typed_path(path: object) -> str:
    """A file or folder as it is typed after a command, where a dash would start an option."""
    text = str(path)
    return typed(f"./{text}" if text.startswith("-") else text)


def typed_names(names: Iterable[str]) -> str:
    """A list of columns as it is typed after an option."""
    return typed(",".join(names) or "NAME")


def short_repr(result: object, /, **facts: object) -> str:
    """The result's class and these facts on one line, with floats to three digits."""
    shown = (
        f"{name}={value:.3g}" if isinstance(value, float) else f"{name}={value!r}"
        for name, value in facts.items()
    )
    return f"{type(result).__name__}({', '.join(shown)})"
