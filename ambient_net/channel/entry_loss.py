"""Levels inside the buildings of an outdoor map, estimated from the field outside and a building entry loss."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ambient_net.arrays import FloatArray
from ambient_net.channel.interface import Channel
from ambient_net.channel.paths import LINE_OF_SIGHT, TRACED, Paths, concatenated
from ambient_net.devices.radios.radio import Radio
from ambient_net.site import Site
from ambient_net.site.options import BuildingClass
from ambient_net.units import SPEED_OF_LIGHT


class _Coefficients(NamedTuple):
    """Those of ITU-R P.2109 that its median needs, under its own letters."""

    r: float
    s: float
    t: float
    w: float
    x: float


_COEFFICIENTS = {
    "traditional": _Coefficients(r=12.64, s=3.72, t=0.96, w=9.1, x=-3.0),
    "thermally-efficient": _Coefficients(r=28.19, s=-3.0, t=8.48, w=27.8, x=-2.9),
}
_DEPTH_LOSS = 0.5  # dB/m, the indoor loss of the outdoor-to-indoor model of 3GPP TR 38.901
# The search for the open air is an assumption: it takes steps of this many metres, in eight directions.
_STEP = 1.0
_MOST_STEPS = 300
_COMPASS = np.array([(np.cos(turn), np.sin(turn), 0.0) for turn in np.arange(8) * np.pi / 4])


def building_entry_loss_db(frequency: float, elevation_deg: ArrayLike, building: BuildingClass) -> FloatArray:
    """Median building entry loss of Recommendation ITU-R P.2109, for 80 MHz to 100 GHz.

    L = 10·log₁₀(10^(μ₁/10) + 10^(μ₂/10) + 10^(−0.3)), with μ₁ = r + s·lg f + t·(lg f)² + 0.212·|θ|,
    μ₂ = w + x·lg f, and f in GHz. It is measured from the mean level outside the lit facade, at the same height.

    Args:
        frequency: Frequency in Hz.
        elevation_deg: Elevation θ of the path at the facade, of any shape.
        building: "thermally-efficient" for metallised glass and foil-backed panels, and otherwise "traditional".

    Example:
        >>> round(float(building_entry_loss_db(2e9, 0, "traditional")), 1)
        15.0
    """
    r, s, t, w, x = _COEFFICIENTS[building]
    decades = np.log10(frequency / 1e9)
    first = r + s * decades + t * decades**2 + 0.212 * np.abs(elevation_deg)
    second = w + x * decades
    return np.asarray(10 * np.log10(10 ** (first / 10) + 10 ** (second / 10) + 10**-0.3))


class WithEntryLoss(Channel):
    """An outdoor channel, continued into the buildings of a site that has an `entry_loss`.

    A point in a building takes the paths of a point outside it at the same height, each weakened by the entry loss at
    its own elevation. That point lies before the nearest facade, or before the facade towards the radio if that gives
    more power. The second choice also loses 0.5 dB for each metre by which it is farther. Radios must be outdoors.
    """

    def __init__(self, outdoors: Channel, site: Site) -> None:
        assert site.entry_loss
        self._outdoors = outdoors
        self._site = site
        self._building = site.entry_loss
        self.delay_span = outdoors.delay_span

    def paths(self, radio: Radio, frequency: float, points: FloatArray, keep: bool = False) -> Paths:
        is_indoors = self._site.under_roof(points)
        if not is_indoors.any():
            return self._outdoors.paths(radio, frequency, points, keep)
        indoors = points[is_indoors]
        count = len(indoors)
        depths = np.array([self._depth(indoors, np.tile(direction, (count, 1))) for direction in _COMPASS])
        least_depth = depths.min(axis=0)
        nearest = indoors + least_depth[:, None] * _COMPASS[depths.argmin(axis=0)]
        bearing = np.arctan2(radio.point[1] - indoors[:, 1], radio.point[0] - indoors[:, 0])
        towards = np.column_stack([np.cos(bearing), np.sin(bearing), np.zeros(count)])
        depth = self._depth(indoors, towards)
        facing = indoors + depth[:, None] * towards

        # Rows: the outdoor points, then each indoor one by its nearest facade, then each by the facing one
        traced_at = np.concatenate([points[~is_indoors], nearest, facing])
        traced = self._outdoors.paths(radio, frequency, traced_at, keep)
        outdoor_count = len(points) - count
        entering = self._entered(
            traced.select(np.arange(outdoor_count, len(traced_at))),
            frequency,
            steps=np.concatenate([indoors - nearest, indoors - facing]),
            extra_db=np.concatenate([np.zeros(count), _DEPTH_LOSS * np.maximum(depth - least_depth, 0)]),
        )
        stronger = entering.power().reshape(2, count).argmax(axis=0)
        rows = np.empty(len(points), np.int64)
        rows[~is_indoors] = np.arange(outdoor_count)
        rows[is_indoors] = outdoor_count + stronger * count + np.arange(count)
        return concatenated([traced.select(np.arange(outdoor_count)), entering]).select(rows)

    def _depth(self, points: FloatArray, directions: FloatArray) -> FloatArray:
        """(n,) metres from each point, along its direction, to a place that is at least half a step out of doors."""
        depth = np.full(len(points), _MOST_STEPS * _STEP)
        inside = np.arange(len(points))
        for distance in _STEP * np.arange(1, _MOST_STEPS):
            here, behind = (points[inside] + reach * directions[inside] for reach in (distance, distance - _STEP / 2))
            is_out = ~(self._site.under_roof(here) | self._site.under_roof(behind))
            depth[inside[is_out]] = distance
            inside = inside[~is_out]
            if not len(inside):
                break
        return depth

    def _entered(self, outside: Paths, frequency: float, steps: FloatArray, extra_db: FloatArray) -> Paths:
        """The paths after the entry loss, each continued as a plane wave over its point's one of the (n, 3) steps."""
        owner = np.repeat(np.arange(len(outside)), np.diff(outside.first))
        elevation_deg = np.degrees(np.arcsin(np.clip(outside.arrival[:, 2], -1, 1)))
        loss_db = building_entry_loss_db(frequency, elevation_deg, self._building) + extra_db[owner]
        added_delay = np.einsum("mc,mc->m", outside.arrival, steps[owner]) / SPEED_OF_LIGHT
        inside = outside.scaled(10 ** (-loss_db / 20) * np.exp(-2j * np.pi * frequency * added_delay))
        return replace(
            inside,
            delay=np.abs(inside.delay + added_delay).astype(inside.delay.dtype),
            kind=np.where(inside.kind == LINE_OF_SIGHT, TRACED, inside.kind).astype(inside.kind.dtype),
        )
