"""Empty space: one straight path."""

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.channel.interface import Channel
from ambient_net.channel.paths import LINE_OF_SIGHT, NO_SURFACE, Paths
from ambient_net.devices.radios.radio import Radio
from ambient_net.units import SPEED_OF_LIGHT


def free_space_gain(distance: FloatArray, wavelength: float) -> ComplexArray:
    """Friis's gain between isotropic antennas, with its phase: λ/(4πd) · exp(−j2πd/λ).

    Example:
        >>> round(float(20 * np.log10(abs(free_space_gain(np.array(1.0), 0.125)))), 1)  # 1 m at 2.4 GHz
        -40.0
    """
    return wavelength / (4 * np.pi * distance) * np.exp(-2j * np.pi * distance / wavelength)


class FreeSpace(Channel):
    delay_span = 50e-9  # an assumption: the longest detour through a tag that is still read beside the direct path

    def paths(self, radio: Radio, frequency: float, points: FloatArray, keep: bool = False) -> Paths:
        offsets = points - radio.point
        distance = np.maximum(np.linalg.norm(offsets, axis=1), 1e-6)
        direction = offsets / distance[:, None]
        gain = free_space_gain(distance, SPEED_OF_LIGHT / frequency)
        vertical, horizontal = radio.antenna.field(direction).T
        return Paths(
            first=np.arange(len(points) + 1),
            gain=gain * vertical,
            cross_gain=-gain * horizontal,  # the two ends look opposite ways, so their φ̂ are opposed
            delay=distance / SPEED_OF_LIGHT,
            departure=direction,
            arrival=direction,
            kind=np.full(len(points), LINE_OF_SIGHT, np.uint8),
            surface=np.full((len(points), 1), NO_SURFACE, np.int32),
            sensitivity=np.zeros((len(points), 1), np.float32),
            over_rooftops=np.zeros(len(points), bool),
        )
