"""The site seen from above, with its radios: the base of every map."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import cycle
from pathlib import Path
from typing import Any

import numpy as np
import shapely
from matplotlib.axes import Axes
from matplotlib.collections import Collection, LineCollection, PatchCollection
from matplotlib.patches import PathPatch
from matplotlib.path import Path as Outline
from matplotlib.patheffects import withStroke
from matplotlib.ticker import ScalarFormatter

from ambient_net.arrays import Extent, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError
from ambient_net.mapping.backdrop import RadioMark, SiteView, radio_marks, site_view, tag_places, within
from ambient_net.plot.canvas import COLOURS, INK, axes_or_new, drawing, literal, with_fallback_fonts
from ambient_net.scenario import Scenario, load
from ambient_net.scenario.loading import ScenarioLike
from ambient_net.scenario.storeys import datum_name, section_height, several_storeys, shows_on, storey_title
from ambient_net.site import Storey
from ambient_net.units import to_significant

SOLID = "#c9ccd1"
HALO = [withStroke(linewidth=2.2, foreground="white")]
_GREY = "#6b7280"
_ARROW_POINTS = 24
MOST_NAMED = 24
"""Of more radios than this on one map, the names would hide each other, and are left out."""
_MARKERS = {"lte-ue": "o", "lte-bs": "^", "wifi": "D", "fm-station": "*", "reader": "s"}


@with_fallback_fonts
def site(scenario: ScenarioLike, *, storey: int | None = None, ax: Axes | None = None) -> Axes:
    """Draw a scenario from above: its walls by material, and its radios, tags and assets.

    Args:
        scenario: A scenario, its file, or its tables as a dict.
        storey: The number of the storey, if there are several.
        ax: The axes to draw on. Default: those of a new figure.

    Example:
        >>> from matplotlib.figure import Figure
        >>> site("scenarios/office.toml", ax=Figure().subplots()).get_title()
        'An office, cut 1.2 m above the floor'
    """
    scenario = load(scenario)
    shown = choose_storey(scenario, storey)
    extent = _site_extent(scenario)
    width, height = map_size(extent)
    axes = axes_or_new(ax, width + 2.0, height + 0.8)
    draw_site(axes, scenario, extent, storey=shown)
    _draw_materials(axes, scenario, extent, shown)
    draw_tags(axes, tag_places(scenario, None, shown))
    assets = np.reshape([target.point for target in scenario.plan.targets] if scenario.plan else [], (-1, 3))
    if len(assets := assets[shows_on(shown, scenario.site, assets)]):
        axes.plot(*assets.T[:2], "+", markersize=5, color=INK, label="asset", zorder=5)
    if axes.get_legend_handles_labels()[0]:
        axes.legend(loc="upper left", bbox_to_anchor=(1, 1), fontsize="small", frameon=False)
    name = f"{scenario.name}, {storey_title(shown)}" if shown else scenario.name
    axes.set_title(f"{literal(name)}, cut {scenario.coverage.height:g} m above the {datum_name(scenario.site)}")
    return axes


def choose_storey(scenario: Scenario, number: int | None) -> Storey | None:
    """The storey of that number, or None on a site that has only one."""
    storeys = {storey.number: storey for storey in several_storeys(scenario.site)}
    require_storey(number, list(storeys))
    return None if number is None else storeys[number]


def require_storey(number: int | None, numbers: list[int]) -> None:
    """Refuse a `storey` argument that does not single out one of these storeys."""
    if number in numbers or (number is None and len(numbers) < 2):
        return
    cause = "there are several storeys" if number is None else f"there is no storey {number!r}"
    cure = f"Give one of {', '.join(map(str, numbers))}." if numbers else "Leave it out: the site has a single level."
    raise InputError(cause, cure, place="storey")


def map_size(extent: Extent, longest: float = 6.4) -> tuple[float, float]:
    """Width and height in inches of a map of that extent, whose longer side is `longest` inches."""
    west, south, east, north = extent
    width = max(east - west, 1e-9)
    depth = max(north - south, 1e-9)
    scale = longest / max(width, depth)
    return max(width * scale, 2.0), max(depth * scale, 1.5)


def metres_per_pixel(axes: Axes, extent: Extent) -> float:
    """The scale of a map of that extent, when it is fitted into the axes."""
    west, south, east, north = extent
    box = axes.get_window_extent()
    return max((east - west) / box.width, (north - south) / box.height)


def panel_grid(count: int, extent: Extent) -> tuple[int, int]:
    """Rows and columns for that many maps of one extent, so that the figure is about as wide as it is high."""
    width, height = map_size(extent)
    columns = min(max(round(math.sqrt(count * height / width)), 1), count)
    return math.ceil(count / columns), columns


def draw_site(
    axes: Axes, scenario: Scenario, extent: Extent, radios: Iterable[Radio] | None = None, storey: Storey | None = None
) -> None:
    """Draw solids, walls and labelled radios (by default all) on top of what the axes hold, with axes in metres.

    On a site of several storeys, `storey` is the one to draw. The radios of other storeys are then grey.
    """
    marks = radio_marks(scenario, scenario.radios.values() if radios is None else radios, storey)
    draw_backdrop(axes, site_view(scenario, storey), marks, extent)


def draw_backdrop(axes: Axes, view: SiteView, radios: list[RadioMark], extent: Extent) -> None:
    """`draw_site`, from plain data."""
    west, south, east, north = extent
    _draw_section(axes, view, extent)
    x_label, y_label = ("x (m)", "y (m)") if view.is_rotated else ("East (m)", "North (m)")
    axes.set(xlim=(west, east), ylim=(south, north), aspect="equal", xlabel=x_label, ylabel=y_label)
    for formatter in (axes.xaxis.get_major_formatter(), axes.yaxis.get_major_formatter()):
        if isinstance(formatter, ScalarFormatter):  # northings on a national grid keep their digits
            formatter.set_useOffset(False)
            formatter.set_powerlimits((-5, 9))
    at_place: dict[tuple[float, float], list[RadioMark]] = defaultdict(list)
    for radio in radios:
        at_place[radio.x, radio.y].append(radio)
    for colocated in at_place.values():
        _draw_radios(axes, colocated, extent, np.array(list(at_place)))


def _draw_section(axes: Axes, view: SiteView, extent: Extent) -> None:
    section = within(view.section, extent)
    drawn: list[Collection] = []
    if section.solids:
        outline = Outline.make_compound_path(*(Outline(ring, closed=True) for ring in section.solids))
        # With an entry loss the buildings hold estimates, which must show through.
        hatched = {"facecolor": "none", "hatch": "////", "edgecolor": SOLID}
        style: Any = hatched if view.has_estimates else {"facecolor": SOLID}
        drawn.append(PatchCollection([PathPatch(outline)], linewidth=0, zorder=2, **style))
    thin = extent[2] - extent[0] > 100 and view.has_streets
    for colour, width in [(INK, 0.3)] if thin else [(SOLID, 2.0), (INK, 0.9)]:  # seen on dark and on light
        drawn.append(LineCollection(section.walls, colors=colour, linewidths=width, zorder=3))
    if any(shapely.box(*extent).intersects(shapely.LineString(ring)) for ring in section.clutter):
        drawn.append(
            LineCollection(section.clutter, colors=_GREY, linewidths=0.8, linestyles="--", zorder=3, label="clutter")
        )
    for collection in drawn:
        axes.add_collection(collection, autolim=False)


def _draw_radios(axes: Axes, colocated: list[RadioMark], extent: Extent, places: FloatArray) -> None:
    """Draw one marker for co-located radios. Outside the map it is an arrowhead on the border that points to them."""
    radio = colocated[0]
    middle = np.reshape(extent, (2, 2)).mean(axis=0)
    half = np.ptp(np.reshape(extent, (2, 2)), axis=0) / 2
    position = np.array([radio.x, radio.y])
    offset = position - middle
    beyond = float(np.max(np.abs(offset) / np.maximum(half, 1e-9)))
    label = literal(", ".join(each.label for each in colocated))
    ink = INK if radio.other_storey is None else _GREY
    if radio.other_storey is not None:
        on_one = len({each.z for each in colocated}) == 1
        label += f"\non storey {radio.other_storey}" if on_one else "\non other storeys"
    marker: str | tuple[int, int, float] = _MARKERS.get(radio.kind, "v")
    if beyond > 1:
        position = middle + 0.96 * offset / beyond
        marker = (3, 0, math.degrees(math.atan2(offset[1], offset[0])) - 90)
        distance = to_significant(np.hypot(*offset), 3)
        label += "\nfar off" if radio.is_distant else f"\n{distance:,.10g} m"
    else:
        for bearing in {each.bearing_deg for each in colocated} - {None}:
            _draw_beam(axes, position, math.radians(bearing or 0), ink)
    axes.plot(*position, marker=marker, markersize=7, color="white", markeredgecolor=ink, markeredgewidth=1.1, zorder=6)
    if len(places) > MOST_NAMED and beyond <= 1:
        return
    to_left, below = _label_side((position - middle) / np.maximum(half, 1e-9), (places - position) / max(*half, 1e-9))
    if beyond <= 1 and (bearing := radio.bearing_deg) is not None:  # keep the label clear of the arrow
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
        fontsize="small",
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


def draw_tags(axes: Axes, places: FloatArray) -> None:
    """Mark the tags at (n, 2) places."""
    if len(places):
        x, y = places.T
        axes.scatter(x, y, s=9, marker="s", facecolor="white", edgecolor=INK, linewidth=0.6, zorder=5)


def write_site_figure(scenario: Scenario, path: Path) -> Path:
    """What was read from the map, with its materials, and the radios, tags and assets.

    Each storey has a panel, the highest first, and so have the building's surroundings.
    """
    mapped = scenario.site
    extent = _site_extent(scenario)
    numbers: list[int | None] = [storey.number for storey in reversed(several_storeys(mapped))] or [None]
    count = len(numbers) + bool(mapped and mapped.surroundings)
    rows, columns = panel_grid(count, extent)
    width, height = map_size(extent, 8.0 if count == 1 else 6.0)
    with drawing(path, columns * (width + 0.8), rows * (height + 0.8)) as figure:
        for index, number in enumerate(numbers):
            site(scenario, storey=number, ax=figure.add_subplot(rows, columns, index + 1))
        if mapped and mapped.surroundings:
            axes = figure.add_subplot(rows, columns, count)
            outdoors = [radio for radio in scenario.radios.values() if mapped.is_outdoors(radio.point[None])[0]]
            draw_site(axes, scenario, _with_margin(mapped.surroundings), outdoors)
            axes.set_title("In its surroundings")
    return path


def _site_extent(scenario: Scenario) -> Extent:
    return _with_margin(scenario.site.bounds if scenario.site else scenario.area)


def _with_margin(extent: Extent) -> Extent:
    west, south, east, north = extent
    margin = 0.03 * max(east - west, north - south)
    return west - margin, south - margin, east + margin, north + margin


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
