"""Viterbi decoding of the convolutional codes of constraint length 7 that WiFi, LTE and Ambient IoT use."""

from functools import cache

import numpy as np

from ambient_net.arrays import Bits, FloatArray
from ambient_net.runtime.compiling import compiled


def viterbi(llrs: FloatArray, generators: tuple[str, ...], terminated: bool) -> Bits:
    """The likeliest (batch, n) bits that an encoder took, starting from its zero state.

    Args:
        llrs: (batch, g·n) soft values, log P(1)/P(0) or any multiple. The g outputs of each bit lie together.
        generators: Two or three strings of seven taps, the newest bit's first. Each begins and ends with a 1.
        terminated: Whether the last six bits are zeros, so that the trellis ends in the zero state.
    """
    return _viterbi(np.ascontiguousarray(llrs, np.float32), _signs(generators), terminated)


@cache
def _signs(generators: tuple[str, ...]) -> FloatArray:
    """(g, 32) each output as ±1 when a 0 enters state j < 32, whose lowest bit is the newest."""
    masks = [int(taps[::-1], 2) for taps in generators]
    return np.array([[2 * ((2 * j & mask).bit_count() % 2) - 1 for j in range(32)] for mask in masks], np.float32)


@compiled(fastmath=True)
def _viterbi(llrs: FloatArray, signs: FloatArray, terminated: bool) -> Bits:
    outputs = len(signs)
    steps = llrs.shape[1] // outputs
    half = signs.shape[1]  # not a literal 32: loops of a constant length would be unrolled, not vectorised
    bits = np.empty((len(llrs), steps), np.uint8)
    survivors = np.empty((steps, half), np.int32)
    old = np.empty(2 * half, np.float32)
    new = np.empty(2 * half, np.float32)
    for row in range(len(llrs)):
        old[:] = -1e30
        old[0] = 0
        for step in range(steps):
            first = llrs[row, outputs * step]
            second = llrs[row, outputs * step + 1]
            third = llrs[row, outputs * step + 2] if outputs == 3 else np.float32(0)
            # All generators tap both ends of the register, so one branch metric serves a whole butterfly.
            for j in range(half):
                branch = signs[0, j] * first + signs[1, j] * second + signs[outputs - 1, j] * third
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
