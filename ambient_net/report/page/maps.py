"""Everything that the page's map viewer draws, as plain data."""

import math
from typing import Any, NamedTuple

import numpy as np
import xarray as xr

from ambient_net.arrays import Extent, FloatArray
from ambient_net.mapping.backdrop import RadioMark, radio_marks, radios_shown, site_view
from ambient_net.mapping.context import extent_of
from ambient_net.mapping.fringes import smoothed_ber
from ambient_net.mapping.result import CoverageResult
from ambient_net.mapping.storeys import by_storey, storey_of_map
from ambient_net.report.page.layers import best_link_layer, layers_of, site_layer
from ambient_net.report.page.packing import pack_grid, pack_section
from ambient_net.report.page.site_plan import extent_around, label_of
from ambient_net.report.page.tag_list import mapped_link
from ambient_net.report.page.tag_results import TagResult
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.storeys import datum_name, several_storeys, shows_on, storey_title
from ambient_net.site import Storey
from ambient_net.units import show

MOST_VALUES = 12_000_000
"""Limit on cells × layers × links, summed over all maps. Each value adds at most about two bytes to the page."""

_WHOLE_AREA = "Whole area"
_ALL_TAGS = "All tags"
_SITE_CELLS = 400  # along the longer side of a map that has no values
_LONGEST_SIDE = 8192  # cells; assumed to be the largest canvas that a phone's browser can draw


class View(NamedTuple):
    """One choice of the viewer's Area and Storey switches: the whole area of a storey, or a close-up."""

    title: str
    maps: xr.Dataset
    links: list[Link]

    @property
    def is_close_up(self) -> bool:
        return self.title != _WHOLE_AREA


def views_of(coverage: CoverageResult) -> list[View]:
    """The whole area storey by storey, and then the close-ups."""
    links = list(coverage.scenario.links.values())
    views = [View(_WHOLE_AREA, maps, links) for maps in by_storey(coverage.maps)]
    return views + [
        View(f"Around {name}", maps, coverage.links_around(name)) for name, maps in coverage.close_ups.items()
    ]


def site_views(
    scenario: Scenario, coverage: CoverageResult | None, results: list[TagResult]
) -> list[tuple[Storey | None, Extent]]:
    """The storeys and the extent of a bare plan that holds all the tags. There is none if the maps hold them all."""
    placed = [result for result in results if result.point is not None]
    views = views_of(coverage) if coverage else []
    if all(any(_holds(scenario, view, result) for view in views) for result in placed):
        return []
    points = [result.point for result in placed] + [
        each.point for each in scenario.radios.values() if not is_distant(each)
    ]
    extent = extent_around(np.array(points)[:, :2], scenario.site)
    return [(storey, extent) for storey in several_storeys(scenario.site) or [None]]


def _holds(scenario: Scenario, view: View, result: TagResult) -> bool:
    assert result.point is not None
    west, south, east, north = extent_of(view.maps)
    is_within = west < result.point[0] < east and south < result.point[1] < north
    is_of_links = mapped_link(result, view.maps.indexes["link"]) in (None, *(link.name for link in view.links))
    return is_within and is_of_links and shows_on(storey_of_map(scenario, view.maps), scenario.site, result.point)[0]


def viewer_data(scenario: Scenario, coverage: CoverageResult | None, results: list[TagResult]) -> dict[str, Any]:
    """The maps of `coverage`, and a bare plan for any tags beyond them, with the site and the radios of `scenario`."""
    views = views_of(coverage) if coverage else []
    bare = site_views(scenario, coverage, results)
    maps = [_map(scenario, *view, stride) for view, stride in zip(views, _strides(views), strict=True)]
    maps += [_site_map(storey, extent) for storey, extent in bare]
    shown = [storey_of_map(scenario, view.maps) for view in views] + [storey for storey, _ in bare]
    storeys = {_number(storey): storey for storey in shown}
    return {
        "maps": maps,
        "storeys": [_storey(scenario, storey, np.array(maps[0]["first"])) for storey in storeys.values()],
        "closeUps": [_frame(scenario, view.maps) for view in views if view.is_close_up],
        "northIsUp": not (scenario.site and scenario.site.rotation_deg),
    }


