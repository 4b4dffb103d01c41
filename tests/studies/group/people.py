"""Simulated subjects."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd

from tempdep_cli import TempdepWarning, group_tests, pairwise_tests
from tempdep_cli.storing.sentences import with_records


def series(seed, linked=False, rows=100):
    frame = pd.DataFrame(np.random.default_rng(seed).standard_normal((rows, 3)), columns=[*"abc"])
    frame["a"] += 2 * np.roll(frame["b"], 2)
    frame["c"] += 2 * linked * np.roll(frame["b"], 1)
    return frame


def quietly(function, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TempdepWarning)
        return function(*arguments, **options)


def matrix_of(frame, **options):
    usual = {"measure": "pearson", "max_lag": 2, "permutations": 199, "jobs": 1}
    return quietly(pairwise_tests, frame, **usual | options)


def person(seed, linked=False, rows=100, **options):
    return matrix_of(series(seed, linked, rows), **options)


def grouped(subjects, **options):
    return quietly(group_tests, subjects, **options)


def described_as(result, **fields):
    """The same result with another manifest. Dictionaries are updated."""
    if "warnings" in fields:  # as sentences alone, like an earlier format
        stored = {"input": result.manifest.input, "notes": [], "warnings": fields.pop("warnings")}
        fields["warning_records"] = with_records(stored)["warning_records"]
    merged = {
        name: getattr(result.manifest, name) | value if isinstance(value, dict) else value
        for name, value in fields.items()
    }
    return replace(result, manifest=replace(result.manifest, **merged))
