"""The PLY and OBJ files of a Sionna scene."""

import struct
from functools import partial
from pathlib import Path

import numpy as np

from ambient_net.site.readers.triangles import read_triangles
from fuzzing.targets import Case

DICTIONARY = ["element", "property", "list", "char", "ushort", "uint", "double", "ascii", "binary_big_endian", "face"]
DICTIONARY += ["vertex", "vertex_index", "property list uchar float x", "element edge 9", "comment", "v", "f", "\\\n"]

_HEADER = """ply
format {} 1.0
element vertex 4
property float x
property float y
property float z
element face 2
property list uchar int vertex_indices
end_header
"""
OBJ = b"# a wall\nv 0 0 0\nv 4 0 0\nv 4 0 3\nv 0 0 3\nvn 0 1 0\nf 1//1 2//1 3//1 4//1\nf -1 -2 \\\n-3\n"
TEXT_PLY = (_HEADER.format("ascii") + "0 0 0\n4 0 0\n4 0 3\n0 0 3\n3 0 1 2\n4 0 1 2 3\n").encode()


def cases(folder: Path) -> list[Case]:
    binary = [
        _HEADER.format(f"binary_{name}_endian").encode()
        + struct.pack(f"{order}12fB3iB3i", 0, 0, 0, 4, 0, 0, 4, 0, 3, 0, 0, 3, 3, 0, 1, 2, 3, 0, 2, 3)
        for name, order in (("little", "<"), ("big", ">"))
    ]
    return [
        Case("mesh.ply", partial(_read, "ply"), [TEXT_PLY, *binary]),
        Case("mesh.obj", partial(_read, "obj"), [OBJ]),
    ]


def _read(kind: str, path: Path) -> None:
    triangles = read_triangles(path, kind)
    assert triangles.shape[1:] == (3, 3) and np.isfinite(triangles).all()
