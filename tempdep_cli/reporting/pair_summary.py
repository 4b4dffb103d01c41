"""Summarise the test of one pair on the terminal."""

from collections.abc import Sequence
from itertools import groupby

from rich.table import Table

from tempdep_cli.preparing.selecting.naming import side_label
from tempdep_cli.reporting import layout
from tempdep_cli.reporting.layout import number, pvalue
from tempdep_cli.studies.lag_range import wider_options
from tempdep_cli.studies.pair_result import TemporalResult
from tempdep_cli.words import counted

_BAR_WIDTH = 20


def _as_ranges(lags: Sequence[int]) -> str:
    """Ascending lags as text, with consecutive ones as ranges: "1 to 4, 7"."""
    ranges = [
        [lag for _, lag in run]
        for _, run in groupby(enumerate(lags), lambda item: item[1] - item[0])
    ]
    return ", ".join(
        f"{span[0]} to {span[-1]}" if len(span) > 1 else str(span[0]) for span in ranges
    )


def _earlier_and_later(result: TemporalResult, lag: int) -> tuple[str, str]:
    """The names of the series that comes earlier at a lag, and the other. If positive, it is y."""
    return (result.y_name, result.x_name) if lag > 0 else (result.x_name, result.y_name)


def _lag(result: TemporalResult, lag: int) -> str:
    """A lag, with the time that it spans if that is known: "lag 3 (6 s)"."""
    return f"lag {lag}{layout.in_time(lag, vars(result.input))}"


def _is_one_way(result: TemporalResult) -> bool:
    """Whether the tested lags let just one of the series come earlier."""
    first, last = result.min_lag, result.max_lag
    return not (first < 0 < last or first == last == 0)


def lead_in_words(result: TemporalResult) -> str:
    """A phrase on which series leads, and by how much where the tested lags hold the peak."""
    lag, confidence_set = result.optimal_lag, result.optimal_lag_set
    earlier, later = _earlier_and_later(result, lag or result.max_lag or result.min_lag)
    if result.leader is not None:
        if confidence_set is None:
            return f"{earlier} leads {later}, but the tested lags do not show by how much"
        about = "about " * (len(confidence_set) > 1)
        time = layout.in_time(abs(lag), vars(result.input))
        return f"{earlier} leads {later} by {about}{counted(abs(lag), 'step')}{time}"
    if result.min_lag == result.max_lag == 0:
        return "only lag 0 was tested"
    if confidence_set == (0,):
        return "the dependence is strongest at lag 0, so neither leads"
    strongest = f"it is strongest at {_lag(result, lag)}"
    if confidence_set is None:
        strongest = f"of the tested lags, {_lag(result, lag)} is the strongest"
    if result.lag_from_memory:
        return (
            f"{strongest}, but a link at lag 0 and the memory of {later} would explain that, so "
            f"the data do not show that {earlier} leads"
        )
    who = earlier if _is_one_way(result) else "either"
    return f"{strongest}, but the data do not show that {who} leads"


def _verdict(result: TemporalResult) -> str:
    """The sentence that concludes the test."""
    if result.pvalue is None:
        largest = _lag(result, result.optimal_lag)
        return f"Not tested (no permutations). The statistic is largest at {largest}."
    evidence = f"(p {layout.equals_pvalue(result.pvalue)}, alpha = {result.alpha:g})"
    evidence = layout.rows_of_x(vars(result.input), "{} ") + evidence
    if result.pvalue > result.alpha:
        return f"No evidence of dependence {evidence}."
    if result.stronger_lag is not None and result.leader is None:
        return f"Dependent {evidence}, but most strongly outside the tested lags."
    return f"Dependent {evidence}: {lead_in_words(result)}."


def _peak_caveat(result: TemporalResult) -> str:
    """The caveat that the peak is at or past the edge of the tested lags; empty if it is not."""
    stronger, wider = result.stronger_lag, result.wider_lag
    if wider is None or (stronger is None and (result.pvalue or 1) > result.alpha):
        return ""
    option = wider_options(result.min_lag, result.max_lag, [wider])
    if stronger is not None:
        where = ""
        if stronger and stronger * result.min_lag <= 0 and stronger * result.max_lag <= 0:
            where = f", where {_earlier_and_later(result, stronger)[0]} comes earlier"
        return (
            f"The dependence is clearly stronger at {_lag(result, stronger)}{where}: "
            f"test it with {option}."
        )
    edge = f"Lag {result.optimal_lag} is at the edge of the tested lags"
    if not option:
        return f"{edge}, and there are too few rows to look further."
    if result.optimal_lag_set is None:
        return f"{edge}, and the peak may lie past it: test with {option}."
    return f"{edge}, though the dependence is weaker past it; {option} shows that."


