"""The fast selection and tests against plain least squares, a candidate at a time."""

import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import settings as trying
from hypothesis import strategies as st
from scipy import stats

from tempdep_cli.core.network import design as designs
from tempdep_cli.core.network.conditioning_set import ConditioningSet
from tempdep_cli.core.network.design import LaggedDesign, row_times
from tempdep_cli.core.network.tails import chi2_logsf
from tempdep_cli.core.network.terms import TERMS, spline_basis, standardised
from tempdep_cli.runs import Runs
from tests.series import KINDS, autoregressive, awkward


def without(values, columns):
    columns = np.array(columns).T
    return values - (columns @ np.linalg.lstsq(columns, values.T, rcond=None)[0]).T


def naive_autocorrelation_matrix(e, times):
    """Row by row, the autocorrelation of e at their distance."""
    apart, products = np.abs(times[:, None] - times), np.outer(e, e)
    toeplitz = np.zeros(apart.shape)
    for h in range(1, min(math.isqrt(len(e)), 20) + 1):
        at = apart == h
        toeplitz[at] = products[at].sum() / 2 / (at.sum() / 2 + h) / (e @ e / len(e))
    return toeplitz


def naive_scores(e, r, toeplitz, regressors):
    """z and the effect of each term that adds something."""
    n, kept, inflations = len(e), {}, {}
    for at, term in enumerate(r):
        rest = without(term, list(kept.values())) if kept else term
        if rest @ rest > 1e-8 * n:
            inflation = 1 + max(term @ toeplitz @ term, 0) / (term @ term)
            kept[at], inflations[at] = rest, inflation / max(1 - regressors * inflation / n, 0.25)
    z, effects = np.zeros((2, TERMS))
    u = np.array(list(kept.values())) * e if kept else np.zeros((0, n))
    sums, variance = u.sum(axis=1), u @ u.T
    for i, (at, rest) in enumerate(kept.items()):
        effects[at] = (sums[i] ** 2 - u[i] @ u[i] * inflations[at]) / (rest @ rest) / (e @ e)
        slopes = np.linalg.solve(variance[:i, :i], variance[:i, i])
        explained = slopes @ variance[:i, i]
        own = max(variance[i, i] - explained, (rest @ rest) * (e @ e) / n)
        variance[i, i] = own + explained
        z[at] = (sums[i] - slopes @ sums[:i]) / math.sqrt(own * inflations[at])
    return z, effects, list(kept)


def naive_forward_selection(design, target, start):
    chosen, n = list(start), len(target)
    level = min(0.002, 0.25 / len(design.terms))
    while len(chosen) + 1 < n // 6:
        columns = [design.weights, *design.columns[chosen]]
        e, passing = without(target, columns), []
        toeplitz = naive_autocorrelation_matrix(e, design.times)
        for candidate, terms in enumerate(design.terms):
            r = without(terms, columns)
            z, _, used = naive_scores(e, r, toeplitz, len(columns))
            linear, nonlinear = [t for t in used if not t], [t for t in used if t]
            for tested, added in ((linear, linear), (nonlinear, used)):
                if not tested:
                    continue
                earlier = [term for term in added if term not in tested]
                before = np.square(without(e, r[earlier]) if earlier else e).sum()
                after = np.square(without(e, r[added])).sum()
                homoskedastic = (before - after) / (e @ e / (n - len(columns)))
                robust = np.square(z[tested]).sum()
                if stats.chi2.sf(min(homoskedastic, robust), len(tested)) < level:
                    passing.append((after, candidate, added))
        if not passing:
            break
        _, candidate, added = min(passing)
        chosen += [TERMS * candidate + term for term in added]
    return chosen


