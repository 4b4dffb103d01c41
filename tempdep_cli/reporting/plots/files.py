"""Where a picture can be written, and the call that writes a result's there."""

from pathlib import Path
from typing import TYPE_CHECKING, Any

from tempdep_cli.errors import InputError
from tempdep_cli.runtime.atomic import require_writable
from tempdep_cli.runtime.extras import require_extra

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def plot_format(path: Path) -> str:
    """ "png", "svg" or "pdf", by the path's extension; an error for any other."""
    extension = path.suffix.lower().removeprefix(".")
    if extension not in ("png", "svg", "pdf"):
        raise InputError(
            f"--plot {path}: the extension chooses the format. End the name in .png, .svg or .pdf."
        )
    return extension


def check_plot_path(path: Path) -> None:
    """Refuse, before any work, a picture that could not be saved."""
    plot_format(path)
    require_extra("plot", "--plot")
    require_writable(path.parent)
    try:
        is_folder = path.is_dir()
    except OSError as error:
        raise InputError(f"--plot {path}: {error.strerror}. Choose another name.") from error
    if is_folder:
        raise InputError(f"--plot {path} is a folder. Give the name of a file.")


def draw_result(result: Any, path: Path, signed: bool) -> "Figure":
    """Any result's figure, which is also written to ``path``. Only a matrix may be ``signed``."""
    figure: Figure = result.plot(path, signed=True) if signed else result.plot(path)
    return figure
