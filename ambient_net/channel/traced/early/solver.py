"""Solves path candidates exactly for each point: the image method, a test of every segment, and the field.

A candidate lists the planes that a path reflects from, with at most one wedge among them. Transmissions through walls
bend no ray, so they are not part of it: whatever a segment crosses is found here, and counts toward the depth.
Reflections from planes at right angles may come in any order, and the point decides which.
"""

import math
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel.paths import LINE_OF_SIGHT, NO_SURFACE, TRACED, sum_per_point
from ambient_net.channel.traced.early.candidates import END, PathCandidates, wedge_of
from ambient_net.channel.traced.geometry.queries import crossings, face_at, lies_between
from ambient_net.channel.traced.geometry.vectors import (
    Vector,
    affine,
    along,
    cross,
    dot,
    image_in,
    minus,
    mirrored,
    norm,
    put,
    unit,
    vector,
)
from ambient_net.channel.traced.geometry.wedges import AXIS, BISECTOR, LENGTH, OPENING, START
from ambient_net.channel.traced.interactions.clutter import MOST_BOUNDARIES, coefficient_at, depth_between
from ambient_net.channel.traced.interactions.jones import LAUNCHED, mean_power, rebased, weighted, zenith_vector
from ambient_net.channel.traced.interactions.slab import REFLECTED, TRANSMITTED, interact
from ambient_net.channel.traced.interactions.utd import bearings, coefficient_bound, diffract, keller_point
from ambient_net.channel.traced.scene import Scene
from ambient_net.runtime.compiling import inline, kernel

_OFF_FACE = 2e-4  # segments are tested from this many metres off the face that they touch
_OFF_EDGE = 1e-3  # and this many off an edge
_NEGLIGIBLE = 1e-5  # a diffracted path is skipped if even its bound is this far under the power already found


class TracedPaths(NamedTuple):
    """The arrays of `Paths`, before either antenna is applied."""

    first: IntArray
    jones: ComplexArray
    """(m, 2, 2) gain from the θ̂ and φ̂ polarisations at the source (columns) to those at the point (rows)."""
    length: FloatArray
    departure: FloatArray
    arrival: FloatArray
    kind: IntArray
    surface: IntArray
    sensitivity: FloatArray

    def power(self, counted: BoolArray | bool = True) -> FloatArray:
        """(n,) sum of the powers of each point's `counted` paths, averaged over the two launched polarisations."""
        parts = self.jones.reshape(-1, 4).view(self.jones.real.dtype)
        powers = np.vecdot(parts, parts) / 2
        return sum_per_point(self.first, powers * counted)


class _Path(NamedTuple):
    """Scratch arrays for the path being solved. Vertex 0 is the source, and vertex j + 1 is interaction j."""

    vertices: FloatArray
    lifted: FloatArray
    """The vertices, held just clear of their surfaces."""
    planes: IntArray
    """Of each reflection, in the order in which this path meets them."""
    materials: IntArray
    walls: IntArray
    """The faces that the segments cross, last segment first."""
    shares: FloatArray
    walls_before: IntArray
    """Segment j owns the walls from `walls_before[j + 1]` up to `walls_before[j]`."""
    boundaries: FloatArray
    """Of the clutter on one segment."""
    fingerprints: FloatArray
    """A weighted sum of the vertices of each path that the point has so far."""
    angles: FloatArray
    """(2,) the `bearings` at its edge."""
    blockers: IntArray
    """For each candidate that may cross no wall, the face that last blocked it, or −1. It mostly does so again."""


