"""Count the subjects in which each series of a pair leads, and name one that does in most."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from tempdep_cli.arrays import Flags, Ints
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.conjunction import modal_lag
from tempdep_cli.studies.group.spool import NO_LAG, Spool
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.studies.leads import leader_names
from tempdep_cli.words import listing


def headcounts(holds: Flags, tested: Flags, people: Ints | None) -> Ints:
    """For each pair, the subjects that are flagged, or the people whose scans mostly are."""
    if people is None:
        return np.asarray(holds.sum(axis=0))
    scans = (people == person for person in range(people.max() + 1))
    mostly = [2 * holds[own].sum(axis=0) > tested[own].sum(axis=0) for own in scans]
    return np.asarray(np.sum(mostly, axis=0))


def _counts(band: NDArray[np.void], people: Ints | None) -> dict[str, Any]:
    """A band's counts of the leads and of the peaks at an edge, and the commonest wider lag."""
    tested, at_edge = np.isfinite(band["statistic"]), band["wider_lag"] != NO_LAG
    return {
        "x_leads": headcounts(band["lead"] < 0, tested, people),
        "y_leads": headcounts(band["lead"] > 0, tested, people),
        "at_edge": headcounts(at_edge, tested, people),
        "wider_lag": modal_lag(band["wider_lag"], at_edge)[0],
    }


def leader_columns(spool: Spool, pairs: pd.DataFrame, people: Ints | None) -> dict[str, Any]:
    """The columns on leads for the table of ``pairs``; none unless every subject names leaders.

    A leader or a wider lag needs more than half of the subjects that the pair was tested in.
    """
    if spool.unjudged:
        return {}
    counts = pd.concat(map(pd.DataFrame, spool.map(lambda band: _counts(band, people))))
    is_ok, subjects = (pairs["status"] == "ok").to_numpy(), pairs["subjects"].to_numpy()
    x_leads, y_leads, at_edge = (
        is_ok & (2 * counts[name].to_numpy() > subjects)
        for name in ("x_leads", "y_leads", "at_edge")
    )
    return {
        "leader": leader_names(pairs, x_leads, y_leads),
        **{name: counts[name].to_numpy() for name in ("x_leads", "y_leads")},
        "wider_lag": pd.arrays.IntegerArray(counts["wider_lag"].to_numpy(), ~at_edge),
    }


def note_unjudged(spool: Spool, notices: Notices) -> None:
    """Note that no leader is named, if some subjects' matrices do not say who leads."""
    if spool.unjudged:
        notices.note(
            f"No leader is named, since an earlier tempdep computed {listing(spool.unjudged, 3)} "
            "and did not judge which series leads. For that, run the same tempdep matrix commands "
            "with --overwrite."
        )


def shared_time_step(subjects: Sequence[Subject]) -> dict[str, Any]:
    """The fields ``time_step`` and ``time_unit`` if every subject has the same; else nothing."""
    names = "time_step", "time_unit"
    steps = {tuple(subject.manifest.input.get(name) for name in names) for subject in subjects}
    return dict(zip(names, steps.pop(), strict=True)) if len(steps) == 1 else {}
