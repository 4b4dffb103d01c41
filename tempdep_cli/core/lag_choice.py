"""A jackknife confidence set for the optimal lag, and checks for a stronger lag left untested.

The weighted τ is recomputed without each of B blocks of time, which gives (1 + B, lags) values
with the full sample's. On a square-root scale, let d_l be lag l's shortfall from the optimal lag,
and d_lb the same without block b. Lag l stays in the set if

    d_l ≤ t √((B − 1) var_b(d_lb)),

where t is Student's one-sided 95% quantile on B − 1 degrees of freedom.

Source: the set and the checks are the project's own. For the jackknife by blocks of a time series,
see Künsch (1989), Annals of Statistics 17, 1217–1241; the blocks here do not overlap.
"""

from typing import NamedTuple

import numpy as np

from tempdep_cli.arrays import Floats
from tempdep_cli.core.checks.echo import echo_warning, may_be_echo
from tempdep_cli.core.engine import Engine
from tempdep_cli.core.lags import Lags, last_lag
from tempdep_cli.core.leads.rule import NO_LEAD, Lead, rule_for
from tempdep_cli.core.measures.base import measure_for
from tempdep_cli.core.result import Outcome
from tempdep_cli.notices import Notice

_MISCOVERAGE = 0.05
if _MISCOVERAGE != 0.05:
    raise ValueError("The summary and the plot call this a 95% confidence set: change them too.")
_JACKKNIFE_BLOCKS = 16
# Clearly stronger: this many times the best tested lag, and times the top of the null's band.
_OVER_TESTED, _OVER_NULL = 1.5, 3.0


def _weighted_statistics(engine: Engine, lags: Lags, x: Floats, y: Floats) -> Floats | None:
    """Return the observed weighted τ at these lags, or None if some lag pairs too few rows."""
    if lags.sizes.min() < engine.settings.traits.fewest_rows:
        return None
    measure = measure_for(lags, engine.settings)
    return measure.observe(measure.prepare(x), measure.prepare(y)).statistics * lags.weights


def _weighted_with_band(engine: Engine, outcome: Outcome) -> Floats:
    """Return the weighted τ and the lower and upper edges of its null band, as (3, lags)."""
    rows = [(lag.statistic, lag.null_low, lag.null_high) for lag in outcome.lags]
    return np.asarray(np.array(rows, dtype=float).T * engine.lags.weights)


def plausible_lags(engine: Engine, x: Floats, y: Floats, outcome: Outcome) -> tuple[int, ...]:
    """Return a 95% confidence set for the optimal lag: the lags that it does not clearly beat.

    All lags are returned if no dependence is significant, since any may then be the best, or if
    leaving out a block leaves some lag too few rows.
    """
    lags, every = engine.lags, tuple(engine.lags.values.tolist())
    if (
        len(lags) == 1
        or outcome.pvalue is None
        or outcome.pvalue > max(engine.settings.alpha, _MISCOVERAGE)
    ):
        return every
    from scipy.special import stdtrit

    weighted, low, high = _weighted_with_band(engine, outcome)
    floor, band_width = np.median(low), np.median(high - low)
    rows = np.arange(lags.n)
    samples = [weighted]
    for block in np.array_split(rows, min(_JACKKNIFE_BLOCKS, lags.n)):
        kept = np.delete(rows, block)
        # An unbroken series is closed up: the few false pairs only widen the set.
        runs = lags.runs and lags.runs.take(kept)
        rest = Lags(len(kept), lags.first, lags.last, runs)
        if (sample := _weighted_statistics(engine, rest, x[kept], y[kept])) is None:
            return every
        samples.append(sample)
    # τ is like a squared correlation, whose root has much the same error at any size.
    roots = np.sqrt(np.maximum(np.array(samples) - floor, 0) + band_width / 4)
    shortfalls = roots[:, [outcome.optimal_lag - lags.first]] - roots
    count = len(samples) - 1
    errors = np.sqrt((count - 1) * shortfalls[1:].var(axis=0))
    # No correction for the number of lags: the jackknife overstates a null lag's error.
    critical = stdtrit(count - 1, 1 - _MISCOVERAGE)
    return tuple(lags.values[shortfalls[0] <= critical * errors + 1e-9 * roots[0]].tolist())


def _stronger_mirror_lag(engine: Engine, x: Floats, y: Floats, outcome: Outcome) -> int | None:
    """Return a clearly stronger lag in the untested direction, or None.

    It applies only where the tested lags let just one of the series lead. It judges by the null's
    band, so it also serves series that are too short for a jackknife to tell much.
    """
    lags = engine.lags
    max_lag = max(abs(lags.first), abs(lags.last))
    if lags.first < 0 < lags.last or not max_lag or outcome.pvalue is None:
        return None
    mirror = Lags(lags.n, *((-max_lag, -1) if lags.last > 0 else (1, max_lag)), lags.runs)
    weighted, _, high = _weighted_with_band(engine, outcome)
    others = _weighted_statistics(engine, mirror, x, y)
    if others is None or others.max() <= max(
        _OVER_TESTED * weighted.max(), _OVER_NULL * high.max(), 0
    ):
        return None
    return int(mirror.values[others.argmax()])


class LagChoice(NamedTuple):
    """What a single test says about its optimal lag."""

    lead: Lead
    # None without a p-value, or where the peak may lie outside the tested lags.
    confidence_set: tuple[int, ...] | None


def lag_choice(engine: Engine, x: Floats, y: Floats, outcome: Outcome) -> LagChoice:
    """Return who leads, any stronger lag left untested, and the optimal lag's confidence set."""
    if outcome.pvalue is None:
        return LagChoice(NO_LEAD, None)
    rule = rule_for(engine)
    pair = rule.strengths(rule.series(x, 0), rule.series(y, 1))
    lead, holds_peak = rule.conclude(pair, outcome, _stronger_mirror_lag(engine, x, y, outcome))
    del pair  # the confidence set needs the room
    return LagChoice(lead, plausible_lags(engine, x, y, outcome) if holds_peak else None)


def echo_warnings(engine: Engine, x: Floats, y: Floats, outcome: Outcome) -> list[Notice]:
    """Return a warning if a finding in short runs may echo a stronger lag, tested or not."""
    lags, settings = engine.lags, engine.settings
    if lags.runs is None or not lags.runs.are_short or (outcome.pvalue or 1) > settings.alpha:
        return []
    usual = last_lag(lags.n, None, lags.runs, settings.traits.fewest_rows)
    max_lag = max(usual, abs(lags.first), abs(lags.last))
    every = Lags(lags.n, -max_lag, max_lag, lags.runs)
    if not max_lag or (weighted := _weighted_statistics(engine, every, x, y)) is None:
        return []
    strongest = float((weighted / every.weights)[every.values != 0].max())
    length = lags.runs.mean_length
    best = max(lag.statistic for lag in outcome.lags)
    if may_be_echo(best, strongest, length):
        return [echo_warning("this finding", length, max_lag)]
    echoes = [
        str(lag.lag)
        for lag in outcome.lags
        if (lag.pvalue_adjusted or 1) <= settings.alpha
        and may_be_echo(lag.statistic, strongest, length)
    ]
    wording = "what shows at lag {lags}"
    return [echo_warning(wording, length, max_lag, lags=", ".join(echoes))] if echoes else []
