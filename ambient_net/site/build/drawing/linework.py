"""Interprets a drawing's linework: which lines enclose the body of a wall, and where a door closes."""

import math

import numpy as np
import shapely

from ambient_net.arrays import FloatArray
from ambient_net.site.build.centrelines import WIDEST_WALL, facing_pairs, strip_widths
from ambient_net.site.model.layout import edges, parts

# These tolerances, in metres, are assumptions about how floor plans are drawn.
_WIDEST_OPEN_WALL = 0.6  # two lines that enclose nothing may also be a narrow passage
_GRID = 1e-3  # coordinates are snapped to it
_SNAP_TOLERANCE = 0.02  # lines that are closer than this were meant to coincide


def enclosed_cells(lines: shapely.Geometry | list[shapely.LineString]) -> np.ndarray:
    """The polygons into which the lines cut the plane."""
    return _cells(shapely.union_all(lines, grid_size=_GRID))


def _cells(network: shapely.Geometry) -> np.ndarray:
    return shapely.get_parts(shapely.polygonize(shapely.get_parts(network)))


def wall_bodies(lines: list[shapely.LineString]) -> tuple[list[shapely.Polygon], list[shapely.LineString]]:
    """The areas between the two faces of walls, and the lines that are walls by themselves."""
    network = shapely.union_all(lines, grid_size=_GRID)
    cells = _cells(network)
    narrow = shapely.area(shapely.buffer(cells, -WIDEST_WALL / 2)) < 0.02 * shapely.area(cells)
    body = _cleaned(shapely.union_all(cells[narrow]))
    body = _cleaned(shapely.union_all([body, *_strips(_outside(network, body))]))
    return list(parts(body, shapely.Polygon)), _outside(network, body)


def _cleaned(body: shapely.Geometry) -> shapely.Geometry:
    """Morphological closing and opening, to remove cracks, pinholes, and slivers between duplicate lines."""
    for distance in (_SNAP_TOLERANCE / 2, -_SNAP_TOLERANCE / 2 - 0.002, 0.002):
        body = shapely.buffer(body, distance, join_style="mitre")
    filled = [
        shapely.Polygon(part.exterior, [hole for hole in part.interiors if hole.length > 4 * _WIDEST_OPEN_WALL])
        for part in parts(body, shapely.Polygon)
    ]
    return shapely.union_all(filled)


def _outside(network: shapely.Geometry, body: shapely.Geometry) -> list[shapely.LineString]:
    """The lines of the network that are not part of a wall's body."""
    rest = shapely.line_merge(shapely.difference(network, shapely.buffer(body, _SNAP_TOLERANCE, join_style="mitre")))
    return [line.simplify(2 * _GRID) for line in parts(rest, shapely.LineString) if line.length > 5 * _SNAP_TOLERANCE]


def _strips(lines: list[shapely.LineString]) -> list[shapely.Geometry]:
    """The area between each two lines that run side by side, carried on into the corner where one is longer."""
    faces = np.array([edge for line in lines for edge in edges(line)]).reshape(-1, 2, 2)
    first, second, strips = facing_pairs(faces, _WIDEST_OPEN_WALL)
    areas = []
    for one, other, strip, width in zip(first, second, strips, strip_widths(strips), strict=True):
        length = np.linalg.norm(strip[0, 1] - strip[0, 0])
        if length > width > 0.005:
            along = (strip[0, 1] - strip[0, 0]) / length
            stations = (faces[[one, other]].reshape(-1, 2) - strip[0, 0]) @ along
            back, forth = np.minimum([-stations.min(), stations.max() - length], _WIDEST_OPEN_WALL)
            longer = strip + np.outer([-back, forth], along)
            areas.append(shapely.multipoints(longer.reshape(-1, 2)).convex_hull)
    return areas


def _oriented_box(drawing: shapely.Geometry, shape: shapely.Geometry) -> FloatArray:
    """The (4, 2) corners of the box round `shape` that is square to the longest straight line of `drawing`."""
    start, end = max(np.array(list(edges(drawing))), key=lambda edge: math.dist(*edge))
    along = (end - start) / math.dist(start, end)
    axes = np.array([along, (-along[1], along[0])])
    turned = shapely.get_coordinates(shape) @ axes.T
    left, low = turned.min(axis=0)
    right, high = turned.max(axis=0)
    return np.array([(left, low), (right, low), (right, high), (left, high)]) @ axes


def long_axis(symbol: shapely.Geometry) -> shapely.LineString | None:
    """The middle line of a slender symbol, such as a window's; None for any other."""
    corners = _oriented_box(symbol, symbol)
    sides = np.linalg.norm(np.diff(corners[:3], axis=0), axis=1)
    if sides.min() > min(0.4 * sides.max(), WIDEST_WALL):
        return None
    a, b, c, d = np.roll(corners, -int(sides.argmax()), axis=0)
    return shapely.LineString([(a + d) / 2, (b + c) / 2])


def closed_doors(swings: list[shapely.Geometry], built: list[shapely.Geometry]) -> list[shapely.LineString | None]:
    """Doors are drawn open. Each shuts along that side of its symbol whose ends, and not its middle, touch a wall."""
    faces = shapely.linestrings(np.array([edge for one in built for edge in edges(one)]).reshape(-1, 2, 2))
    faces = faces[shapely.length(faces) > 0.05]
    walls = shapely.STRtree(faces)
    others = shapely.STRtree(swings)
    doors: list[shapely.LineString | None] = []
    for number, swing in enumerate(swings):
        near = faces[walls.query(swing, "dwithin", 0.3)]
        if not len(near):
            doors.append(None)
            continue
        wall = shapely.multilinestrings(near)
        neighbours = [swings[other] for other in others.query(swing, "dwithin", 0.3) if other != number]
        jambs = shapely.GeometryCollection([wall, *neighbours])  # one leaf of a double door shuts against the other
        corners = _oriented_box(wall, swing)
        sides = np.stack([corners, np.roll(corners, -1, axis=0)], axis=1)
        jamb_distance = shapely.distance(shapely.points(sides), jambs).sum(axis=1)
        clearance = np.minimum(shapely.distance(shapely.points(sides.mean(axis=1)), wall), 0.3)
        doors.append(shapely.LineString(sides[np.argmin(jamb_distance - clearance)]))
    return doors
