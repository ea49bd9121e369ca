"""Infers what a scene file does not state: which way is up, and whether it is a town or an interior."""

import numpy as np
import shapely

from ambient_net.arrays import FloatArray
from ambient_net.site.build.scene.ground import Ground, find_ground, heights_of
from ambient_net.site.build.scene.pieces import piece_numbers, vertex_numbers
from ambient_net.site.model.mesh import area_vectors
from ambient_net.site.options import Kind
from ambient_net.site.wording import warn

# These sizes, in metres, are assumptions. `up` and `kind` in [site] overrule what is inferred from them.
_LOWEST_ROOM = 2.0
_HIGHEST_ROOM = 6.0
_SMALLEST_PLOT = 10.0
_SMALLEST_TOWN = 30.0
_LARGEST_BUILDING = 150.0
_NEAR_OUTLINE = 1.0


def with_z_up(triangles: FloatArray) -> FloatArray:
    """Triangles that were modelled with y up, turned about the x axis."""
    return triangles[:, :, [0, 2, 1]] * (1, -1, 1)


def has_y_up(triangles: FloatArray, ground: Ground, file: str) -> bool:
    """Whether the scene clearly lies on its side. It warns if it does, or may."""
    width, depth, height = np.ptp(triangles, axis=(0, 1))
    is_upright_plan = depth < min(width, height) / 2
    if depth < _LOWEST_ROOM or min(width, height) <= _HIGHEST_ROOM or (ground.is_wide and not is_upright_plan):
        return False
    turned = with_z_up(triangles)
    has_walls = (np.ptp(turned[:, :, 2], axis=1) >= _LOWEST_ROOM).any()
    if not (has_walls and find_ground(turned).is_wide):
        return False
    reaches_underground = triangles[:, :, 2].min() < -_LOWEST_ROOM
    signs = [is_upright_plan, reaches_underground, not ground.is_wide, min(width, height) >= _SMALLEST_TOWN]
    if sum(signs) >= 3:
        warn(file, 'the scene lies on its side, so it is turned to have y up. Set up = "y" or up = "z" in [site].')
        return True
    warn(file, 'the scene seems to lie on its side. Set up = "y" in [site] to turn it, or up = "z" to keep it.')
    return False


def kind_of_scene(triangles: FloatArray, ground: Ground, file: str) -> Kind:
    """Outdoors if roofs or hills stand under the open sky. It warns where the other answer is likely too."""
    kind, doubt = _kind_and_doubt(triangles, ground)
    if doubt:
        cure = 'Set kind = "outdoor" in [site] for opaque buildings, or kind = "indoor" for walls that transmit.'
        warn(file, f"the scene is read as {kind}s, though {doubt}. {cure}")
    return kind


def _kind_and_doubt(triangles: FloatArray, ground: Ground) -> tuple[Kind, str]:
    normals = area_vectors(triangles)
    plan_areas = abs(normals[:, 2])
    areas = np.linalg.norm(normals, axis=1)
    width = np.ptp(triangles[:, :, :2], axis=(0, 1)).max()
    is_wall = ground.standing & (plan_areas < 0.2 * areas)
    roofs = triangles[ground.standing & ~is_wall & (areas > 0) & (ground.clearance > _LOWEST_ROOM)]
    if not is_wall.any():  # sheets that float are reflectors
        roofs = roofs[:0]
    if width < _SMALLEST_PLOT:
        return "indoor", ""
    if not ground.is_wide:
        is_sparse = len(roofs) and _covered_share(roofs, triangles) * _box(triangles).area < 0.6 * _hull(triangles).area
        if width >= _SMALLEST_TOWN and is_sparse and piece_numbers(vertex_numbers(roofs)).max() >= 2:
            return "outdoor", "it has no ground"
        return "indoor", ""

    floor = triangles[ground.surface]
    if len(roofs) and _covered_share(roofs, floor) > 0.9 * _covered_share(floor, floor):
        return "indoor", ""
    if _is_walled(floor, triangles[is_wall]):
        return "indoor", f"it is {width:.0f} m wide and has no ceiling" if width > _LARGEST_BUILDING else ""
    is_hilly = np.ptp(floor[:, :, 2]) > _LOWEST_ROOM
    if not len(roofs):
        return "outdoor" if is_hilly and width >= _SMALLEST_TOWN else "indoor", ""
    if width < _SMALLEST_TOWN:
        return "indoor", "much of it is under the open sky"
    if _is_one_interior(roofs, triangles[is_wall], areas[is_wall]):
        return "indoor", "its building stands on open ground"
    if not is_hilly and ground.clearance.max() < _HIGHEST_ROOM and width < _LARGEST_BUILDING:
        return "outdoor", "it is low enough for a hall without its ceiling"
    return "outdoor", ""


def _is_walled(floor: FloatArray, walls: FloatArray) -> bool:
    """Whether walls run along three quarters of the floor's edge."""
    probes = shapely.line_interpolate_point(_hull(floor).boundary, np.arange(100) / 100, normalized=True)
    tree = shapely.STRtree(shapely.linestrings(walls[:, :, :2]))
    return len(set(tree.query(probes, "dwithin", _NEAR_OUTLINE)[0])) >= 75


def _is_one_interior(roofs: FloatArray, walls: FloatArray, wall_areas: FloatArray) -> bool:
    """Whether the roofs form one building, with a fifth of its walls well inside it."""
    if np.ptp(roofs[:, :, :2], axis=(0, 1)).max() > _LARGEST_BUILDING:
        return False
    cover = shapely.union_all(shapely.polygons(roofs[:, :, :2]), grid_size=1e-3)
    inside = shapely.contains_xy(cover.buffer(-_NEAR_OUTLINE), walls.mean(axis=1)[:, :2])
    return shapely.get_num_geometries(cover) == 1 and wall_areas[inside].sum() > 0.2 * wall_areas.sum()


def _covered_share(cover: FloatArray, region: FloatArray) -> float:
    """The share of the region's bounding box that these triangles cover in plan view, from a grid of points."""
    west, south, east, north = _box(region).bounds
    steps = (np.arange(100) + 0.5) / 100
    x, y = np.meshgrid(west + steps * (east - west), south + steps * (north - south))
    points = np.column_stack([x.ravel(), y.ravel(), np.zeros(x.size)])
    return float(np.isfinite(heights_of(cover, points)).mean())


def _box(triangles: FloatArray) -> shapely.Polygon:
    return shapely.box(*triangles[:, :, :2].min(axis=(0, 1)), *triangles[:, :, :2].max(axis=(0, 1)))


def _hull(triangles: FloatArray) -> shapely.Geometry:
    return shapely.linestrings(triangles[:, :, :2].reshape(-1, 2)).convex_hull
