"""The code of constraint length 7 with generators 133 and 171 (octal), its puncturing and its Viterbi decoder."""

import numpy as np

from ambient_net.arrays import Bits, BoolArray, FloatArray
from ambient_net.phy.viterbi import viterbi as decode

GENERATORS = ("1011011", "1111001")
"""Taps, the newest bit's first."""
_KEPT = {1: "11", 2: "1110", 3: "111001", 5: "1110011001"}  # by the n of rate n/(n+1): Figures 17-9 and 19-11


def kept(count: int, period: int) -> BoolArray:
    """Which of `count` bits of the rate-1/2 code are sent at rate period/(period + 1)."""
    pattern = np.array([bit == "1" for bit in _KEPT[period]])
    return np.tile(pattern, -(-count // len(pattern)))[:count]


def encode(bits: Bits) -> Bits:
    """(..., n) bits to (..., 2n), from the all-zero state."""
    count = bits.shape[-1]
    coded = np.zeros((*bits.shape, 2), np.uint8)
    for output, taps in enumerate(GENERATORS):
        for lag in (lag for lag, tap in enumerate(taps[:count]) if tap == "1"):
            coded[..., lag:, output] ^= bits[..., : count - lag]
    return coded.reshape(*bits.shape[:-1], 2 * count)


def viterbi(llrs: FloatArray, terminated: bool) -> Bits:
    """Soft-decision Viterbi decoding of (batch, 2n) LLRs, log P(1)/P(0), into the likeliest (batch, n) bits.

    `terminated` says that the last six bits are zeros, so that the trellis ends in the zero state.
    """
    return decode(llrs, GENERATORS, terminated)
