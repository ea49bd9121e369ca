"""LTE's tail-biting convolutional code of rate 1/3, and its interleaver: TS 36.212, clauses 5.1.3.1 and 5.1.4.2."""

from functools import cache

import numpy as np

from ambient_net.arrays import Bits, FloatArray, IntArray

GENERATORS = (0o133, 0o171, 0o165)
"""The highest of the seven bits taps the newest input."""
MEMORY = 6
STATES = 2**MEMORY
OUTPUTS = np.array([[(register & taps).bit_count() % 2 for taps in GENERATORS] for register in range(2 * STATES)])
"""(128, 3) the coded bits for each content of the register. Its lower six bits are the old state, its upper the new."""

_COLUMNS = 32
_WRAP = 40  # steps by which the decoder runs on past each end: a choice, of over five constraint lengths


def encode(bits: Bits) -> Bits:
    """(..., n) bits to (..., 3n): the three streams one after another, each interleaved."""
    registers = sum(np.roll(bits, lag, axis=-1).astype(int) << (MEMORY - lag) for lag in range(MEMORY + 1))
    streams = np.swapaxes(OUTPUTS[registers], -1, -2)[..., _interleaver(bits.shape[-1])]
    return streams.reshape(*bits.shape[:-1], -1).astype(np.uint8)


def decode(soft: FloatArray) -> Bits:
    """The (batch, n) bits that best fit (batch, 3n) soft values, which are positive for a one.

    A tail-biting trellis has no known end, so the Viterbi algorithm starts early and ends late on the circle.

    Example:
        >>> bits = np.array([[1, 0, 0, 1, 1, 0, 1, 0, 0, 0, 1, 1]], np.uint8)
        >>> soft = 2.0 * encode(bits) - 1
        >>> soft[0, :3] *= -1
        >>> bool((decode(soft) == bits).all())
        True
    """
    batch = len(soft)
    count = soft.shape[1] // len(GENERATORS)
    streams = soft.reshape(batch, len(GENERATORS), count)[..., np.argsort(_interleaver(count))]
    branches = streams.transpose(2, 0, 1) @ (2.0 * OUTPUTS.T - 1)
    metrics = np.zeros((batch, STATES))
    survivors = []
    for step in range(-_WRAP, count + _WRAP):
        paths = np.tile(metrics, 2) + branches[step % count]
        survivors.append(paths[:, 1::2] > paths[:, ::2])
        metrics = np.maximum(paths[:, 1::2], paths[:, ::2])
    states = metrics.argmax(axis=1)
    rows = np.arange(batch)
    bits = []
    for dropped in reversed(survivors[_WRAP:]):
        bits.append(states >> (MEMORY - 1))
        states = (2 * states + dropped[rows, states]) % STATES
    return np.array(bits[::-1][:count], np.uint8).T


@cache
def _interleaver(count: int) -> IntArray:
    """The order in which a stream is sent. It fills rows of 32 after leading blanks, and is read by columns."""
    # Table 5.1.4-2 is the bit-reversed order, begun halfway.
    columns = np.roll([int(f"{column:05b}"[::-1], 2) for column in range(_COLUMNS)], _COLUMNS // 2)
    order = np.arange(-(-count % _COLUMNS), count).reshape(-1, _COLUMNS)[:, columns].T.ravel()
    return np.asarray(order[order >= 0])
