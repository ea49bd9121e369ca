"""Cell search: the primary signal gives a timing and a rough carrier, the secondary the identity and the frame."""

from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.phy.lte.downlink import synchronisation
from ambient_net.phy.lte.downlink.grid import CENTRE
from ambient_net.phy.lte.downlink.synchronisation import PRIMARY_SYMBOL, SECONDARY_SYMBOL, SECTORS
from ambient_net.phy.lte.downlink.tracking import Lock, demodulate, frame_at

SEARCHED_SAMPLES = 4 * CENTRE.frame_samples
"""At once. Over longer times, a cheap receiver's clock error would smear the peaks."""

# These are design choices.
_GREATEST_OFFSET = 150e3
_OFFSET_STEP = 5e3
_PEAKS = 12  # of the primary signals, that are tried
_IDENTITIES = 2  # at each peak: the cells of a synchronised network can share one
_LEAST_MATCH = 3.8  # of a secondary signal, in standard deviations of noise

_HALF_FRAME = CENTRE.frame_samples // 2
_PRIMARY_START, _SECONDARY_START = CENTRE.starts(np.array([PRIMARY_SYMBOL, SECONDARY_SYMBOL])).tolist()
_SIGNAL = CENTRE.central(synchronisation.LENGTH)


class _Peak(NamedTuple):
    sector: int
    frequency_offset: float
    sample: int
    """Where the primary signal begins, after its prefix, modulo half a frame."""


def find_cells(samples: ComplexArray, near: float | None = None, known: Collection[int] = ()) -> list[Lock]:
    """The cells in the first 40 ms of samples at 1.92 MS/s. A cell counts only if its references are there too.

    Args:
        samples: With no DC offset.
        near: The frequency offset of another cell, which all cells of a carrier share. Default: any up to 150 kHz.
        known: Identities to leave out.

    Returns:
        A lock on each cell's frame that is under way at the first sample.
    """
    samples = samples[:SEARCHED_SAMPLES]
    if len(samples) < CENTRE.slot_samples:
        return []
    offsets = np.arange(-_GREATEST_OFFSET, _GREATEST_OFFSET + 1, _OFFSET_STEP) if near is None else np.array([near])
    found: dict[int, Lock] = {}
    for peak in _primary_peaks(samples, offsets):
        for lock in _identities(samples, peak, refine=near is None):
            if lock.cell_id in known or lock.cell_id in found or not (confirmed := _confirmed(samples, lock)):
                continue
            if near is None:
                # A strong primary signal has false peaks at other offsets, which would hide weaker cells.
                return [confirmed, *find_cells(samples, confirmed.frequency_offset, {*known, lock.cell_id})]
            found[lock.cell_id] = confirmed
    return list(found.values())


def _primary_peaks(samples: ComplexArray, offsets: FloatArray) -> list[_Peak]:
    """The highest peaks of the normalised correlation's power, summed over half frames."""
    size = -(-(len(samples) + CENTRE.fft_size) // _HALF_FRAME) * _HALF_FRAME
    spectrum = fft.fft(samples.astype(np.complex64), size)
    power = np.pad(np.abs(samples) ** 2, (0, size - len(samples)))
    level = ndimage.uniform_filter1d(power, CENTRE.fft_size, mode="wrap", origin=-CENTRE.fft_size // 2)
    weights = 1 / (level + power.mean() / 10 + 1e-30)
    heights = np.empty((SECTORS, len(offsets), _HALF_FRAME), np.float32)
    for sector in range(SECTORS):
        elements = np.zeros(CENTRE.subcarriers, complex)
        elements[_SIGNAL] = synchronisation.primary(sector)
        matched = fft.fft(CENTRE.to_samples(elements), size).conj()
        for row, offset in enumerate(offsets):
            correlation = fft.ifft(spectrum * np.roll(matched, round(offset / CENTRE.sample_rate * size)))
            heights[sector, row] = (np.abs(correlation) ** 2 * weights).reshape(-1, _HALF_FRAME).sum(axis=0)
    is_peak = heights == ndimage.maximum_filter(heights, (1, 3, 9), mode=("nearest", "nearest", "wrap"))
    peaks = np.argwhere(is_peak)[np.argsort(-heights[is_peak])[:_PEAKS]]
    return [_Peak(sector, float(offsets[row]), sample) for sector, row, sample in peaks.tolist()]


def _identities(samples: ComplexArray, peak: _Peak, refine: bool) -> Iterator[Lock]:
    """The cells whose secondary signals fit best, with the primary as their channel estimate.

    With `refine`, the turn of the phase between the two signals corrects the frequency offset.
    """
    gap = _PRIMARY_START - _SECONDARY_START
    starts = np.arange(peak.sample, len(samples), _HALF_FRAME, dtype=float)
    primaries = demodulate(samples, starts, peak.frequency_offset)[:, _SIGNAL]
    channels = ndimage.uniform_filter1d(primaries * synchronisation.primary(peak.sector).conj(), 9, axis=1)
    products = demodulate(samples, starts - gap, peak.frequency_offset)[:, _SIGNAL] * channels.conj()
    if not products.any():
        return
    by_half = np.array([products[0::2].sum(axis=0), products[1::2].sum(axis=0)])
    signs = synchronisation.secondaries(peak.sector)
    matches = np.column_stack([np.sum(signs * halves, axis=(1, 2)) for halves in (by_half, by_half[::-1])])
    scores = np.abs(matches) * np.sqrt(2) / np.linalg.norm(by_half)
    for best in np.argsort(-scores, axis=None)[:_IDENTITIES].tolist():
        group, half = divmod(best, 2)
        if scores[group, half] > _LEAST_MATCH:
            start = peak.sample - _PRIMARY_START - half * _HALF_FRAME
            high = -np.angle(matches[group, half]) / (2 * np.pi * gap) * CENTRE.sample_rate if refine else 0.0
            yield Lock(SECTORS * group + peak.sector, -(-start % CENTRE.frame_samples), peak.frequency_offset + high)


def _confirmed(samples: ComplexArray, lock: Lock) -> Lock | None:
    """The lock as corrected by the frame that shows the cell's references best. None if no frame does."""
    leads = range(0, len(samples) - int(lock.start), CENTRE.frame_samples)
    tries = [(*frame_at(samples, lock.later(lead)), lead) for lead in leads]
    frame, corrected, lead = max(tries, key=lambda each: each[0].score)
    return corrected.later(-lead) if frame.has_cell else None
