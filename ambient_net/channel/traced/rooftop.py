"""Diffraction over the rooftops, by Bullington's method: ITU-R P.526, section 4.5.1, as ITU-R P.1812 also uses it."""

import math
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.channel.traced.geometry.bvh import (
    Bvh,
    box_ray,
    box_tops,
    leaf_faces,
    new_stack,
    overlap,
    push_children,
)
from ambient_net.channel.traced.geometry.vectors import Vector, along, dot, minus, norm, put, times, unit, vector
from ambient_net.channel.traced.interactions.clutter import MOST_BOUNDARIES, depth_along
from ambient_net.channel.traced.scene import Scene
from ambient_net.runtime.compiling import inline, kernel
from ambient_net.runtime.lanes import at_most, maximum, minimum
from ambient_net.units import from_db

_CLEARANCE = 0.05  # metres; an edge this near to an antenna is taken for the antenna's own mounting


class RooftopPaths(NamedTuple):
    """For each of n points, the path that bends once, where the horizons of its two ends meet."""

    power: FloatArray
    """Power gain between isotropic antennas. Zero where nothing stands above the straight line."""
    length: FloatArray
    departure: FloatArray
    arrival: FloatArray


def bullington_loss_db(nu: FloatArray, distance: FloatArray) -> FloatArray:
    """Loss over that of free space, for a path whose line of sight is obstructed.

    L = J(ν) + (1 − e^(−J(ν)/6)) · (10 + 0.02·d), with d in kilometres and the loss of one knife edge
    J(ν) = 6.9 + 20·log₁₀(√((ν − 0.1)² + 1) + ν − 0.1).

    Args:
        nu: Fresnel-Kirchhoff parameter ν of the Bullington point, 0 or more.
        distance: Horizontal length of the path in metres.

    Example:
        >>> float(bullington_loss_db(np.array(2.4), np.array(500.0)).round(1))
        30.2
    """
    knife_edge = 6.9 + 20 * np.log10(np.hypot(nu - 0.1, 1) + nu - 0.1)
    return knife_edge + (1 - np.exp(-knife_edge / 6)) * (10 + 0.02 * distance / 1e3)


def over_rooftops(scene: Scene, source: FloatArray, points: FloatArray) -> RooftopPaths:
    """The path in the vertical plane from the source to each of the (n, 3) points.

    With the slopes S₁ and S₂ of the two horizons above the straight line, the Bullington point lies at the share
    S₂/(S₁ + S₂) of the distance d, and ν = √(2·d·S₁·S₂/λ). The Earth's curvature is left out.
    """
    count = len(points)
    paths = RooftopPaths(np.empty(count), np.empty(count), np.empty((count, 3)), np.empty((count, 3)))
    nu = np.empty(count)
    _trace(scene, tuple(source), points, np.empty((MOST_BOUNDARIES, 2)), paths, nu)
    distance = np.hypot(points[:, 0] - source[0], points[:, 1] - source[1])
    return paths._replace(power=paths.power * from_db(-bullington_loss_db(nu, distance)))


@kernel
def _trace(
    scene: Scene, source: Vector, points: FloatArray, boundaries: FloatArray, paths: RooftopPaths, nu: FloatArray
) -> None:
    """Fill `nu`, and the paths with the power of free space and the loss in clutter."""
    for i in range(len(points)):
        point = vector(points, i, 0)
        from_source, from_point = _steepest(scene.geometry.tree, scene.geometry.triangles, source, point)
        span = minus(point, source)
        distance = math.sqrt(span[0] ** 2 + span[1] ** 2)
        share = from_point / max(from_source + from_point, 1e-30)
        up = along(times(share, span), from_source * share * distance, (0.0, 0.0, 1.0))
        down = minus(span, up)
        nu[i] = math.sqrt(2 * distance * from_source * from_point / scene.wavelength)
        paths.length[i] = norm(up) + norm(down)
        put(paths.departure, i, unit(up))
        put(paths.arrival, i, unit(down))
        paths.power[i] = 0
        if from_source > 0:
            depth = depth_along(scene.clutter, source, unit(up), norm(up), boundaries)
            depth += depth_along(scene.clutter, point, times(-1.0, unit(down)), norm(down), boundaries)
            paths.power[i] = (scene.wavelength / (4 * math.pi * norm(span))) ** 2 * math.exp(-depth)


@inline
def _steepest(tree: Bvh, triangles: FloatArray, start: Vector, end: Vector) -> tuple[float, float]:
    """The greatest slope above the straight line, from each of its ends, to an edge in its vertical plane."""
    span = minus(end, start)
    ray = box_ray(tree, start, span)
    reach = max(math.hypot(span[0], span[1]), 1e-9)
    ahead = (span[0] / reach, span[1] / reach, 0.0)
    side = (-ahead[1], ahead[0], 0.0)
    from_start = from_end = 0.0
    stack = new_stack()
    stack[0] = 0
    waiting = 1
    while waiting:
        waiting -= 1
        node = stack[waiting]
        if node >= 0:
            x0, x1 = overlap(tree, node, ray, 0)
            y0, y1 = overlap(tree, node, ray, 1)
            enters = maximum(maximum(x0, y0), 0)
            leaves = minimum(minimum(x1, y1), 1)
            highest = box_tops(tree, node) - ray.origin[2] - minimum(enters * span[2], leaves * span[2])
            horizon = reach * minimum(from_start * enters, from_end * (1 - leaves))
            waiting = push_children(tree, node, at_most(enters, leaves) & at_most(horizon, highest), stack, waiting)
            continue
        for face in leaf_faces(node):
            corners = triangles[tree.triangle[face]]
            for k in range(3):
                a = minus(vector(corners, k, 0), start)
                b = minus(vector(corners, (k + 1) % 3, 0), start)
                left = dot(a, side)
                right = dot(b, side)
                if (left > 0) == (right > 0):
                    continue
                cut = along(a, left / (left - right), minus(b, a))
                distance = dot(cut, ahead)
                height = cut[2] - span[2] * distance / reach
                if _CLEARANCE < distance < reach - _CLEARANCE and height > 1e-3:
                    from_start = max(from_start, height / distance)
                    from_end = max(from_end, height / (reach - distance))
    return from_start, from_end
