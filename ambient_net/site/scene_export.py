"""Writes a Sionna `Scene` that is in memory as a scene file, which is then read like any other map."""

import hashlib
import sys
from pathlib import Path
from typing import Any
from xml.etree.ElementTree import Element, SubElement, indent, tostring

import numpy as np

from ambient_net.errors import InputError
from ambient_net.runtime.files import scratch_folder
from ambient_net.runtime.writing import replacing


def is_sionna_scene(value: object) -> bool:
    """Whether this is a `sionna.rt.Scene`. It loads nothing, since whoever made one has loaded Sionna RT."""
    return (rt := sys.modules.get("sionna.rt")) is not None and isinstance(value, rt.Scene)


def exported(scene: Any) -> Path:
    """A file of the scene's objects as they now stand. It is named by its content, and lasts as long as the process."""
    root = Element("scene", version="2.1.0")
    files: dict[str, bytes] = {}
    materials = {}
    for number, (name, item) in enumerate(scene.objects.items()):
        material = item.radio_material
        if material.name not in materials:
            materials[material.name] = _material_element(material)
            root.insert(0, materials[material.name])
        files[f"{number}.ply"] = _ply(item.mi_mesh)
        shape = SubElement(root, "shape", type="ply", id=f"mesh-{name}")
        SubElement(shape, "string", name="filename", value=f"{number}.ply")
        SubElement(shape, "ref", name="bsdf", id=material.name)
    indent(root)
    files["scene.xml"] = tostring(root, encoding="utf-8")
    folder = scratch_folder() / f"scene-{hashlib.blake2b(b''.join(files.values()), digest_size=6).hexdigest()}"
    for name, content in files.items():
        with replacing(folder / name) as draft:
            draft.write_bytes(content)
    return folder / "scene.xml"


def _material_element(material: Any) -> Element:
    """An ITU material keeps its law of frequency. Any other has the constants that it has at the scene's frequency."""
    rt = sys.modules["sionna.rt"]
    if not isinstance(material, rt.RadioMaterial):
        cure = "Give its objects a RadioMaterial or an ITURadioMaterial."
        raise InputError(f'the material "{material.name}" is a {type(material).__name__}, which is not read', cure)
    numbers = {"thickness": material.thickness, "scattering_coefficient": material.scattering_coefficient}
    if isinstance(material, rt.ITURadioMaterial):
        element = Element("bsdf", type="itu-radio-material", id=material.name)
        SubElement(element, "string", name="type", value=material.itu_type)
    else:
        element = Element("bsdf", type="radio-material", id=material.name)
        numbers |= {"relative_permittivity": material.relative_permittivity, "conductivity": material.conductivity}
    for name, value in numbers.items():
        SubElement(element, "float", name=name, value=f"{value[0]:.7g}")
    return element


def _ply(mesh: Any) -> bytes:
    vertices = mesh.vertex_positions_buffer().numpy().astype("<f4")
    corners = mesh.faces_buffer().numpy().reshape(-1, 3)
    faces = np.zeros(len(corners), [("count", "u1"), ("corners", "<i4", 3)])
    faces["count"] = 3
    faces["corners"] = corners
    header = [
        "ply",
        "format binary_little_endian 1.0",
        f"element vertex {len(vertices) // 3}",
        *(f"property float {axis}" for axis in "xyz"),
        f"element face {len(faces)}",
        "property list uchar int vertex_indices",
        "end_header\n",
    ]
    return "\n".join(header).encode() + vertices.tobytes() + faces.tobytes()
