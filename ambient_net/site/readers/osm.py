"""The buildings, foliage and indoor plans of an OpenStreetMap export, in XML, JSON or PBF."""

import math
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import shapely

from ambient_net.errors import InputError
from ambient_net.runtime.files import require_file
from ambient_net.site import limits
from ambient_net.site.interpretation.clutter_kinds import FOLIAGE_TAGS
from ambient_net.site.model.feature import Feature, key_name
from ambient_net.site.model.layout import Point, parts
from ambient_net.site.readers.osm_json import json_elements
from ambient_net.site.readers.xml import top_elements
from ambient_net.wording import counted

_EXPORT_AGAIN = "Export it again."
_OUTDOOR_KEYS = ("building", "building:part", "barrier", "natural", "landuse", "indoor")
_LAND_KEYS = ("natural", "landuse")
_INDOOR_KEYS = ("building", "indoor", "door")


class _Node(NamedTuple):
    tags: dict[str, str]
    point: Point


class _Way(NamedTuple):
    tags: dict[str, str]
    points: list[Point | None]  # None for a node that the export left out


class _Relation(NamedTuple):
    tags: dict[str, str]
    members: list[tuple[int, str]]


class _Export(NamedTuple):
    nodes: dict[int, _Node]
    ways: dict[int, _Way]
    relations: dict[int, _Relation]


def read_osm(path: Path, indoors: bool) -> tuple[list[Feature], list[str], int]:
    """The features in longitude and latitude, notes, and the number of rooms and indoor walls that were left out."""
    keys = _INDOOR_KEYS if indoors else _OUTDOOR_KEYS
    suffix = path.suffix.lower()
    require_file(path, limits.OSM_PBF_MB if suffix == ".pbf" else limits.OSM_XML_MB, limits.CUT_DOWN)
    elements = json_elements if suffix == ".json" else top_elements
    nodes, ways, relations = _read_pbf(path, keys) if suffix == ".pbf" else _read_elements(elements(path), keys)
    features = []
    outlined = set()
    for number, (tags, members) in relations.items():
        present = [(ways[way].points, role) for way, role in members if way in ways]
        cut = len(present) < len(members) or any(None in points for points, _ in present)
        features.append(_feature(_multipolygon(present), tags, f"relation {number}", cut))
        outlined |= {way for way, role in members if role != "inner" and way in ways and ways[way].tags == tags}
    for number, (tags, points) in ways.items():
        if _wanted(tags, keys) and number not in outlined:
            known = [point for point in points if point]
            wood = _wanted(tags, _LAND_KEYS) and tags.get("natural") != "tree_row"
            area = wood or tags.keys() & {"building", "building:part", "indoor"}
            line = tags.get("indoor") == "wall" or not area
            shape = shapely.LineString(known if len(known) > 1 else None) if line else _ring(known)
            features.append(_feature(shape, tags, f"way {number}", not line and len(known) < len(points)))
    features += [_feature(shapely.Point(point), tags, f"node {n}", False) for n, (tags, point) in nodes.items()]
    interior = [] if indoors else [one for one in features if one.says("indoor") and not _is_outdoor_too(one)]
    left_out = set(map(id, interior))
    features = [feature for feature in features if id(feature) not in left_out]
    rooms = sum(feature.word("indoor") != "yes" for feature in interior)
    lost = sum(feature.cut and feature.geometry.is_empty for feature in features)
    notes = [f"Skipped {counted(lost, 'outline')} of which the export holds under three corners."] if lost else []
    return [feature for feature in features if not (feature.cut and feature.geometry.is_empty)], notes, rooms


def _is_outdoor_too(feature: Feature) -> bool:
    tags = {key: feature.word(key_name(key)) for key in _OUTDOOR_KEYS if key != "indoor"}
    return _wanted({key: value for key, value in tags.items() if value}, _OUTDOOR_KEYS)


def _wanted(tags: dict[str, str], keys: Iterable[str]) -> bool:
    """Whether the object has one of these keys. Of nature and land use, only foliage is read."""
    return any(
        tags[key] in FOLIAGE_TAGS[key] if key in _LAND_KEYS else tags[key] != "no" for key in keys if key in tags
    )


def _is_wanted_node(tags: dict[str, str], keys: tuple[str, ...]) -> bool:
    """Whether it is a doorway indoors, or a tree outdoors."""
    if "door" in keys:
        return "door" in tags or tags.get("indoor") == "door"
    return tags.get("natural") == "tree"


def _feature(geometry: shapely.Geometry, tags: dict[str, str], place: str, cut: bool) -> Feature:
    return Feature(geometry, {key_name(key): value for key, value in tags.items()}, place, cut)


def _ring(points: list[Point]) -> shapely.Polygon:
    return shapely.Polygon(points if len(set(points)) > 2 else None)


def _multipolygon(members: list[tuple[list[Point | None], str]]) -> shapely.Geometry:
    """Ways joined end to end into rings. From the largest down, an inner ring or one within another cuts a hole."""
    rings = []
    for role in ("inner", "outer"):  # a way without a role may continue an outer one
        chains = [
            [point for point in points if point] for points, own in members if (own == "inner") == (role == "inner")
        ]
        closed = [chain for chain in chains if chain and chain[0] == chain[-1]]
        loose = shapely.MultiLineString([chain for chain in chains if chain and chain[0] != chain[-1]])
        closed += [list(line.coords) for line in parts(shapely.line_merge(loose), shapely.LineString)]
        rings += [
            (shapely.make_valid(_ring(chain), method="structure", keep_collapsed=False), role) for chain in closed
        ]
    area: shapely.Geometry = shapely.Polygon()
    for ring, role in sorted(rings, key=lambda entry: -entry[0].area):
        hole = role == "inner" or shapely.contains_properly(area, ring)
        area = area.difference(ring) if hole else area.union(ring)
    return area


