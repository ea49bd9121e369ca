"""The tail-biting convolutional code with LTE's interleaver: TS 36.212, clause 5.1.4.2."""

from functools import cache

import numpy as np

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.phy import tail_biting

_STREAMS = len(tail_biting.GENERATORS)
_COLUMNS = 32


def encode(bits: Bits) -> Bits:
    """(..., n) bits to (..., 3n): the code's three streams one after another, each interleaved."""
    return tail_biting.encode(bits)[..., _order(bits.shape[-1])]


def decode(soft: FloatArray) -> Bits:
    """The (batch, n) bits that best fit (batch, 3n) soft values, which are positive for a one."""
    in_order = soft[:, np.argsort(_order(soft.shape[1] // _STREAMS))]
    return tail_biting.decode(in_order / np.maximum(np.abs(in_order).max(axis=1, keepdims=True), 1e-300))


@cache
def _order(count: int) -> IntArray:
    """The order in which the coded bits of so many bits are sent.

    Each stream fills rows of 32 after leading blanks, and is read by columns.
    """
    # Table 5.1.4-2 is the bit-reversed order, begun halfway.
    columns = np.roll([int(f"{column:05b}"[::-1], 2) for column in range(_COLUMNS)], _COLUMNS // 2)
    steps = np.arange(-(-count % _COLUMNS), count).reshape(-1, _COLUMNS)[:, columns].T.ravel()
    return np.add.outer(np.arange(_STREAMS), _STREAMS * steps[steps >= 0]).ravel()
