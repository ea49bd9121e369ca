"""Sionna's scenes, which are in Mitsuba's XML format. They are read as data: no plugin that they name is loaded."""

import re
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.errors import InputError, suggest
from ambient_net.options import plain
from ambient_net.runtime.files import require_file
from ambient_net.site import limits
from ambient_net.site.interpretation.material_names import IGNORE, MaterialLibrary
from ambient_net.site.model.materials import ITU_MATERIALS, Material, PowerLaw
from ambient_net.site.readers.transform import to_world
from ambient_net.site.readers.triangles import read_triangles
from ambient_net.site.readers.xml import top_elements

_SQUARE = np.array([[(-1, -1, 0), (1, -1, 0), (1, 1, 0)], [(-1, -1, 0), (1, 1, 0), (-1, 1, 0)]], float)
_TOP_AND_BOTTOM = np.concatenate([_SQUARE + np.array([0, 0, 1]), _SQUARE[:, ::-1] - np.array([0, 0, 1])])
_BUILT_IN = {
    "rectangle": _SQUARE,
    "cube": np.concatenate([np.roll(_TOP_AND_BOTTOM, turn, axis=2) for turn in range(3)]),
}
_MAX_INCLUDES = 1000
_DEFAULT_THICKNESS = 0.1  # metres, as in Sionna


class Shape(NamedTuple):
    name: str
    triangles: FloatArray
    material: Material
    states_thickness: bool
    """Whether the scene gives the material a thickness other than Sionna's default."""


