"""The Ljung–Box statistic on cross-correlations, n(n+2) Σ r²/(n−|lag|)."""

from tempdep_cli.arrays import Floats
from tempdep_cli.core.measures.base import Observed
from tempdep_cli.core.measures.pearson import Pearson
from tempdep_cli.core.nulls.arrangements import Reorderings


class LjungBox(Pearson):
    """τ is r², scaled so that the usual weighted sum over lags is the Ljung–Box statistic."""

    def lag_factors(self) -> Floats:
        return (self.lags.n + 2) / self.lags.weights**2

    def observe(self, x: Floats, y: Floats) -> Observed:
        squared = super().observe(x, y)
        return Observed(squared.statistics * self.lag_factors(), r=squared.r)

    def statistics(self, x: Floats, y: Floats, arrangements: Reorderings) -> Floats:
        return super().statistics(x, y, arrangements) * self.lag_factors()
