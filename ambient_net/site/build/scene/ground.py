"""Finds the ground of a scene: the sheets that things stand on, and that no walls carry."""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.site.build.scene.pieces import members, piece_numbers, vertex_numbers
from ambient_net.site.model.mesh import area_vectors

# These thresholds are assumptions.
_STEEP = 0.2  # a triangle whose unit normal has a smaller z is a wall
_WIDE = 0.5  # share of the scene's plan that ground covers
_LARGE = 0.02  # share of the plan from which a sheet is examined by itself
_MOST_EXAMINED = 64
_LOWEST_WALL = 2.0  # metres
_TOLERANCE = 1e-3  # metres


class Ground(NamedTuple):
    """The ground among a scene's t triangles.

    Attributes:
        surface: (t,) whether each triangle is part of the ground's visible surface.
        clearance: (t,) how far each triangle's highest corner is above the ground, in metres.
        is_wide: Whether it lies under most of the scene. If not, it is only the bottoms of the lowest shapes.
    """

    surface: BoolArray
    clearance: FloatArray
    is_wide: bool

    @property
    def standing(self) -> BoolArray:
        """(t,) whether each triangle is neither ground nor buried."""
        return ~self.surface & (self.clearance > _TOLERANCE)


def find_ground(triangles: FloatArray) -> Ground:
    """The ground may be level or hilly, whole or in tiles, and above spare objects or another sheet."""
    normals = area_vectors(triangles)
    plan_areas = abs(normals[:, 2])
    areas = np.linalg.norm(normals, axis=1)
    steep = plan_areas <= _STEEP * areas
    plan = np.ptp(triangles[:, :, :2], axis=(0, 1)).prod()
    vertices = vertex_numbers(triangles)
    sheets = [np.flatnonzero(~steep)[sheet] for sheet in members(piece_numbers(vertices[~steep]))]
    sheets.sort(key=lambda sheet: -plan_areas[sheet].sum())
    walls = _SteepTriangles(triangles[steep], vertices[steep], areas[steep])

    ground = np.zeros(len(triangles), bool)
    bare = np.zeros(len(triangles), bool)  # sheets with no walls on or under them: tiles, or else canopies
    on_wall = np.isin(vertices, vertices[steep])
    for rank, sheet in enumerate(sheets):
        area = plan_areas[sheet].sum()
        if rank >= _MOST_EXAMINED or area <= _LARGE * plan:
            bare[sheet] = not on_wall[sheet].any()
            continue
        above, below = walls.above_and_below(triangles[sheet], vertices[sheet])
        is_wide = area > _WIDE * plan
        is_hill_with_sides = is_wide and above > 0 and np.ptp(triangles[sheet, :, 2]) > _LOWEST_WALL
        if is_hill_with_sides or below <= max(above, _LOWEST_WALL * np.sqrt(area)):
            (ground if is_wide or above > 0 else bare)[sheet] = True
    covered = plan_areas[ground].sum()
    if plan_areas[bare].sum() > _WIDE * plan or covered < (1 - _LARGE) * plan:
        ground |= bare & _are_tiles(triangles, bare, ground, plan_areas[bare].sum() > _WIDE * plan)

    tops = triangles[:, :, 2].max(axis=1)
    lowest = triangles[:, :, 2].min()
    if plan_areas[ground].sum() <= _WIDE * plan:
        return Ground((tops < lowest + _TOLERANCE) & ~steep, tops - lowest, is_wide=False)
    is_cliff = steep & (plan_areas > _TOLERANCE * areas) & np.isin(vertices, vertices[ground]).all(axis=1)
    ground |= is_cliff
    corners = triangles.reshape(-1, 3)
    heights = heights_of(triangles[ground], corners)
    heights[np.isinf(heights)] = triangles[ground, :, 2].min()
    clearance = (corners[:, 2] - heights).reshape(-1, 3).max(axis=1)
    centres = triangles.mean(axis=1)
    is_seen = np.maximum(clearance, centres[:, 2] - heights_of(triangles[ground], centres)) > -_TOLERANCE
    return Ground(ground & is_seen, clearance, is_wide=True)


def _are_tiles(triangles: FloatArray, bare: BoolArray, ground: BoolArray, cover_the_scene: bool) -> BoolArray:
    """(t,) which bare triangles are ground: all if they cover the scene, or else those beside the ground."""
    if cover_the_scene or not ground.any():
        return bare
    return np.isinf(heights_of(triangles[ground], triangles.mean(axis=1)))


class _SteepTriangles(NamedTuple):
    triangles: FloatArray
    vertices: IntArray
    areas: FloatArray

    def above_and_below(self, sheet: FloatArray, sheet_vertices: IntArray) -> tuple[float, float]:
        """The areas of the walls that rise from a sheet, and of those that could carry it."""
        z = self.triangles[:, :, 2]
        level = heights_of(sheet, self.triangles.mean(axis=1))
        shared = np.where(np.isin(self.vertices, sheet_vertices), z, -np.inf).max(axis=1)
        level = np.where(np.isfinite(level), level, shared)
        is_met = np.isfinite(level) & (np.ptp(z, axis=1) >= _LOWEST_WALL)
        rises = z.max(axis=1) > level + _LOWEST_WALL / 2
        return self.areas[is_met & rises].sum(), self.areas[is_met & ~rises].sum()


def heights_of(sheet: FloatArray, points: FloatArray) -> FloatArray:
    """The z of the sheet's highest triangle over or under each of (n, 3) points, or −inf."""
    from ambient_net.site.model.surface import Surface  # Numba takes a moment to start

    return Surface(sheet).height(points)
