"""The few figures that answer "where will a tag be read?"."""

from typing import Any

import numpy as np
import xarray as xr

from ambient_net.arrays import BoolArray, IntArray
from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.reads import summarise_reads
from ambient_net.mapping.storeys import by_storey
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.placing import is_distant

_SETTINGS = (
    "height_m",
    "resolution_m",
    "target_ber",
    "tolerance_m",
    "uncertainty_geometry_m",
    "uncertainty_radios_m",
    "uncertainty_level_db",
)


def summarise(scenario: Scenario, maps: xr.Dataset) -> dict[str, Any]:
    """For each link, the area that it covers and how far that reaches from the nearest of its radios.

    Only the floor inside a building counts. A map of several storeys has the same figures for each, under `storeys`.
    """
    summary = {key: maps.attrs[key] for key in (*_SETTINGS, "storey") if key in maps.attrs}
    summary["links"] = _of_links(scenario, maps)
    if "storey" in maps.dims:
        summary["storeys"] = {
            str(one.storey.item()): {
                "name": one.storey_name.item(),
                "elevation_m": one.elevation.item(),
                "links": _of_links(scenario, one),
            }
            for one in by_storey(maps)
        }
    return summary


def _of_links(scenario: Scenario, maps: xr.Dataset) -> dict[str, Any]:
    return {
        name: _of_link(link, maps.sel(link=name)) | summarise_reads(scenario, link, maps.sel(link=name))
        for name, link in scenario.links.items()
    }


def _of_link(link: Link, layers: xr.Dataset) -> dict[str, Any]:
    cell = layers.attrs["resolution_m"] ** 2
    mapped = layers.on_floor.values == 1
    covered = cells_read(layers, reliably=False)
    reliable = cells_read(layers, reliably=True)
    return {
        "scheme": link.scheme.name,
        "mapped_area_m2": int(mapped.sum()) * cell,
        "covered_area_m2": int(covered.sum()) * cell,
        "covered_share": float(covered.sum() / max(mapped.sum(), 1)),
        "reach_m": _reach(link, layers, covered),
        "reliable_area_m2": int(reliable.sum()) * cell,
        "reliable_share": float(reliable.sum() / max(mapped.sum(), 1)),
        "reliable_reach_m": _reach(link, layers, reliable),
        "mean_reliability": float(layers.reliability.values[mapped].sum() / max(mapped.sum(), 1)),
        "reaches_edge": touches_edge(covered),
        "median_throughput_bps": float(np.median(layers.throughput_bps.values[covered])) if covered.any() else 0.0,
        "over_rooftops_share": float(layers.over_rooftops.values[mapped].sum() / max(mapped.sum(), 1)),
    }


def cells_read(layers: xr.Dataset, reliably: bool) -> BoolArray:
    """The cells of one link's layers that count as read: reliably, or else on the site exactly as drawn."""
    is_read = layers.reliability.values >= RELIABLE if reliably else layers.ber.values <= layers.attrs["target_ber"]
    return np.asarray((layers.on_floor.values == 1) & is_read)


def touches_edge(cells: BoolArray) -> bool:
    return bool(cells[..., [0, -1], :].any() or cells[..., [0, -1]].any())


def _reach(link: Link, layers: xr.Dataset, cells: BoolArray) -> float:
    return max(reach_by_radio(link, layers, cells).values(), default=0.0)


def reach_by_radio(link: Link, layers: xr.Dataset, cells: BoolArray) -> dict[str, float]:
    """For each radio that is the nearest to some of those cells, the metres on the plan to the furthest."""
    *_, rows, columns = np.nonzero(cells)
    x = layers.x.values[columns]
    y = layers.y.values[rows]
    radios = [radio for radio in (*link.sources, *link.receivers) if not is_distant(radio)]
    least = np.full(len(rows), np.inf)
    nearest = np.zeros(len(rows), int)
    for index, radio in enumerate(radios):
        distance = np.hypot(x - radio.point[0], y - radio.point[1])
        nearest[distance < least] = index
        least = np.minimum(least, distance)
    return {radios[index].name: float(least[nearest == index].max()) for index in np.unique(nearest)}


def best_link(maps: xr.Dataset) -> IntArray:
    """(y, x) or (storey, y, x) index of the fastest link that covers each cell reliably, or −1."""
    speed = np.where(maps.reliability.values >= RELIABLE, maps.throughput_bps.values, -1.0)
    return np.where(speed.max(axis=0) >= 0, speed.argmax(axis=0), -1)


def counted_cells(maps: xr.Dataset) -> BoolArray:
    """(y, x) or (storey, y, x) the cells that count in shares of the area, on any link."""
    return np.asarray((maps.on_floor.values == 1).any(axis=0))
