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

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel.paths import LATE
from ambient_net.channel.traced.assembly import PathColumns
from ambient_net.channel.traced.geometry.vectors import (
    Vector,
    along,
    even_spread_in_cube,
    minus,
    norm,
    put,
    times,
    vector,
)
from ambient_net.channel.traced.late import moments as columns
from ambient_net.channel.traced.launch import lattice
from ambient_net.devices.antenna import Antenna
from ambient_net.runtime.compiling import inline, kernel
from ambient_net.runtime.lanes import LANES, Lanes, lane_sum, lane_value, load, maximum, phasor, sqrt, store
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

    @property
    def reached(self) -> BoolArray:
        """(n,) whether there is any late field."""
        return (self.coherency[:, 0, 0] + self.coherency[:, 1, 1]).real > 0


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
    A uniform antenna has one matrix for all points.
    """
    if antenna.is_uniform:
        field = antenna.field(np.array([[1.0, 0.0, 0.0]]))[0]
        return np.outer(field, field.conj())[None]
    covariance = products[:, [[0, 3, 5], [3, 1, 4], [5, 4, 2]]] - mean[:, :, None].astype(float) * mean[:, None]
    directions = mean[:, None] + _NORMAL_SAMPLES @ np.linalg.cholesky(covariance + 1e-4 * np.eye(3)).transpose(0, 2, 1)
    directions /= np.linalg.norm(directions, axis=2, keepdims=True)
    field = antenna.field(directions.reshape(-1, 3)).reshape(len(mean), len(_NORMAL_SAMPLES), 2)
    return np.asarray(field.transpose(0, 2, 1) @ field.conj() / len(_NORMAL_SAMPLES), complex)


def _normal_samples(pairs: int) -> FloatArray:
    """An even spread of points in three dimensions, with a mean of exactly zero and a covariance of exactly one."""
    half = ndtri(even_spread_in_cube(pairs, first=0.5))
    samples = np.vstack([half, -half])
    return np.asarray(samples @ np.linalg.inv(np.linalg.cholesky(samples.T @ samples / len(samples))).T)


_NORMAL_SAMPLES = _normal_samples(16)


@kernel
def add_path_power(local: LocalMean, field: ComplexArray, length: FloatArray, departure: FloatArray) -> None:
    """Add the power of one path to each point's local mean, as if it arrived from all round.

    Args:
        field: (n, 2) its θ̂ and φ̂ gains.
        length: (n,) metres.
        departure: (n, 3) its direction at the radio.
    """
    for p in range(len(field)):
        before = (local.coherency[p, 0, 0] + local.coherency[p, 1, 1]).real
        for a in range(2):
            for b in range(2):
                local.coherency[p, a, b] += field[p, a] * field[p, b].conjugate()
        power = (field[p, 0] * field[p, 0].conjugate() + field[p, 1] * field[p, 1].conjugate()).real
        share = power / max(before + power, 1e-300)
        gap = length[p] - local.length[p]
        local.length[p] += share * gap
        local.length_spread[p] = math.sqrt(max((1 - share) * (local.length_spread[p] ** 2 + share * gap**2), 0.0))
        put(local.departure, p, along(times(1 - share, vector(local.departure, p, 0)), share, vector(departure, p, 0)))
        put(local.arrival, p, times(1 - share, vector(local.arrival, p, 0)))


class _WaveRows(NamedTuple):
    """`Waves` in single precision, as rows that `load` takes."""

    departure: FloatArray
    """(3, WAVES)"""
    arrival: FloatArray
    lag: FloatArray
    cross_phase: FloatArray
    """(2, WAVES) real and imaginary parts."""
    weight: FloatArray
    """(1, WAVES) scratch for the relative powers at one point."""
    lag_cycles: FloatArray
    """(1, WAVES) scratch for the phases there."""


def fill_plane_waves(
    paths: PathColumns,
    waves: Waves,
    local: LocalMean,
    source: FloatArray,
    points: FloatArray,
    frequency: float,
    delay_span: float,
) -> None:
    """Write the waves into the last `WAVES` rows of each of the (n, 3) points that the late field reaches.

    Args:
        delay_span: Seconds that set how fast the phases change with the carrier frequency.
    """
    wavelength = SPEED_OF_LIGHT / frequency
    at_origin = waves.phase + waves.departure @ source / wavelength - frequency * waves.lag * delay_span / 3
    phase_planes = np.vstack([waves.arrival.T / wavelength, -at_origin])
    cross_phase = [waves.cross_phase.real, waves.cross_phase.imag]
    scratch = np.zeros((2, 1, WAVES))
    rows = (waves.departure.T, waves.arrival.T, [waves.lag], cross_phase, *scratch)
    in_rows = _WaveRows._make(np.array(each, np.float32, order="C") for each in rows)
    reached = np.flatnonzero(local.reached)
    _fill_gains(in_rows, np.ascontiguousarray(phase_planes), local, tuple(source), points, reached, paths)
    directions = (each.astype(np.float32).ravel() for each in (waves.departure, waves.arrival))
    _fill_constants(*directions, paths.first[reached + 1] - WAVES, paths)


@kernel
def _fill_constants(departure: FloatArray, arrival: FloatArray, starts: IntArray, paths: PathColumns) -> None:
    for start in starts:
        for w in range(WAVES):
            row = np.uint64(start + w)
            for axis in range(3):
                paths.departure[row, axis] = departure[3 * w + axis]
                paths.arrival[row, axis] = arrival[3 * w + axis]
            paths.kind[row] = LATE
            paths.surface[row, 0] = w % _PAIRS


@kernel
def _fill_gains(
    waves: _WaveRows,
    phase_planes: FloatArray,
    local: LocalMean,
    source: Vector,
    points: FloatArray,
    reached: IntArray,
    paths: PathColumns,
) -> None:
    """A wave's phase lag in cycles is an affine function of the point, with the (4, WAVES) `phase_planes`."""
    for p in reached:
        x, y, z = vector(points, p, 0)
        for w in range(WAVES):
            cycles = phase_planes[0, w] * x + phase_planes[1, w] * y + phase_planes[2, w] * z + phase_planes[3, w]
            waves.lag_cycles[0, w] = cycles - np.rint(cycles)
        departure = vector(local.departure, p, 0)
        arrival = vector(local.arrival, p, 0)
        total, mean_lag, lag_variance, mean_cross = _weigh(waves, departure, arrival)
        stretch = local.length_spread[p] / math.sqrt(max(lag_variance, 1e-6))
        straight = norm(minus((x, y, z), source))
        # The horizontal field is a part that follows the vertical one, and an independent rest.
        vertical = math.sqrt(max(local.coherency[p, 0, 0].real, 0.0))
        follows = local.coherency[p, 1, 0] * (1 / max(vertical, 1e-30))
        rest_power = max(local.coherency[p, 1, 1].real - follows.real**2 - follows.imag**2, 0.0)
        rest = math.sqrt(rest_power / max(1 - mean_cross.real**2 - mean_cross.imag**2, 1e-6))
        for first in range(0, WAVES, LANES):
            cos, sin = phasor(load(waves.lag_cycles, 0, first))
            amplitude = sqrt(load(waves.weight, 0, first) / (total * (cos * cos + sin * sin)))
            real = amplitude * cos
            imag = amplitude * sin
            cross_real = follows.real + rest * (load(waves.cross_phase, 0, first) - mean_cross.real)
            cross_imag = follows.imag + rest * (load(waves.cross_phase, 1, first) - mean_cross.imag)
            length = maximum(local.length[p] + stretch * (load(waves.lag, 0, first) - mean_lag), straight)
            start = paths.first[p + 1] - WAVES + first
            _put_complex(paths.gain, start, vertical * real, vertical * imag)
            _put_complex(
                paths.cross_gain, start, cross_real * real - cross_imag * imag, cross_real * imag + cross_imag * real
            )
            for lane in range(LANES):
                paths.delay[np.uint64(start + lane)] = lane_value(length / SPEED_OF_LIGHT, lane)


