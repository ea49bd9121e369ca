"""GeoJSON (RFC 7946), with the `crs` member of its 2008 form, and GeoJSON sequences (RFC 8142)."""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError
from ambient_net.runtime.files import read_text, require_file
from ambient_net.site import limits
from ambient_net.site.model.feature import Feature, key_name
from ambient_net.site.wording import listed

LONLAT = "EPSG:4326"
"""Under any of its names. GeoJSON puts the longitude first, whatever a system's own order."""
_EXPORT_AGAIN = "Export the map again as GeoJSON."
_SEPARATOR = re.compile(r"[\s\x1e\x1a]*")


class GeoJson(NamedTuple):
    """`members` holds the words at the top of the file, such as `units` and `kind`; `crs` is like "EPSG:3067"."""

    features: list[Feature]
    members: dict[str, str]
    crs: str | None


def read_geojson(path: Path) -> GeoJson:
    require_file(path, limits.TEXT_FILE_MB, limits.CUT_DOWN)
    documents = list(_documents(read_text(path)))
    if not documents:
        raise InputError("the file is empty", _EXPORT_AGAIN)
    features: list[Feature] = []
    corners = 0
    systems = set()
    for document in documents:
        inherited = _crs(document)
        for member in _members(document):
            features.append(_feature(member, f"feature {len(features) + 1}"))
            corners += shapely.get_num_coordinates(features[-1].geometry)
            limits.require_at_most(corners, limits.MAP_CORNERS, "corners")
            systems.add(_crs(member.get("geometry")) or _crs(member) or inherited)  # PostGIS names it in each geometry
    if len(named := sorted(filter(None, systems))) > 1:
        cause = f"its features are in different coordinate systems: {listed(named)}"
        raise InputError(cause, "Export them all in longitude and latitude.", place="crs")
    top = documents[0] if isinstance(documents[0], dict) else {}
    members = {key_name(key): value for key, value in top.items() if isinstance(value, str)}
    return GeoJson(features, members, named[0] if named else None)


def _documents(text: str) -> Iterator[Any]:
    position = 0
    decoder = json.JSONDecoder(strict=False)
    while (gap := _SEPARATOR.match(text, position)) and gap.end() < len(text):
        try:
            document, position = decoder.raw_decode(text, gap.end())
        except json.JSONDecodeError as error:
            cause = f"this is not JSON, or it is cut short ({error.msg.removesuffix(' at')})"
            raise InputError(cause, _EXPORT_AGAIN, place=f"line {error.lineno}, column {error.colno}") from None
        except (RecursionError, ValueError):
            raise InputError("the JSON is nested too deeply, or holds an endless number", _EXPORT_AGAIN) from None
        yield document


def _type(member: Any) -> str:
    kind = member.get("type") if isinstance(member, dict) else None
    return kind.strip().lower() if isinstance(kind, str) else ""


def _members(document: Any) -> list[Any]:
    if isinstance(document, list):
        return document
    if isinstance(document, dict) and _type(document) != "topology":
        if _type(document) == "featurecollection" and isinstance(document.get("features"), list):
            return document["features"]
        if _type(document) == "feature" or "coordinates" in document or "geometries" in document:
            return [document]
    raise InputError("this is JSON, but not GeoJSON: it has no features and no geometry", _EXPORT_AGAIN)


def _object(owner: dict[str, Any], key: str) -> dict[str, Any]:
    return owner[key] if isinstance(owner.get(key), dict) else {}


