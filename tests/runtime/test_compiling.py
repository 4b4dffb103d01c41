"""The compile cache survives races and damage, and is not needed."""

import os
import subprocess
import sys

import pytest

KERNEL = """
from tempdep_cli.runtime.compiling import compiled

@compiled
def double(value):
    return 2 * value
"""
CALL = "from kernel import double; print(double({}), sum(double.stats.cache_hits.values()))"


@pytest.fixture
def call(tmp_path):
    (tmp_path / "kernel.py").write_text(KERNEL)

    def run(*values, **environment):
        inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
        options = {
            "cwd": tmp_path,
            "env": inherited | environment,
            "stdout": subprocess.PIPE,
            "text": True,
        }
        processes = [
            subprocess.Popen([sys.executable, "-c", CALL.format(v)], **options) for v in values
        ]
        return [process.communicate()[0].split() for process in processes]

    return run


def test_simultaneous_first_runs_then_damage(call, tmp_path):
    assert [value for value, _ in call(3, 0.25, 3, 0.25)] == ["6", "0.5"] * 2
    assert call(3, 0.25) == [["6", "1"], ["0.5", "1"]]
    for entry in tmp_path.glob("__pycache__/*.nbc"):
        entry.write_bytes(entry.read_bytes()[:100])
    assert call(3) == [["6", "0"]]


def test_no_cache_folder_can_be_written(call, tmp_path):
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the folder's place stops root too
    assert call(3, HOME=str(blocked), XDG_CACHE_HOME=str(blocked)) == [["6", "0"]]
