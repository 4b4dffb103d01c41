import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from tempdep_cli import temporal_test
from tempdep_cli.errors import InputError
from tempdep_cli.notices import TempdepWarning
from tempdep_cli.preparing.aligning.periods import days_into
from tempdep_cli.preparing.options import Period


def kinds(notices):
    return [warning.kind for warning in notices.warnings]


@pytest.mark.parametrize(("rule", "freq"), [("W-WED", "W-WED"), ("M", "ME"), ("Q", "QE")])
def test_means_agree_with_pandas(pair, dated, rng, rule, freq):
    series = dated(rng.normal(size=700), "1969-03-05", "B")
    series.iloc[::7] = np.nan
    found = pair(series, series, resample=f"{rule}:mean").x[:, 0]
    assert_allclose(found, series.resample(freq).mean().dropna())


@pytest.mark.parametrize(
    ("start", "end", "freq", "rule", "kept"),
    [
        ("2023-02-01", "2024-02-29", "D", "ME", slice(None)),
        ("2023-01-03", "2023-12-15", "D", "ME", slice(1, -1)),
        ("2024-01-01", "2024-03-29", "B", "W", slice(None)),
        ("2024-01-02", "2024-03-29", "B", "W", slice(1, None)),
        ("2001-01-01", "2005-11-01", "MS", "YE", slice(-1)),
    ],
)
def test_sums_leave_out_partial_ends(pair, rng, notices, start, end, freq, rule, kept):
    dates = pd.date_range(start, end, freq=freq)
    series = pd.Series(rng.normal(size=len(dates)), dates)
    found = pair(series, series, resample=f"{rule}:sum").x[:, 0]
    assert_allclose(found, series.resample(rule).sum().iloc[kept])
    assert ("only in part" in notices.notes[0]) == (kept != slice(None))


def test_a_sum_that_lacks_a_value_is_missing(pair, dated, rng):
    days = dated(rng.normal(size=121))
    days["2024-02-10"] = np.nan
    with pytest.raises(InputError, match=r"2024-02-29: .* its sum is missing"):
        pair(days, days, resample="M:sum")
    found = pair(days, days, resample="M:sum", missing="drop").x[:, 0]
    assert_allclose(found, days.resample("ME").sum().iloc[[0, 2, 3]])


def test_sums_that_follow_the_length_of_the_month_get_a_warning(pair, dated, rng, notices):
    rain, flow = dated(rng.gamma(0.3, size=1461)), dated(rng.normal(50, 5, size=1461))
    pair(rain, rain, resample="M:sum")
    pair(rain, flow, resample="M:mean")
    assert not notices.warnings
    pair(rain, flow, resample="M:sum")
    assert kinds(notices) == ["uneven-sums", "season"]  # which the lengths of the months make


def test_the_mean_of_a_constant_is_constant(pair, dated, rng):
    with pytest.raises(InputError, match="is constant"):
        pair(dated([0.1] * 200), dated(rng.normal(size=200)), resample="M:mean")


@pytest.mark.parametrize(("fine", "coarse", "rule"), [("B", "W-MON", "W"), ("h", "12h", "12h")])
def test_times_that_all_match_are_better_not_resampled(
    pair, dated, rng, notices, fine, coarse, rule
):
    x, y = dated(rng.normal(size=200), freq=fine), dated(rng.normal(size=30), freq=coarse)
    pair(x, y)
    assert kinds(notices) == ["unlike-steps"] and "--resample" not in notices.warnings[0].message
    pair(x, y, resample=rule)
    assert kinds(notices)[1:] == ["offset"]
    assert {"W": "4 d later", "12h": "11 h later"}[rule] in notices.warnings[1].message


def test_times_that_do_not_match_are_offered_a_period(pair, dated, rng, notices):
    x, y = dated(rng.normal(size=200), freq="B"), dated(rng.normal(size=30), freq="W-FRI")
    x = x.drop(x.index[4::20])
    pair(x, y, resample="W")
    assert not notices.warnings
    pair(x, y)
    assert "--resample W " in notices.warnings[0].message


def test_offsets_within_a_file_and_none_within_a_day(pair, panel, dated, rng, notices):
    hours = dated(rng.normal(size=240), freq="h")
    pair(hours, dated(rng.normal(size=10)), resample="D")
    assert not notices.warnings
    sparse = hours.where(hours.index.hour % 12 == 0)
    panel({"t.csv": pd.DataFrame({"a": hours, "b": sparse})}, resample="12h")
    assert kinds(notices) == ["offset"]


@given(st.integers(-(10**9), 2 * 10**9), st.sampled_from(["h", "D", "W", "W-WED", "M", "Q", "Y"]))
def test_the_time_into_a_period_agrees_with_pandas(seconds, rule):
    time = pd.Timestamp(seconds, unit="s")
    expected = (time - time.to_period(rule).start_time) / pd.Timedelta(days=1)
    assert_allclose(days_into(np.array([time], "datetime64[us]"), Period.parse(rule)), expected)


def test_a_season_takes_its_period_from_the_dates(dated, panel, rng):
    # Alone, these would be found to repeat every 362 and 369 rows.
    days = np.arange(1600)
    x, y = (dated(np.sin(2 * np.pi * days / p) + rng.normal(0, 0.2, 1600)) for p in (362, 369))
    with pytest.warns(TempdepWarning):
        result = temporal_test(x, y, permutations=0, measure="pearson")
    assert sum("deseason:365." in warning for warning in result.warnings) == 2
    alone = panel({"t.csv": x})
    assert alone.recipe.cycles(alone.fits[0], alone.series[0]).calendar == (1, 7, 365.25)
