"""The network's compiled loops against the NumPy and SciPy expressions that they replace."""

import numpy as np
import pytest
from scipy import stats

from tempdep_cli.core.network.hac import HacCorrection
from tempdep_cli.core.network.moments import MOMENT_ROWS, WALD, fill_all_moments
from tempdep_cli.core.network.products import inner_products, orthogonalise, residualise
from tempdep_cli.core.network.tails import chi2_logsf
from tempdep_cli.core.network.terms import TERMS, ranks_of, spline_basis, standardised
from tests.core.network.test_scores_and_conditions import naive_autocorrelation_matrix, without
from tests.series import KINDS, awkward

SHAPES = [(0, 4, 9), (1, 1, 3), (2, 4, 16), (3, 7, 45), (5, 10, 101), (40, 6, 50)]


@pytest.mark.parametrize(("vectors", "columns", "rows"), SHAPES)
def test_inner_products_are_a_matrix_product(rng, vectors, columns, rows):
    left, right = rng.normal(size=(2 * vectors, rows))[::2], rng.normal(size=(columns, rows))
    np.testing.assert_allclose(inner_products(left, right), left @ right.T, atol=1e-12)


@pytest.mark.parametrize(("vectors", "columns", "rows"), SHAPES)
def test_residualising_subtracts_the_fit_and_writes_nothing_else(rng, vectors, columns, rows):
    values, basis = rng.normal(size=(columns, rows)), rng.normal(size=(vectors, rows))
    loadings, out = rng.normal(size=(vectors, columns)), np.zeros((columns + 2, rows))
    residualise(values, loadings, basis, out[1:-1])
    np.testing.assert_allclose(out[1:-1], values - loadings.T @ basis, atol=1e-12)
    assert not out[[0, -1]].any()


def test_a_nearly_collinear_vector_ends_orthogonal(rng):
    basis = np.ascontiguousarray(np.linalg.qr(rng.normal(size=(50, 3)))[0].T)
    noise = rng.normal(size=50)
    values = basis.sum(axis=0) + 1e-8 * noise
    squares = orthogonalise(values, basis)
    np.testing.assert_allclose(values * 1e8, without(noise, basis), atol=1e-6)
    assert squares * 1e16 == pytest.approx(np.square(without(noise, basis)).sum())
    assert np.abs(basis @ values).max() < 1e-14 * np.sqrt(squares)


@pytest.mark.parametrize("rows", [7, 8, 9, 64, 103])
@pytest.mark.parametrize("left", [1, 0.03, 1e-3])
def test_moments_are_those_of_the_residuals(rng, rows, left):
    basis = np.ascontiguousarray(np.linalg.qr(rng.normal(size=(rows, 2)))[0].T)
    e, terms = without(rng.normal(size=rows), basis), rng.normal(size=(3, TERMS, rows))
    terms[1, 2] = np.sqrt(rows) * basis[0] + left * terms[1, 2]
    terms[2, 1:] = 0
    loadings = basis @ terms.transpose(0, 2, 1)
    grams = terms @ terms.transpose(0, 2, 1) - loadings.transpose(0, 2, 1) @ loadings
    found = np.empty((3, MOMENT_ROWS, TERMS))
    fill_all_moments(e, terms, loadings, basis, (terms @ e).ravel(), grams, found)
    for moments, own in zip(found, terms, strict=True):
        r = without(own, basis)
        expected = np.vstack([r @ r.T, (e * r) @ (e * r).T, r @ e])
        np.testing.assert_allclose(moments[:WALD], expected, rtol=1e-10, atol=1e-12 * left)
        assert moments[WALD, 0] == pytest.approx(np.square(without(e, r[:1]) * r[0]).sum(), 1e-10)


@pytest.mark.parametrize("rows", [2, 10, 41, 450])
@pytest.mark.parametrize("steps", [[1], [1, 1, 1, 2, 5, 100]])
def test_hac_products_are_those_of_the_whole_matrix(rng, rows, steps):
    times, (e, *others) = np.cumsum(rng.choice(steps, rows)), rng.normal(size=(4, rows))
    hac, r, matrix = HacCorrection(times), np.array(others), naive_autocorrelation_matrix(e, times)
    found = hac.autocorrelations(e)
    np.testing.assert_allclose(hac.multiply(r, found), r @ matrix, atol=1e-12)
    np.testing.assert_allclose(hac.quadratic_forms(r, found), np.diag(r @ matrix @ r.T), atol=1e-11)


def naive_spline_basis(x):
    knots = np.unique(np.quantile(x, [0.1, 0.3, 0.5, 0.7, 0.9], method="nearest"))
    cubes = np.maximum(x - knots[:, None], 0) ** 3
    differences = (cubes[:-1] - cubes[-1]) / (knots[-1] - knots[:-1, None])
    terms = np.vstack([x, np.zeros((TERMS - 1, len(x)))])
    for at, term in enumerate(differences[:-1] - differences[-1:], 1):
        rest = without(term, [np.ones(len(x)), *terms[:at]])
        if rest.var() > 1e-8 * term.var():
            terms[at] = rest / rest.std()
    return terms


@pytest.mark.parametrize("rows", [46, 200])
@pytest.mark.parametrize("kind", KINDS)
def test_splines_and_ranks_follow_their_definitions(rng, kind, rows):
    x = standardised(awkward(kind, rng, rows)[:, 0])
    np.testing.assert_allclose(spline_basis(x), naive_spline_basis(x), atol=1e-7)
    np.testing.assert_array_equal(ranks_of(x), (stats.rankdata(x) - 0.5) / rows)


def test_standardising_gives_z_scores_and_zeros_for_a_constant(rng):
    values = np.vstack([rng.exponential(size=(2, 30)), np.full(30, 0.1)])
    np.testing.assert_allclose(standardised(values)[:2], stats.zscore(values[:2], 1), atol=1e-13)
    assert not standardised(values)[2].any()


@pytest.mark.parametrize("freedom", range(8))
def test_the_tail_is_chi_squareds(freedom):
    squares = np.r_[0, np.geomspace(1e-12, 1300, 200)]
    logs = chi2_logsf(squares, np.full(len(squares), freedom))
    expected = stats.chi2.logsf(squares, max(freedom, 1))
    np.testing.assert_allclose(logs, expected, rtol=1e-13, atol=1e-14)
