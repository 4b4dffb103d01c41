"""The sentences on a group's comparison: its values, model, resampling, clusters and sets."""

from collections.abc import Iterator, Mapping
from typing import Any

from tempdep_cli.core.lags import nearest_to_zero
from tempdep_cli.reporting.report.methods.phrases import controlling, joined, named
from tempdep_cli.reporting.report.methods.references import Citations
from tempdep_cli.studies.group.comparing.estimates import LETTERS
from tempdep_cli.studies.group.designing.description import SLOPE, TWO_GROUPS
from tempdep_cli.studies.group.designing.variables import NUMBER
from tempdep_cli.studies.group.options import SIGNED
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.group.values import EXCESS
from tempdep_cli.words import counted

Design = Mapping[str, Any]


def is_of_networks(result: GroupResult) -> bool:
    """Whether the group's subjects are networks, and not matrices."""
    return bool(result.subject_settings["measure"] == "direct links")


def comparison_sentences(result: GroupResult, cite: Citations) -> Iterator[str]:
    """Yield what was compared between the subjects, by which model, and with which corrections."""
    design, settings = result.comparison or {}, result.settings
    unit = "recording" if settings["person"] else "subject"
    yield f"For the comparison, a {unit}’s value of a pair was {_values(result, design)}."
    for why, names in design["left_out"].items():
        yield f"The comparison left out {counted(len(names), unit)} with {why} ({named(names, 5)})."
    yield from _averaging(design)
    yield from _model(design, unit, "t" in result.pairs, cite)
    yield _resampling(design, settings["seed"], cite)
    tested = int(result.pairs["difference_pvalue"].count())
    yield (
        f"P-values were adjusted over the {counted(tested, 'ordered pair')} "
        f"{controlling(settings['correction'], settings['alpha'], cite)}, and family-wise p-values "
        f"came from the maximum statistic over the pairs {cite('Nichols and Holmes, 2002')}."
    )
    if untested := len(result.pairs) - tested:
        yield f"Another {counted(untested, 'ordered pair')} could not be compared."
    if result.clusters is not None:
        apart = ", each direction apart" * ("t" in result.pairs)
        yield (
            f"For the network-based statistic {cite('Zalesky et al., 2010')}, pairs with an "
            f"uncorrected p-value below {settings['clusters']:g} were joined into clusters where "
            f"they shared a series{apart}, and each cluster’s mass was compared with the largest "
            "in each resample."
        )
    if design.get("sets"):
        yield from _sets(result, design, unit, cite)


def _values(result: GroupResult, design: Design) -> str:
    """A phrase for the value that each subject has of a pair."""
    test, kind = result.subject_settings, design.get("compared")
    if is_of_networks(result):
        if kind == SIGNED:
            return "Fisher’s z of the link’s partial correlation, at its optimal lag there"
        return "the link’s effect (the share of otherwise unexplained variation that it explains)"
    if kind == SIGNED:
        lag = nearest_to_zero(test["min_lag"], test["max_lag"])
        return f"Fisher’s z of the Pearson correlation at lag {lag}"
    if kind != EXCESS:
        return "the test statistic"
    if test["measure"] == "omnibus":
        return "the summed distance correlation, less its mean under independence"
    runs, is_current = (
        result.subject_runs,
        not any(warning["kind"] == "outdated" for warning in result.warning_records),
    )
    gaps = " and corrected for the time points left out" * bool(
        runs and runs["skipped"][1] and is_current
    )
    return f"the test statistic, less its mean under independence{gaps}"


def _averaging(design: Design) -> Iterator[str]:
    """Yield how several subjects' values became one row of the model, if they did."""
    if not design["averaged"]:
        return
    each, interaction = f"each {named(design['averaged'])}", design["interaction"]
    if interaction and interaction["of_changes"]:
        value = "change over" if interaction["labels"] else "slope on"
        yield f"The values were first reduced to one {value} “{interaction['of']}” for {each}."
    else:
        yield f"The values were first averaged for {each}."


def _question(design: Design, unit: str) -> str:
    """A phrase for what the model tests, with the size of each group."""
    interaction = design["interaction"]
    if design["averaged"]:
        unit = "value" if interaction and interaction["of_changes"] else "mean"
    groups = (
        joined(
            (
                f"“{label}” ({counted(design[f'subjects_{letter}'], unit)})"
                for letter, label in zip(LETTERS, design["labels"], strict=False)
            ),
            len(LETTERS),
        )
        if design["labels"]
        else ""
    )
    size = counted(design["subjects_compared"], unit)
    if interaction:
        between = f"“{interaction['between']}”"
        among = f"with the groups {groups}" if groups else f"in {size}"
        return f"the interaction of {between} and “{interaction['of']}”, {among},"
    if design["test"] == SLOPE:
        return f"the slope on “{design['by']}” in {size}"
    which = "the difference" if design["test"] == TWO_GROUPS else "any difference"
    return f"{which} by “{design['by']}” between {groups}"


