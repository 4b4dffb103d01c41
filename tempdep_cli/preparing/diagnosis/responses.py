"""Detect a mean response that runs share, as trials do after a stimulus.

Two series that both have one are in step in every run, which only re-pairing whole runs allows
for. The test is a repeated-measures analysis of variance on a (runs, places) table, with Box's
correction of the degrees of freedom:

    F = mean square between places / mean square within places
    df1 = m / (1 + 2 Σ_{h≥1} ρ[h]²),  df2 = df1 · (mean number of runs at a place − 1)

m counts the places that several runs have, and ρ is the autocorrelation of the residuals.

Source: Box (1954), "Some theorems on quadratic forms applied in the study of analysis of variance
problems, II", Annals of Mathematical Statistics 25(3), 484-498. Estimating the correction from ρ,
and the thresholds, are this project's own choices.
"""

from collections.abc import Iterator

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.notices import Notice
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.runs import Runs, centre_and_scale_runs

_ALPHA = 0.005
# Places beyond this many times the mean run length are ignored: too few runs have them.
_MAX_PLACE_RATIO = 4


def response_pvalue(values: Floats, runs: Runs | None) -> float:
    """The p-value of the F test that the runs share no mean response; 1 for a single run."""
    if runs is None or len(runs.slices) < 2:
        return 1.0
    from scipy.special import fdtrc

    places = runs.place - runs.place.min()
    near = places < _MAX_PLACE_RATIO * len(values) / len(runs.slices)
    scaled = centre_and_scale_runs(values, runs.run)[near]
    run, places = runs.run[near], places[near]
    if not scaled.any():
        return 1.0
    scaled /= np.abs(scaled).max()
    counts = np.bincount(places)
    means = np.bincount(places, scaled) / np.maximum(counts, 1)
    residuals = np.zeros((len(runs.slices), len(counts)))
    residuals[run, places] = scaled - means[places]
    shared = counts[counts > 1]
    if len(shared) < 2:
        return 1.0
    if not residuals.any():
        return 0.0
    between = (counts * means**2)[counts > 1].mean()
    within = np.square(residuals).sum() / (shared - 1).sum()
    power = np.square(np.abs(np.fft.rfft(residuals, 2 * len(counts)))).sum(axis=0)
    covariances = np.fft.irfft(power)[: len(counts)]
    degrees_of_freedom = len(shared) / (2 * np.square(covariances / covariances[0]).sum() - 1)
    return float(
        fdtrc(degrees_of_freedom, degrees_of_freedom * (shared - 1).mean(), between / within)
    )


def shared_response(panel: Panel) -> Iterator[Notice]:
    """A warning if two or more columns have a mean response, with one at least on each side.

    A response on one side alone does no harm.
    """
    found = [
        at
        for at, values in panel.values.items()
        if response_pvalue(values, panel.rows(at).runs) * len(panel.values) / 2 <= _ALPHA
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
