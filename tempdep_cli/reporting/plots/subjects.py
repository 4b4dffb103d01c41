"""Draw each subject's value for the clearest findings of a comparison, in any design."""

from __future__ import annotations

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from tempdep_cli.reporting.plots import canvas
from tempdep_cli.reporting.plots.labels import label_of
from tempdep_cli.reporting.plots.matrix import MapLayout
from tempdep_cli.reporting.plots.page import (
    GAP,
    NAME_FONT,
    SMALL_FONT,
    WIDTH,
    Margins,
    Page,
    balanced,
    text_size,
    widest,
)
from tempdep_cli.reporting.plots.scales import number
from tempdep_cli.studies.group.differences import is_significant
from tempdep_cli.words import listing

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MAX_PANELS = 4
_HEIGHT, _STRIP, _TICKS, _RIGHT = 90.0, 13.0, 24.0, 4.0  # points
_FIRST_VISIT = re.compile(r"(ses-)?(pre|before|baseline)", re.IGNORECASE)
_SHAPES = "os^Dv"
_GOLDEN = 0.618034  # whose multiples spread neighbouring values evenly across a strip


@dataclass(frozen=True)
class Findings:
    """A comparison's ``table`` of pairs, or of pairs of sets, and the subjects' ``values``."""

    noun: str
    table: pd.DataFrame
    values: pd.DataFrame
    grid: MapLayout


@dataclass(frozen=True)
class PlottedFactor:
    """A column of the subjects' values, its variable's name, and its levels; none for a number."""

    column: str
    name: str
    levels: list[str]


