"""What a study's range of lags implies: the options that widen it, and whether it is symmetric."""

from collections.abc import Sequence


def wider_options(first: int, last: int, ends: Sequence[int]) -> str:
    """The options that widen the lags ``first`` to ``last`` to these ends; empty if none does."""
    low, high = min(ends), max(ends)
    return " ".join(
        [f"--min-lag {low:d}"] * (low < first) + [f"--max-lag {high:d}"] * (high > last)
    )
