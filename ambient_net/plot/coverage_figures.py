"""The figures of a coverage map that the commands write."""

import math
from pathlib import Path

import numpy as np
import xarray as xr
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.patches import Patch, Rectangle

from ambient_net.devices.radios.radio import Radio
from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.backdrop import radios_shown, site_view, tag_places
from ambient_net.mapping.context import extent_of
from ambient_net.mapping.storeys import by_storey, storey_of_map
from ambient_net.mapping.summary import counted_cells
from ambient_net.plot.canvas import INK, drawing, literal
from ambient_net.plot.coverage_map import SIDE_INCHES, TOP_INCHES, coverage, note_estimates
from ambient_net.plot.layer_map import best_link_classes, veil_outside
from ambient_net.plot.site_map import HALO, SOLID, draw_site, draw_tags, map_size, panel_grid
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.storeys import storey_title

_LEAST_FRAME = 0.03  # of the map's width, so that the frame of a small close-up shows around its radio's marker


def write_layer(scenario: Scenario, maps: xr.Dataset, link: Link, name: str, path: Path) -> Path:
    """Write a map of one layer of a link, `ber` or `reliability`."""
    width, height = map_size(extent_of(maps))
    with drawing(path, width + SIDE_INCHES, height + TOP_INCHES) as figure:
        axes = coverage(maps, name, link=link.name, ax=figure.subplots())
        axes.set_title(f"{_title(scenario, maps, link)}\n{axes.get_title()}")
    return path


def write_storeys(scenario: Scenario, maps: xr.Dataset, link: Link, path: Path) -> Path:
    """Write a link's reliability on all storeys, the highest first."""
    storeys = by_storey(maps)[::-1]
    rows, columns = panel_grid(len(storeys), extent_of(maps))
    width, height = map_size(extent_of(maps), 5.4)
    with drawing(path, columns * (width + SIDE_INCHES), rows * (height + TOP_INCHES)) as figure:
        for index, one in enumerate(storeys):
            axes = coverage(one, "reliability", link=link.name, ax=figure.add_subplot(rows, columns, index + 1))
            subject = axes.get_title()
            axes.set_title(_storey_words(scenario, one).removeprefix(", "))
        figure.suptitle(f"{_link_words(scenario, link)}\n{subject}")
    return path


def write_budget(scenario: Scenario, maps: xr.Dataset, link: Link, path: Path) -> Path:
    """Write the link budget's layers, which explain the BER, side by side."""
    layers = maps.sel(link=link.name)
    names = ["incident_dbm", "receiver_gain_db", "backscatter_dbm", "snr_db", *link.scheme.extra_layers]
    if np.nansum(layers.over_rooftops.values):
        names.append("over_rooftops")
    if "indoor_estimate" in layers:
        names.append("indoor_estimate")
    names.append("throughput_bps")
    if len(names) % 2:
        names.append("reliability")
    return _write_panels(maps, link, names, _title(scenario, maps, link), path)


def write_close_up(scenario: Scenario, maps: xr.Dataset, link: Link, radio: Radio, path: Path) -> Path:
    """`reliability` beside `ber`, around one radio, with the radios that it works with."""
    title = f"{_title(scenario, maps, link)}, around {literal(radio.name)}"
    return _write_panels(maps, link, ["reliability", "ber"], title, path)


def write_reads(scenario: Scenario, maps: xr.Dataset, link: Link, name: str, path: Path) -> Path:
    """Write a link's `reads_per_hour` or `read_probability`, with a frame around each close-up."""
    extent = extent_of(maps)
    width, height = map_size(extent, 7.5)
    storey = storey_of_map(scenario, maps)
    with drawing(path, width + 1.9, height + 1.1) as figure:
        axes = coverage(maps, name, link=link.name, ax=figure.subplots())
        close_ups = [radio for radio in scenario.radios.values() if radio.name in scenario.coverage.close_ups]
        if scenario.coverage.close_up and (shown := radios_shown(scenario, close_ups, storey)):
            side = max(2 * scenario.coverage.close_up.radius, _LEAST_FRAME * (extent[2] - extent[0]))
            _frame(axes, [(radio.point[0], radio.point[1]) for radio in shown], side)
        subject = "How often a tag is read" if name == "reads_per_hour" else maps[name].attrs["long_name"]
        crowds = ", ".join(crowd.name for crowd in scenario.crowds.values() if link.is_carried_as(crowd.like))
        axes.set_title(f"{literal(scenario.name)}: {literal(link.name)}\n{subject}, among the {literal(crowds)}")
    return path


