"""The link model of Gen2. Its SNR is γ = Eb/N0, for a tag that switches its reflection between +Γ and −Γ."""

from functools import cache

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.phy.gen2.timing import LinkTiming
from ambient_net.schemes.error_rates import GRID, ErrorTable, q_function
from ambient_net.schemes.gen2.interference import noise_from_readers
from ambient_net.schemes.interface import RadioPair
from ambient_net.schemes.two_way import receiver_noise_density
from ambient_net.units import from_db

_LOSS = from_db(0.3)  # fitted to the waveform: the receiver's sampling, and its estimates of clock and phase


@cache
def error_table(cycles_per_bit: int) -> ErrorTable:
    """The BER of coherent sequence detection, with p = Q(√(2γ)).

    FM0 is differential BPSK on the pulses that span its bit boundaries, so its BER is 2p·(1 − p). In Miller's code,
    half of all bits can turn into a valid other one by a change of half a bit, so its BER is about Q(√γ)/2 + p. The
    weight of the second term is fitted. For the same Eb, M makes no difference: Miller 8 gains by its longer bit.

    Example:
        >>> round(float(error_table(1)(np.array(5.0))), 4)
        0.0022
    """
    snr = GRID / _LOSS
    wrong_pulse = q_function(np.sqrt(2 * snr))
    if cycles_per_bit == 1:
        return ErrorTable(2 * wrong_pulse * (1 - wrong_pulse))
    return ErrorTable(np.minimum(q_function(np.sqrt(snr)) / 2 + wrong_pulse, 0.5))


def frame_success(cycles_per_bit: int, ber: FloatArray, bits: IntArray | int) -> FloatArray:
    """The chance of a reply without errors. FM0's errors come in pairs, one pair for each wrong pulse."""
    if cycles_per_bit == 1:
        return ((1 + np.sqrt(1 - 2 * np.minimum(ber, 0.5))) / 2) ** (bits + 1)
    return (1 - ber) ** bits


def own_noise_density(timing: LinkTiming, pair: RadioPair) -> float:
    """N₀ of the receiver in watts per hertz, without other readers."""
    return receiver_noise_density(pair, timing.bit_rate, error_table(timing.cycles_per_bit))


def noise_per_bit(timing: LinkTiming, pair: RadioPair) -> float:
    """N₀·R in watts, with other readers: the backscatter that gives an Eb/N0 of 1."""
    return (own_noise_density(timing, pair) + noise_from_readers(timing, pair)) * timing.bit_rate
