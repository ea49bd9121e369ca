"""Puts the large-scale conditions and a field of scattered waves behind the interface `Channel`."""

import numpy as np
from scipy.special import ndtri

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.free_space import free_space_gain
from ambient_net.channel.interface import Channel
from ambient_net.channel.paths import LATE, LINE_OF_SIGHT, NO_SURFACE, Paths
from ambient_net.channel.statistical.environments import ENVIRONMENTS
from ambient_net.channel.statistical.large_scale import Conditions, LargeScale
from ambient_net.channel.statistical.path_loss import LinkGeometry
from ambient_net.channel.statistical.random_field import cycles_to_radians
from ambient_net.devices.antenna import Antenna
from ambient_net.devices.radios.radio import Radio
from ambient_net.site import Site
from ambient_net.units import SPEED_OF_LIGHT, from_db

_PAIRS = 16  # of scattered waves; 32 waves are assumed enough for Rayleigh fading
_CHUNK = 2048  # points computed at once
_TYPICAL_FREQUENCY = 2e9  # an assumption: the delay span and elevations at this frequency serve every carrier


class Statistical(Channel):
    """Rician fading on the large-scale model of TR 38.901: a direct path and 32 scattered plane waves.

    h = g·[√(1 − s) + √(s/32)·Σ exp(jφᵢ)], where g is the mean amplitude gain and s = 1 / (1 + K) is the scattered share
    of the power. The waves arrive from all azimuths, as in Clarke's model, in place of the clusters of clause 7.5.

    A wave's phase φᵢ advances with the position of either end, and it has a twin with the two ends' directions swapped.
    So the fading is continuous in space and reciprocal.

    Args:
        environment: A key of `ENVIRONMENTS`, such as "indoor-office".
        seed: Selects the realisation.
        site: Gives only the height of the ground.
    """

    def __init__(self, environment: str, seed: int, site: Site | None = None) -> None:
        self._environment = ENVIRONMENTS[environment]
        self._site = site
        rng = np.random.default_rng([seed, 38901])
        self._large_scale = LargeScale(self._environment, rng)
        typical = self._environment.spreads(False, _TYPICAL_FREQUENCY)
        self.delay_span = 3 * 10**typical.delay.mean
        azimuth = 2 * np.pi * (rng.permutation(2 * _PAIRS) + rng.random(2 * _PAIRS)) / (2 * _PAIRS)
        elevation = np.radians(typical.elevation_deg) * _normal_quantiles(rng)
        in_plane = np.cos(elevation)
        self._arrival = np.column_stack([in_plane * np.cos(azimuth), in_plane * np.sin(azimuth), np.sin(elevation)])
        lags = -np.log(1 - (np.arange(_PAIRS) + 0.5) / _PAIRS)
        self._lags = np.tile(lags / lags.std(), 2)
        self._phases = np.tile(rng.random(_PAIRS), 2)
        self._off_axis = _normal_quantiles(rng)
        self._xpr_quantiles = _normal_quantiles(rng, _PAIRS)
        # Phases that are spread evenly, in random order, leave the polarisations uncorrelated among so few waves.
        cycles = rng.permuted(np.tile(np.arange(_PAIRS) / _PAIRS, (4, 1)), axis=1).T.reshape(_PAIRS, 2, 2)
        cycles[:, 0, 0] = 0  # `_phases` has this one
        self._polarization_phasors = np.exp(2j * np.pi * cycles)

    def conditions(self, one: FloatArray, others: FloatArray, frequency: float) -> Conditions:
        """The large-scale state of the links from one place to (n, 3) others."""
        geometry = LinkGeometry.between(one, others, self._site)
        return self._large_scale.conditions(one, others, geometry, frequency)

    def paths(self, radio: Radio, frequency: float, points: FloatArray, keep: bool = False) -> Paths:
        shape = len(points), 1 + 2 * _PAIRS
        gains = np.empty((2, *shape), np.complex64)
        delay = np.empty(shape)
        arrival = np.empty((*shape, 3), np.float32)
        arrival[:, 1:] = self._arrival
        for part in (slice(start, start + _CHUNK) for start in range(0, len(points), _CHUNK)):
            gains[:, part], delay[part], arrival[part, 0] = self._waves(radio, frequency, points[part])
        departure = arrival.copy()
        departure[:, 1:] = -np.roll(self._arrival, _PAIRS, axis=0)
        return Paths(
            first=np.arange(len(points) + 1) * shape[1],
            gain=gains[0].ravel(),
            cross_gain=gains[1].ravel(),
            delay=delay.ravel(),
            departure=departure.reshape(-1, 3),
            arrival=arrival.reshape(-1, 3),
            kind=np.tile(np.array([LINE_OF_SIGHT] + [LATE] * 2 * _PAIRS, np.uint8), len(points)),
            surface=np.tile(np.append(NO_SURFACE, np.arange(2 * _PAIRS) % _PAIRS).astype(np.int32), len(points))[
                :, None
            ],
            sensitivity=np.zeros((delay.size, 1), np.float32),
            over_rooftops=np.zeros(len(points), bool),
        )

    def _waves(self, radio: Radio, frequency: float, points: FloatArray) -> tuple[ComplexArray, FloatArray, FloatArray]:
        """(2, n, paths) gains along θ̂ and φ̂ and the delays, each with the direct path first, and its direction."""
        offsets = points - radio.point
        wavelength = SPEED_OF_LIGHT / frequency
        distance = np.maximum(np.linalg.norm(offsets, axis=1), 1e-6)
        direction = offsets / distance[:, None]
        state = self.conditions(radio.point, points, frequency)
        mean = free_space_gain(distance, wavelength) * from_db(-state.excess_db / 2)
        path_difference = sum(points[:, [axis]] * self._arrival[:, axis] for axis in range(3))
        path_difference = path_difference + np.roll(self._arrival @ radio.point, _PAIRS)
        phase = cycles_to_radians(
            self._phases - path_difference / wavelength - frequency * self._lags * self.delay_span / 3
        )
        amplitude = (np.abs(mean) * np.sqrt(state.scattered / (2 * _PAIRS)))[:, None]
        scattered = (amplitude * (np.cos(phase) + 1j * np.sin(phase))).astype(np.complex64)
        gains = np.empty((2, len(points), 1 + 2 * _PAIRS), np.complex64)
        # The two ends of the direct path look opposite ways, so their φ̂ are opposed.
        gains[:, :, 0] = mean * np.sqrt(1 - state.scattered) * (radio.antenna.field(direction) * [1, -1]).T
        for los in (True, False):
            own = state.los == los
            gains[:, own, 1:] = scattered[own] * self._polarized(radio.antenna, frequency, direction[own], los)
        delay = distance[:, None] / SPEED_OF_LIGHT + state.decay[:, None] * np.append(0, self._lags)
        return gains, delay, direction

    def _polarized(self, antenna: Antenna, frequency: float, direction: FloatArray, los: bool) -> ComplexArray:
        """(2, n or 1, waves) the radio's antenna through each scattered wave's polarisation matrix.

        The matrix is that of clause 7.5, step 11: its diagonal has unit size and the rest 1/√κ, for a log-normal XPR κ,
        all with random phases. The waves leave within the departure spread of the (n, 3) direct paths.
        """
        spreads = self._environment.spreads(los, frequency)
        leakage = from_db(-(spreads.xpr_db.mean + spreads.xpr_db.deviation * self._xpr_quantiles) / 2)
        matrices = self._polarization_phasors * np.where(np.eye(2, dtype=bool), 1, leakage[:, None, None])
        matrices = np.concatenate([matrices, matrices.transpose(0, 2, 1)])  # a twin's is the transpose: reciprocity
        if antenna.is_uniform:
            direction = np.array([[1.0, 0.0, 0.0]])
        rotation = np.exp(1j * np.radians(spreads.departure_deg) * self._off_axis)
        in_plane = (direction[:, :1] + 1j * direction[:, 1:2]) * rotation
        departure = np.stack(np.broadcast_arrays(in_plane.real, in_plane.imag, direction[:, 2:]), axis=-1)
        launched = antenna.field(departure.reshape(-1, 3)).reshape(*in_plane.shape, 2)
        return np.einsum("wij,nwj->inw", matrices, launched).astype(np.complex64)


def _normal_quantiles(rng: np.random.Generator, count: int = 2 * _PAIRS) -> FloatArray:
    """Evenly spaced quantiles in random order: by default one for each wave."""
    return ndtri((rng.permutation(count) + 0.5) / count)
