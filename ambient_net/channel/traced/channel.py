"""Puts the early paths, the path over the rooftops and the late field behind the interface `Channel`."""

import math
from typing import Any

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel.interface import Channel
from ambient_net.channel.paths import TRACED, Paths
from ambient_net.channel.traced.assembly import PathColumns, with_antenna
from ambient_net.channel.traced.late.waves import WAVES, Waves, add_path_power, fill_plane_waves, local_mean
from ambient_net.channel.traced.rooftop import RooftopPaths
from ambient_net.channel.traced.tracer import Tracer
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
        spare = np.zeros(len(points), np.int64)
        late = None
        if self._waves:
            late = local_mean(*self._tracer.late(radio.point, frequency, points), radio.antenna)
        if self._over_rooftops:
            spare += rooftop.power > 0
            field = radio.antenna.field(rooftop.departure) * np.outer(np.sqrt(rooftop.power), [1, -1])
            if late:
                add_path_power(late, math.sqrt(_ROOFTOP_FADING) * field, rooftop.length, rooftop.departure)
                field *= math.sqrt(1 - _ROOFTOP_FADING)
        if late:
            spare += WAVES * late.reached

        columns = with_antenna(traced, radio.antenna, spare)
        if self._waves and late:
            fill_plane_waves(columns, self._waves, late, radio.point, points, frequency, self.delay_span)
        if not self._over_rooftops:
            return columns.as_paths()
        self._fill_rooftop_paths(columns, columns.first[1:] - spare, rooftop, field, frequency)
        return columns.as_paths(over_rooftops=rooftop.power > traced.power())

    def _fill_rooftop_paths(
        self, columns: PathColumns, rows: IntArray, rooftop: RooftopPaths, field: ComplexArray, frequency: float
    ) -> None:
        """Write the path over the rooftops into the row of each point that has one. It keeps its polarisation.

        Args:
            rows: (n,) for each point.
            field: (n, 2) the path's gains in both polarisations, without its phase.
        """
        used = np.flatnonzero(rooftop.power > 0)
        rows = rows[used]
        delay = rooftop.length[used] / SPEED_OF_LIGHT
        departure = rooftop.departure.take(used, axis=0)
        arrival = rooftop.arrival.take(used, axis=0)
        phasor = np.exp(-2j * np.pi * frequency * delay)
        columns.gain[rows] = field[used, 0] * phasor
        columns.cross_gain[rows] = field[used, 1] * phasor
        columns.delay[rows] = delay
        columns.departure[rows] = departure
        columns.arrival[rows] = arrival
        columns.kind[rows] = TRACED
        columns.surface[rows, 0] = self._tracer.surfaces
        columns.sensitivity[rows, 0] = np.linalg.norm(departure - arrival, axis=1)


def delay_span_of(site: Site) -> float:
    """`Channel.delay_span` on a site: the time that light takes to cross it, and at most 1.5 µs."""
    west, south, east, north = site.bounds
    return min(math.hypot(east - west, north - south) / SPEED_OF_LIGHT, 1.5e-6)
