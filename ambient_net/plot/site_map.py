"""The site seen from above, with its radios: the base of every map."""

import math
from collections import defaultdict
from collections.abc import Iterable
from functools import lru_cache
from itertools import compress, cycle
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke

from ambient_net.arrays import FloatArray
from ambient_net.devices.radio import Radio
from ambient_net.plot.canvas import COLOURS, INK, drawing, literal
from ambient_net.scenario import Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.storeys import section_height, several_storeys, shows_on, storey_of, storey_title
from ambient_net.site import Site, Storey

Extent = tuple[float, float, float, float]  # west, south, east, north

SOLID = "#c9ccd1"
HALO = [withStroke(linewidth=2.2, foreground="white")]
_GREY = "#6b7280"
_ARROW_POINTS = 24
_STEEP_DEG = 75  # a beam that is tilted further has no bearing worth drawing
_MOST_FROM_OTHER_STOREYS = 6  # radios; more would hide the map
_MARKERS = {"lte-ue": "o", "lte-bs": "^", "wifi": "D", "fm-station": "*", "reader": "s"}


def map_size(extent: Extent, longest: float = 6.4) -> tuple[float, float]:
    """Width and height in inches of a map of that extent, whose longer side is `longest` inches."""
    width, depth = max(extent[2] - extent[0], 1e-9), max(extent[3] - extent[1], 1e-9)
    scale = longest / max(width, depth)
    return max(width * scale, 2.0), max(depth * scale, 1.5)


def panel_grid(count: int, extent: Extent) -> tuple[int, int]:
    """Rows and columns for that many maps of one extent, so that the figure is about as wide as it is high."""
    width, height = map_size(extent)
    columns = min(max(round(math.sqrt(count * height / width)), 1), count)
    return math.ceil(count / columns), columns


class CrossSection(NamedTuple):
    """A horizontal cut through the site. Each line and each ring is an (n, 2) array."""

    solids: list[FloatArray]
    """The rings of the solids: outer ones anticlockwise, and holes clockwise."""
    walls: list[FloatArray]
    clutter: list[FloatArray]
    """The outlines of shelves, stock and foliage."""


@lru_cache(maxsize=16)
def cross_section(site: Site, height: float) -> CrossSection:
    """The site in a horizontal cut at that height."""
    solids = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(site.solids(height))))
    clutter = [
        region.outline.exterior
        for region in site.clutter
        if site.kind == "outdoor" or region.bottom <= height + site.ground_level <= region.top
    ]
    return CrossSection(
        *([shapely.get_coordinates(line) for line in lines] for lines in (solids, site.walls(height).geoms, clutter))
    )


def draw_site(
    axes: Axes, scenario: Scenario, extent: Extent, radios: Iterable[Radio] | None = None, storey: Storey | None = None
) -> None:
    """Draw solids, walls and labelled radios (by default all) on top of what the axes hold, with axes in metres.

    On a site of several storeys, `storey` is the one to draw. The radios of other storeys are then grey.
    """
    west, south, east, north = extent
    site = scenario.site
    if site:
        _draw_section(axes, site, cross_section(site, section_height(site, storey, scenario.coverage.height)), extent)
    x_label, y_label = ("x (m)", "y (m)") if site and site.rotation_deg else ("East (m)", "North (m)")
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xlabel=x_label, ylabel=y_label)
    at_place: dict[tuple[float, ...], list[Radio]] = defaultdict(list)
    for radio in radios_shown(scenario, scenario.radios.values() if radios is None else radios, storey):
        at_place[tuple(radio.point[:2])].append(radio)
    for colocated in at_place.values():
        own = storey_of(site, colocated[0])
        _draw_radios(axes, colocated, extent, np.array(list(at_place)), own if storey and own is not storey else None)


def radios_shown(scenario: Scenario, radios: Iterable[Radio], storey: Storey | None) -> list[Radio]:
    """The radios to draw on a storey. Of radios above one another, only those on the nearest storey are drawn."""
    gaps = []
    least: dict[tuple[float, ...], float] = defaultdict(lambda: math.inf)
    for radio in radios:
        own = storey_of(scenario.site, radio)
        gap = abs(own.elevation - storey.elevation) if own and storey else 0.0
        gaps.append((radio, gap))
        least[tuple(radio.point[:2])] = min(least[tuple(radio.point[:2])], gap)
    nearest = [(radio, gap) for radio, gap in gaps if gap == least[tuple(radio.point[:2])]]
    is_crowded = sum(gap > 0 for _, gap in nearest) > _MOST_FROM_OTHER_STOREYS
    return [radio for radio, gap in nearest if not (gap and is_crowded)]


