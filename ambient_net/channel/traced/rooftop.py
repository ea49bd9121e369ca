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
from ambient_net.channel.traced.geometry.vectors import Vector, along, dot, minus, vector
from ambient_net.channel.traced.interactions.clutter import transmittance
from ambient_net.channel.traced.scene import Scene
from ambient_net.runtime.compiling import inline, kernel
from ambient_net.runtime.lanes import at_most, maximum, minimum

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
    geometry = scene.geometry
    wavelength = scene.wavelength
    slopes = np.zeros((len(points), 2))
    _horizons(geometry.tree, geometry.triangles, tuple(source), points, slopes)
    from_source, from_point = slopes.T
    span = points - source
    distance = np.hypot(span[:, 0], span[:, 1])
    share = from_point / np.maximum(from_source + from_point, 1e-30)
    up = span * share[:, None]
    up[:, 2] += from_source * share * distance
    down = span - up
    before = np.maximum(np.linalg.norm(up, axis=1), 1e-9)
    after = np.maximum(np.linalg.norm(down, axis=1), 1e-9)
    loss_db = bullington_loss_db(np.sqrt(2 * distance * from_source * from_point / wavelength), distance)
    free_space = (wavelength / (4 * np.pi * np.maximum(np.linalg.norm(span, axis=1), 1e-6))) ** 2
    power = np.where(from_source > 0, free_space * 10 ** (-loss_db / 10), 0)
    departure = up / before[:, None]
    arrival = down / after[:, None]
    power *= transmittance(scene.clutter, np.tile(source, (len(points), 1)), departure, before)
    power *= transmittance(scene.clutter, points, -arrival, after)
    return RooftopPaths(power, before + after, departure, arrival)


@kernel
def _horizons(tree: Bvh, triangles: FloatArray, source: Vector, points: FloatArray, slopes: FloatArray) -> None:
    for i in range(len(points)):
        slopes[i, 0], slopes[i, 1] = _steepest(tree, triangles, source, vector(points, i, 0))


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
