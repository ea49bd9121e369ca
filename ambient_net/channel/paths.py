"""The paths from one radio to many points, and the fields that they add up to."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from ambient_net.channel.taps import Taps
from ambient_net.runtime.compiling import compiled, kernel
from ambient_net.runtime.lanes import LANES, broadcast, lane_value, load, padded, phasor
from ambient_net.units import SPEED_OF_LIGHT

LINE_OF_SIGHT, TRACED, LATE = 0, 1, 2
"""The kinds of path: straight and touching nothing; reflected, transmitted or diffracted; a statistical plane wave."""
NO_SURFACE = -1

_PER_PATH = ("gain", "cross_gain", "delay", "departure", "arrival", "kind", "surface", "sensitivity")


@dataclass(frozen=True)
class Paths:
    """m paths from one radio that end at n points. The radio's own antenna is included."""

    first: IntArray
    """(n + 1,) Point i owns the paths from `first[i]` up to `first[i + 1]`."""
    gain: ComplexArray
    """(m,) at the carrier, with its phase, into an isotropic vertical antenna."""
    cross_gain: ComplexArray
    """(m,) likewise into a horizontal one, along φ̂ of the direction from which the path comes."""
    delay: FloatArray
    """(m,) seconds."""
    departure: FloatArray
    """(m, 3) direction of travel at the radio."""
    arrival: FloatArray
    """(m, 3) direction of travel at the point."""
    kind: IntArray
    """(m,) `LINE_OF_SIGHT`, `TRACED` or `LATE`."""
    surface: IntArray
    """(m, b) the site's number for each plane or edge that bends the path, then `NO_SURFACE`.

    A `LATE` path has the number of its plane wave in the first column, which is the same at every point.
    """
    sensitivity: FloatArray
    """(m, b) metres by which the path grows for each metre that its surface is displaced, to first order."""
    over_rooftops: BoolArray
    """(n,) whether the power from over the rooftops exceeds that of the early paths."""

    def __len__(self) -> int:
        return len(self.first) - 1

    def scaled(self, factor: FloatArray | ComplexArray | float) -> "Paths":
        """With every path's field multiplied by one factor, or by its own of (m,)."""
        dtype = self.gain.dtype
        return replace(
            self, gain=(self.gain * factor).astype(dtype), cross_gain=(self.cross_gain * factor).astype(dtype)
        )

    def select(self, points: IntArray) -> "Paths":
        """The paths of the points with these indices."""
        first, rows = rows_of(self.first, points)
        columns = {name: getattr(self, name).take(rows, axis=0) for name in _PER_PATH}
        return Paths(first=first, over_rooftops=self.over_rooftops[points], **columns)

    def taps(self, point: int) -> Taps:
        own = slice(self.first[point], self.first[point + 1])
        return Taps(self.gain[own].astype(complex), self.delay[own].astype(float))

    def field(self) -> ComplexArray:
        """(n,) gain at the carrier."""
        return self._per_point(self.gain.real) + 1j * self._per_point(self.gain.imag)

    def power(self) -> FloatArray:
        """(n,) sum of the paths' powers: the local mean, without fading."""
        return _power_moments(self.first, self.gain, self.delay)[0]

    def peak(self, radius: float, level_db: float = 0.0, fading_db: float = math.inf) -> FloatArray:
        """(n,) amplitude that the field cannot pass: all paths in phase, and shorter by `radius`.

        Args:
            radius: Metres by which the ends may move.
            level_db: By how much all paths but a clear line of sight are stronger.
            fading_db: The most by which the paths' sum may exceed their local mean.
        """
        in_phase, power = _peak(self.first, self.gain, self.delay, self.kind, float(radius), 10 ** (level_db / 20))
        return in_phase if math.isinf(fading_db) else np.minimum(in_phase, np.sqrt(power * 10 ** (fading_db / 10)))

    def delay_moments(self) -> tuple[FloatArray, FloatArray]:
        """(n,) mean and variance of the delay, weighted by power. Zero where no path arrives."""
        power, first_moment, second_moment = _power_moments(self.first, self.gain, self.delay)
        total = np.maximum(power, np.finfo(float).tiny)
        mean = first_moment / total
        return mean, np.maximum(second_moment / total - mean**2, 0)

    def response(self, offsets: FloatArray) -> ComplexArray:
        """(n, k) gain at evenly spaced offsets from the carrier, in hertz. It is as precise as the paths' gains."""
        if self.gain.dtype != np.complex64:
            return _response(self.first, self.gain, self.delay, *progression(offsets))
        response = np.empty((len(self), len(offsets)), complex)
        _single_precision_response(self.first, self.gain, self.delay, padded(np.array([offsets], np.float32)), response)
        return response

    def _per_point(self, values: FloatArray) -> FloatArray:
        return sum_per_point(self.first, values)


