"""Traces a site for isotropic antennas of both polarisations, and keeps what it finds in memory and on disk."""

import copy
import math
import threading
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray
from ambient_net.channel.cache import Memo, cached
from ambient_net.channel.paths import NO_SURFACE, rows_of
from ambient_net.channel.traced.casting import Caster, caster_for
from ambient_net.channel.traced.early.candidates import LAYER_HEIGHT, PathCandidates
from ambient_net.channel.traced.early.search import search
from ambient_net.channel.traced.early.solver import TracedPaths, solve
from ambient_net.channel.traced.geometry.planes import Geometry, arrange
from ambient_net.channel.traced.geometry.wedges import NO_WEDGES, Wedges, find_wedges
from ambient_net.channel.traced.interactions.clutter import absorbers
from ambient_net.channel.traced.interactions.slab import slab_tables
from ambient_net.channel.traced.late import sources
from ambient_net.channel.traced.late.field import (
    Gatherer,
    LateField,
    layers_around,
    moments_at,
    ray_count,
    reference_length,
)
from ambient_net.channel.traced.late.moments import COLUMNS
from ambient_net.channel.traced.late.voxels import Voxels, voxels_over
from ambient_net.channel.traced.launch import radio_launches
from ambient_net.channel.traced.rooftop import RooftopPaths, over_rooftops
from ambient_net.channel.traced.scene import Limits, Scene
from ambient_net.channel.traced.zones import Zone, zone_of, zones_of
from ambient_net.runtime.code_digest import code_digest
from ambient_net.site import Site
from ambient_net.units import SPEED_OF_LIGHT

_NUDGE = np.array([1.0, 1.7, 2.3]) * 1e-7  # metres
_LAUNCH_NUDGE = np.full(3, 5e-4)  # larger, since the search's rays fly in single precision
_FROM_SURROUNDINGS = 8  # times as many late rays, since few of those that are aimed at a city enter the building
_BEYOND_THE_ZONE = 1.1  # metres from a building at which the power over the rooftops is taken
_KEPT_BYTES = 300e6  # in memory, of candidates, of whole late fields, and of the layers of them that are in use

# The early paths of the converged channel. Indoors a third reflection would triple the cost for paths whose phases
# no real building keeps, so the late field has it.
_INDOORS = Limits(depth=3, reflections=2, reflections_if_diffracted=0, walls_if_straight=24)
_OUTDOORS = Limits(depth=3, reflections=3, reflections_if_diffracted=0, walls_if_straight=0)


