import numpy as np
import pandas as pd
import pytest
from numpy import nan
from numpy.testing import assert_allclose, assert_array_equal

from tempdep_cli.errors import InputError
from tempdep_cli.preparing.options import PrepareOptions

WIDE = pd.DataFrame({"LH_1": [1, 3], "LH_2": [2, 5], "RH [a]": [4, 1], "p,q": [7, 2], "site": "x"})


def flat(pair):
    return pair.x[:, 0].tolist(), pair.y[:, 0].tolist()


def kinds(notices):
    return [warning.kind for warning in notices.warnings]


@pytest.mark.parametrize(
    ("selection", "names"),
    [
        ("LH_*", ("LH_1", "LH_2")),
        ("LH_2, lh_1", ("LH_2", "LH_1")),
        ("RH [a]", ("RH [a]",)),
        (["p,q", "LH_1"], ("p,q", "LH_1")),
    ],
)
def test_selection(pair, selection, names):
    assert pair(WIDE, None, selection, "LH_1").x_columns == names


@pytest.mark.parametrize(
    ("selection", "message"),
    [("LH2", "Did you mean 'LH_2'"), ("site", "holds text"), (None, "both --x-columns and")],
)
def test_bad_selection(pair, selection, message):
    with pytest.raises(InputError, match=message):
        pair(WIDE, None, selection, "LH_1")


def test_dates_are_joined(pair, dated, notices):
    joined = pair(dated([1, 2, 3, 4]), dated([7, 5, 6, 9, 8], "2024-01-02")[::-1])
    assert flat(joined) == ([2, 3, 4], [7, 5, 6])
    assert "3 rows match" in notices.notes[0]
    summary = joined.summary
    assert (summary.rows, summary.first_time, summary.last_time) == (3, "2024-01-02", "2024-01-04")
    assert summary.steps == ("sort by time", "join on dates")


@pytest.mark.parametrize(("first", "second"), [("MS", "ME"), ("QS", "QE"), ("YS", "YE")])
def test_the_start_of_a_period_meets_its_end(pair, dated, first, second):
    joined = pair(dated([1, 2, 3], freq=first), dated([7, 5, 6], freq=second))
    assert flat(joined) == ([1, 2, 3], [7, 5, 6])


def test_a_closing_time_meets_its_day(pair, dated):
    closes = dated([7, 5, 6], "2024-01-01 22:00").tz_localize("America/New_York")
    assert flat(pair(dated([1, 2, 3]), closes)) == ([1, 2, 3], [7, 5, 6])


def test_intraday_times_meet_across_zones(pair, dated):
    london = dated([1, 2, 3], "2024-01-01 09:00", "h").tz_localize("Europe/London")
    paris = dated([7, 5, 6], "2024-01-01 09:00", "h").tz_localize("Europe/Paris")
    assert flat(pair(london, paris)) == ([1, 2], [5, 6])


def test_days_meet_months_only_when_resampled(pair, dated):
    days, months = dated(np.arange(91)), dated([7, 5, 6], freq="MS")
    with pytest.raises(InputError, match=r"y\.csv is monthly. Pass --resample M"):
        pair(days, months)
    assert flat(pair(days, months, resample="M")) == ([30, 59, 90], [7, 5, 6])


@pytest.mark.parametrize(
    ("rule", "freq"), [("W", "W"), ("W-WED", "W-WED"), ("M", "ME"), ("Q", "QE"), ("yearly", "YE")]
)
def test_resampling_agrees_with_pandas(pair, dated, rng, rule, freq):
    series = dated(rng.normal(size=700), "1969-03-05", "B")
    series.iloc[::7] = nan
    assert_array_equal(
        pair(series, series, resample=rule).x[:, 0], series.resample(freq).last().dropna()
    )


def test_the_range_includes_all_of_its_end(pair, dated):
    hours = dated(np.arange(72), freq="h")
    assert flat(pair(hours, hours, start="2024-01-02", end="2024-01-02"))[0] == list(range(24, 48))


