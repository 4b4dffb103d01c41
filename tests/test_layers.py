"""Imports go one way: from the commands down to the arrays."""

import ast

import pytest

from tests.running import ROOT

PACKAGE = ROOT / "tempdep_cli"
BASICS = {"arrays", "cycles", "errors", "limits", "notices", "runs", "runtime"}
MAY_IMPORT = {
    "core": set(),
    "reading": set(),
    "preparing": {"reading"},
    "simulation": {"core"},
    "single": {"core", "preparing"},
    "inspection": {"core", "preparing", "reading"},
    "batch": {"core", "preparing", "reading"},
    "group": {"batch", "core", "preparing", "reading"},
    "reporting": {"batch", "core", "group", "inspection", "simulation", "single"},
    "api": {"batch", "core", "group", "preparing", "reading", "single"},
    "cli": {
        "batch",
        "core",
        "group",
        "inspection",
        "preparing",
        "reading",
        "reporting",
        "simulation",
        "single",
    },
} | {name: set() for name in BASICS}


def imports(part):
    paths = [*PACKAGE.glob(f"{part}.py"), *PACKAGE.glob(f"{part}/**/*.py")]
    for node in (node for path in paths for node in ast.walk(ast.parse(path.read_bytes()))):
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
CORE_ROOMS = ["numerics", "nulls", "checks", "measures"]


@pytest.mark.parametrize("room", CORE_ROOMS)
def test_a_room_of_the_core_imports_only_earlier_rooms(room):
    used = {names[2] for names in imports(f"core/{room}") if names[:2] == ["tempdep_cli", "core"]}
    assert not used & {*CORE_ROOMS[CORE_ROOMS.index(room) + 1 :], "engine", "grid"}


# Within the reader, each stage may import those before it.
READING_STAGES = [
    *["coercion", "options", "table", "cells", "text", "formats", "times", "shapes"],
    *["roles", "checks", "assemble", "files", "objects"],
]


@pytest.mark.parametrize("stage", sorted(path.stem for path in PACKAGE.glob("reading/[a-z]*")))
def test_a_stage_of_the_reader_imports_only_earlier_stages(stage):
    inside = [n for n in imports(f"reading/{stage}") if n[:2] == ["tempdep_cli", "reading"]]
    assert {names[2] for names in inside} <= {*READING_STAGES[: READING_STAGES.index(stage) + 1]}
