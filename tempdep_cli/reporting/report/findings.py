"""The tables of all of a result's findings, of which its summary shows only the first few."""

from collections.abc import Iterator
from functools import partial
from typing import Any, NamedTuple

import pandas as pd

from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import ColumnFormats, number, pvalue
from tempdep_cli.reporting.report.blocks import PlainTable, plain_table
from tempdep_cli.reporting.tables import json_rows, strongest_pairs
from tempdep_cli.studies.group.designing.description import effect_name
from tempdep_cli.studies.group.differences import is_significant
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.loading import AnyResult
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult

MOST_ROWS = 500


def _label(value: object) -> str:
    """A name or a count as text, or "-" if there is none."""
    return "-" if value is None else str(value)


_effect, _size = partial(number, pattern="+.3g"), partial(number, pattern=".3g")
_NAMES: ColumnFormats = {name: (name, _label) for name in ("x", "y")}
_LAG: ColumnFormats = {"lag": ("optimal_lag", _label), "leader": ("leader", _label)}
_PVALUES: ColumnFormats = {"p-value": ("pvalue", pvalue), "adjusted": ("pvalue_adjusted", pvalue)}
_INTERVAL: ColumnFormats = {"95% from": ("ci_low", _effect), "to": ("ci_high", _effect)}
_MATRIX: ColumnFormats = {
    **_NAMES,
    **_LAG,
    "statistic": ("statistic", number),
    "null mean": ("null_mean", number),
    "r at the lag": ("r_optimal_lag", partial(number, pattern="+.3f")),
    "rows": ("n", _label),
    **_PVALUES,
}
_NETWORK: ColumnFormats = {
    **_NAMES,
    "lag": ("optimal_lag", _label),
    "kind": ("kind", _label),
    "check": ("check", _label),
    "effect": ("statistic", partial(number, pattern=".3f")),
    "coefficient": ("coefficient", _effect),
    **_INTERVAL,
    **_PVALUES,
}
_SHARED: ColumnFormats = {
    **_NAMES,
    **_LAG,
    "share": ("lag_share", partial(number, pattern=".0%")),
    "subjects": ("subjects", _label),
    "firm in": ("firm_subjects", _label),
    "statistic": ("statistic", number),
    **_PVALUES,
}
_ESTIMATES: ColumnFormats = {
    **{name: (name, _label) for name in ("contrast", "highest", "lowest")},
    "difference": ("difference", _effect),
    "SE": ("standard_error", _size),
    **_INTERVAL,
    "standardised": ("standardised_effect", partial(number, pattern="+.2f")),
    **{name: (name, partial(number, pattern=".2f")) for name in ("t", "F")},
    "df": ("df", partial(number, pattern=".4g")),
    "p-value": ("difference_pvalue", pvalue),
    "adjusted": ("difference_pvalue_adjusted", pvalue),
    "family-wise": ("difference_pvalue_familywise", pvalue),
}
_DIFFERENCES: ColumnFormats = {
    **_NAMES,
    **_ESTIMATES,
    "cluster": ("cluster", _label),
    "cluster's p": ("cluster_pvalue", pvalue),
}
_SET_NAMES: ColumnFormats = {f"set of {side}": (f"{side}_set", _label) for side in "xy"}
_SETS: ColumnFormats = {
    **_SET_NAMES,
    "pairs": ("pairs", _label),
    "significant": ("significant", _label),
    "share significant": ("share", partial(number, pattern=".0%")),
    "statistic": ("statistic", number),
    "null mean": ("null_mean", number),
    "r at lag 0": ("r_lag0", partial(number, pattern="+.3f")),
}
_TEXT_COLUMNS = {*_NAMES, *_SET_NAMES, "leader", "kind", "check", "contrast", "highest", "lowest"}


class FindingsTable(NamedTuple):
    """Up to ``MOST_ROWS`` of ``total`` findings, and the name of the file that has them all."""

    title: str
    caption: str
    table: PlainTable
    total: int
    file: str


def findings_tables(result: AnyResult) -> list[FindingsTable]:
    """A table for each sort of finding that the result has. One test's summary is whole."""
    if isinstance(result, MatrixResult):
        return [*_of_matrix(result), *_of_sets(result)]
    if isinstance(result, GroupResult):
        return [*_of_group(result), *_of_sets(result)]
    return list(_of_network(result)) if isinstance(result, NetworkResult) else []


