"""Warnings about the null: resamples that break up autocorrelation, and too few permutations."""

import math
from collections.abc import Iterable
from enum import IntEnum

from tempdep_cli.core.lags import lags_for
from tempdep_cli.core.nulls.choice import SharedPersistence, spectral_allowed
from tempdep_cli.core.nulls.resamples import WILD_PERSISTENCE, Null
from tempdep_cli.core.settings import FEWEST_SPECTRAL_ROWS, MORE_PERMUTATIONS, Settings
from tempdep_cli.masks import MaskedRuns
from tempdep_cli.notices import Notice

# At about these losses of autocorrelation, a test at 0.05 rejects 0.09 of independent pairs.
_HARMFUL_LOSS, _HARMFUL_GAP_LOSS = 0.15, 0.1
_FEWEST_WILD_ROWS = 25 * WILD_PERSISTENCE
_PAIR = "{columns[0]!r} and {columns[1]!r}"


class NullNarrowing(IntEnum):
    """Where permuting loses so much autocorrelation that the null distribution is too narrow.

    Checkpoints store these numbers.
    """

    NOWHERE = 0
    AT_JOINS = 1
    AT_GAPS = 2
    OUTSIDE_CHOSEN_ROWS = 3


def narrowed(null: Null, persistence: SharedPersistence, settings: Settings) -> NullNarrowing:
    """Return where, if anywhere, blocks or shifts lose a harmful share of the autocorrelation."""
    if not settings.n_permutations or null.kind not in ("blocks", "shift"):
        return NullNarrowing.NOWHERE
    if isinstance(persistence.runs, MaskedRuns):
        if persistence.gap_loss > _HARMFUL_LOSS:
            return NullNarrowing.OUTSIDE_CHOSEN_ROWS
    elif persistence.gap_loss > _HARMFUL_GAP_LOSS:
        return NullNarrowing.AT_GAPS
    if null.kind == "shift":
        loss = persistence.shift_loss * persistence.in_short_runs
    else:
        loss = 0 if settings.blocks is None else persistence.loss(settings.blocks)
    return NullNarrowing.AT_JOINS if loss > _HARMFUL_LOSS else NullNarrowing.NOWHERE


def narrow_null_warning(
    where: int, pair: list[str], n: int, blocks: int | None, in_runs: bool
) -> Notice:
    """Return the warning for a null that is too narrow: at gaps, for blocks, or else for shifts."""
    if where == NullNarrowing.OUTSIDE_CHOSEN_ROWS:
        return Notice(
            "unlike-rows",
            "{columns[1]!r} has more memory in the rows that {columns[0]!r} is tested on than in "
            "the others. Resamples draw on both, which makes the p-value too small. Leave the "
            "other rows out of both series with --censor.",
            columns=pair,
        )
    if where == NullNarrowing.AT_GAPS:
        return Notice(
            "closed-gaps",
            "Resamples close up the skipped rows, which hides memory that " + _PAIR + " share "
            "and makes the p-value too small. Use --measure dcor without --blocks, --null and "
            "--permutations.",
            columns=pair,
        )
    if not blocks:
        return Notice(
            "short-shifts",
            "The runs are too short for the memory of " + _PAIR + ": shifts within them make the "
            "p-value too small. Use --measure dcor without --null and --permutations.",
            columns=pair,
        )
    return Notice(
        "short-blocks",
        "{blocks} blocks"
        + " of {rows} rows" * (not in_runs)
        + " are too short for the memory of "
        + _PAIR
        + ", so the p-value may be too small. "
        "Leave out --blocks and use --null auto.",
        columns=pair,
        blocks=blocks,
        rows=math.ceil(n / blocks),
    )


def null_warnings(
    pair: list[str], null: Null, persistence: SharedPersistence, settings: Settings
) -> list[Notice]:
    """Return all warnings about one pair's null."""
    n, runs = persistence.n, persistence.runs
    masked = isinstance(runs, MaskedRuns)
    warnings = resolution_warnings(null.possible_permutations(n, runs), n, masked, settings)
    if where := narrowed(null, persistence, settings):
        in_runs = runs is not None and len(runs.slices) > 1
        warnings.append(narrow_null_warning(where, pair, n, null.blocks, in_runs))
    return warnings + wild_warnings(n, settings)


