"""The channel in many draws at once: the sum of the perturbed paths, at each frequency of a band."""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel.paths import Paths
from ambient_net.channel.uncertainty.perturbation import (
    Deviations,
    PaddedDeviations,
    PathArrays,
    PathChanges,
    change_path,
    padded_row,
)
from ambient_net.runtime.compiling import inline, kernel
from ambient_net.runtime.lanes import LANES, Lanes, broadcast, load, phasor, store
from ambient_net.units import SPEED_OF_LIGHT

_SLIGHT = 1e-3  # the paths that `response` leaves out hold less than this share of a point's power, all together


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
    arrays = PathArrays.of(paths, origin, points)
    factors = np.ascontiguousarray(np.zeros((0, 0)) if weights is None else weights, np.complex64)
    result = np.empty((len(deviations.late_stretch), len(chosen), len(offsets)), np.complex64)
    frequencies = padded_row(offsets)
    draws = PaddedDeviations.of(deviations)
    most_paths = np.max(arrays.first[chosen + 1] - arrays.first[chosen], initial=0)
    scratch = _Scratch.of(most_paths, frequencies.shape[1], draws)
    _response(arrays, chosen.astype(np.int64), draws, factors, wavelength, frequencies, scratch, result)
    return result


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
    factors: PathChanges
    sums: _Complex
    """(k, LANES)"""

    @classmethod
    def of(cls, paths: int, frequencies: int, deviations: PaddedDeviations) -> "_Scratch":
        def zeros(rows: int, columns: int) -> _Complex:
            return _Complex(*np.zeros((2, rows, columns), np.float32))

        counted = np.empty(paths, np.int64)
        return cls(counted, zeros(paths, frequencies), PathChanges.empty(paths, deviations), zeros(frequencies, LANES))


@kernel
def _response(
    paths: PathArrays,
    chosen: IntArray,
    deviations: PaddedDeviations,
    weights: ComplexArray,
    wavelength: float,
    offsets: FloatArray,
    scratch: _Scratch,
    result: ComplexArray,
) -> None:
    """For each point, multiplies the paths' gains at each frequency by their factors in each draw, and sums them."""
    draws, _, frequencies = result.shape
    counted, gains, factors, sums = scratch
    for row, point in enumerate(chosen):
        count = _counted_paths(paths, point, counted)
        for index in range(count):
            path = counted[index]
            _set_gains(paths, path, offsets, gains, index)
            change_path(paths, path, row, deviations, wavelength, factors, index)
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
def _counted_paths(paths: PathArrays, point: int, counted: IntArray) -> int:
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
def _set_gains(paths: PathArrays, path: int, offsets: FloatArray, gains: _Complex, row: int) -> None:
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