@st.composite
def cases(draw):
    rng, n = np.random.default_rng(draw(st.integers(0, 9999))), draw(st.integers(90, 160))
    values = autoregressive(rng, n, draw(st.sampled_from([0, 0.7])), 4).T
    values[3] = awkward(draw(st.sampled_from(["normal", "ties", "binary"])), rng, n)[:, 0]
    values[0] += 2 * np.abs(np.roll(values[1], 1)) + np.roll(values[3] - values[2], 2)
    runs = None
    if draw(st.booleans()):
        runs = Runs.of(np.arange(n) * 2 // n, np.cumsum(1 + (rng.random(n) < 0.05)))
    return LaggedDesign(
        standardised(values), row_times(n, runs), range(1, 3), rng.uniform(0.5, 2, n)
    ), values


def grown(design, values):
    target = standardised(values[0])[design.rows] * design.weights
    selected_set = ConditioningSet(design, target, design.weights[None], [0, TERMS])
    selected_set.grow(np.ones(len(design.terms), bool))
    return selected_set


def test_the_conditions_are_those_of_plain_forward_selection():
    selected = []

    @trying(max_examples=15)
    @given(cases())
    def check(case):
        selected_set = grown(*case)
        selected.append(len(selected_set.columns) > 3)
        assert selected_set.columns[1:] == naive_forward_selection(
            case[0], selected_set.target, [0, TERMS]
        )

    check()
    # A draw may hold nothing to select, but then it shows little.
    assert np.mean(selected) > 0.5


@trying(max_examples=25)
@given(cases())
def test_each_candidate_is_scored_given_the_other_conditions(case):
    design, selected_set = case[0], grown(*case)
    found, toeplitz = (
        selected_set.scores(),
        naive_autocorrelation_matrix(selected_set.residuals, design.times),
    )
    for candidate, terms in enumerate(design.terms):
        others = [column for column in selected_set.columns[1:] if column // TERMS != candidate]
        columns = [design.weights, *design.columns[others]]
        e, r = without(selected_set.target, columns), without(terms, columns)
        z, effects, used = naive_scores(e, r, toeplitz, len(columns))
        np.testing.assert_allclose(found.z[candidate], z, atol=1e-8)
        np.testing.assert_allclose(found.effects[candidate], effects, atol=1e-10)
        assert np.flatnonzero(found.used[candidate]).tolist() == used
        if 0 in used:
            cosine = e @ r[0] / np.linalg.norm(e) / np.linalg.norm(r[0])
            assert found.correlations[candidate, 0] == pytest.approx(cosine)
            slope, n = e @ r[0] / (r[0] @ r[0]), len(e)
            rest, inflation = e - slope * r[0], 1 + max(r[0] @ toeplitz @ r[0], 0) / (r[0] @ r[0])
            variance = max(np.square(rest * r[0]).sum(), (rest @ rest) * (r[0] @ r[0]) / n)
            variance *= inflation / max(1 - len(columns) * inflation / n, 0.25)
            assert found.slopes[candidate, 0] == pytest.approx(slope)
            assert found.standard_errors[candidate, 0] == pytest.approx(
                math.sqrt(variance) / (r[0] @ r[0])
            )


@pytest.mark.parametrize("room", [1e9, 1000])
def test_a_design_holds_true_lags_and_their_products(rng, monkeypatch, room):
    monkeypatch.setattr(designs, "CACHE_BYTES", room)
    series = standardised(rng.normal(size=(14, 12)))
    runs = Runs.of(np.repeat([0, 1], 6), np.r_[0:6, 0:3, 4:7])
    design = LaggedDesign(series, row_times(12, runs), range(1, 3), np.ones(12))
    assert design.rows.tolist() == [2, 3, 4, 5, 8, 11]
    np.testing.assert_array_equal(design.terms[3, 0], series[1, design.rows - 2])
    for column in (0, 101, 5, 111, 4, 108, 0):
        np.testing.assert_allclose(
            design.gram_row(column), design.columns @ design.columns[column], atol=1e-12
        )


@pytest.mark.parametrize("room", [1e9, 20_000])
def test_a_gram_row_has_the_same_bits_whatever_was_asked_before(rng, monkeypatch, room):
    monkeypatch.setattr(designs, "CACHE_BYTES", room)
    series, order = standardised(rng.normal(size=(35, 50))), rng.permutation(35 * 2 * TERMS)
    one, other = (LaggedDesign(series, np.arange(50), range(1, 3), np.ones(50)) for _ in range(2))
    in_order = np.array([one.gram_row(column) for column in range(len(order))])
    np.testing.assert_array_equal([other.gram_row(column) for column in order], in_order[order])
    np.testing.assert_allclose(in_order, one.columns @ one.columns.T, atol=1e-12)


@pytest.mark.parametrize("kind", KINDS)
def test_terms_are_uncorrelated_or_zero(rng, kind):
    terms = spline_basis(standardised(awkward(kind, rng, 200)[:, 0]))
    present = terms.any(axis=1)
    np.testing.assert_allclose(terms @ terms.T / 200, np.diag(present * 1.0), atol=1e-6)
    assert present.sum() == {"binary": 1, "normal": 4}.get(kind, present.sum())


@pytest.mark.parametrize("freedom", [1, 3, 4])
def test_the_tail_goes_on_falling_where_it_underflows(freedom):
    squares = np.linspace(1000, 2000, 400)
    logs = chi2_logsf(squares, np.full(400, freedom))
    assert logs[0] == pytest.approx(stats.chi2.logsf(1000, freedom))
    np.testing.assert_allclose(np.diff(logs) / np.diff(squares), -0.5, atol=0.005)