def wild_warnings(n: int, settings: Settings) -> list[Notice]:
    """Return a warning if the series is too short for the wild bootstrap.

    Centring removes much of the weights' variance unless n is many times their correlation time.
    """
    if settings.null != "wild" or not settings.n_permutations or n >= _FEWEST_WILD_ROWS:
        return []
    wording = (
        "--null wild rejects too often on fewer than about {needed} rows, and there are {rows}. "
        "Use --null auto."
    )
    return [Notice("short-wild", wording, needed=_FEWEST_WILD_ROWS, rows=n)]


def resolution_warnings(
    possible_permutations: float,
    n: int,
    masked: bool,
    settings: Settings,
    needed: float | None = None,
    pairs: int = 0,
    correction: str = "",
) -> list[Notice]:
    """Return a warning if the smallest attainable p-value is above ``needed``, by default alpha.

    With ``pairs``, ``needed`` is what one of that many pairs needs to survive the ``correction``.
    A ``masked`` pair has no spectral null, and by default is retested with more permutations.
    """
    needed = settings.alpha if needed is None else needed
    most = (
        MORE_PERMUTATIONS if masked and settings.permutations is None else settings.n_permutations
    )
    has_tail = spectral_allowed(n, settings) and not masked
    resamples = 0 if has_tail else int(min(most, possible_permutations - 1))
    if not resamples or 1 / (resamples + 1) <= needed:
        return []
    if possible_permutations * needed >= 1:
        remedy = f"Use --permutations {math.ceil(1 / needed):d} or more."
        remedy = "Test fewer pairs, or drop --combine." if settings.has_views else remedy
    elif settings.blocks is not None:
        remedy = "Use more --blocks."
    elif settings.null == "runs":
        remedy = "m runs have only m! orders, so it takes more runs."
    elif masked:
        remedy = (
            "The null moves whole years or repeats, so it takes more of them, or less persistent "
            "series, as --transform prewhiten gives. To test one stretch, cut the table to it."
        )
    else:
        remedy = (
            "This null has no more. Use a longer series or fewer pairs, or make the series less "
            "persistent with --transform prewhiten."
        )
    if settings.traits.spectral and n >= FEWEST_SPECTRAL_ROWS and not masked:
        remedy += " The default, without --null, --blocks and --permutations, has no such floor."
    goal = "let one pair of {pairs:,} survive the {correction} correction at" if pairs else "reach"
    return [
        Notice(
            "few-arrangements-for-correction" if pairs else "few-arrangements",
            "Too few arrangements to " + goal + " --alpha {alpha:g}: with {arrangements:,} the "
            "smallest possible p-value is {smallest:.3g}, and {needed:.3g} is needed. {remedy}",
            alpha=settings.alpha,
            arrangements=resamples + 1,
            smallest=1 / (resamples + 1),
            needed=needed,
            remedy=remedy,
            **({"pairs": pairs, "correction": correction} if pairs else {}),
        )
    ]


def applicable_warnings(warnings: Iterable[Notice], settings: Settings) -> list[Notice]:
    """Return the warnings less those that these settings make irrelevant.

    Re-pairing runs allows for a response that they share, and ranks do not depend on scale.
    """
    allowed = {"shared-response": settings.null == "runs", "scale": settings.measure == "spearman"}
    return [warning for warning in warnings if not allowed.get(warning.kind)]


def shift_notes(null: Null, n: int, settings: Settings) -> list[str]:
    """Return a note if circular shifts have little power with this many lags.

    A shift that only moves the dependence to another tested lag scores like the observed data.
    """
    kept = len(lags_for(n, settings, None)) - 1
    if null.kind != "shift" or not settings.n_permutations or kept < settings.alpha * n:
        return []
    return [
        f"Circular shifts have little power at this level: {kept} of the {n} keep a dependence "
        "within the tested lags. A smaller --max-lag or a longer series restores it."
    ]


def prewhitening_note(whose: str) -> str:
    """Return the note on tests that suit persistent series. ``whose`` is its subject and verb."""
    return (
        f"{whose} persistent, so their rows count for less and a link can be missed. "
        "--combine adaptive often finds more: it tests the series both as they are and "
        "prewhitened, and its one p-value allows for that. --transform prewhiten asks only whether "
        "the parts that each series' own past does not foretell are related. Choose before you "
        "look: the smallest p-value of several tries is not valid."
    )