def solve(
    scene: Scene, candidates: PathCandidates, source: FloatArray, points: FloatArray, tiles: IntArray
) -> TracedPaths:
    """The paths from the source to each of the (n, 3) points, among the candidates of its entry in `tiles`."""
    counts = candidates.first[tiles + 1] - candidates.first[tiles]
    most = int(counts.sum())  # untouched pages cost no memory
    bends = candidates.sequences.shape[1]
    found = TracedPaths(
        first=np.zeros(len(points) + 1, np.int64),
        jones=np.empty((most, 2, 2), np.complex64),
        length=np.empty(most),
        departure=np.empty((most, 3), np.float32),
        arrival=np.empty((most, 3), np.float32),
        kind=np.empty(most, np.uint8),
        surface=np.empty((most, bends), np.int32),
        sensitivity=np.empty((most, bends), np.float32),
    )
    slots = max(scene.limits.depth, scene.limits.walls_if_straight) + 2
    path = _Path(
        vertices=np.tile(source, (slots, 1)),
        lifted=np.tile(source, (slots, 1)),
        planes=np.zeros(slots, np.int64),
        materials=np.zeros(slots, np.int64),
        walls=np.zeros(slots, np.int64),
        shares=np.zeros(slots),
        walls_before=np.zeros(slots, np.int64),
        boundaries=np.empty((MOST_BOUNDARIES, 2)),
        fingerprints=np.empty((counts.max(initial=0), 3)),
        angles=np.zeros(2),
        blockers=np.full(len(candidates.sequences), -1, np.int32),
    )
    _solve(scene, candidates, path, points, tiles, found)
    return TracedPaths._make([found.first, *(array[: found.first[-1]].copy() for array in found[1:])])


@kernel
def _solve(
    scene: Scene, candidates: PathCandidates, path: _Path, points: FloatArray, tiles: IntArray, found: TracedPaths
) -> None:
    count = 0
    at_source = coefficient_at(scene.clutter, vector(path.vertices, 0, 0), path.boundaries)
    for i in range(len(points)):
        point = vector(points, i, 0)
        power = 0.0
        for member in range(candidates.first[tiles[i]], candidates.first[tiles[i] + 1]):
            candidate = candidates.members[member]
            sequence = candidates.sequences[candidate]
            size, edge = _measure(sequence)
            image = vector(candidates.images, candidate, 0)
            end = point
            if edge < size:
                if not _place_edge(scene, sequence, size, edge, image, point, path):
                    continue
                end = vector(path.vertices, edge + 1, 0)
            if not _place_reflections(scene, sequence, candidates.blocked_by[candidate], edge, image, end, path):
                continue
            put(path.vertices, size + 1, point)
            put(path.lifted, size + 1, point)
            if _is_blocked_by(scene, path.blockers[candidate], size, path):
                continue
            if edge < size and not _can_diffract(scene, sequence, size, edge, image, _NEGLIGIBLE * power, path):
                continue
            if _within_depth(scene, candidate, size, path) and _is_new(size, count - found.first[i], path):
                depth = _optical_depth(scene, size, at_source, path)
                power += _record(scene, sequence, size, edge, depth, path, found, count)
                count += 1
        found.first[i + 1] = count


@inline
def _measure(sequence: IntArray) -> tuple[int, int]:
    """The number of interactions, and the index of the wedge among them, or that number again."""
    size = 0
    edge = -1
    while size < len(sequence) and sequence[size] != END:
        if sequence[size] < END:
            edge = size
        size += 1
    return size, size if edge < 0 else edge


@inline
def _place_edge(
    scene: Scene, sequence: IntArray, size: int, edge: int, image: Vector, point: Vector, path: _Path
) -> bool:
    """Place the point of diffraction, and the one reflection that may follow it."""
    shape = scene.wedges.shape
    wedge = wedge_of(sequence[edge])
    then_reflects = edge + 1 < size
    target = image_in(scene.geometry.planes, sequence[edge + 1], point) if then_reflects else point
    distance = keller_point(shape, wedge, image, target)
    if not 0 <= distance < shape[wedge, LENGTH]:
        return False
    vertex = along(vector(shape, wedge, START), distance, vector(shape, wedge, AXIS))
    put(path.vertices, edge + 1, vertex)
    put(path.lifted, edge + 1, along(vertex, _OFF_EDGE, vector(shape, wedge, BISECTOR)))
    return not then_reflects or _place_reflection(scene, sequence[edge + 1], vertex, target, edge + 1, path)


