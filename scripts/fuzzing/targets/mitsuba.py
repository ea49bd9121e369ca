"""Sionna's scenes, in Mitsuba's XML."""

from pathlib import Path

from fuzzing.targets import Case
from fuzzing.targets.maps import map_case
from fuzzing.targets.mesh import OBJ, TEXT_PLY

DICTIONARY = ["scene", "shape", "bsdf", "ref", "default", "alias", "path", "include", "merge", "cube", "rectangle"]
DICTIONARY += ["ply", "obj", "twosided", "radio-material", "vacuum", "itu_concrete", "mat-itu_glass.001"]
DICTIONARY += ["scattering_coefficient", "translate", "scale", "rotate", "matrix", "lookat", "$t", "scene.xml"]
DICTIONARY += ["ground"]

_MESHES = b"""<scene version="2.1.0">
<default name="t" value="0.2"/>
<path value="."/>
<include filename="part.xml"/>
<bsdf type="radio-material" id="own"><float name="relative_permittivity" value="4"/>
<float name="conductivity" value="0.1"/><float name="thickness" value="$t"/></bsdf>
<alias id="own" as="other"/>
<shape type="ply" id="a"><string name="filename" value="mesh.ply"/><ref id="mat-itu_brick"/>
<transform name="to_world"><rotate z="1" angle="20"/><scale value="2"/></transform></shape>
<shape type="obj"><string name="filename" value="mesh.obj"/><ref id="other"/>
<transform><lookat origin="0, 0, 0" target="0, 0, 1" up="0, 1, 0"/>
<matrix value="1 0 0 0 0 1 0 5 0 0 1 0 0 0 0 1"/></transform></shape>
</scene>"""
_BOX = """<shape type="{}"><ref id="m"/><transform><scale x="{}" y="{}" z="{}"/>
<translate x="0" y="0" z="{}"/></transform></shape>
"""


def cases(folder: Path) -> list[Case]:
    (folder / "mesh.ply").write_bytes(TEXT_PLY)
    (folder / "mesh.obj").write_bytes(OBJ)
    (folder / "part.xml").write_text('<bsdf type="twosided" id="mat-itu_brick"/>')
    room = _scene(_BOX.format("cube", 5, 4, 1.5, 1.5) + _BOX.format("cube", 0.1, 3, 1.5, 1.5))
    town = _scene(_BOX.format("rectangle", 90, 90, 1, 0) + _BOX.format("cube", 9, 8, 10, 10))
    return [map_case("scene.xml", [_MESHES, room, town]), map_case("scene.xml", [room], kind="indoor")]


def _scene(shapes: str) -> bytes:
    material = '<bsdf type="itu-radio-material" id="m"><string name="type" value="concrete"/></bsdf>'
    return f"<scene>\n{material}\n{shapes}</scene>".encode()