class Tracer:
    """Nothing here depends on an antenna, so turning one traces nothing again. Threads may share a tracer."""

    def __init__(self, site: Site, depth: int | None, diffraction: bool) -> None:
        self._site = site
        self._outdoors = site.kind == "outdoor"
        self._diffraction = diffraction
        converged = _OUTDOORS if self._outdoors else _INDOORS
        self._limits = converged if depth is None else Limits(depth, depth, 1, depth)
        self._zones = zones_of(site)
        self._lock = threading.RLock()
        self._scenes: dict[float, Scene] = {}
        self._voxels: dict[Zone, Voxels] = {}
        self._candidates: Memo[PathCandidates] = Memo(_KEPT_BYTES)
        self._late_fields: Memo[LateField] = Memo(_KEPT_BYTES)
        self._late_layers: Memo[LateField] = Memo(_KEPT_BYTES)
        self._is_draft = False

    def draft(self) -> "Tracer":
        """A tracer that shares this one's geometry and late fields, and searches for early paths with few rays.

        It misses some weak reflections and all early diffraction. Its early paths are not kept on disk.
        """
        with self._lock:
            _ = self._caster, self._wedges  # made here, so that every draft shares them
            twin = copy.copy(self)
        twin._is_draft = True
        return twin

    @property
    def surfaces(self) -> int:
        """How many planes and wedges there are. `TracedPaths.surface` numbers them from 0."""
        with self._lock:
            return len(self._geometry.planes) + len(self._wedges.shape)

    def early(
        self, position: FloatArray, frequency: float, points: FloatArray, keep: bool
    ) -> tuple[TracedPaths, RooftopPaths]:
        """The early paths to the (n, 3) points, and the power that comes over the rooftops beside them.

        Args:
            keep: Store them on disk, because the same points will be asked for again.
        """
        source = self._nudged(position, _NUDGE[::-1])
        points = self._nudged(points, _NUDGE)

        def trace() -> list[Any]:
            scene = self._scene(frequency)
            traced = self._solve(scene, source, points)
            return [*traced, *self._rooftop(scene, source, points, traced)]

        arrays = cached([*self._key(frequency), source, points], trace) if keep and not self._is_draft else trace()
        split = len(TracedPaths._fields)
        return TracedPaths._make(arrays[:split]), RooftopPaths._make(arrays[split:])

    def late(self, position: FloatArray, frequency: float, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The late field's moments at the (n, 3) points, and the (n,) reference length that their lengths leave out."""
        source = self._nudged(position, _NUDGE[::-1])
        points = self._nudged(points, _NUDGE)
        scene = self._scene(frequency)
        moments = np.empty((len(points), COLUMNS), np.float32)
        references = np.empty(len(points))
        zones = zone_of(self._zones, points)
        for index in np.unique(zones).tolist():
            own = points[zones == index]
            voxels, field = self._late_field(frequency, source, self._zones[index], own)
            moments[zones == index] = moments_at(scene, voxels, field, own)
            references[zones == index] = reference_length(voxels, source)
        return moments, references

    def _late_field(
        self, frequency: float, source: FloatArray, zone: Zone, points: FloatArray
    ) -> tuple[Voxels, LateField]:
        """The late field at the heights of these points. Those of a city's many radios then all fit in memory."""
        scene = self._scene(frequency)
        with self._lock:
            if zone not in self._voxels:
                self._voxels[zone] = voxels_over(scene.geometry, zone)
        voxels = self._voxels[zone]
        in_memory = (source.tobytes(), frequency, zone)
        layers = layers_around(voxels, points)

        def whole() -> LateField:
            key = [*self._key(frequency), "late", source, zone]
            return LateField._make(cached(key, lambda: self._gather(scene, source, zone, voxels)))

        def in_layers() -> LateField:
            return self._late_fields.get(in_memory, whole).within(voxels, layers)

        return voxels, self._late_layers.get((in_memory, layers), in_layers)

    def _gather(self, scene: Scene, source: FloatArray, zone: Zone, voxels: Voxels) -> LateField:
        gatherer = Gatherer(scene, voxels, source)
        count = ray_count(zone, voxels)
        from_afar = _FROM_SURROUNDINGS * count
        launches = radio_launches(scene, self._nudged(source, _LAUNCH_NUDGE), zone, voxels.box)
        gatherer.add(sources.from_radio(launches[0], count, None), scene.limits.reflections)
        for narrower, launch in pairwise(launches):
            gatherer.add(sources.from_radio(launch, from_afar, narrower), scene.limits.reflections)
        if len(scene.wedges.shape):
            to_edges = self._search(scene, source, zone.surroundings or zone, None)
            if zone.surroundings:
                gatherer.add(sources.from_edges(scene, to_edges, zone, source, from_afar, None))
            else:
                gatherer.add(sources.from_edges(scene, to_edges, zone, source, count, gatherer.so_far))
        if self._diffraction and zone.surroundings and zone_of(self._zones, source[None])[0]:

            def rooftop_paths(points: FloatArray) -> RooftopPaths:
                rooftop = self._rooftop(scene, source, points, self._solve(scene, source, points))
                return rooftop._replace(power=rooftop.power * ~self._site.inside_solid(points))

            gatherer.add(sources.from_rooftops(scene, zone.box(_BEYOND_THE_ZONE), source, rooftop_paths, count))
        return gatherer.field()

    def _solve(self, scene: Scene, source: FloatArray, points: FloatArray) -> TracedPaths:
        layers = np.floor(points[:, 2] / LAYER_HEIGHT).astype(int)
        group_of = layers * len(self._zones) + zone_of(self._zones, points)
        parts = []
        for group in np.unique(group_of).tolist() or [0]:
            layer, index = divmod(group, len(self._zones))
            zone = self._zones[index]
            own = points[group_of == group]
            parts.append(solve(scene, self._search(scene, source, zone, layer), source, own, zone.tiling.tiles(own)))
        if len(parts) == 1:
            return parts[0]
        by_group = np.append(0, np.cumsum(np.concatenate([np.diff(part.first) for part in parts])))
        first, rows = rows_of(by_group, np.argsort(np.argsort(group_of, kind="stable")))
        columns = zip(*(part[1:] for part in parts), strict=True)
        return TracedPaths._make([first, *(np.concatenate(column)[rows] for column in columns)])

    def _rooftop(self, scene: Scene, source: FloatArray, points: FloatArray, traced: TracedPaths) -> RooftopPaths:
        """Bullington's power, less what the traced paths without a reflection already bring. So the sum has no step.

        Points in a building get that power through its walls, as part of their late field.
        """
        if not (self._diffraction and self._zones[-1].outdoors):
            return RooftopPaths(np.empty(0), np.empty(0), np.empty((0, 3)), np.empty((0, 3)))
        rooftop = over_rooftops(scene, source, points)
        reflected = np.zeros(len(traced.length), bool)
        for surface in traced.surface.T:
            reflected |= (surface != NO_SURFACE) & (surface < len(scene.geometry.planes))
        outdoors = zone_of(self._zones, points) == len(self._zones) - 1
        return rooftop._replace(power=outdoors * np.maximum(rooftop.power - traced.power(~reflected), 0))

    def _search(self, scene: Scene, source: FloatArray, zone: Zone, layer: int | None) -> PathCandidates:
        """The candidates for one layer of heights, or with None the coarse ones for all heights."""

        def launch_rays() -> PathCandidates:
            heights = zone.heights if layer is None else (layer * LAYER_HEIGHT, (layer + 1) * LAYER_HEIGHT)
            with self._lock:
                caster = self._caster
            origin = self._nudged(source, _LAUNCH_NUDGE)
            with caster.casting():
                return search(scene, caster, zone, source, origin, heights, coarse=layer is None or self._is_draft)

        if self._is_draft and layer is not None:
            return self._candidates.get((source.tobytes(), zone, layer, "draft"), launch_rays)
        key = [*self._key(None), source, zone, layer]
        in_memory = (source.tobytes(), zone, layer)
        return self._candidates.get(in_memory, lambda: PathCandidates._make(cached(key, launch_rays)))

    def _key(self, frequency: float | None) -> list[object]:
        """All that a result depends on, beside its source and points. Without a frequency, only shapes count."""
        mesh = self._site.mesh
        code = code_digest(__name__)
        key = [code, mesh.digest, self._opaque[mesh.material], self._zones, self._limits, self._diffraction]
        if frequency is None:
            return key
        clutter = self._scene(frequency).clutter
        return [*key, frequency, mesh.material, mesh.materials, clutter.tree.faces, clutter.coefficient]

    def _nudged(self, points: FloatArray, steps: FloatArray) -> FloatArray:
        """Points moved slightly toward the middle, so that one in a wall has a side, and no ray meets a corner."""
        west, south, east, north = self._site.bounds
        height = math.inf if self._outdoors else np.mean(self._zones[0].heights)
        return points + np.where(points > [(west + east) / 2, (south + north) / 2, height], -1, 1) * steps

    @cached_property
    def _opaque(self) -> BoolArray:
        return np.array([material.opaque for material in self._site.mesh.materials])

    @cached_property
    def _geometry(self) -> Geometry:
        return arrange(self._site)

    @cached_property
    def _wedges(self) -> Wedges:
        widest = self._zones[-1]
        return find_wedges(self._geometry, widest.tiling.side / 4, widest.bounds) if self._diffraction else NO_WEDGES

    @cached_property
    def _caster(self) -> Caster:
        return caster_for(self._geometry)

    def _scene(self, frequency: float) -> Scene:
        with self._lock:
            if frequency not in self._scenes:
                materials = self._site.mesh.materials
                self._scenes[frequency] = Scene(
                    self._geometry,
                    self._wedges,
                    slab_tables(materials, frequency),
                    np.sqrt([1 - material.scattering**2 for material in materials]),
                    self._opaque,
                    absorbers(self._site.clutter, frequency),
                    SPEED_OF_LIGHT / frequency,
                    self._limits,
                    bool(self._opaque.all()),
                )
            return self._scenes[frequency]
