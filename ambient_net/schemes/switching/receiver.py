"""From samples to bits: the reference, the correlators, the tag's clock and the decisions."""

from collections.abc import Sequence

import numpy as np
from scipy import fft

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.phy import bch
from ambient_net.runtime.compiling import compiled
from ambient_net.schemes.switching import detectors
from ambient_net.schemes.switching.parameters import SBPSK, LinkParameters

GUARD = 2e-4  # seconds at each end of a record that the front end spoils
FINE_SEARCH_RANGE = 0.1  # cycles a symbol: a more uncertain clock gets a coarse search first


def front_end(
    parameters: LinkParameters, samples: ComplexArray, sample_rate: float, frequencies: Sequence[float]
) -> tuple[ComplexArray, ComplexArray | float]:
    """What the correlators work on, and the reference that it was multiplied by (conjugated).

    A tag's sidebands carry the illuminator's modulation, and so does the far stronger direct signal. The reference is
    the direct signal's channel, of which only the phase is kept where the illuminator's envelope is constant.
    """
    if not parameters.despreads:
        return samples - samples.mean(dtype=complex).astype(samples.dtype), 1.0
    guard = int(GUARD * sample_rate)
    half = parameters.illuminator.half_width
    ramp = np.sin(np.pi / 2 * np.arange(guard) / guard) ** 2
    tapered = samples.copy()
    tapered[:guard] *= ramp
    tapered[-guard:] *= ramp[::-1]
    spectrum = fft.fft(tapered, fft.next_fast_len(len(samples)))
    offsets = np.abs(fft.fftfreq(len(spectrum), 1 / sample_rate))
    direct = offsets < half
    sidebands = np.any([(offsets > at - half) & (offsets < at + half) for at in set(frequencies)], axis=0) & ~direct
    reference = fft.ifft(spectrum * direct, overwrite_x=True)[: len(samples)].conj()
    if parameters.illuminator.constant_envelope:
        reference /= np.abs(reference) + np.finfo(np.float32).tiny
    return fft.ifft(spectrum * sidebands, overwrite_x=True)[: len(samples)] * reference, reference


@compiled()
def correlate(samples: ComplexArray, edges: IntArray, step: float) -> ComplexArray:
    """(n, 2) outputs r⁺ and r⁻ of eq. (14), between n + 1 edges, for a subcarrier of `step` radians a sample."""
    outputs = np.zeros((len(edges) - 1, 2), np.complex128)
    turn = np.exp(1j * step)
    for symbol in range(len(outputs)):
        value = np.exp(1j * step * edges[symbol])
        cosine = sine = 0j
        for sample in range(edges[symbol], min(edges[symbol + 1], len(samples))):
            cosine += samples[sample] * value.real
            sine += samples[sample] * value.imag
            value *= turn
        outputs[symbol, 0] = cosine - 1j * sine
        outputs[symbol, 1] = cosine + 1j * sine
    return outputs


def symbol_edges(first: float, length: float, count: int) -> IntArray:
    """The first sample of each of `count` symbols, and the one after the last."""
    return np.rint(first + length * np.arange(count + 1)).astype(np.int64)


def clock_rate(
    parameters: LinkParameters,
    samples: ComplexArray,
    first: float,
    length: float,
    count: int,
    step: float,
    tolerance: float,
) -> float:
    """How fast the tag's clock runs, within 1 ± `tolerance`, from the frequency of its subcarrier.

    Either keying leaves a line at the subcarrier. For S-BPSK the squared product of the sidebands has one at four times
    the error, whatever the data and the illuminator, but it is ambiguous beyond an eighth of the symbol rate.
    """
    cycles = step * length / (2 * np.pi)  # of the subcarrier in a symbol
    rate = 1.0
    uncertainty = tolerance * cycles
    if parameters.modulation != SBPSK or uncertainty > FINE_SEARCH_RANGE:
        chips = int(4 * uncertainty) + 1
        upper, lower = correlate(samples, symbol_edges(first, length / chips, count * chips), step).T
        rate += float(_strongest_line(np.array([upper, lower.conj()]), uncertainty / chips)) * chips / cycles
    if parameters.modulation == SBPSK:
        outputs = correlate(samples, symbol_edges(first, length / rate, count), step * rate)
        rate += float(fine_offset(outputs, uncertainty)) / cycles
    return rate


def fine_offset(outputs: ComplexArray, uncertainty: float) -> FloatArray:
    """The residual frequency offset of S-BPSK, in cycles a symbol, from its (..., symbols, 2) correlator outputs.

    `uncertainty` is the greatest offset that the tag's clock tolerance allows, before any coarse search.
    """
    products = detectors.products(outputs)
    left = uncertainty if uncertainty <= FINE_SEARCH_RANGE else min(1 / products.shape[-1], FINE_SEARCH_RANGE)
    return _strongest_line((products * np.exp(1j * np.angle(products)))[..., None, :], 4 * left) / 4


def _strongest_line(rows: ComplexArray, limit: float) -> FloatArray:
    """Its frequency in cycles a column, within ±`limit`, over the (..., rows, columns)."""
    size = fft.next_fast_len(64 * rows.shape[-1])
    frequencies = fft.fftfreq(size)
    within = np.abs(frequencies) <= limit
    power = np.sum(np.abs(fft.fft(rows, size)[..., within]) ** 2, axis=-2)
    return frequencies[within][np.argmax(power, axis=-1)]


def known_channel(
    parameters: LinkParameters, path: ComplexArray, excitation: ComplexArray, edges: IntArray
) -> ComplexArray:
    """(symbols, 2) compound channel for a receiver without training, from the tag's sidebands and its excitation.

    Only the informed detector learns the illuminator's sum over each symbol. The others take it to be constant.
    """
    sums = np.add.reduceat(excitation[: edges[-1]], edges[:-1])[:, None]
    if parameters.detector == "informed":
        return path * sums
    return path * np.full_like(sums, np.sqrt(np.mean(np.abs(sums) ** 2)) * np.exp(1j * np.angle(sums.sum())))


def decide(parameters: LinkParameters, outputs: ComplexArray, words: int, channel: ComplexArray | None) -> Bits:
    """The bits in the (symbols, 2) outputs of a run of packets. Without training, `channel` has the same shape."""
    training = parameters.training
    length = parameters.word[1]
    if channel is None:
        size = training + words * length
        missing = -len(outputs) % size
        packets = np.pad(outputs, ((0, missing), (0, 0))).reshape(-1, size, 2)
        known = packets[:, :training]
        outputs = packets[:, training:]
        channel = detectors.least_squares(known, parameters.modulation)
    else:
        missing = 0
        known = channel[:, None]
        outputs = outputs[:, None]
        channel = channel[:, None]
    if parameters.coherent:
        weights = detectors.coherent(outputs, channel, parameters.modulation).ravel()
    else:
        weights = detectors.agnostic(outputs, known).ravel()
    weights = weights[: len(weights) - missing]
    return bch.decode(weights.reshape(-1, length)).ravel() if parameters.coded else (weights > 0).astype(np.uint8)
