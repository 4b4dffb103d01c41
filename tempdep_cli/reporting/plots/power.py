"""Plot a power study: rejection rates, and how often the optimal lag was the true one."""

from __future__ import annotations

import math
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from tempdep_cli.reporting.plots.canvas import PALETTE, picture, whole_ticks
from tempdep_cli.reporting.plots.labels import distinct_labels

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_AXIS_LABELS = {
    "n": "Length of the series, n",
    "dimension": "Dimension",
    "phi": "phi",
    "phi1": "phi1",
    "phi3": "phi3",
    "extinction": "Extinction rate",
    "radius": "Radius",
    "df": "Degrees of freedom",
}
_MARKERS = "osD^vP"
_DASHES = ("-", "--", ":", "-.")
_LEGEND_COLUMNS = 4


def plot_power(table: pd.DataFrame, *, alpha: float, path: Path) -> None:
    """Save a power study's curves to ``path``, one for each measure and variant of the settings."""
    settings = [name for name in _AXIS_LABELS if name in table and table[name].notna().any()]
    swept = _swept_setting(table, settings)
    # A default that follows the swept setting, as phi follows the dimension, splits no curve.
    splitting = [
        name
        for name in ("process", *settings)
        if table.groupby(swept)[name].nunique(dropna=False).max() > 1
    ]
    curves = list(table.groupby(["measure", *splitting], sort=False, dropna=False))
    panels = 2 if table["correct_lag_rate"].notna().any() else 1
    measures = list(table["measure"].unique())
    names = distinct_labels(measures, 24)
    legend_columns = max(_LEGEND_COLUMNS - len(splitting), 1)
    legend_height = 0.16 * math.ceil((len(curves) + 1) / legend_columns)
    with picture(path, 6.9 if panels == 2 else 4.8, 3 + legend_height) as figure:
        row = figure.subplots(1, panels, squeeze=False)[0]
        variants = list(dict.fromkeys(_describe(splitting, key[1:]) for key, _ in curves))
        handles, labels = [], []
        for index, (key, curve) in enumerate(curves):
            if table[swept].nunique() == 1:  # side by side, or the intervals would overlap
                curve = curve.assign(**{swept: curve[swept] + index - (len(curves) - 1) / 2})
            variant = _describe(splitting, key[1:])
            style = _curve_style(measures.index(key[0]), variants.index(variant), len(measures))
            handles.append(_draw_curve(list(row), curve.sort_values(swept), swept, style))
            labels.append(", ".join(filter(None, [names[str(key[0])], variant])))
        handles.append(row[0].axhline(alpha, color="0.4", linestyle="--", linewidth=0.8))
        titles = ("Rejection rate, with its confidence interval", "Share of correct optimal lags")
        for axes, title in zip(row, titles, strict=False):
            axes.set(title=title, xlabel=_AXIS_LABELS[swept], ylim=(-0.02, 1.02))
            axes.grid(axis="y", color="0.92")
            _scale_axis(axes, table[swept], swept)
        if panels == 1 and table["ci_high"].max() < 0.25:  # zoom in on a false-positive rate
            row[0].set_ylim(0, max(0.25, 2 * alpha))
        labels.append(f"level {alpha:g}")
        # Named afterwards, since older matplotlib drops a label that starts with an underscore.
        legend = figure.legend(
            handles, ["-"] * len(handles), loc="outside lower center", ncols=legend_columns
        )
        for text, label in zip(legend.get_texts(), labels, strict=True):
            text.set_text(label)
        fixed = [name for name in ("process", *settings, "trials") if table[name].nunique() == 1]
        figure.suptitle(_describe(fixed, tuple(table[name].dropna().iloc[0] for name in fixed)))


def _swept_setting(table: pd.DataFrame, settings: list[str]) -> str:
    """The setting for the horizontal axis: n if it varies, else the one with the most values."""
    if table["n"].nunique() > 1:
        return "n"
    complete = [name for name in settings if table[name].notna().all()]
    return max(complete, key=lambda name: table[name].nunique())


def _describe(names: list[str], values: tuple[Any, ...]) -> str:
    """The settings as a label, such as "n = 100, phi = 0.5", leaving out missing values."""
    return ", ".join(
        value if name == "process" else f"{name} = {value:.10g}"
        for name, value in zip(names, values, strict=True)
        if pd.notna(value)
    )


def _curve_style(measure: int, variant: int, measures: int) -> dict[str, Any]:
    """The line style of a curve, from the indices of its measure and its variant.

    Colour tells measures apart, or variants if there is one measure. Dashes do the rest.
    """
    colour, dash = (measure, variant) if measures > 1 else (variant, variant // len(PALETTE))
    return {
        "color": PALETTE[colour % len(PALETTE)],
        "linestyle": _DASHES[dash % len(_DASHES)],
        "marker": _MARKERS[(measure + variant) % len(_MARKERS)],
        "markersize": 4,
    }


def _draw_curve(row: list[Axes], curve: pd.DataFrame, swept: str, style: dict[str, Any]) -> Any:
    """Draw a curve's rejection rate, interval and any lag accuracy, and return the rate's line."""
    position, rate, low, high, accuracy = (
        curve[name].to_numpy(dtype=float, na_value=np.nan)
        for name in (swept, "rejection_rate", "ci_low", "ci_high", "correct_lag_rate")
    )
    if len(curve) > 1:
        row[0].fill_between(position, low, high, color=style["color"], alpha=0.13, linewidth=0)
    else:
        row[0].vlines(position, low, high, color=style["color"], alpha=0.5, linewidth=2)
    if len(row) > 1:
        row[1].plot(position, accuracy, **style)
    return row[0].plot(position, rate, **style)[0]


def _scale_axis(axes: Axes, values: pd.Series[float], swept: str) -> None:
    """Set the horizontal axis's ticks, on a log scale if the values grow about geometrically."""
    points = np.unique(values.to_numpy(dtype=float))
    gaps = np.diff(points)
    geometric = len(points) > 2 and points[0] > 0 and gaps.max() > 8 * gaps.min()
    if geometric and points[-1] >= 15 * points[0]:
        axes.set_xscale("log")
        axes.minorticks_off()
        axes.set_xlabel(f"{_AXIS_LABELS[swept]} (log scale)")
    elif len(points) == 1:
        axes.margins(x=0.5)
    else:
        if swept in ("n", "dimension"):
            whole_ticks(axes.xaxis, most=8)
        return
    ticks = points[:: math.ceil(len(points) / 8)]
    axes.set_xticks(ticks, [f"{tick:.10g}" for tick in ticks])
