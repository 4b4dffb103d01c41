"""Whether the subjects' autocorrelation goes with what is tested."""

from collections.abc import Collection, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice, Notices
from tempdep_cli.studies.group.comparing.regression import scorer_of
from tempdep_cli.studies.group.conjunction import mean_of_tested
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import listing, typed

# Each covariate, with its figure in a manifest and its name in a sentence.
COVARIATES = {
    "autocorrelation": ("lag1", "its mean at lag 1"),
    "bartlett_factor": ("bartlett_factor", "its mean Bartlett factor"),
}
# Of each mean, and of all single columns together.
_MEAN_LEVEL, _COLUMNS_LEVEL = 0.02, 0.01
_HARMLESS = 0.05


def _by_column(subjects: Sequence[Subject], figure: str) -> pd.DataFrame:
    figures = (
        zip(s.manifest.columns, s.manifest.autocorrelation[figure], strict=True) for s in subjects
    )
    return pd.DataFrame(list(map(dict, figures)), dtype=float)


def mean_figures(subjects: Sequence[Subject], covariate: str) -> list[float]:
    """Each subject's mean over its columns."""
    if lacking := [subject.name for subject in subjects if not subject.manifest.autocorrelation]:
        raise InputError(
            f"An earlier tempdep stored no {covariate} for {listing(lacking, 5)}. Run the same "
            f"tempdep {subjects[0].manifest.command} command for those with --overwrite."
        )
    return _by_column(subjects, COVARIATES[covariate][0]).mean(axis=1).tolist()


class _Figure(NamedTuple):
    words: str
    covariate: str
    level: float
    values: list[float]  # by subject


def _figures(subjects: Sequence[Subject], in_model: Collection[str]) -> Iterator[_Figure]:
    for name, (_, words) in COVARIATES.items():
        if name not in in_model:
            yield _Figure(words, name, _MEAN_LEVEL, mean_figures(subjects, name))
    # A direct link itself passes memory on to its target, so there only the means are telling.
    if subjects[0].manifest.command == "matrix" and not set(COVARIATES).intersection(in_model):
        columns = _by_column(subjects, "lag1")
        level = _COLUMNS_LEVEL / columns.shape[1]
        for column, own in columns.items():
            yield _Figure(f"that of {column} at lag 1", "autocorrelation", level, own.tolist())


def check_autocorrelation(
    subjects: Sequence[Subject],
    design: Design,
    in_model: Collection[str],
    matters: bool,
    notices: Notices,
) -> None:
    """``in_model`` are the covariates that allow for it. A gap that is harmless gets a note."""
    if not all(subject.manifest.autocorrelation for subject in subjects):
        return
    if not (figures := list(_figures(subjects, in_model))):
        return
    scorer = scorer_of(design.model, design.rows_of(np.array([own.values for own in figures]).T))
    pvalues = np.ones(len(figures))
    pvalues[scorer.usable] = chdtrc(design.model.tested.shape[1], scorer.observed().scores ** 2)
    found = [
        (own, *_ends(design, own))
        for own, p in zip(figures, pvalues, strict=True)
        if p <= own.level
    ]
    if not found:
        return
    command = subjects[0].manifest.command
    large = [(own, groups, means) for own, groups, means in found if _is_large(own, means, command)]
    figure, groups, means = (large or found)[0]
    consequence = "So small a gap changes a strength by a few percent at most."
    if not matters:
        consequence = "That does not shift a correlation at lag 0, unless it comes from more noise."
    elif large:
        consequence = (
            "The same link can seem stronger in slower series, so a dependent pair can differ for "
            f"that alone. Add --covariates {typed(figure.covariate)}, or compare matrices at "
            "lag 0 with --compare signed."
        )
    notice = Notice(
        "uneven-autocorrelation",
        "Autocorrelation goes with {by}: {figure} is {means[0]:.2f} in {groups[0]}, and "
        "{means[1]:.2f} in {groups[1]}. {consequence}",
        by=design.name,
        figure=figure.words,
        means=means,
        groups=groups,
        consequence=consequence,
    )
    if matters and large:
        notices.add([notice])
    else:
        notices.note(notice.message)


def _ends(design: Design, figure: _Figure) -> tuple[list[str], list[float]]:
    """The lowest and the highest group, and their means; adjusted, unless in an interaction."""
    values = np.array(figure.values)
    if design.crossed:
        parts = design.parts()
        names = list(parts.labels or ())
        means = np.array([mean_of_tested(values[parts.values == at]) for at in range(len(names))])
    else:
        rows = design.rows_of(values[:, None])
        known = np.isfinite(rows[:, 0])
        names, means = design.group_names, design.model.take(known).levels(rows[known])[:, 0]
    ends = [int(np.nanargmin(means)), int(np.nanargmax(means))]
    return [names[end] for end in ends], means[ends].tolist()


def _is_large(figure: _Figure, means: list[float], command: str) -> bool:
    """Whether the gap would change the strength of a link between AR(1) series by a twentieth."""
    factors = np.array(means)
    if figure.covariate == "autocorrelation":
        if np.ptp(factors) > _HARMLESS:
            return True
        factors = (1 + factors**2) / np.maximum(1 - factors**2, 1e-9)
    if command == "network":  # no sum over lags, so only the source's variance 1 / (1 − ρ²) counts
        factors = (factors + 1) / 2
    return bool(factors.max() > (1 + _HARMLESS) * factors.min())
