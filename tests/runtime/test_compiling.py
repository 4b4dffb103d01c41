"""The compile cache survives races and damage, and is not needed. Nor is the short pipeline."""

import os
import subprocess
import sys

import pytest

from tests.running import ROOT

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


IN_PLACE = """
import gc, sys
import numba, numpy as np
numba.version_info = numba.version_info._replace(short=(9, 0))
from tempdep_cli.runtime.compiling import in_place, subroutine

@subroutine
def entry(values, at):
    return values[at]

@in_place
def ends(values, out):
    out[0] = entry(values, 0) + entry(values, len(values) - 1)

ends(np.arange(3.0, 6), out := np.empty(1))
print(out[0], "tempdep_cli.runtime.pipeline" in sys.modules, gc.isenabled())
"""


def test_an_untested_numba_compiles_in_its_own_way(tmp_path):
    (script := tmp_path / "script.py").write_text(IN_PLACE)
    output = subprocess.check_output([sys.executable, script], text=True)
    assert output.split() == ["8.0", "False", "True"]


def test_the_kernels_of_a_default_matrix_are_of_the_kinds_that_compile_quickly():
    core = ROOT / "tempdep_cli" / "core"
    paths = [core / "correlations.py"]
    for folder in ("leads", "measures/centred", "nulls"):
        paths += (core / folder).rglob("*.py")
    sources = {path.name: path.read_text("utf-8") for path in paths}
    assert sum(source.count("@in_place") for source in sources.values()) > 15
    assert [name for name, source in sources.items() if "@compiled" in source] == []
