"""The link model of Ambient IoT. Its SNR γ is the modulated energy in one D2R bit on the air, over N₀."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.phy.ambient_iot.formats import CLOCK_TOLERANCE, R2dFormat, ReplyTiming, crc_bits
from ambient_net.phy.tail_biting import DISTANCES, EVENT_BIT_ERRORS, EVENTS
from ambient_net.schemes.error_rates import GRID, q_function
from ambient_net.units import from_db

USUAL_BLOCK_BITS = 96
"""The block for which TS 38.194 states its sensitivities, and for which a BER is given."""

_FUNDAMENTAL = 8 / np.pi**2  # share of a square wave's power in its first two sidebands, which the reader takes

# All are fitted to the waveform, over 17 combinations of format and block length.
_LOSS = from_db(0.1)
_MOST_EVENTS = 0.024
_AMBLE_EXPONENT = 0.49
_DATA_WEIGHT = 2.64
_DATA_EXPONENT = 0.69
_NOISE_OFFSET = 2.8
_MISS_SLOPE = 0.66
_FALSE_START_WEIGHT = 1.3
_FALSE_START_DECAY = 1.7

_SENSITIVITY_CHIPS = 6  # the M at which TS 38.191 states a device's sensitivity
_SENSITIVITY_DEVIATIONS = 3.109  # Q of this is the BER at which 90 % of 96-bit blocks and their CRCs are whole


class ReplyErrors(NamedTuple):
    """The errors of one D2R transmission at each SNR of `GRID`."""

    ber: FloatArray
    success: FloatArray
    """The chance that its block and CRC are whole."""


@lru_cache(maxsize=256)
def reply_errors(timing: ReplyTiming, shifts: tuple[int, ...], block_bits: int) -> ReplyErrors:
    """The errors of a device on any one of the shifts. Half the bits of a frame that the reader misses are wrong."""
    d2r = timing.d2r
    snr = GRID * _FUNDAMENTAL / _LOSS
    found = np.mean([_chance_to_find(snr, timing, shift, block_bits) for shift in shifts], axis=0)
    decoded_ber, events = _decoding_errors(snr * d2r.repetitions, d2r.coded)
    ber = (1 - found) / 2 + found * decoded_ber
    success = found * (1 - events) ** (block_bits + crc_bits(block_bits))
    return ReplyErrors(ber, np.minimum(success, 1 - 2 * ber))


def _decoding_errors(snr: FloatArray, coded: bool) -> tuple[FloatArray, FloatArray]:
    """The BER after coherent detection, and the chance that an error event begins at a bit.

    Both are Q(√(2γ)) without the code. With it they are the first terms of the union bound, Σ_d w_d·Q(√(2dγ)), which
    level off where that bound would diverge.
    """
    if not coded:
        ber = q_function(np.sqrt(2 * snr))
        return ber, ber
    pairwise = q_function(np.sqrt(2 * np.outer(snr, DISTANCES)))
    bit_errors = pairwise @ EVENT_BIT_ERRORS
    events = pairwise @ EVENTS
    return bit_errors / (1 + 2 * bit_errors), events / (1 + events / _MOST_EVENTS)


def _chance_to_find(snr: FloatArray, timing: ReplyTiming, shift: int, block_bits: int) -> FloatArray:
    """The chance that the reader finds a frame's clock and start. The form is heuristic, and its constants are fitted.

    The frame's log-likelihood grows as γ for each known bit and as γ²/(1 + γ) for each other, and must exceed that of
    noise at all other clocks and starts. Besides, data at another start can equal a short preamble.
    """
    d2r = timing.d2r
    ambles = d2r.ambles(block_bits)
    starts = 1 + 2 * CLOCK_TOLERANCE * timing.answer(block_bits) / d2r.bit_time
    from_ambles = d2r.amble_bits * ambles**_AMBLE_EXPONENT * snr
    from_data = _DATA_WEIGHT * d2r.coded_bits(block_bits) ** _DATA_EXPONENT * snr**2 / (1 + snr)
    of_noise = np.log(shift * d2r.frame_bits(block_bits) * starts) + _NOISE_OFFSET
    missed = q_function(_MISS_SLOPE * (np.sqrt(2 * (from_ambles + from_data)) - np.sqrt(2 * of_noise)))
    false_starts = _FALSE_START_WEIGHT * starts * 0.5 ** (d2r.amble_bits * ambles) * np.exp(-_FALSE_START_DECAY * snr)
    return (1 - missed) * np.exp(-false_starts)


def equivalent_command_power(r2d: R2dFormat, watts: FloatArray) -> FloatArray:
    """The power at M = 6, for which a device's sensitivity is stated, that is decoded as well as `watts` are.

    A square-law detector's output is in proportion to the power, and its noise to √M.
    """
    return np.asarray(watts * np.sqrt(_SENSITIVITY_CHIPS / r2d.chips_per_symbol))


def command_ber(equivalent_power: FloatArray, sensitivity: float) -> FloatArray:
    """The BER of R2D under the envelope detector's own noise, Q(3.109·P/S). At P = S, 90 % of 96-bit blocks are whole.

    Example:
        >>> round(float((1 - command_ber(np.array(1e-6), sensitivity=1e-6)) ** 112), 3)
        0.9
    """
    if not sensitivity:
        return np.where(equivalent_power > 0, 0.0, 0.5)
    return q_function(_SENSITIVITY_DEVIATIONS * equivalent_power / sensitivity)
