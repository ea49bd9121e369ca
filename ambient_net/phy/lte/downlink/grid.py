"""The downlink's resource grid, and its OFDM symbols. Transforms keep energy, as those of the uplink do."""

import math
from dataclasses import dataclass

import numpy as np
from scipy import fft

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy.lte.slot import SLOT, SLOTS_PER_FRAME, SYMBOLS_PER_SLOT, prefix_lengths
from ambient_net.phy.lte.sounding import BLOCK_SUBCARRIERS, SUBCARRIER_SPACING

SYMBOLS_PER_FRAME = SLOTS_PER_FRAME * SYMBOLS_PER_SLOT


@dataclass(frozen=True)
class ResourceGrid:
    """The subcarriers of a carrier, and the lowest usual sample rate that holds them.

    Example:
        >>> grid = ResourceGrid(resource_blocks=6)
        >>> grid.sample_rate, grid.bins[34:38].tolist()
        (1920000.0, [-2, -1, 1, 2])
    """

    resource_blocks: int

    @property
    def subcarriers(self) -> int:
        return self.resource_blocks * BLOCK_SUBCARRIERS

    @property
    def fft_size(self) -> int:
        return int(2 ** math.ceil(math.log2(self.subcarriers)))

    @property
    def sample_rate(self) -> float:
        return self.fft_size * SUBCARRIER_SPACING

    @property
    def slot_samples(self) -> int:
        return round(SLOT * self.sample_rate)

    @property
    def frame_samples(self) -> int:
        return SLOTS_PER_FRAME * self.slot_samples

    @property
    def bins(self) -> IntArray:
        """The FFT bin of each subcarrier. They lie evenly about the carrier, and skip it."""
        half = self.subcarriers // 2
        return np.delete(np.arange(-half, half + 1), half)

    @property
    def frequencies(self) -> FloatArray:
        """Hertz from the carrier."""
        return self.bins * SUBCARRIER_SPACING

    def central(self, count: int) -> slice:
        """So many subcarriers about the carrier."""
        return slice((self.subcarriers - count) // 2, (self.subcarriers + count) // 2)

    def starts(self, symbols: IntArray) -> IntArray:
        """The first sample after each symbol's cyclic prefix. Both count from the start of a frame."""
        in_slot = np.arange(SYMBOLS_PER_SLOT)
        first = np.cumsum(prefix_lengths(self.fft_size, in_slot)) + in_slot * self.fft_size
        return np.asarray(symbols // SYMBOLS_PER_SLOT * self.slot_samples + first[symbols % SYMBOLS_PER_SLOT])

    def to_samples(self, elements: ComplexArray) -> ComplexArray:
        """(..., subcarriers) resource elements to (..., fft_size) samples, without a prefix."""
        spectrum = np.zeros((*elements.shape[:-1], self.fft_size), np.complex64)
        spectrum[..., self.bins] = elements
        return np.asarray(fft.ifft(spectrum, norm="ortho", overwrite_x=True))

    def to_elements(self, samples: ComplexArray) -> ComplexArray:
        """The inverse of `to_samples`."""
        return np.asarray(fft.fft(samples, norm="ortho")[..., self.bins])

    def modulate(self, elements: ComplexArray) -> ComplexArray:
        """(..., symbols, subcarriers) resource elements, from the start of a slot on, to (..., samples)."""
        prefixes = prefix_lengths(self.fft_size, np.arange(elements.shape[-2]))
        symbols = np.repeat(np.arange(len(prefixes)), prefixes + self.fft_size)
        return self.to_samples(elements)[..., symbols, np.arange(len(symbols)) - self.starts(symbols)]


CENTRE = ResourceGrid(6)
"""The six central resource blocks. They are alike at every bandwidth, and hold all that finding a cell needs."""


def qpsk(bits: Bits) -> ComplexArray:
    """(..., 2n) bits to (..., n) symbols of unit power. A zero is positive, and the real part comes first."""
    signs = 1 - 2.0 * bits
    return (signs[..., ::2] + 1j * signs[..., 1::2]) / np.sqrt(2)
