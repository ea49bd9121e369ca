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
from ambient_net.channel.paths import LATE, LINE_OF_SIGHT, NO_SURFACE, Paths, progression, rotation
from ambient_net.runtime.compiling import compiled, inline
from ambient_net.units import SPEED_OF_LIGHT

_SLIGHT = 1e-3  # the paths that `response` leaves out hold less than this share of a point's power, all together
_NEPERS_PER_DB = math.log(10) / 20


class Deviations(NamedTuple):
    """How a hop from one radio to n points differs from the drawing, in each of s draws. All is single precision."""

    start: FloatArray
    """(3, s) metres by which the radio is displaced."""
    end: FloatArray
    """(3, s) metres by which every point is displaced."""
    surfaces: FloatArray
    """(rows, s) metres by which a surface is displaced. Its row is its number, modulo the count of rows."""
    late_phases: FloatArray
    """(rows, s) cycles that are added to a late wave, likewise by its number."""
    late_stretch: FloatArray
    """(s,) relative change of the late waves' wavenumber.

    A wave and its twin share a phase, which keeps the field reciprocal. This makes them independent of each other,
    wherever the two ends are some wavelengths apart.
    """
    level_db: FloatArray
    """(n, s) change of the power of all paths but a clear line of sight."""


class _PathArrays(NamedTuple):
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
    def of(cls, paths: Paths, origin: FloatArray, points: FloatArray) -> "_PathArrays":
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


def response(
    paths: Paths,
    origin: FloatArray,
    points: FloatArray,
    chosen: IntArray,
    deviations: Deviations,
    offsets: FloatArray,
    carrier: float,
    weights: ComplexArray | None = None,
) -> ComplexArray:
    """(s, m, k) gain in each of s draws, at m of the points and k frequencies.

    Args:
        paths: From the radio to n points, on the drawing.
        origin: (3,) the radio's position.
        points: (m, 3) the positions of the chosen points.
        chosen: (m,) their indices among the n.
        deviations: For the chosen points.
        offsets: (k,) evenly spaced hertz from the carrier.
        carrier: The frequency of the paths' gains.
        weights: (paths, s) a further factor on each path in each draw, of size 1 at most.
    """
    wavelength = SPEED_OF_LIGHT / (carrier + float(np.mean(offsets)))
    arrays = _PathArrays.of(paths, origin, points)
    factors = np.ascontiguousarray(np.zeros((0, 0)) if weights is None else weights, np.complex64)
    return _response(arrays, chosen.astype(np.int64), deviations, factors, wavelength, *progression(offsets))


def changes(
    paths: Paths, origin: FloatArray, points: FloatArray, deviations: Deviations, carrier: float
) -> tuple[ComplexArray, FloatArray]:
    """(s, paths) the factor on each path's gain in each draw, and the seconds that are added to its delay."""
    return _changes(_PathArrays.of(paths, origin, points), deviations, SPEED_OF_LIGHT / carrier)


def as_built(paths: Paths, origin: FloatArray, points: FloatArray, deviations: Deviations, carrier: float) -> Paths:
    """The paths from `origin` to the (n, 3) points in a single draw."""
    (factor,), (later,) = changes(paths, origin, points, deviations, carrier)
    return replace(paths.scaled(factor), delay=(paths.delay + later).astype(paths.delay.dtype))


class _Scratch(NamedTuple):
    """(s,) arrays for the path in hand."""

    real: FloatArray
    """Of the factor on its gain."""
    imag: FloatArray
    growth: FloatArray
    """L′ − L."""
    level: FloatArray
    """The factor on the amplitudes at the point in hand."""


@compiled()
def _scratch(draws: int) -> _Scratch:
    f32 = np.float32
    return _Scratch(np.empty(draws, f32), np.empty(draws, f32), np.empty(draws, f32), np.empty(draws, f32))


