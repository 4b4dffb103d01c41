"""Plot one test: the dependence by lag, and the two series at the optimal lag."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import numpy as np

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.result import Outcome
from tempdep_cli.reporting.plots.canvas import (
    BLUE,
    VERMILION,
    PlotPath,
    format_pvalue,
    picture,
    whole_ticks,
)
from tempdep_cli.reporting.plots.labels import distinct_labels, label_of
from tempdep_cli.reporting.plots.page import WIDTH, filled

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_MAX_POINTS = 20_000


def plot_pair(
    outcome: Outcome,
    x: Floats,
    y: Floats,
    *,
    x_label: str,
    y_label: str,
    measure: str,
    path: PlotPath,
    confidence_set: Sequence[int] | None = None,
    columns: tuple[int, int] = (1, 1),
    step: str = "",
    leader: str | None = None,
    caveat: str = "",
) -> Figure:
    """The figure of one test.

    ``x`` and ``y`` are each side's first column, in the rows that meet at the optimal lag.
    ``columns`` counts each side's columns, and ``confidence_set`` is the lag's confidence set.
    ``step`` is the time that one lag spans. The title names any ``leader`` and ``caveat``.
    """
    labels = distinct_labels([x_label, y_label, *filter(None, [leader])], 24)
    x_label, y_label = labels[x_label], labels[y_label]
    with picture(path, 6.9, 3.3) as figure:
        by_lag, scatter = figure.subplots(1, 2, width_ratios=[3, 2])
        _draw_lags(by_lag, outcome, confidence_set)
        unit = f", in steps of {step}" if step else ""
        by_lag.set_xlabel(f"Lag{unit} (positive: {y_label} comes earlier)")
        by_lag.set_ylabel(f"Dependence ({label_of(measure)})")
        _draw_scatter(scatter, x, y, outcome.optimal_lag, x_label, y_label)
        scatter.set_xlabel(scatter.get_xlabel() + _column_note(columns[1]))
        scatter.set_ylabel(scatter.get_ylabel() + _column_note(columns[0]))
        verdict = "no p-value" if outcome.pvalue is None else f"p = {format_pvalue(outcome.pvalue)}"
        verdict += f" ({outcome.pvalue_method})" if outcome.pvalue_method else ""
        title = f"{x_label} and {y_label}: {verdict}, n = {outcome.n:,}"
        lead = "" if leader is None else f"{labels[leader]} leads"
        lines = [title, *filter(None, ["; ".join(filter(None, [lead, caveat]))])]
        figure.suptitle("\n".join(filled(line.split(" "), WIDTH, 9) for line in lines))
        figure.set_label(_caption(lines, outcome, y_label, bool(confidence_set)))
        figure.legend(*by_lag.get_legend_handles_labels(), loc="outside lower center", ncols=4)
    return figure


def _caption(lines: list[str], outcome: Outcome, y_label: str, has_set: bool) -> str:
    """The figure's caption, which starts with the lines of its title."""
    has_band = any(np.isfinite(row.null_low) for row in outcome.lags if row.null_low is not None)
    return (
        " ".join(f"{line.rstrip('.')}." for line in lines)
        + f" Left: the dependence at each lag; at a positive lag {y_label} comes earlier."
        + " The grey band holds the middle 95% of its values under independence." * has_band
        + " The diamond marks the optimal lag"
        + ", and rings its 95% confidence set" * has_set
        + f". Right: the two series as they were tested, paired at lag {outcome.optimal_lag}."
    )


def _draw_lags(axes: Axes, outcome: Outcome, confidence_set: Sequence[int] | None) -> None:
    """Draw the statistic by lag, with the null's 95% band, the optimal lag and its 95% set."""
    lags, statistics, low, high = np.array(
        [(row.lag, row.statistic, row.null_low, row.null_high) for row in outcome.lags], dtype=float
    ).T
    axes.axhline(0, color="0.6", linewidth=0.6)
    marker = "o" if len(lags) <= 60 else ""
    axes.plot(lags, statistics, color=BLUE, marker=marker, markersize=3, label="observed")
    if np.isfinite(low).any():
        axes.fill_between(
            np.column_stack([lags - 0.5, lags + 0.5]).ravel(),  # a step a lag, so one lag shows too
            low.repeat(2),
            high.repeat(2),
            color="0.85",
            linewidth=0,
            label="middle 95% if independent",
        )
    if confidence_set:
        inside = np.isin(lags, confidence_set)
        style: dict[str, Any] = {"markersize": 10, "markerfacecolor": "none", "color": VERMILION}
        axes.plot(
            lags[inside], statistics[inside], "o", label="95% set for the optimal lag", **style
        )
    axes.plot(
        outcome.optimal_lag,
        statistics[lags == outcome.optimal_lag],
        "D",
        color=VERMILION,
        markersize=6,
        label=f"optimal lag: {outcome.optimal_lag}",
    )
    axes.set_xlim(lags.min() - 0.5, lags.max() + 0.5)
    axes.set_title("Dependence by lag")
    whole_ticks(axes.xaxis)


def _draw_scatter(axes: Axes, x: Floats, y: Floats, lag: int, x_label: str, y_label: str) -> None:
    """Draw x against y, given as the rows that meet at the lag."""
    count = len(x)
    rows: Ints = np.arange(count)
    title = f"At lag {lag}"
    if count > _MAX_POINTS:
        # At random, since every k-th row could fall in step with a season.
        rows = np.random.default_rng(0).choice(count, _MAX_POINTS, replace=False)
        title += f" ({_MAX_POINTS:,} of {count:,} points)"
    (horizontal, y_unit), (vertical, x_unit) = (
        _rescaled_for_drawing(y[rows]),
        _rescaled_for_drawing(x[rows]),
    )
    axes.scatter(
        horizontal,
        vertical,
        s=float(np.clip(220 / np.sqrt(max(count, 1)), 2, 12)),
        alpha=float(np.clip(20 / np.sqrt(max(count, 1)), 0.2, 0.8)),
        color=BLUE,
        linewidths=0,
        rasterized=count > 2000,
    )
    when = f"t {'−' if lag > 0 else '+'} {abs(lag)}" if lag else "t"
    axes.set(
        title=title,
        xlabel=f"{y_label} at {when}{y_unit}",
        ylabel=f"{x_label} at t{x_unit}",
    )


def _rescaled_for_drawing(values: Floats) -> tuple[Floats, str]:
    """The values in a unit that matplotlib can draw, and the label's words for that unit.

    Its axes overflow near the largest float, and take all values near the smallest for zero.
    """
    largest = np.nanmax(np.abs(values), initial=0)
    if largest == 0 or 1e-200 < largest < 1e200:
        return values, ""
    exponent = max(int(np.log10(largest)), -308)
    return values / 10.0**exponent, f", in units of 1e{exponent}"


def _column_note(columns: int) -> str:
    """A line for an axis label that says only the first column is shown; empty if it is all."""
    return f"\n(first of {columns} columns)" if columns > 1 else ""
