"""Columns that go with the tested one and are not in the model, so that they may explain it."""

import re
from collections.abc import Iterable

import numpy as np
from scipy.special import chdtrc

from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.designing.design import Design
from tempdep_cli.studies.group.designing.variables import Variable

_LEVEL = 0.05
# Known to change dependence. Each has the level to itself, while all other columns share it.
_SUSPECT = re.compile(
    r"site|scanner|cent(er|re)|batch|(?<![a-z])(age|sex|fd)(?![a-z])|gender|motion|displacement",
    re.IGNORECASE,
)


def check_balance(design: Design, others: Iterable[Variable], notices: Notices) -> None:
    pvalues = {
        variable.name: pvalue
        for variable in others
        if (pvalue := _pvalue(design, variable)) is not None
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
            by=design.by.name,
            names=sorted(found, key=lambda name: (name not in suspects, pvalues[name])),
        )


def _pvalue(design: Design, variable: Variable) -> float | None:
    """Pillai's trace, of what the model leaves of both. For two sets of labels, Pearson's χ²."""
    known = np.isfinite(design.rows_of(variable.values[:, None])[:, 0])
    if known.sum() < 4 or 2 * len(variable.labels or ()) > known.sum():
        return None
    columns = np.where(variable.known[:, None], variable.columns(), np.nan)
    model = design.model.take(known)
    shared = model.basis_of(design.rows_of(columns)[known]).T @ model.tested_basis
    free = len(model) - len(np.unique(model.blocks)) - model.nuisance_basis.shape[1]
    return float(chdtrc(shared.size, free * (shared**2).sum())) if shared.size else None


def check_silent_blocks(design: Design, notices: Notices) -> None:
    model = design.model
    varies = np.abs(model.centred(model.tested)).max(axis=1) > 1e-9 * np.ptp(model.tested)
    silent = np.bincount(model.blocks, varies)[model.blocks] == 0
    if silent.any():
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
