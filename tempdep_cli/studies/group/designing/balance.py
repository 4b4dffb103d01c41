"""What a design leaves out or takes for granted, so that it may explain a difference."""

import re
from collections.abc import Iterable

import numpy as np
from scipy.special import chdtrc

from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.designing.matching import entity_of, plain_id
from tempdep_cli.studies.group.designing.variables import Variable

_LEVEL = 0.05
_FEWEST_UNITS = 6
_ZYGOSITY = re.compile(r"zygos|twin|(?<![a-z])mz(?![a-z])", re.IGNORECASE)
# Known to change dependence. Each has the level to itself, while all other columns share it.
_SUSPECT = re.compile(
    r"site|scanner|cent(er|re)|batch|(?<![a-z])(age|sex|fd)(?![a-z])|gender|motion|displacement",
    re.IGNORECASE,
)


def check_balance(design: Design, others: Iterable[Variable], notices: Notices) -> None:
    pvalues = {
        variable.name: pvalue
        for variable in others
        if not any(_is_alias(variable, factor) for factor in design.factors)
        and (pvalue := _pvalue(design, variable)) is not None
    }
    suspects = {name for name in pvalues if _SUSPECT.search(name)}
    shared = _LEVEL / max(len(pvalues) - len(suspects), 1)
    found = [name for name, p in pvalues.items() if p <= (_LEVEL if name in suspects else shared)]
    if found:
        notices.warn(
            "unbalanced",
            "{by} is unbalanced over {names}, which the model leaves out. A difference may be due "
            "to that. Add to --covariates whatever may change the dependence and does not follow "
            "from {by}; give a site to --permute-within.",
            by=design.name,
            names=sorted(found, key=lambda name: (name not in suspects, pvalues[name])),
        )


def _is_alias(one: Variable, other: Variable) -> bool:
    """Whether both name the same visits, as a table's session_id and a folder's ses do."""

    def cells(variable: Variable) -> list[str]:
        known = np.array(variable.cells(), object)[other.known]
        return [plain_id(str(cell).removeprefix("ses-").removesuffix(".0")) for cell in known]

    return "ses" in (entity_of(one.name), entity_of(other.name)) and cells(one) == cells(other)


def _pvalue(design: Design, variable: Variable) -> float | None:
    """Pillai's trace, of what the model leaves of both. For two sets of labels, Pearson's χ²."""
    columns = design.columns_of(variable)
    known = np.asarray(np.isfinite(columns).all(axis=1))
    if known.sum() < 4 or 2 * len(variable.labels or ()) > known.sum():
        return None
    model = design.model.take(known)
    shared = model.basis_of(columns[known]).T @ model.tested_basis
    free = len(model) - model.block_count - model.nuisance_basis.shape[1]
    return float(chdtrc(shared.size, free * (shared**2).sum())) if shared.size else None


def check_silent_blocks(design: Design, notices: Notices) -> None:
    model = design.model
    varies = np.abs(model.centred(model.tested)).max(axis=1) > 1e-9 * np.ptp(model.tested)
    silent = np.bincount(model.blocks, varies)[model.blocks] == 0
    if silent.any() and not model.factors:
        notices.warn(
            "one-label-blocks",
            "{by} is compared within each {within}. In {silent:,} of {blocks:,} it does not vary, "
            "so their {count:#subject} tell nothing of it.",
            by=design.by.name,
            within=" and ".join(design.within),
            silent=len(np.unique(model.blocks[silent])),
            blocks=len(np.unique(model.blocks)),
            count=len(design.subjects_of(silent)),
        )


def check_twins(design: Design, columns: Iterable[str], notices: Notices) -> None:
    """Swapping labels within a family takes any two members to be as alike as any other two."""
    model, zygosity = design.model, [name for name in columns if _ZYGOSITY.search(name)]
    are_swapped = (
        design.within and design.unit is None and not design.changes_within_people(design.by)
    )
    if (
        zygosity
        and are_swapped
        and model.block_count**2 >= len(model)
        and np.bincount(model.blocks).max() > 2
    ):
        notices.warn(
            "twins-and-siblings",
            "Labels are swapped among all members of a {within}, though {column} suggests that "
            "some are identical twins. Beside other siblings, those make the p-values too small. "
            "Keep two members of each {within}.",
            within=design.within[0],
            column=zygosity[0],
        )


def check_units(design: Design, notices: Notices) -> None:
    """A sign flip needs several units on each side, to measure the error by."""
    model = design.model
    if model.units is None or model.labels is None or design.by.labels is None:
        return
    counts = [len(set(model.units[model.labels == label])) for label in range(model.groups)]
    if min(counts) < _FEWEST_UNITS:
        notices.warn(
            "few-units",
            "Only {count} values of {unit} have {label}. With fewer than {fewest}, flipping them "
            "as wholes gives rough p-values and intervals, which may be too small.",
            count=min(counts),
            unit=design.unit,
            label=design.by.labels[int(np.argmin(counts))],
            fewest=_FEWEST_UNITS,
        )
