"""The model of a study: who is in it, whose statistics are averaged, and who may swap labels.

Two rules cover paired scans, repeated scans, sites and families. A person's scans with one value
of the tested column are averaged. Then, if that column varies within people or blocks, each has a
constant and is relabelled within; if it never does, each is averaged and relabelled as a whole.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from tempdep_cli.arrays import Flags, Floats, Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.comparing.comparison import LETTERS
from tempdep_cli.studies.group.comparing.model import Model
from tempdep_cli.studies.group.designing.variables import NUMBER, Variable
from tempdep_cli.words import counted, listing

_FEWEST_FOR_A_SLOPE = 4


@dataclass(frozen=True, eq=False)
class Design:
    """``shares`` is the model's rows × subjects: the weights of the means that make the rows."""

    by: Variable
    model: Model
    shares: Any
    covariates: list[Variable] = field(default_factory=list)
    within: list[str] = field(default_factory=list)  # the columns that make the blocks
    averaged: list[str] = field(default_factory=list)  # the columns that make the rows
    left_out: dict[str, Ints] = field(default_factory=dict)  # the subjects, by reason

    def rows_of(self, values: Floats) -> Floats:
        """From subjects × anything: each row's mean over its subjects that are not NaN."""
        if not self.averaged:
            return np.asarray(values[self.shares.indices])
        known = np.isfinite(values)
        with np.errstate(invalid="ignore"):
            return np.asarray(self.shares @ np.where(known, values, 0) / (self.shares @ known))

    def subjects_of(self, rows: Flags) -> Ints:
        return np.sort(self.shares[np.flatnonzero(rows)].indices)

    def take(self, rows: Ints) -> "Design":
        return replace(self, model=self.model.take(rows), shares=self.shares[rows])

    @property
    def allowed_for(self) -> list[str]:
        """The columns of the blocks and of the covariates."""
        return [*self.within, *(covariate.name for covariate in self.covariates)]

    @property
    def sizes(self) -> list[int]:
        """The rows of each label."""
        if self.model.labels is None:
            return []
        return list(np.bincount(self.model.labels, minlength=self.model.groups).tolist())


def plan(
    by: Variable,
    covariates: Sequence[Variable] = (),
    within: Variable | None = None,
    person: Variable | None = None,
    notices: Notices | None = None,
) -> Design:
    """Refuses a design that cannot be tested."""
    kept = np.ones(len(by.values), bool)
    left_out: dict[str, Ints] = {}
    for variable in filter(None, (by, *covariates, within)):
        if (lacking := kept & ~variable.known).any():
            left_out[f"no {variable.name}"] = np.flatnonzero(lacking)
        kept &= variable.known
    if not kept.any():
        raise InputError(
            f"No subject is left to compare: there is {' or '.join(left_out)} for each. Fill in "
            "the participants' table, or leave that column out of the model."
        )
    design = replace(_arranged(by.among(kept), within, person), left_out=left_out)
    _require_values(design, "")
    _require_variation(design)
    for covariate in covariates:
        design = _with_covariate(design, covariate.among(kept), notices or Notices())
    design = _without_lone_rows(design)
    _require_spare_rows(design)
    model = design.model
    first = model.tested[:, 0] if model.labels is None else model.labels
    return design.take(np.lexsort((*model.nuisance.T, first, model.blocks)))


def _arranged(by: Variable, within: Variable | None, person: Variable | None) -> Design:
    subjects = np.flatnonzero(by.known)
    shares = csr_array(
        (np.ones(len(subjects)), (np.arange(len(subjects)), subjects)),
        shape=(len(subjects), len(by.values)),
    )
    blocking, averaged = [within] if within else [], []

    def cells(*variables: Variable) -> Ints:
        """A number for each row, which is the same where these variables are."""
        first = shares.indices[shares.indptr[:-1]]
        values = np.column_stack([np.zeros(len(first)), *(v.values[first] for v in variables)])
        return np.unique(values, axis=0, return_inverse=True)[1].ravel()

    def averaging(cells: Ints) -> Any:
        return csr_array((1 / np.bincount(cells)[cells], (cells, np.arange(len(cells))))) @ shares

    def varies(variable: Variable, *among: Variable) -> bool:
        return bool(cells(variable, *among).max() > cells(*among).max())

    if person:
        if within and varies(within, person, by):
            raise InputError(
                f"Scans of one {person.name} with the same {by.name} are averaged, but some differ "
                f"in {within.name}. Move it from --permute-within to --covariates."
            )
        is_paired = varies(by, person)
        if cells(person, by).max() + 1 < len(subjects):
            shares, averaged = averaging(cells(person, by)), [person.name, *[by.name] * is_paired]
        if is_paired:  # a block that no person leaves adds nothing to the people
            blocking = [person, *(block for block in blocking if varies(block, person))]
    if within and blocking == [within] and not varies(by, within):
        shares, averaged, blocking = averaging(cells(within)), [within.name], []
    first, blocks = shares.indices[shares.indptr[:-1]], cells(*blocking)
    labels = None if by.labels is None else by.values[first].astype(int)
    model = Model(by.columns()[first], np.empty((len(first), 0)), blocks, labels)
    design = Design(by, model, shares, within=[v.name for v in blocking], averaged=averaged)
    return design.take(np.argsort(blocks, kind="stable"))


