"""Counts how many rays of each sequence cross each tile of the site."""

import threading
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.early.candidates import END, Tiling
from ambient_net.channel.traced.geometry.planes import perpendicular
from ambient_net.channel.traced.geometry.queries import FAR
from ambient_net.channel.traced.geometry.vectors import clipped, stirred
from ambient_net.channel.traced.rays import Rays
from ambient_net.runtime.compiling import inline, kernel

_FEW = 3  # rays
_MARGIN = 0.06  # of a tile's side


class _Table(NamedTuple):
    """A hash table with linear probing. An entry is one sequence in one tile."""

    key: IntArray
    """Zero where there is no entry."""
    rays: IntArray
    launch: IntArray
    """Number of the launched ray that made the entry."""
    tile: IntArray
    sequence: IntArray

    @classmethod
    def empty(cls, size: int, depth: int) -> "_Table":
        rays, launch, tile = np.zeros((3, size), np.int32)
        return cls(np.zeros(size, np.uint64), rays, launch, tile, np.zeros((size, depth), np.int32))


class Sightings:
    """What the tiles see between two heights. Threads may add rays in any order, with the same result."""

    def __init__(self, tiling: Tiling, planes: FloatArray, low: float, high: float, depth: int) -> None:
        self._where = (tiling, planes, float(low), float(high))
        self._table = _Table.empty(1 << 16, depth)
        self._used = 0
        self._lock = threading.Lock()

    def add(self, rays: Rays, reach: FloatArray) -> None:
        """Count rays that fly `reach` metres."""
        segments = (rays.origins, rays.directions, np.minimum(reach, FAR), rays.sequences.copy(), rays.launch)
        done = 0
        with self._lock:
            while True:
                done, self._used = _count(*segments, done, *self._where, self._table, self._used)
                if done == len(reach):
                    return
                larger = _Table.empty(4 * len(self._table.key), self._table.sequence.shape[1])
                _copy(self._table, larger)
                self._table = larger

    def entries(self) -> tuple[IntArray, IntArray, IntArray]:
        """(s,) tiles, (s,) rows of the sequences that they should try, and the (q, depth) sequences, with repeats.

        A sequence that few rays bring to a tile may have been missed next door, so the eight neighbours get it too.
        """
        tiling = self._where[0]
        table = self._table
        used = np.flatnonzero(table.key)
        sparse = used[(table.rays[used] <= _FEW) & (table.tile[used] != tiling.outside)]
        row, column = np.divmod(table.tile[sparse, None].astype(np.int64), tiling.columns)
        row = np.clip(row + np.array([-1, -1, -1, 0, 0, 1, 1, 1]), 0, tiling.rows - 1)
        column = np.clip(column + np.array([-1, 0, 1, -1, 1, -1, 0, 1]), 0, tiling.columns - 1)
        tiles = np.concatenate([table.tile[used], (row * tiling.columns + column).ravel()])
        return (
            tiles,
            np.concatenate([np.arange(len(used)), np.repeat(np.searchsorted(used, sparse), 8)]),
            table.sequence[used],
        )

    def lone_rays(self, since: int) -> IntArray:
        """Numbers, from `since` up, of the launched rays that alone bring some sequence to some tile."""
        launches = self._table.launch[self._table.rays == 1]
        return np.flatnonzero(np.bincount(launches[launches >= since]))


