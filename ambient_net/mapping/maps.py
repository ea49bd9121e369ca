"""Coverage maps: tiles worked in parallel and put together."""

import threading
from collections.abc import Generator, Iterable
from contextlib import closing
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError, located
from ambient_net.link.channel.depth import warn_of_pathless
from ambient_net.link.channel.propagation import propagation_of
from ambient_net.link.crowds.reads import Effort, check_crowds
from ambient_net.mapping.context import attach_context
from ambient_net.mapping.grid import Grid, Tile, grid_of, warn_if_coarse
from ambient_net.mapping.reads import crowd_captions
from ambient_net.mapping.tile import ENTRY_LOSS_LAYERS, LAYERS, Layers, cell_centres, map_tile
from ambient_net.options import choose
from ambient_net.runtime.cluster import BroadcastValue, connected, spread
from ambient_net.runtime.parallel import check_workers, in_threads
from ambient_net.runtime.progress import track
from ambient_net.scenario import Scenario, load
from ambient_net.scenario.io.bundle import ScenarioBundle
from ambient_net.scenario.loading import ScenarioLike
from ambient_net.scenario.omissions import warn_of_people
from ambient_net.scenario.storeys import several_storeys

Results = Generator[tuple[Tile, list[Layers]], None, None]
Broadcast = BroadcastValue[tuple[ScenarioBundle, dict[str, Any]]]

# Cells times radios, up to which a map's paths are kept on disk. They take 1 to 3 kB each, and those of a larger map
# would push the radios' far costlier candidates and late fields out of the cache.
_MOST_CACHED = 400_000

_unpacking = threading.Lock()


def coverage(
    scenario: ScenarioLike, *, close_up: str | None = None, workers: int | None = None, scheduler: str | None = None
) -> xr.Dataset:
    """Map every link over the coverage area, or over the close-up around the radio that `close_up` names.

    The layers lie over (link, y, x): `reliability`, `ber`, `snr_db`, `backscatter_dbm`, `throughput_bps` and more, each
    with its caption in `attrs`. `reliability` is the probability of meeting the BER target on the site as built, and
    `ber` holds for the site exactly as drawn. Cells inside a solid or within λ/4 of an antenna are NaN, and
    cells that no path reaches have a BER of 0.5. With a crowd, the map of the area has `reads_per_hour` and
    `read_probability` too.

    On a site of several storeys they lie over (link, storey, y, x), at `height` above each floor. `storey` holds the
    storeys' numbers. A close-up shows its radio's storey alone.

    `workers` threads share the work, by default one for each core. Or the tiles go to the Dask scheduler at the address
    `scheduler`, with the same result.

    Args:
        scenario: A scenario, its file, or its tables as a dict.
        close_up: The name of a radio.
        workers: The number of threads.
        scheduler: The address of a Dask scheduler.

    Example:
        >>> reader = {"name": "gate", "kind": "reader", "position": [0, 0], "frequency": "915 MHz"}
        >>> link = {"scheme": "monostatic", "source": "gate"}
        >>> area = {"area": [[1, 0], [1.2, 0.1]], "resolution": 0.05}
        >>> coverage({"radios": [reader], "links": [link], "coverage": area}).reliability.shape
        (1, 3, 5)
    """
    scenario = load(scenario)
    if not scenario.links:
        raise InputError("there is no link to map", "Add a [[links]] table.", scenario.file, "links")
    check_workers(workers)
    grid = grid_of(scenario, close_up)
    warn_if_coarse(scenario, grid)
    with located(scenario.file):
        if scheduler is None:
            _launch_rays(scenario, grid, workers)
        if close_up is None:
            check_crowds(scenario)
            warn_of_people(scenario)
        results = (
            _in_this_process(scenario, grid, workers) if scheduler is None else _on_cluster(scenario, grid, scheduler)
        )
        with closing(results):
            title = f"Close-up of {close_up}" if close_up else "Coverage"
            maps = assemble(scenario, grid, track(results, title, len(grid.tiles())))
    attach_context(maps, scenario, choose(close_up, scenario.radios, "radio") if close_up else None)
    for name, link in scenario.links.items():
        layers = maps.sel(link=name)
        levels = layers.backscatter_dbm.values[layers.on_floor.values == 1]
        warn_of_pathless(scenario, link, np.isneginf(levels), "open cells")
    return maps


