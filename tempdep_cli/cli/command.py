"""What every command adds to Typer's parsing and help."""

import glob
import os
import sys
from collections import Counter
from typing import Any

from typer.core import TyperCommand, TyperGroup

from tempdep_cli.reporting.streams import Messenger

_SHELL_EXPANDS = sys.platform != "win32"


def _without_types(parameters: list[Any]) -> list[Any]:
    """Newer Typers print <bool> beside a flag and <str> beside an argument."""
    for parameter in parameters:
        if getattr(parameter, "is_flag", True):
            parameter.display_type_rich = lambda ctx: None
    return parameters


class Commands(TyperGroup):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))


class Command(TyperCommand):
    def get_params(self, ctx: Any) -> list[Any]:
        return _without_types(super().get_params(ctx))

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = [p for p in self.params if p.param_type_name == "argument"]
        return [
            "[OPTIONS]",
            *(str(p.metavar) if p.required else f"[{p.metavar}]" for p in arguments),
        ]

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        args = args if _SHELL_EXPANDS else self._with_files_expanded(args)
        _, _, given = self.make_parser(ctx).parse_args(list(args))
        rest = super().parse_args(ctx, args)
        messenger = Messenger(bool(ctx.params.get("quiet") or ctx.resilient_parsing))
        for option, count in Counter(given).items():
            if count > 1 and not option.multiple:
                name = "/".join([option.opts[0], *option.secondary_opts])
                messenger.note(f"{name} was given {count} times; only the last counts.")
        return rest

    def _with_files_expanded(self, words: list[str]) -> list[str]:
        """Expand the globs among the arguments, but not an option's: those are for columns."""
        valued = {name for p in self.params if not getattr(p, "is_flag", True) for name in p.opts}
        expanded: list[str] = []
        for before, word in zip(["", *words], words, strict=False):
            path = os.path.expanduser(word)  # noqa: PTH111, as Path would tidy a column's name
            literal = before in valued or word.startswith("-") or os.path.lexists(path)
            expanded += [path] if literal else sorted(glob.glob(path, recursive=True)) or [path]  # noqa: PTH207
        return expanded