def bearing_of(radio: Radio) -> float | None:
    """The bearing in degrees of a directional antenna's main beam. None for others, or if it faces up or down."""
    antenna = radio.antenna
    return antenna.azimuth_deg if antenna.is_directional and abs(antenna.tilt_deg) < _STEEP_DEG else None


def facing_of(radio: Radio) -> str:
    """What a label adds for a directional antenna that faces up or down, since no arrow can show that."""
    if not radio.antenna.is_directional or bearing_of(radio) is not None:
        return ""
    return ", facing down" if radio.antenna.tilt_deg > 0 else ", facing up"


def _draw_section(axes: Axes, site: Site, section: CrossSection, extent: Extent) -> None:
    if solids := _in_view(section.solids, extent):
        outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in solids))
        # With an entry loss the buildings hold estimates, which must show through.
        style: Any = {"fill": False, "hatch": "////", "edgecolor": SOLID} if site.entry_loss else {"facecolor": SOLID}
        axes.add_artist(PathPatch(outline, linewidth=0, zorder=2, **style))
    thin = extent[2] - extent[0] > 100 and (site.kind == "outdoor" or site.surroundings)
    walls = _in_view(section.walls, extent)
    for colour, width in [(INK, 0.3)] if thin else [(SOLID, 2.0), (INK, 0.9)]:  # seen on dark and on light
        axes.add_collection(LineCollection(walls, colors=colour, linewidths=width, zorder=3), autolim=False)
    if any(shapely.box(*extent).intersects(shapely.LineString(ring)) for ring in section.clutter):
        lines = LineCollection(
            section.clutter, colors=_GREY, linewidths=0.8, linestyles="--", zorder=3, label="clutter"
        )
        axes.add_collection(lines, autolim=False)


def _in_view(lines: list[FloatArray], extent: Extent) -> list[FloatArray]:
    """The lines whose bounding boxes come near the extent. A city has tens of thousands, which are slow to draw."""
    if not lines:
        return lines
    points = np.vstack(lines)
    starts = np.cumsum([0, *map(len, lines[:-1])])
    low, high = np.reshape(extent, (2, 2))
    margin = (high - low) / 10
    is_near = (np.minimum.reduceat(points, starts) <= high + margin) & (
        np.maximum.reduceat(points, starts) >= low - margin
    )
    return list(compress(lines, is_near.all(axis=1)))


def _draw_radios(
    axes: Axes, colocated: list[Radio], extent: Extent, places: FloatArray, elsewhere: Storey | None
) -> None:
    """Draw one marker for co-located radios. Outside the map it is an arrowhead on the border that points to them.

    `elsewhere` is their storey, if it is not the one that is drawn.
    """
    radio = colocated[0]
    middle = np.reshape(extent, (2, 2)).mean(axis=0)
    half = np.ptp(np.reshape(extent, (2, 2)), axis=0) / 2
    offset = radio.point[:2] - middle
    beyond = float(np.max(np.abs(offset) / np.maximum(half, 1e-9)))
    label = literal(", ".join(each.name + facing_of(each) for each in colocated))
    ink = _GREY if elsewhere else INK
    if elsewhere:
        on_one = len({each.point[2] for each in colocated}) == 1
        label += f"\non storey {elsewhere.number}" if on_one else "\non other storeys"
    position = radio.point[:2]
    marker: str | tuple[int, int, float] = _MARKERS.get(radio.kind, "v")
    if beyond > 1:
        position = middle + 0.96 * offset / beyond
        marker = (3, 0, math.degrees(math.atan2(offset[1], offset[0])) - 90)
        label += "\nfar off" if is_distant(radio) else f"\n{np.hypot(*offset):.3g} m"
    else:
        for bearing in {bearing_of(each) for each in colocated} - {None}:
            _draw_beam(axes, position, math.radians(bearing or 0), ink)
    axes.plot(*position, marker=marker, markersize=7, color="white", markeredgecolor=ink, markeredgewidth=1.1, zorder=6)
    to_left, below = _label_side((position - middle) / np.maximum(half, 1e-9), (places - position) / max(*half, 1e-9))
    if beyond <= 1 and (bearing := bearing_of(radio)) is not None:  # keep the label clear of the arrow
        northward = math.cos(math.radians(bearing))
        below = northward > 0 if abs(northward) > 0.2 else below
    axes.annotate(
        label,
        tuple(position),
        xytext=(-5 if to_left else 5, -5 if below else 5),
        textcoords="offset points",
        ha="right" if to_left else "left",
        va="top" if below else "bottom",
        color=ink,
        fontsize=8,
        path_effects=HALO,
        zorder=7,
    )