def _launch_rays(scenario: Scenario, grid: Grid, workers: int | None) -> None:
    """Trace every radio to one cell, several radios at a time, and then the direct channels.

    A radio's first point costs far more than any other. Left to the tiles, all threads would wait for the same radio.
    """
    propagation = propagation_of(scenario)
    pairs = [(link, *pair) for link in scenario.links.values() for pair in link.pairs]
    radios = list(
        dict.fromkeys((radio, source.carrier) for _, source, receiver in pairs for radio in (source, receiver))
    )
    middle = np.array([[grid.x[len(grid.x) // 2], grid.y[len(grid.y) // 2]]])
    cell = cell_centres(scenario, middle, grid.storeys[0])
    traced = in_threads(lambda each: propagation.paths(*each, cell, keep=True), radios, workers)
    for _ in track(traced, "Tracing the radios", len(radios)):
        pass
    for link, source, receiver in track(pairs, "Direct channels", len(pairs)):
        propagation.radio_pair(link, source, receiver)


def _in_this_process(scenario: Scenario, grid: Grid, workers: int | None) -> Results:
    yield from in_threads(lambda tile: (tile, map_tile(scenario, *_cells(scenario, grid, tile))), grid.tiles(), workers)


class _Cells(NamedTuple):
    """The arguments of `map_tile` that say where a tile is, how finely it samples a crowd, and what it keeps."""

    x: FloatArray
    y: FloatArray
    cell: float
    storey: int | None
    effort: Effort | None
    keep: bool


def _cells(scenario: Scenario, grid: Grid, tile: Tile) -> _Cells:
    places = len(grid.x) * len(grid.y) * len(grid.storeys)
    effort = None if grid.is_close_up else Effort.for_places(places)
    keep = places * len(scenario.radios) <= _MOST_CACHED
    return _Cells(grid.x[tile.columns], grid.y[tile.rows], grid.resolution, grid.storeys[tile.storey], effort, keep)


def _on_cluster(scenario: Scenario, grid: Grid, scheduler: str) -> Results:
    broadcast = BroadcastValue((ScenarioBundle.of(scenario), scenario.document))
    tasks = ((tile, (broadcast, *_cells(scenario, grid, tile))) for tile in grid.tiles())
    with connected(scheduler) as client:
        for tile, layers in spread(client, _on_worker, tasks):
            if isinstance(layers, Exception):
                raise layers
            yield tile, layers


def _on_worker(broadcast: Broadcast, *cells: Any) -> list[Layers]:
    with _unpacking:
        scenario = _unpacked(broadcast)
    return map_tile(scenario, *cells)


@lru_cache(maxsize=1)
def _unpacked(broadcast: Broadcast) -> Scenario:
    """One for all of a worker's tiles, which so share what the ray tracer has found."""
    bundle, document = broadcast.open()
    with bundle.unpacked(document) as scenario:
        return scenario


def assemble(scenario: Scenario, grid: Grid, results: Iterable[tuple[Tile, list[Layers]]]) -> xr.Dataset:
    """The map that the tiles make up."""
    links = list(scenario.links.values())
    captions = LAYERS | {name: (text, "") for link in links for name, text in link.scheme.extra_layers.items()}
    if scenario.site and scenario.site.entry_loss:
        captions |= ENTRY_LOSS_LAYERS
    if scenario.crowds and not grid.is_close_up:
        captions |= crowd_captions(scenario)
    arrays = {name: np.full((len(links), len(grid.storeys), len(grid.y), len(grid.x)), np.nan) for name in captions}
    for tile, layers_by_link in results:
        for index, layers in enumerate(layers_by_link):
            for name, values in layers.items():
                arrays[name][index, tile.storey, tile.rows, tile.columns] = values
    if scenario.site and scenario.site.surroundings and not (arrays["on_floor"] == 1).any():
        arrays["on_floor"] += 1  # a map of the street alone, where the open ground counts
    table = scenario.coverage
    maps = xr.Dataset(
        {
            name: (
                ("link", "storey", "y", "x"),
                arrays[name],
                {"long_name": caption} | ({"units": unit} if unit else {}),
            )
            for name, (caption, unit) in captions.items()
        },
        coords={
            "link": [link.name for link in links],
            "y": ("y", grid.y, {"long_name": "north", "units": "m"}),
            "x": ("x", grid.x, {"long_name": "east", "units": "m"}),
        },
        attrs=scenario.provenance()
        | {
            "height_m": table.height,
            "resolution_m": grid.resolution,
            "target_ber": table.target_ber,
            "tolerance_m": table.tolerance,
            "uncertainty_geometry_m": scenario.uncertainty.geometry,
            "uncertainty_radios_m": scenario.uncertainty.radios,
            "uncertainty_level_db": scenario.uncertainty.level_db,
        },
    )
    storeys = [several_storeys(scenario.site)[index] for index in grid.storeys if index is not None]
    if storeys:
        maps = maps.assign_coords(
            storey=[storey.number for storey in storeys],
            storey_name=("storey", [storey.name for storey in storeys]),
            elevation=(
                "storey",
                [storey.elevation for storey in storeys],
                {"long_name": "z of the floor", "units": "m"},
            ),
        )
    if len(storeys) == 1:
        maps.attrs["storey"] = storeys[0].number
    return maps if len(storeys) > 1 else maps.isel(storey=0)
