"""OpenStreetMap in XML, JSON and PBF."""

import json
from pathlib import Path

import osmium

from fuzzing.targets import Case
from fuzzing.targets.maps import WORDS, map_case

DICTIONARY = [*WORDS, "node", "way", "relation", "inner", "outer", "tree_row", "remark", "error", "action", "delete"]

_XML = b"""<osm version="0.6">
<node id="1" lat="60.0001" lon="25"/>
<node id="2" lat="60.0001" lon="25.0004"><tag k="door" v="yes"/><tag k="level" v="0"/></node>
<node id="3" lat="60.0003" lon="25.0004"/>
<node id="4" lat="60.0003" lon="25"><tag k="natural" v="tree"/></node>
<way id="1"><nd ref="1"/><nd ref="2"/><nd ref="3"/><nd ref="1"/>
<tag k="building" v="yes"/><tag k="height" v="12"/></way>
<way id="2"><nd ref="1"/><nd ref="3"/><nd ref="4"/><nd ref="1"/>
<tag k="indoor" v="room"/><tag k="level" v="0;1"/></way>
<relation id="1"><member type="way" ref="2" role="outer"/>
<tag k="type" v="multipolygon"/><tag k="building:part" v="yes"/><tag k="building:levels" v="3"/></relation>
</osm>"""
_CORNERS = [{"lat": 60, "lon": 25}, {"lat": 60, "lon": 25.0004}, {"lat": 60.0003, "lon": 25}, {"lat": 60, "lon": 25}]
_ELEMENTS = [
    {"type": "node", "id": 1, "lat": 60.0004, "lon": 25, "tags": {"natural": "tree"}},
    {"type": "way", "id": 1, "nodes": [1, 2], "tags": {"barrier": "wall", "height": "2"}},
    {
        "type": "relation",
        "id": 1,
        "members": [{"type": "way", "ref": 2, "role": "outer", "geometry": _CORNERS}],
        "tags": {"type": "multipolygon", "building": "yes"},
    },
]


def cases(folder: Path) -> list[Case]:
    (folder / "seed.osm").write_bytes(_XML)
    return [
        map_case("map.osm", [_XML]),
        map_case("map.osm", [_XML], kind="indoor", storeys="all"),
        map_case("map.json", [json.dumps({"elements": _ELEMENTS}).encode()]),
        map_case("map.osm.pbf", [_as_pbf(folder / "seed.osm", "none"), _as_pbf(folder / "seed.osm", "lz4")]),
    ]


def _as_pbf(xml: Path, compression: str) -> bytes:
    """Not with zlib, whose checksum would refuse every change."""
    file = xml.with_suffix(".pbf")
    with osmium.SimpleWriter(osmium.io.File(str(file), f"pbf,pbf_compression={compression}"), overwrite=True) as writer:
        osmium.apply(xml, writer)
    return file.read_bytes()
