"""Choose a result's figure, and hand it what it draws."""

import os
from typing import TYPE_CHECKING

from tempdep_cli.errors import InputError
from tempdep_cli.reporting.network_summary import distinct_links
from tempdep_cli.reporting.plots.lag_grid import plot_lag_grid
from tempdep_cli.reporting.plots.matrix import plot_matrix
from tempdep_cli.reporting.plots.network import plot_network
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
    if signed and "r_optimal_lag" not in result.pairs:
        raise InputError(
            "--plot-sign needs correlations, which an earlier tempdep did not store. Run the same "
            "tempdep matrix command with --overwrite, or leave out --plot-sign."
        )
    settings = result.manifest.settings
    alpha, step = settings["alpha"], one_step(result.manifest.input)
    rows, columns = len(result.x_names), len(result.y_names)
    if result.lags is not None and min(rows, columns) < len(result.manifest.columns):
        measure = settings["measure"]
        return plot_lag_grid(
            result.lags,
            alpha=alpha,
            measure=measure,
            path=path,
            step=step,
            by_target=rows < columns,
        )
    pairs = result.distinct_pairs
    return plot_matrix(
        pairs,
        x_names=result.x_names,
        y_names=result.y_names,
        alpha=alpha,
        path=path,
        step=step,
        repeats=result.pairs.drop(pairs.index),
    )


def plot_network_result(result: NetworkResult, path: str | os.PathLike[str] | None) -> "Figure":
    """A network's arrows, or its matrix of links."""
    statuses = zip(result.manifest.columns, result.manifest.status, strict=True)
    names = [name for name, status in statuses if status == "ok"]
    links, least = distinct_links(result), result.manifest.min_effect
    weak = counted(len(one_way(result.links)) - len(links), "significant link")
    notes = [f"Not shown: {weak} with an effect under {least:g}."] if least else []
    return plot_network(names, result.x_names, links, one_step(result.manifest.input), path, notes)
