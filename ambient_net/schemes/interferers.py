"""Frames under their dominant interferers. A few strong tags have bounded amplitudes, unlike Gaussian noise."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import BoolArray, ComplexArray, FloatArray, IntArray


@dataclass(frozen=True)
class DominantInterferers:
    """n wanted frames of one length, each with the k − 1 frames of its link that interfere with it most.

    Arrays are (n, k), with the wanted frame in column 0.
    """

    bits: int
    """Number of bits in each wanted frame."""
    amplitude: ComplexArray
    """√SNR of each tag, with the phase of its cascaded channel. Zero where there are fewer interferers."""
    switch_frequency: FloatArray
    """Nominal switching frequency in hertz. The true one is this times `clock_ratio`."""
    pace: FloatArray
    """Ratio of the tag's clock rate to the nominal rate. Also called `clock_ratio`."""
    start: FloatArray
    """Seconds, counted as `TagSignal.start` is."""
    end: FloatArray
    ber: FloatArray
    """(n,) BER of the link model, without these interferers."""
    loss: FloatArray
    """(n,) frame error rate of the link model, likewise."""
    noise: FloatArray
    """(n, parts) √(1 + INR) of all the remaining interference, in equal parts of the wanted frame."""
    incident: FloatArray | float = np.inf
    """Watts that each tag takes from the source."""

    @property
    def clock_ratio(self) -> FloatArray:
        """(n, k) ratio of each tag's clock rate to the nominal rate. `pace` is its released name."""
        return self.pace

    def sending(self, count: int) -> BoolArray:
        """(n, k, count) whether each tag is on the air in the middle of so many equal parts of the wanted frame."""
        times = np.linspace(self.start[:, :1], self.end[:, :1], 2 * count + 1, axis=-1)[..., 1::2]
        return (times > self.start[..., None]) & (times < self.end[..., None])


def in_parts(levels: FloatArray, count: int) -> FloatArray:
    """Resample (..., parts) levels, one for each equal part of a frame, to (..., count), one for each symbol."""
    return levels[..., np.arange(count) * levels.shape[-1] // count]


ErrorDraw = Callable[[DominantInterferers, np.random.Generator], IntArray]
"""Draws the number of wrong bits in each wanted frame."""