@dataclass(frozen=True)
class _Layout:
    """How many panels each kind of finding gets in the row, their width, and their labels' room."""

    counts: list[int]
    width: float
    rotation: int
    y_label: float
    above: float
    below: float

    @classmethod
    def of(cls, titles: list[list[str]], y_label: str, names: list[str], strips: int) -> _Layout:
        """The layout for each kind's titles, the groups' names and so many strips in a panel."""
        sizes = np.array([text_size(title, NAME_FONT) for own in titles for title in own])
        label = text_size(y_label, SMALL_FONT)[1] + 2
        room, around = WIDTH + GAP - label * len(titles), _TICKS + _RIGHT + GAP
        least = max(_STRIP * strips, sizes[:, 0].max() - 2 * _RIGHT - GAP, 50)
        most = int(np.clip(room // (least + around), len(titles), _MAX_PANELS))
        # The kinds take turns, so that each has its clearest.
        turns = sorted((at, kind) for kind, own in enumerate(titles) for at in range(len(own)))
        counts = np.bincount([kind for _, kind in turns[:most]]).tolist()
        width = max(least, min(room / sum(counts) - around, 120))
        longest = widest(names, SMALL_FONT)
        turned = bool(names) and longest + 3 > width / len(names)
        below = 16 + (longest if turned else SMALL_FONT)
        return cls(counts, width, 90 * turned, label, sizes[:, 1].max() + 6, below)

    def margins(self, at: int) -> Margins:
        """The margins of a kind's panel. Only its first has the vertical axis's label."""
        return Margins(_TICKS + self.y_label * (at == 0), self.above, _RIGHT, self.below)


def draw_values(
    page: Page,
    findings: Sequence[Findings],
    comparison: Mapping[str, Any],
    labels: Mapping[str, str],
    settings: Mapping[str, Any],
) -> None:
    """Add a row of panels for the clearest findings of each kind, if there are any."""
    kinds = [(own, _clearest(own, settings["alpha"])) for own in findings]
    if not (kinds := [(own, table) for own, table in kinds if len(table)]):
        return
    along, hue = _factors(kinds[0][0].values, comparison, settings["by"])
    titles = [
        [
            _title(row, own.grid, settings["alpha"])
            for row in table.head(_MAX_PANELS).to_dict("records")
        ]
        for own, table in kinds
    ]
    y_label = balanced(comparison["values"].replace("each subject's ", ""), _HEIGHT, SMALL_FONT)
    names = [labels[level] for level in along.levels]
    strips = len(names) * max(len(hue.levels) if hue else 1, 1)
    layout = _Layout.of(titles, y_label, names, strips)
    is_paired = False
    for (own, table), own_titles, count in zip(kinds, titles, layout.counts, strict=True):
        for at, (x, y) in enumerate(table[["x", "y"]].head(count).itertuples(index=False)):
            axes, frame = page.plot("values", (layout.width, _HEIGHT), layout.margins(at), "values")
            values = own.values[(own.values["x"] == x) & (own.values["y"] == y)]
            is_paired |= _draw_panel(page, axes, _points(values, along, hue), along, hue, labels)
            axes.set_title(own_titles[at], size=NAME_FONT, pad=4)
            axes.set_xlabel(labels[along.name], size=SMALL_FONT, labelpad=2)
            axes.tick_params(labelsize=NAME_FONT, length=2, pad=1.5)
            if names:
                axes.set_xticks(range(len(names)), names, size=SMALL_FONT, rotation=layout.rotation)
            if at == 0:
                axes.set_ylabel(y_label, size=SMALL_FONT, labelpad=2)
                page.describe(frame, _caption(own, count, len(table)))
    page.notes += _notes(along, is_paired, comparison, settings["person"])


def _caption(findings: Findings, shown: int, total: int) -> str:
    """The sentence that says whose values a kind's panels show, and for which findings."""
    whose = "subject's value"
    if "person" in findings.values:
        whose = "person's value (the mean, if they have several scans at one place on the axis)"
    which = "the finding" if total == 1 else "the findings"
    if shown < total:
        which = f"the clearest {shown} of the {total:,} findings"
    return f"Each {whose}, for {which} among the {findings.noun}."


def _clearest(findings: Findings, alpha: float) -> pd.DataFrame:
    """The significant rows that have the subjects' values, by their p-values and then |t| or F."""
    table = findings.table[is_significant(findings.table, alpha)]
    table = table.merge(findings.values[["x", "y"]].drop_duplicates())
    pvalues = table[["difference_pvalue_adjusted", "difference_pvalue_familywise"]].min(axis=1)
    return table.iloc[np.lexsort((-table["t" if "t" in table else "F"].abs(), pvalues))]


def _title(row: Mapping[Any, Any], grid: MapLayout, alpha: float) -> str:
    """A finding's names and its corrected p-values. One that is only in a cluster says so."""
    x, y = (
        side.labels[side.names.index(row[name])]
        for side, name in ((grid.rows, "x"), (grid.columns, "y"))
    )
    names = f"{x} and\n{y}" if grid.symmetric else f"x: {x}\ny: {y}"
    if grid.symmetric and len(x + y) <= 18:
        names = f"{x} and {y}"
    if x == y:
        names = f"within {x}"
    adjusted, familywise = row["difference_pvalue_adjusted"], row["difference_pvalue_familywise"]
    second = f"family-wise p = {canvas.format_pvalue(familywise)}"
    if min(adjusted, familywise) > alpha:
        second = f"only as part of cluster {row['cluster']}"
    return f"{names}\nadjusted p = {canvas.format_pvalue(adjusted)}\n{second}"


def _factors(
    values: pd.DataFrame, comparison: Mapping[str, Any], typed: str
) -> tuple[PlottedFactor, PlottedFactor | None]:
    """The factor along the horizontal axis, and in an interaction the one that colour shows.

    A number goes along the axis, and so does a factor that changes within people.
    """

    def ordered(levels: list[str]) -> list[str]:
        return sorted(levels, key=lambda level: not _FIRST_VISIT.fullmatch(level))  # pre, then post

    if not (crossed := comparison["interaction"]):
        return PlottedFactor("group", comparison["by"], ordered(comparison["labels"])), None
    # The columns follow the order in which --by was typed, which the design may have reversed.
    first = typed.split("*")[0].strip()
    is_reversed = first != crossed["between"] and crossed["of"] in (first, first.rpartition(":")[0])
    columns = ("condition", "group") if is_reversed else ("group", "condition")
    by = PlottedFactor(columns[0], crossed["between"], ordered(comparison["labels"]))
    of = PlottedFactor(columns[1], crossed["of"], ordered(crossed["labels"]))

    def rank(factor: PlottedFactor) -> tuple[bool, bool]:
        changes = "person" in values and values.groupby("person")[factor.column].nunique().max() > 1
        return not factor.levels, bool(changes)

    return (by, of) if rank(by) > rank(of) else (of, by)


def _points(values: pd.DataFrame, along: PlottedFactor, hue: PlottedFactor | None) -> pd.DataFrame:
    """A row for each point: its place, hue, person and value. A person's like scans are averaged.

    A number that colour shows is split at its mean: the hue is 0 up to it, and 1 above.
    """

    def codes(factor: PlottedFactor) -> Any:
        if factor.levels:
            return pd.Index(factor.levels).get_indexer(pd.Index(values[factor.column].astype(str)))
        return values[factor.column].to_numpy(float)

    hues = codes(hue) if hue else 0
    if hue and not hue.levels:
        hues = (hues > np.mean(hues)).astype(int)
    people = values["person" if "person" in values else "subject"]
    points = values[["value"]].assign(place=codes(along), hue=hues, person=people)
    return points.groupby(["hue", "person", "place"], as_index=False)[["value"]].mean()


def _draw_panel(
    page: Page,
    axes: Axes,
    points: pd.DataFrame,
    along: PlottedFactor,
    hue: PlottedFactor | None,
    labels: Mapping[str, str],
) -> bool:
    """Draw one finding's points with their means or lines. Returns whether any are paired."""
    from matplotlib.collections import LineCollection
    from matplotlib.lines import Line2D

    hues = (
        [labels[level] for level in hue.levels] or ["up to its mean", "above its mean"]
        if hue
        else [""]
    )
    is_paired = bool(points.duplicated(["hue", "person"]).any())
    size = float(np.clip(26 / np.sqrt(len(points)), 1.6, 3.4))
    for code, name in enumerate(hues):
        own, room = points[points["hue"] == code], 0.8 / len(hues)
        if not len(own):
            continue
        colour, shape = canvas.PALETTE[code % len(canvas.PALETTE)], _SHAPES[code % len(_SHAPES)]
        places = own["place"].to_numpy(float)
        if along.levels:
            shift = (code - (len(hues) - 1) / 2) * room
            ranks = own.groupby("place")["value"].rank(method="first").to_numpy()
            places = places + shift + room * (0.5 * (ranks * _GOLDEN % 1) * (not is_paired) - 0.35)
            if is_paired:
                places += 0.2 * room
            _draw_means(axes, own, shift + (0.15 if is_paired else 0.33) * room)
            axes.set_xlim(-0.5, len(along.levels) - 0.5)
        else:
            _draw_fit(axes, own, colour if hue else "black", is_paired)
        paths = own.assign(place=places).groupby("person")[["place", "value"]]
        if is_paired:
            lines = [path.to_numpy() for _, path in paths if len(path) > 1]
            axes.add_collection(LineCollection(lines, colors=colour, linewidths=0.4, alpha=0.35))
        axes.plot(
            places, own["value"], shape, color=colour, ms=size, mew=0, alpha=0.75, label="points"
        )
        if hue:
            key = Line2D([], [], color=colour, marker=shape, ms=4, mew=0, ls="")
            page.keys[f"{labels[hue.name]}: {name}"] = key
    if points["value"].min() < 0 < points["value"].max():
        axes.axhline(0, color="0.8", linewidth=0.5, zorder=0)
    axes.locator_params(axis="y", nbins=5, steps=[1, 2, 5, 10])
    axes.yaxis.set_major_formatter(lambda value, _: number(round(value, 12), "g"))
    if not along.levels:
        axes.locator_params(axis="x", nbins=4)
    return is_paired


def _draw_means(axes: Axes, points: pd.DataFrame, shift: float) -> None:
    """Draw each strip's mean beside it, with the 95% interval of Student's t."""
    strips = points.groupby("place")["value"].agg(["mean", "sem", "count"])
    half = stdtrit(strips["count"] - 1, 0.975) * strips["sem"]
    places = strips.index.to_numpy(float) + shift
    axes.errorbar(
        places,
        strips["mean"],
        half,
        fmt="_",
        color="black",
        ms=5,
        mew=1.1,
        elinewidth=0.8,
        zorder=3,
    )


def _draw_fit(axes: Axes, points: pd.DataFrame, colour: str, within_people: bool) -> None:
    """Draw the least-squares line. Within people, it is fitted to deviations from their means."""
    both = points[["place", "value"]].astype(float)
    centres = both.groupby(points["person"]).transform("mean") if within_people else both.mean()
    across, up = (both - centres).to_numpy().T
    if across.any():
        ends = np.array([both["place"].min(), both["place"].max()])
        heights = both["value"].mean() + across @ up / (across @ across) * (
            ends - both["place"].mean()
        )
        axes.plot(ends, heights, color=colour, linewidth=1.1, zorder=3, label="fit")


def _notes(
    along: PlottedFactor, is_paired: bool, comparison: Mapping[str, Any], person: str | None
) -> list[str]:
    """The sentences that explain the marks, and say what the test allows for and they do not."""
    notes = ["Thin lines join a person's values."] * is_paired
    if along.levels:
        notes.append("Black bars are means with their 95% intervals.")
    else:
        notes.append(f"Thick lines are least-squares fits{' within people' * is_paired}.")
    structure = [*comparison["within"], *comparison.get("averaged", []), comparison.get("flipped")]
    others = [name for name in structure if name and name != person]
    if allowed := list(map(label_of, dict.fromkeys([*comparison["covariates"], *others]))):
        notes.append(f"The points are unadjusted, whereas the test allows for {listing(allowed)}.")
    return notes
