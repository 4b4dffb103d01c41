"""Monthly tables with known links, for the manual's worked cases: a climate, and an economy.

Every series is built from Gaussian AR(1) processes of unit variance, z[t] = φ z[t − 1] + e[t].
A link adds a multiple of one series, some months earlier, to another. Levels, trends and seasonal
cycles are put on last. The designs are the project's own.
"""

import numpy as np
import pandas as pd

from tempdep_cli.arrays import Floats

_LAST_MONTH, _BURN_IN_ROWS = "2024-12-01", 24
_WINTER = (12, 1, 2)
_MEAN_PHASE_MONTHS = 36

# The indicators that grow, by prefix; and those that hover around zero.
_LEVELS = {
    "orders": ("durables", "exports", "consumer", "defence"),
    "permits": ("housing", "offices"),
    "sales": ("retail", "cars", "wholesale"),
    "jobs": ("factories", "services", "public"),
    "prices": ("consumer", "producer", "oil", "metals", "shares"),
    "use": ("power", "freight"),
}
_RATES = {
    "rate": ("spread", "short", "long", "credit", "mortgage"),
    "survey": ("builders", "households", "banks", "farmers"),
}
# (leader, follower, lag, weight), in an order in which each leader is complete when it is used.
INDICATOR_LINKS = (
    ("survey_builders", "permits_housing", 2, 1.0),
    ("orders_durables", "output", 2, 0.6),
    ("permits_housing", "output", 4, 0.45),
    ("rate_credit", "output", 3, -0.55),
    ("output", "use_power", 0, 0.5),
    ("output", "jobs_factories", 1, 0.8),
    ("output", "output_factories", 0, 2.0),
)


def _months(n: int) -> pd.DatetimeIndex:
    """The first days of the last ``n`` months."""
    return pd.date_range(end=_LAST_MONTH, periods=n, freq="MS")


def _autoregressive(n: int, phi: float, rng: np.random.Generator) -> Floats:
    """A stationary AR(1) series of unit variance."""
    values = rng.standard_normal(n)
    for row in range(1, n):
        values[row] = phi * values[row - 1] + (1 - phi**2) ** 0.5 * values[row]
    return values


def _dated(months: pd.DatetimeIndex, columns: dict[str, Floats], decimals: int) -> pd.DataFrame:
    """The columns as a table with a date, without the rows of the burn-in."""
    table = pd.DataFrame({"date": months.strftime("%Y-%m-%d")} | columns).round(decimals)
    return table.iloc[_BURN_IN_ROWS:].reset_index(drop=True)


def climate_table(n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return ``n`` months of four persistent series with seasonal cycles, and a regime.

    The ocean raises the rainfall three months later, if that falls in December to February. It
    raises the temperature two months later, if the phase is then "warm". The wind and the phase
    depend on nothing.
    """
    months = _months(rows := _BURN_IN_ROWS + n)
    month = months.month.to_numpy()
    ocean, rainfall, temperature, wind = (
        _autoregressive(rows, phi, rng) for phi in (0.7, 0.2, 0.4, 0.5)
    )
    is_warm = np.cumsum(rng.random(rows) < 1 / _MEAN_PHASE_MONTHS) % 2 == rng.integers(2)
    rainfall += 0.5 * np.roll(ocean, 3) * np.isin(month, _WINTER)
    temperature += 0.5 * np.roll(ocean, 2) * is_warm

    def cycle(peak_month: int) -> Floats:
        return np.asarray(np.cos(2 * np.pi * (month - peak_month) / 12))

    columns = {
        "ocean": 26 + 1.2 * cycle(4) + 0.6 * ocean,
        "rainfall": 95 + 25 * cycle(1) + 12 * rainfall,
        "temperature": 11 + 8 * cycle(7) + 1.1 * temperature,
        "wind": 6 + 1.2 * cycle(2) + 0.7 * wind,
        "phase": np.where(is_warm, "warm", "cold"),
    }
    return _dated(months, columns, 2)


def indicator_table(n: int, rng: np.random.Generator) -> pd.DataFrame:
    """Return ``n`` months of economic indicators, which have the ``INDICATOR_LINKS``.

    The links join the rates and surveys as they are, and the log returns of the other series,
    which trend. ``gdp`` has a value in each quarter's last month, and grows with that quarter's
    output.
    """
    months = _months(rows := _BURN_IN_ROWS + n)
    levels, rates = (
        [f"{prefix}_{name}" for prefix, names in kind.items() for name in names]
        for kind in (_LEVELS, _RATES)
    )
    levels = ["output", "output_factories", *levels]
    # With a past of its own in its noise, the output would have each link at a second lag too.
    series = {name: _autoregressive(rows, 0.3 * (name != "output"), rng) for name in levels}
    series |= {name: _autoregressive(rows, 0.6, rng) for name in rates}
    for leader, follower, lag, weight in INDICATOR_LINKS:
        series[follower] += weight * np.roll(series[leader], lag)
    series["gdp"] = series["output"] + rng.standard_normal(rows)
    for name in [*levels, "gdp"]:
        growth = 0.002 + 0.006 * series[name] / series[name].std()
        series[name] = 100 * np.exp(np.cumsum(growth))
    series["gdp"][months.month % 3 != 0] = np.nan
    return _dated(months, series, 3)
