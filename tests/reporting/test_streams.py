import os
import re
import subprocess
import sys
from contextlib import suppress

import pytest

from tempdep_cli.reporting.streams import Messenger
from tempdep_cli.runtime.compile_events import announce_compile
from tests.running import COMMAND, SAMPLES


def test_listed_notes_are_said_once_but_events_each_time(capsys):
    messenger = Messenger()
    for _ in range(2):
        messenger.notes(["sorted"])
        messenger.note("waiting")
    assert capsys.readouterr().err.splitlines() == ["Note: sorted", *["Note: waiting"] * 2]


def on_a_terminal(command, folder, **environment):
    """What the command writes to a standard error that is a terminal."""
    pty = pytest.importorskip("pty")
    ours, theirs = pty.openpty()
    inherited = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    variables = inherited | {"TERM": "xterm", "COLUMNS": "200"} | environment
    streams = {"stdout": subprocess.DEVNULL, "stderr": theirs}
    with subprocess.Popen(command, cwd=folder, env=variables, **streams) as process:
        os.close(theirs)
        shown = b""
        with suppress(OSError):  # as Linux says that the other end is closed
            while piece := os.read(ours, 4096):
                shown += piece
    os.close(ours)
    assert process.returncode == 0, shown
    return shown.decode()


def test_a_command_says_once_that_it_compiles_and_not_on_a_later_run(tmp_path):
    command = [*COMMAND, "test", SAMPLES / "x.csv", SAMPLES / "y.csv", "--measure", "pearson"]
    command += ["--blocks", "20", "--max-lag", "0"]
    first, later = (on_a_terminal(command, tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) for _ in "12")
    assert first.count("Note: Compiling") == 1 and "once after an install" in first
    assert "Compiling" not in later


KERNELS = """
from tempdep_cli.runtime.compiling import in_place

@in_place
def _double(value):
    return 2 * value

def double(value):
    return _double(value)
"""
IN_WORKERS = """
import kernels
from tempdep_cli.reporting.streams import Messenger
from tempdep_cli.runtime.workers import run_tasks

messenger = Messenger()
with messenger.noting_compiles(), messenger.progress("pairs", 4, 0) as advance:
    for _ in run_tasks(kernels.double, [1, 2, 0.5, 1.5], 2):
        advance(1)
assert not kernels._double.signatures
"""


def test_workers_without_a_cache_get_one_note_above_the_bar(tmp_path):
    (tmp_path / "kernels.py").write_text(KERNELS)
    (blocked := tmp_path / "__pycache__").touch()  # a file in the folder's place stops root too
    homes = dict.fromkeys(["HOME", "XDG_CACHE_HOME"], str(blocked))
    shown = on_a_terminal([sys.executable, "-c", IN_WORKERS], tmp_path, **homes)
    # The bar is erased, the note takes a whole line, and the bar is drawn again.
    (after,) = re.findall(r"\x1b\[2KNote: Compiling.*each time.*NUMBA_CACHE_DIR.*\r\n(.*)", shown)
    assert "pairs" in after and shown.count("Compiling") == 1


@pytest.mark.parametrize("is_terminal", [False, True])
@pytest.mark.parametrize("quiet", [False, True])
def test_compiling_is_noted_only_on_a_terminal_unless_quiet(
    capsys, monkeypatch, is_terminal, quiet
):
    monkeypatch.setattr(sys.stderr, "isatty", lambda: is_terminal)
    with Messenger(quiet).noting_compiles():
        announce_compile(True)
        announce_compile(True)
    with Messenger(quiet).noting_compiles():
        pass
    announce_compile(True)  # as in a Python function
    assert capsys.readouterr().err.count("Compiling") == (is_terminal and not quiet)


def test_the_help_imports_no_numba():
    script = (
        "import sys; from tempdep_cli.cli.main import run; run(['--help']); print(*sys.modules)"
    )
    modules = subprocess.check_output([sys.executable, "-c", script]).split()
    assert b"tempdep_cli.runtime.compile_events" in modules and b"numba" not in modules
