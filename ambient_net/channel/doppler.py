"""Paths whose ends move. They are traced once, and carried on from there by how their lengths change."""

import math

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.channel.paths import LATE, Paths, progression, rotation
from ambient_net.runtime.compiling import compiled, inline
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
        >>> from ambient_net.devices.radios.radio import Radio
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
        np.array(np.swapaxes(radio_shift, 1, 2), float, order="C"),
        np.array(np.swapaxes(point_shift, 1, 2), float, order="C"),
        frequency / SPEED_OF_LIGHT,
    )


def response_in_time(paths: Paths, factors: ComplexArray, offsets: FloatArray) -> ComplexArray:
    """(n, t, k) H(t, f) = Σ a_i·g_i(t)·exp(−j2π·f·τ_i), for (m, t) factors g and evenly spaced offsets f.

    The delays stay as traced: a metre changes one by 3 ns, which turns the edge of a 10 MHz band by 6°.
    """
    lowest, spacing, count = progression(offsets)
    response = np.zeros((len(paths), factors.shape[1], count), np.complex64)
    first = paths.first.astype(np.int64)
    phasors = np.empty((np.diff(first).max(initial=0), 2, 2 * count), np.float32)
    gains = paths.gain.astype(complex)
    factors = np.ascontiguousarray(factors, np.complex64)
    _add_paths(first, gains, paths.delay.astype(float), factors, lowest, spacing, phasors, response.view(np.float32))
    return response


@compiled(fastmath=True, error_model="numpy")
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
    """The shifts are (n, 3, t), so that the loop over the instants compiles to vector instructions."""
    factors = np.empty((len(length), radio_shift.shape[2]), np.complex64)
    for point in range(len(first) - 1):
        for path in range(first[point], first[point + 1]):
            old = length[path]
            is_plane = is_plane_wave[path]
            dx, dy, dz = departure[path, 0], departure[path, 1], departure[path, 2]
            ax, ay, az = arrival[path, 0], arrival[path, 1], arrival[path, 2]
            is_straight = dx * ax + dy * ay + dz * az > _STRAIGHT
            for t in range(radio_shift.shape[2]):
                x1, y1, z1 = radio_shift[point, 0, t], radio_shift[point, 1, t], radio_shift[point, 2, t]
                x2, y2, z2 = point_shift[point, 0, t], point_shift[point, 1, t], point_shift[point, 2, t]
                along_radio = dx * x1 + dy * y1 + dz * z1
                along_point = ax * x2 + ay * y2 + az * z2
                radio_growth = x1 * x1 + y1 * y1 + z1 * z1 - 2 * old * along_radio
                point_growth = x2 * x2 + y2 * y2 + z2 * z2 + 2 * old * along_point
                if is_straight:
                    product = x1 * x2 + y1 * y2 + z1 * z2
                    new = math.sqrt(max(old**2 + point_growth + radio_growth - 2 * product, 0.0))
                else:
                    new = math.sqrt(max(old**2 + point_growth, 0.0)) + math.sqrt(max(old**2 + radio_growth, 0.0)) - old
                growth = along_point - along_radio if is_plane else new - old
                size = 1.0 if is_plane else old / max(new, _SHORTEST)
                cos, sin = _cos_and_sin(growth * cycles_per_metre)
                factors[path, t] = complex(size * cos, -size * sin)
    return factors


@inline
def _cos_and_sin(cycles: float) -> tuple[float, float]:
    """Of 2π·cycles, to 10⁻⁸: Taylor series of a quarter of the angle. The library's functions do not vectorise."""
    quarter = (cycles - np.rint(cycles)) * (math.pi / 2)
    x = quarter * quarter
    sin = quarter * (1 + x * (-1 / 6 + x * (1 / 120 + x * (-1 / 5040 + x / 362880))))
    cos = 1 + x * (-1 / 2 + x * (1 / 24 + x * (-1 / 720 + x * (1 / 40320 - x / 3628800))))
    for _ in range(2):
        cos, sin = cos * cos - sin * sin, 2 * sin * cos
    return cos, sin


@compiled(fastmath=True)
def _add_paths(
    first: IntArray,
    gains: ComplexArray,
    delay: FloatArray,
    factors: ComplexArray,
    lowest: float,
    spacing: float,
    phasors: FloatArray,
    response: FloatArray,
) -> None:
    """Sum into the (n, t, 2·k) response, whose real and imaginary parts alternate. Real arithmetic vectorises better.

    `phasors` is scratch space for one point: each path's own response, and that response times j.
    """
    for point in range(len(first) - 1):
        count = first[point + 1] - first[point]
        for own in range(count):
            path = first[point] + own
            phasor = gains[path] * rotation(lowest * delay[path])
            turn = rotation(spacing * delay[path])
            for k in range(response.shape[2] // 2):
                phasors[own, 0, 2 * k] = phasors[own, 1, 2 * k + 1] = phasor.real
                phasors[own, 0, 2 * k + 1] = phasor.imag
                phasors[own, 1, 2 * k] = -phasor.imag
                phasor *= turn
        for instant in range(response.shape[1]):
            for own in range(count):
                factor = factors[first[point] + own, instant]
                for part in range(response.shape[2]):
                    term = factor.real * phasors[own, 0, part] + factor.imag * phasors[own, 1, part]
                    response[point, instant, part] += term
