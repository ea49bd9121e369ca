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
from ambient_net.runtime.compiling import compiled, inline, kernel
from ambient_net.runtime.lanes import LANES, Lanes, broadcast, load, padded, phasor, sqrt, store
from ambient_net.units import SPEED_OF_LIGHT

SURFACE_OFFSETS = 1021
"""Independent offsets in a draw. Surfaces whose numbers differ by this share one, and seldom meet in one cell."""
LATE_PHASES = 32
"""Independent phases of late waves in a draw."""

_SHORTEST = 1e-9  # metres; keeps a path's length from reaching zero
_SLIGHT = 1e-3  # the paths that `response` leaves out hold less than this share of a point's power, all together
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


class _Padded(NamedTuple):
    """`Deviations` as the kernels load them, `LANES` draws at a time."""

    start: FloatArray
    end: FloatArray
    surfaces: FloatArray
    late_phases: FloatArray
    late_stretch: FloatArray
    amplitude: FloatArray
    """The factor on the amplitudes that `level_db` stands for."""

    @classmethod
    def of(cls, deviations: Deviations) -> "_Padded":
        return cls(
            padded(deviations.start),
            padded(deviations.end),
            padded(deviations.surfaces),
            padded(deviations.late_phases),
            _padded_row(deviations.late_stretch),
            padded(np.exp(_NEPERS_PER_DB * deviations.level_db)),
        )


def _padded_row(values: FloatArray) -> FloatArray:
    return padded(np.array([values], np.float32))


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
    """(s, m, k) gain in each of s draws, at m of the points and k frequencies, in single precision.

    Args:
        paths: From the radio to n points, on the drawing.
        origin: (3,) the radio's position.
        points: (m, 3) the positions of the chosen points.
        chosen: (m,) their indices among the n.
        deviations: For the chosen points.
        offsets: (k,) hertz from the carrier.
        carrier: The frequency of the paths' gains.
        weights: (paths, s) a further factor on each path in each draw, of size 1 at most.
    """
    wavelength = SPEED_OF_LIGHT / (carrier + float(np.mean(offsets)))
    arrays = _PathArrays.of(paths, origin, points)
    factors = np.ascontiguousarray(np.zeros((0, 0)) if weights is None else weights, np.complex64)
    result = np.empty((len(deviations.late_stretch), len(chosen), len(offsets)), np.complex64)
    frequencies = _padded_row(offsets)
    draws = _Padded.of(deviations)
    most_paths = np.max(arrays.first[chosen + 1] - arrays.first[chosen], initial=0)
    scratch = _Scratch.of(most_paths, frequencies.shape[1], draws.start.shape[1])
    _response(arrays, chosen.astype(np.int64), draws, factors, wavelength, frequencies, scratch, result)
    return result


def changes(
    paths: Paths, origin: FloatArray, points: FloatArray, deviations: Deviations, carrier: float
) -> tuple[ComplexArray, FloatArray]:
    """(s, paths) the factor on each path's gain in each draw, and the seconds that are added to its delay."""
    arrays = _PathArrays.of(paths, origin, points)
    return _changes(arrays, _Padded.of(deviations), len(deviations.late_stretch), SPEED_OF_LIGHT / carrier)


def as_built(paths: Paths, origin: FloatArray, points: FloatArray, deviations: Deviations, carrier: float) -> Paths:
    """The paths from `origin` to the (n, 3) points in a single draw."""
    (factor,), (later,) = changes(paths, origin, points, deviations, carrier)
    return replace(paths.scaled(factor), delay=(paths.delay + later).astype(paths.delay.dtype))


@inline
def _load_vector(vectors: FloatArray, first: int) -> tuple[Lanes, Lanes, Lanes]:
    return load(vectors, 0, first), load(vectors, 1, first), load(vectors, 2, first)


