"""NumPy's file of one array."""

import io

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats.arrays import array_grid
from tempdep_cli.reading.formats.damage import refusing_damage
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import (
    Grid,
)


def read(data: bytes, source: str, options: ReadOptions, notices: Notices) -> Grid:
    if b"'|O'" in data[:256]:
        raise InputError(
            f"{source} holds pickled Python objects, which are not safe to load. "
            "Save it again with numpy.save(path, array.astype(float))."
        )
    with refusing_damage(source, "a NumPy array"):
        array = np.load(io.BytesIO(data), allow_pickle=False)
    return array_grid(array, source, options.transpose)
