"""The sentences on a network's conditional Granger tests, and on its firm links."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from tempdep_cli.notices import Record
from tempdep_cli.reporting.report.methods.phrases import lags_phrase
from tempdep_cli.reporting.report.methods.references import Citations
from tempdep_cli.words import counted


def link_sentences(
    test: Mapping[str, Any], read: Mapping[str, Any], warnings: Sequence[Record], cite: Citations
) -> Iterator[str]:
    """Yield how each link was tested."""
    first, last = test["min_lag"], test["max_lag"]
    yield (
        f"Direct links from y to x were tested at {lags_phrase(first, last, read)} by conditional "
        f"Granger causality tests {cite('Granger, 1969', 'Geweke, 1984')} in an additive model, "
        "with a linear term and a natural cubic spline for each series."
    )
    if filtered := next((own for own in warnings if own["kind"] == "filtered"), None):
        count = f" ({filtered['count']:,} of them)" if "noise" in filtered else ""
        yield (
            f"Series that appeared band-passed or smoothed{count} first had noise of 5% of their "
            "variance added."
        )
    yield (
        f"For each x, a conditioning set was chosen by forward selection from the last "
        f"{counted(last, 'step')} of all series, starting from its own past, and volatile times "
        "were given less weight."
    )
    yield (
        "Each y was then tested for an effect on the mean of x and on its spread, by score tests "
        "with heteroskedasticity- and autocorrelation-consistent variances "
        f"{cite('Wooldridge, 1990', 'Bartlett, 1946')}."
    )
    yield (
        f"Simes’s rule {cite('Simes, 1986')} combined a pair’s lags and its linear and nonlinear "
        "tests, with 80% of the level for the mean and 20% for the spread."
    )
    if first == 0:
        yield (
            "Links at lag 0, which have no direction, and lagged links each had half of a pair’s "
            "level."
        )
    yield "These p-values are asymptotic, and take the selected conditioning set as given."


def firmness_sentence(test: Mapping[str, Any], cite: Citations) -> str:
    """The checks that a significant link must pass to be firm."""
    checks = [
        "hidden common drivers, estimated where they were likely as in a dynamic factor model "
        f"{cite('Stock and Watson, 2005')}",
        "mixing within a time step, tested by time reversal "
        f"{cite('Haufe et al., 2013', 'Winkler et al., 2016')}",
        "conditioning on a common effect",
    ]
    if test["min_lag"] == 0:
        checks.append(
            "other series at the same time, sought as in the PC algorithm "
            f"{cite('Spirtes et al., 2000')}"
        )
    return (
        "A significant link was called firm if none of these explained it: "
        f"{'; '.join(checks[:-1])}; or {checks[-1]}. The checks changed no p-value."
    )