def _direction_caveat(result: TemporalResult) -> str:
    """The caveat that the lags let only one series lead; empty if they let both or neither."""
    if not _is_one_way(result):
        return ""
    first, last = result.min_lag, result.max_lag
    allowed = f"Only {_earlier_and_later(result, last)[0]} was allowed to lead"
    if (result.wider_lag or 0) * (first + last) < 0:  # the other caveat names the option
        return f"{allowed}."
    option = wider_options(first, last, [-last if last > 0 else -first])
    return f"{allowed}; {option} tests both directions."


def _describe_resamples(result: TemporalResult) -> str | None:
    """How many resamples were used and how they were drawn; None for the spectral null."""
    if result.null == "spectral":
        return None
    if result.exact:
        return f"all {result.permutations_used + 1:,} arrangements"
    stopped = f", stopped early (of {result.permutations:,})" * (
        result.permutations_used < result.permutations
    )
    return f"{result.permutations_used:,}{stopped}, seed {result.seed}"


def _lag_table(result: TemporalResult) -> Table:
    """The terminal's table of each lag's statistic and p-values, with a bar for the statistic."""
    block = "█" if layout.encoding().lower().startswith("utf") else "#"
    greatest = max(lag.statistic for lag in result.lags)
    signed = result.lags[0].r is not None
    pattern = ".1e" if all(0 < abs(lag.statistic) < 0.0005 for lag in result.lags) else ".4f"
    rows = []
    for lag in result.lags:
        significant = lag.pvalue_adjusted is not None and lag.pvalue_adjusted <= result.alpha
        length = round(_BAR_WIDTH * lag.statistic / greatest) if greatest > 0 else 0
        bar = block * length + " < optimal" * (lag.lag == result.optimal_lag)
        rows.append(
            [
                layout.text(str(lag.lag)),
                layout.text(number(lag.statistic, pattern)),
                *[layout.text(number(lag.r))] * signed,
                layout.text(pvalue(lag.pvalue)),
                layout.text(pvalue(lag.pvalue_adjusted), "bold" * significant),
                layout.text(bar, "cyan" if significant else "dim"),
            ]
        )
    headers = ["lag", "statistic", *["r"] * signed, "p-value", "adjusted", ""]
    return layout.table(headers, rows, left=[len(headers) - 1])


def _describe_side(name: str, columns: tuple[str, ...]) -> str:
    """The name of x or y, followed by its columns unless the name already gives them."""
    label = side_label(columns)
    return name if name in (label, f"{label} (x)", f"{label} (y)") else f"{name} ({label})"


def _describe_correlation(result: TemporalResult) -> str | None:
    """The signed correlation at lag 0 and at the optimal lag, in words; None if there is none."""
    if result.r_lag0 is None:
        return None
    by_lag = {0: result.r_lag0, result.optimal_lag: result.r_optimal_lag}
    return "r = " + ", and ".join(f"{r:+.3f} at lag {lag}" for lag, r in by_lag.items())


def show_pair(result: TemporalResult) -> None:
    """Print the test's description, its table of lags and its verdict."""
    scale, confidence_set = result.optimal_scale, result.optimal_lag_set
    confidence = f" (95% confidence set: {_as_ranges(confidence_set)})" if confidence_set else ""
    time = layout.in_time(result.optimal_lag, vars(result.input), ", or {}")
    measure = f"{result.measure}, weighted {result.combine}"
    is_adaptive = result.combine == "adaptive"
    if is_adaptive:
        measure = f"{result.measure}, weighted sum"
    elif result.part:
        measure = f"{result.measure}, won by {result.part}"
    described = layout.describe_input(vars(result.input)) | {
        "Series": f"x: {_describe_side(result.x_name, result.x_columns)}; "
        f"y: {_describe_side(result.y_name, result.y_columns)}",
        "Null": f"{layout.null_name(result.null, result.blocks)} ({result.null_reason})",
        "Permutations": _describe_resamples(result),
        "P-value": layout.METHODS.get(result.pvalue_method or ""),
        "Statistic": f"{result.statistic:.4g} ({measure} over "
        f"lags {result.min_lag} to {result.max_lag})",
        "Best view": f"{result.part}, whose lags follow" if is_adaptive and result.part else None,
        "Optimal lag": f"{result.optimal_lag}{time}{confidence}",
        "Correlation": _describe_correlation(result),
        "Optimal scale": f"{scale[0]} neighbours in x, {scale[1]} in y" if scale else None,
    }
    verdict = layout.text(_verdict(result), "bold")
    for caveat in filter(None, (_peak_caveat(result), _direction_caveat(result))):
        verdict.append("\n").append(layout.text(caveat, "not bold"))
    layout.show(layout.facts(described), _lag_table(result), verdict)
