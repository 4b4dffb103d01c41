"""Tables as CSV or TSV that a spreadsheet can open safely."""

from __future__ import annotations

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

DELIMITERS = {"csv": ",", "tsv": "\t"}
_FORMULA_STARTS = ("=", "+", "-", "@", "\t", "\r")


def _as_text(cell: object) -> object:
    """A leading quote stops a spreadsheet from running a name as a formula."""
    risky = isinstance(cell, str) and cell.lstrip(" ").startswith(_FORMULA_STARTS)
    return f"'{cell}" if risky else cell


def delimited(table: pd.DataFrame, kind: str = "csv", *, index: bool = False) -> bytes:
    safe = table.copy()
    for name in table.select_dtypes(exclude=["number", "bool"]).columns:
        safe[name] = table[name].map(_as_text)
    safe = safe.rename(columns=_as_text, index=_as_text if index else None)
    return safe.to_csv(sep=DELIMITERS[kind], index=index, lineterminator="\n").encode()