@kernel
def _count(
    origins: FloatArray,
    directions: FloatArray,
    reaches: FloatArray,
    sequences: IntArray,
    launches: IntArray,
    ray: int,
    tiling: Tiling,
    planes: FloatArray,
    low: float,
    high: float,
    table: _Table,
    used: int,
) -> tuple[int, int]:
    """Count the rays from number `ray` on, until the table is half full. Returns the next ray and the entries used."""
    while ray < len(reaches) and 2 * (used + 4 * (tiling.columns + tiling.rows + 1)) < len(table.key):
        sequence = sequences[ray]
        key = _canonical(sequence, planes)
        x = (origins[ray, 0] - tiling.west) / tiling.side
        y = (origins[ray, 1] - tiling.south) / tiling.side
        dx = directions[ray, 0] / tiling.side
        dy = directions[ray, 1] / tiling.side
        begins, ends = clipped(origins[ray, 2] - low, directions[ray, 2], high - low, 0.0, reaches[ray])
        enters, leaves = clipped(x, dx, tiling.columns, begins, ends)
        enters, leaves = clipped(y, dy, tiling.rows, enters, leaves)
        # A ray that leaves the site may come to these heights far off, where neighbouring rays lie too far apart.
        if reaches[ray] >= FAR or (begins < ends and (begins < enters or leaves < ends)):
            used += _note(table, key, tiling.columns * tiling.rows, sequence, launches[ray])
        if enters < leaves:
            column = min(int(x + enters * dx), tiling.columns - 1)
            row = min(int(y + enters * dy), tiling.rows - 1)
            while 0 <= column < tiling.columns and 0 <= row < tiling.rows:
                next_column = (column + (dx > 0) - x) / dx if abs(dx) > 1e-15 else 1e30
                next_row = (row + (dy > 0) - y) / dy if abs(dy) > 1e-15 else 1e30
                # A tile whose open ground is a sliver along its border is seldom crossed. So it also gets the rays
                # that run close beside it.
                middle = (enters + min(min(next_column, next_row), leaves)) / 2
                west, east = _near(x + middle * dx, column, tiling.columns)
                south, north = _near(y + middle * dy, row, tiling.rows)
                for near_row in range(south, north + 1):
                    for near_column in range(west, east + 1):
                        used += _note(table, key, near_row * tiling.columns + near_column, sequence, launches[ray])
                enters = min(next_column, next_row)
                if enters >= leaves:
                    break
                if next_column < next_row:
                    column += 1 if dx > 0 else -1
                else:
                    row += 1 if dy > 0 else -1
        ray += 1
    return ray, used


@inline
def _near(position: float, own: int, count: int) -> tuple[int, int]:
    """On one axis, the first and the last tile within `_MARGIN` of a position in the tile `own`."""
    return max(own - (position - own < _MARGIN), 0), min(own + (position - own > 1 - _MARGIN), count - 1)


@inline
def _canonical(sequence: IntArray, planes: FloatArray) -> np.uint64:
    """Sort neighbouring reflections from planes at right angles, whose order the solver finds. Returns a hash."""
    for last in range(1, len(sequence)):
        for j in range(last, 0, -1):
            if not (END < sequence[j] < sequence[j - 1] and perpendicular(planes, sequence[j], sequence[j - 1])):
                break
            sequence[j], sequence[j - 1] = sequence[j - 1], sequence[j]
    key = np.uint64(1)
    for code in sequence:
        key = stirred(key, code)
    return key


@inline
def _slot(table: _Table, key: np.uint64) -> np.uint64:
    mask = np.uint64(len(table.key) - 1)
    slot = (key >> np.uint64(1)) & mask
    while table.key[slot] != key and table.key[slot]:
        slot = (slot + np.uint64(1)) & mask
    return slot


@inline
def _note(table: _Table, sequence_key: np.uint64, tile: int, sequence: IntArray, launch: int) -> int:
    """Count one ray. Returns 1 if that made a new entry."""
    key = stirred(sequence_key, tile) | np.uint64(1)
    slot = _slot(table, key)
    table.rays[slot] += 1
    if table.key[slot]:
        return 0
    table.key[slot] = key
    table.launch[slot] = launch
    table.tile[slot] = tile
    for j in range(len(sequence)):
        table.sequence[slot, j] = sequence[j]
    return 1


@kernel
def _copy(old: _Table, new: _Table) -> None:
    for entry in range(len(old.key)):
        if old.key[entry]:
            slot = _slot(new, old.key[entry])
            new.key[slot] = old.key[entry]
            new.rays[slot] = old.rays[entry]
            new.launch[slot] = old.launch[entry]
            new.tile[slot] = old.tile[entry]
            for j in range(old.sequence.shape[1]):
                new.sequence[slot, j] = old.sequence[entry, j]
