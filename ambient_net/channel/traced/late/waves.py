"""The late field as plane waves, which every link model and waveform can use as it uses paths.

The waves have fixed directions at both ends, and their phases advance with the positions of both. So the field is
continuous in space, and does not depend on how a map is split. Each wave has a twin with the two ends swapped, which
keeps the field reciprocal. Their powers sum to the local mean exactly, and lean toward the mean directions of arrival
and departure. Their delays have the local mean and spread.
"""

import math
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.paths import LATE, Paths
from ambient_net.channel.traced.geometry.vectors import Vector, dot, vector
from ambient_net.channel.traced.late import moments as columns
from ambient_net.channel.traced.launch import lattice
from ambient_net.devices.antenna import Antenna
from ambient_net.runtime.compiling import kernel
from ambient_net.units import SPEED_OF_LIGHT

_PAIRS = 16
WAVES = 2 * _PAIRS
_LEANING = 2.0  # an assumption: a wave's power goes as exp(this · mean direction · its own), so 7 or more always count


class Waves(NamedTuple):
    """What is the same at every point. Arrays run over the waves."""

    departure: FloatArray
    arrival: FloatArray
    phase: FloatArray
    """In cycles."""
    lag: FloatArray
    """Delay from the mean, in standard deviations of an exponential power delay profile."""
    cross_phase: ComplexArray
    """Unit phasors that make the horizontal field independent of the vertical one."""

    @classmethod
    def drawn(cls, rng: np.random.Generator) -> "Waves":
        height, turn = lattice(WAVES).T
        u = 2 * height - 1
        z = 0.35 * u + 0.65 * u**3  # an assumption: most late energy travels near the horizontal
        azimuth = 2 * np.pi * (turn + rng.random())
        level = np.sqrt(1 - z**2)
        arrival = rng.permutation(np.column_stack([level * np.cos(azimuth), level * np.sin(azimuth), z]))
        lags = -np.log(1 - (np.arange(_PAIRS) + 0.5) / _PAIRS)
        return cls(
            departure=-np.roll(arrival, _PAIRS, axis=0),
            arrival=arrival,
            phase=np.tile(rng.random(_PAIRS), 2),
            lag=np.tile((lags - lags.mean()) / lags.std(), 2),
            cross_phase=np.exp(2j * np.pi * rng.random(WAVES)),
        )


class LocalMean(NamedTuple):
    """The late field at n points, with the radio's antenna applied."""

    coherency: ComplexArray
    """(n, 2, 2) mean products of the θ̂ and φ̂ gains."""
    length: FloatArray
    """Mean length of the paths."""
    length_spread: FloatArray
    departure: FloatArray
    """(n, 3) mean of the unit vectors, which is short where they are spread."""
    arrival: FloatArray


def local_mean(moments: FloatArray, reference_length: FloatArray, antenna: Antenna) -> LocalMean:
    """From (n, COLUMNS) moments of an isotropic radio."""
    means = moments[:, : columns.COHERENCY] / np.maximum(moments[:, :1], np.float32(1e-36))
    length = means[:, columns.LENGTH].astype(float)
    departure = means[:, columns.DEPARTURE : columns.DEPARTURE + 3]
    launched = _mean_launched(antenna, departure, means[:, columns.DEPARTURE_PRODUCTS : columns.DEPARTURE_PRODUCTS + 6])
    return LocalMean(
        columns.received_coherency(moments, launched),
        length + reference_length,
        np.sqrt(np.maximum(means[:, columns.LENGTH_SQUARED] - length**2, 0)),
        departure.astype(float),
        means[:, columns.ARRIVAL : columns.ARRIVAL + 3].astype(float),
    )


def _mean_launched(antenna: Antenna, mean: FloatArray, products: FloatArray) -> ComplexArray:
    """(n, 2, 2) products of the antenna's θ̂ and φ̂ gains, averaged over the directions in which the energy left.

    Those are taken as a normal distribution with the gathered mean and covariance, projected onto the unit sphere.
    """
    if antenna.is_uniform:
        field = antenna.field(np.array([[1.0, 0.0, 0.0]]))[0]
        return np.tile(np.outer(field, field.conj()), (len(mean), 1, 1))
    covariance = products[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]] - mean[:, :, None].astype(float) * mean[:, None]
    directions = mean[:, None] + _NORMAL_SAMPLES @ np.linalg.cholesky(covariance + 1e-4 * np.eye(3)).transpose(0, 2, 1)
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    field = antenna.field(directions.reshape(-1, 3)).reshape(len(mean), len(_NORMAL_SAMPLES), 2)
    return np.asarray(field.transpose(0, 2, 1) @ field.conj() / len(_NORMAL_SAMPLES), complex)


