"""The walls, radios and tags that a figure draws over a map, as plain data that can travel with the map."""

import math
from collections import defaultdict
from collections.abc import Iterable
from itertools import compress
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np
import shapely

from ambient_net.arrays import Extent, FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.scenario import Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.storeys import section_height, shows_on, storey_of
from ambient_net.site import Site, Storey

_STEEP_DEG = 75  # a beam that is tilted further has no bearing worth drawing
_MOST_FROM_OTHER_STOREYS = 6  # radios; more would hide the map


class CrossSection(NamedTuple):
    """A horizontal cut through the site. Each line and each ring is an (n, 2) array."""

    solids: list[FloatArray]
    """The rings of the solids: outer ones anticlockwise, and holes clockwise."""
    walls: list[FloatArray]
    clutter: list[FloatArray]
    """The outlines of shelves, stock and foliage."""


class SiteView(NamedTuple):
    """How one storey of a site, or its ground, is drawn."""

    section: CrossSection
    is_rotated: bool = False
    """Whether y points elsewhere than north."""
    has_streets: bool = False
    has_estimates: bool = False
    """Whether the levels inside its solids come from a building entry loss."""


class RadioMark(NamedTuple):
    """How one radio is drawn."""

    label: str
    kind: str
    x: float
    y: float
    z: float
    is_distant: bool
    bearing_deg: float | None
    other_storey: int | None
    """The number of its storey, if that is not the one that is drawn."""


_SECTIONS: WeakKeyDictionary[Site, dict[float, CrossSection]] = WeakKeyDictionary()


def site_view(scenario: Scenario, storey: Storey | None) -> SiteView:
    """The site, cut at the height of the scenario's maps."""
    if not (site := scenario.site):
        return SiteView(CrossSection([], [], []))
    height = section_height(site, storey, scenario.coverage.height)
    sections = _SECTIONS.setdefault(site, {})
    if height not in sections:
        sections[height] = cross_section(site, height)
    has_streets = site.kind == "outdoor" or site.surroundings is not None
    return SiteView(sections[height], bool(site.rotation_deg), has_streets, bool(site.entry_loss))


def cross_section(site: Site, height: float) -> CrossSection:
    """The site, cut at a height that `section_height` gives."""
    solids = shapely.get_rings(shapely.get_parts(shapely.orient_polygons(site.solids(height))))
    clutter = [
        region.outline.exterior
        for region in site.clutter
        if site.kind == "outdoor" or region.bottom <= height + site.ground_level <= region.top
    ]
    return CrossSection(
        *([shapely.get_coordinates(line) for line in lines] for lines in (solids, site.walls(height).geoms, clutter))
    )


def within(section: CrossSection, extent: Extent) -> CrossSection:
    """The lines and rings that come near an extent of west, south, east and north. A city has tens of thousands."""
    low, high = np.reshape(extent, (2, 2))
    margin = (high - low) / 10

    def near(lines: list[FloatArray]) -> list[FloatArray]:
        points = np.vstack(lines)
        starts = np.cumsum([0, *map(len, lines[:-1])])
        starts_before = np.minimum.reduceat(points, starts) <= high + margin
        ends_after = np.maximum.reduceat(points, starts) >= low - margin
        return list(compress(lines, (starts_before & ends_after).all(axis=1)))

    return CrossSection._make(lines and near(lines) for lines in section)


def radio_marks(scenario: Scenario, radios: Iterable[Radio], storey: Storey | None) -> list[RadioMark]:
    """The marks of those of the radios that show on a storey."""
    marks = []
    for radio in radios_shown(scenario, radios, storey):
        own = storey_of(scenario.site, radio)
        x, y, z = radio.point.tolist()
        other_storey = own.number if own and storey and own is not storey else None
        label = radio.name + facing_of(radio)
        marks.append(RadioMark(label, radio.kind, x, y, z, is_distant(radio), bearing_of(radio), other_storey))
    return marks


def tag_places(scenario: Scenario, link: str | None, storey: Storey | None) -> FloatArray:
    """(n, 2) places of the scenario's tags, or of those of one link or of one storey."""
    points = np.reshape([tag.point for tag in scenario.tags if link in (None, tag.link)], (-1, 3))
    return points[shows_on(storey, scenario.site, points), :2]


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
