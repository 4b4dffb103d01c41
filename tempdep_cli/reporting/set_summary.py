"""The parts of a matrix's and a network's summary that are about sets of series."""

from collections import Counter
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
import pandas as pd
from rich.table import Table
from rich.text import Text

from tempdep_cli.reporting import layout
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.studies.matrix.sets import fisher_z
from tempdep_cli.words import counted, listing

_MOST_SETS = 20


def describe_labels(manifest: Manifest) -> str | None:
    """The summary's row on what a table of labels gave the series; None if it gave nothing."""
    sets, given = manifest.sets, []
    if manifest.renamed:
        given.append(counted(len(manifest.renamed), "name"))
    if sets:
        given.append(counted(len(set(sets.values())), "set"))
    if not given:
        return None
    outside = [name for name in manifest.columns if name not in sets] if sets else []
    return (
        f"{' and '.join(given)} from {manifest.labels.get('source', 'labels')}"
        + f"; in no set: {listing(outside, 3)}" * bool(outside)
    )


def set_blocks(set_pairs: pd.DataFrame | None, sets: Mapping[str, str]) -> list[Text | Table]:
    """A caption, and a table with a row for each set: its pairs within, and with all the others."""
    if set_pairs is None or set_pairs.empty:
        return []
    sizes, rows = Counter(sets.values()), []
    has_r, has_tests = "r_lag0" in set_pairs, bool(set_pairs["significant"].notna().all())
    for name, size in list(sizes.items())[:_MOST_SETS]:
        is_x, is_y = (set_pairs[side] == name for side in ("x_set", "y_set"))
        row = [name, f"{size:,}"]
        for part in (set_pairs[is_x & is_y], set_pairs[is_x ^ is_y]):
            row += [_count(part, has_tests), *([_mean_r(part)] if has_r else [])]
        rows.append(row)
    r = ["r"] * has_r
    caption = "Significant pairs by set" if has_tests else "Pairs by set"
    caption += f", for the first {len(rows)} of {len(sizes):,}" * (len(rows) < len(sizes))
    caption += "; r is the mean correlation of all pairs, at lag 0" * has_r
    headers = ["set", "series", "within", *r, "with other sets", *r]
    return [layout.text(f"{caption}:"), layout.table(headers, rows, left=[0])]


def _count(part: pd.DataFrame, has_tests: bool) -> str:
    """The pairs in these rows of ``set_pairs``, as "3 of 12" if they have p-values."""
    found = f"{part['significant'].sum():,} of " * has_tests
    return f"{found}{part['pairs'].sum():,}" if len(part) else "-"


def _mean_r(part: pd.DataFrame) -> str:
    """The mean correlation of all pairs in these rows of ``set_pairs``."""
    if part.empty:
        return "-"
    z = np.average(fisher_z(part["r_lag0"]), weights=part["pairs"])
    return layout.number(round(float(np.tanh(z)), 2) + 0.0, ".2f")  # never -0.00


def links_by_set(links: Iterable[Mapping[str, Any]], sets: Mapping[str, str]) -> dict[str, int]:
    """How many of these links lie "within" a set, and "between" two; empty without sets."""
    same = [
        sets[own["x"]] == sets[own["y"]] for own in links if {own["x"], own["y"]} <= sets.keys()
    ]
    return {"within": sum(same), "between": len(same) - sum(same)} if sets else {}
