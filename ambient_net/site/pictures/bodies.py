"""Finds the pixels that walls cover, whether they are drawn solid, by their two faces, or as single lines."""

import numpy as np
from scipy import ndimage
from skimage.morphology import isotropic_closing, isotropic_opening

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.site.build.centrelines import WIDEST_WALL
from ambient_net.site.pictures.ink import extents, pieces, select, without_lettering

# These thresholds are assumptions about how floor plans are drawn. Lengths are in metres.
_WIDEST_CAVITY = 0.45  # between the two faces of an outlined wall
_SHORTEST_PIECE = 1.0
_LONGEST_FURNITURE = 3.0
_LARGEST_TILE = 1.3
_EIGHT_NEIGHBOURS = np.ones((3, 3), bool)


def wall_bodies(ink: BoolArray, lines: BoolArray, pixel: float, thinnest: float) -> BoolArray:
    """The mask of the walls.

    Args:
        ink: The ink at its true width.
        lines: The ink with its faint lines.
        pixel: Side of a pixel in metres.
        thinnest: Thickness in metres below which a stroke is a line of the pen, and no solid wall.
    """
    lines = without_lettering(lines, pixel)
    solid = _solid(ink & lines, pixel, thinnest)
    pen = lines & ~ndimage.binary_dilation(solid, _EIGHT_NEIGHBOURS, iterations=2)
    outlined = _longer_than(_between_faces(pen, pixel, thinnest), _SHORTEST_PIECE / pixel)
    bodies = solid | ndimage.binary_closing(solid | outlined, _EIGHT_NEIGHBOURS, iterations=2)
    bodies = _without_furniture(bodies, solid, pixel)
    drawing = _longer_than(lines, 2 * _LONGEST_FURNITURE / pixel)
    mostly_single_lines = np.count_nonzero(drawing & bodies) < 0.2 * np.count_nonzero(drawing)
    return drawing | bodies if mostly_single_lines and not _is_tiling(drawing, pixel) else bodies


def _solid(ink: BoolArray, pixel: float, thinnest: float) -> BoolArray:
    """The strokes that are thicker than a line, and than those of a tiled floor."""
    for thickness in thinnest * np.array([1, 1.4, 2]):
        strokes = isotropic_opening(ink, thickness / pixel / 2)
        if not _is_tiling(strokes, pixel):
            break
    return _longer_than(strokes, _SHORTEST_PIECE / pixel)


def _is_tiling(strokes: BoolArray, pixel: float) -> bool:
    """Whether the strokes enclose dozens of cells that are too small for rooms, and fewer rooms."""
    size = extents(pieces(~strokes)[1]) * pixel
    tiles = np.count_nonzero((size > _WIDEST_CAVITY) & (size < _LARGEST_TILE))
    rooms = np.count_nonzero(size >= _LARGEST_TILE)
    return bool(tiles > 24 and tiles > 3 * rooms)


def _between_faces(pen: BoolArray, pixel: float, thinnest: float) -> BoolArray:
    """Fill the strips between lines that run side by side, and the hatching in them."""
    if not pen.any():
        return pen
    filled = isotropic_closing(pen, _WIDEST_CAVITY / pixel / 2)
    stairs = isotropic_opening(filled, WIDEST_WALL / pixel / 2)
    # A wall has a line along both sides, which a word lacks
    strips, _ = pieces(isotropic_opening(filled & ~stairs, thinnest / pixel / 2))
    walls = select(strips, _share_of_edge(strips, pen) > 0.8)
    # What was filled in a corner, or in the angle of a door's swing, is open on one side
    gaps, _ = ndimage.label(filled & ~pen)
    wedges = select(gaps, _share_of_edge(gaps, ndimage.binary_dilation(~filled)) > 0.1)
    return isotropic_opening(walls & ~wedges, thinnest / pixel / 2)


def _share_of_edge(labels: IntArray, mask: BoolArray) -> FloatArray:
    """For each labelled piece, the share of its edge that lies in the mask."""
    inside = labels > 0
    return _share(labels, inside & ~ndimage.binary_erosion(inside), mask)


def _share(labels: IntArray, pixels: BoolArray, mask: BoolArray) -> FloatArray:
    """For each labelled piece, the share of its `pixels` that lies in the mask."""
    count = labels.max() + 1
    total = np.bincount(labels[pixels], minlength=count)
    return (np.bincount(labels[pixels & mask], minlength=count) / np.maximum(total, 1))[1:]


def _longer_than(mask: BoolArray, length: float) -> BoolArray:
    labels, bounds = pieces(mask)
    return select(labels, extents(bounds) >= length)


def _without_furniture(bodies: BoolArray, solid: BoolArray, pixel: float) -> BoolArray:
    """Remove what is no larger than furniture and touches no other wall, unless it is solid and slender."""
    labels, bounds = pieces(bodies)
    size = extents(bounds)
    slender = np.bincount(labels[bodies], minlength=len(bounds) + 1)[1:] < 0.3 * size**2
    return select(labels, (size * pixel > _LONGEST_FURNITURE) | (slender & (_share(labels, bodies, solid) > 0.9)))
