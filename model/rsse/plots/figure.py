"""What the figures share."""

from pathlib import Path

from matplotlib.figure import Figure

from rsse.errors import InputError
from rsse.files.atomic import atomic_file
from rsse.trellis import Trellis


def save_figure(figure: Figure, path: str | Path) -> None:
    """Write `figure` in the format that the suffix of `path` names, or as PNG if it has none."""
    image_format = Path(path).suffix.lower().removeprefix(".") or "png"
    supported = sorted(figure.canvas.get_supported_filetypes().keys() - {"pgf"})  # it needs TeX
    if image_format not in supported:
        raise InputError(f"{path}: a figure's suffix must be one of {', '.join(supported)}")
    with atomic_file(path) as stream:
        figure.savefig(stream, format=image_format, dpi=110)


def trellis_label(trellis: Trellis) -> str:
    name = "ML" if trellis.is_ml else str(trellis)
    return f"{name}, {trellis.states} state{'s' * (trellis.states > 1)}"
