"""Imports go one way: from the commands down to the arrays."""

import ast
import re
from collections import Counter

import pytest

from tests.running import ROOT, notice_calls, source_nodes

PACKAGE = ROOT / "tempdep_cli"
BASICS = {
    *("arrays", "cycles", "errors", "keywords", "limits", "masks", "notices"),
    *("prewhitening", "runs", "runtime", "words"),
}
MAY_IMPORT = {
    "core": set(),
    "reading": set(),
    "preparing": {"reading"},
    "simulation": {"core"},
    "storing": {"core"},
    "studies": {"core", "preparing", "reading", "storing"},
    "reporting": {"core", "preparing", "simulation", "storing", "studies"},
    "api": {"core", "preparing", "reading", "studies"},
    "group": {"api"},
    "cli": {"core", "preparing", "reading", "reporting", "simulation", "storing", "studies"},
} | {name: set() for name in BASICS}


def imports(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    nodes = [node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))]
    # A result draws itself, so its method ``plot`` alone may reach up to the pictures.
    plots = [node for node in nodes if isinstance(node, ast.FunctionDef) and node.name == "plot"]
    drawing = {id(n) for plot in plots for n in plot.body if "cli.reporting." in ast.unparse(n)}
    for node in (node for node in nodes if id(node) not in drawing):
        if isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}".split(".") for alias in node.names)
        elif isinstance(node, ast.Import):
            yield from (alias.name.split(".") for alias in node.names)


@pytest.mark.parametrize(
    "part", sorted(path.stem for path in PACKAGE.glob("[a-z]*") if path.stem != "py")
)
def test_a_part_imports_only_what_is_below_it(part):
    used = {names[1] for names in imports(part) if names[0] == "tempdep_cli"}
    assert used <= MAY_IMPORT[part] | BASICS | {part, "__version__"}


def test_the_core_knows_no_tables_and_no_terminal():
    assert not {names[0] for names in imports("core")} & {"pandas", "pyarrow", "rich", "typer"}


# Within the core, each room may import those before it. Its loose modules tie them together.
CORE_ROOMS = ["numerics", "nulls", "checks", "measures", "network"]


@pytest.mark.parametrize("room", CORE_ROOMS)
def test_a_room_of_the_core_imports_only_earlier_rooms(room):
    used = {names[2] for names in imports(f"core/{room}") if names[:2] == ["tempdep_cli", "core"]}
    assert not used & {*CORE_ROOMS[CORE_ROOMS.index(room) + 1 :], "engine", "grid"}


# Within these parts, each stage may import those before it.
STAGES = {
    "reading": [
        *["coercion", "options", "table", "cells", "text", "formats", "times", "shapes"],
        *["roles", "checks", "assemble", "splitting", "files", "objects", "labels"],
    ],
    "preparing": [
        *["months", "options", "selecting", "aligning", "cleaning", "inputs", "panel", "summary"],
        *["diagnosis", "masking", "steps"],
    ],
}


@pytest.mark.parametrize(
    ("part", "stage"),
    sorted((part, path.stem) for part in STAGES for path in PACKAGE.glob(f"{part}/[a-z]*")),
)
def test_a_stage_imports_only_earlier_stages(part, stage):
    inside = [names for names in imports(f"{part}/{stage}") if names[:2] == ["tempdep_cli", part]]
    assert {names[2] for names in inside} <= {*STAGES[part][: STAGES[part].index(stage) + 1]}


def defaults(node):
    """The names that a function or a class lets its callers leave out."""
    if isinstance(node, ast.FunctionDef):
        given = node.args
        yield from (one.arg for one in given.args[len(given.args) - len(given.defaults) :])
        yield from (a.arg for a, d in zip(given.kwonlyargs, given.kw_defaults, strict=True) if d)
    elif isinstance(node, ast.ClassDef):
        yield from (f.target.id for f in node.body if isinstance(f, ast.AnnAssign) and f.value)


def test_the_runs_cannot_be_left_out():
    of_rows = {"runs", "places", "phases", "depths", "censored_before"}
    optional = {node.name for node in source_nodes() if of_rows & set(defaults(node))}
    users_option = {"PrepareOptions", "temporal_test", "pairwise_tests", "network_tests"}
    assert optional == {*users_option, "InputSummary"}  # which has a count of them


def test_a_wording_is_no_f_string():
    """It would be filled in twice, and braces in a name would break it."""
    wordings = [call.args[1] for call in notice_calls() if len(call.args) > 1]
    assert len(wordings) > 60
    assert [
        w.lineno for w in wordings if any(isinstance(n, ast.JoinedStr) for n in ast.walk(w))
    ] == []


def test_no_two_classes_share_a_name():
    names = Counter(n.name.lstrip("_") for n in source_nodes() if isinstance(n, ast.ClassDef))
    assert len(names) > 100 and [name for name, count in names.items() if count > 1] == []


def test_only_a_users_measure_is_imported_by_its_name():
    pattern = re.compile(r"\b(import_module|__import__)\b")
    found = [path.name for path in PACKAGE.rglob("*.py") if pattern.search(path.read_text("utf-8"))]
    assert found == ["custom.py"]
