"""The rays that carry the late field: those of the radio itself, and those diffracted by the edges that it reaches."""

from collections.abc import Callable

import numpy as np
from scipy.spatial import KDTree

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.paths import LATE, NO_SURFACE
from ambient_net.channel.traced.early.candidates import PathCandidates
from ambient_net.channel.traced.early.solver import TracedPaths, solve
from ambient_net.channel.traced.geometry.vectors import put, vector
from ambient_net.channel.traced.geometry.wedges import AXIS, FACE, LENGTH, NORMALS, OPENING, subdivide
from ambient_net.channel.traced.interactions.jones import LAUNCHED, zenith_vector
from ambient_net.channel.traced.interactions.utd import bearings, diffract
from ambient_net.channel.traced.late import moments as columns
from ambient_net.channel.traced.late.transport import LateRays, field_of, set_field
from ambient_net.channel.traced.launch import GOLDEN, RadioLaunch, beside_edges, lattice, on_keller_cones
from ambient_net.channel.traced.rooftop import RooftopPaths
from ambient_net.channel.traced.scene import Scene
from ambient_net.channel.traced.zones import Zone
from ambient_net.runtime.compiling import kernel

_ONWARD = 20.0  # metres from an edge to the point, assumed for the width of the UTD's transition regions
_ROOFTOP_SAMPLES = 400  # on each face of the box around a building
_BOUNDARY_WIDTH = 0.1  # radians: about that of the transition regions
_CHUNK = 8192  # pieces of edge that are solved at once


def from_radio(launch: RadioLaunch, count: int, narrower: RadioLaunch | None) -> LateRays:
    """An even spread of rays, without the directions of a narrower launch.

    They are shuffled, so that the roulette's thresholds settle early.
    """
    directions, solid_angle = launch.directions(np.random.default_rng(0).permutation(lattice(count)))
    if narrower:
        own = ~narrower.covers(directions)
        directions, solid_angle = directions[own], solid_angle[own]
    rays = LateRays.empty(len(directions))
    rays.origin[:] = launch.origin
    rays.direction[:] = rays.departure[:] = directions
    rays.field[:] = np.outer(np.sqrt(solid_angle / (4 * np.pi * count)), LAUNCHED)
    _set_bases(rays)
    return rays


