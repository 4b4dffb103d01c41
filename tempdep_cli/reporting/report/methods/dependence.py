"""The sentences on the test of dependence that ``test`` and ``matrix`` run."""

from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from tempdep_cli.core.measures import MEASURES, OMNIBUS_MEASURES
from tempdep_cli.core.result import LEAD_LEVEL
from tempdep_cli.core.settings import DEFAULT_PERMUTATIONS
from tempdep_cli.reporting.report.methods.phrases import joined, lags_phrase
from tempdep_cli.reporting.report.methods.references import Citations
from tempdep_cli.words import counted

_PAPER, _DCOR, _HSIC = "Shen et al., 2024", "Székely and Rizzo, 2014", "Gretton et al., 2005"
SYMMETRY = "A pair’s two orders are the same test, and are counted once in the results."
_SPECTRAL = "an analytic approximation from the two series’ spectra"


def _measure(test: Mapping[str, Any], is_multivariate: bool, cite: Citations) -> str:
    """The name of the test's measure, with its source."""
    match measure := test["measure"]:
        case "dcor":
            return f"the bias-corrected squared distance correlation {cite(_DCOR)}"
        case "hsic":
            factor = test.get("bandwidth") or 1
            return (
                f"the normalised, bias-corrected Hilbert–Schmidt independence criterion "
                f"{cite(_HSIC)}, with a Gaussian kernel whose width was "
                f"{f'{factor:g} times ' * (factor != 1)}the median distance"
            )
        case "spread":
            return (
                f"the bias-corrected squared distance correlation {cite(_DCOR)} of the series’ "
                "absolute deviations from their medians"
            )
        case "omnibus":
            widths = joined(f"{width:g}" for name, width in OMNIBUS_MEASURES if name == "hsic")
            return (
                f"several measures: the bias-corrected squared distance correlation {cite(_DCOR)} "
                "of the series and of their absolute deviations from the median, and the "
                f"Hilbert–Schmidt independence criterion {cite(_HSIC)} with Gaussian kernels of "
                f"{widths} times the median distance"
            )
        case "mgc":
            return f"multiscale graph correlation {cite('Shen et al., 2020')}"
        case "pearson" | "spearman" if is_multivariate:
            ranks = " of the ranks" * (measure == "spearman")
            return f"the RV coefficient{ranks} {cite('Robert and Escoufier, 1976')}"
        case "pearson" | "spearman":
            return f"the squared {measure.title()} correlation"
        case "chatterjee":
            return f"the coefficient ξ of x as a function of y {cite('Chatterjee, 2021')}"
        case "ljung-box":
            return (
                "the squared cross-correlation, scaled as in the Ljung–Box statistic "
                f"{cite('Ljung and Box, 1978')}"
            )
    return f"a function of our own ({measure})"


def statistic_sentences(
    test: Mapping[str, Any],
    read: Mapping[str, Any],
    cite: Citations,
    is_multivariate: bool = False,
) -> Iterator[str]:
    """Yield what was measured at which lags, and how the lags were combined.

    ``test`` has the settings, with the last lag that was tested as "max_lag".
    """
    first, last, combine = test["min_lag"], test["max_lag"], test["combine"]
    direction = "; at a positive lag, y comes earlier" * bool(first or last)
    yield (
        f"The dependence of x and y was measured at {lags_phrase(first, last, read)} by "
        f"{_measure(test, is_multivariate, cite)}{direction}."
    )
    framework = f"The test followed the framework of temporal independence testing {cite(_PAPER)}"
    weighted = "each weighted by the share of the time points that it pairs"
    if first == last:
        yield f"{framework}, restricted to this one lag."
    elif test["measure"] == "omnibus":
        yield f"{framework}, which sums over the lags, {weighted}."
    elif combine == "max":
        yield f"{framework}, but took the maximum over the lags in place of their sum, {weighted}."
    else:
        yield f"{framework}: the statistic was the sum over the lags, {weighted}."
    if first != last:
        won = " in the test with the least p-value" * (
            _is_combined(test) and test.get("permutations") != 0
        )
        yield f"The optimal lag was that with the largest weighted value{won}."


