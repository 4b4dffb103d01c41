"""Warn of seasonal means, trends and confounds that are fitted to too few rows.

Such fits leave structure in the residuals that can pass for dependence. Most checks compare
counts. The exception is leakage from lag 0 to lag h = 1, 2, 3, measured in rows:

    leak = (runs, if each is detrended) + max_h |Σ_runs Σ_t H[t, t + h]|

H = QᵀQ is the hat matrix of a run's confounds, whose basis Q has shape (rank, rows).

Source: the checks and their thresholds are this project's own.
"""

from collections.abc import Iterator

import numpy as np

from tempdep_cli.notices import Notice
from tempdep_cli.preparing.cleaning.assigning import Chain
from tempdep_cli.preparing.cleaning.confounds import transforms_for_confounds
from tempdep_cli.preparing.cleaning.recipe import FittedRecipe, Recipe
from tempdep_cli.preparing.cleaning.transforms import longest_deseason_period
from tempdep_cli.preparing.panel import Panel
from tempdep_cli.runs import leak_matters

# Beyond this many confounds a row, the residuals of unrelated series look dependent.
_MAX_CONFOUNDS_PER_ROW = 0.15
# The mean of k cycles leaves every series a correlation of −1/(k−1) from cycle to cycle.
_MIN_CYCLES = 10
# A link at lag 0 widens the null, which absorbs a leak of this many times the harmless one.
_LEAK_MARGIN = 2


def overfitting_warnings(panel: Panel) -> Iterator[Notice]:
    """Warnings about the transforms and confounds of each group that is tested."""
    for fit in panel.tested_fits:
        for check in (_short_runs, _few_cycles, _scrubbed, _lag_leakage, _many_confounds):
            yield from check(panel.recipe, fit)


def _short_runs(recipe: Recipe, fit: FittedRecipe) -> Iterator[Notice]:
    """A warning if runs were left out as too short for the transforms and confounds."""
    if (runs := len(fit.input_rows.by_run())) > len(fit.run_fits):
        yield Notice(
            "short-runs",
            "Left out {left_out:,} of {runs:,} runs, which have too few rows for the transforms "
            "and confounds. Use fewer of those to keep them.",
            left_out=runs - len(fit.run_fits),
            runs=runs,
        )


def _few_cycles(recipe: Recipe, fit: FittedRecipe) -> Iterator[Notice]:
    """A warning if ``deseason`` estimates its means from too few cycles."""
    runs, period = (
        [run_fit.input_rows for run_fit in fit.run_fits],
        max(map(longest_deseason_period, fit.chains)),
    )
    rows = sum(map(len, runs))
    if period and rows < _MIN_CYCLES * sum(len(np.unique(run.place % period)) for run in runs):
        yield Notice(
            "few-cycles",
            "--transform deseason:{period} has under {cycles} cycles in {rows:,} rows"
            + " of {runs:,} runs, each on its own" * (len(runs) > 1)
            + ", which can make unrelated series look dependent. Use more rows, or --null shift in "
            "test or matrix.",
            period=period,
            cycles=_MIN_CYCLES,
            rows=rows,
            runs=len(runs),
        )


def _scrubbed(recipe: Recipe, fit: FittedRecipe) -> Iterator[Notice]:
    """A warning if rows that spike regressors mark were dropped, so that lags span them."""
    if fit.spikes and not recipe.skips_spikes:
        spikes = recipe.spike_notice(fit)
        yield Notice(
            "scrubbed",
            "Dropped " + spikes.wording + ". Under --null wild, lags span the gaps: a lag counts "
            "the rows that are left, not time. Any other null keeps true lags.",
            **spikes.fields,
        )


def _lag_leakage(recipe: Recipe, fit: FittedRecipe) -> Iterator[Notice]:
    """A warning if the fits within runs would copy a link at lag 0 to the lags nearby.

    Any smooth regressor that is fitted to each run does so, as the run's mean does.
    """
    if fit.rows.runs is None or not recipe.has_runs:
        return
    leak = max(_leak(fit, chain) for chain in fit.chains)
    if leak_matters(leak / _LEAK_MARGIN, len(fit.rows)):
        yield Notice(
            "short-fits",
            "A trend or slow confounds are fitted to each of {runs:,} runs of about {rows:.0f} "
            "rows, which copies a link at lag 0 to other lags, as a false lead. Leave out those "
            "fits, or run test or matrix with --max-lag 0.",
            runs=len(fit.run_fits),
            rows=fit.rows.runs.mean_length,
        )


def _leak(fit: FittedRecipe, chain: Chain) -> float:
    """The leak, in rows, of a column with these transforms."""
    shared = transforms_for_confounds(chain)
    bases = [run_fit.bases[shared] for run_fit in fit.run_fits if run_fit.bases]
    return len(fit.run_fits) * ("detrend" in chain) + max(
        abs(sum(float(np.vdot(basis[:, lag:], basis[:, :-lag])) for basis in bases))
        for lag in (1, 2, 3)
    )


def _many_confounds(recipe: Recipe, fit: FittedRecipe) -> Iterator[Notice]:
    """A warning if too many confounds were regressed out for the number of rows."""
    regressors = sum(run_fit.regressors for run_fit in fit.run_fits)
    if regressors > max(1, _MAX_CONFOUNDS_PER_ROW * len(fit.rows)):
        yield Notice(
            "many-confounds",
            "{source}: {confounds:,} confounds"
            + ", counting each of {runs:,} runs," * (len(fit.run_fits) > 1)
            + " were regressed out of only {rows:,} rows, which can make unrelated series look "
            "dependent. Choose fewer with --confound-columns.",
            source=recipe.sources,
            confounds=regressors,
            runs=len(fit.run_fits),
            rows=len(fit.rows),
        )
