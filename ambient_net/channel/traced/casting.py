"""The first hits of rays: on Mitsuba, the engine under Sionna RT, or on the tracer's own BVH where that cannot run."""

import contextlib
from collections.abc import Iterator
from typing import Any, Protocol

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.geometry.bvh import Bvh
from ambient_net.channel.traced.geometry.planes import Geometry
from ambient_net.channel.traced.geometry.queries import first_hit
from ambient_net.channel.traced.geometry.vectors import vector
from ambient_net.channel.traced.rays import Rays
from ambient_net.runtime.compiling import kernel
from ambient_net.runtime.engines import has_ray_tracer, on_mitsuba_thread, padded_for_drjit, ray_tracer


class Caster(Protocol):
    def cast(self, rays: Rays) -> tuple[FloatArray, IntArray]:
        """How far each ray flies, infinite if it meets nothing, and the triangle that it meets."""

    def casting(self) -> contextlib.AbstractContextManager[None]:
        """A block in which many bundles are cast."""


def caster_for(geometry: Geometry) -> Caster:
    """Mitsuba needs the system's LLVM library. The BVH needs nothing, and finds the same hits."""
    return MitsubaCaster(geometry.triangles) if has_ray_tracer() else BvhCaster(geometry.tree)


class MitsubaCaster:
    def __init__(self, triangles: FloatArray) -> None:
        self._centre = np.median(triangles[:, 0], axis=0)  # single precision is finest near zero
        self._scene = on_mitsuba_thread(_scene_of, (triangles - self._centre).astype(np.float32))

    def cast(self, rays: Rays) -> tuple[FloatArray, IntArray]:
        return on_mitsuba_thread(_cast, self._scene, (rays.origins - self._centre).T, rays.directions.T)

    @contextlib.contextmanager
    def casting(self) -> Iterator[None]:
        on_mitsuba_thread(_WORKERS.pause)
        try:
            yield
        finally:
            on_mitsuba_thread(_WORKERS.resume)


class _DrJitWorkers:
    """Dr.Jit's own threads. Between two bundles they would spin, and so take the cores that the search needs."""

    _pauses = 0
    _count = 1

    def pause(self) -> None:
        import drjit as dr

        self._pauses += 1
        if self._pauses == 1:
            self._count = dr.thread_count()
            dr.set_thread_count(1)

    def resume(self) -> None:
        import drjit as dr

        self._pauses -= 1
        if self._pauses == 0:
            dr.set_thread_count(self._count)


_WORKERS = _DrJitWorkers()


class BvhCaster:
    def __init__(self, tree: Bvh) -> None:
        self._tree = tree

    def cast(self, rays: Rays) -> tuple[FloatArray, IntArray]:
        reach = np.full(len(rays.origins), np.inf)
        triangle = np.zeros(len(rays.origins), np.int64)
        origins = np.ascontiguousarray(rays.origins, float)
        directions = np.ascontiguousarray(rays.directions, float)
        _first_hits(self._tree, origins, directions, reach, triangle)
        return reach, triangle

    def casting(self) -> contextlib.AbstractContextManager[None]:
        return contextlib.nullcontext()


@kernel
def _first_hits(tree: Bvh, origins: FloatArray, directions: FloatArray, reach: FloatArray, triangle: IntArray) -> None:
    for ray in range(len(origins)):
        distance, face = first_hit(tree, vector(origins, ray, 0), vector(directions, ray, 0))
        if face >= 0:
            reach[ray] = distance
            triangle[ray] = tree.triangle[face]


def _scene_of(triangles: FloatArray) -> Any:
    ray_tracer()
    import mitsuba as mi

    mesh = mi.Mesh("site", 3 * len(triangles), len(triangles))
    buffers = mi.traverse(mesh)
    buffers["vertex_positions"] = mi.Float(padded_for_drjit(triangles))
    buffers["faces"] = mi.UInt32(padded_for_drjit(np.arange(3 * len(triangles)), np.uint32))
    buffers.update()
    return mi.load_dict({"type": "scene", "site": mesh})


def _cast(scene: Any, origins: FloatArray, directions: FloatArray) -> tuple[FloatArray, IntArray]:
    import drjit as dr
    import mitsuba as mi

    origin = mi.Point3f(*(mi.Float(padded_for_drjit(axis)) for axis in origins))
    direction = mi.Vector3f(*(mi.Float(padded_for_drjit(axis)) for axis in directions))
    hit = scene.ray_intersect_preliminary(mi.Ray3f(origin, direction))
    dr.eval(hit.t, hit.prim_index)
    return hit.t.numpy().astype(float), hit.prim_index.numpy().astype(np.int64)
