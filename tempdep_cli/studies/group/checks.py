"""Reasons to doubt what a group shows, or fails to show."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.corrections import dependence_factor
from tempdep_cli.core.measures import mixes_statistics
from tempdep_cli.limits import MAX_PERMUTATIONS
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.comparing.resampling import Resampling
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.options import GroupOptions

_UNEVEN_ROWS = 1.1
_UNEVEN_SPREAD = 1.25
_LEAST_SHARE = 0.01  # of the variance; an estimate within people can be negative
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
            "have no one scale. The p-values hold. For a mean strength, run tempdep matrix with a "
            "single measure, such as dcor.",
        )


def check_resolution(
    pairs: pd.DataFrame,
    design: Design,
    relabellings: Resampling,
    options: GroupOptions,
    notices: Notices,
) -> None:
    """When pairs do survive, the p-values were fine enough. When none does, they may be why."""
    tested, alpha = int(pairs["difference_pvalue"].count()), options.alpha
    smallest, needed, goal = relabellings.smallest_pvalue, alpha, "reach"
    if not tested:
        notices.warn(
            "no-difference",
            "No pair was tested in enough subjects to fit the model, such as two of each group.",
        )
        return
    if smallest <= alpha and not (pairs["difference_pvalue_adjusted"] <= alpha).any():
        needed = alpha / (tested * dependence_factor(tested, options.correction))
        goal = "let one difference of {pairs:,} survive the {correction} correction at"
    if smallest <= needed:
        return
    enough = math.ceil(1 / needed)
    more = replace(relabellings, permutations=enough)
    helps = more.smallest_pvalue <= needed
    remedy = f"Use --permutations {enough:d} or more." if helps else "That takes more subjects."
    if enough > MAX_PERMUTATIONS:
        remedy = "Test fewer pairs."
    notices.warn(
        "few-relabellings",
        "Too few relabellings of "
        + ("{sizes[0]} and {sizes[1]}" if len(design.sizes) == 2 else "{total:,}")
        + " subjects to "
        + goal
        + " --alpha {alpha:g}: with {relabellings:,} the smallest possible p-value is "
        "{smallest:.3g}, and {needed:.3g} is needed. {remedy}",
        sizes=design.sizes,
        total=len(design.model),
        pairs=tested,
        correction=options.correction,
        alpha=alpha,
        relabellings=relabellings.used + 1,
        smallest=smallest,
        needed=needed,
        remedy=remedy + " The family-wise p-values can reach the level." * (smallest <= alpha),
    )


def check_cluster_level(resampling: Resampling, options: GroupOptions, notices: Notices) -> None:
    if options.clusters and options.clusters <= resampling.smallest_pvalue:
        notices.warn(
            "cluster-level",
            "No pair can join a cluster: --clusters asks for p below {level:g}, and the smallest "
            "possible p-value is {smallest:.3g}. Raise it{remedy}.",
            level=options.clusters,
            smallest=resampling.smallest_pvalue,
            remedy="" if resampling.exact else ", or use more --permutations",
        )


def check_spread(variances: Floats, design: Design, notices: Notices) -> None:
    """Small groups of unequal spread and skewed values defeat even the bootstrap a little.

    ``variances`` is groups × pairs.
    """
    weights = np.array(design.sizes or [1, 1])
    totals = weights @ variances / weights.sum()
    if (totals > 0).sum() < _TELLING_PAIRS:
        return
    shares = (variances[:, totals > 0] / totals[totals > 0]).mean(axis=1)
    spreads = np.sqrt(np.maximum(shares, _LEAST_SHARE))
    wide, narrow = spreads.argmax(), spreads.argmin()
    if (times := float(spreads[wide] / spreads[narrow])) > _UNEVEN_SPREAD:
        notices.warn(
            "uneven-spread",
            "In the typical pair, the statistic varies {times:.1f} times as much within group "
            "{group} as within group {other}. A significant pair then shows that the groups "
            "differ, but it may be in spread rather than mean.",
            times=times,
            group=design.group_names[wide],
            other=design.group_names[narrow],
        )


def note_gaps(gapless: int, subjects: int, notices: Notices) -> None:
    if gapless:
        notices.note(
            f"{gapless:,} of {subjects:,} subjects have skipped rows. Their gapless_statistic is "
            "used: what the statistic would be without the gaps."
        )


def check_rows(
    kept: Ints, skipped: Ints, design: Design, corrected: bool, notices: Notices
) -> None:
    """Each subject's rows are compared as its statistics are, with the covariates allowed for."""
    rows = design.rows_of((kept + corrected * skipped)[:, None].astype(float))
    if design.crossed:
        _check_rows_in_interaction(
            rows, float(np.mean(kept + corrected * skipped)), design, notices
        )
        return
    means = design.model.levels(rows)[:, 0]
    if means.max() > _UNEVEN_ROWS * means.min():
        ends = sorted([means.argmin(), means.argmax()])
        counting = ", counting those skipped" if corrected and skipped.any() else ""
        remedy = "Add --covariates rows, or cut the series to one length."
        if skipped.any() and not corrected:
            remedy += " For skipped rows, matrix --measure dcor --combine sum makes allowance."
        notices.warn(
            "uneven-rows",
            "Group {groups[0]} has {rows[0]:,.0f} rows on average, and group {groups[1]} has "
            "{rows[1]:,.0f}" + counting + ". A statistic's bias changes with the rows, so that "
            "alone can make a difference. " + remedy,
            groups=[design.group_names[at] for at in ends],
            rows=means[ends].tolist(),
        )


def _check_rows_in_interaction(
    rows: Floats, usual: float, design: Design, notices: Notices
) -> None:
    spans = (2 * np.nanstd(factor.values) for factor in design.factors if factor.labels is None)
    gap = float(np.abs(design.model.effects(rows)).max() * math.prod(spans))
    if gap > (_UNEVEN_ROWS - 1) * usual:
        notices.warn(
            "uneven-rows",
            "The subjects' rows show the interaction {by} too, by {gap:,.0f} rows. A statistic's "
            "bias changes with the rows, so that alone can make a difference. Add --covariates "
            "rows, or cut the series to one length.",
            by=design.name,
            gap=gap,
        )
