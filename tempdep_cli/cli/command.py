"""What every command adds to Typer's parsing and help."""

import copy
import glob
import os
import sys
from collections import Counter
from typing import Any

import typer
from typer.core import TyperCommand, TyperGroup

from tempdep_cli.cli.flags import FULL_HELP_PANELS
from tempdep_cli.reporting.streams import Messenger

_SHELL_EXPANDS = sys.platform != "win32"
_FULL_HELP = "tempdep.full_help"


def _without_types(parameters: list[Any]) -> list[Any]:
    """The parameters, without the <bool> and <str> that newer Typers print beside some."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", True):
            parameter.display_type_rich = lambda ctx: None
    return parameters


def print_full_help(ctx: typer.Context, wanted: bool) -> None:
    """Print the help with every option and exit, if --help-all was given."""
    if wanted and not ctx.resilient_parsing:
        ctx.meta[_FULL_HELP] = True
        print(ctx.get_help())
        ctx.exit()


class Commands(TyperGroup):
    """The group of commands, whose help shows no types."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class Command(TyperCommand):
    """A command that notes repeated options, expands globs on Windows, and has a short help."""

    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def format_help(self, ctx: Any, formatter: Any) -> None:
        """Print the help. The less common options, and all but two examples, need --help-all."""
        omitted: list[Any] = [
            p for p in self.params if getattr(p, "rich_help_panel", None) in FULL_HELP_PANELS
        ]
        if ctx.meta.get(_FULL_HELP) or not omitted:
            super().format_help(ctx, formatter)
            return
        # A copy is shortened, so that the shell still completes every option.
        short = copy.copy(self)
        short.params = [p for p in self.params if p not in omitted]
        short.epilog = "\n\n".join((self.epilog or "").split("\n\n")[:3])
        short.format_help(ctx, formatter)

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        """The words of the usage line, with each argument under its metavar."""
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        return [
            "[OPTIONS]",
            *(str(p.metavar) if p.required else f"[{p.metavar}]" for p in arguments),
        ]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        """Parse as usual, and note each single-valued option that was given more than once."""
        args = args if _SHELL_EXPANDS else self._with_files_expanded(args)
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        messenger = Messenger(bool(ctx.params.get("quiet") or ctx.resilient_parsing))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple:
                name = "/".join([option.opts[0], *option.secondary_opts])
                messenger.note(f"{name} was given {count} times; only the last counts.")
        return rest

    def invoke(self, ctx: Any) -> Any:
        """Run the command, with a note if it has to compile."""
        with Messenger(bool(ctx.params.get("quiet"))).noting_compiles():
            return super().invoke(ctx)

    def _with_files_expanded(self, words: list[str]) -> list[str]:
        """The words with globs expanded in arguments, but not in options: those are for columns."""
        valued = {name for p in self.params if not getattr(p, "is_flag", True) for name in p.opts}
        expanded: list[str] = []
        for before, word in zip(["", *words], words, strict=False):
            path = os.path.expanduser(word)  # noqa: PTH111, as Path would tidy a column's name
            literal = before in valued or word.startswith("-") or os.path.lexists(path)
            expanded += [path] if literal else sorted(glob.glob(path, recursive=True)) or [path]  # noqa: PTH207
        return expanded
