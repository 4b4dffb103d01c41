"""The diagnostics' quick fits and order statistics against their plain definitions."""

import numpy as np
import pytest
from scipy import stats

from tempdep_cli.preparing.diagnosis.least_squares import autoregression, detrended, phase_means
from tempdep_cli.preparing.diagnosis.order_statistics import median, mid_ranks, quantiles
from tempdep_cli.preparing.diagnosis.season import _sinusoid
from tests.series import KINDS, awkward


def fitted(values, *regressors):
    columns = np.column_stack(regressors)
    return columns @ np.linalg.lstsq(columns, values, rcond=1e-9)[0]


@pytest.mark.parametrize("rows", [20, 51, 101, 1000])
@pytest.mark.parametrize("kind", KINDS)
def test_order_statistics_are_numpys_to_the_bit(rng, kind, rows):
    values, shares = awkward(kind, rng, rows)[:, 0], [0, 0.01, 0.5, 0.99, 1]
    assert median(values) == np.median(values)
    assert quantiles(values, *shares) == np.quantile(values, shares).tolist()
    np.testing.assert_array_equal(mid_ranks(values), stats.rankdata(values) - 0.5)


@pytest.mark.parametrize("order", [1, 2, 6])
def test_an_autoregression_is_least_squares(rng, order):
    values = rng.normal(size=80)
    past = np.column_stack([values[start : start - order] for start in range(order)])
    expected, (squares,), *_ = np.linalg.lstsq(past, values[order:], rcond=None)
    coefficients, variance = autoregression(values, order)
    np.testing.assert_allclose(coefficients, expected, atol=1e-7)
    assert variance == pytest.approx(squares / (80 - 2 * order))


@pytest.mark.parametrize("period", [1, 2, 7, 12, 60, 75])
def test_phase_means_are_the_means_of_each_phase(rng, period):
    values = rng.normal(size=60)
    expected = [values[row % period :: period].mean() for row in range(60)]
    np.testing.assert_allclose(phase_means(values, period), expected, atol=1e-14)


@pytest.mark.parametrize("rows", [20, 49, 1000, 100_001])
@pytest.mark.parametrize("frequency", [0.07, 1 / 3, 0.5])
def test_lines_and_sinusoids_are_least_squares(rng, rows, frequency):
    values, time = stats.zscore(rng.normal(size=rows)), np.arange(rows)
    line, angle = (np.ones(rows), time / rows), 2 * np.pi * frequency * time
    residual = values - fitted(values, *line)
    np.testing.assert_allclose(detrended(values), residual, atol=1e-12)
    expected = fitted(residual, *line, np.cos(angle), np.sin(angle))
    np.testing.assert_allclose(_sinusoid(values, frequency), expected, atol=1e-8)
