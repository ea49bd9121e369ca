"""Floor plans and outdoor maps in GeoJSON."""

import json
from pathlib import Path

from fuzzing.targets import Case
from fuzzing.targets.maps import WORDS, map_case

DICTIONARY = [*WORDS, "Point", "MultiPoint", "LineString", "MultiLineString", "Polygon", "MultiPolygon", "geometries"]
DICTIONARY += ["GeometryCollection", "tags", "other_tags", "feature_type", "crs", "EPSG:3857", "EPSG:2263", "loss"]


def cases(folder: Path) -> list[Case]:
    plan = [
        _feature("Polygon", [_box(0, 0, 9)], type="room", level=0, name="hall"),
        _feature("LineString", [[4, 0], [4, 9]], type="wall", material="brick", thickness=0.2, height=3, level="0;1"),
        _feature("Point", [4, 2], type="door", width=0.9, level=0),
        _feature("Polygon", [_box(6, 6, 2)], type="rack", height="2 m", level=0),
    ]
    town = [
        _feature("Polygon", [_box(25, 60, 4e-4), _box(25.0001, 60.0001, 1e-4)], building="yes", height=12),
        _feature("MultiPolygon", [[_box(25.0005, 60, 2e-4)]], building="roof", min_height=3, levels=2),
        _feature("Point", [25.0009, 60], natural="tree"),
    ]
    projected = [_feature("Polygon", [_box(385_000, 6_672_000, 20)], height="40 ft")]
    indoor = _collection(plan, units="m")
    seeds = [indoor, _collection(town), _collection(projected, crs={"properties": {"name": "EPSG:3067"}})]
    return [
        map_case("map.geojson", [*seeds, "\n".join(map(json.dumps, town)).encode()]),
        map_case("map.geojson", [indoor], storeys="all"),
    ]


def _box(x: float, y: float, side: float) -> list[list[float]]:
    return [[round(x + side * right, 6), round(y + side * up, 6)] for right, up in ((0, 0), (1, 0), (1, 1), (0, 1))]


def _feature(kind: str, coordinates: list, **properties: object) -> dict:
    return {"type": "Feature", "properties": properties, "geometry": {"type": kind, "coordinates": coordinates}}


def _collection(features: list[dict], **members: object) -> bytes:
    document = {"type": "FeatureCollection", **members, "features": features}
    return json.dumps(document).replace('{"type": "Feature",', '\n{"type": "Feature",').encode()