def sum_per_point(first: IntArray, values: FloatArray) -> FloatArray:
    """(n,) sums of the (m,) values of the paths that each point owns."""
    sums = np.zeros(len(first) - 1)
    reached = first[:-1] < first[1:]
    sums[reached] = np.add.reduceat(values, first[:-1][reached], dtype=float)
    return sums


def rows_of(first: IntArray, points: IntArray) -> tuple[IntArray, IntArray]:
    """For a choice of points: their own `first`, and the indices of their paths."""
    counts = first[points + 1] - first[points]
    chosen_first = np.append(0, np.cumsum(counts))
    return chosen_first, np.repeat(first[points] - chosen_first[:-1], counts) + np.arange(chosen_first[-1])


def concatenated(parts: Sequence[Paths]) -> Paths:
    """The points of one part after those of another. All come from one channel."""
    first = np.append(0, np.cumsum(np.concatenate([np.diff(part.first) for part in parts])))
    names = (*_PER_PATH, "over_rooftops")
    return Paths(first=first, **{name: np.concatenate([getattr(part, name) for part in parts]) for name in names})


def progression(offsets: FloatArray) -> tuple[float, float, int]:
    """The first of some evenly spaced offsets, their spacing and their count."""
    return float(offsets[0]), float(offsets[1] - offsets[0]) if len(offsets) > 1 else 0.0, len(offsets)


@compiled()
def rotation(cycles: float) -> complex:
    """exp(−j2π·cycles)."""
    return complex(math.cos(2 * math.pi * cycles), -math.sin(2 * math.pi * cycles)) if cycles else 1 + 0j


@compiled(fastmath=True)
def _response(
    first: IntArray, gain: ComplexArray, delay: FloatArray, lowest: float, spacing: float, count: int
) -> ComplexArray:
    response = np.zeros((len(first) - 1, count), np.complex128)
    for point in range(len(first) - 1):
        for path in range(first[point], first[point + 1]):
            term = gain[path] * rotation(lowest * delay[path])
            turn = rotation(spacing * delay[path])
            for k in range(count):
                response[point, k] += term
                term *= turn
    return response


@kernel
def _single_precision_response(
    first: IntArray, gain: ComplexArray, delay: FloatArray, offsets: FloatArray, response: ComplexArray
) -> None:
    points, count = response.shape
    for point in range(points):
        for start in range(0, count, LANES):
            frequencies = load(offsets, 0, start)
            real = imag = broadcast(0)
            for path in range(np.uint64(first[point]), np.uint64(first[point + 1])):
                cos, sin = phasor(frequencies * delay[path])
                real += gain[path].real * cos - gain[path].imag * sin
                imag += gain[path].real * sin + gain[path].imag * cos
            for lane in range(LANES):
                if start + lane < count:
                    response[point, start + lane] = complex(lane_value(real, lane), lane_value(imag, lane))


@compiled(fastmath=True)
def _power_moments(first: IntArray, gain: ComplexArray, delay: FloatArray) -> FloatArray:
    """(3, n) sums over each point's paths of the power, of that times the delay, and of that times the delay again."""
    moments = np.empty((3, len(first) - 1))
    for point in range(len(first) - 1):
        total = by_delay = by_square = 0.0
        for path in range(np.uint64(first[point]), np.uint64(first[point + 1])):
            power = np.float64(gain[path].real) ** 2 + np.float64(gain[path].imag) ** 2
            total += power
            by_delay += power * delay[path]
            by_square += power * delay[path] * delay[path]
        moments[0, point] = total
        moments[1, point] = by_delay
        moments[2, point] = by_square
    return moments


@compiled(fastmath=True, error_model="numpy")
def _peak(
    first: IntArray, gain: ComplexArray, delay: FloatArray, kind: IntArray, radius: float, level: float
) -> FloatArray:
    """(2, n) sums of the paths' greatest amplitudes, and of their squares."""
    sums = np.empty((2, len(first) - 1))
    for point in range(len(first) - 1):
        in_phase = power = 0.0
        for path in range(np.uint64(first[point]), np.uint64(first[point + 1])):
            length = delay[path] * SPEED_OF_LIGHT
            amplitude = math.sqrt(np.float64(gain[path].real) ** 2 + np.float64(gain[path].imag) ** 2)
            amplitude *= (1.0 if kind[path] == LINE_OF_SIGHT else level) * length / max(length - radius, 1e-3)
            in_phase += amplitude
            power += amplitude**2
        sums[0, point] = in_phase
        sums[1, point] = power
    return sums
