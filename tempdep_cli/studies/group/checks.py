"""Reasons to doubt what a group shows, or fails to show."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.core.corrections import dependence_factor
from tempdep_cli.core.measures import mixes_statistics
from tempdep_cli.limits import MAX_PERMUTATIONS
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.difference import Relabellings
from tempdep_cli.studies.group.options import GroupOptions

_UNEVEN_ROWS = 1.1
_UNEVEN_SPREAD = 1.5
_TELLING_PAIRS = 10  # among fewer, the pairs that do differ would decide the usual spread


def check_coverage(pairs: pd.DataFrame, subjects: int, at_least: int, notices: Notices) -> None:
    if partly := int((pairs["subjects"] < subjects).sum()):
        notices.note(
            f"{partly:,} of {len(pairs):,} pairs were not tested in every subject; each counts "
            "only the subjects that have it."
        )
    if not (pairs["status"] == "ok").any():
        notices.warn(
            "no-pair",
            "No pair was tested in {at_least} subjects. Check that their columns have the same "
            "names, or lower --at-least.",
            at_least=at_least,
        )


def check_measure(subject_settings: Mapping[str, Any], notices: Notices) -> None:
    if mixes_statistics(subject_settings):
        notices.warn(
            "mixed-statistics",
            "Each subject's omnibus statistic is that of the part that won there, so their means "
            "and differences have no one scale. The p-values hold. To compare strengths, run "
            "tempdep matrix with a single measure, such as dcor.",
        )


def check_resolution(
    pairs: pd.DataFrame, relabellings: Relabellings, options: GroupOptions, notices: Notices
) -> None:
    """When pairs do survive, the p-values were fine enough. When none does, they may be why."""
    tested, alpha = int(pairs["difference_pvalue"].count()), options.alpha
    smallest, needed, goal = relabellings.smallest_pvalue, alpha, "reach"
    if not tested:
        notices.warn("no-difference", "No pair was tested in two subjects of each group.")
        return
    if smallest <= alpha and not (pairs["difference_pvalue_adjusted"] <= alpha).any():
        needed = alpha / (tested * dependence_factor(tested, options.correction))
        goal = "let one difference of {pairs:,} survive the {correction} correction at"
    if smallest <= needed:
        return
    enough = math.ceil(1 / needed)
    more = Relabellings(relabellings.size_a, relabellings.size_b, enough, options.seed)
    helps = more.smallest_pvalue <= needed
    remedy = f"Use --permutations {enough} or more." if helps else "That takes more subjects."
    if enough > MAX_PERMUTATIONS:
        remedy = "Test fewer pairs."
    notices.warn(
        "few-relabellings",
        "Too few relabellings of {sizes[0]} and {sizes[1]} subjects to "
        + goal
        + " --alpha {alpha:g}: with {relabellings:,} the smallest possible p-value is "
        "{smallest:.3g}, and {needed:.3g} is needed. {remedy}",
        sizes=[relabellings.size_a, relabellings.size_b],
        pairs=tested,
        correction=options.correction,
        alpha=alpha,
        relabellings=relabellings.used + 1,
        smallest=smallest,
        needed=needed,
        remedy=remedy + " The family-wise p-values can reach the level." * (smallest <= alpha),
    )


def check_spread(
    pairs: pd.DataFrame, groups: Sequence[str], alpha: float, notices: Notices
) -> None:
    """Studentising allows for unequal spread, but in small groups not for skew as well."""
    ratios = (pairs["sd_a"] / pairs["sd_b"])[(pairs["sd_a"] > 0) & (pairs["sd_b"] > 0)]
    corrected = pairs[["difference_pvalue_adjusted", "difference_pvalue_familywise"]]
    if len(ratios) < _TELLING_PAIRS or not (corrected <= alpha).any(axis=None):
        return
    ratio = float(ratios.median())
    if (times := max(ratio, 1 / ratio)) > _UNEVEN_SPREAD:
        notices.warn(
            "uneven-spread",
            "In the typical pair, the statistic varies {times:.1f} times as much within group "
            "{group} as within the other. A significant pair then shows that the "
            "groups differ, but it may be in spread rather than mean. Compare sd_a and sd_b.",
            times=times,
            group=groups[ratio < 1],
        )


def note_gaps(gapless: int, subjects: int, notices: Notices) -> None:
    if gapless:
        notices.note(
            f"{gapless:,} of {subjects:,} subjects have skipped rows. Their gapless_statistic is "
            "used: what the statistic would be without the gaps."
        )


def check_rows(
    members: Sequence[Sequence[tuple[int, int]]],
    groups: Sequence[str],
    corrected: bool,
    notices: Notices,
) -> None:
    """``members`` has each group's subjects, as their kept and their skipped rows."""
    kept, skipped = np.array([np.mean(own, axis=0) for own in members]).T
    means = kept + corrected * skipped
    if means.max() > _UNEVEN_ROWS * means.min():
        counting = ", counting those skipped" if corrected and skipped.any() else ""
        remedy = "Cut the series to one length."
        if skipped.any() and not corrected:
            remedy += " For skipped rows, matrix --measure dcor --combine sum makes allowance."
        notices.warn(
            "uneven-rows",
            "Group {groups[0]} has {rows[0]:,.0f} rows on average, and group {groups[1]} has "
            "{rows[1]:,.0f}" + counting + ". A statistic's bias changes with the rows, so that "
            "alone can make a difference. " + remedy,
            groups=list(groups),
            rows=means.tolist(),
        )
