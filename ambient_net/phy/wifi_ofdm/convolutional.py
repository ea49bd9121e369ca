"""The code of constraint length 7 with generators 133 and 171 (octal), its puncturing and its Viterbi decoder."""

import numpy as np

from ambient_net.arrays import Bits, BoolArray, FloatArray
from ambient_net.runtime.compiling import compiled

GENERATORS = ("1011011", "1111001")
"""Taps, the newest bit's first."""
_KEPT = {1: "11", 2: "1110", 3: "111001", 5: "1110011001"}  # by the n of rate n/(n+1): Figures 17-9 and 19-11

# Each output as ±1 when a 0 enters state j < 32, whose lowest bit is the newest.
_SIGNS = np.array(
    [[2 * ((2 * j & int(taps[::-1], 2)).bit_count() % 2) - 1 for j in range(32)] for taps in GENERATORS], np.float32
)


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
    return _viterbi(np.ascontiguousarray(llrs, np.float32), _SIGNS, terminated)


@compiled(fastmath=True)
def _viterbi(llrs: FloatArray, signs: FloatArray, terminated: bool) -> Bits:
    steps = llrs.shape[1] // 2
    half = signs.shape[1]  # not a literal 32: loops of a constant length would be unrolled, not vectorised
    bits = np.empty((len(llrs), steps), np.uint8)
    survivors = np.empty((steps, half), np.int32)
    old, new = np.empty(2 * half, np.float32), np.empty(2 * half, np.float32)
    for row in range(len(llrs)):
        old[:] = -1e30
        old[0] = 0
        for step in range(steps):
            first = llrs[row, 2 * step]
            second = llrs[row, 2 * step + 1]
            # Both generators tap both ends of the register, so one branch metric serves a whole butterfly.
            for j in range(half):
                branch = signs[0, j] * first + signs[1, j] * second
                low = old[j]
                high = old[j + 32]
                new[2 * j] = max(low + branch, high - branch)
                new[2 * j + 1] = max(low - branch, high + branch)
                survivors[step, j] = (high - branch > low + branch) + 2 * (high + branch > low - branch)
            level = new[0]
            for j in range(2 * half):
                old[j] = new[j] - level
        state = 0 if terminated else np.argmax(old)
        for step in range(steps - 1, -1, -1):
            bits[row, step] = state & 1
            state = (state >> 1) + 32 * (survivors[step, state >> 1] >> (state & 1) & 1)
    return bits
