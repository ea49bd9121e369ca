"""Finds a radio's path candidates by launching rays: each tile notes the sequences of the rays that cross it.

A beam that is thinner than the spacing of the rays is seen in some tiles and missed in their neighbours. So wherever
one ray alone brings a sequence to a tile, more rays are launched around it, and again around those that find more.
The candidates depend on neither the frequency nor the points that are asked for.
"""

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.traced.casting import Caster
from ambient_net.channel.traced.early.candidates import PathCandidates, compile_candidates
from ambient_net.channel.traced.early.sightings import Sightings
from ambient_net.channel.traced.launch import EdgeLaunch, RadioLaunch, lattice, radio_launches
from ambient_net.channel.traced.rays import Rays, continued
from ambient_net.channel.traced.scene import Scene
from ambient_net.channel.traced.zones import Zone
from ambient_net.runtime.parallel import check_cancelled, in_threads

# These counts trade time against missed paths, which scripts/benchmarks/continuity.py measures.
_BUNDLE = 1 << 15  # rays that are cast at once
_MIRRORS = 6  # planes in which the radio is mirrored to illuminate edges
_EVERYWHERE = 2  # planes whose single reflection every tile tries
_ROUNDS = 3  # of refinement
_NEIGHBOURS = 8  # most rays around each lone ray
_REFINING_SHARE = 0.25  # most rays in a round of refinement, over those of the first launch
_MOST_ON_A_CONE = 1024
_OVERLAP = 0.4  # metres that a search looks beyond its heights, for the beams that only just reach into them


def search(
    scene: Scene,
    caster: Caster,
    zone: Zone,
    source: FloatArray,
    origin: FloatArray,
    heights: tuple[float, float],
    coarse: bool = False,
) -> PathCandidates:
    """The candidates for points between two heights.

    Args:
        source: (3,) position of the radio.
        origin: (3,) where rays start: the source, held clear of any surface that it is mounted on.
        coarse: Launch few rays, refine nothing and diffract nothing. That is enough for a mean power.
    """
    geometry = scene.geometry
    limits = scene.limits
    tiling = zone.tiling
    count = int(np.clip(40 * tiling.outside + 60 * len(geometry.planes), 40_000, 1_000_000))
    box = tiling.box(min(zone.heights[0], heights[0]), max(zone.heights[1], heights[1]))
    from_radio, *wider = radio_launches(scene, origin, zone, box)
    direct = from_radio.rays(lattice(1), np.zeros(1, int)).sequences[0]
    sightings = Sightings(tiling, geometry.planes, heights[0] - _OVERLAP, heights[1] + _OVERLAP, len(direct))
    rays = _RayLauncher(scene, caster, sightings, 0 if coarse else _ROUNDS)
    hits = rays.launch(from_radio, count // 4 if coarse else count, limits.reflections)
    for launch in wider:
        rays.launch(launch, 2 * count, limits.reflections)

    most_hit = np.argsort(-hits, kind="stable")[: min(_MIRRORS, np.count_nonzero(hits))]
    mirrors = [np.append(plane, direct[1:]).astype(np.int32) for plane in most_hit]
    if len(scene.wedges.shape) and limits.depth and not coarse:
        spacing = (zone.surroundings or zone).tiling.side / 4
        from_edges = EdgeLaunch(scene, source, direct, spacing)
        rays.launch(from_edges, min(count, from_edges.pieces * _MOST_ON_A_CONE), limits.reflections_if_diffracted)
        for mirror in mirrors if limits.reflections_if_diffracted and limits.depth > 1 else ():
            from_edges = EdgeLaunch(scene, source, mirror, 2 * spacing)
            rays.launch(from_edges, min(count // _MIRRORS, from_edges.pieces * _MOST_ON_A_CONE), 0)

    tiles, rows, sequences = sightings.entries()
    always = np.array([direct, *mirrors[:_EVERYWHERE]])
    every_tile = np.arange(tiling.outside + 1)
    tiles = np.concatenate([tiles, np.tile(every_tile, len(always))])
    rows = np.concatenate([rows, np.repeat(len(sequences) + np.arange(len(always)), len(every_tile))])
    return compile_candidates(tiles, rows, np.vstack([sequences, always]), len(every_tile), source, geometry.planes)


class _RayLauncher:
    """Follows rays through the site, and shows each of their segments to the sightings."""

    def __init__(self, scene: Scene, caster: Caster, sightings: Sightings, rounds: int) -> None:
        self._scene = scene
        self._caster = caster
        self._sightings = sightings
        self._rounds = rounds
        self._launched = 0

    def launch(self, start: RadioLaunch | EdgeLaunch, count: int, reflections: int) -> IntArray:
        """Launch and refine so many rays, which may reflect so often. Returns how many hit each plane first."""
        square = lattice(count)
        hits = self._follow_all(start, square, reflections)
        rng = np.random.default_rng(0)
        for _ in range(self._rounds):
            first = self._launched - len(square)
            lone = square[self._sightings.lone_rays(first) - first]
            if not len(lone):
                break
            around = np.repeat(lone, _NEIGHBOURS, axis=0)
            if len(around) > _REFINING_SHARE * count:
                around = around[rng.choice(len(around), int(_REFINING_SHARE * count), replace=False)]
            # A thin beam is mostly a sheet, level or upright. So each axis gets a step of its own order of size.
            steps = rng.standard_normal(around.shape) * 10 ** rng.uniform(-1.3, 0.7, around.shape) / np.sqrt(count)
            square = (around + steps) % 1
            self._follow_all(start, square, reflections)
        return hits

    def _follow_all(self, start: RadioLaunch | EdgeLaunch, square: FloatArray, reflections: int) -> IntArray:
        numbers = self._launched + np.arange(len(square))
        self._launched += len(square)
        bundles = (slice(first, first + _BUNDLE) for first in range(0, len(square), _BUNDLE))
        planes = in_threads(lambda some: self._follow(start.rays(square[some], numbers[some]), reflections), bundles)
        return np.bincount(np.concatenate([np.zeros(0, int), *planes]))

    def _follow(self, rays: Rays, reflections: int) -> IntArray:
        """Returns the planes that the rays hit first."""
        if not len(rays.origins):
            return np.zeros(0, int)
        check_cancelled()
        scene = self._scene
        reach, triangle = self._caster.cast(rays)
        self._sightings.add(rays, reach)
        if reflections:
            self._follow(continued(scene, rays, reach, triangle, reflect=True), reflections - 1)
        if not scene.all_opaque:
            self._follow(continued(scene, rays, reach, triangle, reflect=False), reflections)
        return scene.geometry.plane[triangle[np.isfinite(reach) & (rays.allowed > 0)]]
