"""Bundles of rays, which reflect from faces and pass through them."""

import math
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.early.candidates import END
from ambient_net.channel.traced.geometry.vectors import along, dot, mirrored, put, vector
from ambient_net.channel.traced.scene import Scene
from ambient_net.runtime.compiling import kernel

_OFF_FACE = 2e-3  # beyond the rounding of single precision across a city


class Rays(NamedTuple):
    origins: FloatArray
    directions: FloatArray
    sequences: IntArray
    """(n, depth) the planes and the wedge that each has met so far."""
    allowed: IntArray
    """(n,) interactions that each may still have."""
    launch: IntArray
    """(n,) number of the launched ray that each descends from."""


def continued(scene: Scene, rays: Rays, reach: FloatArray, triangle: IntArray, reflect: bool) -> Rays:
    """The rays that go on from the triangles that they hit: the reflected ones, or else the transmitted ones.

    Args:
        reach: (n,) how far each ray flew, or infinity.
        triangle: (n,) the one that it met there.
    """
    onward = Rays._make(np.empty_like(array) for array in rays)
    going = np.flatnonzero(np.isfinite(reach) & (rays.allowed > 0))
    count = _continue(scene, rays, going, reach, triangle, reflect, onward)
    return Rays._make(array[:count] for array in onward)


@kernel
def _continue(
    scene: Scene, rays: Rays, going: IntArray, reach: FloatArray, triangle: IntArray, reflect: bool, onward: Rays
) -> int:
    geometry = scene.geometry
    count = 0
    for ray in going:
        if not reflect and scene.opaque[geometry.material[triangle[ray]]]:
            continue
        plane = geometry.plane[triangle[ray]]
        normal = vector(geometry.planes, plane, 0)
        direction = vector(rays.directions, ray, 0)
        hit = along(vector(rays.origins, ray, 0), reach[ray], direction)
        leaving = mirrored(direction, normal) if reflect else direction
        put(onward.origins, count, along(hit, math.copysign(_OFF_FACE, dot(leaving, normal)), normal))
        put(onward.directions, count, leaving)
        to_append = reflect
        for j in range(rays.sequences.shape[1]):
            onward.sequences[count, j] = rays.sequences[ray, j]
            if to_append and rays.sequences[ray, j] == END:
                onward.sequences[count, j] = plane
                to_append = False
        onward.allowed[count] = rays.allowed[ray] - 1
        onward.launch[count] = rays.launch[ray]
        count += 1
    return count
