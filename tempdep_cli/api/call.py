"""From the arguments of a public function to validated options and a prepared panel."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, fields
from typing import Any, Generic, TypeVar

import numpy as np

from tempdep_cli.api.types import Names
from tempdep_cli.core.network.settings import NetworkSettings
from tempdep_cli.core.settings import Settings
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.preparing.aligning.censor_files import Censor, nothing_censored, parse_censor
from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.preparing.selecting.choice import Columns, Sides
from tempdep_cli.preparing.steps import prepare
from tempdep_cli.reading.labels import LabelSource, read_labels
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Table

Options = TypeVar("Options")
AnySettings = TypeVar("AnySettings", Settings, NetworkSettings)
# A drawn seed is reported, so it should be short, and exact in any reader of JSON.
_DRAWN_SEEDS = 2**32


def options_in(arguments: Mapping[str, Any], kind: type[Options]) -> Options:
    """A dataclass of options, filled from the arguments that are named as its fields.

    A seed that is a generator or None is replaced by a number drawn from it, or from the system.
    """
    dataclass_type: Any = kind
    values = {field.name: arguments[field.name] for field in fields(dataclass_type)}
    if isinstance(seed := values.get("seed", 0), np.random.Generator | None):
        values["seed"] = int(np.random.default_rng(seed).integers(_DRAWN_SEEDS))
    return kind(**values)


def selection(names: Names | None) -> str | list[str] | None:
    """One or several names or positions, as text."""
    if names is None or isinstance(names, str):
        return names
    return [str(name) for name in names] if isinstance(names, Iterable) else str(names)


@dataclass
class Call(Generic[AnySettings]):
    """The keywords of one call, sorted into the groups that validate them."""

    settings: AnySettings
    reading: ReadOptions
    preparing: PrepareOptions
    notices: Notices

    @classmethod
    def of(cls, kind: type[AnySettings], arguments: Mapping[str, Any]) -> "Call[AnySettings]":
        """The call with these arguments, whose settings are of this ``kind``."""
        return cls(
            options_in(arguments, kind),
            options_in(arguments, ReadOptions),
            options_in(arguments, PrepareOptions),
            Notices(),
        )

    def prepare(
        self,
        tables: list[Table],
        confounds: object,
        censor: object,
        wanted: Columns | Sides,
        labels: LabelSource | None = None,
    ) -> Panel:
        """The panel of the wanted columns, aligned and cleaned as the options say."""
        atlas = None if labels is None else read_labels(labels)
        inputs = Inputs(tables, self.confounds(confounds), self.censors(censor), atlas)
        null = getattr(self.settings, "null", Settings.null)
        return prepare(inputs, wanted, self.preparing, null, self.notices)

    def table(self, data: object, name: str) -> Table:
        """One array or data frame as a table, which messages call ``name``."""
        repeats, runs = self.preparing.resample is not None, self.preparing.run_marks
        return table_from(data, name, self.reading, self.notices, repeats=repeats, runs=runs)

    def series(self, data: object) -> list[Table]:
        """The tables of a function's main argument: one, or with ``stack`` one for each run."""
        if not self.preparing.stack:
            return [self.table(data, "table")]
        if not isinstance(data, list | tuple) or not data:
            raise InputError("stack=True needs a list of tables, one for each run.")
        return [self.table(run, f"run {number}") for number, run in enumerate(data, 1)]

    def confounds(self, data: object) -> list[Table]:
        """The tables of the ``confounds`` argument: none, one, or one for each run."""
        # A list of flat lists or arrays is one table, row by row.
        named = _one_or_several(data, "confounds", 0 if self.preparing.stack else 1)
        return [self.table(part, name) for name, part in named.items()]

    def censors(self, data: object) -> list[Censor]:
        """The marks of the ``censor`` argument: none, one set, or one for each run."""
        plain = ReadOptions(time_column="none")
        return [
            nothing_censored(name)
            if part is None
            else parse_censor(
                table_from(part, name, plain, Notices(), runs=None),
                self.preparing.censor_means,
                boolean=np.asarray(part).dtype == bool,
            )
            for name, part in _one_or_several(data, "censor", 0).items()
        ]


def _one_or_several(data: object, name: str, row_dimensions: int) -> dict[str, object]:
    """The parts of an argument by their names in messages: a list's tables, or ``data`` alone."""
    if isinstance(data, list | tuple) and data and _are_parts(data, row_dimensions):
        return {f"{name} {number}": part for number, part in enumerate(data, 1)}
    return {} if data is None else {name: data}


def _are_parts(items: Sequence[Any], row_dimensions: int) -> bool:
    """Whether a list holds one item for each run, and not the rows of one table.

    nilearn gives None for a run that loses no row.
    """
    first = next((item for item in items if item is not None), None)
    return first is None or np.ndim(first) > row_dimensions
