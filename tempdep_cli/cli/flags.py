"""How a flag is declared, and the panels of the help."""

from typing import Any

import typer

TEST, COLUMNS, READING, PREPARING = "The test", "Columns", "Reading files", "Preparing series"
OUTPUT, RUNNING, PROCESS = "Output", "Running", "The process"
RUNS = "Runs and skipped rows"


def option(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    if isinstance(default := more.get("show_default"), str):  # Typer would bracket it twice
        text, more["show_default"] = rf"{text} [dim]\[default: {default}][/]", False
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, **more)
