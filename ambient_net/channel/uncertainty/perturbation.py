"""The paths of a site as built, extrapolated from those of its drawing. Nothing is traced again.

A path of length L leaves in the direction d and arrives in the direction a. If its start moves by δ₁, its end by δ₂,
and each surface j that bends it by eⱼ, then by Fermat's principle it grows to first order by

    Δ = a·δ₂ − d·δ₁ + Σⱼ sⱼ·eⱼ,

where sⱼ is `Paths.sensitivity`. It goes on as a spherical wave, of the length L′ = √((L + Δ)² + t²), where t is the
ends' movement across the path. Its gain changes by (L/L′)·exp(−j2π(L′ − L)/λ). For a straight path this is exact. For
a bent one, t² is the sum of the two ends' squares, without their product, whose mean is zero.

A wave of the late field is plane, and takes a fresh phase. All paths but a clear line of sight share a log-normal
factor on their level. Paths neither appear nor vanish, and the radios' antenna gains stay as on the drawing.
"""

import math
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel.paths import LATE, LINE_OF_SIGHT, NO_SURFACE, Paths
from ambient_net.runtime.compiling import inline, kernel
from ambient_net.runtime.lanes import LANES, Lanes, broadcast, load, padded, phasor, sqrt, store
from ambient_net.units import SPEED_OF_LIGHT

SURFACE_OFFSETS = 1021
"""Independent offsets in a draw. Surfaces whose numbers differ by this share one, and seldom meet in one cell."""
LATE_PHASES = 32
"""Independent phases of late waves in a draw."""

_SHORTEST = 1e-9  # metres; keeps a path's length from reaching zero
_NEPERS_PER_DB = math.log(10) / 20


class Deviations(NamedTuple):
    """How a hop from one radio to n points differs from the drawing, in each of s draws. All is single precision."""

    start: FloatArray
    """(3, s) metres by which the radio is displaced."""
    end: FloatArray
    """(3, s) metres by which every point is displaced."""
    surfaces: FloatArray
    """(SURFACE_OFFSETS, s) metres by which a surface is displaced. Its row is its number, modulo the rows."""
    late_phases: FloatArray
    """(LATE_PHASES, s) cycles that are added to a late wave, likewise by its number."""
    late_stretch: FloatArray
    """(s,) relative change of the late waves' wavenumber.

    A wave and its twin share a phase, which keeps the field reciprocal. This makes them independent of each other,
    wherever the two ends are some wavelengths apart.
    """
    level_db: FloatArray
    """(n, s) change of the power of all paths but a clear line of sight."""


class PathArrays(NamedTuple):
    """What the kernels need of `Paths`, with the positions of the (3,) radio and the (n, 3) points."""

    first: IntArray
    gain: ComplexArray
    delay: FloatArray
    departure: FloatArray
    arrival: FloatArray
    kind: IntArray
    surface: IntArray
    sensitivity: FloatArray
    origin: FloatArray
    points: FloatArray

    @classmethod
    def of(cls, paths: Paths, origin: FloatArray, points: FloatArray) -> "PathArrays":
        """In fixed types, so that the kernels are compiled once for all models of the channel."""
        return cls(
            np.ascontiguousarray(paths.first, np.int64),
            np.ascontiguousarray(paths.gain, np.complex64),
            np.ascontiguousarray(paths.delay, np.float32),
            np.ascontiguousarray(paths.departure, np.float32),
            np.ascontiguousarray(paths.arrival, np.float32),
            np.ascontiguousarray(paths.kind, np.uint8),
            np.ascontiguousarray(paths.surface, np.int32),
            np.ascontiguousarray(paths.sensitivity, np.float32),
            np.array(origin, float),
            np.array(points, float),
        )


class PaddedDeviations(NamedTuple):
    """`Deviations` as the kernels load them, `LANES` draws at a time."""

    start: FloatArray
    end: FloatArray
    surfaces: FloatArray
    late_phases: FloatArray
    late_stretch: FloatArray
    amplitude: FloatArray
    """The factor on the amplitudes that `level_db` stands for."""
    squares: FloatArray
    """|δ₁|² + |δ₂|²"""
    products: FloatArray
    """δ₁·δ₂"""

    @classmethod
    def of(cls, deviations: Deviations) -> "PaddedDeviations":
        return cls(
            padded(deviations.start),
            padded(deviations.end),
            padded(deviations.surfaces),
            padded(deviations.late_phases),
            padded_row(deviations.late_stretch),
            padded(np.exp(_NEPERS_PER_DB * deviations.level_db)),
            padded_row((deviations.start**2 + deviations.end**2).sum(axis=0)),
            padded_row((deviations.start * deviations.end).sum(axis=0)),
        )


def padded_row(values: FloatArray) -> FloatArray:
    return padded(np.array([values], np.float32))


def changes(
    paths: Paths, origin: FloatArray, points: FloatArray, deviations: Deviations, carrier: float
) -> tuple[ComplexArray, FloatArray]:
    """(s, paths) the factor on each path's gain in each draw, and the seconds that are added to its delay."""
    draws = PaddedDeviations.of(deviations)
    factors = np.empty((len(deviations.late_stretch), len(paths.gain)), complex)
    later = np.empty(factors.shape)
    arrays = PathArrays.of(paths, origin, points)
    _changes(arrays, draws, SPEED_OF_LIGHT / carrier, PathChanges.empty(1, draws), factors, later)
    return factors, later


