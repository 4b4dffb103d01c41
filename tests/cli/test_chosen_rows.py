"""--months, --where, and series with a value every few rows, in every command."""

import json

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

from tempdep_cli import InputError, TempdepWarning, load, pairwise_tests, temporal_test
from tempdep_cli.preparing.masking.calendar import cycle_of, periods_of
from tempdep_cli.preparing.months import month_names, months_in
from tests import naive
from tests.series import autoregressive

QUICK = "--max-lag 5 --permutations 199"


@pytest.fixture
def climate(rng, tmp_path):
    """30 years in which ocean leads rain by four months, in winter alone."""
    dates = pd.date_range("1990-01-01", periods=360, freq="MS", name="date")
    ocean, wind, noise = autoregressive(rng, 360, 0.5, 3).T
    winter = dates.month.isin([12, 1, 2])
    frame = pd.DataFrame(
        {"rain": noise + 2 * winter * np.roll(ocean, 4), "ocean": ocean, "wind": wind}, dates
    )
    frame.to_csv(tmp_path / "climate.csv")
    marked = frame.assign(cold=winter.astype(int), season_name=np.where(winter, "[cold]", "mild"))
    marked.to_csv(tmp_path / "marked.csv")
    return frame


@pytest.fixture
def economy(rng, tmp_path):
    """Monthly orders lead the growth of a quarterly gdp by four months."""
    dates = pd.date_range("1980-01-01", periods=360, freq="MS", name="date")
    orders, rate = autoregressive(rng, 360, 0.4, 2).T
    growth = (np.roll(orders, 4) + 0.5 * rng.standard_normal(360))[2::3]
    gdp = pd.Series(100 * np.exp(np.cumsum(growth) / 100), dates[2::3])
    frame = pd.DataFrame({"gdp": gdp, "orders": orders, "rate": rate}, dates)
    frame.to_csv(tmp_path / "economy.csv")
    return frame


def result_of(tempdep, line):
    return json.loads(tempdep(f"test {line} --format json").out)


def test_winter_rows_of_x_meet_y_from_any_month(tempdep, climate):
    found = result_of(tempdep, f"climate.csv -x rain -y ocean --months 12,1,2 {QUICK}")
    assert (found["n"], found["period"], found["leader"]) == (90, 12, "ocean")
    assert (found["optimal_lag"], found["pvalue"]) == (4, 0.005)
    printed = tempdep(f"test climate.csv -x rain -y ocean --months 12,1,2 {QUICK}").out
    assert "Dependent in Dec, Jan, Feb (p = 0.005, alpha = 0.05): ocean leads rain by 4" in printed
    assert "x only in Dec, Jan, Feb" in found["input"]["steps"]
    rain, ocean = climate["rain"].to_numpy(), climate["ocean"].to_numpy()
    winter = np.flatnonzero(climate.index.month.isin([12, 1, 2]))
    for lag in found["lags"]:
        rows = winter[winter >= lag["lag"]]
        assert lag["statistic"] == pytest.approx(naive.dcor(rain[rows], ocean[rows - lag["lag"]]))
    rows = winter[winter >= 4]
    assert found["r_optimal_lag"] == pytest.approx(np.corrcoef(rain[rows], ocean[rows - 4])[0, 1])
    assert found["r_lag0"] == pytest.approx(np.corrcoef(rain[winter], ocean[winter])[0, 1])


@pytest.mark.parametrize("where", ["cold", "cold=1.0", "cold=true", "season_name=[cold]"])
def test_where_chooses_the_rows_that_months_would(tempdep, climate, where):
    pair = f"-x rain -y ocean {QUICK}"
    expected = result_of(tempdep, f"climate.csv {pair} --months DJF")
    found = result_of(tempdep, f"marked.csv {pair} --where '{where}'")
    assert (found["statistic"], found["period"]) == (expected["statistic"], 12)


@pytest.mark.parametrize("options", [QUICK, "--max-lag 4 --combine adaptive --per-lag"])
def test_a_matrix_cell_equals_the_test(tempdep, climate, tmp_path, options):
    tempdep(f"matrix marked.csv --where cold -o out {options}")
    pairs = load(tmp_path / "out").pairs.set_index(["x", "y"])
    assert len(pairs) == 6  # the column that chooses the rows is no series
    for x, y in [("rain", "ocean"), ("ocean", "wind")][: 2 - ("adaptive" in options)]:
        line = f"marked.csv -x {x} -y {y} --where cold {options.removesuffix(' --per-lag')}"
        found = result_of(tempdep, line)
        for name in ("statistic", "pvalue", "optimal_lag", "n", "r_optimal_lag", "period"):
            assert pairs.loc[(x, y), name] == found[name]
    assert pairs["leader"].dropna().to_dict() == {("rain", "ocean"): "ocean"}


