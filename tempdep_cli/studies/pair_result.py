"""The result of one test, and its forms: JSON fields, a table, a figure and a folder."""

from __future__ import annotations

import os
from collections.abc import Iterable, Sequence
from dataclasses import InitVar, asdict, dataclass, field, fields, replace
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from tempdep_cli import __version__
from tempdep_cli.arrays import Floats
from tempdep_cli.core.result import LagResult, Outcome
from tempdep_cli.notices import Record, messages_in
from tempdep_cli.preparing.summary import InputSummary
from tempdep_cli.storing.identity import run_id_for
from tempdep_cli.studies.lag_range import one_step
from tempdep_cli.words import short_repr

if TYPE_CHECKING:  # a summary on the terminal needs neither, and both are slow to import
    import pandas as pd
    from matplotlib.figure import Figure

    from tempdep_cli.core.leads.rule import Lead


class ScatterData(NamedTuple):
    """The first column of each prepared side, in the rows that meet at the optimal lag."""

    x: Floats
    y: Floats


@dataclass(frozen=True, repr=False)
class TemporalResult(Outcome):
    """The result of ``temporal_test``. Its attributes are the fields of ``--format json``.

    Attributes
    ----------
    statistic, pvalue : float
        Over all lags. ``pvalue`` is None with ``permutations=0``.
    optimal_lag : int
        Where the dependence is strongest. At a positive lag y comes earlier.
    optimal_lag_set : tuple of int or None
        A 95% confidence set for that lag. None where the peak may lie outside the tested lags.
    leader : str or None
        The name of the series that leads. It needs p ≤ 0.05, and an optimal lag that clearly
        beats lag 0 and the other direction, whether or not those were tested.
    stronger_lag, wider_lag : int or None
        An untested lag that is clearly stronger; and, for that or for an optimal lag at the edge
        of the tested lags, the ``min_lag`` or ``max_lag`` to use.
    lags : tuple of LagResult
        Each lag's statistic and p-values. ``to_frame()`` has them as a table.
    settings : dict
        Keywords with which ``temporal_test`` gives this result again from the same data. They
        are what was asked for, whereas ``null`` and ``blocks`` are what was then chosen.
    notes, warnings : tuple of str
        What was done to the input, and the reasons to doubt the result.
    """

    measure: str
    null_reason: str
    permutations: int
    seed: int
    alpha: float
    combine: str
    min_lag: int
    max_lag: int
    bandwidth: float | None
    stop_early: bool
    x_columns: tuple[str, ...]
    y_columns: tuple[str, ...]
    input: InputSummary
    notes: tuple[str, ...]
    warnings: tuple[str, ...]
    version: str = __version__
    x_name: str = "x"
    y_name: str = "y"
    optimal_lag_set: tuple[int, ...] | None = None
    # An untested lag at which the dependence is clearly stronger.
    stronger_lag: int | None = None
    warning_records: tuple[Record, ...] = ()
    # Pearson's signed correlation, whatever the measure; None if a side has several columns.
    r_lag0: float | None = None
    r_optimal_lag: float | None = None
    settings: dict[str, Any] = field(default_factory=dict, hash=False)
    leader: str | None = None
    # Whether no series leads only because the later one's memory explains the optimal lag.
    lag_from_memory: bool = False
    wider_lag: int | None = None
    # The optimal lag in ``input.time_unit``; None where the time step is not known.
    optimal_lag_time: float | None = None
    # Not a field, so that the data stay out of ``asdict`` and of comparisons.
    _points: InitVar[ScatterData | None] = None

    def __post_init__(self, _points: ScatterData | None) -> None:
        object.__setattr__(self, "_points", _points)

    def __repr__(self) -> str:
        names = "x_name", "y_name", "measure", "statistic", "pvalue", "optimal_lag", "n"
        facts = {name: getattr(self, name) for name in names}
        return short_repr(self, **facts, warnings=len(self.warnings))

    def to_dict(self) -> dict[str, Any]:
        """The fields that ``tempdep test --format json`` prints."""
        content = asdict(self)
        content["lags"] = content.pop("lags")  # the long part goes last
        return content

    def to_frame(self) -> pd.DataFrame:
        """A row for each lag, each repeating the result over all lags, as ``--format csv`` has."""
        import pandas as pd

        numbers = ["statistic", "pvalue", "pvalue_adjusted", *["r"] * (self.lags[0].r is not None)]
        table = pd.DataFrame([vars(lag) for lag in self.lags])
        table = table[["lag", *numbers]].astype(dict.fromkeys(numbers, float))
        if self.optimal_scale is not None:
            scales = np.array([lag.optimal_scale for lag in self.lags])
            table["optimal_scale_x"], table["optimal_scale_y"] = scales.T
        table["overall_statistic"] = self.statistic
        table["overall_pvalue"] = float("nan") if self.pvalue is None else self.pvalue
        table["optimal_lag"] = self.optimal_lag
        method, confidence_set = self.pvalue_method, self.optimal_lag_set
        table["in_optimal_lag_set"] = table["lag"].isin(confidence_set) if confidence_set else None
        table["pvalue_method"] = "resamples" if method == "spectral-tail" else method
        table["overall_pvalue_method"] = method
        if self.part:
            table["part"] = self.part
        if self.r_lag0 is not None:
            table["r_lag0"], table["r_optimal_lag"] = self.r_lag0, self.r_optimal_lag
        table["leader"] = self.leader
        if self.optimal_lag_time is not None:
            table["optimal_lag_time"] = self.optimal_lag_time
        table.attrs["tempdep"] = self.to_dict()
        return table

    def plot(self, path: str | os.PathLike[str] | None = None) -> Figure:
        """A Matplotlib figure of the dependence by lag, and of x against y at the optimal lag.

        With a ``path`` that ends in .png, .svg or .pdf, it is written there as ``--plot`` does.
        """
        from tempdep_cli.reporting.plots.pair import plot_pair

        chosen = (s["message"] for s in self.input.step_records if s["kind"] == "choose-rows")
        return plot_pair(
            self,
            *self._kept_points(),
            x_label=self.x_name,
            y_label=self.y_name,
            measure=self.measure,
            path=path,
            confidence_set=self.optimal_lag_set,
            columns=(len(self.x_columns), len(self.y_columns)),
            step=one_step(vars(self.input)),
            leader=self.leader if (self.pvalue or 1) <= self.alpha else None,
            caveat="; ".join(filter(None, [*chosen, self._peak_caveat()])),
        )

    def save(self, folder: str | os.PathLike[str], *, overwrite: bool = False) -> None:
        """Write the result to a folder that ``load`` opens.

        The folder gets test.json, lags.parquet, and the plotted data as points.parquet. Other
        results in it are replaced only with ``overwrite=True``, and your own files never.
        """
        import pandas as pd

        from tempdep_cli.storing.folder import lasting
        from tempdep_cli.storing.saving import save

        result = self.replacing_warnings(lasting(self.warning_records))
        content = result.to_dict()
        tables = {"lags": result.to_frame(), "points": pd.DataFrame(self._kept_points()._asdict())}
        save(folder, "test", {"run_id": run_id_for(content)} | content, tables, overwrite)

    def replacing_warnings(self, records: Iterable[Record]) -> TemporalResult:
        """A copy that has these warnings in place of its own."""
        kept = tuple(records)
        return replace(self, warning_records=kept, warnings=tuple(messages_in(kept)))

    def _peak_caveat(self) -> str:
        """What a figure's title says of a peak at or past the edge of the tested lags."""
        if self.stronger_lag is not None:
            return f"lag {self.stronger_lag}, which was not tested, is clearly stronger"
        at_edge = self.wider_lag is not None and (self.pvalue or 1) <= self.alpha
        return "the optimal lag is at the edge of those tested" * at_edge

    def _kept_points(self) -> ScatterData:
        """The points of the scatter plot; empty for a result that was built without them."""
        return vars(self).get("_points") or ScatterData(np.empty(0), np.empty(0))


