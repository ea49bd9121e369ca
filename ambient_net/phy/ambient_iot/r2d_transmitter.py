"""On-off keying over OFDM: a reader's chips as samples, on Sionna's modulator (clause 6.2.7)."""

from typing import Any

import numpy as np

from ambient_net.arrays import Bits, ComplexArray
from ambient_net.phy.ambient_iot import r2d
from ambient_net.phy.ambient_iot.formats import RESOURCE_BLOCKS, R2dFormat
from ambient_net.phy.backend import Block, sionna, tf

_SUBCARRIERS_PER_BLOCK = 12


class OokOfdmModulator(Block):
    """(..., symbols, 384) envelopes to (..., samples) at 5.76 MS/s.

    The standard does not fix how chips become subcarriers. Here they are drawn over a symbol's useful part, and the
    central bins of its DFT are sent. The cyclic prefix repeats the symbol's end, and so a piece of its last chip.
    """

    def __init__(self, resource_blocks: int, symbols: int, precision: str | None = None) -> None:
        super().__init__(precision=precision)
        subcarriers = np.arange(r2d.FFT_SIZE) - r2d.FFT_SIZE // 2
        edge = resource_blocks * _SUBCARRIERS_PER_BLOCK // 2
        self._used = tf.constant(((subcarriers >= -edge) & (subcarriers < edge)).astype(complex), self.cdtype)
        self._ofdm = sionna.ofdm.OFDMModulator(r2d.prefix_lengths(symbols), precision=precision)

    def call(self, envelopes: Any) -> Any:
        spectrum = sionna.signal.fft(tf.cast(envelopes, self.cdtype), precision=self.precision)
        return self._ofdm(tf.signal.fftshift(spectrum, axes=-1) * self._used)


def transmit(blocks: Bits, r2d_format: R2dFormat) -> ComplexArray:
    """(batch, samples) for (batch, n) blocks. An on chip has a power of 2, so the mean power is about 1."""
    chips = np.array([r2d.chips(block, r2d_format) for block in blocks])
    start = np.broadcast_to(r2d.START_INDICATOR, (len(blocks), *r2d.START_INDICATOR.shape))
    parts = [np.repeat(part, r2d.FFT_SIZE // part.shape[-1], axis=-1) for part in (start, chips)]
    envelopes = np.sqrt(2) * np.concatenate(parts, axis=1)
    modulator = OokOfdmModulator(RESOURCE_BLOCKS[r2d_format.chips_per_symbol], envelopes.shape[1])
    return np.asarray(modulator(envelopes.astype(np.complex64)))
