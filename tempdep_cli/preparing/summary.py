"""What was read and what was done to it, for the output."""

from dataclasses import dataclass


@dataclass(frozen=True)
class InputSummary:
    """``rows`` is counted after preparation; ``steps`` lists what was applied, in order."""

    sources: tuple[str, ...]
    checksums: tuple[str, ...]
    rows: int
    columns: int
    first_time: str | None
    last_time: str | None
    steps: tuple[str, ...]
    runs: int = 1
    censored: int = 0
    # For a matrix with runs or skipped rows: the last lag, which the rows alone do not tell.
    last_lag: int | None = None
    # The rows that are skipped between kept ones, for any reason.
    skipped: int = 0
