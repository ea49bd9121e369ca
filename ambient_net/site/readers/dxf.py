"""The lines of a DXF drawing's model space, with its blocks expanded and its curves flattened."""

import io
import logging
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any, NamedTuple

import ezdxf
import ezdxf.path
import numpy as np
from ezdxf.dynblkhelper import get_dynamic_block_definition

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError, library_errors
from ambient_net.runtime.files import read_text, require_file
from ambient_net.site import limits

logging.getLogger("ezdxf").addHandler(logging.NullHandler())

_DAMAGED = "this is not a DXF drawing, or it is damaged or cut short"
_EXPORT_AGAIN = "Save it again as DXF."
_CURVES = ("ARC", "CIRCLE", "ELLIPSE", "SPLINE", "LWPOLYLINE", "POLYLINE", "SOLID", "TRACE", "3DFACE")
_BINARY = b"AutoCAD Binary DXF"
_SECTION = re.compile(r"\n *0\nSECTION\n *2\n")
_SECTIONS_OF_LINES = ("HEADER\n", "TABLES\n", "BLOCKS\n", "ENTITIES\n")
_CHORDS = 6  # for each quarter of a circle
# $INSUNITS; 21 to 23 are the US survey units, two parts in a million longer than the usual ones
_UNITS = {1: "in", 2: "ft", 4: "mm", 5: "cm", 6: "m", 7: "km", 10: "yd", 14: "dm", 21: "ft", 22: "in", 23: "yd"}
_SPLINE_FRAME = 16  # flags a vertex that steers a spline-fit polyline, and does not lie on it


class Polyline(NamedTuple):
    """A DXF entity, flattened to a polyline.

    Attributes:
        points: (n, 3) vertices, in the drawing's units.
        layer: The layer that it is shown on.
        curved: Whether it approximates an arc or a spline.
        width: The polyline's width.
        height: Its extrusion, which DXF calls thickness.
        hatch: Whether it is the boundary of a hatch.
        blocks: The name and handle of each block reference that placed it, the outermost first.
    """

    points: FloatArray
    layer: str
    curved: bool = False
    width: float = 0.0
    height: float = 0.0
    hatch: bool = False
    blocks: tuple[tuple[str, str], ...] = ()


class DxfDrawing(NamedTuple):
    """`unit` is None if the drawing states none that is known; `skipped` counts the entities that are not lines."""

    polylines: list[Polyline]
    unit: str | None
    layers: set[str]
    hidden_layers: set[str]
    skipped: Counter[str]


def read_dxf(path: Path) -> DxfDrawing:
    require_file(path, limits.TEXT_FILE_MB, "Purge the drawing, or export only the layers of walls, doors and windows.")
    with path.open("rb") as stream:
        start = stream.read(len(_BINARY))
    if start.startswith(b"AC10"):
        raise InputError("this is a DWG file", "Save it as DXF.")
    with library_errors(["ezdxf"], _DAMAGED, _EXPORT_AGAIN):
        document, unit = _read_binary(path) if start == _BINARY else _read_text(path)
        expander = _Expander(document)
        model_space = document.blocks["*Model_Space"]  # its layout, which is only bookkeeping, may have any name
        expander.count(model_space, 0)
        with np.errstate(all="ignore"):
            polylines = list(expander.polylines(model_space))
        layers = {layer.dxf.name for layer in document.layers} | {polyline.layer for polyline in polylines}
        hidden = {layer.dxf.name.lower() for layer in document.layers if layer.is_off() or layer.is_frozen()}
    for polyline in polylines:
        limits.require_finite(np.append(polyline.points, (polyline.width, polyline.height)), _EXPORT_AGAIN)
    return DxfDrawing(polylines, unit, layers, hidden, expander.skipped)


def _read_binary(path: Path) -> tuple[Any, str | None]:
    """The document and its unit. ezdxf makes up a unit for R12, which has none."""
    document = ezdxf.readfile(path)
    return document, _UNITS.get(document.header.get("$INSUNITS")) if document.dxfversion > "AC1009" else None


def _read_text(path: Path) -> tuple[Any, str | None]:
    """The document and its unit, which small exporters state even in R12 or without naming a version."""
    text = _text(path)
    code = re.search(r"\n\$INSUNITS\n *70\n *(\d{1,5})\n", text)
    return _document(text), _UNITS.get(int(code[1])) if code else None


def _document(text: str) -> Any:
    """The document, if need be without the sections that hold no lines, which other programs often get wrong."""
    try:
        with library_errors(["ezdxf"], _DAMAGED, _EXPORT_AGAIN):
            return ezdxf.read(io.StringIO(text))
    except InputError:
        head, *sections = _SECTION.split("\n" + text)
        kept = [section for section in sections if section.startswith(_SECTIONS_OF_LINES)]
        if len(kept) == len(sections) or not text.rstrip("\n\x1a").endswith("\nEOF"):
            raise
        return ezdxf.read(io.StringIO(("\n0\nSECTION\n2\n".join([head, *kept]) + "\n0\nEOF\n")[1:]))


def _text(path: Path) -> str:
    """What is not Unicode is in the code page that the header names, with \\U+ escapes for other letters."""
    data = path.read_bytes()
    page = re.search(rb"\$DWGCODEPAGE\s+3\s+ANSI_(\d{1,5})", data[:100_000], re.IGNORECASE)
    try:
        text = data.decode("utf-8-sig") if page else read_text(path)
    except UnicodeDecodeError:
        number = int(page[1]) if page else 1252
        try:
            text = data.decode(f"cp{number}", "replace")
        except LookupError:
            raise InputError(f"its code page, {number}, is not known", "Save it as DXF 2007 or later.") from None
    return ezdxf.decode_dxf_unicode("".join(line.rstrip() + "\n" for line in io.StringIO(text, newline=None)))