@inline
def _dot(one: tuple[Lanes, Lanes, Lanes], other: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    return one[0] * other[0] + one[1] * other[1] + one[2] * other[2]


@inline
def _along(directions: FloatArray, path: int, shift: tuple[Lanes, Lanes, Lanes]) -> Lanes:
    return directions[path, 0] * shift[0] + directions[path, 1] * shift[1] + directions[path, 2] * shift[2]


@inline
def _travel_cycles(paths: _PathArrays, path: int, row: int, wavelength: float) -> float:
    """The part of a late wave's phase that comes from the positions of the radio and of the point in that row."""
    travel = 0.0
    for axis in range(3):
        travel += paths.arrival[path, axis] * paths.points[row, axis]
        travel -= paths.departure[path, axis] * paths.origin[axis]
    return travel / wavelength


@inline
def _change(
    paths: _PathArrays, path: int, row: int, travel_cycles: float, deviations: _Padded, first: int, per_metre: float
) -> tuple[Lanes, Lanes, Lanes]:
    """The real and imaginary part of the factor on a path's gain, and L′ − L, in the draws from `first` on.

    The path ends at the point of that row. `per_metre` is 1/λ.
    """
    start = _load_vector(deviations.start, first)
    end = _load_vector(deviations.end, first)
    along_start = _along(paths.departure, path, start)
    along_end = _along(paths.arrival, path, end)
    growth = along_end - along_start
    amplitude = load(deviations.amplitude, row, first)
    if paths.kind[path] == LATE:
        wave = np.uint32(paths.surface[path, 0]) % LATE_PHASES
        fresh = load(deviations.late_phases, wave, first) + load(deviations.late_stretch, 0, first) * travel_cycles
        real, imag = phasor(growth * per_metre + fresh)
        return real * amplitude, imag * amplitude, growth
    for bend in range(paths.surface.shape[1]):
        if paths.sensitivity[path, bend]:
            surface = np.uint32(paths.surface[path, bend]) % SURFACE_OFFSETS
            growth += paths.sensitivity[path, bend] * load(deviations.surfaces, surface, first)
    across = _dot(start, start) - along_start * along_start + _dot(end, end) - along_end * along_end
    if paths.surface.shape[1] == 0 or paths.surface[path, 0] == NO_SURFACE:
        across -= 2 * (_dot(start, end) - along_start * along_end)
    length = np.float32(max(paths.delay[path] * SPEED_OF_LIGHT, 1e-6))
    excess = growth * (2 * length + growth) + across  # L′² − L²
    longer = sqrt(length * length + excess) + _SHORTEST
    spreading = length / longer
    if paths.kind[path] != LINE_OF_SIGHT:
        spreading *= amplitude
    growth = excess / (longer + length)
    real, imag = phasor(growth * per_metre)
    return real * spreading, imag * spreading, growth


@compiled(fastmath=True, error_model="numpy")
def _changes(paths: _PathArrays, deviations: _Padded, draws: int, wavelength: float) -> tuple[ComplexArray, FloatArray]:
    factors = np.empty((draws, len(paths.gain)), np.complex128)
    later = np.empty((draws, len(paths.gain)))
    values = np.empty((3, LANES), np.float32)
    for point in range(len(paths.points)):
        for path in range(paths.first[point], paths.first[point + 1]):
            travel_cycles = _travel_cycles(paths, path, point, wavelength)
            for first in range(0, draws, LANES):
                real, imag, growth = _change(paths, path, point, travel_cycles, deviations, first, 1 / wavelength)
                store(values, 0, 0, real)
                store(values, 1, 0, imag)
                store(values, 2, 0, growth)
                for lane in range(min(LANES, draws - first)):
                    factors[first + lane, path] = complex(values[0, lane], values[1, lane])
                    later[first + lane, path] = values[2, lane] / SPEED_OF_LIGHT
    return factors, later


class _Complex(NamedTuple):
    """A complex matrix, as two that `load` can read."""

    real: FloatArray
    imag: FloatArray


class _Scratch(NamedTuple):
    """What `_response` holds of the point in hand. Its paths are those that are not slight."""

    counted: IntArray
    """(paths,) their indices."""
    gains: _Complex
    """(paths, k) on the drawing."""
    factors: _Complex
    """(paths, s)"""
    sums: _Complex
    """(k, LANES)"""

    @classmethod
    def of(cls, paths: int, frequencies: int, draws: int) -> "_Scratch":
        def zeros(rows: int, columns: int) -> _Complex:
            return _Complex(*np.zeros((2, rows, columns), np.float32))

        counted = np.empty(paths, np.int64)
        return cls(counted, zeros(paths, frequencies), zeros(paths, draws), zeros(frequencies, LANES))


@kernel
def _response(
    paths: _PathArrays,
    chosen: IntArray,
    deviations: _Padded,
    weights: ComplexArray,
    wavelength: float,
    offsets: FloatArray,
    scratch: _Scratch,
    result: ComplexArray,
) -> None:
    """For each point, multiplies the paths' gains at each frequency by their factors in each draw, and sums them."""
    draws, _, frequencies = result.shape
    counted, gains, factors, sums = scratch
    per_metre = np.float32(1 / wavelength)
    for row, point in enumerate(chosen):
        count = _counted_paths(paths, point, counted)
        for index in range(count):
            path = np.uint64(counted[index])
            _set_gains(paths, path, offsets, gains, index)
            travel_cycles = np.float32(_travel_cycles(paths, path, row, wavelength))
            for first in range(0, draws, LANES):
                real, imag, _ = _change(paths, path, row, travel_cycles, deviations, first, per_metre)
                store(factors.real, index, first, real)
                store(factors.imag, index, first, imag)
            for draw in range(weights.shape[1]):
                factor = np.complex64(complex(factors.real[index, draw], factors.imag[index, draw]))
                factor *= weights[path, draw]
                factors.real[index, draw] = factor.real
                factors.imag[index, draw] = factor.imag
        for first in range(0, draws, LANES):
            _sum_paths(scratch, count, frequencies, first)
            for lane in range(min(LANES, draws - first)):
                own = result[first + lane, row]
                for k in range(frequencies):
                    own[k] = complex(sums.real[k, lane], sums.imag[k, lane])


@inline
def _counted_paths(paths: _PathArrays, point: int, counted: IntArray) -> int:
    """Lists the point's paths that are not slight, and returns their number."""
    own = range(paths.first[point], paths.first[point + 1])
    power = 0.0
    for path in own:
        power += paths.gain[path].real ** 2 + paths.gain[path].imag ** 2
    count = 0
    for path in own:
        counted[count] = path
        count += (paths.gain[path].real ** 2 + paths.gain[path].imag ** 2) * len(own) >= _SLIGHT * power
    return count


@inline
def _set_gains(paths: _PathArrays, path: int, offsets: FloatArray, gains: _Complex, row: int) -> None:
    """Fills a row with the path's gain at each frequency."""
    gain = paths.gain[path]
    for first in range(0, offsets.shape[1], LANES):
        real, imag = phasor(load(offsets, 0, first) * paths.delay[path])
        store(gains.real, row, first, gain.real * real - gain.imag * imag)
        store(gains.imag, row, first, gain.real * imag + gain.imag * real)


@inline
def _sum_paths(scratch: _Scratch, paths: int, frequencies: int, first: int) -> None:
    """Fills `sums` for the draws from `first` on. Two frequencies at a time keep the processor busy."""
    _, gains, factors, sums = scratch
    for k in range(0, frequencies, 2):
        zero = broadcast(0)
        this = (zero, zero, zero, zero)
        following = this
        for path in range(paths):
            real = load(factors.real, path, first)
            imag = load(factors.imag, path, first)
            this = _plus_products(this, gains.real[path, k], gains.imag[path, k], real, imag)
            following = _plus_products(following, gains.real[path, k + 1], gains.imag[path, k + 1], real, imag)
        _store_sum(this, sums, k)
        _store_sum(following, sums, k + 1)


@inline
def _plus_products(sums: tuple[Lanes, ...], a: float, b: float, c: Lanes, d: Lanes) -> tuple[Lanes, ...]:
    """Adds each of the four products of (a + jb)·(c + jd) to a sum of its own, so that none waits for another."""
    return sums[0] + a * c, sums[1] + b * d, sums[2] + a * d, sums[3] + b * c


@inline
def _store_sum(products: tuple[Lanes, ...], sums: _Complex, row: int) -> None:
    store(sums.real, row, 0, products[0] - products[1])
    store(sums.imag, row, 0, products[2] + products[3])
