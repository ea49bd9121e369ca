"""Monte Carlo transport of the late field's energy, with the track-length estimator.

At each surface a ray splits into a reflected, a transmitted and, if the surface is rough, a diffusely scattered ray.
One that is weak beside the strongest that has left the same spot plays Russian roulette: it survives with a probability
in proportion to its power, and is then raised to the threshold. That keeps the mean true, and spends as many rays on a
room behind ten walls as on one behind two. A ray adds to the voxels once it is no longer an early path.
"""

import math
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel.traced.geometry.queries import FAR, first_hit, separated
from ambient_net.channel.traced.geometry.vectors import (
    Vector,
    across,
    along,
    clipped,
    cross,
    dot,
    mirrored,
    put,
    stirred,
    times,
    vector,
)
from ambient_net.channel.traced.interactions.clutter import (
    MOST_BOUNDARIES,
    find_boundaries,
    optical_depth,
    within_reach,
)
from ambient_net.channel.traced.interactions.jones import Jones, mean_power, rebased, weighted, zenith_vector
from ambient_net.channel.traced.interactions.slab import REFLECTED, TRANSMITTED, interact
from ambient_net.channel.traced.late.moments import COLUMNS, describe_ray
from ambient_net.channel.traced.late.voxels import Voxels, centre, in_voxel_units, number
from ambient_net.channel.traced.scene import Scene
from ambient_net.runtime.compiling import inline, kernel
from ambient_net.runtime.lanes import LANES, load, store

_MOST_INTERACTIONS = 64
_ROULETTE = 0.1  # threshold, over the power of the strongest ray that has left the same voxel the same way
_ROULETTE_OUTSIDE = 1e-3  # likewise beyond the voxels, over the launched power
_WEAKEST = 1e-12  # of its launched power, below which a ray is dropped: no receiver is that sensitive
_OFF_FACE = 1e-5  # metres
_SCATTERED = 1000  # stands for a count of reflections, so that a scattered ray is never early


class LateRays(NamedTuple):
    """n rays that carry power. Their fields are scaled so that an isotropic source's powers sum to 1."""

    origin: FloatArray
    direction: FloatArray
    basis: FloatArray
    field: ComplexArray
    """(n, 4) Jones matrices."""
    departure: FloatArray
    """The direction in which each one's energy left the radio."""
    length: FloatArray
    """Metres travelled so far, less the reference length."""
    reflections: IntArray
    interactions: IntArray

    @classmethod
    def empty(cls, count: int) -> "LateRays":
        origin, direction, basis, departure = np.zeros((4, count, 3))
        reflections, interactions = np.zeros((2, count), np.int64)
        field = np.zeros((count, 4), complex)
        return cls(origin, direction, basis, field, departure, np.zeros(count), reflections, interactions)


class _Scratch(NamedTuple):
    waiting: LateRays
    """A stack of the descendants of one launched ray."""
    terms: FloatArray
    """(3, COLUMNS) for the ray in hand, from `describe_ray`."""
    boundaries: FloatArray
    """Of the clutter on one segment."""
    strongest: FloatArray
    """(voxels, 6) power of the strongest ray that has left a face there, by the axis that the face looks along."""
    random: IntArray
    """(1,) state of the random numbers."""


def transport(scene: Scene, voxels: Voxels, rays: LateRays, early_reflections: int, sums: FloatArray) -> None:
    """Follow the rays to their end, and add them to the (voxels, COLUMNS) `sums`.

    Args:
        early_reflections: Most reflections with which one of these rays is still an early path.
    """
    scratch = _Scratch(
        LateRays.empty(2 * _MOST_INTERACTIONS + 4),
        np.zeros((3, COLUMNS), np.float32),
        np.zeros((MOST_BOUNDARIES, 2)),
        np.zeros((len(voxels.volume), 6), np.float32),
        np.ones(1, np.uint64),
    )
    _transport(scene, voxels, rays, early_reflections, scratch, sums)


