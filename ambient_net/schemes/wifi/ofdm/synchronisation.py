"""Symbol timing: finds a tag's symbols in the product of the backscattered signal and its reference.

A tag's edges fall anywhere between samples, so products are oversampled. Times are samples from the packet's start,
which is where the products start.
"""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import ComplexArray, FloatArray
from ambient_net.runtime.compiling import compiled
from ambient_net.schemes.wifi.ofdm.frame import (
    DUAL_MAX_DELAY,
    HEADER_SAMPLES,
    MAX_CLOCK_ERROR,
    SINGLE_MAX_DELAY,
    OfdmFrameFormat,
)

OVERSAMPLING = 4
"""Steps of the oversampled products in a sample."""

# These three limits of the search are assumptions.
_DELAY_MARGIN = 3  # samples by which multipath may move the packet's apparent start
_SHORTLIST = 24  # delays that fit the header best, among which the data's own edges decide
_DRIFT_FREE_SAMPLES = 3000  # over which the tag's clock error does not matter


class SymbolTiming(NamedTuple):
    """What the receiver found of a tag's timing."""

    delay: float
    """The tag's detection delay."""
    header_correlation: complex
    """Correlation with the header at that delay. Its phase is the reference of the first data symbol."""
    starts: FloatArray
    """Of the data symbols, with the drift of the tag's clock."""


@compiled(fastmath=True)
def _sums(products: ComplexArray, starts: FloatArray, length: float) -> ComplexArray:
    integral = np.zeros(len(products) + 1, np.complex128)
    for n in range(len(products)):
        integral[n + 1] = integral[n] + products[n]
    sums = np.zeros(len(starts), np.complex128)
    for m in range(len(starts)):
        for time, sign in ((starts[m], -1.0), (starts[m] + length, 1.0)):
            place = min(max(OVERSAMPLING * time + 0.5, 0.0), len(products) - 1.0)
            sums[m] += sign * (integral[int(place)] + (place - int(place)) * products[int(place)])
    return sums


def symbol_sums(products: ComplexArray, starts: FloatArray, length: int) -> ComplexArray:
    """Integrate and dump: the products' sum over `length` samples from each of `starts`, which may have any shape."""
    return _sums(products, np.asarray(starts, float).ravel(), float(length)).reshape(starts.shape)


def rectangular_pulses(values: ComplexArray, starts: FloatArray, length: int, count: int) -> ComplexArray:
    """`count` oversampled steps that hold each value for `length` samples from its start, and are zero elsewhere."""
    edges = np.clip(OVERSAMPLING * np.append(starts, starts + length) + 0.5, 0, count)
    whole = edges.astype(int)
    jumps = np.append(values, -values)
    derivative = np.zeros(count + 2, complex)
    np.add.at(derivative, whole, jumps * (1 + whole - edges))
    np.add.at(derivative, whole + 1, jumps * (edges - whole))
    return np.cumsum(derivative[:count]).astype(np.complex64)


def find_symbols(products: ComplexArray, frame: OfdmFrameFormat) -> SymbolTiming:
    """Estimate a tag's timing by maximising Σ|symbol sum|, which is greatest where no sum straddles an edge.

    The header and the first symbols give the delay. All symbols then refine it, and give the drift of the tag's clock.
    """

    def magnitudes(starts: FloatArray) -> FloatArray:
        return np.abs(symbol_sums(products, starts, frame.symbol_samples))

    header = frame.header
    elapsed = frame.starts - frame.starts[0]
    step = max(frame.symbol_samples / 32, min(frame.symbol_samples / 8, 1 / OVERSAMPLING))
    max_delay = SINGLE_MAX_DELAY if frame.single else DUAL_MAX_DELAY
    delays = np.arange(-_DELAY_MARGIN, max_delay + _DELAY_MARGIN, step)

    # The stretch that is compared fades in and out, or one strong sample at either end could outweigh an edge.
    fade_in = np.minimum(1 + (header.starts - frame.mode.preamble_samples) / HEADER_SAMPLES, 1)
    fade_out = 1 - elapsed[elapsed < _DRIFT_FREE_SAMPLES] / _DRIFT_FREE_SAMPLES
    header_sums = symbol_sums(products, header.starts + delays[:, None], header.samples)
    correlations = header_sums @ (fade_in * header.phasors.conj())
    shortlist = np.argsort(np.abs(correlations))[-_SHORTLIST:]
    data_fit = magnitudes(frame.starts[: len(fade_out)] + delays[shortlist, None]) @ fade_out
    best = shortlist[np.argmax(np.abs(correlations[shortlist]) + data_fit)]

    # Search the drift, which moves the packet's end. Then refine its start, and its end again.
    starts = frame.starts + delays[best]
    progress = elapsed / frame.packet_samples
    drift_steps = int(MAX_CLOCK_ERROR * frame.packet_samples / step)
    coarse = np.arange(-drift_steps, drift_steps + 1) * step
    fine = np.arange(-2, 3) * step / 2
    for moves, weights in ((coarse, progress), (fine, 1 - progress), (fine, progress)):
        candidates = starts + np.outer(moves, weights)
        starts = candidates[magnitudes(candidates).sum(axis=-1).argmax()]
    return SymbolTiming(float(delays[best]), complex(correlations[best]), starts)
