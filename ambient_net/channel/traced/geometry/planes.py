"""A mesh arranged for tracing: its triangles in one tree, and again plane by plane."""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.bvh import Bvh, build_bvh
from ambient_net.channel.traced.geometry.vectors import dot, vector
from ambient_net.runtime.compiling import inline
from ambient_net.site import Site


class Geometry(NamedTuple):
    triangles: FloatArray
    """(t, 3, 3)"""
    material: IntArray
    """(t,)"""
    plane: IntArray
    """(t,) Coplanar triangles share a plane, however far apart they lie."""
    planes: FloatArray
    """(p, 4) unit normal and offset."""
    movable: FloatArray
    """(p,) 1 for a plane that may stand off its drawn position, and 0 for the ground, which heights start from."""
    tree: Bvh
    """One hierarchy of all triangles."""
    by_plane: Bvh
    """One for each plane."""


def arrange(site: Site) -> Geometry:
    mesh = site.mesh
    normals = np.cross(mesh.triangles[:, 1] - mesh.triangles[:, 0], mesh.triangles[:, 2] - mesh.triangles[:, 0])
    sizes = np.linalg.norm(normals, axis=1)
    real = sizes > 1e-10
    triangles = np.ascontiguousarray(mesh.triangles[real], dtype=float)
    normals = normals[real] / sizes[real, None]
    normals *= np.where(normals @ [1.0, np.e, np.pi] < 0, -1, 1)[:, None]  # a plane has no front or back
    equations = np.column_stack([normals, -np.sum(normals * triangles[:, 0], axis=1)])
    keys = np.rint(equations * [1e6, 1e6, 1e6, 1e4]).astype(np.int64)
    _, example, plane = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    centres = triangles[example].mean(axis=1)
    above_ground = np.abs(centres[:, 2] - site.ground_height(centres)) > 1e-3
    return Geometry(
        triangles,
        mesh.material[real].astype(np.int64),
        plane,
        equations[example],
        above_ground.astype(float),
        build_bvh(triangles, np.zeros(len(plane), int)),
        build_bvh(triangles, plane),
    )


@inline
def perpendicular(planes: FloatArray, one: int, other: int) -> bool:
    """Whether two planes are at right angles. A source's image in both is then the same in either order."""
    return abs(dot(vector(planes, one, 0), vector(planes, other, 0))) < 1e-7
