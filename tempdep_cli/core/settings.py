"""The settings of a test, validated once."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from numbers import Integral, Real
from typing import Any

from tempdep_cli.core.measures import MEASURES, OMNIBUS_MEASURES, Traits, traits_of
from tempdep_cli.errors import InputError, require_choice, yes_or_no
from tempdep_cli.limits import MAX_LAG, MAX_PERMUTATIONS, MAX_ROWS

NULLS = ("auto", "blocks", "spectral", "shift", "wild", "runs")
COMBINATIONS = ("sum", "max")
ADAPTIVE = "adaptive"  # tries both combinations, on the series as they are and prewhitened
PAPER_BLOCKS = 20
FEWEST_SPECTRAL_ROWS = 30
DEFAULT_PERMUTATIONS = 1000
MORE_PERMUTATIONS = 10_000  # by default, for a retest of a p-value that may decide a discovery


@dataclass(frozen=True)
class Settings:
    """Everything, beside the data, that decides a result.

    With ``permutations=None`` the test draws ``DEFAULT_PERMUTATIONS`` resamples, and may take a
    p-value from the spectral null. With a number, every p-value comes from resamples alone.
    """

    max_lag: int | None = None
    min_lag: int = 0
    measure: str | Callable[[Any, Any], float] = "dcor"
    bandwidth: float | None = None
    null: str = "auto"
    blocks: int | None = None
    permutations: int | None = None
    combine: str = "sum"
    stop_early: bool = False
    alpha: float = 0.05
    seed: int = 0

    def __post_init__(self) -> None:
        if isinstance(self.measure, str) and self.measure.lower() in MEASURES:
            object.__setattr__(self, "measure", self.measure.lower())
        self._require_whole("min_lag", -MAX_LAG, MAX_LAG)
        if self.permutations is not None:
            self._require_whole("permutations", 0, MAX_PERMUTATIONS)
        self._require_whole("seed", 0, 2**63 - 1)
        if self.max_lag is not None:
            self._require_whole("max_lag", -MAX_LAG, MAX_LAG)
            if self.max_lag < self.min_lag:
                raise InputError(
                    f"--max-lag {self.max_lag} is below --min-lag {self.min_lag}. "
                    "Raise the one or lower the other; --min-lag may be negative."
                )
        if not (isinstance(self.alpha, Real) and 0 < self.alpha < 1):
            raise InputError(f"--alpha must lie between 0 and 1, not {self.alpha}.")
        require_choice("--combine", self.combine, (*COMBINATIONS, ADAPTIVE))
        object.__setattr__(self, "stop_early", yes_or_no("--stop-early", self.stop_early))
        self._resolve_adaptive()
        if self.stop_early and self.permutations == 0:
            raise InputError("--stop-early has nothing to stop with --permutations 0. Drop one.")
        self._resolve_null()
        self._check_spectral()
        self._check_omnibus()
        self._check_bandwidth()
        for name in ("alpha", "bandwidth"):
            if getattr(self, name) is not None:  # NumPy's scalars cannot be written as JSON
                object.__setattr__(self, name, float(getattr(self, name)))

    @property
    def traits(self) -> Traits:
        """What the measure accepts and supports."""
        return traits_of(self.measure)

    @property
    def adaptive(self) -> bool:
        """Whether a p-value may come from the spectral null, whatever ``combine`` is."""
        is_allowed = self.permutations is None and self.null in ("auto", "spectral")
        return is_allowed and self.traits.spectral

    @property
    def has_views(self) -> bool:
        """Whether this is ``--combine adaptive``, which tests several views of a pair."""
        return self.combine == ADAPTIVE

    @property
    def of_statistic(self) -> "Settings":
        """The settings that define the reported statistic: the sum's, for the adaptive test."""
        return replace(self, combine="sum") if self.has_views else self

    @property
    def n_permutations(self) -> int:
        """The number of resamples to draw: the one that was given, or the default."""
        return DEFAULT_PERMUTATIONS if self.permutations is None else self.permutations

    @property
    def parts(self) -> list["Settings"]:
        """The settings of each measure that the omnibus test combines; none for another test."""
        measures = OMNIBUS_MEASURES if self.measure == "omnibus" else ()
        return [replace(self, measure=name, bandwidth=width) for name, width in measures]

    @property
    def measure_name(self) -> str:
        """The measure's name, or module:function for a user's function."""
        if isinstance(self.measure, str):
            return self.measure
        named: Any = self.measure if hasattr(self.measure, "__name__") else type(self.measure)
        return f"{named.__module__}:{named.__name__}"

    def _require_whole(self, name: str, least: int, most: int) -> None:
        """Store the field as an int, or refuse it unless it is a whole number in this range."""
        value = getattr(self, name)
        whole = isinstance(value, Integral) and not isinstance(value, bool)
        if not (whole and least <= int(value) <= most):
            raise InputError(
                f"--{name.replace('_', '-')} must be a whole number from {least:,} to the limit "
                f"of {most:,}, not {value}."
            )
        object.__setattr__(self, name, int(value))

    def _resolve_adaptive(self) -> None:
        """Give the adaptive test the spectral null, and refuse what cannot go with it."""
        if not self.has_views:
            return
        require_choice("--null", self.null, NULLS)
        if self.measure == "omnibus":
            raise InputError(
                "--combine adaptive takes a single measure, and --measure omnibus tries both the "
                "sum and the maximum by itself. Drop one of the two."
            )
        if not self.traits.spectral:
            able = [name for name, own in MEASURES.items() if own.spectral and name != "omnibus"]
            raise InputError(
                f"--combine adaptive needs a measure that has the spectral null, and "
                f"{self.measure_name} has none. Use one of {', '.join(able)}, or drop --combine."
            )
        conflicts = {
            "--blocks": self.blocks is not None,
            "--null": self.null not in ("auto", "spectral"),
            "--permutations": self.permutations is not None,
            "--stop-early": self.stop_early,
        }
        if given := [option for option, applies in conflicts.items() if applies]:
            raise InputError(
                "--combine adaptive takes its p-value from the spectral null, and draws no "
                f"resamples. Drop it, or drop {' and '.join(given)}."
            )
        object.__setattr__(self, "null", "spectral")

    def _resolve_null(self) -> None:
        """Make ``null`` and ``blocks`` agree, and refuse a null that the measure cannot use."""
        require_choice("--null", self.null, NULLS)
        if self.blocks is not None:
            self._require_whole("blocks", 2, MAX_ROWS)
            if self.null in ("shift", "wild", "runs", "spectral"):
                raise InputError(
                    f"--blocks selects the block null, but --null {self.null} uses no blocks. "
                    "Drop one of the two."
                )
            object.__setattr__(self, "null", "blocks")
        elif self.null == "blocks":
            object.__setattr__(self, "blocks", PAPER_BLOCKS)
        if not self.traits.centred and self.null == "wild":
            raise InputError(
                "--null wild reweights centred distance or kernel matrices, which "
                f"{self.measure_name} does not have. Use --measure dcor or hsic, or another --null."
            )

    def _check_spectral(self) -> None:
        """Refuse the spectral null with a measure that lacks it, or with options for resamples."""
        if self.null != "spectral":
            return
        if not self.traits.spectral:
            able = ", ".join(name for name, traits in MEASURES.items() if traits.spectral)
            raise InputError(
                f"--null spectral needs a statistic that is a sum of squared correlations, and "
                f"{self.measure_name} is not. Use one of {able}, or another --null."
            )
        if self.stop_early or self.permutations:
            option = "--stop-early" if self.stop_early else "--permutations"
            raise InputError(f"--null spectral draws no resamples. Drop it, or drop {option}.")

    def _check_omnibus(self) -> None:
        """Refuse the options that the omnibus test sets for itself."""
        conflicts = {
            "tries both the sum and the maximum. Drop --combine": self.combine != "sum",
            "tries several widths of its own. Drop --bandwidth": self.bandwidth is not None,
            "ranks its parts among all the resamples. Drop --stop-early": self.stop_early,
        }
        for reason, applies in conflicts.items():
            if applies and self.measure == "omnibus":
                raise InputError(f"--measure omnibus {reason}.")

    def _check_bandwidth(self) -> None:
        """Refuse a bandwidth that is out of range, or that is not for hsic."""
        if self.bandwidth is None:
            return
        if self.measure != "hsic":
            raise InputError(
                f"--bandwidth scales the kernel of hsic, and {self.measure_name} has no kernel. "
                "Add --measure hsic, or drop --bandwidth."
            )
        if not (isinstance(self.bandwidth, Real) and 1e-6 <= self.bandwidth <= 1e6):
            raise InputError(
                f"--bandwidth is a factor on the median distance, from 1e-6 to 1e6, "
                f"not {self.bandwidth}."
            )
