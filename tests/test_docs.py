"""The manual's examples print what it shows, its links resolve, and it names every option."""

import ast
import re
import shutil
import subprocess
import sys
from contextlib import redirect_stdout
from io import StringIO
from pathlib import Path

import pytest
import typer

from tempdep_cli.cli.main import app
from tempdep_cli.core.measures import MEASURES
from tempdep_cli.simulation.processes import PROCESSES
from tests.running import ROOT, SAMPLES, notice_calls

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


# Bash expands loops and globs, and hands each call of tempdep back to run in this process.
_CALLS = 'tempdep() { printf "%q " "$@"; echo; }\n'
_STATEMENT = r"(?ms)^(?:for .*?^done|[^\n]*<<'END'.*?^END|[^\n]+)$"


def blocks(page):
    """Those marked sh and python need only the sample data; those marked bash need more."""
    return re.findall(r"```(sh|python|text)\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def bash(script, given=None):
    run = subprocess.run(["bash", "-ec", script], input=given, capture_output=True, text=True)
    assert run.returncode == 0, run.stderr
    return run.stdout


def run_shell(code, tempdep):
    """What the last statement prints, and what all of them print on standard error."""
    printed, errors = "", ""
    for statement in re.findall(_STATEMENT, code.replace("\\\n", "")):
        if "tempdep " not in statement:
            printed = bash(statement)
            continue
        own, _, piped = statement.partition(" | ")
        for line in bash(_CALLS + own).splitlines():
            output = tempdep(line)
            assert output.out or "--shard" in line, line  # a shard has no result until the merge
            printed, errors = output.out, errors + output.err
        printed = bash(piped, printed) if piped else printed
    return printed, errors


def run_python(code):
    if named := re.match(r"# (\w+\.py)\n", code):
        Path(named[1]).write_text(code)
        return "", ""
    with redirect_stdout(StringIO()) as printed:
        exec(code, {})
    return printed.getvalue(), ""


@pytest.mark.parametrize("page", list(filter(blocks, PAGES)), ids=lambda page: page.name)
def test_examples_print_what_is_shown(tempdep, monkeypatch, page):
    if page.name != "tutorial.md":  # which must work without a clone
        shutil.copytree(SAMPLES, "sample_data")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    printed, errors, warnings = "", "", []
    for language, code in blocks(page):
        if language == "text":
            assert code in printed or code in errors
            continue
        printed, errors = run_shell(code, tempdep) if language == "sh" else run_python(code)
        warnings += re.findall("Warning: .*", errors)
        assert all(Path(plot).is_file() for plot in re.findall(r"--plot (\S+)", code))
    assert [warning for warning in warnings if warning not in page.read_text("utf-8")] == []


def anchors(page):
    headings = re.findall(r"(?m)^#+ (.*)", page.read_text(encoding="utf-8"))
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [*PAGES, SAMPLES / "README.md"], ids=lambda page: page.name)
def test_links_resolve(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)", page.read_text("utf-8")):
        target = page.parent / name if name else page
        assert target.exists() and (not anchor or anchor in anchors(target)), (name, anchor)


def test_every_option_is_documented():
    group = typer.main.get_command(app)
    parameters = [p for command in (group, *group.commands.values()) for p in command.params]
    flags = {flag for p in parameters for flag in (*p.opts, *p.secondary_opts) if flag[0] == "-"}
    reference = (ROOT / "docs" / "commands.md").read_text(encoding="utf-8")
    documented = set(re.findall(r"[\w-]+", " ".join(re.findall("`([^`\n]+)`", reference))))
    assert len(flags) > 40 and (flags | set(MEASURES) | set(PROCESSES)) - documented == set()


def test_every_kind_of_warning_and_step_is_documented():
    kinds = {
        call.args[0].value for call in notice_calls() if isinstance(call.args[0], ast.Constant)
    }
    page = (ROOT / "docs" / "warnings.md").read_text(encoding="utf-8")
    parts_of_sentences = {"missing", "spikes", "weak-shifts"}
    assert kinds - set(re.findall("`([a-z-]+)`", page)) == parts_of_sentences