@inline
def _can_diffract(
    scene: Scene, sequence: IntArray, size: int, edge: int, image: Vector, least: float, path: _Path
) -> bool:
    """Whether both rays at the path's edge run through the air, and its power can be `least`."""
    shape = scene.wedges.shape
    wedge = wedge_of(sequence[edge])
    vertex = vector(path.vertices, edge + 1, 0)
    point = vector(path.vertices, size + 1, 0)
    target = image_in(scene.geometry.planes, sequence[edge + 1], point) if edge + 1 < size else point
    incoming = minus(vertex, image)
    onward = minus(target, vertex)
    opening = shape[wedge, OPENING]
    incidence, observation = bearings(shape, wedge, incoming, onward)
    if max(incidence, observation) > opening:
        return False
    path.angles[0] = incidence
    path.angles[1] = observation
    before = norm(incoming)
    after = norm(onward)
    sine = norm(cross(onward, vector(shape, wedge, AXIS))) / max(after, 1e-9)
    bound = coefficient_bound(opening, incidence, observation, sine, 2 * math.pi / scene.wavelength)
    return (bound * scene.wavelength / (4 * math.pi)) ** 2 >= least * before * after * (before + after)


@inline
def _place_reflections(
    scene: Scene, sequence: IntArray, blocked_by: IntArray, count: int, image: Vector, end: Vector, path: _Path
) -> bool:
    """Place the first `count` vertices, going back from `end` toward one image of the source after another."""
    planes = scene.geometry.planes
    unplaced = (1 << count) - 1
    for place in range(count - 1, -1, -1):
        chosen = 0
        least_share = 2.0
        for j in range(count):  # of the planes that can come last, the ray meets the nearest
            if unplaced >> j & 1 and not blocked_by[j] & unplaced:
                near = affine(planes, sequence[j], 0, end)
                far = affine(planes, sequence[j], 0, image)
                if near * far >= 0:
                    return False
                if abs(near) < least_share * abs(near - far):
                    chosen = j
                    least_share = near / (near - far)
        if not _place_reflection(scene, sequence[chosen], end, image, place, path):
            return False
        unplaced ^= 1 << chosen
        end = vector(path.vertices, place + 1, 0)
        image = image_in(planes, sequence[chosen], image)
    return True


@inline
def _place_reflection(scene: Scene, plane: int, start: Vector, image: Vector, place: int, path: _Path) -> bool:
    """Place a vertex where the line from `start` to `image` meets the plane, if a face lies there."""
    geometry = scene.geometry
    near = affine(geometry.planes, plane, 0, start)
    far = affine(geometry.planes, plane, 0, image)
    if near * far >= 0:
        return False
    vertex = along(start, near / (near - far), minus(image, start))
    face = face_at(geometry.by_plane, plane, vertex)
    if face < 0:
        return False
    path.planes[place] = plane
    path.materials[place] = geometry.material[geometry.by_plane.triangle[face]]
    put(path.vertices, place + 1, vertex)
    put(path.lifted, place + 1, along(vertex, math.copysign(_OFF_FACE, near), vector(geometry.planes, plane, 0)))
    return True


@inline
def _is_blocked_by(scene: Scene, face: int, size: int, path: _Path) -> bool:
    """Whether a segment crosses this face. A face of −1 blocks nothing."""
    if face < 0:
        return False
    faces = scene.geometry.tree.faces
    blocked = False
    for j in range(size + 1):
        blocked |= lies_between(faces, face, vector(path.lifted, j, 0), vector(path.lifted, j + 1, 0))
    return blocked


@inline
def _within_depth(scene: Scene, candidate: int, size: int, path: _Path) -> bool:
    """Note the walls that the segments cross, and tell whether they leave the path within the limits."""
    allowed = scene.limits.depth - size if size else scene.limits.walls_if_straight
    if scene.all_opaque:
        allowed = 0
    count = 0
    path.walls_before[size + 1] = 0
    for j in range(size, -1, -1):
        start = vector(path.lifted, j, 0)
        end = vector(path.lifted, j + 1, 0)
        count += crossings(scene.geometry.tree, start, end, path.walls, path.shares, count, allowed - count)
        if count > allowed:
            if not allowed:
                path.blockers[candidate] = path.walls[0]
            return False
        for wall in range(path.walls_before[j + 1], count):
            if scene.opaque[scene.geometry.material[scene.geometry.tree.triangle[path.walls[wall]]]]:
                return False
        path.walls_before[j] = count
    return True


