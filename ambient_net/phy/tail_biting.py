"""The tail-biting convolutional code of rate 1/3 that LTE and Ambient IoT share (TS 36.212 clause 5.1.3.1)."""

import numpy as np

from ambient_net.arrays import Bits, FloatArray
from ambient_net.phy.viterbi import viterbi

GENERATORS = ("1011011", "1111001", "1110101")
"""133, 171 and 165 in octal. The newest bit's tap is first."""

DISTANCES = np.arange(15, 24)
EVENTS = np.array([3, 3, 6, 9, 4, 18, 35, 45, 77])
EVENT_BIT_ERRORS = np.array([7, 8, 22, 44, 22, 94, 219, 282, 531])
"""The code's least Hamming distances, the error events at each that begin at one bit, and their bit errors together."""

_WRAP = 48  # steps by which the decoder runs on past each end: a choice, of about seven constraint lengths


def encode(bits: Bits) -> Bits:
    """(..., n) bits to (..., 3n). The three outputs of each bit lie together."""
    coded = np.zeros((*bits.shape, len(GENERATORS)), np.uint8)
    for output, taps in enumerate(GENERATORS):
        for lag in (lag for lag, tap in enumerate(taps) if tap == "1"):
            coded[..., output] ^= np.roll(bits, lag, axis=-1)
    return coded.reshape(*bits.shape[:-1], -1)


def decode(soft: FloatArray) -> Bits:
    """The (batch, n) bits that best fit (batch, 3n) soft values, which are positive for a one.

    The trellis is a circle with no known state, so the Viterbi algorithm starts early and ends late on it.

    Example:
        >>> soft = 2.0 * encode(np.array([[1, 0, 1, 1, 0, 0, 1, 0]], np.uint8)) - 1
        >>> soft[0, :2] *= -1
        >>> decode(soft).tolist()
        [[1, 0, 1, 1, 0, 0, 1, 0]]
    """
    margin = _WRAP * len(GENERATORS)
    scale = np.abs(soft).max(initial=0) or 1.0  # the decoder works in single precision
    wrapped = np.pad(soft / scale, [(0, 0), (margin, margin)], mode="wrap")
    return viterbi(wrapped, GENERATORS, terminated=False)[:, _WRAP:-_WRAP]