@inline
def _change_path(
    paths: _PathArrays, path: int, row: int, deviations: Deviations, wavelength: float, scratch: _Scratch
) -> None:
    """Fills the scratch arrays for one path, which ends at the point of that row."""
    # Each loop over the draws holds only single-precision arithmetic, so that it compiles to vector instructions.
    f32 = np.float32
    real, imag, growth, level = scratch
    start = deviations.start
    end = deviations.end
    draws = len(real)
    dx, dy, dz = paths.departure[path, 0], paths.departure[path, 1], paths.departure[path, 2]
    ax, ay, az = paths.arrival[path, 0], paths.arrival[path, 1], paths.arrival[path, 2]
    per_metre = f32(1 / wavelength)
    # Until the last loop, `real` holds the factor's magnitude and `imag` its lag in cycles.
    if paths.kind[path] == LATE:
        wave = paths.surface[path, 0] % len(deviations.late_phases)
        travel = 0.0
        for axis in range(3):
            travel += paths.arrival[path, axis] * paths.points[row, axis]
            travel -= paths.departure[path, axis] * paths.origin[axis]
        travel_cycles = f32(travel / wavelength)
        for s in range(draws):
            along = ax * end[0, s] + ay * end[1, s] + az * end[2, s]
            along -= dx * start[0, s] + dy * start[1, s] + dz * start[2, s]
            growth[s] = along
        for s in range(draws):
            fresh = deviations.late_phases[wave, s] + deviations.late_stretch[s] * travel_cycles
            imag[s] = growth[s] * per_metre + fresh
            real[s] = level[s]
    else:
        for s in range(draws):
            growth[s] = 0
        for bend in range(paths.surface.shape[1]):
            sensitivity = paths.sensitivity[path, bend]
            if sensitivity:
                surface = paths.surface[path, bend] % len(deviations.surfaces)
                for s in range(draws):
                    growth[s] += sensitivity * deviations.surfaces[surface, s]
        length = f32(max(paths.delay[path] * SPEED_OF_LIGHT, 1e-6))
        straight = f32(paths.surface.shape[1] == 0 or paths.surface[path, 0] == NO_SURFACE)
        for s in range(draws):
            x1, y1, z1 = start[0, s], start[1, s], start[2, s]
            x2, y2, z2 = end[0, s], end[1, s], end[2, s]
            along_start = dx * x1 + dy * y1 + dz * z1
            along_end = ax * x2 + ay * y2 + az * z2
            along = growth[s] + along_end - along_start
            across = x1 * x1 + y1 * y1 + z1 * z1 - along_start * along_start
            across += x2 * x2 + y2 * y2 + z2 * z2 - along_end * along_end
            across -= f32(2) * straight * (x1 * x2 + y1 * y2 + z1 * z2 - along_start * along_end)
            growth[s] = along * (f32(2) * length + along) + across  # L′² − L²
        shadowed = f32(paths.kind[path] != LINE_OF_SIGHT)
        for s in range(draws):
            longer = np.sqrt(max(length * length + growth[s], f32(1e-8)))
            growth[s] /= longer + length
            imag[s] = growth[s] * per_metre
            real[s] = length / longer * (shadowed * level[s] + (f32(1) - shadowed))
    for s in range(draws):
        half = (np.rint(imag[s]) - imag[s]) * f32(np.pi)
        x = half * half  # Taylor series of half the phase, which lies within ±π/2
        sin = half * (f32(1) + x * (f32(-1 / 6) + x * (f32(1 / 120) + x * f32(-1 / 5040))))
        cos = f32(1) + x * (f32(-1 / 2) + x * (f32(1 / 24) + x * (f32(-1 / 720) + x * f32(1 / 40320))))
        imag[s] = f32(2) * sin * cos * real[s]
        real[s] *= cos * cos - sin * sin


@inline
def _set_level(deviations: Deviations, row: int, scratch: _Scratch) -> None:
    for s in range(len(scratch.level)):
        scratch.level[s] = math.exp(np.float32(_NEPERS_PER_DB) * deviations.level_db[row, s])


@compiled(fastmath=True, error_model="numpy")
def _changes(paths: _PathArrays, deviations: Deviations, wavelength: float) -> tuple[ComplexArray, FloatArray]:
    draws = len(deviations.late_stretch)
    factors = np.empty((draws, len(paths.gain)), np.complex128)
    later = np.empty((draws, len(paths.gain)))
    scratch = _scratch(draws)
    for point in range(len(paths.points)):
        _set_level(deviations, point, scratch)
        for path in range(paths.first[point], paths.first[point + 1]):
            _change_path(paths, path, point, deviations, wavelength, scratch)
            for s in range(draws):
                factors[s, path] = complex(scratch.real[s], scratch.imag[s])
                later[s, path] = scratch.growth[s] / SPEED_OF_LIGHT
    return factors, later


@compiled(fastmath=True, error_model="numpy")
def _response(
    paths: _PathArrays,
    chosen: IntArray,
    deviations: Deviations,
    weights: ComplexArray,
    wavelength: float,
    lowest: float,
    spacing: float,
    count: int,
) -> ComplexArray:
    f32 = np.float32
    draws = len(deviations.late_stretch)
    result = np.empty((draws, len(chosen), count), np.complex128)
    real = np.empty((count, draws), f32)
    imag = np.empty((count, draws), f32)
    scratch = _scratch(draws)
    factor_real = scratch.real
    factor_imag = scratch.imag
    gain = paths.gain
    for row, point in enumerate(chosen):
        real.fill(0)
        imag.fill(0)
        _set_level(deviations, row, scratch)
        own = range(paths.first[point], paths.first[point + 1])
        power = 0.0
        for path in own:
            power += gain[path].real ** 2 + gain[path].imag ** 2
        for path in own:
            if (gain[path].real ** 2 + gain[path].imag ** 2) * len(own) < _SLIGHT * power:
                continue
            _change_path(paths, path, row, deviations, wavelength, scratch)
            for s in range(weights.shape[1]):
                factor = np.complex64(complex(factor_real[s], factor_imag[s])) * weights[path, s]
                factor_real[s] = factor.real
                factor_imag[s] = factor.imag
            phasor = gain[path] * rotation(lowest * paths.delay[path])
            turn = rotation(spacing * paths.delay[path])
            for k in range(count):
                a = f32(phasor.real)
                b = f32(phasor.imag)
                for s in range(draws):
                    real[k, s] += a * factor_real[s] - b * factor_imag[s]
                    imag[k, s] += a * factor_imag[s] + b * factor_real[s]
                phasor *= turn
        for s in range(draws):
            for k in range(count):
                result[s, row, k] = complex(real[k, s], imag[k, s])
    return result