def _table(
    title: str, caption: str, rows: pd.DataFrame, formats: ColumnFormats, file: str = "pairs"
) -> Iterator[FindingsTable]:
    """Yield the table of these rows, if there are any, without their empty columns."""
    first = rows.head(MOST_ROWS)
    if first.empty:
        return
    shown = {
        heading: (name, formatter)
        for heading, (name, formatter) in formats.items()
        if name in first and first[name].notna().any()
    }
    left = [at for at, heading in enumerate(shown) if heading in _TEXT_COLUMNS]
    cells = (
        [formatter(row[name]) for name, formatter in shown.values()] for row in json_rows(first)
    )
    with layout.collecting():
        table = plain_table(layout.table(list(shown), cells, left))
    yield FindingsTable(title, caption, table, len(rows), f"{file}.parquet")


def _strongest_first(
    pairs: pd.DataFrame, alpha: float, test: dict[str, Any]
) -> tuple[str, pd.DataFrame]:
    """ "Significant" and those pairs in order; or "Tested" and those, if there are no p-values."""
    if test.get("permutations") == 0:
        which, chosen = "Tested", pairs[pairs["status"] == "ok"]
    else:
        which, chosen = "Significant", pairs[pairs["pvalue_adjusted"] <= alpha]
    return which, strongest_pairs(chosen, test, len(chosen))


def _of_matrix(result: MatrixResult) -> Iterator[FindingsTable]:
    """Yield the table of a matrix's significant pairs."""
    settings = result.manifest.settings
    which, pairs = _strongest_first(result.distinct_pairs, settings["alpha"], settings)
    caption = "Strongest first. At a positive lag y comes earlier."
    yield from _table(f"{which} pairs", caption, pairs, _MATRIX)


def _of_network(result: NetworkResult) -> Iterator[FindingsTable]:
    """Yield the table of a network's links, with the coefficient at each one's optimal lag."""
    links = result.shown_links()
    is_firm = links["firm"].to_numpy(bool, na_value=False)
    links = links.assign(check=links["doubt"].astype(object).mask(is_firm, "firm"))
    slopes = result.lags.drop(columns="pvalue").rename(columns={"lag": "optimal_lag"})
    links = pd.concat([links[is_firm], links[~is_firm]]).merge(
        slopes, "left", ["x", "y", "optimal_lag"]
    )
    caption = (
        "Firm links first, then by effect. At a positive lag y leads x. The coefficient is the "
        "linear slope at that lag, in units of x per unit of y, and says little of a bent or "
        "spread link. Its interval does not allow for the link's having been picked as significant."
    )
    yield from _table("Significant links", caption, links, _NETWORK)


def _of_group(result: GroupResult) -> Iterator[FindingsTable]:
    """Yield the tables of the pairs that a group's subjects share, and of those that differ."""
    pairs, alpha = result.distinct_pairs, result.settings["alpha"]
    which, shared = _strongest_first(pairs, alpha, result.subject_settings)
    caption = (
        "Strongest on average first. The lag is the commonest, with its share of the subjects; if "
        "it is positive, y comes earlier."
    )
    title = "Pairs that the subjects share" if which == "Significant" else "Tested pairs"
    yield from _table(title, caption, shared, _SHARED)
    if result.comparison is None:
        return
    differing = pairs[is_significant(pairs, alpha)]
    clearest = differing["t" if "t" in differing else "F"].abs().sort_values(kind="stable").index
    caption = (
        f"Clearest first. The difference is {effect_name(result.comparison)}. An interval is for "
        "one pair chosen beforehand."
    )
    title = "Significant pairs of the comparison"
    if result.clusters is not None:
        title += ", and pairs in significant clusters"
        caption += " A cluster's p-value is about the cluster, not about any pair in it."
    yield from _table(title, caption, differing.loc[clearest[::-1]], _DIFFERENCES)


def _of_sets(result: MatrixResult | GroupResult) -> Iterator[FindingsTable]:
    """Yield the table of every pair of sets, significant or not, if the series have sets."""
    if (table := result.set_pairs) is None:
        return
    table = table.rename(columns={"significant_share": "share"})
    formats, caption = _SETS, "Means over the pairs of series, which describe and do not test."
    if isinstance(result, GroupResult) and result.comparison and "difference" in table:
        formats = {**_SET_NAMES, "pairs": ("pairs_compared", _label), **_ESTIMATES}
        caption = (
            f"The difference is {effect_name(result.comparison)}, in the mean over the sets' "
            "pairs. The claim is about that mean, not about any one pair."
        )
    yield from _table("Pairs of sets", caption, table, formats, "set_pairs")