def _normal_samples(pairs: int) -> FloatArray:
    """An even spread of points in three dimensions, with a mean of exactly zero and a covariance of exactly one."""
    half = ndtri((0.5 + np.arange(1, pairs + 1)[:, None] * 1.2207440846 ** -np.arange(1.0, 4.0)) % 1)
    samples = np.vstack([half, -half])
    return np.asarray(samples @ np.linalg.inv(np.linalg.cholesky(samples.T @ samples / len(samples))).T)


_NORMAL_SAMPLES = _normal_samples(16)


def plane_waves(
    waves: Waves, local: LocalMean, source: FloatArray, points: FloatArray, frequency: float, delay_span: float
) -> Paths:
    """The waves at each of the (n, 3) points that the late field reaches.

    Args:
        delay_span: Seconds that set how fast the phases change with the carrier frequency.
    """
    reached = (local.coherency[:, 0, 0] + local.coherency[:, 1, 1]).real > 0
    count = int(reached.sum())
    gain, cross_gain = np.empty((2, count, WAVES), np.complex64)
    delay = np.empty((count, WAVES), np.float32)
    wavelength = SPEED_OF_LIGHT / frequency
    start = waves.phase + waves.departure @ source / wavelength - frequency * waves.lag * delay_span / 3
    local = LocalMean._make(np.ascontiguousarray(array[reached]) for array in local)
    _fill(waves._replace(phase=start), local, tuple(source), points[reached], wavelength, gain, cross_gain, delay)
    return Paths(
        first=WAVES * np.append(0, np.cumsum(reached)),
        gain=gain.ravel(),
        cross_gain=cross_gain.ravel(),
        delay=delay.ravel(),
        departure=np.tile(waves.departure.astype(np.float32), (count, 1)),
        arrival=np.tile(waves.arrival.astype(np.float32), (count, 1)),
        kind=np.full(count * WAVES, LATE, np.uint8),
        surface=np.tile(np.arange(WAVES, dtype=np.int32) % _PAIRS, count)[:, None],
        sensitivity=np.zeros((count * WAVES, 1), np.float32),
        over_rooftops=np.zeros(len(points), bool),
    )


@kernel
def _fill(
    waves: Waves,
    local: LocalMean,
    source: Vector,
    points: FloatArray,
    wavelength: float,
    gain: ComplexArray,
    cross_gain: ComplexArray,
    delay: FloatArray,
) -> None:
    for p in range(len(points)):
        point = vector(points, p, 0)
        weight = delay[p]  # scratch, until the delays are known
        total = mean_lag = mean_lag_squared = 0.0
        mean_cross = 0j
        for w in range(WAVES):
            leaning = dot(vector(local.arrival, p, 0), vector(waves.arrival, w, 0))
            leaning += dot(vector(local.departure, p, 0), vector(waves.departure, w, 0))
            weight[w] = math.exp(np.float32(_LEANING * leaning))
            total += weight[w]
            mean_lag += weight[w] * waves.lag[w]
            mean_lag_squared += weight[w] * waves.lag[w] ** 2
            mean_cross += weight[w] * waves.cross_phase[w]
        mean_lag /= total
        mean_cross /= total
        stretch = local.length_spread[p] / math.sqrt(max(mean_lag_squared / total - mean_lag**2, 1e-6))
        # The horizontal field is a part that follows the vertical one, and an independent rest.
        vertical = math.sqrt(max(local.coherency[p, 0, 0].real, 0.0))
        follows = local.coherency[p, 1, 0] / max(vertical, 1e-30)
        rest = max(local.coherency[p, 1, 1].real - abs(follows) ** 2, 0.0) / max(1 - abs(mean_cross) ** 2, 1e-6)
        straight = math.sqrt((point[0] - source[0]) ** 2 + (point[1] - source[1]) ** 2 + (point[2] - source[2]) ** 2)
        for w in range(WAVES):
            cycles = waves.phase[w] - dot(vector(waves.arrival, w, 0), point) / wavelength
            angle = np.float32(2 * math.pi * (cycles - np.rint(cycles)))
            phasor = math.sqrt(weight[w] / total) * complex(math.cos(angle), math.sin(angle))
            gain[p, w] = vertical * phasor
            cross_gain[p, w] = (follows + math.sqrt(rest) * (waves.cross_phase[w] - mean_cross)) * phasor
            delay[p, w] = max(local.length[p] + stretch * (waves.lag[w] - mean_lag), straight) / SPEED_OF_LIGHT
