"""How the command behaves as a process among others."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tempdep_cli import __version__
from tests.running import COMMAND, SAMPLES, finish, start

PAIR = "test table.csv --x-columns a --y-columns b --measure pearson"


def test_help_imports_nothing_heavy():
    arguments = [sys.executable, "-X", "importtime", "-m", "tempdep_cli", "--help"]
    report = subprocess.run(arguments, capture_output=True, text=True, check=True).stderr
    imported = {line.rpartition("|")[2].strip() for line in report.splitlines()}
    assert "typer" in imported and not imported & {"pandas", "scipy", "numba", "pyarrow"}


def test_a_test_of_text_files_needs_no_pandas():
    line = ["-m", "tempdep_cli", "test", SAMPLES / "x.csv", SAMPLES / "y.csv"]
    report = subprocess.run([sys.executable, "-X", "importtime", *line], capture_output=True)
    imported = {line.rpartition(b"|")[2].strip() for line in report.stderr.splitlines()}
    assert report.returncode == 0 and b"numba" in imported and b"pandas" not in imported


def test_short_help_version_and_completion(tempdep, tmp_path):
    assert tempdep("--version").out == f"tempdep {__version__}\n"
    assert "Examples" in tempdep("matrix -h").out
    words = {
        "_TEMPDEP_COMPLETE": "complete_bash",
        "COMP_WORDS": "tempdep test --max",
        "COMP_CWORD": "2",
    }
    assert finish(start("", tmp_path, env=os.environ | words))[0].split() == ["--max-lag"]


def test_an_ascii_locale_gets_ascii(table, tmp_path):
    table.rename(columns={"a": "aé"}).to_csv(tmp_path / "table.csv", index=False)
    line = PAIR.replace("columns a", "columns a*")
    output, _ = finish(start(line, tmp_path, env=os.environ | {"LC_ALL": "C"}))
    assert output.isascii() and "a\\xe9" in output and "####" in output and "\x1b" not in output


@pytest.mark.parametrize("output_format", ["table", "csv"])
def test_a_closed_pipe_is_quiet(table, tmp_path, output_format):
    reader, writer = os.pipe()
    os.close(reader)
    process = start(f"{PAIR} --format {output_format}", tmp_path, stdout=writer)
    os.close(writer)
    assert finish(process, code=1)[1] == ""


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs a device that is always full")
def test_a_full_disk_under_standard_output(table, tmp_path):
    with Path("/dev/full").open("w") as full:
        assert "No space left" in finish(start(PAIR, tmp_path, stdout=full), code=1)[1]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces ulimit -v")
@pytest.mark.parametrize("cap", [300_000, 500_000, 630_000])
def test_a_cap_on_addresses_is_named(tmp_path, cap):
    capped = ["sh", "-c", f'ulimit -v {cap}; exec "$@"', "sh", *COMMAND]
    errors = finish(start(f"network {SAMPLES / 'network.csv'} -o out", tmp_path, capped), 2)[1]
    assert f"ulimit -v caps this job's addresses at {cap} KiB" in errors


@pytest.mark.parametrize("command", ["test", "matrix", "network", "merge", "inspect", "group"])
def test_a_bare_command_asks_for_its_argument(tempdep, command):
    assert "Missing argument" in tempdep(command, code=2).err
