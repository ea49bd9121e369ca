"""Finds the edges that diffract: those with more than a half turn of open air around them.

The air is probed with a small ring, so it does not matter how the faces beside an edge were cut into triangles, and an
edge buried in a neighbour or standing on the floor is left out.
"""

import math
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.bvh import Bvh
from ambient_net.channel.traced.geometry.planes import Geometry
from ambient_net.channel.traced.geometry.queries import crossings
from ambient_net.channel.traced.geometry.vectors import across, along, cross, dot, minus, put, times, unit, vector
from ambient_net.runtime.compiling import kernel

_RING_RADIUS = 0.01
_LEAST_OPENING = math.pi + 0.1  # radians; an assumption: a flatter edge diffracts next to nothing
_MOST_PIECES = 32
_MOST_FACES = 16


# The columns of `Wedges.shape`. All from `AXIS` on are unit vectors.
LENGTH = 0
OPENING = 1
"""The exterior angle."""
START = 2
AXIS = 5
FACE = 8
"""Along the first face, square to the edge."""
BISECTOR = 11
"""Into the middle of the air."""
NORMALS = 14
"""Of the first face and then of the second, each a quarter turn on from its face."""
COLUMNS = 20


class Wedges(NamedTuple):
    """Angles turn about the edge, right-handed, from the first face through the air to the second."""

    shape: FloatArray
    """(w, COLUMNS)"""
    materials: IntArray
    """(w, 2) of the two faces."""


NO_WEDGES = Wedges(np.zeros((0, COLUMNS)), np.zeros((0, 2), np.int64))


def find_wedges(geometry: Geometry, piece: float, bounds: tuple[float, float, float, float]) -> Wedges:
    """The wedges within `bounds`. Edges are probed in pieces of about that length, and like pieces joined again."""
    ends = _edges(geometry)
    ends = ends[
        np.all((ends[..., :2] >= np.array(bounds[:2]) - 1) & (ends[..., :2] <= np.array(bounds[2:]) + 1), (1, 2))
    ]
    lengths = np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1)
    edge, share, counts = subdivide(lengths, piece, _MOST_PIECES)
    axes = ((ends[:, 1] - ends[:, 0]) / lengths[:, None])[edge]
    centres = ends[edge, 0] + (share * lengths[edge])[:, None] * axes
    air = np.zeros((len(edge), 4))
    faces = np.zeros((len(edge), 2), np.int64)
    _probe(geometry.tree, centres, axes, air, faces, np.empty(_MOST_FACES + 1, np.int64), np.empty(_MOST_FACES + 1))
    changes = np.any(np.abs(np.diff(np.column_stack([edge, air]), axis=0, prepend=-1)) > 1e-3, axis=1)
    first = np.flatnonzero(changes)
    run = np.diff(first, append=len(edge))[air[first, 3] > _LEAST_OPENING]
    first = first[air[first, 3] > _LEAST_OPENING]
    size = (lengths / counts)[edge[first]]
    starts = centres[first] - size[:, None] / 2 * axes[first]
    opening = air[first, 3:]
    face = air[first, :3]
    normal = np.cross(axes[first], face)
    bisector = np.cos(opening / 2) * face + np.sin(opening / 2) * normal
    second_normal = np.cos(opening) * normal - np.sin(opening) * face
    shape = np.column_stack([size * run, opening, starts, axes[first], face, bisector, normal, second_normal])
    return Wedges(shape, geometry.material[geometry.tree.triangle[faces[first]]])


def subdivide(lengths: FloatArray, piece: FloatArray | float, most: int) -> tuple[IntArray, FloatArray, IntArray]:
    """Cut lines into pieces. Returns each piece's line, the share of the line at its middle, and each line's count."""
    counts = np.clip(np.ceil(lengths / piece), 1, most).astype(np.int64)
    line = np.repeat(np.arange(len(lengths)), counts)
    return line, (np.arange(len(line)) - (np.cumsum(counts) - counts)[line] + 0.5) / counts[line], counts


def _edges(geometry: Geometry) -> FloatArray:
    """(e, 2, 3) each edge of the mesh once, without those that only cut a flat face into triangles."""
    corners = geometry.triangles.reshape(-1, 3)
    _, example, vertex = np.unique(
        np.rint(corners * 1e4).astype(np.int64), axis=0, return_index=True, return_inverse=True
    )
    pairs = np.sort(vertex.reshape(-1, 3)[:, [[0, 1], [1, 2], [2, 0]]].reshape(-1, 2), axis=1)
    keys, edge, uses = np.unique(pairs[:, 0] * len(example) + pairs[:, 1], return_inverse=True, return_counts=True)
    plane = np.repeat(geometry.plane, 3).astype(float)
    flat = (uses == 2) & (2 * np.bincount(edge, plane**2) == np.bincount(edge, plane) ** 2)
    ends = corners[example[np.column_stack(np.divmod(keys[~flat], len(example)))]]
    return ends[np.linalg.norm(ends[:, 1] - ends[:, 0], axis=1) > 2 * _RING_RADIUS]


@kernel
def _probe(
    tree: Bvh,
    centres: FloatArray,
    axes: FloatArray,
    air: FloatArray,
    faces: IntArray,
    found: IntArray,
    shares: FloatArray,
) -> None:
    """For the widest gap between the faces around each centre: `air` gets its first face's direction and its angle."""
    for i in range(len(centres)):
        centre = vector(centres, i, 0)
        axis = vector(axes, i, 0)
        u = across(axis, unit((0.31, 0.57, 0.76)))  # skew, so that no corner of the ring lies in a face
        v = cross(axis, u)
        count = 0
        for _ in range(4):
            start, end = along(centre, _RING_RADIUS, u), along(centre, _RING_RADIUS, v)
            met = crossings(tree, start, end, found, shares, count, _MOST_FACES - count)
            if met > _MOST_FACES - count:
                count = 0
                break
            for j in range(count, count + met):  # from here on, `shares` holds the side of the edge that a face is on
                spoke = minus(along(start, shares[j], minus(end, start)), centre)
                shares[j] = math.copysign(1.0, dot(spoke, cross(vector(tree.faces, found[j], 0), axis)))
            count += met
            u, v = v, times(-1.0, u)
        for j in range(count):
            k = (j + 1) % count
            first = times(shares[j], across(vector(tree.faces, found[j], 0), axis))
            second = times(shares[k], across(vector(tree.faces, found[k], 0), axis))
            angle = math.atan2(dot(cross(axis, first), second), dot(first, second))
            angle = 2 * math.pi if count == 1 else angle + (2 * math.pi if angle < -1e-3 else 0.0)
            if angle > air[i, 3]:
                put(air, i, first)
                air[i, 3], faces[i, 0], faces[i, 1] = angle, found[j], found[k]
