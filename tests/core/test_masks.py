"""x on some rows, with y from any time: the statistic, the resamples and the choice of null."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli.core.measures.windows import dcor_of_windows
from tempdep_cli.core.nulls.choice import choose_null, persistence_between
from tempdep_cli.core.nulls.draws import draw
from tempdep_cli.core.nulls.periods import pair_counts
from tempdep_cli.core.nulls.resamples import Null
from tempdep_cli.core.omnibus import engine_for
from tempdep_cli.core.settings import Settings
from tempdep_cli.masks import MaskedRuns
from tests import naive
from tests.series import autoregressive


def masks_of(x_chosen, y_present, period, run=None):
    rows = np.arange(len(x_chosen))
    run = np.zeros_like(rows) if run is None else run
    return MaskedRuns(run, rows - np.searchsorted(run, run), x_chosen, y_present, period, 1)


def winters(years, y_present=None):
    """Three rows in twelve, with two rows left over after the last whole year."""
    rows = np.arange(12 * years + 2)
    present = np.ones(len(rows), bool) if y_present is None else y_present
    return masks_of(rows % 12 < 3, present, np.where(rows < 12 * years, rows // 12, -1))


def by_definition(measure, x, y, masks, moved, lag):
    """τ, and the number of pairs, when x's row t goes to ``moved[t]``. One run only."""
    first, *_, last = np.flatnonzero(masks.y_present)
    whole, pairs = np.count_nonzero(masks.period >= 0), []
    for t in np.flatnonzero(masks.x_chosen):
        at = moved[t] - lag
        at += whole if at < first else -whole if at > last else 0
        if first <= t - lag <= last and masks.y_present[at]:
            pairs.append((t, at))
    x_rows, y_rows = np.array(pairs).T
    return measure(x[x_rows], y[y_rows]), len(pairs)


@pytest.mark.parametrize("gaps", [0, 0.1])
@pytest.mark.parametrize("null", [Null("blocks", 4), Null("shift")])
@pytest.mark.parametrize(
    ("name", "columns"), [("dcor", 1), ("dcor", 2), ("pearson", 1), ("spearman", 1)]
)
def test_resamples_equal_the_definition(rng, monkeypatch, name, columns, null, gaps):
    monkeypatch.setattr("tempdep_cli.core.measures.masked._WINDOW_SECONDS", 0)  # as for many
    present = rng.random(110) >= gaps
    present[[0, -1]] = True
    masks, (x, y) = winters(9, present), rng.standard_normal((2, 110, columns))
    engine = engine_for(110, Settings(2, -1, name, permutations=3), masks, (columns, columns))
    resamples, measure = engine.resamples(null), getattr(naive, name)
    lags, stay = engine.lags.values, np.arange(110)
    observed, sizes = np.array([by_definition(measure, x, y, masks, stay, k) for k in lags]).T
    np.testing.assert_allclose(engine.measure.observe(x, y).statistics, observed, atol=1e-10)
    np.testing.assert_allclose(engine.lags.weights, sizes / masks.x_chosen.sum())
    expected = [
        [np.prod(by_definition(measure, x, y, masks, moved, lag)) for lag in lags]
        for moved in resamples.rows()
    ]
    found = engine.measure.statistics(x, y, resamples)
    np.testing.assert_allclose(found * sizes, expected, atol=1e-9)


@pytest.mark.parametrize(
    ("name", "regular"),
    [
        *((name, False) for name in ("dcor", "mgc", "chatterjee", "ljung-box")),
        ("hsic", True),
        ("spread", True),
    ],
)
def test_the_resample_that_moves_nothing_scores_as_the_data(rng, name, regular):
    """A kernel's width and a centre come from all the rows that can be paired.

    Those are the window's own only where the choice of rows is regular.
    """
    rows = np.arange(146)
    masks = winters(12) if regular else masks_of(rng.random(146) < 0.4, rows >= 0, rows)
    y = rng.standard_normal((146, 1))
    x = y**3 + y + rng.standard_normal((146, 1))
    engine = engine_for(146, Settings(0 if regular else 2, measure=name), masks)
    resamples = engine.resamples(Null("shift"))[:1]
    resamples.draws[:] = 0
    np.testing.assert_allclose(
        engine.measure.statistics(x, y, resamples)[0],
        engine.measure.observe(x, y).statistics,
        atol=1e-10,
    )


@given(st.integers(0, 2**16), st.integers(4, 30), st.sampled_from([0, 0.3]))
def test_short_windows_equal_the_definition(seed, n, missing):
    rng = np.random.default_rng(seed)
    x, y = np.round(rng.standard_normal((2, n)), 1)
    rows = np.where(rng.random((3, n)) < missing, -1, rng.integers(n, size=(3, n)))
    for found, own in zip(dcor_of_windows(x, y, rows), rows, strict=True):
        expected = naive.dcor(x[own >= 0], y[own[own >= 0]]) if (own >= 0).sum() >= 4 else 0
        assert np.nan_to_num(found) == pytest.approx(expected, abs=1e-8)


@given(st.integers(0, 2**16), st.integers(2, 9), st.sampled_from([None, 2, 3]))
def test_resamples_move_whole_periods_within_their_runs(seed, years, blocks):
    rows = np.arange(2 * (5 * years + 2))
    run, place = np.divmod(rows, 5 * years + 2)
    period = np.where(place >= 2, run * years + (place - 2) // 5, -1)
    masks = masks_of(place % 5 == 3, rows >= 0, period, run)
    moved = draw(Null("blocks" if blocks else "shift", blocks), len(rows), 20, seed, masks).rows()
    assert (np.sort(moved, axis=1) == rows).all()
    assert (run[moved] == run).all() and (place[moved] % 5 == place % 5).all()
    assert (moved[:, period < 0] == rows[period < 0]).all()
    together = (np.diff(period) == 0) & (period[1:] >= 0)
    assert (np.diff(moved)[:, together] == 1).all()


def test_a_leap_year_in_the_place_of_another_keeps_its_days():
    period = np.repeat([0, 1], [366, 365])
    masks = masks_of(np.arange(731) < 90, period >= 0, period)
    (moved,) = draw(Null("blocks", 2), 731, 9, 0, masks).rows()
    assert moved.tolist() == [*range(366, 731), 730, *range(365)]


@given(st.integers(0, 2**16), st.integers(4, 40))
def test_pairs_are_counted_within_groups(seed, n):
    rng = np.random.default_rng(seed)
    rows, groups = rng.random(n) < 0.6, np.sort(rng.integers(3, size=n))
    expected = [
        (rows[h:] & rows[:-h] & (groups[h:] == groups[:-h])).sum() for h in range(1, n // 2 + 1)
    ]
    assert pair_counts(rows, groups).tolist() == expected


def test_memory_between_years_takes_longer_blocks_but_a_season_does_not(rng):
    masks, settings = winters(60), Settings()
    season = 5 * np.sin(np.arange(722) * np.pi / 6)[:, None]
    quick, slow = ([autoregressive(rng, 722, phi) + season for _ in "xy"] for phi in (0.5, 0.995))
    assert choose_null(persistence_between(*quick, masks), settings) == Null("blocks", 20)
    assert (choose_null(persistence_between(*slow, masks), settings).blocks or 0) < 10
