"""The link model of Gen2. Its SNR is γ = Eb/N0, for a tag that switches its reflection between +Γ and −Γ."""

import math
from functools import lru_cache

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.phy.gen2.timing import LinkTiming
from ambient_net.schemes.error_rates import GRID, ErrorTable, q_function
from ambient_net.schemes.gen2.interference import noise_from_readers
from ambient_net.schemes.records import RadioPair
from ambient_net.schemes.two_way import receiver_noise_density
from ambient_net.units import from_db

_LOSS = from_db(0.3)  # fitted to the waveform: the receiver's sampling, and its estimates of clock and phase
_MISSED_STARTS = 1.5  # fitted likewise
_WRONG_PULSES = np.linspace(0, 0.5, 501)


@lru_cache(maxsize=64)
def error_table(timing: LinkTiming) -> ErrorTable:
    """The BER of coherent sequence detection, with p = Q(√(2γ)).

    FM0 is differential BPSK on the pulses that span its bit boundaries, so its BER is 2p·(1 − p), or ½ in the replies
    whose start the receiver misses. In Miller's code, half of all bits can turn into a valid other one by a change of
    half a bit, so its BER is about Q(√γ)/2 + p. The weight of the second term is fitted. For the same Eb, M makes no
    difference: Miller 8 gains by its longer bit.

    Example:
        >>> fm0 = LinkTiming(25e-6, 2.0, 40e3, 8.0, cycles_per_bit=1, pilot=True)
        >>> round(float(error_table(fm0)(np.array(5.0))), 4)
        0.0022
    """
    snr = GRID / _LOSS
    wrong_pulse = q_function(np.sqrt(2 * snr))
    if timing.cycles_per_bit == 1:
        return ErrorTable(_fm0_ber(timing, wrong_pulse))
    return ErrorTable(np.minimum(q_function(np.sqrt(snr)) / 2 + wrong_pulse, 0.5))


def frame_success(timing: LinkTiming, ber: FloatArray, bits: IntArray | int) -> FloatArray:
    """The chance of a reply without errors. In FM0 its start must be found, and none of its pulses be wrong."""
    if timing.cycles_per_bit > 1:
        return (1 - ber) ** bits
    wrong_pulse = np.interp(ber, _fm0_ber(timing, _WRONG_PULSES), _WRONG_PULSES)
    return (1 - _missed_start(timing, wrong_pulse)) * (1 - wrong_pulse) ** (bits + 1)


def _fm0_ber(timing: LinkTiming, wrong_pulse: FloatArray) -> FloatArray:
    missed = _missed_start(timing, wrong_pulse)
    return (1 - missed) * 2 * wrong_pulse * (1 - wrong_pulse) + missed / 2


def _missed_start(timing: LinkTiming, wrong_pulse: FloatArray) -> FloatArray:
    """The share of FM0 replies that are read whole bits early or late: 1 − exp(−1.5·√W·p).

    A reply's start may be W bits off. The form and the factor are fitted to the waveform. With the pilot tone, the
    preamble is long enough to be found.
    """
    window = timing.start_window(timing.tolerance) * timing.bit_rate
    weight = 0.0 if timing.pilot else _MISSED_STARTS * math.sqrt(window)
    return 1 - np.exp(-weight * wrong_pulse)


def own_noise_density(timing: LinkTiming, pair: RadioPair) -> float:
    """N₀ of the receiver in watts per hertz, without other readers."""
    return receiver_noise_density(pair, timing.bit_rate, error_table(timing))


def noise_per_bit(timing: LinkTiming, pair: RadioPair) -> float:
    """N₀·R in watts, with other readers: the backscatter that gives an Eb/N0 of 1."""
    return (own_noise_density(timing, pair) + noise_from_readers(timing, pair)) * timing.bit_rate
