"""A library's failure to open a file, as bad input."""

from collections.abc import Iterator
from contextlib import contextmanager

from tempdep_cli.errors import InputError


@contextmanager
def refusing_damage(source: str, kind: str) -> Iterator[None]:
    """Report a library's failure to open a file as bad input."""
    try:
        yield
    except (InputError, MemoryError):
        raise
    # Each library has many errors of its own for a damaged file, with no common base.
    except Exception as error:
        reason = str(error).strip().partition("\n")[0][:120] or type(error).__name__
        raise InputError(
            f"{source} cannot be read as {kind}; it may be cut off or damaged ({reason}). "
            "Copy it again. If other programs open it, save the table as CSV or Parquet."
        ) from error