def _feature(member: Any, place: str) -> Feature:
    if not isinstance(member, dict):
        raise InputError("this is not a GeoJSON feature", _EXPORT_AGAIN, place=place)
    written = _object(member, "properties")
    tags = _object(written, "tags")  # as osmtogeojson nests them
    inner = _object(written, "properties")  # as Microsoft's footprints do
    outer = {key: value for key, value in written.items() if not (inner and key == "type" and value == "Feature")}
    properties = {key_name(key): value for key, value in (inner | outer | tags).items()}
    if "id" in member:
        properties.setdefault("id", member["id"])
    if isinstance(others := properties.get("other_tags"), str):  # as GDAL packs them
        properties = {key_name(key): value for key, value in re.findall(r'"([^"]*)"=>"([^"]*)"', others)} | properties
    if "feature_type" in member:  # IMDF
        properties["feature_type"] = member["feature_type"]
    if isinstance(name := properties.get("name"), str) and name:
        place += f' ("{name[:40]}")'
    try:
        geometry = _geometry(member.get("geometry") if "geometry" in member or _type(member) == "feature" else member)
    except InputError as error:
        raise error.within(place=place) from None
    except (ValueError, TypeError, LookupError, OverflowError):
        raise InputError("its coordinates do not fit its type of geometry", _EXPORT_AGAIN, place=place) from None
    return Feature(geometry, properties, place)


def _geometry(member: Any, depth: int = 0) -> shapely.Geometry:
    kind = _type(member)
    if member is None:
        return shapely.GeometryCollection()
    if kind == "geometrycollection":
        if depth > limits.NESTING:
            raise InputError("its geometries are nested too deeply", _EXPORT_AGAIN)
        return shapely.GeometryCollection([_geometry(part, depth + 1) for part in member["geometries"]])
    single = {"point": _point, "linestring": _line, "polygon": _polygon}.get(kind.removeprefix("multi"))
    if single is None:
        raise InputError(f'"{kind[:40]}" is not a type of GeoJSON geometry', _EXPORT_AGAIN)
    if not (coordinates := member["coordinates"]):
        return shapely.GeometryCollection()
    if kind.startswith("multi"):
        return shapely.GeometryCollection([single(part) for part in coordinates])
    return single(coordinates)


def _positions(positions: Any) -> FloatArray:
    if not isinstance(positions, list) or not all(isinstance(position, list) for position in positions):
        raise TypeError
    points = np.array([(float(position[0]), float(position[1])) for position in positions]).reshape(-1, 2)
    limits.require_finite(points, _EXPORT_AGAIN)
    return points


def _point(position: Any) -> shapely.Geometry:
    return shapely.Point(_positions([position])[0])


def _line(positions: Any) -> shapely.Geometry:
    points = _positions(positions)
    return shapely.LineString(points if len(points) > 1 else None)


def _polygon(rings: Any) -> shapely.Geometry:
    """Rings may be left open and run either way. One with under three corners encloses nothing."""
    outer, *holes = [_positions(ring) for ring in rings] or [np.empty((0, 2))]
    return shapely.Polygon(outer, [hole for hole in holes if len(hole) > 2]) if len(outer) > 2 else shapely.Polygon()


def _crs(owner: Any) -> str | None:
    """The system that an object names. Only a code is taken: a link or a PROJ string could name other files."""
    if not isinstance(owner, dict) or not (member := owner.get("crs")):
        return None
    properties = member.get("properties") if isinstance(member, dict) else {"name": member}
    name = properties.get("name", properties.get("code")) if isinstance(properties, dict) else None
    text = str(name).strip().upper()[:200] if isinstance(name, str | int) else ""
    text = re.sub(r"(?<=\d)(,CRS:|\+).*", "", text)  # of a compound system, the second part is that of heights
    if re.search(r"CRS:?84H?$|^WGS ?84$", text):
        return LONLAT
    if match := re.fullmatch(r"(?:.*(EPSG|ESRI)\b.*?[:/#])?(\d{4,6})", text):
        return "EPSG:3857" if match[2] in ("900913", "102100") else f"{match[1] or 'EPSG'}:{match[2]}"
    raise InputError(
        "its coordinate system is not given by an EPSG code",
        "Export the map in longitude and latitude, or remove `crs` from a map in metres.",
        place="crs",
    )
