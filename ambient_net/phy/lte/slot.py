"""The slot, which the uplink and the downlink share: seven symbols in half a millisecond."""

import numpy as np

from ambient_net.arrays import IntArray

SLOT = 0.5e-3
SYMBOLS_PER_SLOT = 7
SLOTS_PER_FRAME = 20


def prefix_lengths(fft_size: int, symbols: IntArray) -> IntArray:
    """Samples in the normal cyclic prefix of those symbols of a subframe: TS 36.211, table 5.6-1."""
    return np.where(symbols % SYMBOLS_PER_SLOT == 0, 160, 144) * fft_size // 2048
