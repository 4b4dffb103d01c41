import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays
from scipy import signal

from tempdep_cli.cycles import Cycles
from tempdep_cli.preparing.diagnosis.column import column_warnings
from tempdep_cli.preparing.diagnosis.narrow_band import spectrum_of_squares
from tempdep_cli.preparing.diagnosis.scale import scale_warnings
from tempdep_cli.simulation.processes import simulate

pytestmark = pytest.mark.filterwarnings("error")

TIME = np.arange(240)
SINE = np.sin(2 * np.pi * TIME / 12)


def kinds(values):
    return [warning.kind for warning in column_warnings(values, Cycles(), None)]


def draw_columns(rng, name, n, **parameters):
    return [x[:, 0] for _ in range(150) for x in simulate(name, n, rng, **parameters)]


@pytest.mark.parametrize("drift", [0, 0.2, 5])
def test_random_walks_are_flagged(rng, drift):
    walks = draw_columns(rng, "random-walk", 200)
    assert np.mean(["random-walk" in kinds(walk + drift * TIME[:200]) for walk in walks]) >= 0.9


@pytest.mark.parametrize(
    ("name", "n", "parameters"),
    [
        *(("independent", n, {"phi": 0.5}) for n in (30, 50, 100, 200, 1200)),
        ("independent", 200, {"phi": 0.8}),
        ("independent", 200, {"phi": -0.9}),
        ("garch", 538, {}),
        ("heavy-tailed", 200, {}),
        ("nonlinear", 100, {}),
        ("linear-lag3", 1200, {}),
    ],
)
def test_stationary_series_are_left_alone(rng, name, n, parameters):
    assert np.mean([bool(kinds(x)) for x in draw_columns(rng, name, n, **parameters)]) <= 0.02


def test_band_passed_noise_is_neither_a_walk_nor_a_season(rng):
    band = signal.butter(4, [0.015, 0.12], "bandpass", output="sos")
    scans = signal.sosfiltfilt(band, rng.standard_normal((200, 600)))[:, 200:400]
    assert np.mean([bool(kinds(scan)) for scan in scans]) <= 0.05


def test_noise_cut_sharply_to_a_band_is_no_season(rng):
    spectra = np.fft.rfft(rng.standard_normal((300, 176))) * np.linspace(0, 1, 89) ** 2
    spectra[:, :4] = spectra[:, 36:] = 0
    assert sum("season" in kinds(scan) for scan in np.fft.irfft(spectra)) <= 1


def band_passed(rng, count, n, band):
    sections = signal.butter(4, band, "bandpass", fs=1, output="sos")
    return signal.sosfiltfilt(sections, rng.standard_normal((count, n + 600)))[:, 300:-300]


@pytest.mark.parametrize(("n", "band"), [(176, (0.02, 0.054)), (1200, (0.03, 0.05))])
def test_narrow_band_noise_has_no_season_in_its_mean_or_its_spread(rng, n, band):
    assert sum(bool(kinds(scan)) for scan in band_passed(rng, 200, n, band)) <= 1


def test_a_short_band_passed_scan_is_no_random_walk(rng):
    assert np.mean([bool(kinds(scan)) for scan in band_passed(rng, 200, 88, (0.02, 0.2))]) <= 0.03


def test_a_season_is_still_found_in_band_passed_noise(rng):
    time = np.arange(1200)
    for scan in band_passed(rng, 10, len(time), (0.02, 0.2)):
        assert kinds(scan / scan.std() + 3 * np.sin(2 * np.pi * time / 20)) == ["season"]
        assert kinds(scan * np.exp(np.sin(2 * np.pi * time / 100))) == ["seasonal-spread"]


@given(arrays(float, st.integers(10, 40).map(lambda half: 2 * half + 1), elements=st.floats(-1, 1)))
def test_the_spectrum_of_squares_is_its_definition(values):
    values[0] = 2
    lags = np.arange(1 - len(values) // 2, len(values) // 2)
    correlations = np.array([values @ np.roll(values, lag) for lag in lags]) / (values @ values)
    plain = correlations**2 @ np.cos(2 * np.pi * 0.1 * lags)
    assert spectrum_of_squares(values, 0.1) == pytest.approx(plain, abs=1e-9)


@pytest.mark.parametrize("scale", [1e-100, 1, -1e100])
@pytest.mark.parametrize(
    ("shape", "noise", "expected", "remedy"),
    [
        (TIME / 40, 1, ["trend"], "--transform detrend"),
        (TIME + 1e9, 0, ["trend"], "--transform detrend"),
        ((TIME / 20) ** 2, 0.5, ["trend"], "with --transform diff"),
        (SINE, 0, ["season"], "--transform deseason:12."),
        (SINE, 0.5, ["season"], "--transform deseason:12."),
        (5.0 * (TIME % 7 == 0), 0.5, ["season"], "--transform deseason:7."),
        (TIME % 2.0, 0, ["season"], "--transform deseason:2."),
        (TIME / 10 + SINE, 0.3, ["trend", "season"], "--transform deseason:12."),
        ((TIME / 20) ** 2 + 2 * SINE, 0.2, ["trend", "season"], "--transform deseason:12."),
    ],
)
def test_warnings_name_the_remedy(rng, scale, shape, noise, expected, remedy):
    values = scale * (shape + noise * rng.standard_normal(len(shape)))
    warnings = column_warnings(values, Cycles(), None)
    assert [warning.kind for warning in warnings] == expected
    assert remedy in warnings[-1].message


@pytest.mark.parametrize("values", [[], [1.0], [1.0, 2.0, 3.0], np.zeros(50), np.full(50, 0.1)])
def test_too_little_to_judge(values):
    assert kinds(np.asarray(values, dtype=float)) == []


@pytest.mark.parametrize("level", [0, -7.5])
@pytest.mark.parametrize(
    ("events", "warned"), [([0], 1), ([99], 1), ([3, 50, 200], 1), ([3, 50, 77, 200], 0)]
)
def test_a_column_that_is_all_but_constant(level, events, warned):
    assert kinds(level + np.isin(TIME, events) * 1.0) == ["all-but-constant"] * warned


def test_rounding_error_in_a_constant_is_no_pattern():
    assert kinds((0.1 + TIME) - TIME + 1) == []


@given(arrays(float, st.integers(1, 80), elements=st.floats(-1e100, 1e100)))
def test_any_finite_column_gets_at_most_one_drift_and_one_season(values):
    found = kinds(values)
    assert found.count("trend") + found.count("random-walk") <= 1
    assert found.count("season") <= 1


@pytest.mark.parametrize("scale", [1e-200, 1, 1e200])
@pytest.mark.parametrize("spreads", [[1, 1e3, 2, 0], [1, 2e3, 2, 1e3]])
def test_the_swamping_column_is_named(rng, scale, spreads):
    values = scale * rng.standard_normal((100, 4)) * spreads
    (warning,) = scale_warnings(values, ["open", "volume", "close", "other"])
    assert warning.kind == "scale"
    assert warning.message.startswith("Column 'volume' ")
    assert "--transform zscore" in warning.message


@pytest.mark.parametrize("spreads", [[1], [0, 0], [1, 0], [1, 4], 1 / np.arange(1, 101)])
def test_offsets_constants_and_graded_scales_swamp_nothing(rng, spreads):
    values = rng.standard_normal((100, len(spreads))) * spreads + 1e3 * np.arange(len(spreads))
    assert scale_warnings(values, [str(spread) for spread in spreads]) == []
