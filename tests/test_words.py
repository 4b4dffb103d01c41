"""Lags in units of time."""

import pytest

from tempdep_cli.words import lag_in_time


@pytest.mark.parametrize(
    ("lag", "step", "unit", "text"),
    [
        (3, 2.0, "s", "6 s"),
        (3, 0.72, "s", "2.16 s"),
        (2, 2.0, "month", "4 months"),
        (-1, 1.0, "day", "-1 day"),
        (0, 1.0, "year", "0 years"),
        (400, 5.0, "min", "2,000 min"),
    ],
)
def test_a_lag_is_worded_in_its_unit(lag, step, unit, text):
    assert lag_in_time(lag, step, unit) == text
