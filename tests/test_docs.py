"""The manual's examples run, its links resolve, and it names every option."""

import ast
import re
import shutil
import sys
from pathlib import Path

import pytest
import typer

from tempdep_cli.cli.main import app
from tempdep_cli.core.measures import MEASURES
from tempdep_cli.simulation.processes import PROCESSES
from tests.running import ROOT, SAMPLES, notice_calls

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(f"```{language}\n(.*?)```", page.read_text(encoding="utf-8"), re.DOTALL)


def commands(page):
    """Blocks marked sh need only the sample data; those marked bash need more."""
    lines = "".join(blocks(page, "sh")).replace("\\\n", "").splitlines()
    return [line.removeprefix("tempdep ") for line in lines]


@pytest.mark.parametrize("page", list(filter(commands, PAGES)), ids=lambda page: page.name)
def test_examples_run(tempdep, monkeypatch, page):
    shutil.copytree(SAMPLES, "sample_data")
    monkeypatch.setattr(sys, "path", sys.path.copy())
    for code in blocks(page, "python"):
        if named := re.match(r"# (\w+\.py)\n", code):
            Path(named[1]).write_text(code)
        else:
            exec(code, {})
    outputs = [tempdep(command) for command in commands(page)]
    assert all(output.out and "Warning" not in output.err for output in outputs)
    for shown in blocks(page, "text"):
        assert any(shown in output.out for output in outputs)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_resolve(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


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
