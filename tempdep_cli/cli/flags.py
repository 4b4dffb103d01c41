"""How a flag is declared, and the panels of the help."""

from typing import Any

import typer

TEST, SERIES, OUTPUT, PROCESS = "The test", "The series", "Output and running", "The process"
READING, LESS_COMMON = "Reading odd files", "Less common"
# Only --help-all shows these.
FULL_HELP_PANELS = (READING, LESS_COMMON)
PLOT_SIGN_HELP = "Draw a matrix's correlations with their sign."


def option(panel: str, metavar: str | None, text: str, *names: str, **more: Any) -> Any:
    """A Typer option in this panel of the help. ``show_default`` may be the text to show."""
    if isinstance(default := more.get("show_default"), str):  # Typer would bracket it twice
        text, more["show_default"] = rf"{text} [dim]\[default: {default}][/]", False
    return typer.Option(*names, help=text, metavar=metavar, rich_help_panel=panel, **more)
