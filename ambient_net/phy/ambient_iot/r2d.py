"""A reader's transmission, from its block to its chips (clause 6.2). A chip is 1 for on and 0 for off."""

import numpy as np

from ambient_net.arrays import Bits, IntArray
from ambient_net.phy.ambient_iot.crc import with_crc
from ambient_net.phy.ambient_iot.formats import START_SYMBOLS, R2dFormat

START_INDICATOR = np.array([[1, 1, 0, 0], [1, 0, 0, 0]], np.uint8)
"""The SIP's two OFDM symbols, which have four chips each whatever M is."""
CLOCK_ACQUISITION = np.array([1, 0, 1, 0], np.uint8)
POSTAMBLE = np.array([1, 1, 1, 1], np.uint8)

SAMPLE_RATE = 5.76e6
"""Hertz at which every nominal duration is a whole number of samples."""
FFT_SIZE = 384


def prefix_lengths(symbols: int) -> IntArray:
    """(symbols,) samples in each cyclic prefix. Which of seven is the long one is free: here it is the first."""
    return np.where(np.arange(symbols) % 7 == 0, 30, 27)


def chips(block: Bits, r2d: R2dFormat) -> Bits:
    """(symbols, M) the chips after the start indicator. A 0 is sent as on, off, and a 1 as off, on (clause 8.5).

    Example:
        >>> chips(np.array([0, 1, 0], np.uint8), R2dFormat(12))[0].tolist()
        [1, 0, 1, 0, 1, 0, 0, 1, 1, 0, 0, 1]
    """
    bits = with_crc(block)
    manchester = np.stack([1 - bits, bits], axis=1).ravel()
    sequence = np.concatenate([CLOCK_ACQUISITION, manchester, POSTAMBLE])
    symbols = r2d.symbols(len(block)) - START_SYMBOLS
    padded = np.pad(sequence, (0, symbols * r2d.free_chips - len(sequence))).reshape(symbols, -1)
    return np.pad(padded, [(0, 0), (0, r2d.chips_per_symbol - r2d.free_chips)], constant_values=1)
