"""Compare subjects on their means within and between sets, as they are compared on pairs."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notice, Notices
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.differences import Differences
from tempdep_cli.studies.group.options import GroupOptions

_ABOUT_SETS = "Among the pairs of sets: "


def compare_sets(
    design: Design, options: GroupOptions, means: Floats, notices: Notices
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """The comparison's columns for ``means`` (subjects × pairs of sets), and how it resampled.

    The p-values are corrected over the pairs of sets alone.
    """
    no_endpoints = np.empty((0, 2), int)  # which only clusters need
    differences = Differences(design, replace(options, clusters=None), no_endpoints, [means])
    differences.add(means)
    columns, _ = differences.tables([], own := Notices())
    for note in own.notes:
        if note not in notices.notes:
            notices.note(_ABOUT_SETS + note)
    said = {warning.message for warning in notices.warnings}
    notices.add(
        Notice(warning.kind, _ABOUT_SETS + warning.wording, **warning.fields)
        for warning in own.warnings
        if warning.message not in said
    )
    return columns, differences.resampling_fields


def note_coverage(table: pd.DataFrame, means: Floats, notices: Notices) -> None:
    """Note the pairs of sets whose means leave out some of their pairs, or some subjects."""
    partial = (table["pairs_compared"] < table["pairs"]).to_numpy()
    if count := int((partial | np.isnan(means).any(axis=0)).sum()):
        notices.note(
            f"In {count:,} of {len(table):,} pairs of sets, some subjects lack pairs. So that all "
            "means are over the same pairs, those pairs or those subjects are left out there."
        )
