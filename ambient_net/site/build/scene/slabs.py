"""Replaces a wall or floor that a scene models as a closed body by one slab of the body's thickness."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import shapely

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.site.build.centrelines import WIDEST_WALL, centre_lines
from ambient_net.site.build.extrusion import upright_triangles
from ambient_net.site.build.scene.pieces import members, piece_numbers, vertex_numbers
from ambient_net.site.build.walls import clean_walls
from ambient_net.site.interpretation.material_names import MaterialLibrary
from ambient_net.site.model.layout import Wall, edges, parts
from ambient_net.site.model.materials import Material
from ambient_net.site.model.mesh import area_vectors
from ambient_net.site.readers.mitsuba import Shape

# These thresholds are assumptions.
_TOLERANCE = 2e-3  # metres
_LEAST_SIDE = 0.5  # metres; a smaller body is an object, not a wall
_SLENDERNESS = 4.0  # a wall is at least this many times as long and as high as it is thick
_FEWEST_TRIANGLES = 8  # the four sides of a box
_CONDUCTOR = 1e3  # S/m; a body of metal passes nothing however it is read, and reflects at its faces


class Slabs(NamedTuple):
    """A scene's surfaces, how many bodies became slabs, and the share of its area in bodies too intricate for that."""

    surfaces: list[tuple[FloatArray, Material]]
    bodies: int
    intricate_share: float


class _Plate(NamedTuple):
    """A body between two parallel faces. `slab` is its one surface, and `box` its (2, 3) bounding box."""

    slab: FloatArray
    normal: FloatArray
    faces: tuple[float, float]
    """The offsets of the two faces along `normal`, the lower first."""
    box: FloatArray
    material: Material


def as_slabs(shapes: list[Shape], library: MaterialLibrary) -> Slabs:
    """A body stays as it is if it is open, bulky or of metal, or hollow by the thickness that its material states."""
    surfaces: list[tuple[FloatArray, Material]] = []
    plates = []
    count = 0
    intricate_area = 0.0
    heights = np.concatenate([shape.triangles[:, :, 2] for shape in shapes])
    middle_z = (heights.min() + heights.max()) / 2
    for shape in shapes:
        kept = np.ones(len(shape.triangles), bool)
        for body in _closed_bodies(shape):
            triangles = shape.triangles[body]
            thickness = _mean_thickness(triangles)
            is_hollow = shape.states_thickness and 2 * shape.material.thickness <= thickness + _TOLERANCE
            if is_hollow or not _TOLERANCE < thickness <= WIDEST_WALL:
                continue
            if plate := _plate(triangles, shape.material, library, middle_z):
                plates.append(plate)
            elif walls := _extruded_walls(triangles, shape.material, library):
                surfaces += upright_triangles(walls)
            else:
                is_wall_sized = np.ptp(triangles, axis=(0, 1)).min() > _SLENDERNESS * max(thickness, _LEAST_SIDE)
                intricate_area += _area(triangles) * is_wall_sized
                continue
            kept[body] = False
            count += 1
        surfaces.append((shape.triangles[kept], shape.material))
    whole_area = sum(_area(shape.triangles) for shape in shapes)
    return Slabs(surfaces + list(_joined(plates)), count, intricate_area / whole_area)


def _area(triangles: FloatArray) -> float:
    return float(np.linalg.norm(area_vectors(triangles), axis=1).sum())


def _closed_bodies(shape: Shape) -> Iterator[IntArray]:
    """The indices of each connected piece that has no free edge, unless along its top or its bottom."""
    if len(shape.triangles) < _FEWEST_TRIANGLES or shape.material.conductivity(1e9) > _CONDUCTOR:
        return
    vertices = vertex_numbers(shape.triangles)
    following = np.roll(vertices, -1, axis=1)
    sides = np.minimum(vertices, following) * vertices.size + np.maximum(vertices, following)
    _, side_number, uses = np.unique(sides.ravel(), return_inverse=True, return_counts=True)
    is_free = (uses[side_number] % 2 == 1).reshape(-1, 3)
    z = shape.triangles[:, :, 2]
    is_level = abs(z - np.roll(z, -1, axis=1)) < _TOLERANCE
    for piece in members(piece_numbers(vertices)):
        at_an_end = (z[piece] < z[piece].min() + _TOLERANCE) | (z[piece] > z[piece].max() - _TOLERANCE)
        if len(piece) >= _FEWEST_TRIANGLES and not (is_free[piece] & ~(is_level[piece] & at_an_end)).any():
            yield piece