@inline
def _is_new(size: int, known: int, path: _Path) -> bool:
    """Whether the path differs from the `known` others of its point. Overlapping faces give one path twice."""
    fingerprint = (0.0, 0.0, 0.0)
    for j in range(1, size + 1):
        fingerprint = along(along(fingerprint, 1e3, (1.0, 0.0, 0.0)), math.sqrt(j + 0.5), vector(path.vertices, j, 0))
    put(path.fingerprints, known, fingerprint)
    repeated = False
    for other in range(known):
        gap = minus(vector(path.fingerprints, other, 0), fingerprint)
        repeated |= dot(gap, gap) < 1e-8
    return not repeated


@inline
def _optical_depth(scene: Scene, size: int, coefficient: float, path: _Path) -> float:
    """Of the clutter on the path, whose attenuation coefficient at the source is given."""
    depth = 0.0
    for j in range(size + 1 if len(scene.clutter.coefficient) else 0):
        start = vector(path.lifted, j, 0)
        end = vector(path.lifted, j + 1, 0)
        part, coefficient = depth_between(scene.clutter, start, end, coefficient, path.boundaries)
        depth += part
    return depth


@inline
def _record(
    scene: Scene, sequence: IntArray, size: int, edge: int, depth: float, path: _Path, found: TracedPaths, row: int
) -> float:
    """Carry the field along the path, write the path into that row of `found`, and return its power gain.

    The gain is λ/(4πd) · e^(−j2πd/λ) times the product of the interactions' matrices, for a path of length d. Clutter
    of the optical `depth` τ weakens it by e^(−τ/2).
    """
    geometry = scene.geometry
    vertices = path.vertices
    length = to_edge = 0.0
    for j in range(size + 1):
        length += norm(minus(vector(vertices, j + 1, 0), vector(vertices, j, 0)))
        if j == edge:
            to_edge = length
    direction = unit(minus(vector(vertices, 1, 0), vector(vertices, 0, 0)))
    put(found.departure, row, direction)
    field = LAUNCHED
    basis = zenith_vector(direction)
    amplitude = scene.wavelength / (4 * math.pi * max(length, 1e-6))
    if depth:
        amplitude *= math.exp(-depth / 2)
    for j in range(size + 1):
        for wall in range(path.walls_before[j + 1], path.walls_before[j]):
            face = path.walls[wall]
            material = geometry.material[geometry.tree.triangle[face]]
            normal = vector(geometry.tree.faces, face, 0)
            field, basis = interact(field, basis, direction, normal, scene.slabs, material, TRANSMITTED)
        if j == size:
            break
        if j == edge:
            wedge = wedge_of(sequence[j])
            onward = unit(minus(vector(vertices, j + 2, 0), vector(vertices, j + 1, 0)))
            distance = max(to_edge * (length - to_edge) / length, 1e-9)
            angles = (path.angles[0], path.angles[1])
            field, basis = diffract(scene, wedge, field, basis, direction, onward, angles, distance)
            amplitude /= math.sqrt(distance)
            found.surface[row, j] = len(geometry.planes) + wedge
            found.sensitivity[row, j] = norm(minus(direction, onward))
        else:
            plane = path.planes[j]
            normal = vector(geometry.planes, plane, 0)
            onward = mirrored(direction, normal)
            field, basis = interact(field, basis, direction, normal, scene.slabs, path.materials[j], REFLECTED)
            amplitude *= scene.specular[path.materials[j]]
            found.surface[row, j] = plane
            found.sensitivity[row, j] = 2 * dot(direction, normal) * geometry.movable[plane]
        direction = onward
    for j in range(size, found.surface.shape[1]):
        found.surface[row, j] = NO_SURFACE
        found.sensitivity[row, j] = 0
    cycles = length / scene.wavelength
    phase = np.float32(2 * math.pi * (cycles - np.rint(cycles)))
    factor = complex(amplitude * math.cos(phase), -amplitude * math.sin(phase))
    field = weighted(rebased(field, direction, basis, zenith_vector(direction)), factor, factor)
    found.jones[row, 0, 0], found.jones[row, 0, 1], found.jones[row, 1, 0], found.jones[row, 1, 1] = field
    found.length[row] = length
    found.kind[row] = TRACED if size or path.walls_before[0] or depth > 1e-3 else LINE_OF_SIGHT
    put(found.arrival, row, direction)
    return mean_power(field)
