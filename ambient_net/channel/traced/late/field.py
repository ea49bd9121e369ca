"""One radio's late field over a site: gathered once in voxels, and interpolated at any point."""

import math
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.bvh import Bvh
from ambient_net.channel.traced.geometry.queries import faces_near, separated
from ambient_net.channel.traced.geometry.vectors import vector
from ambient_net.channel.traced.late.moments import COLUMNS, LENGTH, POWER
from ambient_net.channel.traced.late.transport import LateRays, transport
from ambient_net.channel.traced.late.voxels import Voxels, centre, in_voxel_units, number
from ambient_net.channel.traced.scene import Scene
from ambient_net.channel.traced.zones import Zone
from ambient_net.runtime.compiling import inline, kernel
from ambient_net.runtime.lanes import LANES, load, store

# Rays for each column of voxels, and their least and greatest count. They trade time against noise. Indoor rays branch
# at every wall, so fewer are launched.
_RAYS_OUTDOORS = (90, 20_000, 200_000)
_RAYS_INDOORS = (8, 16_000, 150_000)
_MOST_FACES_NEAR = 4096


class LateField(NamedTuple):
    row: IntArray
    """(voxels,) each one's row of `sums`. Row 0 holds zeros, for all the voxels that no ray reached."""
    sums: FloatArray
    """(r, COLUMNS) as `moments` lays them out."""

    @classmethod
    def of(cls, count: int, reached: IntArray, sums: FloatArray, rows: IntArray) -> "LateField":
        """Of `count` voxels, of which those numbered in `reached` have these `rows` of `sums`."""
        row = np.zeros(count, np.int32)
        row[reached] = 1 + np.arange(len(reached))
        own = sums.take(np.append(0, rows), axis=0)
        own[0] = 0
        return cls(row, own)

    def within(self, voxels: Voxels, layers: range) -> "LateField":
        """The field in some layers of voxels alone."""
        start = layers.start * voxels.shape[0] * voxels.shape[1]
        stop = layers.stop * voxels.shape[0] * voxels.shape[1]
        reached = start + np.flatnonzero(self.row[start:stop])
        return LateField.of(len(self.row), reached, self.sums, self.row[reached])


def reference_length(voxels: Voxels, source: FloatArray) -> float:
    """What is taken off every path's length, so that single precision holds the spread of a distant station's paths."""
    return float(np.linalg.norm(source - np.clip(source, *voxels.box)))


def ray_count(zone: Zone, voxels: Voxels) -> int:
    """How many rays each launch gets."""
    per_column, least, most = _RAYS_OUTDOORS if zone.outdoors else _RAYS_INDOORS
    return int(np.clip(per_column * voxels.shape[0] * voxels.shape[1], least, most))


class Gatherer:
    """Adds up the late field of an isotropic radio, one bundle of rays after another."""

    def __init__(self, scene: Scene, voxels: Voxels, source: FloatArray) -> None:
        self._scene = scene
        self._voxels = voxels
        self._reference = reference_length(voxels, source)
        self._sums = np.zeros((len(voxels.volume), COLUMNS), np.float32)

    def add(self, rays: LateRays, early_reflections: int = 0) -> None:
        """Trace rays that are still early paths with up to so many reflections."""
        rays.length[:] -= self._reference
        transport(self._scene, self._voxels, rays, early_reflections, self._sums)

    def so_far(self, points: FloatArray) -> FloatArray:
        """(n, COLUMNS) moments at the (n, 3) points, with the paths' whole lengths."""
        every_voxel = LateField(np.arange(len(self._sums), dtype=np.int32), self._sums)
        moments = moments_at(self._scene, self._voxels, every_voxel, points)
        moments[:, LENGTH] += self._reference * moments[:, POWER]
        return moments

    def field(self) -> LateField:
        reached = np.flatnonzero(self._sums[:, POWER] > 0)
        return LateField.of(len(self._sums), reached, self._sums, reached)


def layers_around(voxels: Voxels, points: FloatArray) -> range:
    """The layers of voxels that `moments_at` needs for the (n, 3) points."""
    heights = (_into_grid(voxels, points)[0][:, 2] - voxels.corner[2]) / voxels.size[2]
    return range(max(math.floor(heights.min() - 0.501), 0), math.floor(heights.max() - 0.499) + 2)


def _into_grid(voxels: Voxels, points: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The points, those beyond the grid drawn toward its middle, and the (n, 1) factors by which they lay farther."""
    low, high = voxels.box
    middle = (low + high) / 2
    x, y, z = np.abs(points - middle).T / ((high - low) / 2 - 1e-6)[:, None]
    beyond = np.maximum(np.maximum(x, y), np.maximum(z, 1))[:, None]
    return np.where(beyond > 1, middle + (points - middle) / beyond, points), beyond


def moments_at(scene: Scene, voxels: Voxels, field: LateField, points: FloatArray) -> FloatArray:
    """(n, COLUMNS) moments at the (n, 3) points, scaled so that powers are path gains.

    The mean path gain is λ²/4π times the sum of power times track length over a volume. It is interpolated by
    B-splines, quadratic on the plan and linear in height, among the voxels whose centres the point can see. Beyond the
    grid, the value at its edge falls with the square of the distance from the grid's middle.
    """
    inside, beyond = _into_grid(voxels, points)
    moments = np.zeros((len(points), COLUMNS), np.float32)
    _interpolate(scene.geometry.tree, voxels, field, inside, np.zeros(_MOST_FACES_NEAR, np.int32), moments)
    moments *= (scene.wavelength**2 / (4 * np.pi) / beyond**2).astype(np.float32)
    return moments


@kernel
def _interpolate(
    tree: Bvh, voxels: Voxels, field: LateField, points: FloatArray, near: IntArray, moments: FloatArray
) -> None:
    columns, rows, layers = voxels.shape
    half = (1.5 * voxels.size[0], 1.5 * voxels.size[1], voxels.size[2])
    for p in range(len(points)):
        point = vector(points, p, 0)
        x, y, z = in_voxel_units(voxels, point)
        faces = min(faces_near(tree, point, half, near, 0), len(near))
        volume = 0.0
        for k in range(max(math.floor(z - 0.5), 0), min(math.floor(z - 0.5) + 2, layers)):
            for j in range(max(int(y) - 1, 0), min(int(y) + 2, rows)):
                for i in range(max(int(x) - 1, 0), min(int(x) + 2, columns)):
                    if separated(tree.faces, near, 0, faces, point, centre(voxels, i, j, k)):
                        continue
                    weight = np.float32(_spline(i + 0.5 - x) * _spline(j + 0.5 - y) * (1 - abs(k + 0.5 - z)))
                    voxel = number(voxels, i, j, k)
                    volume += weight * voxels.volume[voxel]
                    row = field.row[voxel]
                    for column in range(0, COLUMNS, LANES):
                        store(moments, p, column, load(moments, p, column) + weight * load(field.sums, row, column))
        for column in range(0, COLUMNS, LANES):
            store(moments, p, column, load(moments, p, column) / max(volume, 1e-20))


@inline
def _spline(offset: float) -> float:
    """The quadratic B-spline, for an offset within ±1.5."""
    return 0.75 - offset**2 if abs(offset) < 0.5 else 0.5 * (1.5 - abs(offset)) ** 2
