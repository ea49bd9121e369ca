"""The PLY and OBJ files that a Sionna scene refers to. Only their vertices and faces are read."""

import struct
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.errors import InputError
from ambient_net.runtime.files import read_text, require_file
from ambient_net.site import limits

_EXPORT_AGAIN = "Export the scene again."
_TYPE_NAMES = "char uchar short ushort int uint float double int8 uint8 int16 uint16 int32 uint32 float32 float64"
_TYPES = dict(zip(_TYPE_NAMES.split(), "bBhHiIfd" * 2, strict=True))
_BYTE_ORDERS = {"binary_little_endian": "<", "binary_big_endian": ">", "ascii": "="}


class _Property(NamedTuple):
    name: str
    code: str
    length_code: str | None  # of the count that starts a list


class _Element(NamedTuple):
    name: str
    rows: int
    properties: list[_Property]


def read_triangles(path: Path, kind: str) -> FloatArray:
    """The (t, 3, 3) triangles of a file of kind "ply" or "obj"."""
    require_file(path, limits.MESH_FILE_MB, "Simplify the mesh.")
    try:
        with np.errstate(invalid="ignore", over="ignore"):
            vertices, faces = _ply(path.read_bytes()) if kind == "ply" else _obj(read_text(path))
            triangles = vertices.astype(np.float32)[faces].astype(float)  # as Mitsuba holds them
        if faces.min() < 0 or not np.isfinite(triangles).all():
            raise ValueError
    except InputError as error:
        raise error.within(path) from None
    except (ValueError, LookupError, TypeError, OverflowError, struct.error):
        cause = f"this is not a mesh in {kind.upper()} format, or it is cut short"
        raise InputError(cause, _EXPORT_AGAIN, path) from None
    return triangles


def _fans(faces: Iterable[Sequence[int]]) -> IntArray:
    """Fan triangulation of polygonal faces, as (t, 3) vertex indices."""
    fans = [(face[0], face[k], face[k + 1]) for face in faces for k in range(1, len(face) - 1)]
    return np.array(fans, np.int64).reshape(-1, 3)


def _obj(text: str) -> tuple[FloatArray, IntArray]:
    vertices = []
    faces = []
    for line in text.replace("\\\n", " ").splitlines():
        keyword, *words = line.partition("#")[0].split() or [""]
        if keyword == "v":
            vertices.append([float(words[axis]) for axis in range(3)])
        elif keyword == "f":
            numbers = [int(word.partition("/")[0]) for word in words]
            faces.append([len(vertices) + number if number < 0 else number - 1 for number in numbers])
    return np.array(vertices), _fans(faces)


def _ply(data: bytes) -> tuple[FloatArray, IntArray]:
    start = data.index(b"\n", data.index(b"end_header")) + 1
    lines = [line.split() for line in data[:start].decode("utf-8-sig", "replace").splitlines() if line.strip()]
    if lines[0] != ["ply"]:
        raise ValueError
    order = _BYTE_ORDERS[{words[0]: words for words in lines}["format"][1]]
    body = data[start:]
    as_text = order == "="
    if as_text:  # once its numbers are doubles, a text file is read like any other
        body = np.array(body.split(), float).tobytes()
    codes = dict.fromkeys(_TYPES, "d") if as_text else _TYPES
    elements: list[_Element] = []
    for keyword, *words in lines:
        if keyword == "element":
            elements.append(_Element(words[0], int(words[1]), []))
        elif keyword == "property":
            length_code = codes[words[1]] if words[0] == "list" else None
            elements[-1].properties.append(_Property(words[-1], codes[words[-2]], length_code))
    tables = {}
    offset = 0
    for name, count, properties in elements:
        if not 0 <= count <= len(body):
            raise ValueError
        tables[name], offset = _ply_element(body, offset, count, properties, order)
    corners = "vertex_index" if "vertex_index" in tables["face"] else "vertex_indices"
    _require_lists(elements, corners)
    faces = tables["face"][corners]
    vertices = np.column_stack([tables["vertex"][axis] for axis in "xyz"])
    return vertices, faces.astype(np.int64) if isinstance(faces, np.ndarray) else _fans(faces)


def _require_lists(elements: list[_Element], corners: str) -> None:
    """A face's corners must be a list, and a vertex's coordinates must not."""
    is_list = {("face", corners): True} | {("vertex", axis): False for axis in "xyz"}
    for element in elements:
        for name, _, length_code in element.properties:
            if (wanted := is_list.get((element.name, name))) not in (None, length_code is not None):
                cause = f"this property must be {'a list' if wanted else 'one number'}"
                raise InputError(cause, _EXPORT_AGAIN, place=f"element {element.name}, property {name}")


def _ply_element(
    body: bytes, offset: int, count: int, properties: list[_Property], order: str
) -> tuple[dict[str, Any], int]:
    """An element's columns, and where it ends. Rows are read all at once if every list has three entries."""
    fields: list[tuple[Any, ...]] = []
    for name, code, length_code in properties:
        if length_code:
            fields.append((f"{name} length", order + length_code))
        fields.append((name, order + code, (3,) if length_code else ()))
    row = np.dtype(fields)
    if offset + count * row.itemsize <= len(body):
        rows = np.frombuffer(body, row, count, offset)
        if all((rows[f"{name} length"] == 3).all() for name, _, length_code in properties if length_code):
            return {name: rows[name] for name, _, _ in properties}, offset + rows.nbytes
    elif not any(length_code for _, _, length_code in properties):
        raise ValueError
    columns: dict[str, Any] = {name: [] for name, _, _ in properties}
    for _ in range(count):
        for name, code, length_code in properties:
            length = 1
            if length_code:
                length = int(struct.unpack_from(order + length_code, body, offset)[0])
                offset += struct.calcsize(order + length_code)
            values = struct.unpack_from(f"{order}{length}{code}", body, offset)
            offset += struct.calcsize(f"{order}{length}{code}")
            columns[name].append(values if length_code else values[0])
    return columns, offset
