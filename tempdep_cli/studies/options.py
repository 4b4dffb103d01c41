"""What a run of many pairs adds to the settings of a test."""

import re
from dataclasses import dataclass
from numbers import Real
from typing import NamedTuple

from tempdep_cli.errors import InputError, require_choice, yes_or_no

CORRECTIONS = ("bh", "by", "holm")
_MOST_SHARDS = 1_000_000


@dataclass(frozen=True)
class MatrixOptions:
    """Whether to keep each lag's results, and the correction for many pairs."""

    per_lag: bool = False
    correction: str = "bh"

    def __post_init__(self) -> None:
        require_choice("--correction", self.correction, CORRECTIONS)
        object.__setattr__(self, "per_lag", yes_or_no("--per-lag", self.per_lag))


def checked_min_effect(value: object) -> float:
    """The value of --min-effect as a float. Raises InputError unless it is an effect."""
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 <= float(value) < 1:
        raise InputError(
            f"--min-effect must be at least 0 and below 1, not {value!r}. An effect is a share of "
            "the variation, so give 0.05 for 5%."
        )
    return float(value)


class Shard(NamedTuple):
    """Part ``number`` of ``total``, counted from 1."""

    number: int
    total: int

    @classmethod
    def parse(cls, text: str) -> "Shard":
        """The shard that text such as "3/20" names."""
        match = re.fullmatch(r"\s*([0-9]{1,9})\s*/\s*([0-9]{1,9})\s*", text)
        if not match or not 1 <= int(match[1]) <= int(match[2]) <= _MOST_SHARDS:
            raise InputError(
                f"--shard must be K/N with K from 1 to N, such as 3/20, not {text!r}. "
                "In a Slurm array use --array=1-N and --shard $SLURM_ARRAY_TASK_ID/N."
            )
        return cls(int(match[1]), int(match[2]))
