"""Finds packets by their long training field, whatever their level, carrier offset and DC offset.

The field repeats after 64 samples. Where the samples do so too, dividing their spectrum by the field's must leave a
short impulse response; its peak gives the timing. A lost short training field therefore costs no packet.
"""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from ambient_net.arrays import ComplexArray, FloatArray, IntArray
from ambient_net.phy.wifi_ofdm.modes import FFT_SIZE, GUARD, LONG_TRAINING
from ambient_net.runtime.compiling import compiled

TRAINING_START = 192  # samples from a packet's start to its first long training symbol
_STEP = 16
_SPAN = 96  # samples of the field that have a copy 64 later
# Both thresholds are design choices. Each is about SNR / (1 + SNR) for the weakest packet to be detected.
_MIN_REPETITION = 0.45  # a packet at an SNR of −1 dB; the cyclic prefixes of data reach 1/3
_MIN_FIT = 0.5  # a packet at −1.5 dB; one training symbol beside other samples reaches 1/3
_INTEGER_OFFSETS = np.arange(-2, 3)  # subcarriers: carrier offsets up to 780 kHz


@dataclass(frozen=True)
class Detections:
    """For each packet: where it starts, its carrier offset in radians a sample, and the receiver's DC offset."""

    starts: IntArray
    carrier_offsets: FloatArray
    dc: ComplexArray

    def __getitem__(self, chosen: IntArray | list[int]) -> "Detections":
        return Detections(self.starts[chosen], self.carrier_offsets[chosen], self.dc[chosen])

    def cut(self, samples: ComplexArray, positions: IntArray) -> ComplexArray:
        """(packets, n, 64) FFT windows at (packets, n) positions in each packet, with carrier and DC offset removed."""
        return _cut(samples, self.starts, self.carrier_offsets, self.dc, np.ascontiguousarray(positions))


def detect(samples: ComplexArray) -> Detections:
    """Detect preambles in (n,) complex64 samples, and estimate each one's start, carrier offset and DC offset.

    The phase of the correlation at a lag of 64 samples gives the carrier offset within one subcarrier spacing. The fit
    to the long training field gives the whole number of subcarriers, and the timing.
    """
    repetition, means = _delayed_correlation(samples)
    steps = np.flatnonzero(np.abs(repetition) > _MIN_REPETITION)
    coarse = Detections(steps * _STEP + GUARD, np.angle(repetition[steps]) / FFT_SIZE, means[steps])
    fit, integer_offset, peaks = _fit_training(coarse.cut(samples, np.tile([0, FFT_SIZE], (len(steps), 1))))
    starts = coarse.starts + peaks - TRAINING_START
    best = _best_of_neighbours(starts, np.where(fit > _MIN_FIT, fit * np.abs(repetition[steps]), 0))
    carrier_offsets = coarse.carrier_offsets[best] + 2 * np.pi * integer_offset[best] / FFT_SIZE
    return Detections(starts[best], carrier_offsets, _dc_offsets(samples, starts[best], means[steps[best]]))


@compiled(fastmath=True)
def _delayed_correlation(samples: ComplexArray) -> tuple[ComplexArray, ComplexArray]:
    """At every step: the correlation coefficient of 96 samples with those 64 later, and their mean."""
    blocks = len(samples) // _STEP
    lag = FFT_SIZE // _STEP
    span = _SPAN // _STEP
    sums = np.zeros(blocks, np.complex128)
    products = np.zeros(blocks, np.complex128)
    energies = np.zeros(blocks)
    for block in range(blocks):
        for n in range(block * _STEP, (block + 1) * _STEP):
            sample = np.complex128(samples[n])
            sums[block] += sample
            energies[block] += sample.real**2 + sample.imag**2
            if block >= lag:
                products[block - lag] += sample * np.conj(samples[n - FFT_SIZE])
    count = max(blocks - lag - span + 1, 0)
    coefficients = np.zeros(count, np.complex128)
    means = np.zeros(count, np.complex128)
    for step in range(count):
        early = 0j
        late = 0j
        product = 0j
        energy = 0.0
        for block in range(step, step + span):
            early += sums[block]
            late += sums[block + lag]
            product += products[block]
            energy = energy + energies[block] + energies[block + lag]
        variance = (energy - (abs(early) ** 2 + abs(late) ** 2) / _SPAN) / 2
        if variance > 1e-11 * energy:
            coefficients[step] = (product - late * np.conj(early) / _SPAN) / variance
            means[step] = (early + late) / (2 * _SPAN)
    return coefficients, means


@compiled(fastmath=True)
def _cut(
    samples: ComplexArray, starts: IntArray, carrier_offsets: FloatArray, dc: ComplexArray, positions: IntArray
) -> ComplexArray:
    windows = np.zeros((len(starts), positions.shape[1], FFT_SIZE), np.complex64)
    for packet in range(len(starts)):
        ramp = np.exp(-1j * carrier_offsets[packet] * np.arange(FFT_SIZE))
        for window in range(positions.shape[1]):
            first = starts[packet] + positions[packet, window]
            phasor = np.exp(-1j * carrier_offsets[packet] * positions[packet, window])
            for n in range(max(-first, 0), min(len(samples) - first, FFT_SIZE)):
                windows[packet, window, n] = (samples[first + n] - dc[packet]) * ramp[n] * phasor
    return windows


def _fit_training(pairs: ComplexArray) -> tuple[FloatArray, IntArray, IntArray]:
    """How (n, 2, 64) samples fit the field: the share of their energy, whole subcarriers of offset, and the peak."""
    energy = np.sum(np.abs(pairs) ** 2, axis=(1, 2))
    spectra = fft.fft(pairs.sum(axis=1))
    expected = np.array(
        [np.roll(fft.ifftshift(LONG_TRAINING), integer_offset) for integer_offset in _INTEGER_OFFSETS], np.float32
    )
    profiles = np.abs(fft.ifft(spectra[:, None] * expected)) ** 2
    within_guard = GUARD * ndimage.uniform_filter1d(profiles, GUARD, mode="wrap").max(axis=-1)
    best = within_guard.argmax(axis=-1)
    rows = np.arange(len(pairs))
    peaks = (profiles[rows, best].argmax(axis=-1) + GUARD) % FFT_SIZE - GUARD
    return within_guard[rows, best] / (2 * energy + np.finfo(np.float32).tiny), _INTEGER_OFFSETS[best], peaks


def _best_of_neighbours(starts: IntArray, scores: FloatArray) -> list[int]:
    """The candidates with a positive score and no better one within the length of the field, in order of time."""
    best: list[int] = []
    for index in np.flatnonzero(scores).tolist():
        if not best or starts[index] - starts[best[-1]] > _SPAN + FFT_SIZE:
            best.append(index)
        elif scores[index] > scores[best[-1]]:
            best[-1] = index
    return best


def _dc_offsets(samples: ComplexArray, starts: IntArray, fallback: ComplexArray) -> ComplexArray:
    """A tapered mean over the short training field, which has no tone within 1.25 MHz of the carrier."""
    taper = np.hanning(144)
    positions = np.maximum(starts[:, None] + GUARD + np.arange(len(taper)), 0)
    return np.where(starts >= -GUARD, np.average(samples[positions], axis=-1, weights=taper), fallback)
