"""The parts of the checks for firm links, against their plain definitions."""

from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.core.network.design import LaggedDesign
from tempdep_cli.core.network.doubts import autoregression, innovations
from tempdep_cli.core.network.doubts.autoregression import sparse_autoregression
from tempdep_cli.core.network.doubts.factors import Factors, fit_factors, principal_axes
from tempdep_cli.core.network.doubts.innovations import find_innovations
from tempdep_cli.core.network.doubts.reversal import CRITICAL_Z, asymmetry
from tempdep_cli.core.network.doubts.same_time import same_time_links
from tempdep_cli.core.network.terms import standardised
from tests.series import autoregressive

seeds = st.integers(0, 2**32 - 1)


def design_of(series, times=None, max_lag=2):
    times = np.arange(series.shape[1]) if times is None else times
    return LaggedDesign(series, times, range(1, max_lag + 1), np.ones(len(times)))


def residuals(values, *regressors):
    given = np.reshape(regressors, (-1, len(values))).T
    return values - given @ np.linalg.lstsq(given, values, rcond=None)[0]


def cosine(a, b):
    return a @ b / np.linalg.norm(a) / np.linalg.norm(b)


def partial_by_inverse(covariances):
    inverse = np.linalg.inv(covariances)
    return -inverse / np.sqrt(np.outer(np.diag(inverse), np.diag(inverse)))


@pytest.mark.parametrize("most_trials", [10**6, 40])
def test_the_autoregression_is_least_squares_on_the_true_parents(rng, monkeypatch, most_trials):
    monkeypatch.setattr(autoregression, "_MAX_TRIALS", most_trials)
    monkeypatch.setattr(autoregression, "critical_values", lambda _: np.array([0, 30, 35, 40]))
    series = rng.normal(size=(12, 900))
    series[1:] += np.roll(series[0], 2)
    series[11] += 2 * np.abs(np.roll(series[0], 1))
    design = design_of(series := standardised(series))
    values, constant, terms = series[:, design.rows], design.weights, design.terms
    fit = sparse_autoregression(design, values, constant[None])
    for at in (0, 5, 11):
        parents = [*terms[2 * at : 2 * at + 2, 0], terms[1, 0], *terms[0][: 4 * (at == 11)]]
        assert fit.residuals[at] == pytest.approx(
            residuals(values[at], constant, *parents), abs=1e-5
        )
        assert np.ptp(values[at] - fit.predicted[at] - fit.residuals[at]) < 1e-9


@given(seeds, st.integers(2, 12), st.integers(5, 14), st.integers(1, 20))
def test_principal_axes_are_the_singular_vectors(seed, count, rows, wanted):
    values = np.random.default_rng(seed).normal(size=(count, rows))
    (squares, axes), (vectors, lengths, _) = principal_axes(values, wanted), np.linalg.svd(values)
    assert squares == pytest.approx(lengths[:wanted] ** 2)
    assert np.abs(axes @ vectors).diagonal() == pytest.approx(np.ones(len(squares)))


@pytest.mark.parametrize(("count", "rows"), [(12, 4000), (300, 200)])
@pytest.mark.parametrize("factors", [0, 1, 3])
def test_factor_analysis_recovers_its_model(rng, count, rows, factors):
    loadings, spreads = rng.normal(size=(count, factors)), rng.uniform(0.7, 1.4, (count, 1))
    unique = spreads * rng.normal(size=(count, rows))
    found = fit_factors(loadings @ rng.normal(size=(factors, rows)) + unique, 3)
    assert found.loadings.shape == loadings.shape
    assert found.weights @ found.loadings == pytest.approx(np.eye(factors))
    if factors:
        assert np.median(np.abs(np.log(found.unique / unique.var(axis=1)))) < 0.05


@given(seeds, st.integers(3, 9), st.integers(1, 3))
def test_a_factor_models_partial_correlations_come_from_its_inverse(seed, count, factors):
    rng = np.random.default_rng(seed)
    model = Factors(rng.normal(size=(count, factors)), rng.uniform(0.1, 2, count))
    plain = partial_by_inverse(model.loadings @ model.loadings.T + np.diag(model.unique))
    assert model.partial_correlations(slice(0, 1))[0, 1:] == pytest.approx(plain[0, 1:])


