"""Whether the subjects' autocorrelation goes with what is tested."""

from collections.abc import Collection, Sequence

import numpy as np
import pandas as pd
from scipy.special import chdtrc

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notice, Notices
from tempdep_cli.studies.group.comparing.regression import scorer_of
from tempdep_cli.studies.group.conjunction import mean_of_tested
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.subjects import Subject
from tempdep_cli.words import listing

# Each covariate, with its figure in a manifest and its name in a sentence.
COVARIATES = {
    "autocorrelation": ("lag1", "its mean at lag 1"),
    "bartlett_factor": ("bartlett_factor", "its mean Bartlett factor"),
}
# Of each mean, and of all single columns together.
_MEAN_LEVEL, _COLUMNS_LEVEL = 0.02, 0.01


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


def check_autocorrelation(
    subjects: Sequence[Subject],
    design: Design,
    in_model: Collection[str],
    echoes: bool,
    notices: Notices,
) -> None:
    """``in_model`` are the covariates that allow for it. Unless it ``echoes``, this only notes."""
    if not all(subject.manifest.autocorrelation for subject in subjects):
        return
    figures = [
        (words, name, _MEAN_LEVEL, mean_figures(subjects, name))
        for name, (_, words) in COVARIATES.items()
        if name not in in_model
    ]
    if not set(COVARIATES).intersection(in_model):
        columns = _by_column(subjects, "lag1")
        level = _COLUMNS_LEVEL / columns.shape[1]
        figures += [
            (f"that of {name} at lag 1", "autocorrelation", level, own.tolist())
            for name, own in columns.items()
        ]
    if not figures:
        return
    words, covariates, levels, values = zip(*figures, strict=True)
    scorer, pvalues = (
        scorer_of(design.model, design.rows_of(np.array(values).T)),
        np.ones(len(values)),
    )
    pvalues[scorer.usable] = chdtrc(design.model.tested.shape[1], scorer.observed().scores ** 2)
    if not len(found := np.flatnonzero(pvalues <= levels)):
        return
    at, parts = found[0], design.parts()
    labels, own = parts.labels or (), np.array(values[at])
    means = np.array([mean_of_tested(own[parts.values == part]) for part in range(len(labels))])
    ends = [int(np.nanargmin(means)), int(np.nanargmax(means))]
    notice = Notice(
        "uneven-autocorrelation",
        "Autocorrelation goes with {by}: {figure} is {means[0]:.2f} in {groups[0]}, and "
        "{means[1]:.2f} in {groups[1]}. {consequence}",
        by=design.name,
        figure=words[at],
        means=means[ends].tolist(),
        groups=[labels[end] for end in ends],
        consequence="Slower series echo a link over more lags, so a dependent pair can differ for "
        f"that alone. Add --covariates {covariates[at]}, or compare matrices at lag 0 with "
        "--compare signed."
        if echoes
        else "That does not shift a correlation at lag 0, unless it comes from more noise.",
    )
    if echoes:
        notices.add([notice])
    else:
        notices.note(notice.message)
