"""The sounding reference signal from the phone's samples to the base station's channel estimate."""

from typing import Any

import numpy as np

from ambient_net.arrays import ComplexArray
from ambient_net.phy.backend import Block, tf
from ambient_net.phy.lte.scfdma import ScFdmaDemodulator, ScFdmaModulator
from ambient_net.phy.lte.sequences import srs_sequence
from ambient_net.phy.lte.slot import SYMBOLS_PER_SLOT
from ambient_net.phy.lte.sounding import BLOCK_SUBCARRIERS, Sounding

_LAST_SYMBOL = np.array([2 * SYMBOLS_PER_SLOT - 1])
_SUBFRAMES_PER_RADIO_FRAME = 10  # the sequences repeat in every radio frame


def _sequences(sounding: Sounding) -> ComplexArray:
    return np.array([srs_sequence(sounding, subframe) for subframe in range(_SUBFRAMES_PER_RADIO_FRAME)])


class SrsTransmitter(Block):
    """(batch,) subframe numbers to the (batch, samples) of their last symbols, with unit resource elements."""

    def __init__(self, sounding: Sounding, precision: str | None = None) -> None:
        super().__init__(precision=precision)
        self._sounding = sounding
        self._sequences = _sequences(sounding)
        self._modulator = ScFdmaModulator(sounding.fft_size, _LAST_SYMBOL, precision)

    def call(self, subframes: Any) -> Any:
        subframes = np.asarray(subframes)
        grid = np.zeros((len(subframes), self._sounding.resource_blocks * BLOCK_SUBCARRIERS), complex)
        np.put_along_axis(
            grid, self._sounding.subcarriers(subframes), self._sequences[subframes % _SUBFRAMES_PER_RADIO_FRAME], axis=1
        )
        return self._modulator(grid[:, None])


class SrsEstimator(Block):
    """The least-squares channel estimate Ĥ[k] = Y[k]·r*[k] on the sounded subcarriers.

    It is called with the (batch, samples) of the subframes' last symbols and their subframe numbers, or one number for
    all, and returns (batch, M_sc) estimates.
    """

    def __init__(self, sounding: Sounding, precision: str | None = None) -> None:
        super().__init__(precision=precision)
        self._sounding = sounding
        self._conjugates = tf.constant(_sequences(sounding).conj(), self.cdtype)
        subcarriers = sounding.resource_blocks * BLOCK_SUBCARRIERS
        self._demodulator = ScFdmaDemodulator(sounding.fft_size, subcarriers, _LAST_SYMBOL, precision)

    def call(self, samples: Any, subframes: Any) -> Any:
        subframes = np.asarray(subframes)
        grid = self._demodulator(samples)[:, 0]
        received = tf.gather(grid, self._sounding.subcarriers(subframes), axis=1, batch_dims=subframes.ndim)
        return received * tf.gather(self._conjugates, subframes % _SUBFRAMES_PER_RADIO_FRAME)
