"""A mean response that runs share, as trials do after a stimulus.

Two series that both have one meet in step in every run, which only re-pairing whole runs allows
for. The test is an analysis of variance of place against run, whose degrees of freedom follow
the memory of what the mean response leaves (Box, 1954).
"""

from collections.abc import Iterator

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.cleaning.transforms import within_runs
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.runs import Runs

_LEVEL = 0.005
# Places beyond this many times the mean run's rows are in too few runs to tell.
_REACH = 4


def response_pvalue(values: Floats, runs: Runs | None) -> float:
    """How often independent runs would have a mean over runs that varies so much."""
    if runs is None or len(runs.slices) < 2:
        return 1.0
    from scipy.special import fdtrc

    places = runs.place - runs.place.min()
    near = places < _REACH * len(values) / len(runs.slices)
    scaled = within_runs(values, runs.run)[near]
    run, places = runs.run[near], places[near]
    if not scaled.any():
        return 1.0
    scaled /= np.abs(scaled).max()
    counts = np.bincount(places)
    means = np.bincount(places, scaled) / np.maximum(counts, 1)
    rest = np.zeros((len(runs.slices), len(counts)))
    rest[run, places] = scaled - means[places]
    shared = counts[counts > 1]
    if len(shared) < 2:
        return 1.0
    if not rest.any():
        return 0.0
    between = (counts * means**2)[counts > 1].mean()
    within = np.square(rest).sum() / (shared - 1).sum()
    power = np.square(np.abs(np.fft.rfft(rest, 2 * len(counts)))).sum(axis=0)
    covariances = np.fft.irfft(power)[: len(counts)]
    freedom = len(shared) / (2 * np.square(covariances / covariances[0]).sum() - 1)
    return float(fdtrc(freedom, freedom * (shared - 1).mean(), between / within))


def shared_response(panel: Panel) -> Iterator[Notice]:
    """A response in one side alone does no harm."""
    found = [
        at
        for at, values in panel.values.items()
        if response_pvalue(values, panel.rows(at).runs) * len(panel.values) / 2 <= _LEVEL
    ]
    if len(found) > 1 and all(set(found) & set(side) for side in panel.usable_sides):
        yield Notice(
            "shared-response",
            "The runs share a mean response in {columns!r:3}, as trials do after a stimulus, and "
            "that alone makes series look dependent. To test for more, regress the response "
            "out with --confounds; or in test or matrix, with runs of equal length, use "
            "--null runs.",
            columns=list(dict.fromkeys(panel.names[at] for at in found)),
        )