def test_a_small_pvalue_gets_more_resamples_by_default(climate):
    result = temporal_test(climate, x_columns="rain", y_columns="ocean", months=[12, 1, 2])
    assert (result.permutations_used, result.pvalue) == (10_000, 1 / 10_001)
    assert temporal_test(climate, **result.settings) == result


def test_a_season_that_both_share_is_no_dependence(rng):
    season = 3 * np.sin(np.arange(240) * np.pi / 6)[:, None]
    dates = pd.date_range("2000-01-01", periods=240, freq="MS")
    frame = pd.DataFrame(season + rng.standard_normal((240, 8)), dates)
    with pytest.warns(TempdepWarning):
        result = pairwise_tests(frame, months="1-5", max_lag=0, permutations=99, measure="pearson")
    assert result.pairs["r_lag0"].min() > 0.3
    assert (result.pairs["pvalue"] <= 0.05).mean() < 0.2


def test_a_network_finds_the_link_of_one_season(tempdep, climate, tmp_path):
    tempdep("network climate.csv --months 12,1,2 --max-lag 4 -o out")
    pairs = load(tmp_path / "out").pairs
    found = pairs[pairs["pvalue_adjusted"] <= 0.01]
    assert found[["x", "y", "optimal_lag", "n"]].to_numpy().tolist() == [["rain", "ocean", 4, 88]]


def test_a_quarterly_x_is_tested_at_every_lag(tempdep, economy, tmp_path):
    options = "--missing skip --transform gdp=log-returns"
    found = result_of(tempdep, f"economy.csv -x gdp -y orders {options} --permutations 199")
    assert (found["max_lag"], found["n"], found["optimal_lag"]) == (10, 119, 4)
    assert found["leader"] == "orders"

    # The same from a file of quarters, which are dated by their first day.
    quarters = economy["gdp"].dropna()
    quarters.set_axis(quarters.index - pd.DateOffset(months=2)).to_csv(tmp_path / "gdp.csv")
    economy["orders"].to_csv(tmp_path / "orders.csv")
    apart = result_of(tempdep, f"gdp.csv orders.csv {options} --permutations 199")
    assert (apart["statistic"], apart["pvalue"]) == (found["statistic"], found["pvalue"])

    for command in ("matrix --permutations 199", "network --max-lag 5"):
        tempdep(f"{command} economy.csv {options} -o {command[:3]}")
        pairs = load(tmp_path / command[:3]).pairs.set_index(["x", "y"])
        assert (pairs["status"] == "ok").all() and pairs["pvalue"].idxmin() == ("gdp", "orders")
        assert pairs.loc[("gdp", "orders"), "optimal_lag"] == 4


def test_the_months_of_a_quarter_do_not_lead_its_sum(economy):
    orders = economy["orders"]
    total = orders.rolling(3).sum().where(economy["gdp"].notna())
    result = temporal_test(total.rename("total"), orders, missing="skip", permutations=199)
    assert (result.optimal_lag, result.pvalue, result.leader) == (1, 0.005, None)


def test_ordinary_gaps_keep_the_rows_that_both_have(rng):
    x, y = rng.standard_normal((2, 300))
    x[rng.random(300) < 0.4] = np.nan
    alone = temporal_test(x, y, missing="skip", permutations=19)
    both = temporal_test(x, np.where(np.isnan(x), np.nan, y), missing="skip", permutations=19)
    assert (alone.period, alone.lags) == (None, both.lags)


def test_lags_never_shrink_in_silence(tempdep, economy, tmp_path):
    economy.assign(jobs=economy["orders"].where(economy["gdp"].notna())).to_csv(tmp_path / "q.csv")
    options = "q.csv --missing skip --permutations 19"
    assert "stop at 0, not at 10" in tempdep(f"test {options} -x gdp -y jobs").err
    assert "stop at 0, not at 10" in tempdep(f"matrix {options} -o out").err
    pairs = pd.read_parquet(tmp_path / "out/pairs.parquet").set_index(["x", "y"])
    assert pairs.index[pairs["max_lag"] < 10].tolist() == [("gdp", "jobs"), ("jobs", "gdp")]