def _site_map(storey: Storey | None, extent: Extent) -> dict[str, Any]:
    west, south, east, north = extent
    cell = max(east - west, north - south) / _SITE_CELLS
    columns = math.ceil((east - west) / cell)
    rows = math.ceil((north - south) / cell)
    return {
        "title": _ALL_TAGS,
        "storey": _number(storey),
        "note": "",
        "cellNote": "",
        "first": [west + cell / 2, south + cell / 2],
        "columns": columns,
        "rows": rows,
        "cell": cell,
        "links": [{"name": "", "radios": [], "layers": [site_layer((rows, columns))]}],
    }


def _frame(scenario: Scenario, close_up: xr.Dataset) -> dict[str, Any]:
    """Where a close-up lies on the map of the whole area."""
    x = close_up.x.values
    y = close_up.y.values
    return {
        "storey": _number(storey_of_map(scenario, close_up)),
        "at": [float(x.mean()), float(y.mean())],
        "side": float(x[-1] - x[0]),
    }


def _number(storey: Storey | None) -> int | None:
    return storey.number if storey else None


def _storey(scenario: Scenario, storey: Storey | None, origin: FloatArray) -> dict[str, Any]:
    """What is drawn over the maps of one storey."""
    view = site_view(scenario, storey)
    radios = radios_shown(scenario, scenario.radios.values(), storey)
    marks = radio_marks(scenario, radios, storey)
    return {
        "number": _number(storey),
        "title": storey_title(storey) if storey else "",
        "site": pack_section(view.section, origin) | {"estimated": view.has_estimates},
        "radios": [_radio(radio.name, mark) for radio, mark in zip(radios, marks, strict=True)],
    }


def _radio(name: str, mark: RadioMark) -> dict[str, Any]:
    return {
        "name": name,
        "label": label_of(mark),
        "kind": mark.kind,
        "at": [mark.x, mark.y],
        "distant": mark.is_distant,
        "elsewhere": mark.other_storey is not None,
        "bearing": mark.bearing_deg,
    }


def _strides(views: list[View]) -> list[int]:
    """The decimation factor of each map that keeps the page within `MOST_VALUES`. The largest map is thinned first."""
    strides = [math.ceil(max(view.maps.ber.shape[1:]) / _LONGEST_SIDE) for view in views]
    while True:
        values = [
            view.maps.ber.values[0, ::stride, ::stride].size * len(view.maps.data_vars) * len(view.links)
            for view, stride in zip(views, strides, strict=True)
        ]
        if sum(values) <= MOST_VALUES:
            return strides
        strides[values.index(max(values))] += 1


def _map(scenario: Scenario, title: str, whole: xr.Dataset, links: list[Link], stride: int) -> dict[str, Any]:
    kept = {axis: slice((whole.sizes[axis] - 1) % stride // 2, None, stride) for axis in ("x", "y")}
    # Smoothed before it is thinned, or thinning would alias it anew.
    smooth = np.array([smoothed_ber(layer, stride) for layer in whole.median_ber.values])
    maps = whole.assign(median_ber=whole.median_ber.copy(data=smooth)).isel(kept)
    cell = whole.attrs["resolution_m"]
    datum = datum_name(scenario.site)
    note = f"Cells of {show(cell, 'm')}, {maps.attrs['height_m']:g} m above the {datum}."
    if stride > 1:
        note += (
            f" To keep this file small, the map is thinned to one cell in {stride} each way, so it can miss small"
            " patches. The figures above count every cell, and the NetCDF file holds them all."
        )
    return {
        "title": title,
        "framesCloseUps": title == _WHOLE_AREA,
        "storey": _number(storey_of_map(scenario, maps)),
        "note": note,
        "cellNote": f"The map's cell, for a lone tag {maps.attrs['height_m']:g} m above the {datum}:",
        **pack_grid(maps, stride),
        "bestLink": best_link_layer(maps.sel(link=[link.name for link in links])) if len(links) > 1 else None,
        "links": [
            {
                "name": link.name,
                "radios": sorted(radio.name for radio in link.radios),
                "layers": layers_of(link, maps),
            }
            for link in links
        ],
    }