def from_edges(
    scene: Scene,
    candidates: PathCandidates,
    zone: Zone,
    source: FloatArray,
    count: int,
    late_moments: Callable[[FloatArray], FloatArray] | None,
) -> LateRays:
    """About `count` rays that the edges diffract, from all the reflected and direct power that reaches them.

    A length dl of edge under the flux density S sends the power S·|D|²·sin²β·dl·dφ into the angle dφ about it, where D
    is the diffraction coefficient and β the angle between ray and edge. Rays are shared among the pieces of edge in
    proportion to the root of their power, so that weak and strong ones are both sampled. Edges far from the zone get
    fewer.

    Args:
        candidates: Without diffraction, for all heights, and over the zone's surroundings if it has any.
        late_moments: Gives the late field at the edges. Without it, only early paths illuminate them.
    """
    tiling = (zone.surroundings or zone).tiling
    spacing = tiling.side / 3
    shape = scene.wedges.shape
    middles = beside_edges(shape, np.full(len(shape), 0.5))
    clearance = np.linalg.norm(middles - source, axis=1) - shape[:, LENGTH] / 2
    wedge, middle, counts = subdivide(shape[:, LENGTH], np.clip(clearance / 8, spacing / 8, spacing), 256)
    spots = beside_edges(shape[wedge], middle)
    chunks = (spots[first : first + _CHUNK] for first in range(0, len(spots), _CHUNK))
    parts = [solve(scene, candidates, source, chunk, tiling.tiles(chunk)) for chunk in chunks]
    counts_of_paths = np.concatenate([np.diff(part.first) for part in parts])
    piece = np.repeat(np.arange(len(spots)), counts_of_paths)
    if late_moments:
        reached, stand_ins = _as_paths(late_moments(spots), parts[0].surface.shape[1])
        piece = np.append(piece, reached)
        parts.append(stand_ins)
    if not len(piece):
        return LateRays.empty(0)
    jones = np.concatenate([part.jones for part in parts]).reshape(-1, 4).astype(complex)
    arrival = np.concatenate([part.arrival for part in parts]).astype(float)
    arrival /= np.linalg.norm(arrival, axis=1, keepdims=True)
    own = wedge[piece]
    sine_squared = np.maximum(1 - np.sum(arrival * shape[own, AXIS : AXIS + 3], axis=1) ** 2, 0)
    aperture = 4 * np.pi / scene.wavelength**2 * sine_squared * shape[own, LENGTH] / counts[own] * shape[own, OPENING]

    importance = np.sqrt(aperture * np.sum(np.abs(jones) ** 2, axis=1)) + 1e-30
    importance /= 1 + np.linalg.norm(spots - np.clip(spots, *zone.box(0)), axis=1)[piece] / _ONWARD
    importance *= 0.15 + np.exp(-((arrival[:, 2] / 0.2) ** 2))  # steep rays soon leave for the sky
    expected = count * importance / importance.sum()
    rng = np.random.default_rng(0)
    ray = rng.permutation(count)
    path = np.minimum(np.searchsorted(np.cumsum(expected), ray + 0.5), len(expected) - 1)

    rays = LateRays.empty(count)
    edges = shape[own[path]]
    rays.origin[:] = beside_edges(edges, middle[piece[path]] + (rng.random(count) - 0.5) / counts[own[path]])
    rays.length[:] = np.concatenate([part.length for part in parts])[path]
    # The incident wave is spherical, so the cone's angle changes along a piece. Far from the edge that matters.
    incoming = rays.origin - spots[piece[path]] + arrival[path] * rays.length[:, None]
    incoming /= np.linalg.norm(incoming, axis=1, keepdims=True)
    turn, density = _toward_shadow_boundaries(edges, incoming, ray * GOLDEN % 1)
    rays.direction[:] = on_keller_cones(edges, incoming, turn)
    rays.field[:] = jones[path] * np.sqrt((aperture / expected)[path] / density)[:, None]
    rays.departure[:] = np.concatenate([part.departure for part in parts])[path]
    rays.reflections[:] = np.concatenate([np.sum(part.surface != NO_SURFACE, axis=1) for part in parts])[path]
    rays.interactions[:] = rays.reflections + 1
    _diffract(scene, own[path], incoming, rays)
    return rays


