"""Path candidates: the sequences of planes and wedges by which a radio may reach each tile of the site."""

import math
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.planes import perpendicular
from ambient_net.runtime.compiling import inline, kernel

END = -1
"""Fills a sequence after its last interaction. A plane is written as its index, and wedge w as `END - 1 - w`."""

LAYER_HEIGHT = 4.0
"""One search finds the candidates for a layer of heights this many metres thick."""


@inline
def wedge_of(code: int) -> int:
    return END - 1 - code


class Tiling(NamedTuple):
    """Square tiles over the site, row by row. One more tile stands for everywhere outside."""

    west: float
    south: float
    side: float
    columns: int
    rows: int

    @classmethod
    def over(cls, bounds: tuple[float, float, float, float]) -> "Tiling":
        west, south, east, north = bounds
        diagonal = math.hypot(east - west, north - south)
        side = max(min(diagonal / 24, 12.0), diagonal / 500, 0.5)
        margin = 2.37 * side  # no whole number, so that walls seldom run along the tiles' borders
        columns, rows = (math.ceil((span + 2 * margin) / side) for span in (east - west, north - south))
        return cls(float(west - margin), float(south - margin), float(side), columns, rows)

    @property
    def outside(self) -> int:
        return self.columns * self.rows

    def box(self, low: float, high: float) -> FloatArray:
        """(2, 3) lowest and highest corner of the tiles, between two heights."""
        east = self.west + self.columns * self.side
        north = self.south + self.rows * self.side
        return np.array([[self.west, self.south, low], [east, north, high]])

    def tiles(self, points: FloatArray) -> IntArray:
        column, row = np.floor((points[:, :2] - (self.west, self.south)) / self.side).T
        inside = (column >= 0) & (column < self.columns) & (row >= 0) & (row < self.rows)
        return np.where(inside, row * self.columns + column, self.outside).astype(np.int64)


class PathCandidates(NamedTuple):
    sequences: IntArray
    """(q, depth)"""
    images: FloatArray
    """(q, 3) the source, mirrored in a sequence's planes up to its end or its wedge."""
    blocked_by: IntArray
    """(q, depth) for each reflection, a bit for each later one that it must precede: those not at right angles."""
    first: IntArray
    """(tiles + 1,) Tile i owns the members from `first[i]` up to `first[i + 1]`."""
    members: IntArray
    """Indices of sequences."""


def compile_candidates(
    tile: IntArray, row: IntArray, sequences: IntArray, tiles: int, source: FloatArray, planes: FloatArray
) -> PathCandidates:
    """From (s,) tiles, and the (s,) row of the (q, depth) sequences that each should try. Both may have repeats."""
    rank = np.any(sequences < END, axis=1).astype(np.int64)  # diffracted paths last, to be weighed against the others
    for column in sequences.T.astype(np.int64):  # far quicker than np.unique over rows
        column -= column.min(initial=0)
        _, example, rank = np.unique(
            rank * (column.max(initial=0) + 1) + column, return_index=True, return_inverse=True
        )
    distinct = sequences[example]
    entries = np.sort(tile * len(distinct) + rank[row])  # np.unique hashes them, which takes many times as long
    tile, members = np.divmod(entries[np.diff(entries, prepend=-1) > 0], len(distinct))
    images = np.tile(source, (len(distinct), 1))
    mirroring = np.ones(len(distinct), bool)
    for codes in distinct.T:
        mirroring &= codes > END
        normal = planes[codes[mirroring], :3]
        offset = planes[codes[mirroring], 3]
        images[mirroring] -= 2 * (np.sum(normal * images[mirroring], axis=1) + offset)[:, None] * normal
    blocked_by = np.zeros(distinct.shape, np.int64)
    _find_blocking(distinct, planes, blocked_by)
    first = np.searchsorted(tile, np.arange(tiles + 1))
    return PathCandidates(distinct, images, blocked_by, first, members.astype(np.int32))


@kernel
def _find_blocking(sequences: IntArray, planes: FloatArray, blocked_by: IntArray) -> None:
    for row in range(len(sequences)):
        for later in range(sequences.shape[1]):
            if sequences[row, later] <= END:
                break
            for earlier in range(later):
                if not perpendicular(planes, sequences[row, earlier], sequences[row, later]):
                    blocked_by[row, earlier] |= 1 << later
