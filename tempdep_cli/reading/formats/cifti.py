"""Read CIFTI files of parcellated brain time series."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from tempdep_cli.errors import InputError
from tempdep_cli.notices import Notices
from tempdep_cli.reading.formats.arrays import array_grid
from tempdep_cli.reading.formats.damage import translate_read_errors
from tempdep_cli.reading.options import ReadOptions
from tempdep_cli.reading.table import Evidence, Grid, Seconds, made_unique, require_size
from tempdep_cli.runtime.extras import require_extra

_CIFTI_MAGIC = b"n+2"


def read(path: Path, source: str, options: ReadOptions, notices: Notices) -> Grid:
    """The grid of a parcellated series, with a named column for each parcel."""
    wrong_kind = InputError(
        f"{source} is an image, not a parcellated CIFTI series. Average it within regions first "
        "(wb_command -cifti-parcellate, or a nilearn masker) and give the resulting table."
    )
    with path.open("rb") as stream:
        magic = stream.read(7)[4:]
    if magic != _CIFTI_MAGIC:
        raise wrong_kind
    require_extra("neuro", f"Reading {source}")
    from nibabel import cifti2, imageglobals

    with (
        translate_read_errors(source, "CIFTI"),
        imageglobals.LoggingOutputSuppressor(),
        path.open("rb") as stream,
    ):
        image = cifti2.Cifti2Image.from_stream(stream)
        axes = [image.header.get_axis(at) for at in range(image.ndim)]
        kinds = [type(axis) for axis in axes]
        if len(kinds) != 2 or set(kinds) != {cifti2.SeriesAxis, cifti2.ParcelsAxis}:
            raise wrong_kind
        require_size(source, image.shape[0], image.shape[1], kinds[0] is cifti2.ParcelsAxis)
        values = np.asarray(image.dataobj)
    if options.transpose:
        raise InputError(f"{source} marks its own time axis. Leave out --transpose.")
    parcels = kinds.index(cifti2.ParcelsAxis)
    grid = array_grid(values, source, transpose=parcels == 0)
    names, series = made_unique(map(str, axes[parcels].name)), axes[1 - parcels]
    return replace(grid, names=names, seconds=_seconds(series))


def _seconds(series: Any) -> Seconds | None:
    """The times of a CIFTI series axis; None unless it runs forward in seconds."""
    times = np.asarray(series.time, float)
    if series.unit != "SECOND" or not series.step > 0 or not np.isfinite(times).all():
        return None
    if series.step != 1:
        return Seconds(times, Evidence.STATED)
    doubt = "the header's step of 1 s was taken as true, though tools write 1 when given none"
    return Seconds(times, Evidence.LIKELY, doubt)