def _toward_shadow_boundaries(
    shape: FloatArray, incoming: FloatArray, uniform: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """(n,) shares of each wedge's exterior angle, and the probability density with which they were drawn.

    Most diffracted power leaves close to the two shadow boundaries. So a third of the rays are spread evenly, and a
    third follow a Cauchy distribution around each boundary.
    """
    face = shape[:, FACE : FACE + 3]
    opening = shape[:, OPENING]
    sideways = np.sum(incoming * shape[:, NORMALS : NORMALS + 3], axis=1)
    incidence = np.minimum(np.arctan2(-sideways, -np.sum(incoming * face, axis=1)) % (2 * np.pi), opening)
    boundaries = np.array([np.abs(np.pi - incidence), opening - np.abs(np.pi - opening + incidence)])
    low = np.arctan(-boundaries / _BOUNDARY_WIDTH)
    span = np.arctan((opening - boundaries) / _BOUNDARY_WIDTH) - low
    third, share = np.divmod(3 * uniform, 1)
    angle = np.choose(
        third.astype(int), [share * opening, *(boundaries + _BOUNDARY_WIDTH * np.tan(low + share * span))]
    )
    peaks = _BOUNDARY_WIDTH / (span * (_BOUNDARY_WIDTH**2 + (angle - boundaries) ** 2))
    return angle / opening, (1 + opening * peaks.sum(axis=0)) / 3


def _as_paths(moments: FloatArray, bends: int) -> tuple[IntArray, TracedPaths]:
    """Which points the late field reaches, and for each one path with its power, from one of its directions."""
    reached = np.flatnonzero(moments[:, columns.POWER] > 0)
    moments = moments[reached].astype(float)
    means = moments / moments[:, columns.POWER, None]
    rng = np.random.default_rng(0)

    def direction(column: int) -> FloatArray:
        mean = means[:, column : column + 3]
        spread = np.sqrt(np.maximum(1 - np.sum(mean**2, axis=1, keepdims=True), 1e-6) / 2)
        drawn = mean + spread * rng.standard_normal(mean.shape) * [1, 1, 0.2]  # late energy travels near the horizontal
        return np.asarray(drawn / np.linalg.norm(drawn, axis=1, keepdims=True))

    powers = moments[:, columns.COHERENCY :: 5]  # the diagonal: of each entry of the Jones matrix
    return reached, TracedPaths(
        first=np.arange(len(reached) + 1),
        jones=(np.sqrt(powers) * np.exp(2j * np.pi * rng.random(powers.shape))).reshape(-1, 2, 2),
        length=means[:, columns.LENGTH],
        departure=direction(columns.DEPARTURE),
        arrival=direction(columns.ARRIVAL),
        kind=np.full(len(reached), LATE, np.uint8),
        surface=np.zeros((len(reached), bends), np.int32),  # as if reflected, so that no ray of these is early
        sensitivity=np.zeros((len(reached), bends), np.float32),
    )


def from_rooftops(
    scene: Scene, box: FloatArray, source: FloatArray, rooftop_paths: Callable[[FloatArray], RooftopPaths], count: int
) -> LateRays:
    """The rays that come over the rooftops of its surroundings into the (2, 3) box around a building.

    Only the top and the sides that face the source count, since the building itself stands before the others.
    """
    low, high = box
    faces = [(2, 1)] + [
        (axis, int(source[axis] > high[axis])) for axis in (0, 1) if not low[axis] <= source[axis] <= high[axis]
    ]
    square = lattice(_ROOFTOP_SAMPLES)
    rng = np.random.default_rng(0)
    parts = []
    for axis, upper in faces:
        others = [other for other in range(3) if other != axis]
        samples = np.tile(box[upper], (len(square), 1))
        samples[:, others] = low[others] + square * (high - low)[others]
        paths = rooftop_paths(samples)
        each = count // len(faces)
        spread = lattice(each)
        nearest = KDTree(samples[:, others]).query(low[others] + spread * (high - low)[others])[1]
        rays = LateRays.empty(each)
        rays.origin[:] = samples[nearest]
        rays.origin[:, others] = low[others] + spread * (high - low)[others]
        rays.direction[:] = paths.arrival[nearest]
        rays.departure[:] = paths.departure[nearest]
        rays.length[:] = paths.length[nearest]
        inward = np.maximum(rays.direction[:, axis] * (-1 if upper else 1), 0)
        flux = 4 * np.pi / scene.wavelength**2 * paths.power[nearest] * inward
        rays.field[:] = np.outer(np.sqrt(flux * np.prod((high - low)[others]) / each), LAUNCHED)
        rays.reflections[:] = 1  # so that none is an early path
        parts.append([array[flux > 0] for array in rays])
    order = rng.permutation(sum(len(part[0]) for part in parts))
    rays = LateRays._make(np.concatenate(arrays)[order] for arrays in zip(*parts, strict=True))
    _set_bases(rays)
    return rays


@kernel
def _set_bases(rays: LateRays) -> None:
    for ray in range(len(rays.length)):
        put(rays.basis, ray, zenith_vector(vector(rays.direction, ray, 0)))


@kernel
def _diffract(scene: Scene, wedges: IntArray, arrivals: FloatArray, rays: LateRays) -> None:
    shape = scene.wedges.shape
    for ray, wedge in enumerate(wedges):
        incoming = vector(arrivals, ray, 0)
        outgoing = vector(rays.direction, ray, 0)
        distance = rays.length[ray] * _ONWARD / (rays.length[ray] + _ONWARD)
        angles = bearings(shape, wedge, incoming, outgoing)
        incident = field_of(rays, ray)
        field, basis = diffract(scene, wedge, incident, zenith_vector(incoming), incoming, outgoing, angles, distance)
        # A path that seems to come out of the wedge is the reflection from its own face, which D already holds.
        from_inside = angles[0] > shape[wedge, OPENING]
        set_field(rays, ray, (0j, 0j, 0j, 0j) if from_inside else field)
        put(rays.basis, ray, basis)
