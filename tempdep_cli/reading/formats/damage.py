"""A library's failure to open a file, as bad input."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager

from tempdep_cli.errors import InputError, RunError


@contextmanager
def refusing_damage(source: str, kind: str) -> Iterator[None]:
    """Report a library's failure to open a file as bad input, and silence its warnings.

    Those are of styles, objects and encodings that it has dealt with, in words for programmers.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            yield
    except (InputError, RunError, MemoryError):
        raise
    except (ImportError, AttributeError, NameError) as error:
        raise RunError(
            f"The software that reads {source} as {kind} failed ({type(error).__name__}: "
            f"{_reason(error)}). Upgrade tempdep and the packages that it needs, or save the "
            "table as CSV."
        ) from error
    # Each library has many errors of its own for a damaged file, with no common base.
    except Exception as error:
        raise InputError(
            f"{source} cannot be read as {kind}; it may be cut off or damaged ({_reason(error)}). "
            "Copy it again. If other programs open it, save the table as CSV or Parquet."
        ) from error


def _reason(error: Exception) -> str:
    return str(error).strip().partition("\n")[0][:120] or type(error).__name__