def test_short_runs_say_where_their_lags_stop(table):
    options = {"run_lengths": 6, "permutations": 0}
    for result in temporal_test(table[["a", "b"]], **options), pairwise_tests(table, **options):
        assert sum("stop at 4, not at 10" in note for note in result.notes) == 1


def test_choosing_whole_runs_tests_those_runs(rng):
    frame = pd.DataFrame(rng.standard_normal((240, 2)), columns=["a", "b"])
    frame["trial"], frame["kind"] = np.arange(240) // 12, np.repeat(["go", "stop"] * 10, 12)
    options = {"runs": "trial", "max_lag": 2, "permutations": 99}
    found = temporal_test(frame, where="kind=go", **options)
    assert found.lags == temporal_test(frame[frame["kind"] == "go"], **options).lags


def test_a_state_with_more_memory_is_warned_of(rng):
    inside = np.cumsum(rng.random(900) < 0.02) % 2 == 1
    values = np.where(inside[:, None], autoregressive(rng, 900, 0.9, 2), rng.normal(size=(900, 2)))
    frame = pd.DataFrame(values, columns=["a", "b"]).assign(state=inside)
    with pytest.warns(TempdepWarning) as raised:
        temporal_test(frame, where="state", max_lag=0, permutations=19)
    assert any("'b' has more memory in the rows that 'a'" in str(w.message) for w in raised)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--months 13", "'13' is none"),
        ("--months 1 --resample Y", "merges the months"),
        ("--months 1 --missing drop", "Use --missing skip"),
        ("--months 1 --null wild", "Use --null auto"),
        ("--months 1 --blocks 40", "At most --blocks 30"),
        ("--months 1 --time-column none", "--months needs dates"),
        ("--months 6,7,8,9 --end 1990-12", "no run has two"),
        ("--months 7 --where cold", "has no row in Jul where cold"),
        ("--where colt", "Did you mean 'cold'"),
        ("--where season_name", "as in --where 'season_name=[cold]'"),
        ("--where season_name=wild", "Did you mean 'mild'"),
    ],
)
def test_rows_that_cannot_be_chosen_are_refused(tempdep, climate, options, message):
    error = tempdep(f"test marked.csv -x rain -y ocean {options}", code=2).err
    assert message in " ".join(error.split())


def test_an_x_that_is_constant_in_its_rows_is_refused(climate):
    dry = climate["rain"].where(climate.index.month != 7, 0)
    with pytest.raises(InputError, match="no values that vary in Jul"):
        temporal_test(dry, climate["ocean"], months=7)


@pytest.mark.parametrize("text", ["12,1,2", "12-2", "djf", "Dec, january,02", "dec-Feb"])
def test_months_are_read_as_users_write_them(text):
    assert months_in([text]) == (1, 2, 12)
    assert month_names(months_in([text])) == "Dec, Jan, Feb"


@given(st.integers(2, 40), st.integers(0, 39), st.integers(5, 12), st.data())
def test_periods_are_the_repeats_of_a_regular_choice(length, offset, repeats, data):
    rows = np.arange(length * repeats)
    chosen = (rows + offset) % length < data.draw(st.integers(1, length - 1))
    run, every = np.zeros_like(rows), rows >= 0
    cycle = cycle_of(run, (chosen, every), np.zeros((len(rows), 1)), None, yearly=False)
    period = periods_of(cycle, run, chosen, every)
    assert np.bincount(period[period >= 0]).tolist() in (
        [length] * repeats,
        [length] * (repeats - 1),
    )
    assert not ((np.diff(period) != 0) & chosen[1:] & chosen[:-1]).any()


def test_years_of_days_start_outside_the_season():
    dates = pd.date_range("2000-01-01", "2009-12-31")
    chosen, run = dates.month.isin([12, 1, 2]), np.zeros(len(dates), int)
    cycle = cycle_of(run, (chosen, run == 0), run[:, None], dates.to_numpy(), yearly=True)
    period = periods_of(cycle, run, chosen, run == 0)
    starts = dates[np.flatnonzero(np.diff(period) > 0) + 1]
    assert starts.tolist() == pd.date_range("2000-03-01", periods=9, freq="12MS").tolist()
