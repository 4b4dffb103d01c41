"""What the public functions share: their errors, their warnings and their common documentation."""

import inspect
import warnings
from collections.abc import Callable, Sequence
from functools import wraps
from typing import ParamSpec, Protocol, TypeVar

from tempdep_cli.keywords import keyword_errors
from tempdep_cli.notices import TempdepWarning

_INPUT_OPTIONS = """\
Other Parameters
----------------
confounds : array-like or table, or a list with one for each run
    Series to regress out first, at lag 0.
confound_columns : str or list
    Which of the confounds, by name or glob.
missing : {"error", "skip", "drop", "interpolate"}
    What to do with gaps inside a series. With "skip" lags still count the missing rows; with
    "drop" they do not.
start, end : str or date
    The first and the last date to keep, such as "2020" or "2020-05-31"; or a time, "30s".
resample : str
    Keep the last value of each "D", "W", "M", "Q", "Y", "5min" or "2s"; or "M:mean",
    "M:sum". Times in seconds take a period such as "2s" too.
transform : str, list of str or dict
    Applied in order: "diff", "returns", "log-returns", "log", "sqrt", "box-cox", "detrend",
    "deseason:12", "zscore", "prewhiten". For some columns only, give names or globs, as in
    {"price_*": "log-returns"} or "price_*=log-returns".
runs : str or int
    The column that labels each row's run. No lag crosses from one run to the next.
run_lengths : int or list of int
    The rows in each run; one length repeats.
stack : bool
    The input is a list of tables, one for each run. Not for ``temporal_test``.
censor : array-like, or a list with one for each run
    True for each row to keep, or a list of those rows, as nilearn's ``sample_mask``.
censor_means : {"keep", "drop"}
    What a 1 in ``censor`` means, where that is not clear.
skip_absent : bool
    Lags count the times that have no row.
months : int, str or list
    Test x in these months alone, such as [12, 1, 2] or "DJF", with y from any time.
where : str
    Test x only where a column is 1, or has a value: "task", "phase=warm".
time_column : str, int or list
    The column or columns of the time, or "none". By default it is detected.
dayfirst : bool
    Whether 01/02/2024 is in February. By default it is detected.
transpose : bool
    Time runs across the table.
na_values : str, number or list
    More values that mean missing.
recode : str or list of str
    A number for a cell of text, as in "<1=0.5".
drop_flags : bool
    Ignore marks and words after numbers.
decimal : {".", ",", "both"}
    The decimal mark of numbers that are held as text.
names_from, values_from : str or list
    In a long table, the columns that name each series, and those of the values.
variable : str or list of str
    Which arrays of an xarray Dataset.
header, skip_lines, header_line, delimiter, widths, sheet, encoding
    The layout of a file. They are taken so that a command's settings can be passed on whole.

"""


class _HasWarnings(Protocol):
    """Any of the four results."""

    @property
    def warnings(self) -> Sequence[str]: ...


Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound=_HasWarnings)


def public(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function, with keywords in its errors, and raising each of its result's warnings."""

    @wraps(function)
    def wrapper(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with keyword_errors():
            result = function(*arguments, **keywords)
        for message in result.warnings:
            warnings.warn(message, TempdepWarning, stacklevel=2)
        return result

    return wrapper


def with_input_options(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """The function, whose docstring now has the options for reading and preparing series."""
    if function.__doc__:  # python -OO drops it
        text = inspect.cleandoc(function.__doc__)
        function.__doc__ = text.replace("Raises\n---", f"{_INPUT_OPTIONS}Raises\n---", 1)
    return function
