"""The options that a message advises, and whether they can be typed as they stand."""

import re
from functools import cache

import typer

from tempdep_cli.cli.main import app

FLAG = re.compile(r"(?<![\w-])--[a-z][a-z0-9]*(?:-[a-z0-9]+)*")
# Of sbatch and of Dask, and those that no one command owns.
OTHERS = {"--array", "--scheduler-file", "--help", "--version"}


@cache
def flags_by_command():
    commands = typer.main.get_command(app).commands
    return {
        name: {flag for own in command.params for flag in (*own.opts, *own.secondary_opts)}
        for name, command in commands.items()
    }


def foreign_flags(message, command):
    """Those in the message that only other commands have, none of which it names."""
    flags = flags_by_command()
    named = re.findall(r"(?:tempdep|[Rr]un|in|or|for a) (\w+)\b", message)
    # These two repeat what was said of the runs that they read.
    named += ["matrix", "network"] * (command in ("merge", "group"))
    known = set().union(*(flags.get(name, ()) for name in (command, *named)))
    return set(FLAG.findall(message)) & set().union(*flags.values()) - known
