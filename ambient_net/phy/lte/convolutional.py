"""LTE's tail-biting convolutional code of rate 1/3, and its interleaver: TS 36.212, clauses 5.1.3.1 and 5.1.4.2."""

from functools import cache

import numpy as np

from ambient_net.arrays import Bits, FloatArray, IntArray
from ambient_net.phy import tail_biting

_STREAMS = len(tail_biting.GENERATORS)
_COLUMNS = 32


def encode(bits: Bits) -> Bits:
    """(..., n) bits to (..., 3n): the three streams one after another, each interleaved."""
    streams = np.swapaxes(tail_biting.encode(bits).reshape(*bits.shape, _STREAMS), -1, -2)
    return streams[..., _interleaver(bits.shape[-1])].reshape(*bits.shape[:-1], -1)


def decode(soft: FloatArray) -> Bits:
    """The (batch, n) bits that best fit (batch, 3n) soft values, which are positive for a one.

    Example:
        >>> bits = np.array([[1, 0, 0, 1, 1, 0, 1, 0, 0, 0, 1, 1]], np.uint8)
        >>> soft = 2.0 * encode(bits) - 1
        >>> soft[0, :3] *= -1
        >>> bool((decode(soft) == bits).all())
        True
    """
    batch = len(soft)
    count = soft.shape[1] // _STREAMS
    streams = soft.reshape(batch, _STREAMS, count)[..., np.argsort(_interleaver(count))]
    return tail_biting.decode(np.swapaxes(streams, 1, 2).reshape(batch, _STREAMS * count))


@cache
def _interleaver(count: int) -> IntArray:
    """The order in which a stream is sent. It fills rows of 32 after leading blanks, and is read by columns."""
    # Table 5.1.4-2 is the bit-reversed order, begun halfway.
    columns = np.roll([int(f"{column:05b}"[::-1], 2) for column in range(_COLUMNS)], _COLUMNS // 2)
    order = np.arange(-(-count % _COLUMNS), count).reshape(-1, _COLUMNS)[:, columns].T.ravel()
    return np.asarray(order[order >= 0])
