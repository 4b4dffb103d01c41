"""Warnings about the null: blocks that are too short, and too few arrangements."""

import math
from enum import IntEnum

from tempdep_cli.core.lags import lags_for
from tempdep_cli.core.nulls.arrangements import WILD_PERSISTENCE, Null
from tempdep_cli.core.nulls.choice import SharedPersistence, may_approximate
from tempdep_cli.core.settings import FEWEST_SPECTRAL_ROWS, Settings
from tempdep_cli.notices import Caveat

# About here, a test at 0.05 rejects 0.09 of independent pairs.
_HARMFUL_LOSS, _HARMFUL_GAP_LOSS = 0.15, 0.1
_FEWEST_WILD_ROWS = 25 * WILD_PERSISTENCE
# How the messages that depend on the level begin, so that a saved run can renew them.
FEW_ARRANGEMENTS = "Too few arrangements"
WEAK_SHIFTS = "Circular shifts have little power"


class Narrowed(IntEnum):
    """Where the arrangements lose too much of the series' memory. Checkpoints store the number."""

    NOWHERE = 0
    AT_JOINS = 1
    AT_GAPS = 2


def narrowed(null: Null, memory: SharedPersistence, settings: Settings) -> Narrowed:
    if not settings.permutations or null.kind not in ("blocks", "shift"):
        return Narrowed.NOWHERE
    if memory.gap_loss > _HARMFUL_GAP_LOSS:
        return Narrowed.AT_GAPS
    if null.kind == "shift":
        loss = memory.shift_loss * memory.in_short_runs
    else:
        loss = 0 if settings.blocks is None else memory.loss(settings.blocks)
    return Narrowed.AT_JOINS if loss > _HARMFUL_LOSS else Narrowed.NOWHERE


def narrow_caveat(where: int, pair: str, n: int, blocks: int | None, in_runs: bool) -> Caveat:
    """Of blocks, or without them of shifts."""
    if where == Narrowed.AT_GAPS:
        return Caveat(
            "closed-gaps",
            f"Resamples close up the skipped rows, which hides memory that {pair} share and makes "
            "the p-value too small. Use --measure dcor without --blocks, --null and "
            "--permutations.",
        )
    if not blocks:
        return Caveat(
            "short-shifts",
            f"The runs are too short for the memory of {pair}: shifts within them make the "
            "p-value too small. Use --measure dcor without --null and --permutations.",
        )
    sized = f"{blocks} blocks" + f" of {math.ceil(n / blocks)} rows" * (not in_runs)
    return Caveat(
        "short-blocks",
        f"{sized} are too short for the memory of {pair}, so the p-value may be too small. "
        "Leave out --blocks and use --null auto.",
    )


def null_caveats(
    pair: str, null: Null, memory: SharedPersistence, settings: Settings
) -> list[Caveat]:
    n, runs = memory.n, memory.runs
    caveats = resolution_caveats(null.all_arrangements(n, runs), n, settings)
    if where := narrowed(null, memory, settings):
        in_runs = runs is not None and len(runs.slices) > 1
        caveats.append(narrow_caveat(where, pair, n, null.blocks, in_runs))
    return caveats + wild_caveats(n, settings)


def wild_caveats(n: int, settings: Settings) -> list[Caveat]:
    """Centring takes much of the weights' variance unless the series is many memories long."""
    if settings.null != "wild" or not settings.permutations or n >= _FEWEST_WILD_ROWS:
        return []
    message = (
        f"--null wild rejects too often on fewer than about {_FEWEST_WILD_ROWS} rows, and there "
        f"are {n}. Use --null auto."
    )
    return [Caveat("short-wild", message)]


def resolution_caveats(
    arrangements: float,
    n: int,
    settings: Settings,
    needed: float | None = None,
    goal: str = "reach",
) -> list[Caveat]:
    """Warn if no p-value can be as small as ``needed``, by default the level."""
    needed = settings.alpha if needed is None else needed
    resamples = (
        0 if may_approximate(n, settings) else int(min(settings.permutations, arrangements - 1))
    )
    if not resamples or 1 / (resamples + 1) <= needed:
        return []
    if arrangements * needed >= 1:
        remedy = f"Use --permutations {math.ceil(1 / needed)} or more."
    elif settings.blocks is not None:
        remedy = "Use more --blocks."
    elif settings.null == "runs":
        remedy = "m runs have only m! orders, so it takes more runs."
    else:
        remedy = (
            "This null has no more. Use a longer series or fewer pairs, or make the series less "
            "persistent with --transform prewhiten."
        )
    if settings.traits.spectral and n >= FEWEST_SPECTRAL_ROWS:
        remedy += " The default, without --null, --blocks and --permutations, has no such floor."
    return [
        Caveat(
            f"few-arrangements-to-{goal}",
            f"{FEW_ARRANGEMENTS} to {goal} --alpha {settings.alpha:g}: with {resamples + 1:,} "
            f"the smallest possible p-value is {1 / (resamples + 1):.3g}, and {needed:.3g} is "
            f"needed. {remedy}",
        )
    ]


def shift_notes(null: Null, n: int, settings: Settings) -> list[str]:
    """A shift that moves the dependence to another tested lag scores like the series itself."""
    kept = len(lags_for(n, settings)) - 1
    if null.kind != "shift" or not settings.permutations or kept < settings.alpha * n:
        return []
    return [
        f"{WEAK_SHIFTS} at this level: {kept} of the {n} keep a dependence within the tested "
        "lags. A smaller --max-lag or a longer series restores it."
    ]


def prewhitening_note(whose: str) -> str:
    return (
        f"{whose} so persistent that few of their rows count as independent, which can hide a "
        "link. Try --transform prewhiten."
    )
