"""SPSS's .sav and .zsav files."""

from pathlib import Path

from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats.damage import refusing_damage
from tempdep_cli.reading.formats.frames import frame_grid
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Grid, require_size
from tempdep_cli.runtime.extras import require_extra


def read(path: Path, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """A number with a label stays a number, and the values declared missing are missing."""
    require_extra("spss", f"Reading {source}")
    import pyreadstat

    with refusing_damage(source, "an SPSS file"):
        about = pyreadstat.read_sav(str(path), metadataonly=True, encoding=options.encoding)[1]
        require_size(source, about.number_rows or 0, about.number_columns or 0, options.transpose)
        frame = pyreadstat.read_sav(str(path), encoding=options.encoding)[0]
    return frame_grid(frame, source, options.transpose)