def test_missing_ends_are_trimmed(pair, notices):
    assert flat(pair([nan, 2, 3, 5, 6], [1, 7, 4, nan, nan])) == ([2, 3], [7, 4])
    assert "1 at the start and 2 at the end" in notices.notes[0]


def test_missing_inside(pair, notices):
    x, y = [1, nan, 4, 5], [3, 1, 2, 6]
    with pytest.raises(InputError, match=r"x\.csv, column 'x', row 2: .* --missing drop"):
        pair(x, y)
    assert flat(pair(x, y, missing="interpolate")) == ([1, 2.5, 4, 5], y)
    assert not notices.warnings
    assert flat(pair(x, y, missing="drop")) == ([1, 4, 5], [3, 2, 6])
    assert "span the gaps" in notices.warnings[0].message


@pytest.mark.parametrize(
    ("x", "options", "message"),
    [
        ([1, 2], {}, r"x\.csv has 2 rows and y\.csv has 3"),
        ([4, 4, 4], {}, r"x\.csv, column 'x' is constant"),
        ([nan] * 3, {}, r"x\.csv, column 'x' is empty"),
        ([0.1, 0.2, 0.3], {"transform": ("detrend",)}, "constant after the transforms"),
        ([1, 2, 4], {"transform": ("deseason:12",)}, "3 rows are too few"),
        ([1, 2, 4], {"resample": "W"}, "--resample needs dates"),
        ([1, 2, 4], {"confound_columns": "a"}, "needs --confounds"),
    ],
)
def test_refusals(pair, x, options, message):
    with pytest.raises(InputError, match=message):
        pair(x, [3, 1, 2], **options)


def test_dates_that_do_not_meet(pair, dated):
    with pytest.raises(InputError, match=r"2024-01-02.*2025-01-01.* share no rows"):
        pair(dated([1, 2]), dated([1, 2], "2025-01-01"))
    with pytest.raises(InputError, match="runs from 2024-01-01 to 2024-01-02"):
        pair(dated([1, 2]), dated([1, 2]), start="2025")


def test_a_sorted_file_beside_one_without_times_gets_a_warning(pair, dated, notices):
    pair(dated([1, 2, 4])[::-1], [3, 1, 2])
    assert kinds(notices) == ["position"]


def test_only_large_gaps_get_a_warning(pair, dated, rng, notices):
    days = dated(rng.normal(size=100), freq="B")
    hours = dated(rng.normal(size=100), freq="bh")
    for series in (days.drop(days.index[4:6]), hours):
        pair(series, series)
    assert not notices.warnings
    pair(days.drop(days.index[5:30]), days)
    assert "between 2024-01-05 and 2024-02-12" in notices.warnings[0].message


@pytest.mark.parametrize(
    ("values", "code"),
    [
        ([310, -99.99, 315, 312], "-99.99"),
        ([1.5, 9999, -2, 0.5], "9999"),
        ([-1, -1, 25, 30], "-1"),
        ([-1, -1, 0, 1], None),
        ([60, 99, 85, 20], None),
    ],
)
def test_missing_codes(pair, notices, values, code):
    pair(values, [3, 1, 2, 6])
    assert [w.message.rpartition("=")[2] for w in notices.warnings] == [f"{code}."] * bool(code)


def test_values_survive_exactly(pair):
    x, y = [10**12 + 1, 10**12 + 4, 10**12], [1e-100, 3e-100, 1e100]
    assert flat(pair(x, y)) == (x, y)
    assert_allclose(pair(x, y, transform=("detrend",)).x[:, 0], np.array([-7, 14, -7]) / 6)


@pytest.mark.parametrize(
    "options",
    [
        {"missing": "skip"},
        {"transform": ("retruns",)},
        {"transform": ("deseason",)},
        {"transform": ("deseason:1",)},
        {"resample": "5m"},
        {"resample": "fortnight"},
        {"start": "01/02/2024"},
        {"end": "2024-02-30"},
        {"start": "2025", "end": "2024-06"},
    ],
)
def test_bad_options(options):
    with pytest.raises(InputError, match=f"--{next(iter(options))}"):
        PrepareOptions(**options)