@inline
def _weigh(waves: _WaveRows, departure: Vector, arrival: Vector) -> tuple[float, float, float, complex]:
    """Set the weights for a point's mean directions.

    Returns their sum, the weighted mean and variance of the lag, and the weighted mean of the cross phase.
    """
    total = lag = lag_squared = 0.0
    cross = 0j
    for first in range(0, WAVES, LANES):
        leaning = _projected(waves.departure, first, departure) + _projected(waves.arrival, first, arrival)
        weight = _exp(_LEANING * leaning)
        store(waves.weight, 0, first, weight)
        own_lag = load(waves.lag, 0, first)
        total += lane_sum(weight)
        lag += lane_sum(weight * own_lag)
        lag_squared += lane_sum(weight * own_lag * own_lag)
        cross_real = lane_sum(weight * load(waves.cross_phase, 0, first))
        cross += complex(cross_real, lane_sum(weight * load(waves.cross_phase, 1, first)))
    return total, lag / total, lag_squared / total - (lag / total) ** 2, cross * (1 / total)


@inline
def _projected(directions: FloatArray, first: int, onto: Vector) -> Lanes:
    x, y, z = onto
    return x * load(directions, 0, first) + y * load(directions, 1, first) + z * load(directions, 2, first)


@inline
def _exp(exponent: Lanes) -> Lanes:
    """To 10⁻⁵ for an exponent within ±4: the Taylor series of a sixteenth of it, squared four times."""
    x = exponent * (1 / 16)
    power = 1 + x * (1 + x * (1 / 2 + x * (1 / 6 + x * (1 / 24 + x * (1 / 120)))))
    for _ in range(4):
        power = power * power
    return power


@inline
def _put_complex(values: ComplexArray, start: int, real: Lanes, imag: Lanes) -> None:
    for lane in range(LANES):
        values[np.uint64(start + lane)] = complex(lane_value(real, lane), lane_value(imag, lane))
