"""Errors under dominant interferers. In the Gaussian limit each tag adds its contrast to an estimate's power."""

from collections.abc import Callable

import numpy as np

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.schemes.interferers import DominantInterferers, in_parts
from ambient_net.schemes.lte_crs import receiver
from ambient_net.schemes.lte_crs.tag import ESTIMATE_PERIOD, Framing
from ambient_net.schemes.lte_srs.interference import count_errors
from ambient_net.schemes.lte_srs.tag import Keying

_DIRECT_POWER = 1e6  # in deviations of the noise: so much that the limit holds, and then its size does not matter


def draw_errors(
    framing: Callable[[float], Framing],
    ports: int,
    clock_ppm: float,
    interferers: DominantInterferers,
    rng: np.random.Generator,
) -> IntArray:
    """(n,) bit errors in each frame. The receiver searches for the frame, since an interferer can mislead its timing.

    Args:
        framing: The symbols of a tag at a given switching frequency.
        ports: The cell's ports, which share each tag's SNR.
        clock_ppm: The clock tolerance over which the receiver searches.
        interferers: The wanted frames, and the tags that overlap them.
        rng: Draws the bits and the noise.
    """
    is_coded = framing(interferers.switch_frequency[0, 0]).is_coded

    def keying(frequency: float) -> Keying:
        return framing(frequency).keying

    def symbols(own: Keying, bits: Bits) -> Bits:
        return Framing(own, is_coded).symbols(bits)

    def read(own: Keying, contrast: FloatArray, noise_in_parts: FloatArray) -> Bits:
        contrast = contrast[: len(contrast) // 2 * 2]  # whole slots
        noise = in_parts(noise_in_parts, len(contrast)) * rng.standard_normal((ports, len(contrast)))
        powers = _DIRECT_POWER + contrast / np.sqrt(ports) + noise
        return receiver.read(Framing(own, is_coded), powers, interferers.bits, clock_ppm)

    return count_errors(interferers, keying, symbols, read, 0.0, ESTIMATE_PERIOD, rng)
