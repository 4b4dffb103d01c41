"""The command as a real process, and the folders that it writes."""

import ast
import shlex
import subprocess
import sys
import time
from functools import cache
from pathlib import Path

import pandas as pd
import pytest

ROOT = Path(__file__).parent.parent
SAMPLES = ROOT / "sample_data"
COMMAND = [sys.executable, "-m", "tempdep_cli"]
# Sentences for people, and the version, are free to change.
PROSE = {"notes", "warnings", "null_reason", "version"}


def start(line, folder, command=COMMAND, **options):
    """In a session of its own, so that its workers can be found and signalled as a group."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    arguments = [*command, *shlex.split(line)]
    return subprocess.Popen(arguments, cwd=folder, start_new_session=True, **pipes | options)


def finish(process, code=0):
    try:
        output, errors = process.communicate(timeout=200)
    finally:
        process.kill()
    assert process.returncode == code, errors
    assert "Traceback" not in errors
    return output, errors


def wait_until(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "gave up waiting"
        time.sleep(0.02)


def tables(folder):
    return {path.name: pd.read_parquet(path) for path in Path(folder).glob("*.parquet")}


def assert_same_tables(folder, expected_folder, exact=True):
    found, expected = tables(folder), tables(expected_folder)
    assert found.keys() >= expected.keys() and len(expected) >= 5
    newer = {"subject_values.parquet", "lags.parquet", "_lag_tests.parquet"}
    assert found.keys() - expected.keys() <= (set() if exact else newer)
    for name, frame in expected.items():
        own = found[name] if exact else found[name][frame.columns]  # an older format had fewer
        pd.testing.assert_frame_equal(own, frame, check_exact=exact, rtol=1e-9)


def assert_holds(found, expected):
    """Every released field is there, with its value."""
    if isinstance(expected, dict):
        assert expected.keys() <= found.keys()
        for name in expected.keys() - PROSE:
            assert_holds(found[name], expected[name])
    elif isinstance(expected, list):
        for one, other in zip(found, expected, strict=True):
            assert_holds(one, other)
    elif isinstance(expected, float):
        assert found == pytest.approx(expected, rel=1e-9, abs=1e-12)
    else:
        assert found == expected


@cache
def source_nodes(folder=ROOT / "tempdep_cli"):
    paths = folder.rglob("*.py")
    return [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]


def notice_calls():
    """Where the source makes a warning or a step."""
    calls = [node for node in source_nodes() if isinstance(node, ast.Call)]
    names = "Notice", "misleading", "notices.warn", "self.notices.warn"
    return [call for call in calls if ast.unparse(call.func) in names]
