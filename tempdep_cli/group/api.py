"""The path under which release 0.2.0 exported these."""

from tempdep_cli.api import GroupResult, group_tests

__all__ = ["GroupResult", "group_tests"]
