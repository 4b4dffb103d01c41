"""Draw links as the rows of a table, with a bar for each effect."""

from collections.abc import Sequence

from tempdep_cli.reporting.plots.labels import distinct_labels
from tempdep_cli.reporting.plots.network.links import (
    FAINT_TEXT,
    SIGN_COLOURS,
    SIGN_NAMES,
    UNCHECKED,
    Link,
    share,
    spread_note,
)
from tempdep_cli.reporting.plots.page import FONT, Page, filled, text_size, widest

_GAP, _BAR, _MAX_LAGS_WIDTH = 9.0, 90.0, 130.0


def draw_ranking(
    page: Page,
    links: Sequence[Link],
    labels: dict[str, str],
    heading: str = "",
    coloured: bool = True,
) -> None:
    """Add a row for each link to the page, in their order. A doubted link's bar is hollow."""
    from matplotlib.patches import Patch

    columns = {
        "series": [labels[link.leader] for link in links],
        "": [_verb(link) for link in links],
        "series ": [labels[link.follower] for link in links],
        "lag": [filled(", ".join(link.lags_in_words()).split(), _MAX_LAGS_WIDTH) for link in links],
        "kind": [link.kind for link in links],
        "effect": [f"{link.effect:.3f}" for link in links],
    }
    if any(link.doubt for link in links):
        others = distinct_labels(link.explained_by for link in links)
        columns["not firm"] = [
            f"explained by {others[link.explained_by]}" if link.explained_by else link.doubt
            for link in links
        ]
    lefts, width = {}, 3.0
    for title, cells in columns.items():
        lefts[title] = width
        width += widest([title, *cells]) + _GAP
        if title == "effect":
            bars_left, width = width - _GAP / 2, width + _BAR
    heights = [text_size(lags)[1] + 2.5 for lags in columns["lag"]]
    top = 32.0 if heading else 14.0
    axes = page.panel("ranking", width, top + sum(heights))
    page.describe(axes, "A row for each link, with a bar as long as its effect.")
    if heading:
        axes.text(width / 2, 2, heading, size=FONT + 1, ha="center", va="top")
    for title, left in lefts.items():
        axes.text(left, top - 4, title.strip(), size=FONT, style="italic")
    axes.axhline(top, color="0.35", linewidth=0.6)
    strongest = max(link.effect for link in links)
    for at, (link, height) in enumerate(zip(links, heights, strict=True)):
        middle, top = top + height / 2, top + height
        if at % 2:
            axes.axhspan(top - height, top, color="0.955", linewidth=0, zorder=0)
        for title, cells in columns.items():
            axes.text(
                lefts[title], middle, cells[at], size=FONT, color=link.ink, va="center_baseline"
            )
        face = "none" if link.doubt else link.colour if coloured else "0.35"
        length = _BAR * share(link.effect, strongest)
        edge = FAINT_TEXT if link.doubt else face
        axes.barh(middle, length, 6.5, bars_left, facecolor=face, edgecolor=edge, linewidth=0.4)
    signs = {link.overall_sign for link in links if not link.doubt}
    if coloured and signs:
        bars = [
            Patch(color=SIGN_COLOURS[one], label=name)
            for one, name in SIGN_NAMES.items()
            if one in signs
        ]
        page.legends({"Sign": bars}, 1.5)
    elif any(link.sign for link in links):
        page.notes.append("(+) is positive and (−) negative.")
    page.notes += spread_note(links)


def _verb(link: Link) -> str:
    """What joins the two names, as in the summary's table: a doubted link only seems to."""
    if link.doubt in ("", UNCHECKED):
        return "leads" if link.directed else "moves with"
    return "seems to lead" if link.directed else "seems to move with"
