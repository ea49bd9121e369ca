"""Finds the connected pieces of a mesh. A scene's own shapes say little, since exporters merge and split them."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from ambient_net.arrays import FloatArray, IntArray

_SAME_PLACE = 1e-3  # metres


def vertex_numbers(triangles: FloatArray) -> IntArray:
    """For (t, 3, 3) triangles, (t, 3) numbers that are equal where corners coincide."""
    corners = np.rint(triangles.reshape(-1, 3) / _SAME_PLACE)
    order = np.lexsort(corners.T)
    is_new = np.diff(corners[order], axis=0, prepend=np.inf).any(axis=1)
    numbers = np.empty(len(corners), np.int64)
    numbers[order] = np.cumsum(is_new) - 1
    return numbers.reshape(-1, 3)


def piece_numbers(vertices: IntArray) -> IntArray:
    """For the (t, 3) vertex numbers of triangles, (t,) numbers from 0 that are equal within a connected piece."""
    size = int(vertices.max(initial=0)) + 1
    links = vertices[:, :2].ravel(), vertices[:, 1:].ravel()
    _, labels = connected_components(coo_array((np.ones(len(links[0]), bool), links), (size, size)), directed=False)
    return np.unique(labels[vertices[:, 0]], return_inverse=True)[1]


def members(numbers: IntArray) -> list[IntArray]:
    """The indices that hold each of the numbers from 0 up."""
    return np.split(np.argsort(numbers, kind="stable"), np.cumsum(np.bincount(numbers))[:-1])
