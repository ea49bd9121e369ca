"""What the link models need of 802.11b: its spectrum, and its receiver's tracking loops on a flat channel."""

from functools import lru_cache

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_dsss.equalizer import CARRIER_GAIN, LEVEL_GAIN
from ambient_net.phy.wifi_dsss.spreading import CHIP_RATE, QUARTER_TURNS, Spreading
from ambient_net.phy.wifi_dsss.transmitter import pulse


def pulse_spectrum(frequencies: FloatArray) -> FloatArray:
    """The amplitude spectrum of one chip at these offsets from the carrier. It is 1 at the carrier."""
    samples_per_chip = 8
    shape = pulse(samples_per_chip)
    times = (np.arange(len(shape)) - len(shape) // 2) / (samples_per_chip * CHIP_RATE)
    return np.cos(2 * np.pi * np.multiply.outer(frequencies, times)) @ shape / shape.sum()


@lru_cache(maxsize=64)
def power_spectrum(offsets: tuple[float, ...]) -> FloatArray:
    """(k,) the signal's power at these offsets from the carrier, over that at the carrier."""
    return pulse_spectrum(np.array(offsets)) ** 2


def track_symbols(chips: ComplexArray, trained_gain: ComplexArray, spreading: Spreading) -> tuple[IntArray, IntArray]:
    """Decide symbols while tracking carrier and level, as `phy.wifi_dsss.equalizer` does on a flat channel.

    Each symbol is the code word and phase that correlate best with the chips over the present gain. The imaginary part
    of that correlation drives a critically damped second-order carrier loop, and its real part a first-order level
    loop.

    Args:
        chips: (..., symbols, chips in a symbol) received chips.
        trained_gain: (...) channel gain that the receiver learnt from the preamble.
        spreading: The code words and phases of the packet's rate.

    Returns:
        The (..., symbols) index of each code word, and its phase in quarter turns.
    """
    length = chips.shape[-1]
    phasors = QUARTER_TURNS[:: spreading.phase_step]
    matched_filters = np.multiply.outer(phasors, spreading.words).reshape(-1, length).conj() / length
    gain = trained_gain.copy()
    frequency = np.zeros(gain.shape)  # radians a symbol
    decisions = np.empty(chips.shape[:-1], int)
    for symbol in range(chips.shape[-2]):
        equalized = chips[..., symbol, :] / gain[..., None]
        best = (equalized @ matched_filters.T).real.argmax(axis=-1)
        decisions[..., symbol] = best
        correlation = np.sum(equalized * matched_filters[best], axis=-1)
        phase_error = np.clip(correlation.imag, -1, 1)
        level_step = 1 + LEVEL_GAIN * (np.minimum(correlation.real, 4) - 1)
        gain *= level_step * np.exp(1j * (frequency + CARRIER_GAIN * phase_error))
        frequency += CARRIER_GAIN**2 / 4 * phase_error
    phases, words = np.divmod(decisions, len(spreading.words))
    return words, phases * spreading.phase_step
