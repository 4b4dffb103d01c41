"""A design in words and fields, as the summary and group.json give it."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from tempdep_cli.studies.group.comparing.comparison import LETTERS
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.designing.variables import Variable

TWO_GROUPS, SEVERAL_GROUPS, SLOPE = "two-groups", "several-groups", "slope"


def describe(design: Design, names: Sequence[str]) -> dict[str, Any]:
    """``names`` are the subjects'."""
    labels = design.by.labels or ()
    return {
        **dict(zip(LETTERS, labels, strict=False)),
        **{f"subjects_{letter}": n for letter, n in zip(LETTERS, design.sizes, strict=False)},
        "by": design.by.name,
        "test": SLOPE if not labels else TWO_GROUPS if len(labels) == 2 else SEVERAL_GROUPS,
        "labels": list(labels),
        "subjects_compared": len(design.model),
        "model": _sentence(design),
        "covariates": {covariate.name: covariate.kind for covariate in design.covariates},
        "within": design.within,
        "averaged": design.averaged,
        "left_out": {why: [names[at] for at in own] for why, own in design.left_out.items()},
    }


def _sentence(design: Design) -> str:
    name, labels = design.by.name, design.by.labels
    if labels is None:
        parts = [f"the slope on {name}, as a number (t test)"]
    elif len(labels) == 2:
        parts = [f"{labels[0]} less {labels[1]} (t test)"]
    else:
        parts = [f"any difference between the {len(labels)} labels of {name} (F test)"]
    if design.covariates:
        parts.append(f"allowing for {', '.join(map(_with_kind, design.covariates))}")
    if design.averaged:
        parts.append(f"on the mean of each {' and '.join(design.averaged)}")
    if design.within:
        parts.append(f"compared and relabelled within each {' and '.join(design.within)}")
    return "; ".join(parts)


def _with_kind(variable: Variable) -> str:
    kind = "a number" if variable.labels is None else f"{len(variable.labels):,} labels"
    return f"{variable.name} ({kind})"


def effect_name(comparison: Mapping[str, Any], shown: Callable[[str], str] = str) -> str:
    """What the column ``difference`` holds."""
    if comparison["test"] == SLOPE:
        return f"the change for each unit of {shown(comparison['by'])}"
    mean = "adjusted mean" if comparison["covariates"] or comparison["within"] else "mean"
    if comparison["test"] == SEVERAL_GROUPS:
        return f"the highest group's {mean} less the lowest's"
    return f"the {mean} of group {shown(comparison['a'])} less that of {shown(comparison['b'])}"
