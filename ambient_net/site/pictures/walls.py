"""Suggests the walls in a picture of a floor plan, for a person to correct."""

from dataclasses import dataclass

import numpy as np
from PIL import Image

from ambient_net.errors import InputError
from ambient_net.site.pictures.bodies import wall_bodies
from ambient_net.site.pictures.ink import darkness, split_ink
from ambient_net.site.pictures.picture import Picture
from ambient_net.site.pictures.strokes import strokes_of

# These thresholds are assumptions about how floor plans are drawn. Lengths are in metres.
_WORKING_PIXEL = 0.025
_THINNEST_WALL = 0.07
_PEN_PIXELS = 2.2  # a stroke of fewer of the picture's pixels is a line, whatever the scale
_SINGLE_LINE_WALL = 0.1  # the thickness given to a wall that is drawn with none
_SHORTEST_STUB = 0.4
_STRAIGHTNESS = 0.08
_MOST_PIXELS = 8e6  # bounds time and memory


@dataclass(frozen=True)
class SuggestedWall:
    """The centre line of a straight wall.

    Attributes:
        start: (column, row) in pixels, from the picture's top left corner.
        end: The other end.
        thickness: In metres.
    """

    start: tuple[float, float]
    end: tuple[float, float]
    thickness: float


def suggest_walls(picture: Picture, metres_per_pixel: float) -> list[SuggestedWall]:
    """The walls that a floor plan seems to show, longest first. A curved wall becomes several straight ones.

    The ink is parted from the paper, and lettering is removed. A wall is then a stroke thicker than a pen's line, or
    the strip between two lines that run side by side. The skeleton of these is fitted with straight lines.

    Raises:
        InputError: If the scale is not a positive number.

    Example:
        >>> pixels = np.full((100, 200, 3), 255, np.uint8)
        >>> pixels[48:52, 20:180] = 0
        >>> (wall,) = suggest_walls(Picture(pixels), metres_per_pixel=0.05)
        >>> np.allclose([wall.start, wall.end], [(20, 50), (180, 50)], atol=1), round(wall.thickness, 1)
        (True, 0.2)
    """
    if not 0 < metres_per_pixel < np.inf:
        raise InputError("the picture's scale is not a positive number", "Set it from two points and their distance.")
    height, width = picture.pixels.shape[:2]
    zoom = min(max(metres_per_pixel / _WORKING_PIXEL, 0.5), 2, np.sqrt(_MOST_PIXELS / (height * width)))
    size = (max(round(width * zoom), 1), max(round(height * zoom), 1))
    pixel = metres_per_pixel / zoom
    if min(size) < 8 or max(size) * pixel < 1:
        return []
    grey = Image.fromarray(picture.pixels).convert("L").resize(size, Image.Resampling.BILINEAR)
    ink, lines = split_ink(darkness(np.asarray(grey, np.float32) / 255, pixel))
    thinnest = max(_THINNEST_WALL, _PEN_PIXELS * max(metres_per_pixel, pixel))
    bodies = wall_bodies(ink, lines, pixel, thinnest)
    strokes = strokes_of(bodies, tolerance=max(_STRAIGHTNESS / pixel, 1.5), shortest=_SHORTEST_STUB / pixel)
    walls = []
    for stroke in sorted(strokes, key=lambda stroke: -stroke.length):
        start, end = (stroke.ends * [width, height] / size).round(2).tolist()
        thickness = stroke.width * pixel if stroke.width * pixel >= thinnest else _SINGLE_LINE_WALL
        walls.append(SuggestedWall(tuple(start), tuple(end), round(thickness, 2)))
    return walls