def _require_values(design: Design, when: str) -> None:
    by, unit = design.by, "subjects"
    if design.averaged:
        unit = f"means, one for each {' and '.join(design.averaged)},"
    if by.labels is None:
        if len(design.model) < _FEWEST_FOR_A_SLOPE or not np.ptp(design.model.tested):
            raise InputError(
                f"A slope on {by.name} needs {_FEWEST_FOR_A_SLOPE} {unit} or more that differ in "
                f"it, but there are {len(design.model)}{when}, with "
                f"{counted(len(np.unique(design.model.tested)), 'value')}. Choose another column, "
                "or give more subjects."
            )
    elif not 2 <= len(by.labels) <= len(LETTERS) or min(design.sizes) < 2:
        sizes = Counter(dict(zip(by.labels, design.sizes, strict=True))).most_common()
        if len(sizes) > 5:  # the smallest groups are the trouble, so a long list starts with them
            sizes.reverse()
        found = listing(f"{label} ({size})" for label, size in sizes)
        raise InputError(
            f"--by {by.name} must split the {unit} into 2 to {len(LETTERS)} groups of two or more, "
            f"but they have {found}{when}. Choose another column, or leave out the smallest "
            f"groups. For a slope, ask for {by.name}:{NUMBER}."
        )


def _require_variation(design: Design) -> None:
    if design.model.is_determined:
        raise InputError(
            f"{design.by.name} is compared within each {' and '.join(design.within)}, but "
            + (
                "it does not vary there."
                if design.model.groups < 3
                else "some of its labels never meet the others there."
            )
            + " Compare labels that occur together, or move --permute-within to --covariates."
        )


def _with_covariate(design: Design, covariate: Variable, notices: Notices) -> Design:
    if covariate.name == design.by.name:
        raise InputError(f"{covariate.name} is what --by tests. Leave it out of --covariates.")
    columns, model = design.rows_of(covariate.columns()), design.model
    others = listing(design.allowed_for)
    if not columns.size or not model.basis_of(columns).size:
        is_constant = not np.ptp(covariate.values[covariate.known])
        notices.note(
            f"{covariate.name} adds nothing to the model, as it "
            + ("is constant." if is_constant or not others else f"follows from {others}.")
        )
        return design
    model = replace(model, nuisance=np.hstack([model.nuisance, columns]))
    if covariate.labels and 2 * len(covariate.labels) > len(design.model) + 2:
        raise InputError(
            f"{covariate.name} has {len(covariate.labels):,} labels, such as "
            f"{covariate.labels[0]!r}, which is too many for {len(model):,} subjects. Write it as "
            "numbers, give it to --permute-within, or leave it out of --covariates."
        )
    if model.is_determined:
        raise InputError(
            f"{design.by.name} cannot be told from {covariate.name}"
            + f" together with {others}" * bool(others)
            + f", which gives it away for these {len(model):,} subjects. No test can separate "
            f"them. Leave {covariate.name} out only if it cannot change the dependence."
        )
    return replace(design, model=model, covariates=[*design.covariates, covariate])


def _without_lone_rows(design: Design) -> Design:
    telling, names = design.model.telling, design.allowed_for
    if telling.all():
        return design
    blocks, left_out = design.model.blocks, dict(design.left_out)
    alone = np.bincount(blocks)[blocks] == 1
    reasons = {
        f"no other {design.by.name} in the same {' and '.join(design.within)}": alone,
        f"no other subject like them in {listing(names)}": ~telling & ~alone,
    }
    left_out |= {why: design.subjects_of(rows) for why, rows in reasons.items() if rows.any()}
    design = replace(design.take(np.flatnonzero(telling)), left_out=left_out)
    _require_values(design, f" once those alone in their {listing(names)} are left out")
    return design


def _require_spare_rows(design: Design) -> None:
    if not design.model.is_testable:
        names = design.allowed_for
        raise InputError(
            f"The effect of {design.by.name} rests on too few subjects"
            + f" for a model with {listing(names)}" * bool(names)
            + ", so its error cannot be told. Give more subjects"
            + ", or a smaller model" * bool(names)
            + "."
        )
