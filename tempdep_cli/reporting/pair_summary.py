"""One test on the terminal."""

import sys

from rich.table import Table

from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import counted, number, pvalue
from tempdep_cli.single import TemporalResult, side_label

_BAR_WIDTH = 20


def lead_in_words(result: TemporalResult) -> str:
    lag, names = result.optimal_lag, (result.x_name, result.y_name)
    if lag == 0:
        return "the dependence is strongest at lag 0, so neither leads"
    leader, follower = names[::-1] if lag > 0 else names
    return f"{leader} leads {follower} by {counted(abs(lag), 'step')}"


def _verdict(result: TemporalResult) -> str:
    if result.pvalue is None:
        return f"Not tested (no permutations). By the statistics, {lead_in_words(result)}."
    evidence = f"p = {pvalue(result.pvalue)}, alpha = {result.alpha:g}"
    if result.pvalue > result.alpha:
        return f"No evidence of dependence ({evidence})."
    return f"Dependent ({evidence}): {lead_in_words(result)}."


def _resamples(result: TemporalResult) -> str:
    if result.exact:
        return f"all {result.permutations_used + 1:,} arrangements, so the p-value is exact"
    stopped = f", stopped early (of {result.permutations:,})" * (
        result.permutations_used < result.permutations
    )
    return f"{result.permutations_used:,}{stopped}, seed {result.seed}"


def _lag_table(result: TemporalResult) -> Table:
    block = "█" if (sys.stdout.encoding or "").lower().startswith("utf") else "#"
    greatest = max(lag.statistic for lag in result.lags)
    signed = result.lags[0].r is not None
    rows = []
    for lag in result.lags:
        significant = lag.pvalue_adjusted is not None and lag.pvalue_adjusted <= result.alpha
        length = round(_BAR_WIDTH * lag.statistic / greatest) if greatest > 0 else 0
        bar = block * length + " < optimal" * (lag.lag == result.optimal_lag)
        rows.append(
            [
                layout.text(str(lag.lag)),
                layout.text(number(lag.statistic)),
                *[layout.text(number(lag.r))] * signed,
                layout.text(pvalue(lag.pvalue)),
                layout.text(pvalue(lag.pvalue_adjusted), "bold" * significant),
                layout.text(bar, "cyan" if significant else "dim"),
            ]
        )
    headers = ["lag", "statistic", *["r"] * signed, "p-value", "adjusted", ""]
    return layout.table(headers, rows, left=[len(headers) - 1])


def _side(name: str, columns: tuple[str, ...]) -> str:
    label = side_label(columns)
    return name if name in (label, f"{label} (x)", f"{label} (y)") else f"{name} ({label})"


def show_pair(result: TemporalResult) -> None:
    scale = result.optimal_scale
    described = layout.what_was_read(vars(result.input)) | {
        "Series": f"x: {_side(result.x_name, result.x_columns)}; "
        f"y: {_side(result.y_name, result.y_columns)}",
        "Null": f"{layout.null_name(result.null, result.blocks)} ({result.null_reason})",
        "Permutations": _resamples(result),
        "Statistic": f"{result.statistic:.4g} ({result.measure}, weighted {result.combine} over "
        f"lags {result.min_lag} to {result.max_lag})",
        "Optimal lag": str(result.optimal_lag),
        "Optimal scale": f"{scale[0]} neighbours in x, {scale[1]} in y" if scale else None,
    }
    layout.show(layout.facts(described), _lag_table(result), layout.text(_verdict(result), "bold"))
