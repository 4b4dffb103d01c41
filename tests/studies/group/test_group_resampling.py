"""Sign flips and the bootstrap against plain refits."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.api import OLS, WLS

from tempdep_cli.notices import Notices
from tempdep_cli.studies.group.comparing import freedman_lane, wild_bootstrap
from tempdep_cli.studies.group.comparing.bootstrap import ResidualBootstrap, fit_relative_sds
from tempdep_cli.studies.group.comparing.regression import RegressionScorer
from tempdep_cli.studies.group.comparing.wild_bootstrap import SignFlips
from tempdep_cli.studies.group.designing.planning import plan
from tempdep_cli.studies.group.differences import Differences
from tempdep_cli.studies.group.options import GroupOptions
from tests.studies.group.designs import labels, naive_score, numbers

seeds = st.integers(0, 10**6)


def flipped_model(rng, kind):
    person = np.repeat(range(12), 3)
    others = {"covariates": [numbers(rng.standard_normal(36))], "person": labels(person)}
    if kind == "slopes":
        return plan(numbers(rng.random(36)), **others).model
    if kind == "visits":
        return plan(labels(person % 2), crossed=labels([0, 1, 2] * 12), **others).model
    by = labels(np.r_[0, 1, 2, np.arange(33) // 3 % 3])
    return plan(by, others["covariates"], labels(person)).model


def naive_flipped(model, column, signs):
    rows = np.isfinite(column)
    rows[rows] = model.take(rows).informative
    own, width = model.take(rows), model.tested.shape[1]
    nuisance = np.hstack([own.nuisance, own.blocks[:, None] == np.unique(own.blocks)])
    null = OLS(column[rows], nuisance).fit()
    values, whole = null.fittedvalues + signs[rows] * null.resid, np.hstack([own.tested, nuisance])
    inverse = np.linalg.pinv(whole, 1e-10)
    effects, errors = inverse[:width] @ values, values - whole @ inverse @ values
    sums = inverse[:width] * errors @ (own.units[:, None] == np.unique(own.units))
    units, blocks = sums.shape[1], len(set(own.blocks))
    columns = np.linalg.matrix_rank(whole) - blocks * (blocks > 1)
    correction = units / (units - 1) * (len(own) - 1) / (len(own) - columns)
    wald = effects @ np.linalg.solve(correction * sums @ sums.T, effects)
    size = np.sqrt((units - 1 - width / 2) * np.log1p(wald / (units - 1)))
    return size * (np.sign(effects[0]) if width == 1 else 1)


@pytest.mark.filterwarnings("ignore:.*rank")
@settings(max_examples=20)
@given(seeds, st.sampled_from(["slopes", "visits", "families"]))
def test_sign_flips_equal_a_plain_refit(seed, kind):
    rng = np.random.default_rng(seed)
    model = flipped_model(rng, kind)
    values = 100 + rng.lognormal(size=(len(model), 3))
    values[rng.integers(len(model), size=2), 2] = np.nan
    (signs,) = SignFlips(model, 4, seed).batches()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(wild_bootstrap, "CELLS_AT_ONCE", 700)
        scorer = RegressionScorer(model, values)
        found = np.vstack([scorer.observed().scores, scorer.scores(signs)])
    expected = [
        [naive_flipped(model, column, own) for column in values.T[scorer.usable]]
        for own in (np.ones(len(model)), *signs)
    ]
    np.testing.assert_allclose(found, expected, rtol=1e-6)
    assert all(len(set(own[model.units == unit])) == 1 for own in signs for unit in model.units)


def test_all_sign_flips_come_once_each(rng):
    every = SignFlips(flipped_model(rng, "slopes"), 10_000, 0)
    signs = np.vstack([np.ones(36), *every.batches()])
    assert every.exact and len(np.unique(np.vstack([signs, -signs]), axis=0)) == 2**12 == 2 * len(
        signs
    )


@pytest.mark.parametrize("direct_cost", [0, 1e9])
@settings(max_examples=12)
@given(seeds, st.sampled_from([2, 3]), st.integers(1, 2))
def test_the_bootstrap_equals_a_plain_refit(direct_cost, seed, groups, blocks):
    rng, places = np.random.default_rng(seed), np.arange(24)
    plain = plan(
        labels(places % groups), [numbers(rng.random(24))], labels(places * blocks // 24)
    ).model
    model = replace(plain, relative_sds=1.0 + plain.labels)
    values = 100 + rng.lognormal(size=(24, 2))
    values[5, 1] = np.nan
    (draws,) = ResidualBootstrap(model, 4, seed).batches()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(freedman_lane, "_DIRECT_COST", direct_cost)
        found = RegressionScorer(model, values).scores(draws)
    nuisance = np.hstack([model.nuisance, model.block_intercepts])
    for column, scores in zip(values.T, found.T, strict=True):
        rows, residuals = np.flatnonzero(np.isfinite(column)), np.full(24, np.nan)
        residuals[rows] = (
            WLS(column[rows], nuisance[rows], model.relative_sds[rows] ** -2).fit().wresid
        )
        residuals -= np.nanmean(residuals)
        for draw, score in zip(draws, scores, strict=True):
            drawn = [at % 24 if at % 24 in rows else rows[at // 24 % len(rows)] for at in draw]
            sample = np.where(np.isnan(column), np.nan, residuals[drawn] * model.relative_sds)
            assert score == pytest.approx(naive_score(plain, sample, places), rel=1e-6)


@pytest.mark.parametrize("ratio", [1, 3])
def test_each_groups_spread_is_estimated(rng, ratio):
    model = plan(labels("a" * 12 + "b" * 28)).model
    found = []
    for values in rng.standard_normal((40, 40, 30)) * np.where(model.tested, ratio, 1):
        relative_sds = fit_relative_sds(model, RegressionScorer(model, values).squared_errors())
        found.append(np.nan if relative_sds is None else relative_sds[0] / relative_sds[-1])
    assert (
        np.mean(found) == pytest.approx(3, rel=0.1) if ratio > 1 else np.isnan(found).mean() > 0.8
    )


def pairs_of(design, values, preview=True, **options):
    ends = np.column_stack([np.arange(values.shape[1]) % 20, np.arange(values.shape[1]) % 7])
    differences = Differences(design, GroupOptions(by="by", **options), ends, [values] * preview)
    differences.add(values)
    return differences.tables([""] * 20, Notices())[0]


def test_the_bootstrap_keeps_the_level_where_relabelling_does_not(rng):
    design = plan(labels("a" * 12 + "b" * 30))
    values = (rng.gamma(2, size=(42, 6000)) - 2) * np.where(design.model.tested, 2.5, 1)
    relabelled, bootstrapped = (
        (pairs_of(design, values, preview, permutations=199)["difference_pvalue"] <= 0.05).mean()
        for preview in (False, True)
    )
    assert 0.035 < bootstrapped < 0.065 and bootstrapped < relabelled - 0.005


@pytest.mark.parametrize("subjects", [7, 30])
def test_a_cluster_holds_the_pairs_whose_pvalue_is_below_the_level(rng, monkeypatch, subjects):
    """One subject is far out on the covariate, where a formula's p-value is far off."""
    monkeypatch.setattr("tempdep_cli.studies.group.differences.SCORES_AT_ONCE", 20_000)
    design = plan(labels(np.arange(subjects) % 2), [numbers([40, *rng.random(subjects - 1)])])
    values = rng.standard_normal((subjects, 60)) + 2 * (np.arange(subjects) % 2)[:, None]
    values[1, :30] = np.nan
    pairs = pairs_of(design, values, clusters=0.05, permutations=5039 if subjects == 7 else 199)
    inside = pairs["difference_pvalue"] < 0.05
    assert inside.any() and pairs["cluster"].notna().tolist() == inside.tolist()