def _draw_beam(axes: Axes, position: FloatArray, bearing: float, colour: str) -> None:
    """An arrow from a radio along its main beam, whose bearing is in radians clockwise from +y."""
    tip = (_ARROW_POINTS * math.sin(bearing), _ARROW_POINTS * math.cos(bearing))
    arrow = {"arrowstyle": "<|-", "color": colour, "shrinkA": 0, "shrinkB": 0, "path_effects": HALO}
    axes.annotate("", tuple(position), xytext=tip, textcoords="offset points", arrowprops=arrow, zorder=5.5)


def _label_side(position: FloatArray, others: FloatArray) -> tuple[bool, bool]:
    """Whether a label goes to the left, and below: away from the map's border, and from the nearest radio beside it.

    `position` is measured from the map's middle and `others` from `position`, both in half widths of the map.
    """
    beside = others[(np.abs(others) < [0.5, 0.1]).all(axis=1) & others.any(axis=1)]
    left, below = position > 0.6
    if len(beside):
        east, north = beside[np.argmin(np.hypot(*beside.T))]
        left = left or (east > 0 and position[0] > -0.6)
        below = (north, east) > (0, 0) if abs(position[1]) < 0.9 else below
    return bool(left), bool(below)


def draw_tags(axes: Axes, scenario: Scenario, link: str | None = None, storey: Storey | None = None) -> None:
    """The scenario's tags, or those of one link or of one storey."""
    points = np.reshape([tag.point for tag in scenario.tags if link in (None, tag.link)], (-1, 3))
    if len(shown := points[shows_on(storey, scenario.site, points)]):
        axes.scatter(
            shown[:, 0], shown[:, 1], s=9, marker="s", facecolor="white", edgecolor=INK, linewidth=0.6, zorder=5
        )


def write_site_figure(scenario: Scenario, path: Path) -> Path:
    """What was read from the map, with its materials, and the radios, tags and assets.

    Each storey has a panel, the highest first, and so have the building's surroundings.
    """
    site = scenario.site
    extent = _with_margin(site.bounds if site else scenario.area)
    storeys: list[Storey | None] = [*reversed(several_storeys(site))] or [None]
    count = len(storeys) + bool(site and site.surroundings)
    rows, columns = panel_grid(count, extent)
    width, height = map_size(extent, 8.0 if count == 1 else 6.0)
    name = literal(scenario.name)
    cut = f"cut {scenario.coverage.height:g} m above the {'floor' if site and site.storeys else 'ground'}"
    with drawing(path, columns * (width + 0.8), rows * (height + 0.8)) as figure:
        for index, storey in enumerate(storeys):
            axes = figure.add_subplot(rows, columns, index + 1)
            _draw_site_panel(axes, scenario, extent, storey)
            axes.set_title(f"{name}, {literal(storey_title(storey))}, {cut}" if storey else f"{name}, {cut}")
        if site and site.surroundings:
            axes = figure.add_subplot(rows, columns, count)
            outdoors = [radio for radio in scenario.radios.values() if site.is_outdoors(radio.point[None])[0]]
            draw_site(axes, scenario, _with_margin(site.surroundings), outdoors)
            axes.set_title("In its surroundings")
    return path


def _with_margin(extent: Extent) -> Extent:
    west, south, east, north = extent
    margin = 0.03 * max(east - west, north - south)
    return west - margin, south - margin, east + margin, north + margin


def _draw_site_panel(axes: Axes, scenario: Scenario, extent: Extent, storey: Storey | None) -> None:
    draw_site(axes, scenario, extent, storey=storey)
    _draw_materials(axes, scenario, extent, storey)
    draw_tags(axes, scenario, storey=storey)
    assets = np.reshape([target.point for target in scenario.plan.targets] if scenario.plan else [], (-1, 3))
    if len(shown := assets[shows_on(storey, scenario.site, assets)]):
        axes.plot(*shown.T[:2], "+", markersize=5, color=INK, label="asset", zorder=5)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize=8)


def _draw_materials(axes: Axes, scenario: Scenario, extent: Extent, storey: Storey | None) -> None:
    """Walls in a colour for each material, where they are of more than one. Colours are the same on every storey."""
    if not (site := scenario.site):
        return
    names = dict.fromkeys(material.name for material in site.mesh.materials)
    height = section_height(site, storey, scenario.coverage.height)
    in_view = shapely.box(*extent)
    walls = {name: [line for line in site.walls(height, name).geoms if line.intersects(in_view)] for name in names}
    if storey is None and sum(map(bool, walls.values())) < 2:
        return
    for (name, lines), colour in zip(walls.items(), cycle(COLOURS)):
        if not lines:
            continue
        drawn = LineCollection([np.array(line.coords) for line in lines], colors=colour, label=literal(name), zorder=4)
        drawn.set_linewidth(2 if site.kind == "indoor" else 0.7)
        axes.add_collection(drawn, autolim=False)