def lead_fields(
    lead: Lead, optimal_lag: int, names: Sequence[str], time_step: float | None
) -> dict[str, Any]:
    """The fields of a ``TemporalResult`` that tell of its lead. ``names`` are x's and y's."""
    return {
        "leader": names[optimal_lag > 0] if lead.leads else None,
        "lag_from_memory": lead.is_memory,
        "stronger_lag": lead.stronger_lag,
        "wider_lag": lead.wider_lag,
        "optimal_lag_time": None if time_step is None else round(optimal_lag * time_step, 9),
    }


def stored_test(record: dict[str, Any], points: pd.DataFrame) -> TemporalResult:
    """The result that ``save`` wrote, from the content of its test.json and its points."""
    content = _fields_of(TemporalResult, record)
    content["input"] = InputSummary(**_fields_of(InputSummary, record["input"]))
    content["lags"] = tuple(LagResult(**_fields_of(LagResult, lag)) for lag in record["lags"])
    return TemporalResult(
        **content, _points=ScatterData(points["x"].to_numpy(), points["y"].to_numpy())
    )


def _fields_of(kind: Any, content: dict[str, Any]) -> dict[str, Any]:
    """The values in ``content`` for a dataclass's fields, with JSON's lists as tuples again."""
    found = {own.name: content[own.name] for own in fields(kind) if own.name in content}
    return {name: tuple(own) if isinstance(own, list) else own for name, own in found.items()}
