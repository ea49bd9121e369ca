"""Where rays start: all round a radio, and on the Keller cones of the edges that it illuminates.

Each kind of launch maps the unit square onto its rays. So a lattice in the square spreads rays evenly, and the search
can add rays close to any that it has launched.
"""

from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import BoolArray, FloatArray, IntArray
from ambient_net.channel.traced.early.candidates import END, compile_candidates
from ambient_net.channel.traced.early.solver import solve
from ambient_net.channel.traced.geometry.wedges import AXIS, BISECTOR, FACE, LENGTH, NORMALS, OPENING, START, subdivide
from ambient_net.channel.traced.rays import Rays
from ambient_net.channel.traced.scene import Scene
from ambient_net.channel.traced.zones import Zone

GOLDEN = (np.sqrt(5) - 1) / 2
_OFF_EDGE = 5e-3  # metres from an edge at which its rays start


def lattice(count: int) -> FloatArray:
    """(count, 2) points of a Fibonacci lattice in the unit square."""
    index = np.arange(count)
    turns = index * GOLDEN
    return np.column_stack([(index + 0.5) / count, turns - np.floor(turns)])


@dataclass(frozen=True)
class RadioLaunch:
    """Directions from a radio, denser at the horizon, where the far tiles lie.

    From outside the site they cover only the window in which the site is seen.
    """

    scene: Scene
    origin: FloatArray
    box: FloatArray
    """(2, 3) lowest and highest corner of what the rays are aimed at."""
    outdoors: bool

    @property
    def all_round(self) -> bool:
        """Whether the radio stands in the box, or over or under it, so that rays go in all directions."""
        return bool(np.all((self.box[0, :2] <= self.origin[:2]) & (self.origin[:2] <= self.box[1, :2])))

    def covers(self, directions: FloatArray) -> BoolArray:
        """(n,) whether each of the (n, 3) directions is among those of this launch."""
        if self.all_round:
            return np.ones(len(directions), bool)
        azimuths, elevations = self._window()
        turn = (np.arctan2(directions[:, 1], directions[:, 0]) - azimuths[0]) % (2 * np.pi)
        elevation = np.arcsin(directions[:, 2])
        return (turn < np.ptp(azimuths)) & (elevations[0] < elevation) & (elevation < elevations[1])

    def _window(self) -> tuple[FloatArray, FloatArray]:
        """The least and greatest azimuth, and the least and greatest elevation, at which the box is seen."""
        gap = np.linalg.norm((np.clip(self.origin, *self.box) - self.origin)[:2])
        bearings = (np.array([[x, y] for x in self.box[:, 0] for y in self.box[:, 1]]) - self.origin[:2]) @ [1, 1j]
        turns = np.angle(bearings / bearings.mean()) + np.angle(bearings.mean())
        slopes = np.arctan2((self.box[:, 2] - self.origin[2])[:, None], [gap, np.abs(bearings).max()])
        return np.array([turns.min(), turns.max()]), np.array([slopes.min(), slopes.max()])

    def directions(self, square: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For (n, 2) points of the unit square: (n, 3) directions, and (n,) steradians per unit of the square."""
        up, around = square.T
        if not self.all_round:
            azimuths, elevations = self._window()
            azimuth = azimuths[0] + around * np.ptp(azimuths)
            elevation = elevations[0] + up * np.ptp(elevations)
            z = np.sin(elevation)
            solid_angle = np.ptp(azimuths) * np.ptp(elevations) * np.cos(elevation)
        else:
            horizon_density = 5.0 if self.outdoors else 1.5  # over that of an even spread; outdoor sites are flat
            azimuth = 2 * np.pi * around
            u = 2 * up - 1
            z = u / horizon_density + (1 - 1 / horizon_density) * u**2 * u
            solid_angle = 4 * np.pi * (1 / horizon_density + 3 * (1 - 1 / horizon_density) * u**2)
        horizontal = np.sqrt(np.maximum(1 - z**2, 0))
        return np.column_stack([horizontal * np.cos(azimuth), horizontal * np.sin(azimuth), z]), solid_angle

    def rays(self, square: FloatArray, numbers: IntArray) -> Rays:
        limits = self.scene.limits
        count = len(square)
        bends = max(limits.reflections, min(1 + limits.reflections_if_diffracted, limits.depth), 1)
        sequences = np.full((count, bends), END, np.int32)
        origins = np.repeat(self.origin[None], count, axis=0)
        return Rays(origins, self.directions(square)[0], sequences, np.full(count, limits.depth, np.int8), numbers)


def radio_launches(scene: Scene, origin: FloatArray, zone: Zone, box: FloatArray) -> list[RadioLaunch]:
    """One launch at each of the zone's targets, from its own (2, 3) `box` outward, until one goes all round."""
    launches = []
    for target in zone.targets(box):
        launches.append(RadioLaunch(scene, origin, target, zone.outdoors or target is not box))
        if launches[-1].all_round:
            break
    return launches


def beside_edges(shape: FloatArray, share: FloatArray) -> FloatArray:
    """(n, 3) points in the air just off the n wedges, at (n,) shares of their lengths."""
    along_edge = (share * shape[:, LENGTH])[:, None] * shape[:, AXIS : AXIS + 3]
    return shape[:, START : START + 3] + along_edge + _OFF_EDGE * shape[:, BISECTOR : BISECTOR + 3]


def on_keller_cones(shape: FloatArray, incoming: FloatArray, turn: FloatArray) -> FloatArray:
    """(n, 3) diffracted directions, at (n,) shares of each wedge's exterior angle. They keep the angle to the edge."""
    axis = shape[:, AXIS : AXIS + 3]
    cosine = np.einsum("ij,ij->i", incoming, axis)[:, None]
    sine = np.sqrt(np.maximum(1 - cosine**2, 0))
    angle = (turn * shape[:, OPENING])[:, None]
    radial = np.cos(angle) * shape[:, FACE : FACE + 3] + np.sin(angle) * shape[:, NORMALS : NORMALS + 3]
    return cosine * axis + sine * radial


class EdgeLaunch:
    """Rays from the pieces of edge that the source illuminates after the reflections of the sequence `before`."""

    def __init__(self, scene: Scene, source: FloatArray, before: IntArray, spacing: float) -> None:
        self._scene = scene
        self._before = before
        shape = scene.wedges.shape
        wedge, middle, counts = subdivide(shape[:, LENGTH], spacing, 256)
        spots = beside_edges(shape[wedge], middle)
        candidates = compile_candidates(
            np.zeros(1, int), np.zeros(1, int), before[None], 1, source, scene.geometry.planes
        )
        illuminated = np.diff(solve(scene, candidates, source, spots, np.zeros(len(spots), np.int64)).first) > 0
        self._image = candidates.images[0]
        self._wedge = wedge[illuminated]
        self._middle = middle[illuminated]
        self._width = 1 / counts[self._wedge]
        self.pieces = len(self._wedge)

    def rays(self, square: FloatArray, numbers: IntArray) -> Rays:
        position = square[:, 0] * self.pieces
        piece = np.minimum(position.astype(int), self.pieces - 1)
        wedge = self._wedge[piece]
        shape = self._scene.wedges.shape.take(wedge, axis=0)
        origins = beside_edges(shape, self._middle[piece] + (position - piece - 0.5) * self._width[piece])
        incoming = origins - self._image
        incoming /= np.linalg.norm(incoming, axis=1, keepdims=True)
        reflections = np.count_nonzero(self._before != END)
        sequences = np.repeat(self._before[None], len(wedge), axis=0)
        sequences[:, reflections] = END - 1 - wedge
        allowed = np.full(len(wedge), self._scene.limits.depth - 1 - reflections, np.int8)
        return Rays(origins, on_keller_cones(shape, incoming, square[:, 1]), sequences, allowed, numbers)
