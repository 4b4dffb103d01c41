"""How to read a file, where detection is not enough."""

import codecs
from dataclasses import dataclass

from tempdep_cli.errors import InputError


@dataclass(frozen=True)
class ReadOptions:
    """``None`` leaves a choice to detection. The same options apply to every file of a run."""

    time_column: str | None = None
    dayfirst: bool | None = None
    transpose: bool = False
    header: bool | None = None
    na_values: tuple[str, ...] = ()
    sheet: str | None = None
    decimal: str | None = None
    encoding: str | None = None

    def __post_init__(self) -> None:
        given = [self.na_values] if isinstance(self.na_values, str) else self.na_values
        object.__setattr__(self, "na_values", tuple(str(value) for value in given))
        if self.decimal not in (None, ".", ","):
            raise InputError(f"--decimal must be '.' or ',', not {self.decimal!r}.")
        if self.time_column is not None and not self.time_column.strip():
            raise InputError("--time-column needs the name of a column, or none.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except LookupError:
                raise InputError(
                    f"--encoding {self.encoding} is not a known encoding. "
                    "Common ones are utf-8, utf-16, cp1252 and shift_jis."
                ) from None

    @property
    def timeless(self) -> bool:
        """Whether the user said that there is no time column."""
        return self.time_column is not None and self.time_column.strip().lower() == "none"
