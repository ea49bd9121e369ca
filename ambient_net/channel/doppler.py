"""Paths whose ends move. They are traced once, and carried on from there by how their lengths change."""

import math

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel.paths import LATE, Paths, progression, rotation
from ambient_net.runtime.compiling import compiled
from ambient_net.units import SPEED_OF_LIGHT

_SHORTEST = 1e-6  # metres, as in free space
_STRAIGHT = 1 - 1e-6  # cosine between a path's two directions, from which it counts as unbent


def doppler_factors(paths: Paths, radio_shift: FloatArray, point_shift: FloatArray, frequency: float) -> ComplexArray:
    """(m, t) the factor (L/L')·exp(−j2π·(L' − L)/λ) on each path, when its length changes from L to L'.

    A path leaves its radio along d̂ and arrives along â. With the radio displaced by r and the point by p,
    L' = |L·â + p| + |L·d̂ − r| − L. That is exact for specular reflections while one end moves. An unbent path has
    L' = |L·â + p − r|, which is exact for both. A plane wave of the late field has L' = L + â·p − d̂·r, and keeps its
    amplitude. To first order, each turns at the Doppler shift (d̂·v_radio − â·v_point)/λ.

    Args:
        paths: To n points.
        radio_shift: (n, t, 3) metres r at each of t instants.
        point_shift: (n, t, 3) metres p.
        frequency: The carrier in hertz.

    Example:
        A point that moves a quarter of a wavelength away from a distant radio:

        >>> from ambient_net.channel.free_space import FreeSpace
        >>> from ambient_net.devices.radio import Radio
        >>> radio = Radio(name="a", kind="sdr", position=(0, 0, 0))
        >>> paths = FreeSpace().paths(radio, SPEED_OF_LIGHT, np.array([[1000.0, 0, 0]]))
        >>> factor = doppler_factors(paths, np.zeros((1, 1, 3)), np.array([[[0.25, 0, 0]]]), SPEED_OF_LIGHT)
        >>> round(float(np.angle(factor.item(), deg=True)))
        -90
    """
    return _factors(
        paths.first.astype(np.int64),
        paths.delay.astype(float) * SPEED_OF_LIGHT,
        np.array(paths.departure, float, order="C"),
        np.array(paths.arrival, float, order="C"),
        paths.kind == LATE,
        np.array(radio_shift, float, order="C"),
        np.array(point_shift, float, order="C"),
        frequency / SPEED_OF_LIGHT,
    )


def response_in_time(paths: Paths, factors: ComplexArray, offsets: FloatArray) -> ComplexArray:
    """(n, t, k) H(t, f) = Σ a_i·g_i(t)·exp(−j2π·f·τ_i), for (m, t) factors g and evenly spaced offsets f.

    The delays stay as traced: a metre changes one by 3 ns, which turns the edge of a 10 MHz band by 6°.
    """
    gains = (paths.gain[:, None] * factors).astype(np.complex64)
    return _response(paths.first.astype(np.int64), gains, paths.delay.astype(float), *progression(offsets))


@compiled(fastmath=True)
def _factors(
    first: IntArray,
    length: FloatArray,
    departure: FloatArray,
    arrival: FloatArray,
    is_plane_wave: np.ndarray,
    radio_shift: FloatArray,
    point_shift: FloatArray,
    cycles_per_metre: float,
) -> ComplexArray:
    factors = np.empty((len(length), radio_shift.shape[1]), np.complex64)
    for point in range(len(first) - 1):
        for path in range(first[point], first[point + 1]):
            old = length[path]
            cosine = 0.0
            for axis in range(3):
                cosine += departure[path, axis] * arrival[path, axis]
            for instant in range(radio_shift.shape[1]):
                along_point = along_radio = point_squared = radio_squared = product = 0.0
                for axis in range(3):
                    of_point = point_shift[point, instant, axis]
                    of_radio = radio_shift[point, instant, axis]
                    along_point += arrival[path, axis] * of_point
                    along_radio += departure[path, axis] * of_radio
                    point_squared += of_point**2
                    radio_squared += of_radio**2
                    product += of_point * of_radio
                if is_plane_wave[path]:
                    factors[path, instant] = rotation((along_point - along_radio) * cycles_per_metre)
                    continue
                point_growth = 2 * old * along_point + point_squared
                radio_growth = radio_squared - 2 * old * along_radio
                if cosine > _STRAIGHT:
                    new = math.sqrt(max(old**2 + point_growth + radio_growth - 2 * product, 0.0))
                else:
                    new = math.sqrt(max(old**2 + point_growth, 0.0)) + math.sqrt(max(old**2 + radio_growth, 0.0)) - old
                factors[path, instant] = old / max(new, _SHORTEST) * rotation((new - old) * cycles_per_metre)
    return factors


@compiled(fastmath=True)
def _response(
    first: IntArray, gains: ComplexArray, delay: FloatArray, lowest: float, spacing: float, count: int
) -> ComplexArray:
    response = np.zeros((len(first) - 1, gains.shape[1], count), np.complex64)
    phasors = np.empty(count, np.complex64)
    for point in range(len(first) - 1):
        for path in range(first[point], first[point + 1]):
            phasor = rotation(lowest * delay[path])
            turn = rotation(spacing * delay[path])
            for k in range(count):
                phasors[k] = phasor
                phasor *= turn
            for instant in range(gains.shape[1]):
                gain = gains[path, instant]
                for k in range(count):
                    response[point, instant, k] += gain * phasors[k]
    return response
