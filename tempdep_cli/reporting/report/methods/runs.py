"""The methods of one table's analysis: a test, a matrix or a network."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import pandas as pd

from tempdep_cli.notices import Record
from tempdep_cli.reporting.report.methods import dependence, links, preparation
from tempdep_cli.reporting.report.methods.phrases import (
    controlling,
    ends_phrase,
    named,
    sets_sentence,
    span,
    were,
)
from tempdep_cli.reporting.report.methods.references import Citations
from tempdep_cli.storing.migrations import checks_links, judges_leads
from tempdep_cli.studies.lag_range import can_lead, one_step
from tempdep_cli.studies.matrix.results import MatrixResult
from tempdep_cli.studies.network.results import NetworkResult
from tempdep_cli.studies.pair_result import TemporalResult
from tempdep_cli.studies.pairs import PairsResult
from tempdep_cli.words import counted

_REASONS = {
    "constant": "constant",
    "empty": "empty",
    "gaps": "with missing values",
    "too-short": "with too few time points",
}


def _data(
    series: str,
    read: Mapping[str, Any],
    settings: Mapping[str, Any],
    warnings: Sequence[Record],
    cite: Citations,
) -> Iterator[str]:
    """Yield how the ``series`` were prepared, and their size afterwards."""
    yield f"We analysed {series}."
    yield from preparation.reading_sentences(settings)
    # An earlier release's record of the censoring lacks its count.
    steps = [{"censored": read.get("censored")} | step for step in read["step_records"]]
    yield from preparation.step_sentences(steps, settings, warnings, cite)
    yield from preparation.gap_sentences(bool(read.get("skipped")), warnings)
    size, runs = counted(read["rows"], "time point"), read.get("runs", 1)
    size += f" at steps of {one_step(read)}" * bool(one_step(read))
    size += f", from {read['first_time']} to {read['last_time']}" * bool(read["first_time"])
    size += f", in {runs:,} runs that no lag crossed" * (runs > 1)
    yield f"The {'prepared ' * bool(read['step_records'])}data had {size}."


def of_test(result: TemporalResult, cite: Citations) -> Iterator[Iterator[str]]:
    """Yield the paragraphs on one pair's test, each as its sentences."""
    sides = {"x": result.x_columns, "y": result.y_columns}
    is_multivariate = max(map(len, sides.values())) > 1
    series = f"two {'sets of ' * is_multivariate}time series, " + " and ".join(
        f"{side} ({named(columns)})" for side, columns in sides.items()
    )
    read = vars(result.input)
    yield _data(series, read, result.settings, result.warning_records, cite)
    # The attributes have the lags and resamples that were used, but only the settings say "auto".
    test = vars(result) | {"null": result.settings.get("null", result.null)}

    def testing() -> Iterator[str]:
        yield from dependence.statistic_sentences(test, read, cite, is_multivariate)
        names = "null", "blocks", "pvalue_method", "permutations_used", "period"
        used = pd.DataFrame([{name: getattr(result, name) for name in names}])
        used = used.astype({"blocks": "Int64"}).head(int(result.pvalue is not None))
        yield from dependence.null_sentences(test, used, result.input.runs, cite)
        if result.pvalue is None:
            return
        yield f"The significance level was {result.alpha:g}."
        if result.min_lag < result.max_lag:
            yield "Each lag’s own p-value was adjusted by the maximum over lags under the null."
        if result.optimal_lag_set and result.min_lag < result.max_lag:
            yield (
                "A 95% confidence set for the optimal lag came from a jackknife over 16 stretches "
                "of time."
            )
        if can_lead(test, result.max_lag):
            yield dependence.leader_sentence("p-value", cite, is_multivariate)

    yield testing()


