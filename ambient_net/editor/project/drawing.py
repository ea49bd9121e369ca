"""A floor plan that the editor can change: a GeoJSON feature collection in metres.

A plan that was traced from a picture says in its member `picture` which file that is and where it lies. Other programs,
and the reader of maps, pass that member over.
"""

import json
from collections.abc import Callable
from typing import Any

import shapely

from ambient_net.site.interpretation.levels import level_name, level_rank, levels_of
from ambient_net.site.interpretation.roles import Role, role_of
from ambient_net.site.model.feature import Feature, key_name
from ambient_net.site.options import unit_symbol

Drawing = dict[str, Any]
Point = list[float]

MOST_BYTES = 5_000_000
_DECIMALS = 3  # of a metre


def blank() -> Drawing:
    return {"type": "FeatureCollection", "units": "m", "kind": "indoor", "features": []}


def is_editable(text: str) -> bool:
    """Whether this is one collection of features that says that it is in metres."""
    try:
        drawing = json.loads(text)
    except (ValueError, RecursionError):
        return False
    if not isinstance(drawing, dict) or not isinstance(drawing.get("features"), list):
        return False
    return unit_symbol(drawing.get("units", "")) == "m" and all(isinstance(one, dict) for one in drawing["features"])


def as_text(drawing: Drawing) -> str:
    """GeoJSON with a line for each member and each feature."""

    def line(value: Any) -> str:
        return json.dumps(value, ensure_ascii=False)

    members = "".join(f"  {line(key)}: {line(value)},\n" for key, value in drawing.items() if key != "features")
    features = ",\n".join(f"    {line(feature)}" for feature in drawing["features"])
    return f'{{\n{members}  "features": [\n{features}\n  ]\n}}\n'


def line_feature(points: list[Point], properties: dict[str, Any]) -> dict[str, Any]:
    geometry = {"type": "LineString", "coordinates": [rounded(point) for point in points]}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def rounded(point: Point) -> Point:
    return [round(float(value), _DECIMALS) + 0.0 for value in point[:2]]


def on_level(drawing: Drawing, level: str | None) -> list[int]:
    """The indices of the features on a level. None is the level that is read by default."""
    levels = [_levels(feature) for feature in drawing["features"]]
    chosen = level_name(level) if level else default_level(drawing)
    return [index for index, own in enumerate(levels) if not own or chosen in own]


def default_level(drawing: Drawing) -> str | None:
    """Level 0, or else the lowest. None if the plan names no levels."""
    known = set().union(*map(_levels, drawing["features"]))
    return "0" if "0" in known else min(known, key=level_rank, default=None)


def is_open_area(feature: dict[str, Any]) -> bool:
    """Whether it only names a place. The page shows it as a room, and not among the walls."""
    return role_of(_described(feature).types) is Role.OPEN_AREA


def _levels(feature: dict[str, Any]) -> set[str]:
    return levels_of(_described(feature))


def _described(feature: dict[str, Any]) -> Feature:
    properties = feature.get("properties")
    written = properties.items() if isinstance(properties, dict) else ()
    return Feature(shapely.Point(), {key_name(key): value for key, value in written}, "")


def transform(drawing: Drawing, moved: Callable[[Point], Point]) -> None:
    """Move every corner of every feature."""

    def walk(coordinates: list[Any]) -> list[Any]:
        is_point = bool(coordinates) and not isinstance(coordinates[0], list)
        return rounded(moved(coordinates)) if is_point else [walk(inner) for inner in coordinates]

    geometries = [feature.get("geometry") for feature in drawing["features"]]
    for geometry in filter(None, geometries):
        geometries += geometry.get("geometries", [])
        if "coordinates" in geometry:
            geometry["coordinates"] = walk(geometry["coordinates"])
