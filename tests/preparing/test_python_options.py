import json
from dataclasses import asdict

import numpy as np
import pandas as pd
import pytest

from tempdep_cli.errors import InputError
from tempdep_cli.preparing.options import PrepareOptions
from tempdep_cli.reading.objects import table_from
from tempdep_cli.reading.options import ReadOptions


@pytest.mark.parametrize(
    ("group", "name", "given", "stored"),
    [
        (ReadOptions, "na_values", -999, ["-999"]),
        (ReadOptions, "na_values", None, []),
        (ReadOptions, "na_values", np.array([-9.5, 99]), ["-9.5", "99.0"]),
        (ReadOptions, "time_column", np.int64(2), "2"),
        (ReadOptions, "time_column", ["year", 2], "year,2"),
        (ReadOptions, "sheet", 1, "1"),
        (ReadOptions, "transpose", np.True_, True),
        (ReadOptions, "header", np.False_, False),
        (ReadOptions, "dayfirst", np.True_, True),
        (PrepareOptions, "transform", None, []),
        (PrepareOptions, "confound_columns", pd.Index(["a,b", "c"]), ["a,b", "c"]),
        (PrepareOptions, "confound_columns", 2, "2"),
    ],
)
def test_options_become_plain_values(group, name, given, stored):
    assert json.loads(json.dumps(asdict(group(**{name: given}))))[name] == stored


@pytest.mark.parametrize(
    ("group", "name", "given"),
    [
        (ReadOptions, "na_values", {"a": -999}),
        (ReadOptions, "time_column", True),
        (ReadOptions, "header", "no"),
        (ReadOptions, "encoding", 8),
        (PrepareOptions, "transform", np.log),
        (PrepareOptions, "resample", 7),
        (PrepareOptions, "missing", ["drop"]),
    ],
)
def test_other_values_are_refused_by_name(group, name, given):
    with pytest.raises(InputError, match=f"--{name.replace('_', '-')}"):
        group(**{name: given})


def test_a_list_of_confounds(pair, rng):
    x, *columns = rng.normal(size=(4, 30))
    confounds = pd.DataFrame(dict(zip(["a,b", "c", "d"], columns, strict=True)))
    prepared = pair(x, x, confounds=confounds, confound_columns=["a,b", "d"])
    assert prepared.summary.steps == ("regress out a,b, d",)


def test_a_time_column_of_zero_is_a_name_but_no_position(notices):
    rows, options = [[2.0, 5.0], [1.0, 7.0]], ReadOptions(time_column=0)
    assert table_from(pd.DataFrame(rows), "x", options, notices, runs=None).columns[0].tolist() == [
        7,
        5,
    ]
    with pytest.raises(InputError, match="Positions count from 1"):
        table_from(rows, "x", options, notices, runs=None)
