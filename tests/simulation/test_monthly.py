"""The monthly tables hold the links that the manual says, and no others."""

import numpy as np
import pandas as pd
import pytest

from tempdep_cli.simulation.monthly import climate_table, indicator_table

MONTHS = 2400


def slopes(response, series, lags, rows=slice(None)):
    """The series and lags whose least-squares slope is beyond doubt, with its sign."""
    design = pd.concat({(n, lag): series[n].shift(lag) for n in series for lag in lags}, axis=1)
    design = design.drop(columns=(response, 0), errors="ignore")[rows].dropna()
    values, regressors = series[response][design.index], design - design.mean()
    inverse = np.linalg.inv(regressors.T @ regressors)
    fitted = inverse @ (regressors.T @ values)
    t = fitted / np.sqrt(np.diag(inverse) * np.var(values - regressors @ fitted))
    return {
        key: np.sign(own)
        for key, own in zip(design, t, strict=True)
        if abs(own) > 4.5 and key[0] != response
    }


def test_the_climate_has_a_link_in_winter_and_one_in_the_warm_phase(rng):
    table = climate_table(MONTHS, rng)
    month, numbers = pd.to_datetime(table["date"]).dt.month, table.select_dtypes("number")
    anomalies = numbers - numbers.groupby(month).transform("mean")
    assert (anomalies.var() < 0.6 * numbers.var()).all()
    is_winter, is_warm = month.isin([12, 1, 2]), table["phase"] == "warm"
    assert slopes("rainfall", anomalies, range(5), is_winter) == {("ocean", 3): 1}
    assert slopes("rainfall", anomalies, range(5), ~is_winter) == {}
    assert slopes("temperature", anomalies, range(5), is_warm) == {("ocean", 2): 1}
    assert slopes("temperature", anomalies, range(5), ~is_warm) == {}
    assert slopes("wind", anomalies, range(5)) == {}


def test_three_indicators_lead_the_output_directly(rng):
    table = indicator_table(MONTHS, rng).set_index("date")
    assert table.pop("gdp").notna().tolist() == [False, False, True] * (MONTHS // 3)
    levels = table.columns[~table.columns.str.match("rate_|survey_")]
    assert (table.min() > 0).tolist() == table.columns.isin(levels).tolist()
    table[levels] = np.log(table[levels]).diff()
    assert slopes("output", table.drop(columns=["output_factories", "use_power"]), range(7)) == {
        ("orders_durables", 2): 1,
        ("permits_housing", 4): 1,
        ("rate_credit", 3): -1,
    }
    assert slopes("jobs_factories", table[["output", "jobs_factories"]], range(2))["output", 1] == 1


@pytest.mark.parametrize(("name", "rows"), [("climate", 720), ("indicators", 480)])
def test_the_command_writes_a_seeded_table(tempdep, name, rows):
    for line in ("-o one", "-o same", "-o other --seed 1", "-o short --n 60"):
        tempdep(f"simulate {name} {line}")
    one, same, other, short = (
        pd.read_csv(f"{folder}/{name}.csv") for folder in ("one", "same", "other", "short")
    )
    assert one.equals(same) and not one.equals(other) and (len(one), len(short)) == (rows, 60)
    assert "takes --n from 60 to 2,400" in tempdep(f"simulate {name} --n 59", code=2).err
    assert "has no --phi" in tempdep(f"simulate {name} --phi 0.5", code=2).err
    assert "left as it is" in tempdep(f"simulate {name} -o other --overwrite", code=2).err
