"""What one test returns."""

from dataclasses import dataclass, field

# Leads are judged in pairs that are significant at this level, so that no table depends on alpha.
LEAD_LEVEL = 0.05


@dataclass(frozen=True)
class LagResult:
    """One lag. ``statistic`` is unweighted; the null band holds the middle 95% of resamples."""

    lag: int
    statistic: float
    pvalue: float | None = None
    pvalue_adjusted: float | None = None
    null_low: float | None = None
    null_high: float | None = None
    r: float | None = None
    optimal_scale: tuple[int, int] | None = None


@dataclass(frozen=True)
class Outcome:
    """The test of one pair. A positive ``optimal_lag`` means that y comes earlier."""

    statistic: float
    pvalue: float | None
    optimal_lag: int
    n: int
    null: str
    blocks: int | None
    permutations_used: int
    exact: bool
    lags: tuple[LagResult, ...]
    optimal_scale: tuple[int, int] | None = field(default=None, kw_only=True)
    # "exact", "resamples", "spectral" or "spectral-tail"; None without a p-value.
    pvalue_method: str | None = field(default=None, kw_only=True)
    # The part that won a combined test. The lags are that part's, as is the omnibus's statistic.
    part: str | None = field(default=None, kw_only=True)
    # Where x and y have different rows: how many make one of the periods that the null moves.
    period: int | None = field(default=None, kw_only=True)
