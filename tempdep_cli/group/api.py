"""``tempdep group`` as a Python function."""

import warnings

from tempdep_cli.group.options import GroupOptions
from tempdep_cli.group.participants import Participants
from tempdep_cli.group.result import GroupResult
from tempdep_cli.group.study import GroupStudy
from tempdep_cli.group.subjects import Sources
from tempdep_cli.notices import TempdepWarning

__all__ = ["GroupResult", "group_tests"]


def group_tests(
    subjects: Sources,
    *,
    at_least: int | None = None,
    participants: Participants | None = None,
    by: str | None = None,
    permutations: int = GroupOptions.permutations,
    correction: str = GroupOptions.correction,
    alpha: float = GroupOptions.alpha,
    seed: int = GroupOptions.seed,
) -> GroupResult:
    """Combine subjects' matrices, as ``tempdep group`` does, and write no results.

    ``subjects`` are finished folders or results of ``pairwise_tests``, in a list, or in a
    dictionary by id. ``participants`` is a file or a DataFrame, whose column ``by`` has two groups.
    Bad input raises ``InputError``; each of the result's warnings is also a ``TempdepWarning``.
    """
    options = GroupOptions(at_least, by, permutations, correction, alpha, seed)
    result = GroupStudy(subjects, participants, options).run()
    for message in result.warnings:
        warnings.warn(message, TempdepWarning, stacklevel=2)
    return result
