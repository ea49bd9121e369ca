"""SC-FDMA baseband symbols: TS 36.211 clause 5.6.

They are OFDM symbols moved up by half a subcarrier, so that none sits on the carrier. The shift starts anew in each
symbol, which makes the prefix the negative of the symbol's end. Both blocks keep energy: white noise has the same
power in a resource element as in a sample.
"""

from typing import Any

import numpy as np

from ambient_net.arrays import ComplexArray, IntArray
from ambient_net.phy.backend import Block, sionna, tf
from ambient_net.phy.lte.slot import prefix_lengths


def _half_shift(fft_size: int, prefixes: IntArray) -> ComplexArray:
    """The shift by half a subcarrier, exp(jπ·n/N), where n counts from the end of each symbol's cyclic prefix."""
    return np.exp(1j * np.pi * np.concatenate([np.arange(-prefix, fft_size) for prefix in prefixes]) / fft_size)


def _for_sionna(prefixes: IntArray) -> Any:
    """Its blocks slice where all prefixes are equal, and gather, which is slower, where they are given a list."""
    return int(prefixes[0]) if np.all(prefixes == prefixes[0]) else prefixes


class ScFdmaModulator(Block):
    """(..., symbols, subcarriers) resource elements to (..., samples). `symbols` are their numbers in the subframe."""

    def __init__(self, fft_size: int, symbols: IntArray, precision: str | None = None) -> None:
        super().__init__(precision=precision)
        prefixes = prefix_lengths(fft_size, np.asarray(symbols))
        self._fft_size = fft_size
        self._ofdm = sionna.ofdm.OFDMModulator(_for_sionna(prefixes), precision=precision)
        self._shift = tf.constant(_half_shift(fft_size, prefixes), self.cdtype)

    def call(self, grid: Any) -> Any:
        guard = (self._fft_size - grid.shape[-1]) // 2
        return self._ofdm(tf.pad(grid, [[0, 0]] * (len(grid.shape) - 1) + [[guard, guard]])) * self._shift


class ScFdmaDemodulator(Block):
    """(..., samples) to (..., symbols, subcarriers) resource elements."""

    def __init__(self, fft_size: int, subcarriers: int, symbols: IntArray, precision: str | None = None) -> None:
        super().__init__(precision=precision)
        prefixes = prefix_lengths(fft_size, np.asarray(symbols))
        self._used = slice((fft_size - subcarriers) // 2, (fft_size + subcarriers) // 2)
        self._ofdm = sionna.ofdm.OFDMDemodulator(fft_size, 0, _for_sionna(prefixes), precision=precision)
        self._shift = tf.constant(_half_shift(fft_size, prefixes).conj(), self.cdtype)

    def call(self, samples: Any) -> Any:
        return self._ofdm(samples * self._shift)[..., self._used]
