"""The map of how often a crowd reads a tag."""

from pathlib import Path

import xarray as xr
from matplotlib.axes import Axes
from matplotlib.patches import Rectangle

from ambient_net.mapping.backdrop import radios_shown
from ambient_net.mapping.context import extent_of
from ambient_net.mapping.storeys import storey_of_map
from ambient_net.plot.canvas import INK, drawing, literal
from ambient_net.plot.coverage_map import coverage
from ambient_net.plot.site_map import HALO, map_size
from ambient_net.scenario import Link, Scenario

_LEAST_FRAME = 0.03  # of the map's width, so that the frame of a small close-up shows around its radio's marker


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


def _frame(axes: Axes, centres: list[tuple[float, float]], side: float) -> None:
    for x, y in centres:
        corner = (x - side / 2, y - side / 2)
        frame = Rectangle(corner, side, side, fill=False, edgecolor=INK, linewidth=1.2, path_effects=HALO, zorder=5)
        axes.add_patch(frame)
    axes.legend(
        [frame], ["Close-up"], loc="lower left", fontsize=8, frameon=True, framealpha=1, handlelength=1, handleheight=1
    )
