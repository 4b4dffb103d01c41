"""Stata's .dta files."""

from pathlib import Path
from typing import Any, cast

from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats.damage import refusing_damage
from tempdep_cli.reading.formats.frames import frame_grid
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, require_size


def read(path: Path, source: str, options: ReadOptions, notices: Notices) -> Grid:
    import pandas as pd

    # A number with a label, such as 1 for "low", stays a number.
    with (
        refusing_damage(source, "a Stata file"),
        path.open("rb") as stream,
        pd.read_stata(stream, iterator=True, convert_categoricals=False) as reader,
    ):
        columns = len(reader.variable_labels())
        # pandas has no public count of the rows.
        require_size(source, getattr(reader, "_nobs", 0), columns, options.transpose)
        frame = cast(Any, reader).read()
    return frame_grid(frame, source, options.transpose)