def _data_of_pairs(result: PairsResult, cite: Citations) -> Iterator[str]:
    """Yield a matrix's or a network's data, and the series that were left out."""
    manifest = result.manifest
    series = f"{len(manifest.columns):,} time series"
    yield from _data(series, manifest.input, manifest.settings, result.warning_records, cite)
    left_out: dict[str, list[str]] = {}
    for name, status in zip(manifest.columns, manifest.status, strict=True):
        if status != "ok":
            left_out.setdefault(_REASONS[status], []).append(name)
    if count := sum(map(len, left_out.values())):
        which = "; ".join(f"{why}: {named(names)}" for why, names in left_out.items())
        yield f"Of the series, {count:,} {were(count)} left out ({which})."
    if manifest.sets:
        yield sets_sentence(manifest.sets)


def _pairs(result: PairsResult) -> Iterator[str]:
    """Yield which pairs were tested, and on how many rows."""
    manifest, pairs = result.manifest, result.pairs
    tested = pairs[pairs["status"] == "ok"]
    which = ends_phrase(result.x_names, result.y_names, len(manifest.columns))
    rows = int(tested["n"].min()), int(tested["n"].max())
    size = f", each on {span(*rows)} time points" * (set(rows) != {manifest.input["rows"]})
    yield f"We tested {counted(len(tested), 'ordered pair')} (x, y){which}{size}."
    if short := int((pairs["status"] == "too-short").sum()):
        yield f"Another {counted(short, 'pair')} shared too few time points to be tested."


def _correction(result: PairsResult, cite: Citations) -> str:
    """The sentence on the correction for many pairs."""
    settings, count = result.manifest.settings, int(result.pairs["pvalue"].count())
    return (
        f"P-values were adjusted over the {counted(count, 'ordered pair')} "
        f"{controlling(settings['correction'], settings['alpha'], cite)}."
    )


def of_matrix(result: MatrixResult, cite: Citations) -> Iterator[Iterator[str]]:
    """Yield the paragraphs on a matrix, each as its sentences."""
    manifest, pairs = result.manifest, result.pairs
    test = manifest.settings | {"max_lag": manifest.last_lag}

    def testing() -> Iterator[str]:
        yield from _pairs(result)
        yield from dependence.statistic_sentences(test, manifest.input, cite)
        if "max_lag" in pairs and (cut := int((pairs["max_lag"] < manifest.last_lag).sum())):
            yield f"For {counted(cut, 'pair')} with few time points, the lags stopped earlier."
        used = pairs[pairs["pvalue"].notna()]
        yield from dependence.null_sentences(test, used, manifest.input.get("runs", 1), cite)
        if len(used):
            yield _correction(result, cite)
        if result.symmetric:
            yield dependence.SYMMETRY
        if len(used) and result.lags is not None:
            yield (
                "Each lag also had its own p-value, adjusted within its pair by the null "
                "distribution’s maximum over lags."
            )
        if judges_leads(manifest, pairs) and can_lead(test, manifest.last_lag):
            yield dependence.leader_sentence("adjusted p-value", cite)
        if result.sets:
            yield (
                "The pairs within and between sets were counted and averaged for description, "
                "correlations on Fisher’s z scale, and not tested."
            )

    yield _data_of_pairs(result, cite)
    yield testing()


def of_network(result: NetworkResult, cite: Citations) -> Iterator[Iterator[str]]:
    """Yield the paragraphs on a network, each as its sentences."""
    manifest = result.manifest

    def testing() -> Iterator[str]:
        yield from _pairs(result)
        settings, read = manifest.settings, manifest.input
        yield from links.link_sentences(settings, read, result.warning_records, cite)
        yield _correction(result, cite)
        yield (
            "A link’s effect is approximately the share of the otherwise unexplained variation of "
            "x that y explains, less what chance would explain."
        )
        if least := manifest.min_effect:
            yield f"Only significant links with an effect of at least {least:g} are reported."
        if result.links["firm"].notna().any() or checks_links(manifest):
            yield links.firmness_sentence(settings, cite)
        if result.links["firm"].isna().any():
            yield "The links that an earlier release computed were not checked for firmness."

    yield _data_of_pairs(result, cite)
    yield testing()