@pytest.mark.parametrize(("count", "rows"), [(4, 300), (20, 300), (90, 60)])
def test_neighbours_have_the_largest_partial_correlations(rng, monkeypatch, count, rows):
    monkeypatch.setattr(innovations, "_CHUNK_CELLS", 50)
    series = standardised(rng.normal(size=(count, count)) @ rng.normal(size=(count, rows)))
    found = find_innovations(design_of(series), series)
    ridge = (count / found.values.shape[1]) ** 2
    closeness = np.abs(partial_by_inverse(np.corrcoef(found.values) + ridge * np.eye(count)))
    assert found.neighbours.tolist() == np.argsort(-closeness)[:, 1:7].tolist()


@given(seeds, st.integers(2, 9))
def test_same_time_links_equal_a_regression_for_each_set(seed, count):
    rng, n = np.random.default_rng(seed), 198
    mixing = np.eye(count) + rng.normal(size=(count, count)) * (rng.random((count, count)) < 0.3)
    series = standardised(mixing @ rng.normal(size=(count, n + 2)))
    found = find_innovations(design := design_of(series), series)
    links, values = same_time_links(design, found, 0), found.values
    for source in range(1, count):
        others = [other for other in found.neighbours[0].tolist() if other != source]
        pairs = {
            subset: [residuals(values[end], *values[list(subset)]) for end in (0, source)]
            for size in range(4)
            for subset in combinations(others, size)
        }
        r = {subset: cosine(*pair) for subset, pair in pairs.items()}
        along = {subset: np.sign(r[()]) * value for subset, value in r.items()}
        weakest = min((s for s in r if along[s] * n**0.5 > -2.5758), key=lambda s: abs(r[s]))
        x, y = pairs[weakest]
        assert links.partial_r[source] == pytest.approx(r[weakest], abs=1e-4)
        assert links.slope[source] == pytest.approx(x @ y / (y @ y), rel=1e-3, abs=1e-4)
        explaining = [s for s in r if along[s] < max(1.6449 / n**0.5, abs(r[()]) / 4)]
        named = min(explaining, key=lambda s: (len(s), abs(r[s])), default=())
        assert [at for at in links.explained_by[source].tolist() if at >= 0] == list(named)


def test_standard_errors_match_the_slopes_spread_under_memory_and_unequal_variance(rng):
    design = design_of(np.zeros((1, 1002)))
    terms = standardised(autoregressive(rng, 1000, 0.6, 600).T)
    for errors in (
        autoregressive(rng, 1000, 0.6, 600).T,
        np.abs(terms) * rng.normal(size=terms.shape),
    ):
        slopes = (errors * terms).mean(axis=1)
        found = [
            design.hac.standard_errors(e, r[None], slope[None])[0]
            for e, r, slope in zip(errors, terms, slopes, strict=True)
        ]
        assert np.std(slopes / found) == pytest.approx(1, abs=0.12)


@given(seeds, st.integers(1, 2), st.sampled_from([-1, 1]))
def test_the_reversal_test_equals_its_definition_across_gaps(seed, lag, sign):
    rng = np.random.default_rng(seed)
    times = np.flatnonzero(rng.random(120) < 0.9)
    pair = standardised(autoregressive(rng, len(times), 0.5, 2).T)
    design = design_of(pair, times)
    x, y = (dict(zip(times.tolist(), values, strict=True)) for values in pair)
    tested = design.times.tolist()
    memory = sum(v[t] * v[t - 1] for v in (x, y) for t in tested)
    memory /= sum(v[t] ** 2 for v in (x, y) for t in tested)
    first = (1 - memory**2) ** 0.5
    x, y = (
        {t: v[t] - memory * v[t - 1] if t - 1 in v else first * v[t] for t in v} for v in (x, y)
    )
    terms = np.array([sign * (x[t] * y[t - lag] - y[t] * x[t - lag]) for t in tested])
    apart = np.abs(design.times[:, None] - design.times)
    kernel, centred = np.maximum(1 - apart / (int(len(tested) ** 0.5) + 1), 0), terms - terms.mean()
    z, is_larger = asymmetry(design, times, *pair, lag, sign)
    assert z == pytest.approx(terms.sum() / (centred @ kernel @ centred) ** 0.5)
    assert is_larger == (sign * sum(x[t] * y[t - lag] + y[t] * x[t - lag] for t in tested) > 0)


def test_the_reversal_test_holds_its_level_for_two_sensors(rng):
    signals, times = autoregressive(rng, 500, 0.9, 2000).T, np.arange(500)
    design = design_of(signals[:1])
    pairs = standardised(signals[:, None] + rng.normal(size=(2000, 2, 500)) * [[2], [0.3]])
    z = np.array([asymmetry(design, times, x, y, 1, 1)[0] for x, y in pairs])
    assert (z > CRITICAL_Z).mean() < 0.02 and abs(z.mean()) < 0.1