def _mean_thickness(body: FloatArray) -> float:
    """Twice the volume over the area, which for a thin body is a little under its thickness."""
    normals = area_vectors(body)
    origin = body.min(axis=(0, 1))  # level with the bottom, which may be missing
    volume = abs(np.einsum("ij,ij", body[:, 0] - origin, normals)) / 3
    return float(2 * volume / max(_area(body), 1e-12))


def _plate(body: FloatArray, material: Material, library: MaterialLibrary, middle_z: float) -> _Plate | None:
    """A wall's slab lies midway between its faces. That of a floor or a ceiling lies at the face towards the room."""
    normals = area_vectors(body)
    directions = normals / np.sqrt(np.maximum(np.linalg.norm(normals, axis=1, keepdims=True), 1e-12))
    normal = np.linalg.eigh(directions.T @ directions)[1][:, -1]  # the direction that most of the area faces
    normal = normal * np.sign(normal[np.argmax(abs(normal))])
    offsets = body @ normal
    low = float(offsets.min())
    high = float(offsets.max())
    thickness = high - low
    face = body[(offsets < low + _TOLERANCE).all(axis=1)]
    if not len(face) or thickness > WIDEST_WALL or (np.minimum(offsets - low, high - offsets) > _TOLERANCE).any():
        return None
    corners = face.reshape(-1, 3)
    length = np.linalg.norm(np.ptp(corners, axis=0))
    if _area(face) / length < max(_SLENDERNESS * thickness, _LEAST_SIDE) / np.sqrt(2):
        return None
    share = 0.5 if normal[2] < 0.99 else float(body[:, :, 2].mean() <= middle_z)
    box = np.array([body.min(axis=(0, 1)), body.max(axis=(0, 1))])
    made_of = library.with_thickness(material, round(thickness, 4))
    return _Plate(face + share * thickness * normal, normal, (low, high), box, made_of)


def _joined(plates: list[_Plate]) -> Iterator[tuple[FloatArray, Material]]:
    """The slabs, with each corner that touches a crossing plate moved onto that plate's slab, so that no gap opens."""
    boxes = np.array([plate.box for plate in plates]).reshape(-1, 2, 3) + np.array([[-_TOLERANCE], [_TOLERANCE]])
    tree = shapely.STRtree(shapely.box(*boxes[:, 0, :2].T, *boxes[:, 1, :2].T))
    for number, plate in enumerate(plates):
        corners = plate.slab.reshape(-1, 3)
        moved = corners.copy()
        for near in tree.query(tree.geometries[number]):
            other = plates[near]
            along = other.normal - (other.normal @ plate.normal) * plate.normal
            if along @ along < 0.25:  # under 30° apart
                continue
            offsets = corners @ other.normal
            touches = (other.faces[0] - _TOLERANCE <= offsets) & (offsets <= other.faces[1] + _TOLERANCE)
            touches &= ((boxes[near, 0] <= corners) & (corners <= boxes[near, 1])).all(axis=1)
            shortfall = (other.slab[0, 0] - moved[touches]) @ other.normal
            moved[touches] += np.outer(shortfall, along / (along @ along))
        yield moved.reshape(-1, 3, 3), plate.material


def _extruded_walls(body: FloatArray, material: Material, library: MaterialLibrary) -> list[Wall]:
    """The walls of a body that is a floor plan's double lines, raised to one height."""
    z = body[:, :, 2]
    bottom = float(z.min())
    top = float(z.max())
    if top - bottom < _SLENDERNESS * _LEAST_SIDE or (np.minimum(z - bottom, top - z) > _TOLERANCE).any():
        return []
    plan = shapely.union_all(shapely.polygons(body[z.min(axis=1) > top - _TOLERANCE, :, :2]), grid_size=1e-4)
    walls = []
    for outline in parts(plan.simplify(_TOLERANCE), shapely.Polygon):
        lines, solids = centre_lines(outline)
        if solids:
            return []
        for line, width in lines:
            made_of = library.with_thickness(material, width or material.thickness)
            walls += [Wall(start, end, bottom, top, made_of) for start, end in edges(line)]
    return clean_walls(walls, [])
