import pandas as pd
import pytest

from tempdep_cli.notices import Notices
from tempdep_cli.preparing.inputs import Inputs
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.preparing.selecting.choice import Columns
from tempdep_cli.preparing.steps import prepare
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions
from tests.preparing.pairs import prepare_pair


def table(data, name):
    return None if data is None else table_from(data, name, ReadOptions(), Notices(), runs=None)


@pytest.fixture
def notices():
    return Notices()


@pytest.fixture
def dated():
    def dated(values, start="2024-01-01", freq="D"):
        return pd.Series(values, pd.date_range(start, periods=len(values), freq=freq), name="v")

    return dated


@pytest.fixture
def pair(notices):
    def pair(x, y=None, x_columns=None, y_columns=None, confounds=None, **options):
        return prepare_pair(
            table(x, "x.csv"),
            table(y, "y.csv"),
            x_columns=x_columns,
            y_columns=y_columns,
            confounds=[] if confounds is None else [table(confounds, "c.csv")],
            options=PrepareOptions(**options),
            notices=notices,
        )

    return pair


@pytest.fixture
def panel(notices):
    def panel(files, columns=None, against=None, confounds=None, **options):
        tables = [table(data, name) for name, data in files.items()]
        inputs = Inputs(tables, [] if confounds is None else [table(confounds, "c.csv")], [])
        return prepare(
            inputs, Columns(columns, against), PrepareOptions(**options), "auto", notices
        )

    return panel
