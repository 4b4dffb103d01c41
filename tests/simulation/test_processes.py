import numpy as np
import pytest
from scipy import stats

from tempdep_cli.errors import InputError
from tempdep_cli.simulation.processes import PROCESSES, check_parameters, simulate

LONG = 100_000
ERROR = 5 / np.sqrt(LONG)  # five standard errors of a correlation


def regress_on_past(x, y):
    """Coefficients [target, source, lag − 1] over three lags, and the residuals' covariance."""
    past = np.column_stack([series[3 - lag : -lag] for series in (x, y) for lag in (1, 2, 3)])
    present = np.column_stack([x[3:], y[3:]])
    coefficients = np.linalg.lstsq(past, present, rcond=None)[0]
    return coefficients.T.reshape(2, 2, 3), np.cov((present - past @ coefficients).T)


@pytest.mark.parametrize("name", PROCESSES)
@pytest.mark.parametrize("n", [1, 50])
def test_a_seed_fixes_both_series(name, n):
    first, again, other = (simulate(name, n, np.random.default_rng(seed)) for seed in (1, 1, 2))
    assert np.shape(first) == (2, n, 1)
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize(
    ("name", "parameters", "column", "own", "cross", "variance"),
    [
        ("independent", {}, 0, 0.5, [0, 0, 0], 0.75),
        ("independent", {"phi": -0.9}, 0, -0.9, [0, 0, 0], 0.19),
        ("independent", {"phi": 0}, 0, 0, [0, 0, 0], 1),
        ("linear", {}, 0, 0, [0.5, 0, 0], 1),
        ("linear", {"dimension": 2}, 0, 0, [0.65, 0, 0], 1),
        ("linear", {"dimension": 3, "phi": 0.9}, 2, 0, [0.3, 0, 0], 1),
        ("linear-lag3", {}, 0, 0, [0.1, 0, 0.8], 1),
        ("linear-lag3", {"dimension": 2}, 1, 0, [0.05, 0, 0.325], 1),
        ("extinct", {"extinction": 0}, 0, 0.2, [0, 0, 0], 1),
        ("heavy-tailed", {"df": 10}, 0, 0.5, [0, 0, 0], 10 / 8),
        ("random-walk", {}, 0, 1, [0, 0, 0], 1),
    ],
)
def test_autoregressive_equations(rng, name, parameters, column, own, cross, variance):
    x, y = simulate(name, LONG, rng, **parameters)
    coefficients, noise = regress_on_past(x[:, column], y[:, column])
    expected = [[[own, 0, 0], cross], [cross, [own, 0, 0]]]
    np.testing.assert_allclose(coefficients, expected, atol=1.5 * ERROR)
    np.testing.assert_allclose(noise / variance, np.eye(2), atol=2 * ERROR)


@pytest.mark.parametrize("name", ["nonlinear", "nonlinear-lag3"])
def test_x_is_weighted_noise_times_lagged_y(rng, name):
    lag = PROCESSES[name].true_lag
    x, y = simulate(name, 5000, rng, dimension=3)
    noise = x[lag:] / y[:-lag] * [1, 2, 3]
    assert stats.kstest(noise.ravel(), "norm").pvalue > 1e-4


@pytest.mark.parametrize(("extinction", "radius"), [(0.8, 1), (0.4, 3), (1, 2)])
def test_extinct_noise_matches_rejection_sampling(rng, extinction, radius):
    x, y = simulate("extinct", 20_000, rng, extinction=extinction, radius=radius)
    noise = np.hstack([x[1:] - 0.2 * x[:-1], y[1:] - 0.2 * y[:-1]])
    drawn = rng.standard_normal((50_000, 2))
    kept = drawn[((drawn**2).sum(axis=1) > radius) | (rng.random(len(drawn)) > extinction)]
    for feature in (np.sum, np.prod, np.linalg.norm):
        assert stats.ks_2samp(feature(noise, axis=1), feature(kept, axis=1)).pvalue > 1e-4


def test_full_extinction_in_a_wide_disc_ends(rng):
    x, y = simulate("extinct", 100, rng, phi=0, extinction=1, radius=1e4)
    assert (x**2 + y**2 > 1e4).all()


def test_garch_shocks_are_independent_normals(rng):
    pair = np.hstack(simulate("garch", 5000, rng)) / 0.025
    variance = np.ones_like(pair)
    for t in range(1, len(pair)):
        variance[t] = 0.05 + 0.1 * pair[t - 1] ** 2 + 0.85 * variance[t - 1]
    shocks = (pair / np.sqrt(variance))[100:]
    assert stats.kstest(shocks.ravel(), "norm").pvalue > 1e-4
    assert stats.pearsonr(*shocks.T**2).pvalue > 1e-4
    assert stats.pearsonr(pair[1:, 0] ** 2, pair[:-1, 0] ** 2).statistic > 0.05


def test_heavy_tailed_noise_is_student_t(rng):
    x = simulate("heavy-tailed", 20_000, rng)[0][:, 0]
    assert stats.kstest(x[1:] - 0.5 * x[:-1], stats.t(3).cdf).pvalue > 1e-4


@pytest.mark.parametrize(("name", "variance"), [("independent", 1), ("linear", 1 / (1 - 0.99**2))])
def test_the_first_row_is_stationary(rng, name, variance):
    first = [simulate(name, 1, rng, phi=0.99)[0][0, 0] for _ in range(1000)]
    assert stats.kstest(first, stats.norm(scale=np.sqrt(variance)).cdf).pvalue > 1e-4


@pytest.mark.parametrize(
    ("name", "n", "parameters", "message"),
    [
        ("lineer", 50, {}, "Did you mean linear"),
        ("nonlinear", 50, {"phi": 0.5}, "no --phi. It takes --n, --dimension"),
        ("linear", 0, {}, "--n must"),
        ("linear", 10**400, {}, "--n must"),
        ("linear", 50, {"phi": -1}, "--phi must"),
        ("linear", 50, {"phi": 1 - 1e-12}, "--phi must"),
        ("linear", 50, {"phi": np.nan}, "--phi must be a finite"),
        ("linear", 50, {"dimension": 1.5}, "--dimension must"),
        ("linear", 10**6, {"dimension": 10**4}, "--n times --dimension"),
        ("linear-lag3", 50, {"phi1": 0.2}, "--phi1 0.2 and --phi3 0.8"),
        ("linear-lag3", 50, {"phi3": -1e300}, "never settle"),
        ("extinct", 50, {"extinction": 1.1}, "--extinction"),
        ("extinct", 50, {"radius": -1}, "--radius"),
        ("heavy-tailed", 50, {"df": 0}, "--df"),
    ],
)
def test_bad_requests_name_the_option(rng, name, n, parameters, message):
    with pytest.raises(InputError, match=message):
        check_parameters(name, n, parameters)
    with pytest.raises(InputError, match=message):
        simulate(name, n, rng, **parameters)
