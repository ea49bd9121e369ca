"""The picture under a floor plan: where it lies, its pixels for the page, and the walls that it suggests."""

import io
from functools import lru_cache
from pathlib import Path
from typing import Any

from PIL import Image
from pydantic import TypeAdapter, ValidationError
from typing_extensions import TypedDict

from ambient_net.editor.project.drawing import Drawing, Point, line_feature
from ambient_net.runtime.parallel import check_cancelled
from ambient_net.site.pictures import Picture, read_picture, suggest_walls

_UNSCALED_SIDE = 50.0  # metres that the longer side is shown at until the scale is set
_LONGEST_SENT = 4096  # pixels


class PicturePlacement(TypedDict):
    """The member `picture` of a plan."""

    file: str
    """Its name, from the plan's own folder."""
    pixels: tuple[int, int]
    """Its columns and rows."""
    metres_per_pixel: float
    corner: tuple[float, float]
    """Where its lower left corner lies."""
    scaled: bool
    """Whether the user has set the scale."""


def unscaled(path: Path, name: str) -> PicturePlacement:
    rows, columns, _ = _read(path).pixels.shape
    scale = _UNSCALED_SIDE / max(rows, columns)
    return PicturePlacement(file=name, pixels=(columns, rows), metres_per_pixel=scale, corner=(0.0, 0.0), scaled=False)


def placement_of(drawing: Drawing) -> PicturePlacement | None:
    """None if the plan has no picture, or if another program means something else by that member."""
    try:
        return _PLACEMENT.validate_python(drawing.get("picture"))
    except ValidationError:
        return None


def as_png(path: Path) -> bytes:
    image = Image.fromarray(_read(path).pixels)
    image.thumbnail((_LONGEST_SENT, _LONGEST_SENT))
    stream = io.BytesIO()
    image.save(stream, "PNG", compress_level=1)
    return stream.getvalue()


def suggested_features(path: Path, placement: PicturePlacement) -> list[dict[str, Any]]:
    """The walls that the picture shows, in metres. They have a thickness, and no material yet."""
    scale = placement["metres_per_pixel"]
    west, south = placement["corner"]
    rows = placement["pixels"][1]

    def place(pixel: tuple[float, float]) -> Point:
        column, row = pixel
        return [west + column * scale, south + (rows - row) * scale]

    walls = suggest_walls(_read(path), scale)
    check_cancelled()
    return [
        line_feature([place(wall.start), place(wall.end)], {"type": "wall", "thickness": round(wall.thickness, 2)})
        for wall in walls
    ]


def _read(path: Path) -> Picture:
    return _read_version(path, path.stat().st_mtime_ns if path.is_file() else 0)


@lru_cache(maxsize=2)
def _read_version(path: Path, modified: int) -> Picture:
    return read_picture(path)


_PLACEMENT = TypeAdapter(PicturePlacement)
