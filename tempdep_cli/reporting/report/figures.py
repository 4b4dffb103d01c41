"""A result's figure, as a file or as an image that a page can hold."""

import base64
import re
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import NamedTuple

from tempdep_cli.reporting.plots.files import draw_result
from tempdep_cli.studies.loading import AnyResult

# Matplotlib escapes < and > in text, so users' names are never inside a match.
_TAG = re.compile(r"<[^<>]+>")
_RANDOM_ID = re.compile(r'(?:(?<= id=")|(?<=href="#)|(?<=url\(#))\w*[0-9a-f]{10}(?=[")])')
_DATED_METADATA = re.compile(r"<metadata>.*?</metadata>|<!DOCTYPE[^>]*>", re.DOTALL)


class EmbeddedFigure(NamedTuple):
    """A figure as a data URI, with its caption and its width in inches."""

    uri: str
    caption: str
    inches: float


def embedded_figure(result: AnyResult, signed: bool) -> EmbeddedFigure:
    """The result's figure as SVG, which stays sharp in print and leaves fonts to the browser."""
    with TemporaryDirectory(prefix="tempdep-") as scratch:
        path = Path(scratch, "figure.svg")
        figure = draw_result(result, path, signed)
        svg = _reproducible(path.read_text("utf-8"))
    uri = f"data:image/svg+xml;base64,{base64.b64encode(svg.encode()).decode()}"
    return EmbeddedFigure(uri, str(figure.get_label()), float(figure.get_figwidth()))


def _reproducible(svg: str) -> str:
    """Matplotlib's SVG without its date, and with its random ids numbered in order."""
    ids: dict[str, str] = {}

    def numbered(found: re.Match[str]) -> str:
        return ids.setdefault(found[0], f"id{len(ids)}")

    return _TAG.sub(lambda tag: _RANDOM_ID.sub(numbered, tag[0]), _DATED_METADATA.sub("", svg))