def _is_combined(test: Mapping[str, Any]) -> bool:
    """Whether a pair's p-value combines those of several tests."""
    return bool(test["measure"] == "omnibus" or test["combine"] == "adaptive")


def _combination(test: Mapping[str, Any], methods: set[str], cite: Citations) -> Iterator[str]:
    """Yield how the tests of the omnibus or the adaptive test became one p-value."""
    if not _is_combined(test):
        return
    is_omnibus, rules = test["measure"] == "omnibus", []
    if methods & {"resamples", "exact"}:
        rules.append(f"by their minimum, calibrated on shared resamples {cite('Tippett, 1931')}")
    if methods & {"spectral", "spectral-tail"}:
        rules.append(
            f"by Simes’s rule {cite('Simes, 1986')}"
            if is_omnibus
            else f"by a weighted Cauchy combination {cite('Liu and Xie, 2020')}"
        )
    tried = "each measure" if is_omnibus else "the series both as they were and prewhitened"
    how = " or, where they were approximated from the spectra, ".join(rules)
    yield (
        f"Both the sum and the maximum over the lags were tested, for {tried}, and these tests’ "
        f"p-values were combined into one {how}."
    )
    if is_omnibus:
        yield "The reported statistic is that of the test with the least p-value."


def _null(kind: str, blocks: int | None, cite: Citations) -> str:
    """A null distribution's name, with its source."""
    if kind == "shift":
        return f"circular shifts of y {cite('Chwialkowski and Gretton, 2014')}"
    if kind == "wild":
        return f"a wild bootstrap {cite('Chwialkowski et al., 2014')}"
    if kind == "blocks":
        return f"permutations of y in {blocks} blocks of consecutive time points"
    return "permutations of y’s whole runs" if kind == "runs" else _SPECTRAL


def _opening(null: str) -> str:
    """The words before the null's name, for this --null. Only fixed blocks are the paper's."""
    if null == "auto":
        return (
            "In place of that framework’s fixed blocks, tempdep’s own rule chose the null "
            "distribution from the autocorrelation of the two series. It came from"
        )
    if null == "blocks":
        return "As in that framework, the null distribution came from"
    return "In place of that framework’s block permutation, the null distribution came from"


def _nulls(used: pd.DataFrame, cite: Citations) -> Iterator[str]:
    """Yield the name of each null that was used, with its count of pairs unless all had it."""
    for kind, rows in used.groupby("null"):
        blocks = rows["blocks"].dropna().astype(int).value_counts().sort_index(ascending=False)
        if len(blocks) > 1:
            sizes = (
                f"{size} blocks for {counted(count, 'pair')}" for size, count in blocks.items()
            )
            yield f"permutations of y in blocks of consecutive time points ({joined(sizes)})"
        else:
            share = f" ({counted(len(rows), 'pair')})" * (len(rows) < len(used))
            yield _null(str(kind), next(iter(blocks.index), None), cite) + share


