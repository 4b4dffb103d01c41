"""The quick selection and the count of rows equal their plain definitions."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.core.network import stepwise
from tempdep_cli.core.network.design import complete_rows
from tempdep_cli.core.network.lag_coverage import rows_by_lag, thrifty_lag
from tempdep_cli.core.network.stepwise import at_lags, orthonormal, select, without


def residuals_of(response, regressors):
    return response - np.linalg.lstsq(regressors.T, response, rcond=1e-9)[0] @ regressors


def naive_selection(response, blocks, target, steps, least_share):
    taken = [target]
    left = residuals_of(response, blocks[target])
    for _ in range(steps):
        others = [at for at in range(len(blocks)) if at not in taken]
        best = min(others, key=lambda at: residuals_of(left, blocks[at]).var())
        less = residuals_of(response, np.vstack(blocks[[*taken, best]]))
        if less.var() >= (1 - least_share) * left.var():
            break
        taken, left = [*taken, best], less
    return left, taken[1:]


@pytest.mark.parametrize("cells", [1, 10**6])
def test_the_selection_equals_least_squares(rng, monkeypatch, cells):
    monkeypatch.setattr(stepwise, "_CHUNK_CELLS", cells)
    series = rng.normal(size=(7, 200)) + rng.normal(size=200)
    series[0] += np.roll(series[1], 1) - np.roll(series[2], 2)
    series[3] += np.roll(series[0], 1)
    series[6] = np.arange(200) % 2  # its two lags span one direction
    rows, targets = np.arange(2, 200), np.array([0, 3, 5])
    now, past = at_lags(series, rows, range(1)), at_lags(series, rows, range(1, 3))
    bases = orthonormal(past)
    fit = select(without(now, bases)[:, 0], bases, bases, targets, 4, 0.02)
    assert set(fit.chosen[0]) >= {1, 2}
    for target, residuals, chosen in zip(targets, *fit, strict=True):
        left, taken = naive_selection(now[target, 0], past, target, 4, 0.02)
        assert chosen[chosen >= 0].tolist() == taken
        np.testing.assert_allclose(residuals, left, atol=1e-9)


@given(st.lists(st.tuples(st.sampled_from([1, 1, 1, 2, 9]), st.booleans()), min_size=6))
def test_rows_are_counted_as_the_design_takes_them(rows):
    steps, counted = map(np.array, zip(*rows, strict=True))
    times = np.cumsum(steps)
    complete = [len(complete_rows(times, lag, counted)) for lag in range(1, 6)]
    assert rows_by_lag(times, counted, 5).tolist() == [counted.sum(), *complete]


@pytest.mark.parametrize(
    ("rows", "lag"),
    [
        ([100, 80, 60, 50], None),
        ([100, 80, 60, 40], 2),
        ([100, 70, 51, 48], 1),
        ([100, 40, 20, 10], 1),
        ([100, 40, 39, 38], None),
        ([100, 40], None),
    ],
)
def test_a_shorter_lag_is_advised_only_if_it_wins_rows_back(rows, lag):
    assert thrifty_lag(np.array(rows)) == lag
