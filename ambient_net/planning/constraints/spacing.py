"""Keeps spots apart."""

import math
from collections import defaultdict
from itertools import islice, product

import numpy as np

from ambient_net.arrays import FloatArray, IntArray

_SAME_SPOT = 1e-6  # metres
_SLACK = 1e-9


class TakenSpots:
    """Spots that no other may come nearer to than `distance`, in a grid that keeps each test quick."""

    def __init__(self, distance: float) -> None:
        self._distance = distance - _SLACK
        self._side = max(2 * distance, _SAME_SPOT)
        self._cells: dict[tuple[int, int], list[list[float]]] = defaultdict(list)

    def is_free(self, point: FloatArray, but_for: FloatArray | None = None) -> bool:
        """Whether the (3,) point keeps its distance from every taken spot, apart from the one at `but_for`."""
        here = point.tolist()
        own = None if but_for is None else but_for.tolist()
        column = math.floor(here[0] / self._side - 0.5)
        row = math.floor(here[1] / self._side - 0.5)
        near = (other for cell in product((column, column + 1), (row, row + 1)) for other in self._cells.get(cell, ()))
        return all(other == own or math.dist(here, other) >= self._distance for other in near)

    def take(self, point: FloatArray) -> None:
        self._cells[math.floor(point[0] / self._side), math.floor(point[1] / self._side)].append(point.tolist())

    def take_if_free(self, point: FloatArray) -> bool:
        """Whether the point was free, and is now taken."""
        if is_free := self.is_free(point):
            self.take(point)
        return is_free

    def take_first(self, points: FloatArray, count: int) -> IntArray:
        """Take up to `count` of the (n, 3) points, each the first that is still free, and return their indices."""
        taken = (index for index, point in enumerate(points) if self.take_if_free(point))
        return np.fromiter(islice(taken, count), int)


def spread(points: FloatArray, distance: float, count: int) -> IntArray:
    """Indices of up to `count` of the points, each the first that lies `distance` or more from those before it.

    Example:
        >>> spread(np.array([[0, 0, 0], [0.5, 0, 0], [1, 0, 0], [3, 0, 0]]), distance=1, count=2).tolist()
        [0, 2]
    """
    return TakenSpots(distance).take_first(points, count)