def null_sentences(
    test: Mapping[str, Any], used: pd.DataFrame, runs: int, cite: Citations
) -> Iterator[str]:
    """Yield how the p-values were obtained. ``used`` has a row for each pair that has one."""
    if used.empty:
        yield "No resamples were drawn, and no p-values were computed."
        return

    def for_pairs(count: int) -> str:
        if count < len(used):
            return f"For {counted(count, 'pair')}, "
        return "For every pair, " if count > 1 else "Here, "

    yield f"{_opening(test['null'])} {joined(_nulls(used, cite))}."
    drawn, methods = used[used["null"] != "spectral"], used["pvalue_method"]
    if runs > 1 and drawn["null"].isin(["blocks", "shift"]).any():
        shared = ", and each run had at least two of the blocks" * bool(drawn["blocks"].count())
        yield f"In tempdep’s extension to runs, time points moved only within their run{shared}."
    if "period" in drawn and (periods := sorted(set(drawn["period"].dropna().astype(int)) - {1})):
        lengths = " or ".join(map(str, periods))
        yield f"Where x and y had different time points, whole periods of {lengths} were moved."
    if exact := int((methods == "exact").sum()):
        yield f"{for_pairs(exact)}every possible resample was evaluated."
    if exact < len(drawn):
        yield from _resamples(test, cite)
        most = drawn.loc[methods != "exact", "permutations_used"]
        if retested := int((most > test["permutations"]).sum()):
            yield (
                f"{for_pairs(retested)}a small p-value led to a retest with "
                f"{int(most.max()):,} resamples."
            )
    if tails := int((methods == "spectral-tail").sum()):
        approximation = "that approximation" if len(drawn) < len(used) else _SPECTRAL
        yield (
            f"{for_pairs(tails)}fewer than five resamples reached the statistic, and the p-value "
            f"was taken from the tail of {approximation}, but was at most 5 / (resamples + 1)."
        )
    if methods.isin(["spectral", "spectral-tail"]).any():
        yield "P-values from the spectra are approximate."
    yield from _combination(test, set(methods), cite)


def _resamples(test: Mapping[str, Any], cite: Citations) -> Iterator[str]:
    """Yield how many random resamples were drawn, and the rule that stopped them early."""
    count, stops = test["permutations"], test.get("stop_early")
    yield (
        f"A resampling test drew {'up to ' * bool(stops)}{counted(count, 'random resample')} "
        f"(seed {test['seed']}), and counted the observed data as one more."
    )
    if stops:
        yield (
            "Resampling stopped once 20 resamples had reached the statistic "
            f"{cite('Besag and Clifford, 1991')}."
        )


def subjects_null_sentences(test: Mapping[str, Any], cite: Citations) -> Iterator[str]:
    """Yield how a group's subjects got their p-values, as far as their shared settings tell."""
    count, null = test.get("permutations"), test["null"]
    if count == 0:
        yield "No p-values were computed within subjects."
        return
    has_masks = bool(test.get("months") or test.get("where"))
    if has_masks and test["combine"] == "adaptive":
        null = "auto"
    traits = MEASURES.get(test["measure"])
    # The default number of resamples is stored as absent, whether or not it was given.
    may_be_spectral = null == "spectral" or (
        null == "auto" and count is None and bool(traits and traits.spectral) and not has_masks
    )
    if null != "auto":
        yield f"{_opening(null)} {_null(null, test.get('blocks'), cite)}."
    else:
        tail = f", or from {_SPECTRAL}, which also gave p-values too small for resamples to show"
        resampled = "block permutations or circular shifts of y"
        yield f"{_opening(null)} {resampled}{tail * may_be_spectral}."
    if null != "spectral":
        yield f"Resampling tests were set to {counted(count or DEFAULT_PERMUTATIONS, 'resample')}."
    if may_be_spectral:
        yield "P-values from the spectra are approximate."
    methods = {"resamples"} if null != "spectral" else set()
    yield from _combination(test, methods | ({"spectral"} if may_be_spectral else set()), cite)


def leader_sentence(pvalue: str, cite: Citations, is_multivariate: bool = False) -> str:
    """The rule for naming a leader, where ``pvalue`` says which p-value has to be small."""
    memory = (
        " No leader was named where a link at lag 0 and the later series’ own autocorrelation "
        "explained the peak."
    )
    return (
        f"The earlier series was said to lead only if the {pvalue} was at most {LEAD_LEVEL:g} and "
        "the dependence at the optimal lag exceeded both that at lag 0 and that at each lag of the "
        "opposite sign within a wider range, by one-sided t tests (at 0.025 and 0.05) with block "
        f"jackknife errors {cite('Künsch, 1989')}.{memory * (not is_multivariate)}"
    )
