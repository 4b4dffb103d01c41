"""Subjects with chosen statistics, and what a result says of them."""

from dataclasses import replace
from functools import cache

import numpy as np

from tests.studies.group.people import described_as, matrix_of


@cache
def blank():
    return matrix_of(np.random.default_rng(0).standard_normal((60, 5)))


def subjects_with(names, statistics, **columns):
    """Results with these statistics for their 20 pairs. Other columns have a value a subject."""
    found = {}
    for at, name in enumerate(names):
        own = {column: values[at] for column, values in columns.items()}
        pairs = blank().pairs.assign(statistic=statistics[at], **{"null_mean": 0.0} | own)
        found[name] = described_as(replace(blank(), pairs=pairs), input={"checksums": [name]})
    return found


def said(result, kind):
    return " ".join(own["message"] for own in result.warning_records if own["kind"] == kind)