class _Expander:
    """Explodes block references into polylines, and counts the entities that it skips."""

    def __init__(self, document: Any) -> None:
        self.skipped: Counter[str] = Counter()
        self._blocks = document.blocks
        self._frozen = {layer.dxf.name.lower() for layer in document.layers if layer.is_frozen()}
        self._spellings = {layer.dxf.name.lower(): layer.dxf.name for layer in document.layers}
        self._counts: dict[str, int] = {}
        self._contents: dict[str, list[Polyline]] = {}

    def count(self, entities: Iterable[Any], depth: int) -> int:
        """How many entities these expand to. Run first, it refuses blocks that multiply or hold themselves."""
        if depth > limits.NESTING:
            raise InputError("its blocks are nested too deeply, or hold themselves", "Explode them, and save it again.")
        total = 0
        for entity in entities:
            if entity.dxftype() == "INSERT":
                if (name := entity.dxf.name) not in self._counts:
                    self._counts[name] = self.count(self._blocks.get(name) or (), depth + 1)
                total += (self._counts[name] + 1) * max(entity.dxf.row_count, 1) * max(entity.dxf.column_count, 1)
            else:
                total += 1
            limits.require_at_most(total, limits.DRAWING_ENTITIES, "entities", "Export only the layers that are built.")
        return total

    def polylines(self, entities: Iterable[Any], in_block: bool = False) -> Iterator[Polyline]:
        for entity in entities:
            kind = entity.dxftype()
            layer = entity.dxf.get("layer", "0") if entity.dxf.is_supported("layer") else "0"
            layer = self._spellings.setdefault(layer.lower(), layer)  # letter case does not tell layers apart
            if entity.dxf.is_supported("invisible") and entity.dxf.invisible:
                continue
            if kind == "INSERT":
                yield from self._exploded(entity, layer, in_block)
            elif kind == "LINE":
                yield Polyline(np.array([entity.dxf.start.xyz, entity.dxf.end.xyz]), layer, height=_height(entity))
            elif kind == "MLINE" or (kind == "POLYLINE" and (entity.is_poly_face_mesh or entity.is_polygon_mesh)):
                yield from (polyline._replace(layer=layer) for polyline in self.polylines(entity.virtual_entities()))
            elif kind in ("HATCH", "MPOLYGON"):
                for boundary in ezdxf.path.from_hatch(entity):
                    yield from _flattened(boundary, Polyline(np.empty(0), layer, hatch=True))
            elif kind in _CURVES:
                if kind == "POLYLINE":
                    entity.vertices[:] = [one for one in entity.vertices if not one.dxf.flags & _SPLINE_FRAME]
                like = Polyline(np.empty(0), layer, width=_width(entity), height=_height(entity))
                yield from _flattened(ezdxf.path.make_path(entity), like)
            else:
                self.skipped[kind] += 1

    def _exploded(self, reference: Any, layer: str, in_block: bool) -> Iterator[Polyline]:
        name = reference.dxf.name
        if name not in self._contents:
            block = self._blocks.get(name)
            self._contents[name] = list(self.polylines(block or (), in_block=True))
            if block is None or block.block.is_xref:
                self.skipped["external reference"] += 1
        # In a block, layer 0 is the reference's. Freezing a reference's layer hides all of it, which "off" does not.
        frozen = layer.lower() in self._frozen and not (in_block and layer == "0")
        dynamic = get_dynamic_block_definition(reference)  # once it is stretched or flipped, it has a name like *U12
        for number, copy in enumerate(reference.multi_insert() if reference.mcount > 1 else [reference]):
            matrix = np.array(list(copy.matrix44())).reshape(4, 4)
            mark = (name if dynamic is None else dynamic.name, f"{reference.dxf.handle}.{number}")
            for polyline in self._contents[name]:
                yield polyline._replace(
                    points=polyline.points @ matrix[:3, :3] + matrix[3, :3],
                    layer=layer if polyline.layer == "0" or frozen else polyline.layer,
                    width=polyline.width * abs(copy.dxf.xscale),
                    height=polyline.height * abs(copy.dxf.zscale),
                    blocks=(mark, *polyline.blocks),
                )


def _height(entity: Any) -> float:
    """What DXF calls thickness: how far the entity is extruded upward."""
    return abs(entity.dxf.thickness) if entity.dxf.is_supported("thickness") else 0.0


def _width(entity: Any) -> float:
    """A polyline's width, which may be given for the whole or for each vertex. If it varies, the median."""
    if entity.dxftype() == "LWPOLYLINE":
        whole = entity.dxf.const_width
        own = [start for (start,) in entity.get_points("s")]
    elif entity.dxftype() == "POLYLINE":
        whole = entity.dxf.default_start_width
        own = [vertex.dxf.start_width for vertex in entity.vertices]
    else:
        return 0.0
    return float(np.median([width for width in own if width] or [whole]))


def _flattened(path: Any, template: Polyline) -> Iterator[Polyline]:
    """The pieces of an ezdxf path as polylines, with the other attributes of `template`."""
    for piece in path.sub_paths():
        controls = np.array([vertex.xyz for vertex in piece.control_vertices()]).reshape(-1, 3)
        limits.require_finite(controls, _EXPORT_AGAIN)
        if len(controls) > 1 and (size := np.ptp(controls, axis=0).max()) > 0:
            points = np.array([vertex.xyz for vertex in piece.flattening(size / 100, _CHORDS)])
            yield template._replace(points=points, curved=piece.has_curves)
