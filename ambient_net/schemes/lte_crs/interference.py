"""Errors under dominant interferers. In the Gaussian limit each tag adds its contrast to an estimate's power."""

from collections.abc import Callable

import numpy as np

from ambient_net.arrays import IntArray
from ambient_net.schemes.interferers import DominantInterferers, in_parts
from ambient_net.schemes.lte_crs import receiver
from ambient_net.schemes.lte_crs.tag import ESTIMATE_PERIOD, Framing
from ambient_net.schemes.lte_srs.interference import summed_contrast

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
    wrong = []
    for frame, frequencies in enumerate(interferers.switch_frequency.tolist()):
        framings = [framing(frequency) for frequency in frequencies]
        own = framings[0]
        bits = rng.integers(2, size=interferers.bits, dtype=np.uint8)
        keyings = [each.keying for each in framings]
        contrast = summed_contrast(interferers, frame, keyings, own.symbols(bits), 0.0, ESTIMATE_PERIOD, rng)
        contrast = contrast[: len(contrast) // 2 * 2]  # whole slots
        noise = in_parts(interferers.noise[frame], len(contrast)) * rng.standard_normal((ports, len(contrast)))
        powers = _DIRECT_POWER + contrast / np.sqrt(ports) + noise
        wrong.append(np.count_nonzero(receiver.read(own, powers, interferers.bits, clock_ppm) != bits))
    return np.array(wrong)
