"""Follows a cell from frame to frame, by its references in the central resource blocks."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.phy.lte.downlink.grid import CENTRE, SYMBOLS_PER_FRAME
from ambient_net.phy.lte.downlink.reference import PILOT_SPACING, pilots
from ambient_net.phy.lte.slot import SLOT

# These are design choices.
_EARLY = 3  # samples of the cyclic prefix that the FFT window takes in, which leaves room for early paths and drift
_PRESENT = 4.0  # noise gives the references a score over this with the probability exp(−16)
_FIRM = 6.0  # the score at which the loops correct half of the error that they measure
_LOST_AFTER = 8  # frames without the cell's references


@dataclass(frozen=True)
class Lock:
    """What a receiver knows of one cell's timing and carrier. Samples are at 1.92 MS/s."""

    cell_id: int
    start: float
    """The sample at which a frame starts. It may lie before the first."""
    frequency_offset: float
    """Hertz by which the carrier lies above the middle of the samples' band."""

    def later(self, samples: float) -> "Lock":
        return replace(self, start=self.start + samples)


class RadioFrame(NamedTuple):
    """Ten milliseconds of one cell."""

    lock: Lock
    elements: ComplexArray
    """(140, 72) the central resource elements. Symbols that the samples do not hold in full are zero."""
    score: float
    """The correlation of the references from slot to slot, over its root mean square under noise."""

    @property
    def has_cell(self) -> bool:
        return self.score > _PRESENT


def demodulate(samples: ComplexArray, starts: FloatArray, frequency_offset: float) -> ComplexArray:
    """(n, 72) the central elements of the symbols that begin, after their prefixes, at n fractional samples."""
    firsts = np.rint(starts).astype(int) - _EARLY
    indices = firsts[:, None] + np.arange(CENTRE.fft_size)
    is_whole = (firsts >= 0) & (indices[:, -1] < len(samples))
    oscillator = np.exp(-2j * np.pi * frequency_offset / CENTRE.sample_rate * indices)
    elements = CENTRE.to_elements(samples.take(indices, mode="clip") * oscillator * is_whole[:, None])
    return np.asarray(elements * np.exp(2j * np.pi * np.outer(starts - firsts, CENTRE.bins) / CENTRE.fft_size))


def frame_at(samples: ComplexArray, lock: Lock) -> tuple[RadioFrame, Lock]:
    """The frame that the lock points to, and the lock as that frame's references correct it.

    The turn of their phase from slot to slot gives the error in frequency, within ±1 kHz. Its turn from one subcarrier
    to the next gives the error in time, within ±5.6 µs.
    """
    elements = demodulate(samples, lock.start + CENTRE.starts(np.arange(SYMBOLS_PER_FRAME)), lock.frequency_offset)
    estimates = np.array([pilots(lock.cell_id, port, CENTRE.resource_blocks).estimates(elements) for port in (0, 1)])
    over_time = estimates[:, 2:] * estimates[:, :-2].conj()
    # Port 1 may not exist, and then only adds noise.
    score = max(_score(over_time[0]), _score(over_time))
    frame = RadioFrame(lock, elements, score)
    if not frame.has_cell:
        return frame, lock
    ports = 2 if _score(over_time[1]) > _PRESENT else 1
    over_frequency = np.vdot(estimates[:ports, :, :-1], estimates[:ports, :, 1:])
    late = -np.angle(over_frequency) / (2 * np.pi) * CENTRE.fft_size / PILOT_SPACING
    high = np.angle(over_time[:ports].sum()) / (2 * np.pi * SLOT)
    gain = score**2 / (score**2 + _FIRM**2)
    return frame, Lock(lock.cell_id, lock.start + gain * late, lock.frequency_offset + gain * high)


def follow(samples: ComplexArray, lock: Lock) -> Iterator[RadioFrame]:
    """Every frame from the lock's on, until the samples end or the cell is lost."""
    missed = 0
    while lock.start < len(samples) and missed < _LOST_AFTER:
        _, lock = frame_at(samples, lock)
        frame, lock = frame_at(samples, lock)
        yield frame
        missed = 0 if frame.has_cell else missed + 1
        lock = lock.later(CENTRE.frame_samples)


def _score(products: ComplexArray) -> float:
    spread = float(np.linalg.norm(products))
    return abs(products.sum()) / spread if spread else 0.0
