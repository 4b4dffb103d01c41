"""The sentences on how the series were read and prepared, from the records of the steps."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from tempdep_cli.notices import Record
from tempdep_cli.preparing.months import month_names
from tempdep_cli.preparing.options import TRANSFORMS, PrepareOptions
from tempdep_cli.reporting.report.methods.phrases import joined, named, were
from tempdep_cli.reporting.report.methods.references import Citations
from tempdep_cli.words import counted

_CONFOUNDS_LISTED = 40
_TRANSFORM_KINDS = {name.partition(":")[0] for name in TRANSFORMS}
_FIRST_STEPS = (
    *("sort", "censor", "start", "end", "resample", "interpolate-missing", "join", "trim"),
    *("skip-missing", "drop-missing", "skip-absent"),
)
_LAST_STEPS = "centre-runs", "choose-rows"
_PLAIN_STEPS = {
    "sort": "The observations were sorted by time.",
    "interpolate-missing": "Missing values inside a series were interpolated linearly.",
    "join": "The input tables were matched by time.",
    "trim": "Time points with missing values at the start or end of a series were trimmed.",
    "skip-missing": "Time points with missing values were left out.",
    "drop-missing": "Time points with missing values were removed and the gaps closed, so that a "
    "lag may span one.",
    "skip-absent": "Times without an observation were treated as gaps.",
    "centre-runs": "Each run was centred, and scaled to a common standard deviation.",
}
_PLAIN_TRANSFORMS = {
    "diff": "differenced",
    "returns": "converted to simple returns",
    "log-returns": "converted to log returns",
    "log": "log-transformed",
    "sqrt": "square-root transformed",
    "detrend": "linearly detrended",
    "zscore": "standardised to mean 0 and variance 1",
}
_UNITS = {
    "s": "second",
    "m": "minute",
    "h": "hour",
    "D": "day",
    "W": "week",
    "M": "month",
    "Q": "quarter",
    "Y": "year",
}
_WEEKDAYS = ("Monday", "Tuesday", "Wednesday", "Thursday", "Friday", "Saturday", "Sunday")


def reading_sentences(settings: Mapping[str, Any]) -> Iterator[str]:
    """Yield a sentence for each option of reading that changes values, and not just the layout."""
    if codes := settings.get("na_values"):
        yield f"Cells that held {named(codes)} were treated as missing."
    if rules := [rule.rpartition("=") for rule in settings.get("recode") or ()]:
        yield f"Text was recoded: {joined(f'“{text}” as {value}' for text, _, value in rules)}."
    if settings.get("drop_flags"):
        yield "Any marks or words after the numbers were ignored."


def step_sentences(
    steps: Sequence[Record],
    settings: Mapping[str, Any],
    warnings: Sequence[Record],
    cite: Citations,
) -> Iterator[str]:
    """Yield a sentence for each step, in order.

    A record from before format version 4 has only its kind and message. Its sentence then comes
    from the settings, or has less detail.
    """
    transforms = iter(settings.get("transform") or ())
    is_outdated = any(warning["kind"] == "outdated" for warning in warnings)
    follows_transform = False
    for step in steps:
        is_next, follows_transform = follows_transform, False
        if (kind := step["kind"]) in _TRANSFORM_KINDS:
            transform = step.get("transform") or next(transforms, kind)
            if columns := step.get("columns"):
                which = f"The series {named(columns)} {were(len(columns))}"
            elif "columns" in step:
                which = "Some of the series were"
            else:
                which, follows_transform = "They were then" if is_next else "The series were", True
            yield f"{which} {_transformed(transform, is_outdated, cite)}."
        else:
            yield _PLAIN_STEPS.get(kind) or _step(step, settings)


def in_order(steps: Iterable[Record]) -> list[Record]:
    """Several subjects' steps in the order that they are applied in.

    They are stored as they were first met, so one that only later subjects had comes last.
    """
    places = {kind: at - len(_FIRST_STEPS) for at, kind in enumerate(_FIRST_STEPS)}
    places |= {kind: at for at, kind in enumerate(_LAST_STEPS, 1)}
    return sorted(steps, key=lambda step: places.get(step["kind"], 0))


def steps_in(settings: Mapping[str, Any]) -> list[Record]:
    """The records of the steps that the settings alone prove, for a folder that lists none."""
    steps: list[Record] = [{"kind": "resample"}] if settings.get("resample") else []
    whitening: list[Record] = []
    for own in settings.get("transform") or ():
        chosen, _, transform = own.rpartition("=")
        step = {"kind": transform.partition(":")[0], "transform": transform}
        stage = whitening if whitening or step["kind"] == "prewhiten" else steps
        stage.append(step | ({"columns": []} if chosen else {}))
    steps += [{"kind": "regress-out"}] if settings.get("confound_columns") else []
    steps += whitening
    steps += [{"kind": "skip-absent"}] if settings.get("skip_absent") else []
    steps += [{"kind": "choose-rows"}] if settings.get("months") or settings.get("where") else []
    return steps


def _step(step: Record, settings: Mapping[str, Any]) -> str:
    """The sentence for a step that is no transform, and has fields or settings to state."""
    match step["kind"]:
        case "censor":
            count, total = step.get("censored"), step.get("rows")
            which = "some time points" if count is None else counted(count, "time point")
            return f"Censoring left out {which}{f' of {total:,}' if total else ''}."
        case "start" | "end" as side:
            bound = step.get("value") or settings.get(side)
            where = "before" if side == "start" else "after"
            return f"Observations {where} {bound or f'a chosen {side}'} were left out."
        case "resample":
            return _resampled(step.get("value") or settings["resample"])
        case "regress-out":
            names, which = step.get("confounds"), "Confounds were"
            if chosen := settings.get("confound_columns"):
                chosen = chosen if isinstance(chosen, str) else ",".join(chosen)
                which = f"Confounds (the columns “{chosen}”) were"
            if names:
                count = len(names)
                listed = joined(names, _CONFOUNDS_LISTED)
                which = f"{'One confound' if count == 1 else f'{count:,} confounds'} ({listed})"
                which += f" {were(count)}"
            return f"{which} regressed out of each series by least squares, at lag 0 only."
        case "skip-spikes":
            count = step.get("rows")
            which = counted(count, "time point") if count else "Time points"
            return f"{which} that spike regressors fitted exactly {were(count or 0)} left out."
        case "choose-rows":
            return _chosen_rows(settings)
    return f"A further step was: {step['message']}."


def _transformed(transform: str, is_outdated: bool, cite: Citations) -> str:
    """What a transform such as "deseason:12" does to a series, as a past participle."""
    kind, _, number = transform.partition(":")
    if kind == "box-cox":
        return f"Box–Cox transformed with the maximum-likelihood power {cite('Box and Cox, 1964')}"
    if kind == "prewhiten":
        order = f"order {number}" if number else "an order of up to 10, chosen by AIC"
        return f"prewhitened, with a separate autoregression for each series, of {order}"
    if kind != "deseason":
        return _PLAIN_TRANSFORMS[kind]
    means = f"deseasonalised by subtracting the mean of each phase of a cycle of {number} steps"
    if is_outdated:  # the release may be one that left the variances
        return means
    return (
        f"{means}; given five cycles or more, the phases were also scaled to one variance where a "
        f"Fligner–Killeen test {cite('Fligner and Killeen, 1976')} rejected equal ones at 0.01"
    )


def _resampled(rule: str) -> str:
    """The sentence for a value of --resample."""
    options = PrepareOptions(resample=rule)
    period = options.period
    assert period is not None
    if period.unit == "us":
        length = f"{period.count / 1e6:g} s"
    else:
        length = counted(period.count, _UNITS[period.unit])
    if period.unit == "W":
        length += f", ending on {_WEEKDAYS[period.last_weekday]}"
    # Files timed in seconds give their nearest row, and dated ones their last.
    is_short = period.unit in ("us", "s", "m", "h")
    value = options.rule if options.rule != "last" else "one value" if is_short else "last value"
    taken = value if value == "one value" else f"the {value}"
    return f"The series were resampled to periods of {length}, taking {taken} of each."


def _chosen_rows(settings: Mapping[str, Any]) -> str:
    """The sentence for --months and --where."""
    conditions = [f"in {month_names(months)}"] if (months := settings.get("months")) else []
    if where := settings.get("where"):
        conditions.append(f"that met the condition “{where}”")
    return (
        f"The series x of each pair was tested only at time points {' '.join(conditions)}; the "
        "lagged values of the other, y, could come from any time."
    )


def gap_sentences(has_gaps: bool, warnings: Sequence[Record]) -> Iterator[str]:
    """Yield how lags treated skipped rows, and the exclusions that only a warning records."""
    kinds = {warning["kind"]: warning for warning in warnings}
    if kinds.keys() & {"scrubbed", "closed-spikes"}:
        yield (
            "Time points that spike regressors fitted exactly were removed and the gaps closed, so "
            "that a lag may span one."
        )
    elif has_gaps:
        yield "Time points that were left out inside a series still counted toward the lags."
    if short := kinds.get("short-runs"):
        which = f"{short['left_out']:,} of {short['runs']:,}" if "left_out" in short else "Some"
        verb = were(short.get("left_out", 0))
        yield f"{which} runs {verb} too short for the transforms and confounds, and left out."
