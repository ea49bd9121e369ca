"""Errors under dominant interferers. In the Gaussian limit each tag adds its contrast to a sounding's energy."""

from collections.abc import Callable, Sequence

import numpy as np

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.phy.lte.sounding import SUBCARRIER_SPACING, SUBFRAME
from ambient_net.schemes.interferers import DominantInterferers, in_parts
from ambient_net.schemes.lte_srs.receiver import Receiver
from ambient_net.schemes.lte_srs.tag import Keying

_FIRST = SUBFRAME - 0.5 / SUBCARRIER_SPACING  # the middle of the first sounding
_ELEMENTS = 10**8  # in a sounding: so many that the limit holds, and then their number does not matter


def draw_errors(
    keying: Callable[[float], Keying],
    period: float,
    clock_ppm: float,
    interferers: DominantInterferers,
    rng: np.random.Generator,
) -> IntArray:
    """(n,) bit errors in each frame. The receiver searches for the frame, since an interferer can pass for its header.

    Args:
        keying: The symbols of a tag at a given switching frequency.
        period: Seconds between soundings.
        clock_ppm: The clock tolerance over which the receiver searches.
        interferers: The wanted frames, and the tags that overlap them.
        rng: Draws the bits and the noise.
    """

    def read(own: Keying, contrast: FloatArray, noise_in_parts: FloatArray) -> Bits:
        noise = in_parts(noise_in_parts, len(contrast))
        levels = contrast + noise * rng.standard_normal(len(noise))
        energies = _ELEMENTS + np.sqrt(_ELEMENTS / np.mean(noise**2)) * levels
        return Receiver(own, _ELEMENTS, clock_ppm=clock_ppm).read(energies, interferers.bits).bits

    return count_errors(interferers, keying, Keying.frame, read, _FIRST, period, rng)


def count_errors(
    interferers: DominantInterferers,
    keying: Callable[[float], Keying],
    symbols: Callable[[Keying, Bits], Bits],
    read: Callable[[Keying, FloatArray, FloatArray], Bits],
    first: float,
    period: float,
    rng: np.random.Generator,
) -> IntArray:
    """(n,) bit errors in each frame, for any receiver of a power that is sampled periodically.

    Args:
        interferers: The wanted frames, and the tags that overlap them.
        keying: That of a tag at a given switching frequency.
        symbols: Makes a frame's symbols from its bits.
        read: Takes the wanted tag's keying, all tags' contrast, and the noise in each part of the frame.
        first: Seconds to the waveform's first sample of the power.
        period: Seconds between those samples.
        rng: Draws the bits.
    """
    wrong = []
    for frame, frequencies in enumerate(interferers.switch_frequency.tolist()):
        keyings = [keying(frequency) for frequency in frequencies]
        own = keyings[0]
        bits = rng.integers(2, size=interferers.bits, dtype=np.uint8)
        contrast = _summed_contrast(interferers, frame, keyings, symbols(own, bits), first, period, rng)
        wrong.append(np.count_nonzero(read(own, contrast, interferers.noise[frame]) != bits))
    return np.array(wrong)


def _summed_contrast(
    interferers: DominantInterferers,
    frame: int,
    keyings: Sequence[Keying],
    symbols: Bits,
    first: float,
    period: float,
    rng: np.random.Generator,
) -> FloatArray:
    """What all tags add to each sounding of one wanted frame and a symbol on each side, in deviations of the noise.

    `keyings` are those of its tag and then of its interferers, and `symbols` are its own, with their header.
    """
    own = keyings[0]
    amplitude = interferers.amplitude[frame]
    contrast = np.copysign(np.abs(amplitude), amplitude.real)
    start = (interferers.start[frame] - first) / period
    end = (interferers.end[frame] - first) / period
    lengths = own.soundings / interferers.clock_ratio[frame]
    soundings = np.arange(np.floor(start[0]) - own.soundings, end[0] + own.soundings + 1)
    levels = contrast[0] * own.wave(symbols, (soundings - start[0]) / lengths[0])
    for other in (1 + np.flatnonzero(contrast[1:])).tolist():
        count = max(round((end[other] - start[other]) / lengths[other]), 1)
        sent = keyings[other].frame(rng.integers(2, size=count, dtype=np.uint8))[:count]
        levels += contrast[other] * keyings[other].wave(sent, (soundings - start[other]) / lengths[other])
    return np.asarray((levels - levels.mean()) * np.sqrt(2 / own.soundings))
