"""The entry point: the commands, and how each kind of failure ends."""

import errno
import io
import locale
import os
import sys
from typing import Annotated

import typer

from tempdep_cli import __version__
from tempdep_cli.cli import group, inspect, matrix, network, pairs, report, simulate, test
from tempdep_cli.cli.command import Command, Commands
from tempdep_cli.cli.options import examples
from tempdep_cli.cli.stopping import Stopped, on_stop
from tempdep_cli.errors import InputError, RunError
from tempdep_cli.reporting.streams import print_to_stderr
from tempdep_cli.runtime.resources import address_cap_error, more_memory_advice

app = typer.Typer(
    name="tempdep",
    cls=Commands,
    rich_markup_mode="rich",
    no_args_is_help=True,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"]},
    epilog=examples(
        "tempdep test x.csv y.csv --max-lag 10 --blocks 20", "tempdep matrix rois.parquet -o out/"
    ),
)
for command, epilog in (
    (test.test, test.EXAMPLES),
    (matrix.matrix, matrix.EXAMPLES),
    (network.network, network.EXAMPLES),
    (pairs.merge, pairs.MERGE_EXAMPLES),
    (inspect.inspect, inspect.EXAMPLES),
    (group.group, group.EXAMPLES),
    (report.report, report.EXAMPLES),
    (simulate.simulate, simulate.EXAMPLES),
    (simulate.power, simulate.POWER_EXAMPLES),
):
    app.command(cls=Command, epilog=epilog)(command)


def _print_version(wanted: bool) -> None:
    """Print the version and exit, if --version was given."""
    if wanted:
        print(f"tempdep {__version__}")
        raise typer.Exit


@app.callback()
def tempdep(
    version: Annotated[
        bool,
        typer.Option(
            "--version", help="Show the version and exit.", callback=_print_version, is_eager=True
        ),
    ] = False,
) -> None:
    """Test whether time series depend on each other, linearly or not, and at which lag."""


def _fit_streams_to_locale() -> None:
    """Write ASCII in an ASCII locale, where Python would write UTF-8 that may not show."""
    codeset = locale.nl_langinfo(locale.CODESET) if hasattr(locale, "nl_langinfo") else ""
    plain = codeset in ("ANSI_X3.4-1968", "US-ASCII") and "PYTHONIOENCODING" not in os.environ
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="ascii" if plain else None, errors="backslashreplace")


def _discard_output() -> None:
    """Send standard output to the null device, so that Python's flush at exit cannot fail."""
    os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def run(arguments: list[str] | None = None) -> int:
    """Run a command and return its exit code."""
    try:
        try:
            app(arguments, prog_name="tempdep", windows_expand_args=False)
        finally:
            sys.stdout.flush()
    except SystemExit as end:
        return int(end.code or 0)
    except Stopped as stop:
        print_to_stderr("Stopped", str(stop))
        return stop.exit_code
    except (InputError, RunError) as error:
        print_to_stderr("Error", str(error))
        return 2 if isinstance(error, InputError) else 1
    except (ImportError, MemoryError, OSError) as error:
        is_of_file = isinstance(error, OSError) and error.errno not in (None, errno.ENOMEM)
        if not is_of_file and (shortage := address_cap_error()):
            print_to_stderr("Error", shortage)
            return 2
        if isinstance(error, ImportError):
            raise
        if isinstance(error, MemoryError) or error.errno == errno.ENOMEM:
            more = more_memory_advice(is_estimate=False)
            print_to_stderr("Error", f"Out of memory. Use fewer workers, lags or rows, or {more}")
            return 1
        _discard_output()
        if not isinstance(error, BrokenPipeError):  # the reader has seen enough
            print_to_stderr(
                "Error",
                f"{error.filename or 'Cannot write the output'}: {error.strerror or error}.",
            )
        return 1
    return 0


def start() -> None:
    """Run the command in ``sys.argv``, and exit with its code."""
    _fit_streams_to_locale()
    on_stop()
    sys.exit(run())
