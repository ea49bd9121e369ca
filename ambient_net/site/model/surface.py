"""The height of a set of triangles over many points."""

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.runtime.compiling import compiled

_SMALLEST_CELL = 1e-6  # metres, for triangles that have collapsed to a point


class Surface:
    """A height field of (t, 3, 3) non-vertical triangles in a grid index.

    Each tops a column that starts at its z in `bottoms` (t,), or by default has no lower end.
    """

    def __init__(self, triangles: FloatArray, bottoms: FloatArray | None = None) -> None:
        self._triangles = np.ascontiguousarray(triangles, float)
        self._bottoms = np.full(len(triangles), -np.inf) if bottoms is None else np.ascontiguousarray(bottoms, float)
        low = triangles[:, :, :2].min(axis=1)
        high = triangles[:, :, :2].max(axis=1)
        self._corner = low.min(axis=0)
        size = high.max(axis=0) - self._corner
        # About four cells a triangle, or coarser where long triangles would each be indexed in very many
        area = max(size.prod() / 4, (high - low).prod(axis=1).sum() / 32) / len(triangles)
        self._step = float(max(np.sqrt(area), size.max() / 4096, _SMALLEST_CELL))
        self._shape = (size / self._step).astype(np.int64) + 1
        first, last = (((edge - self._corner) / self._step).astype(np.int64) for edge in (low, high))
        span = last - first + 1
        counts = span.prod(axis=1)
        owner = np.repeat(np.arange(len(triangles)), counts)
        column, row = np.divmod(np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner], span[owner, 1])
        cell = (first[owner, 0] + column) * self._shape[1] + first[owner, 1] + row
        order = np.argsort(cell, kind="stable")
        self._members = owner[order]
        self._starts = np.searchsorted(cell[order], np.arange(self._shape.prod() + 1))

    def height(self, points: FloatArray) -> FloatArray:
        """For (n, 3) points, the highest top of the columns that begin below each; −inf where there is none."""
        grid = self._corner, self._step, self._shape, self._starts, self._members
        return _highest(np.ascontiguousarray(points, float), self._triangles, self._bottoms, *grid)


@compiled()
def _highest(
    points: FloatArray,
    triangles: FloatArray,
    bottoms: FloatArray,
    corner: FloatArray,
    step: float,
    shape: IntArray,
    starts: IntArray,
    members: IntArray,
) -> FloatArray:
    heights = np.full(len(points), -np.inf)
    for n in range(len(points)):
        x = points[n, 0]
        y = points[n, 1]
        z = points[n, 2]
        column = (x - corner[0]) / step
        row = (y - corner[1]) / step
        if not (0 <= column < shape[0] and 0 <= row < shape[1]):
            continue
        cell = int(column) * shape[1] + int(row)
        for entry in range(starts[cell], starts[cell + 1]):
            t = members[entry]
            if bottoms[t] > z:
                continue
            x0 = triangles[t, 0, 0]
            y0 = triangles[t, 0, 1]
            z0 = triangles[t, 0, 2]
            x1 = triangles[t, 1, 0] - x0
            y1 = triangles[t, 1, 1] - y0
            z1 = triangles[t, 1, 2] - z0
            x2 = triangles[t, 2, 0] - x0
            y2 = triangles[t, 2, 1] - y0
            z2 = triangles[t, 2, 2] - z0
            determinant = x1 * y2 - x2 * y1
            if determinant == 0:
                continue
            # Barycentric coordinates of the point in the triangle's plan view
            u = ((x - x0) * y2 - (y - y0) * x2) / determinant
            v = ((y - y0) * x1 - (x - x0) * y1) / determinant
            if u >= -1e-9 and v >= -1e-9 and u + v <= 1 + 1e-9:
                heights[n] = max(heights[n], z0 + u * z1 + v * z2)
    return heights