@kernel
def _transport(
    scene: Scene, voxels: Voxels, rays: LateRays, early_reflections: int, scratch: _Scratch, sums: FloatArray
) -> None:
    tree = scene.geometry.tree
    for launched in range(len(rays.length)):
        departure = vector(rays.departure, launched, 0)
        launched_power = mean_power(field_of(rays, launched))
        queue = rays
        top = launched
        waiting = 0
        while top >= 0:
            origin = vector(queue.origin, top, 0)
            direction = vector(queue.direction, top, 0)
            basis = vector(queue.basis, top, 0)
            field = field_of(queue, top)
            length = queue.length[top]
            reflections = queue.reflections[top]
            interactions = queue.interactions[top]
            reach, face = first_hit(tree, origin, direction)
            crossed = find_boundaries(scene.clutter, origin, direction, FAR, scratch.boundaries)
            crossed = within_reach(scratch.boundaries, crossed, reach)
            most = scene.limits.depth if reflections or rays.interactions[launched] else scene.limits.walls_if_straight
            if reflections > early_reflections or interactions > most:
                describe_ray(
                    scratch.terms, rebased(field, direction, basis, zenith_vector(direction)), direction, departure
                )
                _deposit(scene, voxels, origin, direction, reach, length, crossed, scratch, sums)
            queue = scratch.waiting
            if face >= 0 and interactions < _MOST_INTERACTIONS:
                hit = along(origin, reach, direction)
                normal = vector(tree.faces, face, 0)
                normal = times(-math.copysign(1.0, dot(normal, direction)), normal)
                material = scene.geometry.material[tree.triangle[face]]
                specular = scene.specular[material]
                left = math.exp(-optical_depth(scratch.boundaries, crossed, reach))
                for branch in range(3):  # scattered, reflected, transmitted
                    if (branch == 0 and specular == 1) or (branch == 2 and scene.opaque[material]):
                        continue
                    way = TRANSMITTED if branch == 2 else REFLECTED
                    child, transverse = interact(field, basis, direction, normal, scene.slabs, material, way)
                    side = times(-1.0, normal) if branch == 2 else normal
                    share = left * (1 - specular**2 if branch == 0 else specular**2 if branch == 1 else 1.0)
                    gain = _roulette(voxels, hit, side, share * mean_power(child), launched_power, scratch)
                    if not gain:
                        continue
                    onward = direction if branch == 2 else mirrored(direction, normal)
                    queue.reflections[waiting] = reflections + (branch == 1)
                    if (
                        branch == 0
                    ):  # it keeps its vertical and horizontal parts, as in Sionna without cross-polarisation
                        child = rebased(child, onward, transverse, zenith_vector(onward))
                        onward = _lambertian(normal, scratch.random)
                        transverse = zenith_vector(onward)
                        queue.reflections[waiting] = _SCATTERED
                    amplitude = complex(math.sqrt(share * gain), 0.0)
                    set_field(queue, waiting, weighted(child, amplitude, amplitude))
                    put(queue.origin, waiting, along(hit, _OFF_FACE, side))
                    put(queue.direction, waiting, onward)
                    put(queue.basis, waiting, transverse)
                    queue.length[waiting] = length + reach
                    queue.interactions[waiting] = interactions + 1
                    waiting += 1
            waiting -= 1
            top = waiting


@inline
def field_of(rays: LateRays, row: int) -> Jones:
    return rays.field[row, 0], rays.field[row, 1], rays.field[row, 2], rays.field[row, 3]


@inline
def set_field(rays: LateRays, row: int, field: Jones) -> None:
    rays.field[row, 0], rays.field[row, 1], rays.field[row, 2], rays.field[row, 3] = field


@inline
def _uniform(state: IntArray) -> float:
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    return float(stirred(stirred(state[0], 1), 2) >> np.uint64(11)) / 2.0**53


@inline
def _lambertian(normal: Vector, state: IntArray) -> Vector:
    """A random direction whose density is in proportion to its cosine with the normal."""
    sine = math.sqrt(_uniform(state))
    turn = 2 * math.pi * _uniform(state)
    u = across(normal, (0.0, 0.0, 1.0))
    sideways = along(times(math.cos(turn), u), math.sin(turn), cross(normal, u))
    return along(times(math.sqrt(1 - sine**2), normal), sine, sideways)


