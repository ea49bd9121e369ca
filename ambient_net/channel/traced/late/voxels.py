"""The grid of voxels in which the late field's energy is gathered.

A voxel that a wall cuts stands only for the part of it that can be seen from its centre. So no energy is averaged
through a wall.
"""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.bvh import Bvh
from ambient_net.channel.traced.geometry.planes import Geometry
from ambient_net.channel.traced.geometry.queries import faces_near, separated
from ambient_net.channel.traced.geometry.vectors import Vector, even_spread_in_cube
from ambient_net.channel.traced.zones import Zone
from ambient_net.runtime.compiling import inline, kernel

# Sizes trade resolution against Monte Carlo noise. scripts/benchmarks/mean_power.py measures the result.
_LEAST_SIZE = {False: np.array([0.75, 0.75, 1.0]), True: np.array([4.0, 4.0, 5.0])}  # metres, by `outdoors`
_MOST_VOXELS = 400_000
_MARGIN = 1.37  # voxels around the site; no whole number, so that centres seldom lie in walls
_SAMPLES = even_spread_in_cube(48) - 0.5


class Voxels(NamedTuple):
    corner: Vector
    """The grid's lowest corner."""
    size: Vector
    shape: tuple[int, int, int]
    first: IntArray
    """(v + 1,) Voxel i may be cut by the faces `cut_by[first[i]:first[i + 1]]`."""
    cut_by: IntArray
    volume: FloatArray
    """(v,) cubic metres that can be seen from each voxel's centre."""

    @property
    def box(self) -> FloatArray:
        """(2, 3) lowest and highest corner."""
        return np.array([self.corner, np.add(self.corner, np.multiply(self.size, self.shape))])


def voxels_over(geometry: Geometry, zone: Zone) -> Voxels:
    low, high = zone.box(0)
    extent = high - low
    size = _LEAST_SIZE[zone.outdoors]
    while np.prod(shape := np.ceil(extent / size + [2 * _MARGIN, 2 * _MARGIN, 1.02]).astype(int)) > _MOST_VOXELS:
        size = np.maximum(size, 1.05 * size[0])
    corner = low - size * [_MARGIN, _MARGIN, 0.013]
    count = int(np.prod(shape))
    voxels = Voxels(
        tuple(corner.tolist()),
        tuple(size.tolist()),
        tuple(shape.tolist()),
        np.zeros(count + 1, np.int32),
        np.zeros(4 * count, np.int32),
        np.full(count, np.prod(size)),
    )
    _list_faces(geometry.tree, voxels)
    if voxels.first[-1] > len(voxels.cut_by):
        voxels = voxels._replace(cut_by=np.zeros(voxels.first[-1], np.int32))
        _list_faces(geometry.tree, voxels)
    _measure_volumes(geometry.tree, voxels, _SAMPLES * size)
    return voxels


@inline
def number(voxels: Voxels, i: int, j: int, k: int) -> int:
    return (k * voxels.shape[1] + j) * voxels.shape[0] + i


@inline
def centre(voxels: Voxels, i: int, j: int, k: int) -> Vector:
    corner, size = voxels.corner, voxels.size
    return corner[0] + (i + 0.5) * size[0], corner[1] + (j + 0.5) * size[1], corner[2] + (k + 0.5) * size[2]


@inline
def in_voxel_units(voxels: Voxels, point: Vector) -> Vector:
    corner, size = voxels.corner, voxels.size
    return (point[0] - corner[0]) / size[0], (point[1] - corner[1]) / size[1], (point[2] - corner[2]) / size[2]


@inline
def _indices(voxels: Voxels, voxel: int) -> tuple[int, int, int]:
    columns, rows, _ = voxels.shape
    return voxel % columns, voxel // columns % rows, voxel // (columns * rows)


@kernel
def _list_faces(tree: Bvh, voxels: Voxels) -> None:
    half = (voxels.size[0] / 2, voxels.size[1] / 2, voxels.size[2] / 2)
    for voxel in range(len(voxels.volume)):
        i, j, k = _indices(voxels, voxel)
        voxels.first[voxel + 1] = faces_near(tree, centre(voxels, i, j, k), half, voxels.cut_by, voxels.first[voxel])


@kernel
def _measure_volumes(tree: Bvh, voxels: Voxels, samples: FloatArray) -> None:
    for voxel in range(len(voxels.volume)):
        first, stop = voxels.first[voxel], voxels.first[voxel + 1]
        if first == stop:
            continue
        i, j, k = _indices(voxels, voxel)
        x, y, z = centre(voxels, i, j, k)
        hidden = 0
        for s in range(len(samples)):
            sample = (x + samples[s, 0], y + samples[s, 1], z + samples[s, 2])
            hidden += separated(tree.faces, voxels.cut_by, first, stop, (x, y, z), sample)
        voxels.volume[voxel] *= 1 - hidden / (len(samples) + 0.5)
