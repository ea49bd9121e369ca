"""Contours and markers as KML 2.2. It is put together as text: a tree of elements is slow on a speckled map."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping
from itertools import groupby
from operator import itemgetter
from pathlib import Path
from typing import Any
from xml.sax.saxutils import escape

import shapely

from ambient_net.report.gis.features import Contour, Placemark
from ambient_net.report.records import write_text

_HEAD = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">\n'
_SMALL = "<Style><IconStyle><scale>0.6</scale></IconStyle><LabelStyle><scale>0.6</scale></LabelStyle></Style>"
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def write_kml(contours: list[Contour], markers: list[Placemark], provenance: Mapping[str, Any], path: Path) -> Path:
    """A folder for each link's contours, one for its tags, and one for the radios.

    Viewers read descriptions and data values as HTML, so users' text goes into names alone.
    """
    folders = defaultdict(list)
    for contour in contours:
        folders[f"Coverage of {contour.link}"].append(_contour(contour))
    for marker in markers:
        folders[f"Tags on {marker.link}" if marker.kind == "tag" else "Radios"].append(_marker(marker))
    document = _feature(
        "Document",
        provenance["name"],
        _data({key: value for key, value in provenance.items() if key not in ("name", "scenario")}),
        *(_feature("Folder", name, *placemarks) for name, placemarks in folders.items()),
    )
    return write_text(f"{_HEAD}{document}</kml>\n", path)


def _contour(contour: Contour) -> str:
    red, green, blue = (contour.colour[start : start + 2] for start in (1, 3, 5))
    return _feature(
        "Placemark",
        contour.name,
        f"<visibility>{contour.is_target:d}</visibility>",
        f"<Style><PolyStyle><color>99{blue}{green}{red}</color><outline>0</outline></PolyStyle></Style>",
        _data({"layer": contour.layer, "level": contour.level, "area_m2": contour.area_m2}),
        "<MultiGeometry>\n",
        *_polygons(contour.shape),
        "</MultiGeometry>",
    )


def _polygons(shape: shapely.MultiPolygon) -> Iterator[str]:
    rings, owners = shapely.get_rings(shapely.get_parts(shape), return_index=True)
    texts = shapely.to_wkt(rings, rounding_precision=13)
    for _, group in groupby(zip(owners.tolist(), texts, strict=True), itemgetter(0)):
        outer, *holes = (_ring(text) for _, text in group)
        inner = "".join(f"<innerBoundaryIs>{hole}</innerBoundaryIs>" for hole in holes)
        yield f"<Polygon><outerBoundaryIs>{outer}</outerBoundaryIs>{inner}</Polygon>\n"


def _ring(wkt: str) -> str:
    """WKT lists points as `x y, x y`, and KML as `x,y x,y`."""
    points = wkt.removeprefix("LINEARRING (").removesuffix(")").replace(" ", ",").replace(",,", " ")
    return f"<LinearRing><coordinates>{points}</coordinates></LinearRing>"


def _marker(marker: Placemark) -> str:
    place = f"{marker.lon:.9f},{marker.lat:.9f},{marker.height_m}"
    point = f"<Point><altitudeMode>relativeToGround</altitudeMode><coordinates>{place}</coordinates></Point>"
    style = _SMALL if marker.kind == "tag" else ""
    return _feature("Placemark", marker.name, style, _data({"kind": marker.kind}), point)


def _feature(kind: str, name: str, *parts: str) -> str:
    return f"<{kind}><name>{_text(name)}</name>{''.join(parts)}</{kind}>\n"


def _data(values: Mapping[str, Any]) -> str:
    items = "".join(f'<Data name="{name}"><value>{_text(value)}</value></Data>' for name, value in values.items())
    return f"<ExtendedData>{items}</ExtendedData>"


def _text(value: object) -> str:
    return escape(_NOT_XML.sub("\N{REPLACEMENT CHARACTER}", str(value)))
