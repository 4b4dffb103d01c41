"""Warnings and notes on what may make a group's findings, or its lack of them, misleading."""

import math
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats, Ints
from tempdep_cli.core.corrections import critical_value
from tempdep_cli.core.measures import mixes_statistics
from tempdep_cli.limits import MAX_PERMUTATIONS
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.comparing.resampling import Resampling
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.options import GroupOptions

_MAX_ROWS_RATIO = 1.1
_MAX_SD_RATIO = 1.25
_MIN_RELATIVE_VARIANCE = (
    0.01  # a floor on relative variances, as an estimate within people can be negative
)
_MIN_PAIRS = 10  # among fewer, the pairs that differ would set the typical variance


def check_coverage(pairs: pd.DataFrame, subjects: int, at_least: int, notices: Notices) -> None:
    """Note pairs that some subjects lack, and warn if no pair has ``at_least`` subjects."""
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
    """Warn if the statistics come from different parts of omnibus, and so share no scale."""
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
    symmetric: bool,
) -> None:
    """Warn if no pair was compared, or if too few resamples allow no significant p-value.

    If any pair survives the correction, the p-values were fine enough. If none does, they must be
    able to reach the level that a lone pair would need. A ``symmetric`` one has two equal rows.
    """
    orders = 2 if symmetric else 1
    tested, alpha = int(pairs["difference_pvalue"].count()), options.alpha
    smallest, needed, goal = relabellings.smallest_pvalue, alpha, "reach"
    if not tested:
        notices.warn(
            "no-difference",
            "No pair was tested in enough subjects to fit the model, such as two of each group.",
        )
        return
    if smallest <= alpha and not (pairs["difference_pvalue_adjusted"] <= alpha).any():
        needed = critical_value(alpha, tested, options.correction, orders)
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
        pairs=math.ceil(tested / orders),
        correction=options.correction,
        alpha=alpha,
        relabellings=relabellings.used_count + 1,
        smallest=smallest,
        needed=needed,
        remedy=remedy + " The family-wise p-values can reach the level." * (smallest <= alpha),
    )


def check_cluster_level(resampling: Resampling, options: GroupOptions, notices: Notices) -> None:
    """Warn if no p-value can fall below the cluster-forming level."""
    if options.clusters and options.clusters <= resampling.smallest_pvalue:
        notices.warn(
            "cluster-level",
            "No pair can join a cluster: --clusters asks for p below {level:g}, and the smallest "
            "possible p-value is {smallest:.3g}. Raise it{remedy}.",
            level=options.clusters,
            smallest=resampling.smallest_pvalue,
            remedy="" if resampling.exact else ", or use more --permutations",
        )


def check_variances(variances: Floats, design: Design, notices: Notices) -> None:
    """Warn if the groups' residual variances (groups × pairs) differ in the typical pair.

    With small groups, unequal variances and skewed values, even the bootstrap rejects too often.
    """
    weights = np.array(design.sizes or [1, 1])
    totals = weights @ variances / weights.sum()
    if (totals > 0).sum() < _MIN_PAIRS:
        return
    relative_variances = (variances[:, totals > 0] / totals[totals > 0]).mean(axis=1)
    sds = np.sqrt(np.maximum(relative_variances, _MIN_RELATIVE_VARIANCE))
    wide, narrow = sds.argmax(), sds.argmin()
    if (times := float(sds[wide] / sds[narrow])) > _MAX_SD_RATIO:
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
    """Note how many subjects have skipped rows, and so contribute their gapless statistic."""
    if gapless:
        notices.note(
            f"{gapless:,} of {subjects:,} subjects have skipped rows. Their gapless_statistic is "
            "used: what the statistic would be without the gaps."
        )


def check_rows(
    kept: Ints, skipped: Ints, design: Design, corrected: bool, notices: Notices
) -> None:
    """Warn if the series' lengths differ between groups, as a statistic's bias then does.

    Lengths are compared as the statistics are, adjusted for the covariates. Skipped rows count if
    the bias that they cause is ``corrected``.
    """
    rows = design.rows_of((kept + corrected * skipped)[:, None].astype(float))
    if design.crossed:
        _check_rows_in_interaction(
            rows, float(np.mean(kept + corrected * skipped)), design, notices
        )
        return
    means = design.model.adjusted_means(rows)[:, 0]
    if means.max() > _MAX_ROWS_RATIO * means.min():
        extremes = sorted([means.argmin(), means.argmax()])
        counting = ", counting those skipped" if corrected and skipped.any() else ""
        remedy = "Add --covariates rows, or cut the series to one length."
        if skipped.any() and not corrected:
            remedy += " For skipped rows, matrix --measure dcor --combine sum makes allowance."
        notices.warn(
            "uneven-rows",
            "Group {groups[0]} has {rows[0]:,.0f} rows on average, and group {groups[1]} has "
            "{rows[1]:,.0f}" + counting + ". A statistic's bias changes with the rows, so that "
            "alone can make a difference. " + remedy,
            groups=[design.group_names[at] for at in extremes],
            rows=means[extremes].tolist(),
        )


def _check_rows_in_interaction(
    rows: Floats, usual: float, design: Design, notices: Notices
) -> None:
    """Warn if the series' lengths show the tested interaction, relative to their mean."""
    spans = (2 * np.nanstd(factor.values) for factor in design.factors if factor.labels is None)
    gap = float(np.abs(design.model.effects(rows)).max() * math.prod(spans))
    if gap > (_MAX_ROWS_RATIO - 1) * usual:
        notices.warn(
            "uneven-rows",
            "The subjects' rows show the interaction {by} too, by {gap:,.0f} rows. A statistic's "
            "bias changes with the rows, so that alone can make a difference. Add --covariates "
            "rows, or cut the series to one length.",
            by=design.name,
            gap=gap,
        )
