"""Converts a map's coordinates to metres, and checks that its units give it a plausible size."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
import shapely

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError
from ambient_net.site import limits
from ambient_net.site.interpretation.properties import stands_outdoors
from ambient_net.site.model.feature import Feature
from ambient_net.site.model.projection import Projection, lonlat_from
from ambient_net.site.options import METRES_PER_UNIT, SiteOptions
from ambient_net.site.wording import warn
from ambient_net.units import show

# The bounds on a building's width, in metres, are assumptions. docs/maps.md states them.
_SMALLEST_BUILDING = 1.0
_LARGEST_BUILDING = 1200.0
_USUAL_BUILDING = 3.0, 200.0
_MAX_LOCAL_COORDINATE = 1e5  # metres; it is assumed that no drawing lies farther from its own origin


def look_like_degrees(features: list[Feature]) -> bool:
    """Whether coordinates with no stated unit are longitudes and latitudes.

    They are if the map spans less than 1, or each feature less than 0.1, which would be too small in metres. Roads
    and borders do not count, since an export holds the whole of each that it touches.
    """
    drawn = [feature for feature in features if feature.geometry.length]
    tagged = any(feature.says("building") for feature in drawn)
    shapes = [feature.geometry for feature in [one for one in drawn if stands_outdoors(one, tagged)] or drawn]
    points = shapely.get_coordinates(shapes)
    if not len(points) or (abs(points) > 180).any():
        return False
    boxes = shapely.bounds(shapes)
    across = max(np.ptp(_unwrapped(points[:, 0])), np.ptp(points[:, 1]))
    return bool(across < 1 or (boxes[:, 2:] - boxes[:, :2]).max() < 0.1)


def _unwrapped(lon: FloatArray) -> FloatArray:
    """Longitudes without the jump at the antimeridian."""
    return lon % 360 if lon.min() < -170 and lon.max() > 170 else lon


def to_metres(
    features: list[Feature], system: str, options: SiteOptions
) -> tuple[list[Feature], Projection | None, str]:
    """The features in metres, their projection, and a note. `system` is a unit, "degrees" or like "EPSG:3067"."""
    projection = Projection.stated_in(options)
    if system in METRES_PER_UNIT:
        return onto_projection(features, system, None), projection, f"Coordinates are in {system}."
    if options.rotation_deg:
        raise InputError("a geographic map is north up already", "Remove `rotation`.")
    if system != "degrees":
        features = _transformed(features, lambda points: lonlat_from(system, points))
    points = shapely.get_coordinates([feature.geometry for feature in features])
    if not (abs(points) <= (180, 90)).all():
        raise InputError(
            "its coordinates are not longitudes and latitudes on Earth",
            'Longitude comes first. For a plan that is not geographic, set `units`, as in units = "m".',
        )
    if projection is None:
        whole = shapely.get_coordinates(
            [feature.geometry for feature in features if feature.says("building") and not feature.cut]
        )
        lon, lat = (whole if len(whole) else points).T
        lon = _unwrapped(lon)
        middle = ((lon.min() + lon.max()) / 2 + 180) % 360 - 180, (lat.min() + lat.max()) / 2
        projection = Projection(round(float(middle[0]), 8), round(float(middle[1]), 8))
    to_local = projection.to_local
    features = _transformed(features, lambda points: np.column_stack(to_local(*points.T)))
    local = shapely.get_coordinates([feature.geometry for feature in features])
    if (width := np.ptp(local, axis=0).max()) > limits.CITY_WIDTH:
        raise InputError(
            f"the map is {width / 1e3:,.0f} km wide, over the limit of {limits.CITY_WIDTH / 1e3:.0f} km",
            f'{limits.CUT_DOWN} For a plan that is not geographic, set `units`, as in units = "m".',
        )
    if abs(local).max() > limits.CITY_WIDTH:
        raise InputError(f"`origin` is {abs(local).max() / 1e3:,.0f} km from the map", "Longitude comes first.")
    what = "longitude and latitude" if system == "degrees" else system
    note = f"Coordinates are in {what}; x = y = 0 is at longitude {projection.lon:.7f}, latitude {projection.lat:.7f}."
    return features, projection, note


def onto_projection(features: list[Feature], system: str, projection: Projection | None) -> list[Feature]:
    """Features in metres. Geographic ones go onto the projection that `to_metres` chose for their map."""
    if system in METRES_PER_UNIT or projection is None or not features:
        return _transformed(features, lambda points: points * METRES_PER_UNIT.get(system, 1.0))
    if system != "degrees":
        features = _transformed(features, lambda points: lonlat_from(system, points))
    on_earth = [one for one in features if (abs(shapely.get_coordinates(one.geometry)) <= (180, 90)).all()]
    return _transformed(on_earth, lambda points: np.column_stack(projection.to_local(*points.T)))


def _transformed(features: list[Feature], move: Callable[[FloatArray], FloatArray]) -> list[Feature]:
    geometries = shapely.transform([feature.geometry for feature in features], move)
    return [replace(feature, geometry=geometry) for feature, geometry in zip(features, geometries, strict=True)]


def check_size(width: float, unit: str, options: SiteOptions, largest: float | None = None) -> None:
    """Refuse units that make a building absurdly small or large. If the user chose them, only warn."""
    if _SMALLEST_BUILDING <= width <= (largest or _LARGEST_BUILDING):
        return
    cause, cure = _size_message(width, unit)
    if options.units is None or not _SMALLEST_BUILDING / 10 < width < 5 * _LARGEST_BUILDING:
        raise InputError(cause, cure)
    warn(options.map, f"{cause}. {cure}")


def warn_of_unusual_size(width: float, unit: str, options: SiteOptions) -> None:
    """Warn of a building whose size is possible but unusual, in units that the user did not choose."""
    least, most = _USUAL_BUILDING
    if width > most or (width < least and unit != "m"):
        cause, cure = _size_message(width, unit)
        warn(options.map, f"{cause}. {cure}")


def warn_if_projected(corners: FloatArray, options: SiteOptions) -> None:
    """Warn if coordinates that were read as metres look like eastings and northings of an unnamed CRS."""
    if abs(corners).max() > _MAX_LOCAL_COORDINATE:
        warn(
            options.map,
            "its coordinates look projected, but it has no `crs`. They are read as metres, which is wrong for Web "
            "Mercator and for feet. Export it in longitude and latitude, or set `units` in [site].",
        )


def _size_message(width: float, unit: str) -> tuple[str, str]:
    """The size in words, and the units that would give a likely one."""
    name = "inches" if unit == "in" else unit
    cause = f"read in {name}, a building on this map is {show(float(f'{width:.3g}'), 'm')} wide"
    cure = "Set `units` in [site] to those of the drawing."
    if unit in METRES_PER_UNIT and width > 0:
        widths = {other: width / METRES_PER_UNIT[unit] * METRES_PER_UNIT[other] for other in ("m", "mm", "cm", "in")}
        if likely := [f'units = "{other}" makes it {size:.3g} m' for other, size in widths.items() if 3 <= size < 1e3]:
            cure = f"{cure[:-1]}: {', '.join(likely)}."
    return cause, cure