@inline
def _roulette(
    voxels: Voxels, hit: Vector, side: Vector, power: float, launched_power: float, scratch: _Scratch
) -> float:
    """The factor on the power of a ray that leaves a face on that side: 0 if it ends there."""
    if power <= _WEAKEST * launched_power:
        return 0.0
    x, y, z = in_voxel_units(voxels, hit)
    columns, rows, layers = voxels.shape
    threshold = _ROULETTE_OUTSIDE * launched_power
    if 0 <= x < columns and 0 <= y < rows and 0 <= z < layers:
        voxel = number(voxels, int(x), int(y), int(z))
        axis = 2 if abs(side[2]) > 0.7 else 0 if abs(side[0]) > abs(side[1]) else 1
        facing = 2 * axis + (side[axis] > 0)
        threshold = _ROULETTE * scratch.strongest[voxel, facing]
        scratch.strongest[voxel, facing] = max(scratch.strongest[voxel, facing], power)
    if power >= threshold:
        return 1.0
    return threshold / power if _uniform(scratch.random) * threshold < power else 0.0


@inline
def _deposit(
    scene: Scene,
    voxels: Voxels,
    origin: Vector,
    direction: Vector,
    reach: float,
    length: float,
    crossed: int,
    scratch: _Scratch,
    sums: FloatArray,
) -> None:
    """Add the ray's moments times its track length to each voxel on the segment (Amanatides and Woo's traversal)."""
    terms = scratch.terms
    x, y, z = in_voxel_units(voxels, origin)
    dx = direction[0] / voxels.size[0]
    dy = direction[1] / voxels.size[1]
    dz = direction[2] / voxels.size[2]
    columns, rows, layers = voxels.shape
    now, end = clipped(x, dx, columns, 0.0, reach)
    now, end = clipped(y, dy, rows, now, end)
    now, end = clipped(z, dz, layers, now, end)
    if now >= end:
        return
    i, next_x, every_x = _first_boundary(x, dx, now, columns)
    j, next_y, every_y = _first_boundary(y, dy, now, rows)
    k, next_z, every_z = _first_boundary(z, dz, now, layers)
    while now < end and 0 <= i < columns and 0 <= j < rows and 0 <= k < layers:
        leaves = min(min(next_x, next_y), min(next_z, end))
        middle = (now + leaves) / 2
        voxel = np.uint64(number(voxels, i, j, k))
        first = voxels.first[voxel]
        stop = voxels.first[voxel + np.uint64(1)]
        if first == stop or not separated(
            scene.geometry.tree.faces,
            voxels.cut_by,
            first,
            stop,
            centre(voxels, i, j, k),
            along(origin, middle, direction),
        ):
            track = np.float32(max(leaves - now, 0.0))
            if crossed:
                track *= math.exp(np.float32(-optical_depth(scratch.boundaries, crossed, middle)))
            travelled = np.float32(length + middle)
            for column in range(0, COLUMNS, LANES):
                by_length = load(terms, 1, column) + travelled * load(terms, 2, column)
                per_metre = load(terms, 0, column) + travelled * by_length
                store(sums, voxel, column, load(sums, voxel, column) + track * per_metre)
        now = leaves
        if next_x <= leaves:
            i += 1 if dx > 0 else -1
            next_x += every_x
        elif next_y <= leaves:
            j += 1 if dy > 0 else -1
            next_y += every_y
        else:
            k += 1 if dz > 0 else -1
            next_z += every_z


@inline
def _first_boundary(start: float, rate: float, now: float, count: int) -> tuple[int, float, float]:
    """On one axis: a ray's voxel at the distance `now`, the distance at which it leaves, and a voxel's length."""
    index = min(max(int(start + now * rate), 0), count - 1)
    if abs(rate) < 1e-15:
        return index, 1e30, 0.0
    return index, (index + (rate > 0) - start) / rate, 1 / abs(rate)