class SceneReader:
    """Gathers the shapes of one scene, and in `files` the paths that they came from."""

    def __init__(self, path: Path, library: MaterialLibrary) -> None:
        self.files = [path]
        self._library = library
        self._folders = [path.parent]
        self._defaults: dict[str, str] = {}
        self._named: dict[str, Element] = {}

    def shapes(self) -> list[Shape]:
        elements = list(self._elements(self.files[0], 0))
        self._library.require_layers(name for name, element in self._named.items() if element.tag == "bsdf")
        shapes: list[Shape] = []
        count = 0
        for element in elements:
            for member in element.findall("shape") if element.get("type") == "merge" else [element]:
                name = member.get("id") or member.get("name") or f"shape {len(shapes) + 1}"
                try:
                    bsdf = self._bsdf(member)
                    if material := self._material(bsdf):
                        states_thickness = _thickness(_values(bsdf)) != _DEFAULT_THICKNESS
                        shapes.append(Shape(name, self._triangles(member), material, states_thickness))
                        count += len(shapes[-1].triangles)
                except InputError as error:
                    raise error.within(place=name) from None
                limits.require_at_most(count, limits.TRIANGLES, "triangles", "Simplify the meshes, or crop the scene.")
        return shapes

    def _elements(self, path: Path, depth: int) -> Iterator[Element]:
        """The file's shape elements and those of the files that it includes, with parameters filled in."""
        require_file(path, limits.TEXT_FILE_MB, "Join shapes of one material.")
        children = top_elements(path)
        root = next(children)
        if root.tag != "scene" and not depth:
            raise InputError(f"this is XML of <{root.tag[:40]}>, not a Sionna <scene>", "Check the path.", path)
        if root.tag != "scene":  # an included file may be a single object
            root[:] = list(children)
        for number, child in enumerate(children if root.tag == "scene" else [root]):
            limits.require_at_most(number, limits.SHAPES, "shapes", "Join the shapes of each material.")
            for element in child.iter():
                element.attrib = {key: self._substituted(text) for key, text in element.items()}
                if element.tag not in ("ref", "alias") and "id" in element.attrib:
                    self._named[element.attrib["id"]] = element
            if child.tag == "default":
                self._defaults.setdefault(child.get("name", ""), child.get("value", ""))
            elif child.tag == "alias" and child.get("id") in self._named:
                self._named[child.get("as", "")] = self._named[child.attrib["id"]]
            elif child.tag == "path":
                self._folders.insert(0, path.parent / _local_path(child.get("value", "")))
            elif child.tag == "include":
                included = self._file(child.get("filename", ""))
                if included.resolve() in map(Path.resolve, self.files[:-1]):
                    raise InputError(f"{included.name} is included more than once", "Remove the <include>.")
                limits.require_at_most(depth, limits.NESTING, "levels of <include>", "Join the files.")
                limits.require_at_most(len(self.files), _MAX_INCLUDES, "included files", "Join the files.")
                yield from self._elements(included, depth + 1)
            elif child.tag == "shape":
                yield child

    def _substituted(self, text: str) -> str:
        """The text with each `$name` replaced by the scene's <default> of that name."""

        def value(match: re.Match[str]) -> str:
            return self._defaults.get(match[1], match[0])[:1000]

        return re.sub(r"\$(\w+)", value, text, count=16) if "$" in text else text

    def _file(self, name: str) -> Path:
        paths = [folder / _local_path(name) for folder in self._folders]
        self.files.append(next((path for path in paths[:-1] if path.exists()), paths[-1]))
        return self.files[-1]

    def _triangles(self, shape: Element) -> FloatArray:
        kind = shape.get("type", "")
        if kind in ("ply", "obj"):
            triangles = read_triangles(self._file(_values(shape).get("filename", "")), kind)
        elif kind in _BUILT_IN:
            triangles = _BUILT_IN[kind]
        else:
            raise InputError(f'shapes of type "{kind[:40]}" are not read', "Export the shape as a PLY or OBJ mesh.")
        if (transform := shape.find("transform")) is not None:
            triangles = to_world(transform, triangles)
        if not (abs(triangles) < 1e9).all():
            raise InputError("the shape's coordinates are out of range", "Export the scene again.")
        return triangles

    def _bsdf(self, shape: Element) -> Element:
        children = [self._named.get(child.get("id", "")) if child.tag == "ref" else child for child in shape]
        bsdf = next((child for child in children if child is not None and child.tag == "bsdf"), None)
        if bsdf is None:
            raise InputError("the shape has no material", "Give it a <bsdf>, or a <ref> to one that the scene has.")
        return bsdf

    def _material(self, bsdf: Element) -> Material | None:
        """The material, or None if it is vacuum or the user has it ignored."""
        name = bsdf.get("id", "")
        values = _values(bsdf)
        thickness = _thickness(values)
        scattering = _number(values, "scattering_coefficient", 0, 0, 1)
        if chosen := self._library.for_layer(name):
            return None if chosen == IGNORE else self._library.get(chosen, thickness if "thickness" in values else None)
        legacy = re.fullmatch(r"(?:mat-)?itu[_-](.*?)(?:\.\d+)?", name, re.IGNORECASE)  # Blender numbers its copies
        if legacy or bsdf.get("type") == "itu-radio-material":
            kind = values.get("type", legacy[1] if legacy else "")
            if plain(kind) == "vacuum":
                return None
            if not (known := self._library.find(kind)):
                cure = f'Define it under [site.materials], or replace it: layers = {{ "{name[:40]}" = "concrete" }}.'
                raise InputError(f'"{kind[:40]}" is not an ITU material', f"{suggest(kind, ITU_MATERIALS)} {cure}")
            if known.name in ITU_MATERIALS:
                return replace(known, thickness=thickness, scattering=scattering or known.scattering)
            return self._library.get(kind, thickness if "thickness" in values else None)
        if bsdf.get("type") == "radio-material":
            permittivity = _number(values, "relative_permittivity", 1, 1, 1e9)
            conductivity = _number(values, "conductivity", 0, 0, 1e12)
            law = PowerLaw(permittivity, 0, conductivity, 0)
            return Material(name, law, thickness, scattering)
        if known := self._library.find(name):
            return replace(known, thickness=thickness) if known.name in ITU_MATERIALS else known
        raise InputError(
            f'"{name[:40]}" is not a radio material',
            f'Give it one in [site]: layers = {{ "{name[:40]}" = "concrete" }}.',
        )


def _local_path(name: str) -> str:
    name = name.replace("\\", "/")
    if name.startswith("//") or "://" in name:  # Windows would fetch the first kind from a server
        raise InputError(f'"{name[:60]}" is an address on a network', "Copy the file beside the scene.")
    return name


def _values(element: Element) -> dict[str, str]:
    return {child.attrib["name"]: child.attrib["value"] for child in element if {"name", "value"} <= set(child.attrib)}


def _thickness(values: dict[str, str]) -> float:
    return _number(values, "thickness", _DEFAULT_THICKNESS, 0, 1e3)


def _number(values: dict[str, str], key: str, default: float, least: float, most: float) -> float:
    try:
        if least <= (number := float(values.get(key, default))) <= most:
            return number
    except ValueError:
        pass
    raise InputError(f'the {key} "{values[key][:40]}" cannot be used', f"Give a number from {least:g} to {most:g}.")
