"""How to read a file, where detection is not enough."""

import codecs
import os
import re
from dataclasses import dataclass
from math import isfinite

from tempdep_cli.errors import InputError
from tempdep_cli.reading.coercion import as_flag, as_text, as_texts

DELIMITERS = {"comma": ",", "semicolon": ";", "tab": "\t", "space": " "}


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
    names_from: str | None = None
    values_from: str | None = None
    variable: str | None = None
    recode: tuple[str, ...] = ()
    skip_lines: int | None = None
    header_line: int | None = None
    delimiter: str | None = None
    widths: str | None = None
    drop_flags: bool = False

    def __post_init__(self) -> None:
        clock = ",".join(as_texts("--time-column", self.time_column))
        plain = {
            "time_column": None if self.time_column is None else clock,
            "dayfirst": as_flag("--dayfirst", self.dayfirst),
            "transpose": bool(as_flag("--transpose", self.transpose)),
            "header": as_flag("--header", self.header),
            "na_values": as_texts("--na-values", self.na_values),
            "sheet": as_text("--sheet", self.sheet),
            "decimal": as_text("--decimal", self.decimal),
            "encoding": as_text("--encoding", self.encoding),
            "names_from": ",".join(as_texts("--names-from", self.names_from)) or None,
            "values_from": ",".join(as_texts("--values-from", self.values_from)) or None,
            "recode": as_texts("--recode", self.recode),
            "variable": ",".join(as_texts("--variable", self.variable)) or None,
            "skip_lines": _line_count("--skip-lines", self.skip_lines, 0) or None,
            "header_line": _line_count("--header-line", self.header_line, 1),
            "delimiter": _delimiter(self.delimiter),
            "widths": ",".join(as_texts("--widths", self.widths)) or None,
            "drop_flags": bool(as_flag("--drop-flags", self.drop_flags)),
        }
        for name, value in plain.items():
            object.__setattr__(self, name, value)
        self._check_layout()
        if self.decimal not in (None, ".", ",", "both"):
            raise InputError(f"--decimal must be '.', ',' or 'both', not {self.decimal!r}.")
        if self.time_column is not None and not self.time_column.strip():
            raise InputError("--time-column needs the name of a column, or none.")
        for rule in self.recode:
            text, _, number = rule.rpartition("=")
            if not text.strip() or _is_number(text) or not _is_number(number):
                raise InputError(
                    f"--recode gives a number to a cell of text, as in '<1=0.5', not {rule!r}."
                )
        if self.values_from and not self.names_from:
            raise InputError("--values-from needs --names-from, the column that names each series.")
        if self.encoding is not None:
            try:
                codecs.lookup(self.encoding)
                "".encode(self.encoding)
            except LookupError:
                raise InputError(
                    f"--encoding {self.encoding} is not a known encoding. "
                    "Common ones are utf-8, utf-16, cp1252 and shift_jis."
                ) from None

    def _check_layout(self) -> None:
        """Refuse malformed widths, and layout options that contradict each other."""
        if self.widths and not re.fullmatch(r"(?:\s*[1-9]\d{0,5}\s*(?:,|$))+", self.widths):
            raise InputError(
                "--widths lists how many characters each column has, as in 10,6,6, not "
                f"{self.widths!r}."
            )
        if self.widths and self.delimiter:
            raise InputError("Columns have either --widths or a --delimiter. Leave one out.")
        if self.header_line and self.header is False:
            raise InputError(
                "--header-line names a header, which --no-header denies. Leave one out."
            )

    @property
    def lines_above(self) -> int:
        """How many of the first lines the options say hold no data."""
        return max(self.skip_lines or 0, self.header_line or 0)

    @property
    def column_widths(self) -> list[int]:
        """The characters in each column of --widths; empty without it."""
        return [int(width) for width in re.findall(r"\d+", self.widths or "")]

    @property
    def recoded(self) -> dict[str, float]:
        """The number for each text of --recode, in lower case."""
        rules = (rule.rpartition("=") for rule in self.recode)
        return {text.strip().lower(): float(number) for text, _, number in rules}

    @property
    def timeless(self) -> bool:
        """Whether the user said that there is no time column."""
        return self.time_column is not None and self.time_column.strip().lower() == "none"


def _line_count(option: str, value: object, least: int) -> int | None:
    """The option as a whole number of at least ``least``; None if it was not given."""
    if (text := as_text(option, value)) is None:
        return None
    if not re.fullmatch(r"[0-9]{1,9}", text) or int(text) < least:
        raise InputError(f"{option} must be a whole number, {least} or more, not {text}.")
    return int(text)


def _delimiter(value: object) -> str | None:
    """The one character that --delimiter is or names; None if it was not given."""
    if value is None:
        return None
    mark = (DELIMITERS | {"\\t": "\t"}).get(str(value).lower(), str(value))
    if len(mark) != 1 or not mark.isascii() or mark.isalnum() or mark in '"\r\n\0':
        raise InputError(
            f"--delimiter must be one mark such as ':', or {', '.join(DELIMITERS)}; not {value!r}."
        )
    return mark


def _is_number(text: str) -> bool:
    """Whether the text is a finite number."""
    try:
        return isfinite(float(text))
    except ValueError:
        return False


def split_labels(given: str) -> tuple[str, str | None]:
    """The file and the column of sets in "FILE:COLUMN". A file's own name may hold a colon."""
    cuts = (at for at in reversed(range(1, len(given))) if given[at] == ":")
    cut = (
        None
        if os.path.lexists(given)
        else next((c for c in cuts if os.path.lexists(given[:c])), None)
    )
    return (given, None) if cut is None else (given[:cut], given[cut + 1 :] or None)
