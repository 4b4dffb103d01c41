"""Tables as CSV, JSON and Parquet."""

from __future__ import annotations

import json
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.core.measures import mixes_statistics
from tempdep_cli.reporting.streams import printable
from tempdep_cli.runtime.atomic import atomic_write
from tempdep_cli.runtime.delimited import DELIMITERS, delimited
from tempdep_cli.studies.pair import TemporalResult

if TYPE_CHECKING:  # a summary on the terminal needs no pandas, which is slow to import
    import pandas as pd


def print_csv(table: pd.DataFrame) -> None:
    content = delimited(table)
    if sys.stdout.isatty():  # where a name's control characters would be obeyed
        content = "\n".join(map(printable, content.decode().split("\n"))).encode()
    sys.stdout.flush()
    sys.stdout.buffer.write(content)


def write_table(table: pd.DataFrame, path: Path) -> None:
    """CSV, TSV or JSON by extension, else Parquet."""
    kind = path.suffix.lower().removeprefix(".")
    with atomic_write(path) as stream:
        if kind in DELIMITERS:
            stream.write(delimited(table, kind))
        elif kind == "json":
            stream.write(json.dumps(json_rows(table), indent=2, default=str).encode() + b"\n")
        else:
            table.to_parquet(stream, index=False)


def json_rows(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Rows with None for what is undefined."""
    cells = np.where(table.notna(), table.astype(object), np.array(None))
    return [dict(zip(map(str, table.columns), row, strict=True)) for row in cells.tolist()]


def lag_table(result: TemporalResult) -> pd.DataFrame:
    """A row for each lag, each repeating the result over all lags so that one file tells all."""
    import pandas as pd

    numbers = ["statistic", "pvalue", "pvalue_adjusted", *["r"] * (result.lags[0].r is not None)]
    table = pd.DataFrame([vars(lag) for lag in result.lags])
    table = table[["lag", *numbers]].astype(dict.fromkeys(numbers, float))
    if result.optimal_scale is not None:
        scales = np.array([lag.optimal_scale for lag in result.lags])
        table["optimal_scale_x"], table["optimal_scale_y"] = scales.T
    table["overall_statistic"] = result.statistic
    table["overall_pvalue"] = float("nan") if result.pvalue is None else result.pvalue
    table["optimal_lag"] = result.optimal_lag
    method, plausible = result.pvalue_method, result.optimal_lag_set
    table["in_optimal_lag_set"] = table["lag"].isin(plausible) if plausible else None
    table["pvalue_method"] = "resamples" if method == "spectral-tail" else method
    table["overall_pvalue_method"] = method
    if result.part:
        table["part"] = result.part
    if result.r_lag0 is not None:
        table["r_lag0"], table["r_optimal_lag"] = result.r_lag0, result.r_optimal_lag
    table.attrs["tempdep"] = result.to_dict()
    return table


def strongest_pairs(pairs: pd.DataFrame, settings: Mapping[str, Any], most: int) -> pd.DataFrame:
    """Omnibus statistics come from different parts, so there the p-values give the order."""
    if mixes_statistics(settings):
        return pairs.sort_values(["pvalue", "statistic"], ascending=[True, False]).head(most)
    return pairs.nlargest(most, "statistic")
