"""Sionna's own `PathSolver` behind the interface `Channel`, so that anyone can check the tracer against it."""

from functools import cached_property
from typing import Any

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.channel.interface import Channel
from ambient_net.channel.paths import LINE_OF_SIGHT, NO_SURFACE, TRACED, Paths
from ambient_net.channel.traced.assembly import with_antenna
from ambient_net.channel.traced.channel import delay_span_of
from ambient_net.channel.traced.early.solver import TracedPaths
from ambient_net.channel.traced.geometry.planes import Geometry, arrange
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError
from ambient_net.runtime.engines import on_mitsuba_thread, ray_tracer
from ambient_net.site import Site
from ambient_net.units import SPEED_OF_LIGHT

MOST_POINTS = 256
"""In one request. Each point takes about a second, so a map's thousands are refused."""


class SionnaTraced(Channel):
    """Solves one point at a time, since `PathSolver` loses paths in a batch of receivers.

    Args:
        depth: Most interactions on a path.
        diffraction: Whether rays bend round edges.
    """

    def __init__(self, site: Site, depth: int, diffraction: bool) -> None:
        self._arguments = (site, depth, diffraction)
        self._site = site
        self._options = {"max_depth": depth, "refraction": site.kind == "indoor", "diffraction": diffraction}
        self._scenes: dict[float, Any] = {}
        self._solved: dict[tuple[bytes, float, bytes], TracedPaths] = {}
        self.delay_span = delay_span_of(site)

    def __reduce__(self) -> tuple[Any, ...]:
        return SionnaTraced, self._arguments

    def paths(self, radio: Radio, frequency: float, points: FloatArray, keep: bool = False) -> Paths:
        if len(points) > MOST_POINTS:
            cause = f"Sionna's PathSolver takes about a second for each point, and {len(points):,} are asked for"
            cure = "Use it for a probe, or to simulate things that stand still. For a map or a plan, leave `model` out."
            raise InputError(cause, cure, place="channel.model")
        found = [on_mitsuba_thread(self._solve, radio.point, frequency, point) for point in points]
        first = np.cumsum([0, *(len(each.length) for each in found)])
        columns = zip(*(each[1:] for each in [self._no_paths(), *found]), strict=True)
        return with_antenna(TracedPaths(first, *map(np.concatenate, columns)), radio.antenna).as_paths()

    def _solve(self, source: FloatArray, frequency: float, point: FloatArray) -> TracedPaths:
        if (key := (source.tobytes(), frequency, point.tobytes())) not in self._solved:
            scene = self._scene(frequency)
            scene.get("source").position = source.tolist()
            scene.get("point").position = point.tolist()
            self._solved[key] = self._converted(self._solver(scene, **self._options), source, point)
        return self._solved[key]

    def _scene(self, frequency: float) -> Any:
        """The site with one transmitter and one receiver, both isotropic and of both polarisations."""
        if frequency not in self._scenes:
            rt = ray_tracer()
            scene = self._site.to_sionna(frequency)
            scene.tx_array = rt.PlanarArray(num_rows=1, num_cols=1, pattern="iso", polarization="VH")
            scene.rx_array = scene.tx_array
            scene.add(rt.Transmitter("source", position=[0.0, 0.0, 0.0]))
            scene.add(rt.Receiver("point", position=[0.0, 0.0, 0.0]))
            self._scenes[frequency] = scene
        return self._scenes[frequency]

    @cached_property
    def _solver(self) -> Any:
        return ray_tracer().PathSolver()

    @cached_property
    def _geometry(self) -> Geometry:
        return arrange(self._site)

    def _converted(self, found: Any, source: FloatArray, point: FloatArray) -> TracedPaths:
        """One point's paths from Sionna's `Paths`."""
        valid = np.flatnonzero(found.valid.numpy())
        if not len(valid):
            return self._no_paths()
        gains, delays = found.cir(normalize_delays=False, out_type="numpy")
        interactions = found.interactions.numpy()[:, 0, 0, valid].T
        vertices = found.vertices.numpy()[:, 0, 0, valid].swapaxes(0, 1)
        bends = [self._bends(*each, source, point) for each in zip(interactions, vertices, strict=True)]
        return TracedPaths(
            first=np.array([0, len(valid)]),
            jones=np.moveaxis(gains[0, :, 0, :, :, 0], 2, 0)[valid],
            length=delays.ravel()[valid].astype(float) * SPEED_OF_LIGHT,
            departure=_direction(found.theta_t, found.phi_t)[valid],
            arrival=-_direction(found.theta_r, found.phi_r)[valid],
            kind=np.where(interactions.any(axis=1), TRACED, LINE_OF_SIGHT).astype(np.uint8),
            surface=np.array([surfaces for surfaces, _ in bends]),
            sensitivity=np.array([sensitivities for _, sensitivities in bends]),
        )

    def _bends(
        self, interactions: IntArray, vertices: FloatArray, source: FloatArray, point: FloatArray
    ) -> tuple[IntArray, FloatArray]:
        """A path's `surface` and `sensitivity`. Planes have the tracer's numbers, so both meet the same draws."""
        kinds = ray_tracer().constants.InteractionType
        planes = self._geometry.planes
        surfaces = np.full(self._options["max_depth"], NO_SURFACE, np.int32)
        sensitivities = np.zeros(len(surfaces), np.float32)
        bent = np.isin(interactions, [kinds.SPECULAR, kinds.DIFFRACTION])
        segments = np.diff([source, *vertices[bent], point], axis=0)
        directions = segments / np.maximum(np.linalg.norm(segments, axis=1, keepdims=True), 1e-12)
        for bend, (kind, vertex) in enumerate(zip(interactions[bent], vertices[bent], strict=True)):
            turn = directions[bend] - directions[bend + 1]  # along the normal of a reflecting plane
            distances = np.abs(planes[:, :3] @ vertex + planes[:, 3])
            if kind == kinds.SPECULAR:
                plane = np.argmin(distances + np.linalg.norm(np.cross(planes[:, :3], turn), axis=1))
                surfaces[bend] = plane
                sensitivities[bend] = turn @ planes[plane, :3] * self._geometry.movable[plane]
            else:
                surfaces[bend] = len(planes) + np.argmin(distances)
                sensitivities[bend] = np.linalg.norm(turn)
        return surfaces, sensitivities

    def _no_paths(self) -> TracedPaths:
        depth = self._options["max_depth"]
        return TracedPaths(
            first=np.zeros(2, int),
            jones=np.zeros((0, 2, 2), np.complex64),
            length=np.zeros(0),
            departure=np.zeros((0, 3), np.float32),
            arrival=np.zeros((0, 3), np.float32),
            kind=np.zeros(0, np.uint8),
            surface=np.zeros((0, depth), np.int32),
            sensitivity=np.zeros((0, depth), np.float32),
        )


def _direction(zenith: Any, azimuth: Any) -> FloatArray:
    """(m, 3) unit vectors from Sionna's tensors of angles."""
    theta = zenith.numpy().ravel()
    phi = azimuth.numpy().ravel()
    return np.column_stack([np.sin(theta) * np.cos(phi), np.sin(theta) * np.sin(phi), np.cos(theta)])
