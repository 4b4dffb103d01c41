"""Prewhitening equals its definition, sharpens lags, and amplifies no rounding."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import linalg, signal

from tempdep_cli import InputError, temporal_test
from tempdep_cli.prewhitening import prewhitened
from tests.series import autoregressive

pytestmark = pytest.mark.filterwarnings("ignore::tempdep_cli.TempdepWarning")


@given(order=st.integers(1, 6), phi=st.floats(-0.9, 0.95), seed=st.integers(0, 999))
def test_it_is_the_yule_walker_residual(order, phi, seed):
    values = autoregressive(np.random.default_rng(seed), 80, phi)[:, 0]
    sums = np.correlate(values, values, "full")[79 : 80 + order] * np.r_[1.001, [1] * order]
    weights = linalg.solve_toeplitz(sums[:-1], sums[1:])
    expected = signal.lfilter(np.r_[1, -weights], 1, values)
    np.testing.assert_allclose(
        prewhitened(values, order, np.arange(len(values)))[order:], expected[order:], atol=1e-9
    )


def test_a_smooth_series_is_not_whitened_down_to_its_rounding(rng):
    smooth = signal.sosfiltfilt(signal.butter(6, 0.05, output="sos"), rng.standard_normal(3000))
    smooth *= np.hanning(3000) / smooth.std()
    whitened = [prewhitened(own, None, np.arange(len(own))) for own in (smooth, smooth.round(4))]
    assert np.corrcoef(whitened)[0, 1] > 0.999


def test_a_smeared_link_gets_one_lag(rng):
    y = autoregressive(rng, 402, 0.9)
    x = 0.6 * y[:-2] + 0.8 * autoregressive(rng, 400, 0.9)
    result = temporal_test(x, y[2:], transform="prewhiten")
    assert (result.optimal_lag_set, result.n) == ((2,), 400) and result.pvalue < 1e-9


def test_confounds_go_first(rng):
    shared = 5 * autoregressive(rng, 300, 0.9)
    x, y = shared + autoregressive(rng, 300, 0.5), shared + autoregressive(rng, 300, 0.5)
    result = temporal_test(x, y, confounds=shared, transform="prewhiten:3", max_lag=0)
    assert result.statistic < 0.03 and result.input.steps[-1] == "prewhiten:3"


@pytest.mark.parametrize(
    ("names", "cause"),
    [("prewhiten:0", "order"), ("prewhiten,diff", "last"), ("prewhiten:30", "too few")],
)
def test_refusals(rng, names, cause):
    with pytest.raises(InputError, match=cause):
        temporal_test(*rng.standard_normal((2, 100)), transform=names)
