"""Contours and markers as GeoJSON (RFC 7946)."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import shapely

from ambient_net.report.gis.features import Contour, Placemark
from ambient_net.report.records import as_json, write_text


def write_geojson(contours: list[Contour], markers: list[Placemark], provenance: Mapping[str, Any], path: Path) -> Path:
    """One feature to a line. Geometry goes through GEOS's writer, which is quick on millions of vertices."""
    features = ",\n".join([*map(_contour, contours), *map(_marker, markers)])
    members = f'"name": {as_json(provenance["name"])}, "provenance": {as_json(provenance, None)}'
    return write_text(f'{{"type": "FeatureCollection", {members}, "features": [\n{features}\n]}}\n', path)


def _contour(contour: Contour) -> str:
    facts = {key: getattr(contour, key) for key in ("name", "link", "layer", "level", "is_target", "area_m2")}
    style = {"fill": contour.colour, "fill-opacity": 0.6, "stroke-width": 0}  # simplestyle, which web viewers follow
    return _feature(contour.shape, {"kind": "contour"} | facts | style)


def _marker(marker: Placemark) -> str:
    facts = {key: getattr(marker, key) for key in ("kind", "name", "link", "height_m")}
    return _feature(shapely.Point(marker.lon, marker.lat), facts)


def _feature(shape: shapely.Geometry, properties: dict[str, Any]) -> str:
    return f'{{"type": "Feature", "properties": {as_json(properties, None)}, "geometry": {shapely.to_geojson(shape)}}}'
