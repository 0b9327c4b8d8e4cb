"""Saving a figure in the format that its file's name asks for."""

from pathlib import Path
from typing import TYPE_CHECKING

from overdin.errors import OverdinError
from overdin_clients.jobs.outputs import writing

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def picture_format(path: Path) -> str:
    kind = path.suffix.removeprefix(".").lower()
    if kind not in ("png", "svg", "pdf", "jpg", "jpeg"):
        raise OverdinError(f"cannot draw {path}: its name must end in .png, .svg, .pdf or .jpg")
    return kind


def save_picture(figure: "Figure", path: Path) -> None:
    with writing(path) as file:
        figure.savefig(file, format=picture_format(path), dpi=110)
