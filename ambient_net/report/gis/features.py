"""What GeoJSON and KML both hold: contours and markers, in longitude and latitude."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import compress
from typing import Literal

import numpy as np
import shapely
import xarray as xr
from matplotlib.colors import to_hex
from shapely.affinity import translate

from ambient_net.arrays import FloatArray
from ambient_net.devices.placed import Placed
from ambient_net.link.reliability import RELIABLE
from ambient_net.mapping.fringes import shows_fringes
from ambient_net.plot.layer_map import scale_of
from ambient_net.report.gis.regions import CLEARANCE, region
from ambient_net.scenario import Link, Scenario
from ambient_net.scenario.placing import is_distant
from ambient_net.scenario.storeys import shows_on
from ambient_net.site import Storey
from ambient_net.site.model.projection import Projection
from ambient_net.units import to_significant

_METRES_PER_DEGREE = 111_700  # of latitude at the poles, where it is longest


@dataclass(frozen=True)
class Contour:
    """Where a link's `layer` is at `level` or better. Outer rings run anticlockwise."""

    name: str
    link: str
    layer: Literal["ber", "reliability"]
    level: float
    is_target: bool
    area_m2: float
    colour: str
    shape: shapely.MultiPolygon


@dataclass(frozen=True)
class Placemark:
    """A radio, whose `kind` is the scenario's, or a tag, whose `kind` is "tag"."""

    name: str
    kind: str
    link: str | None
    lon: float
    lat: float
    height_m: float


def contours_of(link: Link, maps: xr.Dataset, projection: Projection) -> Iterator[Contour]:
    """The contours that are not empty, the widest of each layer first."""
    target = maps.attrs["target_ber"]
    cell = maps.attrs["resolution_m"]
    ber, reliability = (maps[layer].sel(link=link.name).values for layer in ("ber", "reliability"))

    def contour(layer: Literal["ber", "reliability"], level: float, margin: FloatArray, words: str) -> Contour:
        cells = region(margin)
        scale = scale_of(layer, np.array([level]), target)
        return Contour(
            name=f"{link.name}: {words}",
            link=link.name,
            layer=layer,
            level=level,
            is_target=level == (target if layer == "ber" else RELIABLE),
            area_m2=to_significant(cells.area * cell**2, 6),
            colour=to_hex(scale.colours(scale.norm(level))),
            shape=_to_lonlat(cells, maps, projection),
        )

    decades = (1e-1, 1e-2, 1e-3, 1e-4) if shows_fringes(cell, link) else ()  # on coarser cells they are only speckle
    for level in sorted({target, *decades}, reverse=True):
        if (ber <= level).any():
            yield contour("ber", level, -np.log10(np.maximum(ber / level, 1e-30)), f"BER {level:g} or better")
    for level in (0.5, RELIABLE):
        if (reliability >= level).any():
            yield contour("reliability", level, reliability - level, f"reliability {level:.0%} or more")


def _to_lonlat(cells: shapely.MultiPolygon, maps: xr.Dataset, projection: Projection) -> shapely.MultiPolygon:
    cell = maps.attrs["resolution_m"]
    first = np.array([maps.x.values[0], maps.y.values[0]])
    decimals = math.ceil(math.log10(_METRES_PER_DEGREE / (cell * CLEARANCE / 4)))

    def lonlat(points: FloatArray) -> FloatArray:
        lon, lat = projection.to_lonlat(*(first + cell * points).T)
        unwrapped = lon - 360 * np.round((lon - projection.lon) / 360)
        return np.column_stack([unwrapped, lat]).round(decimals)

    return shapely.orient_polygons(_cut_at_antimeridian(shapely.transform(cells, lonlat)))


def _cut_at_antimeridian(shape: shapely.MultiPolygon) -> shapely.MultiPolygon:
    """Split a shape that crosses longitude 180°, as RFC 7946 asks in section 3.1.9."""
    west, _, east, _ = shape.bounds
    if west >= -180 and east <= 180:
        return shape
    world = shapely.box(-180, -90, 180, 90)
    parts = shapely.get_parts([translate(shape, shift) & world for shift in (-360, 0, 360)])
    return shapely.MultiPolygon([part for part in parts if part.area > 0])


def markers_of(scenario: Scenario, projection: Projection, storey: Storey | None = None) -> list[Placemark]:
    """A marker for each tag, and for each radio but the distant ones, which have no position.

    With a `storey`, those on other storeys are left out.
    """
    devices: list[tuple[Placed, str, str | None]] = [
        *((radio, radio.kind, None) for radio in scenario.radios.values() if not is_distant(radio)),
        *((tag, "tag", tag.link) for tag in scenario.tags),
    ]
    points = np.array([device.point for device, _, _ in devices]).reshape(-1, 3)
    lons, lats = projection.to_lonlat(points[:, 0], points[:, 1])
    heights = points[:, 2] - (scenario.site.ground_height(points) if scenario.site else 0.0)
    places = np.column_stack([lons.round(9), lats.round(9), heights.round(3)]).tolist()
    markers = [
        Placemark(device.name, kind, link, *place) for (device, kind, link), place in zip(devices, places, strict=True)
    ]
    return list(compress(markers, shows_on(storey, scenario.site, points)))