def as_built(paths: Paths, origin: FloatArray, points: FloatArray, deviations: Deviations, carrier: float) -> Paths:
    """The paths from `origin` to the (n, 3) points in a single draw."""
    (factor,), (later,) = changes(paths, origin, points, deviations, carrier)
    return replace(paths.scaled(factor), delay=(paths.delay + later).astype(paths.delay.dtype))


class PathChanges(NamedTuple):
    """(paths, s) how paths differ from the drawing."""

    real: FloatArray
    """Of the factor on the gain."""
    imag: FloatArray
    growth: FloatArray
    """(1, s) L′ − L of the latest path."""

    @classmethod
    def empty(cls, paths: int, deviations: PaddedDeviations) -> "PathChanges":
        draws = deviations.start.shape[1]
        real, imag = np.empty((2, paths, draws), np.float32)
        return cls(real, imag, np.empty((1, draws), np.float32))


@inline
def _along(direction: tuple[float, float, float], shifts: FloatArray, first: int) -> Lanes:
    """How far each of the (3, s) shifts goes in a direction, for the draws from `first` on."""
    x, y, z = direction
    return x * load(shifts, 0, first) + y * load(shifts, 1, first) + z * load(shifts, 2, first)


@inline
def _direction(directions: FloatArray, path: int) -> tuple[float, float, float]:
    return directions[path, 0], directions[path, 1], directions[path, 2]


@inline
def change_path(
    paths: PathArrays,
    path: int,
    point: int,
    deviations: PaddedDeviations,
    wavelength: float,
    changes: PathChanges,
    row: int,
) -> None:
    """Fills a row of the changes, for a path that ends at that one of `paths.points`."""
    if paths.kind[path] == LATE:
        _change_plane_wave(paths, path, point, deviations, wavelength, changes, row)
    else:
        _change_spherical_wave(paths, path, point, deviations, wavelength, changes, row)


@inline
def _change_plane_wave(
    paths: PathArrays,
    path: int,
    point: int,
    deviations: PaddedDeviations,
    wavelength: float,
    changes: PathChanges,
    row: int,
) -> None:
    departure = _direction(paths.departure, path)
    arrival = _direction(paths.arrival, path)
    wave = np.uint32(paths.surface[path, 0]) % LATE_PHASES
    per_metre = np.float32(1 / wavelength)
    travel = 0.0
    for axis in range(3):
        travel += paths.arrival[path, axis] * paths.points[point, axis]
        travel -= paths.departure[path, axis] * paths.origin[axis]
    travel_cycles = np.float32(travel / wavelength)
    for first in range(0, changes.growth.shape[1], LANES):
        growth = _along(arrival, deviations.end, first) - _along(departure, deviations.start, first)
        fresh = load(deviations.late_phases, wave, first) + load(deviations.late_stretch, 0, first) * travel_cycles
        real, imag = phasor(growth * per_metre + fresh)
        amplitude = load(deviations.amplitude, point, first)
        store(changes.real, row, first, real * amplitude)
        store(changes.imag, row, first, imag * amplitude)
        store(changes.growth, 0, first, growth)


@inline
def _change_spherical_wave(
    paths: PathArrays,
    path: int,
    point: int,
    deviations: PaddedDeviations,
    wavelength: float,
    changes: PathChanges,
    row: int,
) -> None:
    departure = _direction(paths.departure, path)
    arrival = _direction(paths.arrival, path)
    length = np.float32(max(paths.delay[path] * SPEED_OF_LIGHT, 1e-6))
    per_metre = np.float32(1 / wavelength)
    is_straight = paths.surface.shape[1] == 0 or paths.surface[path, 0] == NO_SURFACE
    is_shadowed = paths.kind[path] != LINE_OF_SIGHT
    draws = range(0, changes.growth.shape[1], LANES)
    for first in draws:
        store(changes.growth, 0, first, broadcast(0))
    for bend in range(paths.surface.shape[1]):
        sensitivity = paths.sensitivity[path, bend]
        if sensitivity:
            surface = np.uint32(paths.surface[path, bend]) % SURFACE_OFFSETS
            for first in draws:
                growth = load(changes.growth, 0, first) + sensitivity * load(deviations.surfaces, surface, first)
                store(changes.growth, 0, first, growth)
    for first in draws:
        along_start = _along(departure, deviations.start, first)
        along_end = _along(arrival, deviations.end, first)
        along = load(changes.growth, 0, first) + along_end - along_start
        across = load(deviations.squares, 0, first) - along_start * along_start - along_end * along_end
        if is_straight:
            across -= 2 * (load(deviations.products, 0, first) - along_start * along_end)
        excess = along * (2 * length + along) + across  # L′² − L²
        longer = sqrt(length * length + excess) + _SHORTEST
        growth = excess / (longer + length)
        amplitude = length / longer
        if is_shadowed:
            amplitude *= load(deviations.amplitude, point, first)
        real, imag = phasor(growth * per_metre)
        store(changes.real, row, first, real * amplitude)
        store(changes.imag, row, first, imag * amplitude)
        store(changes.growth, 0, first, growth)


@kernel
def _changes(
    paths: PathArrays,
    deviations: PaddedDeviations,
    wavelength: float,
    changes: PathChanges,
    factors: ComplexArray,
    later: FloatArray,
) -> None:
    for point in range(len(paths.points)):
        for path in range(paths.first[point], paths.first[point + 1]):
            change_path(paths, path, point, deviations, wavelength, changes, 0)
            for draw in range(len(factors)):
                factors[draw, path] = complex(changes.real[0, draw], changes.imag[0, draw])
                later[draw, path] = changes.growth[0, draw] / SPEED_OF_LIGHT
