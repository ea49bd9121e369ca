"""Quick maps of one storey on a coarse grid, to show while the full map is worked out."""

import math
from dataclasses import replace

import numpy as np
import xarray as xr

from ambient_net.arrays import FloatArray
from ambient_net.link.channel.propagation import drafted
from ambient_net.mapping.grid import Grid, Tile, grid_of
from ambient_net.mapping.maps import assemble
from ambient_net.mapping.tile import Layers, map_tile
from ambient_net.runtime.parallel import cores, in_threads
from ambient_net.scenario import Scenario


def preview(scenario: Scenario, storey: int, cells: int, draft: bool) -> xr.Dataset:
    """The layers of `coverage` over (link, y, x), without those of crowds.

    Args:
        scenario: One with a link.
        storey: The index of a storey, from the lowest up.
        cells: About how many cells the map has. It is never finer than the scenario's own grid.
        draft: Launch fewer rays and count fewer draws. Otherwise each cell has the values that `coverage` gives there.
    """
    grid = _coarse_grid(scenario, storey, cells)
    traced = drafted(scenario) if draft else scenario

    def work(tile: Tile) -> tuple[Tile, list[Layers]]:
        y = grid.y[tile.rows]
        return tile, map_tile(traced, grid.x, y, grid.resolution, grid.storeys[0], draft=draft)

    rows = len(grid.y) if draft else math.ceil(len(grid.y) / cores())
    strips = [Tile(0, slice(first, first + rows), slice(None)) for first in range(0, len(grid.y), rows)]
    return assemble(replace(scenario, crowds={}), grid, in_threads(work, strips))


def _coarse_grid(scenario: Scenario, storey: int, cells: int) -> Grid:
    full = grid_of(scenario)
    resolution = full.resolution * max(1.0, math.sqrt(len(full.x) * len(full.y) / cells))

    def axis(centres: FloatArray) -> FloatArray:
        count = max(1, round(len(centres) * full.resolution / resolution))
        return np.round(centres.mean() + resolution * (np.arange(count) - (count - 1) / 2), 9)

    return Grid(axis(full.x), axis(full.y), resolution, (full.storeys[storey],))