def write_best_link(scenario: Scenario, maps: xr.Dataset, path: Path) -> Path:
    """Write a map of the fastest reliable link in each cell. Failing one, it shows the link that crowds read most."""
    best, classes = best_link_classes(maps)
    counted = counted_cells(maps)
    west, south, east, north = extent = extent_of(maps)
    width, height = map_size(extent)
    with drawing(path, width + 2.6, height + TOP_INCHES) as figure:
        axes = figure.subplots()
        axes.imshow(
            best,
            cmap=ListedColormap([colour for _, colour in classes]).with_extremes(bad=SOLID),
            vmin=-0.5,
            vmax=len(classes) - 0.5,
            origin="lower",
            extent=(west, east, south, north),
            interpolation="nearest",
        )
        veil_outside(axes, ~counted & ~np.isnan(best), extent)
        storey = storey_of_map(scenario, maps)
        draw_site(axes, scenario, extent, storey=storey)
        draw_tags(axes, tag_places(scenario, None, storey))
        note_estimates(axes, site_view(scenario, storey))
        keys = [
            Patch(facecolor=colour, edgecolor="grey", label=f"{literal(name)}: {np.mean(best[counted] == index):.0%}")
            for index, (name, colour) in enumerate(classes)
            if counted.any()
        ]
        axes.legend(handles=keys[1:] + keys[:1], loc="upper left", bbox_to_anchor=(1.01, 1))
        subject = f"The fastest link with a reliability of {RELIABLE:.0%} or more"
        if len(classes) > 1 + len(scenario.links):
            subject += ".\nFailing one, in pale: the link that crowds read most often, and at least daily"
        axes.set_title(f"{literal(scenario.name)}{_storey_words(scenario, maps)}\n{subject}")
    return path


def _write_panels(maps: xr.Dataset, link: Link, names: list[str], title: str, path: Path) -> Path:
    width, height = map_size(extent_of(maps), 4.4)
    rows = math.ceil(len(names) / 2)
    with drawing(path, 2 * (width + SIDE_INCHES), rows * (height + TOP_INCHES)) as figure:
        for index, name in enumerate(names):
            coverage(maps, name, link=link.name, ax=figure.add_subplot(rows, 2, index + 1))
        figure.suptitle(title)
    return path


def _title(scenario: Scenario, maps: xr.Dataset, link: Link) -> str:
    return _link_words(scenario, link) + _storey_words(scenario, maps)


def _storey_words(scenario: Scenario, maps: xr.Dataset) -> str:
    storey = storey_of_map(scenario, maps)
    return f", {literal(storey_title(storey))}" if storey else ""


def _link_words(scenario: Scenario, link: Link) -> str:
    scheme = "" if link.name == link.scheme.name else f" ({link.scheme.name})"
    return literal(f"{scenario.name}: {link.name}{scheme}")


def _frame(axes: Axes, centres: list[tuple[float, float]], side: float) -> None:
    for x, y in centres:
        corner = (x - side / 2, y - side / 2)
        frame = Rectangle(corner, side, side, fill=False, edgecolor=INK, linewidth=1.2, path_effects=HALO, zorder=5)
        axes.add_patch(frame)
    axes.legend(
        [frame], ["Close-up"], loc="lower left", fontsize=8, frameon=True, framealpha=1, handlelength=1, handleheight=1
    )
