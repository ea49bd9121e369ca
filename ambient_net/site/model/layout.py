"""A map in two and a half dimensions: lines and outlines in metres, each with a bottom, a top and a material."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from enum import IntEnum
from itertools import pairwise
from pathlib import Path
from typing import Any, NamedTuple

import shapely

from ambient_net.site.model.clutter import Clutter
from ambient_net.site.model.materials import Material
from ambient_net.site.model.projection import Projection
from ambient_net.site.model.storey import Room
from ambient_net.site.options import Kind

Point = tuple[float, float]


class Rank(IntEnum):
    """Where walls coincide, the highest rank is the one that is built."""

    LINTEL = 0
    ROOM_EDGE = 1
    OUTLINE = 2
    DRAWN = 3
    OPENING = 4


class Wall(NamedTuple):
    """A straight slab. One with no material is a gap in the wall that it lies on."""

    start: Point
    end: Point
    bottom: float
    top: float
    material: Material | None
    rank: Rank = Rank.DRAWN


class Solid(NamedTuple):
    """An opaque prism: a footprint extruded from `bottom` to `top`, with a material for its sides and its roof."""

    outline: shapely.Polygon
    bottom: float
    top: float
    material: Material
    roof: Material


@dataclass
class SiteGeometry:
    """The walls and solids of a map in 2.5D, before they are extruded into triangles.

    Attributes:
        kind: Whether the map is indoors or outdoors.
        walls: Straight pieces of wall, which may still overlap.
        solids: Buildings, pillars and cabinets.
        clutter: Regions with a loss per metre.
        drawn: The geometry whose extent and footprint the summary gives.
        floor: The outline of the floor, if the plan draws one.
        rooms: The rooms and open areas that have names.
        ceiling_height: Height of the ceiling in metres, indoors.
        counts: Entries for the site's summary.
        notes: Sentences that tell the user what was read, skipped and assumed.
        file: The map that it was read from.
        companions: The further files of a map that has several.
        projection: Its georeference, if it has one.
        is_geographic: Whether the map's own coordinates gave that georeference.
        level: The name of a plan's storey, if the map or the user gives one.
        number: The number of that storey.
        elevation: The z of its floor or ground, from which its heights count. None until it is known.
    """

    kind: Kind
    walls: list[Wall] = field(default_factory=list)
    solids: list[Solid] = field(default_factory=list)
    clutter: list[Clutter] = field(default_factory=list)
    drawn: list[shapely.Geometry] = field(default_factory=list)
    floor: list[shapely.Polygon] = field(default_factory=list)
    rooms: list[Room] = field(default_factory=list)
    ceiling_height: float = 0.0
    counts: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    file: Path | None = None
    companions: tuple[Path, ...] = ()
    projection: Projection | None = None
    is_geographic: bool = False
    level: str = ""
    number: int = 0
    elevation: float | None = None


def parts(geometry: shapely.Geometry, kind: type) -> Iterator[Any]:
    """The non-empty single geometries of one Shapely type, from any nesting of collections."""
    if isinstance(geometry, kind):
        if not shapely.is_empty(geometry):
            yield geometry
    elif hasattr(geometry, "geoms"):
        for part in geometry.geoms:
            yield from parts(part, kind)


def edges(geometry: shapely.Geometry) -> Iterator[tuple[Point, Point]]:
    """The straight pieces of lines, and of the rings of polygons, that are long enough to have a direction."""
    rings = [ring for polygon in parts(geometry, shapely.Polygon) for ring in shapely.get_rings(polygon)]
    for line in (*rings, *parts(geometry, shapely.LineString)):
        corners = [(x, y) for x, y in shapely.get_coordinates(line).tolist()]
        yield from ((start, end) for start, end in pairwise(corners) if math.dist(start, end) > 1e-12)