def _is_adjusted(design: Design) -> bool:
    """Whether the model holds more than a constant beside what is tested."""
    interaction = design["interaction"]
    has_main_effects = interaction and not interaction["of_changes"]
    return bool(design["covariates"] or design["within"] or has_main_effects)


def _model(design: Design, unit: str, is_t: bool, cite: Citations) -> Iterator[str]:
    """Yield what was tested by which statistic, and what else the model held."""
    question = _question(design, unit)
    if design["test"] == TWO_GROUPS and not _is_adjusted(design) and not design["flipped"]:
        yield f"We tested {question} by Welch’s t statistic {cite('Welch, 1947')}, two-sided."
        return
    errors = (
        f"cluster-robust standard errors, with each “{design['flipped']}” as one independent unit"
        if design["flipped"]
        else f"heteroskedasticity-robust (HC2) standard errors {cite('MacKinnon and White, 1985')}"
    )
    statistic = "a two-sided t statistic" if is_t else "an F statistic"
    yield f"We tested {question} in a linear model, by {statistic} with {errors}."
    interaction, terms = design["interaction"], []
    if interaction and not interaction["of_changes"]:
        terms.append("both main effects")
    terms += [
        f"“{name}” ({'numeric' if kind == NUMBER else 'categorical'})"
        for name, kind in design["covariates"].items()
    ]
    if design["within"]:
        terms.append(f"a constant for each {named(design['within'])}")
    if terms:
        yield f"The model allowed for {joined(terms, len(terms))}."
    if design["covariates"] and interaction and interaction["of_changes"]:
        yield "Any covariate that varied within a person entered by its own change."


def _resampling(design: Design, seed: int, cite: Citations, subject: str = "P-values") -> str:
    """The sentence on the resamples that gave the p-values."""
    used, scheme = design["permutations_used"], design["resampling"]
    if scheme == "bootstrap sample":
        return (
            f"Since the values’ spread went with the tested variable {cite('Glejser, 1969')}, "
            f"{subject[0].lower()}{subject[1:]} came from {used:,} samples (seed {seed}) of a "
            "residual bootstrap that kept each subject’s spread."
        )
    noun = "sign flips" if scheme == "sign flip" else "permutations"
    count = (
        f"all {used + 1:,} {noun}" if design["exact"] else f"{used:,} random {noun} (seed {seed})"
    )
    if scheme == "sign flip":
        how = (
            f"of the reduced model’s residuals, for each “{design['flipped']}” as a whole: the "
            f"wild cluster bootstrap {cite('Cameron et al., 2008')}"
        )
    elif _is_adjusted(design):
        sources = cite("Freedman and Lane, 1983", "Winkler et al., 2014")
        blocks = f", within each {named(design['within'])}" if design["within"] else ""
        how = f"of the reduced model’s residuals {sources}{blocks}"
    else:
        how = "of the compared values"
    return f"{subject} came from {count} {how}."


def _sets(result: GroupResult, design: Design, unit: str, cite: Citations) -> Iterator[str]:
    """Yield how the pairs of sets were compared."""
    table, settings = result.set_pairs, result.settings
    assert table is not None
    tested = int(table["difference_pvalue"].count())
    yield (
        f"Each {unit}’s values were also averaged over the pairs within each set and between each "
        f"two sets{', in each direction' * (not result.unordered_sets)}, always over the same "
        f"pairs in all {unit}s."
    )
    if partial := int((table["pairs_compared"] < table["pairs"]).sum()):
        yield f"Of these means, {partial:,} left out pairs that some {unit}s lacked."
    yield (
        f"The same model was tested on {counted(tested, 'such mean')}, with the same two "
        "corrections applied over those means alone."
    )
    # Where only the means' test flips signs, it flips those of whole people.
    own = {**design, **design["sets"], "flipped": design["flipped"] or settings["person"]}
    if any(own[name] != design[name] for name in ("resampling", "permutations_used")):
        yield _resampling(own, settings["seed"], cite, "The means’ p-values")
