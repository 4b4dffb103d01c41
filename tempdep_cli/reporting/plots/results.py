"""Choose a result's figure, and hand it what it draws."""

import os
from typing import TYPE_CHECKING

import pandas as pd

from tempdep_cli.core.measures import mixes_statistics
from tempdep_cli.errors import InputError
from tempdep_cli.reporting.network_summary import distinct_links
from tempdep_cli.reporting.plots.labels import label_of
from tempdep_cli.reporting.plots.lag_grid import has_signs, plot_lag_grid
from tempdep_cli.reporting.plots.matrix import Quantity, plot_matrix
from tempdep_cli.reporting.plots.network import plot_network
from tempdep_cli.storing.manifest import Manifest
from tempdep_cli.storing.migrations import stores_effects
from tempdep_cli.studies.lag_range import one_step
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.network.same_time import one_way
from tempdep_cli.words import counted

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_matrix_result(
    result: MatrixResult, path: str | os.PathLike[str] | None, signed: bool = False
) -> "Figure":
    """A matrix's heat maps, or its grid of series by lag. ``signed`` asks for correlations."""
    settings, lags = result.manifest.settings, result.lags
    alpha, step = settings["alpha"], one_step(result.manifest.input)
    rows, columns = len(result.x_names), len(result.y_names)
    is_screening = min(rows, columns) < len(result.manifest.columns)
    if lags is not None and is_screening and (not signed or has_signs(lags)):
        return plot_lag_grid(
            lags,
            alpha=alpha,
            measure=settings["measure"],
            path=path,
            sets=result.sets,
            step=step,
            by_target=rows < columns,
        )
    pairs = result.distinct_pairs
    quantity, values = (_sign if signed else _strength)(result.manifest, pairs)
    return plot_matrix(
        pairs.assign(value=values.astype(float).where(pairs["status"] == "ok")),
        quantity,
        x_names=result.x_names,
        y_names=result.y_names,
        sets=result.sets,
        alpha=alpha,
        correction=settings["correction"],
        path=path,
        step=step,
        symmetric=result.symmetric,
    )


def _sign(manifest: Manifest, pairs: pd.DataFrame) -> tuple[Quantity, "pd.Series[float]"]:
    """Each pair's signed correlation, and its description."""
    if not stores_effects(manifest):
        raise InputError(
            "The signs cannot be drawn, since an earlier tempdep did not store the correlations. "
            "Draw the strength instead, or run the same tempdep matrix command with --overwrite."
        )
    lag = manifest.last_lag
    where = f"at lag {lag}" if manifest.settings["min_lag"] == lag else "at the optimal lag"
    caption = (
        f"Pearson's correlation of each pair {where}, red if positive and blue if negative. Any "
        f"p-values are those of the test by {manifest.settings['measure']}."
    )
    return Quantity("Correlation", f"Pearson's r {where}", caption, True), pairs["r_optimal_lag"]


def _strength(manifest: Manifest, pairs: pd.DataFrame) -> tuple[Quantity, "pd.Series[float]"]:
    """Each pair's statistic less its null mean, as ``group`` compares it, and its description.

    The plain statistic is large for slow series even if they are independent. It is drawn only
    where an earlier release stored no null means.
    """
    mixed = mixes_statistics(manifest.settings)
    measure = "dcor" if mixed and stores_effects(manifest) else manifest.settings["measure"]
    gapless = "gapless_" * ("gapless_statistic" in pairs)
    values, label = pairs[f"{gapless}statistic"], f"{label_of(measure)} statistic"
    caption = f"The strength of each pair's dependence: its {measure} statistic"
    if stores_effects(manifest):
        values = pairs["dcor_excess"] if mixed else values - pairs[f"{gapless}null_mean"]
        label += " less its null mean"
        caption += ", less the mean that this has for independent series"
    return Quantity("Strength", label, f"{caption}."), values


def plot_network_result(result: NetworkResult, path: str | os.PathLike[str] | None) -> "Figure":
    """A network's arrows, or its matrix of links."""
    statuses = zip(result.manifest.columns, result.manifest.status, strict=True)
    names = [name for name, status in statuses if status == "ok"]
    links, least = distinct_links(result), result.manifest.min_effect
    weak = counted(len(one_way(result.links)) - len(links), "significant link")
    notes = [f"Not shown: {weak} with an effect under {least:g}."] if least else []
    step = one_step(result.manifest.input)
    return plot_network(names, result.x_names, links, step, path, notes, result.sets)
