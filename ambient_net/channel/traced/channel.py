"""Puts the early paths, the path over the rooftops and the late field behind the interface `Channel`."""

import math
from typing import Any

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.channel.interface import Channel
from ambient_net.channel.paths import TRACED, Paths, merged
from ambient_net.channel.traced.early.solver import TracedPaths
from ambient_net.channel.traced.late.waves import LocalMean, Waves, local_mean, plane_waves
from ambient_net.channel.traced.rooftop import RooftopPaths
from ambient_net.channel.traced.tracer import Tracer
from ambient_net.devices.antenna import Antenna
from ambient_net.devices.radios.radio import Radio
from ambient_net.site import Site
from ambient_net.units import SPEED_OF_LIGHT

_ROOFTOP_FADING = 0.5  # an assumption: this share of the power over the rooftops arrives scattered by the street


class RayTraced(Channel):
    """The channel on a mapped site.

    Args:
        depth: Most interactions on a path, as in Sionna. None gives the converged channel, with the late field.
        diffraction: Whether rays bend round edges and, outdoors, over the rooftops.
        seed: With the site's triangles, it sets the phases of the late field.
        tracer: One of the same site, depth and diffraction, whose results are to be shared.
    """

    samples_rays = True

    def __init__(
        self, site: Site, depth: int | None, diffraction: bool, seed: int = 1, tracer: Tracer | None = None
    ) -> None:
        self._arguments = (site, depth, diffraction, seed)
        self._tracer = tracer or Tracer(site, depth, diffraction)
        self._over_rooftops = diffraction and (site.kind == "outdoor" or site.surroundings is not None)
        self._waves = (
            Waves.drawn(np.random.default_rng([seed, int(site.mesh.digest[:15], 16)])) if depth is None else None
        )
        self.delay_span = delay_span_of(site)

    def __reduce__(self) -> tuple[Any, ...]:
        return RayTraced, self._arguments

    def paths(self, radio: Radio, frequency: float, points: FloatArray, keep: bool = False) -> Paths:
        traced, rooftop = self._tracer.early(radio.point, frequency, points, keep)
        parts = [with_antenna(traced, radio.antenna)]
        late = None
        if self._waves:
            late = local_mean(*self._tracer.late(radio.point, frequency, points), radio.antenna)
        if self._over_rooftops:
            share = 1 - _ROOFTOP_FADING if late else 1.0
            parts.append(self._rooftop_paths(rooftop, share, radio.antenna, frequency, traced))
            late = late and _with_rooftop_power(late, rooftop, radio.antenna)
        if self._waves and late:
            parts.append(plane_waves(self._waves, late, radio.point, points, frequency, self.delay_span))
        return merged(parts)

    def _rooftop_paths(
        self, rooftop: RooftopPaths, share: float, antenna: Antenna, frequency: float, traced: TracedPaths
    ) -> Paths:
        """One path at each point that has power from over the rooftops. It keeps its polarisation."""
        used = rooftop.power > 0
        length = rooftop.length[used]
        departure = rooftop.departure[used]
        arrival = rooftop.arrival[used]
        gain = np.sqrt(share * rooftop.power[used]) * np.exp(-2j * np.pi * length * frequency / SPEED_OF_LIGHT)
        field = (gain[:, None] * antenna.field(departure) * [1, -1]).astype(np.complex64)
        return Paths(
            first=np.append(0, np.cumsum(used)),
            gain=field[:, 0].copy(),
            cross_gain=field[:, 1].copy(),
            delay=(length / SPEED_OF_LIGHT).astype(np.float32),
            departure=departure.astype(np.float32),
            arrival=arrival.astype(np.float32),
            kind=np.full(len(length), TRACED, np.uint8),
            surface=np.full((len(length), 1), self._tracer.surfaces, np.int32),
            sensitivity=np.linalg.norm(departure - arrival, axis=1, keepdims=True).astype(np.float32),
            over_rooftops=rooftop.power > traced.power(),
        )


def delay_span_of(site: Site) -> float:
    """`Channel.delay_span` on a site: the time that light takes to cross it, and at most 1.5 µs."""
    west, south, east, north = site.bounds
    return min(math.hypot(east - west, north - south) / SPEED_OF_LIGHT, 1.5e-6)


def with_antenna(traced: TracedPaths, antenna: Antenna) -> Paths:
    """The paths as this antenna launches them."""
    launched = antenna.field(np.array([[1.0, 0.0, 0.0]]) if antenna.is_uniform else traced.departure)
    vertical, horizontal = launched.astype(np.complex64).T
    return Paths(
        first=traced.first,
        gain=traced.jones[:, 0, 0] * vertical + traced.jones[:, 0, 1] * horizontal,
        cross_gain=traced.jones[:, 1, 0] * vertical + traced.jones[:, 1, 1] * horizontal,
        delay=(traced.length / SPEED_OF_LIGHT).astype(np.float32),
        departure=traced.departure,
        arrival=traced.arrival,
        kind=traced.kind,
        surface=traced.surface,
        sensitivity=traced.sensitivity,
        over_rooftops=np.zeros(len(traced.first) - 1, bool),
    )


def _with_rooftop_power(late: LocalMean, rooftop: RooftopPaths, antenna: Antenna) -> LocalMean:
    """The late field, with the scattered share of the power from over the rooftops."""
    field = antenna.field(rooftop.departure) * [1, -1] * np.sqrt(_ROOFTOP_FADING * rooftop.power)[:, None]
    coherency = late.coherency + field[:, :, None] * field[:, None].conj()
    share = np.sum(np.abs(field) ** 2, axis=1) / np.maximum(np.trace(coherency, axis1=1, axis2=2).real, 1e-300)
    gap = rooftop.length - late.length
    return LocalMean(
        coherency,
        late.length + share * gap,
        np.sqrt(np.maximum((1 - share) * (late.length_spread**2 + share * gap**2), 0)),
        late.departure + share[:, None] * (rooftop.departure - late.departure),
        (1 - share[:, None]) * late.arrival,
    )
