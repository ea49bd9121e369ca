"""Loss along the parts of a ray that run through clutter, such as shelves and foliage.

The power falls as exp(−τ), where the optical depth τ is the attenuation coefficient integrated along the ray. The lost
power is taken as absorbed, since measured losses per metre already include what is scattered back into the path.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import shapely

from ambient_net.arrays import FloatArray
from ambient_net.channel.traced.geometry.bvh import (
    Bvh,
    box_ray,
    boxes_on_ray,
    build_bvh,
    leaf_faces,
    new_stack,
    push_children,
)
from ambient_net.channel.traced.geometry.queries import FAR, distance_to
from ambient_net.channel.traced.geometry.vectors import Vector, dot, minus, norm, unit, vector
from ambient_net.runtime.compiling import inline, kernel
from ambient_net.site.build.extrusion import level_triangles
from ambient_net.site.model.clutter import Clutter

MOST_BOUNDARIES = 1024
"""Rows of the scratch array of `find_boundaries`."""


class Absorbers(NamedTuple):
    """The closed surfaces of all regions of clutter, with their normals pointing out."""

    tree: Bvh
    coefficient: FloatArray
    """(t,) nepers of power per metre inside each triangle's region."""


def absorbers(regions: Sequence[Clutter], frequency: float) -> Absorbers:
    surfaces = [_prism(region) for region in regions]
    triangles = np.concatenate([np.empty((0, 3, 3)), *surfaces])
    coefficients = [region.loss_per_metre(frequency) * math.log(10) / 10 for region in regions]
    coefficient = np.repeat(np.array(coefficients, float), np.array([len(each) for each in surfaces], int))
    real = (
        np.linalg.norm(np.cross(triangles[:, 1] - triangles[:, 0], triangles[:, 2] - triangles[:, 0]), axis=1) > 1e-10
    )
    return Absorbers(build_bvh(triangles[real], np.zeros(real.sum(), int)), coefficient[real])


def _prism(region: Clutter) -> FloatArray:
    outline = shapely.orient_polygons(region.outline)
    rings = [shapely.get_coordinates(ring) for ring in shapely.get_rings(outline)]
    edges = np.concatenate([np.hstack([ring[:-1], ring[1:]]) for ring in rings])
    table = np.column_stack([edges, np.full((len(edges), 2), [region.bottom, region.top])])
    sides = table[:, [(0, 1, 4), (2, 3, 4), (2, 3, 5), (0, 1, 4), (2, 3, 5), (0, 1, 5)]].reshape(-1, 3, 3)
    return np.concatenate(
        [sides, level_triangles(outline, region.top), level_triangles(outline, region.bottom)[:, ::-1]]
    )


@inline
def find_boundaries(clutter: Absorbers, origin: Vector, direction: Vector, reach: float, found: FloatArray) -> int:
    """List every boundary within `reach` as its distance and the coefficient that ends there. Returns the count.

    A boundary at which the ray enters a region has the negative coefficient. `optical_depth` needs the boundaries of
    the endless ray, whose reach is `FAR`.
    """
    tree = clutter.tree
    if not len(tree.faces):
        return 0
    ray = box_ray(tree, origin, direction)
    count = 0
    stack = new_stack()
    stack[0] = 0
    waiting = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if node >= 0:
            waiting = push_children(tree, node, boxes_on_ray(tree, node, ray, reach)[0], stack, waiting)
            continue
        for face in leaf_faces(node):
            distance = distance_to(tree.faces, face, origin, direction, reach)
            if distance < reach and count < len(found):
                outward = dot(vector(tree.faces, face, 0), direction)
                found[count, 0] = distance
                found[count, 1] = math.copysign(clutter.coefficient[tree.triangle[face]], outward)
                count += 1
    return count


@inline
def within_reach(boundaries: FloatArray, count: int, reach: float) -> int:
    """Shorten a list of boundaries to one that gives the same τ up to `reach`, and return its count.

    Those beyond become one, or none if the ray is outside all clutter there.
    """
    kept = 0
    beyond = 0.0
    for i in range(count):
        if boundaries[i, 0] < reach:
            boundaries[kept, 0] = boundaries[i, 0]
            boundaries[kept, 1] = boundaries[i, 1]
            kept += 1
        else:
            beyond += boundaries[i, 1]
    if abs(beyond) > 1e-12:
        boundaries[kept, 0] = reach
        boundaries[kept, 1] = beyond
        kept += 1
    return kept


@inline
def optical_depth(boundaries: FloatArray, count: int, distance: float) -> float:
    """τ over the first `distance` metres of the ray whose boundaries were found."""
    depth = 0.0
    for i in range(count):
        depth += boundaries[i, 1] * min(boundaries[i, 0], distance)
    return max(depth, 0.0)


@inline
def depth_along(clutter: Absorbers, origin: Vector, direction: Vector, length: float, found: FloatArray) -> float:
    """τ over a segment. `found` is the scratch array of `find_boundaries`."""
    return optical_depth(found, find_boundaries(clutter, origin, direction, FAR, found), length)


@inline
def coefficient_at(clutter: Absorbers, point: Vector, found: FloatArray) -> float:
    """The attenuation coefficient at a point: what a ray from there leaves behind."""
    coefficient = 0.0
    for i in range(find_boundaries(clutter, point, unit((0.13, 0.29, 1.0)), FAR, found)):  # skew, to meet no edge
        coefficient += found[i, 1]
    return coefficient


@inline
def depth_between(
    clutter: Absorbers, start: Vector, end: Vector, coefficient: float, found: FloatArray
) -> tuple[float, float]:
    """τ over a segment that starts in this coefficient, and the coefficient at its end. Quicker than `depth_along`."""
    length = norm(minus(end, start))
    depth = coefficient * length
    for i in range(find_boundaries(clutter, start, unit(minus(end, start)), length, found)):
        depth -= found[i, 1] * (length - found[i, 0])
        coefficient -= found[i, 1]
    return max(depth, 0.0), coefficient


def transmittance(clutter: Absorbers, origins: FloatArray, directions: FloatArray, lengths: FloatArray) -> FloatArray:
    """(n,) share of the power that is left after (n,) metres from (n, 3) origins along (n, 3) directions."""
    depths = np.zeros(len(lengths))
    if len(clutter.coefficient):
        _depths(clutter, origins, directions, lengths, np.empty((MOST_BOUNDARIES, 2)), depths)
    return np.exp(-depths)


@kernel
def _depths(
    clutter: Absorbers,
    origins: FloatArray,
    directions: FloatArray,
    lengths: FloatArray,
    found: FloatArray,
    depths: FloatArray,
) -> None:
    for i in range(len(depths)):
        depths[i] = depth_along(clutter, vector(origins, i, 0), vector(directions, i, 0), lengths[i], found)
