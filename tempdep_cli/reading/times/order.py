"""Put the rows in the order of their times."""

import numpy as np

from tempdep_cli.arrays import Ints
from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.table import Cells, Places, format_date


def time_order(
    times: Cells, name: str, places: Places, notices: Notices, *, trusted: bool
) -> Ints | None:
    """The rows from oldest to newest, or None if they already are.

    Repeats are refused. So is disorder, unless the column is ``trusted`` to be the time.
    """
    if (times[1:] > times[:-1]).all():
        return None
    order = np.argsort(times, kind="stable")
    repeated = np.flatnonzero(times[order][1:] == times[order][:-1])
    if len(repeated):
        raise _repeated(
            times, order[repeated[0]], order[repeated[0] + 1], len(repeated), name, places
        )
    if (times[1:] < times[:-1]).all():
        notices.note(f"{places.source} runs newest first; its rows were put in time order.")
        return order
    row = int(np.argmax(times[1:] < times[:-1])) + 1
    if not trusted:
        raise InputError(
            f"{places.cell(name, row)}: the column is named as a time but goes up and down. Pass "
            f"--time-column {name!r} to sort by it, or --time-column none if it is a series."
        )
    notices.warn(
        "unordered",
        f"{places.cell(name, row)}: the time goes backwards, so the rows were sorted by it. "
        "If this column is not the time, name another with --time-column, or none.",
    )
    return order


def _repeated(
    times: Cells, first: int, second: int, count: int, name: str, places: Places
) -> InputError:
    shown = format_date(times[first]) if times.dtype.kind == "M" else f"{times[first]:g}"
    remedy = (
        "If several series are stacked in this table, give each its own column or file"
        if 4 * count > len(times)
        else "Keep one row for each time"
    )
    return InputError(
        f"{places.cell(name, second)}: the time {shown} is repeated from {places.row(first)}. "
        f"{remedy}. If this column is not the time, name another with --time-column, or pass "
        "--time-column none to take the rows as they stand."
    )
