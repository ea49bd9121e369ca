"""The link model of Ambient IoT. Its SNR γ is the modulated energy in one D2R bit on the air, over N₀."""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.phy.ambient_iot.formats import D2rFormat, R2dFormat, crc_bits
from ambient_net.schemes.error_rates import GRID, ErrorTable, q_function

USUAL_BLOCK_BITS = 96
"""The block for which TS 38.194 states its sensitivities, and for which a BER is given."""

_FUNDAMENTAL = 8 / np.pi**2  # share of a square wave's power in its first two sidebands, which the reader takes

# The convolutional code's error events at each Hamming distance: how many there are, and their bit errors together.
DISTANCES = np.arange(15, 24)
EVENTS = np.array([3, 3, 6, 9, 4, 18, 35, 45, 77])
EVENT_BIT_ERRORS = np.array([7, 8, 22, 44, 22, 94, 219, 282, 531])

_SENSITIVITY_CHIPS = 6  # the M at which TS 38.191 states a device's sensitivity
_SENSITIVITY_DEVIATIONS = 3.109  # Q of this is the BER at which 90 % of 96-bit blocks and their CRCs are whole


class ReplyErrors(NamedTuple):
    """The errors of one D2R transmission at each SNR of `GRID`."""

    ber: FloatArray
    success: FloatArray
    """The chance that its block and CRC are whole."""


@lru_cache(maxsize=256)
def reply_errors(d2r: D2rFormat, block_bits: int) -> ReplyErrors:
    """Coherent detection, and with the code the first terms of its union bound."""
    snr = GRID * _FUNDAMENTAL * d2r.repetitions
    if d2r.coded:
        pairwise = q_function(np.sqrt(2 * np.outer(snr, DISTANCES)))
        ber = -np.expm1(-2 * pairwise @ EVENT_BIT_ERRORS) / 2
        events = -np.expm1(-pairwise @ EVENTS)
    else:
        ber = events = q_function(np.sqrt(2 * snr))
    return ReplyErrors(ber, (1 - events) ** (block_bits + crc_bits(block_bits)))


def error_table(d2r: D2rFormat) -> ErrorTable:
    """The BER of blocks of the usual length."""
    return ErrorTable(reply_errors(d2r, USUAL_BLOCK_BITS).ber)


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
