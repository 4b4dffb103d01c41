"""MGC's bands, its skipped rows and its runs equal SciPy's whole map."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import ndimage

from tempdep_cli.core.lags import Lags
from tempdep_cli.core.measures.mgc import local_map
from tempdep_cli.core.measures.mgc.measure import Mgc
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.settings import Settings
from tempdep_cli.runs import Runs
from tests import naive
from tests.series import awkward

pytestmark = pytest.mark.filterwarnings("ignore::RuntimeWarning:(scipy|tests)")
# Bands are skipped only from about 450 rows.
LONG = 520
KINDS = ["normal", "persistent", "heavy tails", "ties"]


def prepared(lags, x, y):
    measure = Mgc(lags, Settings(measure="mgc"))
    return measure, measure.prepare(x), measure.prepare(y)


def scipy_mgc(x, y):
    return naive.by_lag(naive.mgc, x, y, [0])[0]


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("shape", [np.zeros_like, np.positive, np.sin, np.abs])
def test_long_series_equal_scipy(rng, kind, shape):
    y = awkward(kind, rng, LONG)
    x = shape(3 * y) + awkward(kind, rng, LONG)
    measure, *series = prepared(Lags(LONG, 1, 1, runs=None), x, y)
    observed = measure.observe(*series)
    statistic, scale = naive.mgc_with_scale(x[1:], y[:-1])
    assert observed.statistics[0] == pytest.approx(statistic, abs=1e-9)
    assert observed.scales == (scale,)


@pytest.mark.parametrize("decimals", [1, 3, 12])
@pytest.mark.parametrize("kind", ["normal", "heavy tails"])
def test_bands_equal_the_whole_map(rng, kind, decimals):
    """Smooth series, whose resamples have regions of every size."""
    x, y = (ndimage.gaussian_filter1d(awkward(kind, rng, LONG), 2, axis=0) for _ in range(2))
    x, y = (5 * x).round(decimals), (5 * y).round(decimals)
    measure, x_series, y_series = prepared(Lags(LONG, 0, 1, runs=None), x, y)
    # A constant column changes no distance, but several columns have no bands.
    wide = measure.prepare(np.hstack([y, np.zeros_like(y)]))
    resamples = draw(Null("blocks", 12), LONG, 30, seed=0, runs=None)
    banded, whole = (measure.statistics(x_series, each, resamples) for each in (y_series, wide))
    np.testing.assert_allclose(banded, whole, rtol=0, atol=1e-12)


def test_only_small_regions_are_left_out(rng, monkeypatch):
    maps = []

    def record(stretches, overall, shape):
        significant = np.zeros(shape, dtype=bool)
        for row, start, stop, _ in stretches.extents:
            significant[row, start:stop] = True
        maps.append(significant)
        return overall, shape

    monkeypatch.setattr(local_map, "smoothed_maximum", record)
    x, y = ndimage.gaussian_filter1d(rng.standard_normal((2, LONG, 1)), 1, axis=1)
    measure, x_series, y_series = prepared(Lags(LONG, 0, 0, runs=None), x, y)
    resamples = draw(Null("blocks", 13), LONG, 30, seed=0, runs=None)
    for each in (y_series, measure.prepare(np.hstack([y, np.zeros_like(y)]))):
        measure.statistics(x_series, each, resamples)
    left_out = large = 0
    for banded, whole in zip(maps[:30], maps[30:], strict=True):
        assert not (banded & ~whole).any()
        labels, _ = ndimage.label(whole)
        lost = np.unique(labels[whole & ~banded])
        assert not banded[np.isin(labels, lost)].any()
        areas = np.bincount(labels[whole], minlength=1)
        assert (areas[lost] < 0.02 * whole.size).all()
        left_out, large = left_out + len(lost), large + (areas.max() > 0.02 * whole.size)
    assert left_out and large


@settings(max_examples=20)
@given(
    lengths=st.lists(st.integers(16, 30), min_size=1, max_size=3),
    kind=st.sampled_from(KINDS),
    columns=st.integers(1, 2),
    null=st.sampled_from([Null("blocks", 7), Null("shift"), Null("runs")]),
    seed=st.integers(0, 2**32),
)
def test_runs_and_gaps_equal_scipy_on_the_paired_rows(lengths, kind, columns, null, seed):
    rng = np.random.default_rng(seed)
    places = [np.sort(rng.permutation(length)[3:]) for length in lengths]
    if null.kind == "runs":
        places = places[:1] * 3
    times = [(run, place) for run, own in enumerate(places) for place in own]
    runs, n = Runs.of(*np.array(times).T), len(times)
    y = awkward(kind, rng, n, columns)
    x = np.abs(y[:, :1]) + awkward(kind, rng, n) / 4
    measure, *series = prepared(Lags(n, -1, 2, runs), x, y)
    resamples = draw(null, n, 3, seed, runs)
    found = np.vstack([measure.observe(*series).statistics, measure.statistics(*series, resamples)])
    for index, lag in enumerate(range(-1, 3)):
        later = [(run, place + lag) for run, place in times]
        y_rows = [row for row in range(n) if later[row] in times]
        x_rows = [times.index(later[row]) for row in y_rows]
        expected = [
            scipy_mgc(x[x_rows], y[rows][y_rows]) for rows in [np.arange(n), *resamples.rows()]
        ]
        np.testing.assert_allclose(found[:, index], expected, rtol=0, atol=1e-9)