def _read_elements(elements: Iterator[Element], keys: tuple[str, ...]) -> _Export:
    """Objects may come in any order, and ways may hold their own coordinates, as Overpass writes them."""
    if (root := next(elements).tag) != "osm":
        raise InputError(f"this is XML of <{root[:40]}>, not an <osm> export", "Check the path.")
    export = _Export({}, {}, {})
    locations = {}
    ways: dict[int, tuple[dict[str, str], list[int | Point]]] = {}
    for element in elements:
        if element.tag == "remark" and "error" in (element.text or ""):
            raise InputError("the server broke off this export", "Export a smaller area.")
        deleted = element.get("action") == "delete" or element.get("visible") == "false"
        if deleted or element.tag not in ("node", "way", "relation"):
            continue
        try:
            number = int(element.attrib["id"])
            tags = {tag.attrib["k"]: tag.get("v", "") for tag in element.findall("tag")}
            if element.tag == "node" and "lat" in element.attrib:
                locations[number] = _lonlat(element)
                if _is_wanted_node(tags, keys):
                    export.nodes[number] = _Node(tags, locations[number])
            elif element.tag == "way":
                tags = tags if _wanted(tags, keys) else ways.get(number, ({},))[0]  # Overpass repeats ways, bare
                ways[number] = tags, _way_nodes(element)
            elif element.tag == "relation" and tags.pop("type", "") == "multipolygon" and _wanted(tags, keys):
                members = [member for member in element.findall("member") if member.get("type") == "way"]
                roles = [(int(member.attrib["ref"]), member.get("role", "")) for member in members]
                export.relations[number] = _Relation(tags, roles)
                for member in filter(len, members):
                    ways.setdefault(int(member.attrib["ref"]), ({}, _way_nodes(member)))
        except (KeyError, ValueError):
            place = f"{element.tag} {element.get('id', '')[:20]}".strip()
            raise InputError("an id or a coordinate is missing or wrong", _EXPORT_AGAIN, place=place) from None
    needed = {way for relation in export.relations.values() for way, _ in relation.members}
    for number, (tags, corners) in ways.items():
        if tags or number in needed:
            export.ways[number] = _Way(tags, [locations.get(one) if isinstance(one, int) else one for one in corners])
    limits.require_at_most(sum(len(way.points) for way in export.ways.values()), limits.MAP_CORNERS, "corners")
    return export


def _way_nodes(way: Element) -> list[int | Point]:
    return [_lonlat(node) if "lat" in node.attrib else int(node.get("ref", 0)) for node in way.findall("nd")]


def _lonlat(node: Element) -> Point:
    lon = float(node.attrib["lon"])
    lat = float(node.attrib["lat"])
    if not math.isfinite(lon + lat):
        raise ValueError
    return lon, lat


def _read_pbf(path: Path, keys: tuple[str, ...]) -> _Export:
    import osmium

    from ambient_net.site.readers.pbf_strings import has_safe_strings

    damaged = InputError("this is not an OpenStreetMap PBF file, or it is cut short", _EXPORT_AGAIN)
    if not has_safe_strings(path):
        raise damaged
    export = _Export({}, {}, {})
    corners = 0
    source = osmium.io.File(str(path.resolve()), "pbf")  # libosmium would download a name that starts like a URL
    try:
        for relation in osmium.FileProcessor(source, osmium.osm.RELATION).with_filter(osmium.filter.KeyFilter(*keys)):
            assert isinstance(relation, osmium.osm.Relation)
            tags = dict(relation.tags)
            if tags.pop("type", "") == "multipolygon" and _wanted(tags, keys):
                members = [(member.ref, member.role) for member in relation.members if member.type == "w"]
                export.relations[relation.id] = _Relation(tags, members)
        needed = {way for relation in export.relations.values() for way, _ in relation.members}
        locations = osmium.NodeLocationsForWays(osmium.index.create_map("flex_mem"))
        locations.ignore_errors()
        nodes = osmium.FileProcessor(source, osmium.osm.NODE).with_filter(locations)
        for node in nodes.with_filter(osmium.filter.KeyFilter("door", "indoor", "natural")):
            if isinstance(node, osmium.osm.Node) and _is_wanted_node(dict(node.tags), keys):
                export.nodes[node.id] = _Node(dict(node.tags), (node.lon, node.lat))
        ways = osmium.FileProcessor(source, osmium.osm.WAY)
        # After `osmium add-locations-to-ways` the ways hold their own coordinates, and most nodes are gone
        located = any(ways.header.get(f"pbf_optional_feature_{n}") == "LocationsOnWays" for n in range(8))
        for way in ways if located else ways.with_filter(locations):
            if isinstance(way, osmium.osm.Way) and (way.id in needed or any(key in way.tags for key in keys)):
                points = [(node.lon, node.lat) if node.location.valid() else None for node in way.nodes]
                export.ways[way.id] = _Way(dict(way.tags), points)
                corners += len(points)
                limits.require_at_most(corners, limits.MAP_CORNERS, "corners")
    except InputError:
        raise
    except (RuntimeError, ValueError, osmium.InvalidLocationError):
        raise damaged from None
    return export
