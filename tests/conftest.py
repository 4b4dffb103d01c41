import gc
import re
import shlex
from functools import cache

import numpy as np
import pandas as pd
import pytest
import typer
from hypothesis import HealthCheck, settings

from tempdep_cli.cli.main import run
from tests.advice import foreign_flags
from tests.series import autoregressive

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=40,
    suppress_health_check=[HealthCheck.too_slow],
)
settings.load_profile("seeded")
# Typer would build the same command line again for each of a thousand calls.
typer.main.get_command = cache(typer.main.get_command)


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def tempdep(capsys, monkeypatch, tmp_path):
    """Run a command in this process, inside a scratch folder. With no code it may refuse."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr("tempdep_cli.cli.pairs.on_stop", lambda advice: None)

    def command(line, *more, code=0):
        arguments = [*shlex.split(line), *map(str, more)]
        exit_code = run(arguments)
        output = capsys.readouterr()
        assert exit_code in ((0, 2) if code is None else (code,)), output.err
        for message in re.findall("^(?:Error|Warning|Note): .*", output.err, re.MULTILINE):
            assert not foreign_flags(message, arguments[0]), message
        return output

    return command


@pytest.fixture
def table(rng, tmp_path):
    """Five columns in table.csv, where b leads a by two steps and e is persistent."""
    values = rng.standard_normal((120, 5))
    values[:, 0] += 2 * np.roll(values[:, 1], 2)
    values[:, 4:] = autoregressive(rng, 120, 0.7)
    frame = pd.DataFrame(values, columns=list("abcde"))
    frame.to_csv(tmp_path / "table.csv", index=False)
    return frame


def pytest_collection_finish():
    """Searching the libraries' objects for garbage, again and again, would slow every test."""
    gc.freeze()
    gc.set_threshold(200_000)
