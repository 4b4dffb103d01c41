"""A link as the pictures need it, with its colour and its words."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import groupby
from typing import Any

from tempdep_cli.reporting.plots import canvas

SIGN_COLOURS = {1: canvas.BLUE, -1: canvas.VERMILION, 0: "#882255", None: "0.15"}
FAINT_LINE, FAINT_TEXT = "0.76", "0.45"
SIGN_NAMES = {1: "(+) positive", -1: "(−) negative", 0: "differs by lag", None: "none"}
UNCHECKED = "not checked"
_MARKS = {1: " (+)", -1: " (−)", None: ""}
_REASONS = {
    "unchecked": UNCHECKED,
    "mixing": "mixing within a time step",
    "other series": "explained by other series",
}


@dataclass(frozen=True)
class Link:
    """A link at its ``lags``, each with its sign. ``lag`` and ``sign`` are the optimal lag's.

    ``doubt`` is in words, and empty for a link that the picture leads with.
    """

    leader: str
    follower: str
    effect: float
    kind: str
    lag: int
    sign: int | None
    lags: tuple[tuple[int, int | None], ...]
    doubt: str
    explained_by: str

    @property
    def ends(self) -> tuple[str, str]:
        return self.leader, self.follower

    @property
    def directed(self) -> bool:
        return self.lag != 0

    @property
    def overall_sign(self) -> int | None:
        """The link's sign, or 0 if its lags have both."""
        return 0 if {1, -1} <= {sign for _, sign in self.lags} else self.sign

    @property
    def colour(self) -> str:
        return FAINT_LINE if self.doubt else SIGN_COLOURS[self.overall_sign]

    @property
    def ink(self) -> str:
        """The colour of the link's text."""
        return FAINT_TEXT if self.doubt else "black"

    def lags_in_words(self) -> list[str]:
        """The lags of each sign as one text: ["1–3, 6 (+)", "4 (−)"]."""
        return [
            _spans([lag for lag, own in self.lags if own == sign]) + _MARKS[sign]
            for sign in dict.fromkeys(sign for _, sign in self.lags)
        ]


def read_links(rows: Sequence[dict[str, Any]]) -> list[Link]:
    """The summary's rows as links, in the same order.

    If none was checked, none has a doubt. Beside checked links, an unchecked one is not firm.
    """
    checked = any(row.get("firm") is not None for row in rows)
    links = []
    for row in rows:
        lag, sign, doubt = row["optimal_lag"], row["sign"], row.get("doubt") or "unchecked"
        lags = {one["lag"]: one["sign"] for one in row.get("lags") or []} or {lag: sign}
        link = Link(
            leader=row["y"],
            follower=row["x"],
            effect=row["statistic"],
            kind=row["kind"],
            lag=lag,
            sign=sign,
            lags=tuple(sorted(lags.items())),
            doubt=_REASONS.get(doubt, doubt) if checked and not row.get("firm") else "",
            explained_by=(row.get("explained_by") or "") if doubt == "other series" else "",
        )
        links.append(link)
    return links


def count_doubts(doubted: Sequence[Link], drawn: int) -> list[str]:
    """Two lines: how many of these links there are and are drawn, and their count by reason."""
    reasons = Counter(link.doubt for link in doubted).most_common()
    counts = ", ".join(f"{reason} ({count:,})" for reason, count in reasons)
    fate = {0: "not drawn", len(doubted): "drawn faint"}.get(
        drawn, f"the first {drawn} are drawn faint"
    )
    subject = "1 link is" if len(doubted) == 1 else f"{len(doubted):,} links are"
    return [f"{subject} not firm, and {fate}:", counts]


def spread_note(links: Sequence[Link]) -> list[str]:
    """The sentence that explains the sign of a spread, if any of these links needs it."""
    signed = {link.kind for link in links if any(sign for _, sign in link.lags)}
    return ["A spread widens (+) or narrows (−)."] * ("spread" in signed)


def effect_range(links: Sequence[Link]) -> list[float]:
    """The weakest and the strongest effect for a legend, or one if they are written alike."""
    effects = [link.effect for link in links]
    return list({f"{one:.3f}": one for one in (min(effects), max(effects))}.values())


def share(effect: float, strongest: float) -> float:
    """The effect as a share of the strongest, from 0 to 1. An effect can be slightly negative."""
    return max(effect, 0) / max(strongest, 1e-9)


def _spans(lags: list[int]) -> str:
    """Rising lags as text, with three or more in a row as a range: "1–3, 6, 7"."""
    parts = []
    for _, group in groupby(enumerate(lags), lambda one: one[1] - one[0]):
        run = [str(lag) for _, lag in group]
        parts += [f"{run[0]}–{run[-1]}"] if len(run) > 2 else run
    return ", ".join(parts)
