"""The methods of a group analysis: its subjects, their tests, and what they share."""

from collections.abc import Iterator
from typing import Any

from tempdep_cli.notices import Record
from tempdep_cli.reporting.report.methods import comparison, dependence, links, preparation
from tempdep_cli.reporting.report.methods.phrases import (
    controlling,
    ends_phrase,
    sets_sentence,
    software,
    span,
)
from tempdep_cli.reporting.report.methods.references import Citations
from tempdep_cli.studies.group.result import GroupResult
from tempdep_cli.studies.lag_range import can_lead, one_step
from tempdep_cli.words import counted

# What a step's record says of one subject alone, where the subjects differ in it.
_OWN_FIELDS = ("censored", "rows", "value", "confounds")


def of_group(result: GroupResult, cite: Citations) -> Iterator[Iterator[str]]:
    """Yield the paragraphs on a group, each as its sentences."""
    yield _data(result, cite)
    yield _subjects_test(result, cite)
    yield _conjunction(result, cite)
    if result.comparison:
        yield comparison.comparison_sentences(result, cite)


def _data(result: GroupResult, cite: Citations) -> Iterator[str]:
    """Yield the subjects and their series, and how those were prepared."""
    runs, test, count = result.subject_runs, result.subject_settings, len(result.subjects)
    unit, who = "subject", f"each of {count:,} subjects"
    if result.settings["person"]:
        unit, who = "recording", f"each of {count:,} recordings of {result.people:,} people"
    series = len({*result.x_names, *result.y_names})
    partial = int((result.pairs["subjects"] < result.people).sum())
    yield f"We analysed {'up to ' * bool(partial)}{series:,} time series in {who}."
    steps = preparation.steps_in(test)
    if runs:
        steps = preparation.in_order(map(_shared_part, runs["steps"]))
    sentences = preparation.step_sentences(steps, test, result.warning_records, cite)
    for step, sentence in zip(steps, sentences, strict=True):
        if step["kind"] == "censor":
            yield f"Censoring left out {span(*runs['censored'])} time points of each {unit}."
        elif (own := step.get("subjects", count)) < count:
            yield f"In {own:,} of the {count:,} {unit}s, {sentence[0].lower()}{sentence[1:]}"
        else:
            yield sentence
    yield from preparation.gap_sentences(bool(runs and runs["skipped"][1]), result.warning_records)
    rows = result.subjects["n"]
    size = f"{span(int(rows.min()), int(rows.max()))} time points"
    size += f" per {unit}" + f", at steps of {one_step(vars(result))}" * bool(result.time_step)
    if runs and runs["runs"][1] > 1:
        size += f", in {span(*runs['runs'])} runs that no lag crossed"
    yield f"The tests used {size}."
    if partial:
        yield (
            f"Where a series was absent or unusable in a {unit}, its pairs were tested only in the "
            f"others; this concerned {counted(partial, 'ordered pair')}."
        )
    if result.sets:
        yield sets_sentence(result.sets)


def _shared_part(step: Record) -> Record:
    """A step's record, without the fields that may hold for its first subject alone."""
    if step["same"]:
        return step
    shared = {name: own for name, own in step.items() if name not in _OWN_FIELDS}
    return shared | ({"columns": []} if "columns" in step else {})


def _subjects_test(result: GroupResult, cite: Citations) -> Iterator[str]:
    """Yield the test that was run within each subject."""
    test, series = result.subject_settings, len({*result.x_names, *result.y_names})
    which = ends_phrase(result.x_names, result.y_names, series)
    unit = "recording" if result.settings["person"] else "subject"
    yield f"Each ordered pair of series (x, y){which} was first tested within each {unit}."
    if comparison.is_of_networks(result):
        yield from links.link_sentences(test, vars(result), result.warning_records, cite)
        if "firm_subjects" in result.pairs:
            yield links.firmness_sentence(test, cite)
        return
    yield from dependence.statistic_sentences(test, vars(result), cite)
    yield from dependence.subjects_null_sentences(test, cite)
    if "leader" in result.pairs and can_lead(test, test["max_lag"]):
        yield dependence.leader_sentence("adjusted p-value", cite)


def _conjunction(result: GroupResult, cite: Citations) -> Iterator[str]:
    """Yield the test of what the subjects share."""
    settings, test, pairs = result.settings, result.subject_settings, result.pairs
    needed, units = settings["at_least"], "people" if settings["person"] else "subjects"
    if tested := int(pairs["pvalue"].count()):
        if settings["person"]:
            yield "The p-values of one person’s recordings were combined by Fisher’s method."
        yield (
            f"Whether a pair was dependent in at least {needed:,} of the {result.people:,} {units} "
            "was tested by a partial conjunction test with Fisher’s method "
            f"{cite('Benjamini and Heller, 2008')}, adjusted over the "
            f"{counted(tested, 'ordered pair')} "
            f"{controlling(settings['correction'], settings['alpha'], cite)}."
        )
        if untested := int((pairs["status"] != "ok").sum()):
            yield (
                f"This test left out {counted(untested, 'ordered pair')} that fewer than "
                f"{needed:,} {units} had."
            )
    if result.symmetric:
        yield dependence.SYMMETRY
    if "leader" in pairs and can_lead(test, test["max_lag"]):
        yield (
            f"A series was the group’s leader if it led in more than half of the {units} in which "
            "the pair was tested."
        )
    if "firm_subjects" in pairs:
        yield f"We also counted the {units} in which each link was firm."
    if result.set_pairs is not None and not result.comparison:
        yield "The pairs within and between sets were averaged for description, and not tested."


def version_sentences(result: GroupResult) -> Iterator[str]:
    """Yield the versions that computed the group, and those that computed its subjects."""
    own: dict[str, Any] = {"tempdep": result.version} | result.libraries
    subjects = {
        name: " or ".join(versions)
        for name, versions in result.subject_runs.get("versions", {}).items()
    }
    if subjects and own.items() <= subjects.items():
        yield f"The analysis was run with {software(subjects)}."
        return
    yield f"The group analysis was run with {software(own)}."
    if subjects:
        yield f"The tests within subjects were run with {software(subjects)}."
