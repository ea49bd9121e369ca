"""Many switching tags on the air at once, in samples.

Each spectral line of a tag meets the paths' response at its own frequency, and that response is taken to be flat over
the illuminator's 200 kHz. The sum of all tags is then one gain that varies in time, which multiplies the illuminator.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import compress

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.channel.fading import rayleigh
from ambient_net.channel.samples import complex_noise, frequency_offset
from ambient_net.schemes.error_rates import stratified
from ambient_net.schemes.narrowband import (
    SIDEBAND,
    adjacent_sources,
    direct_gain,
    in_band,
    noise_density,
    none_in_band,
    reflected_gain,
)
from ambient_net.schemes.records import Observation, RadioPair, TagSignal
from ambient_net.schemes.switching import receiver, tag
from ambient_net.schemes.switching.illuminators import SYMBOL_RATE, Illuminator
from ambient_net.schemes.switching.parameters import LinkParameters

_MARGIN = 1.2  # a station's skirts reach this far beyond its channel
_RECORD = 1 << 18  # samples that are made at once
_CYCLES = 2
_SAMPLES = 8  # in a symbol: enough under an illuminator that holds still for that long


@dataclass(frozen=True)
class _Burst:
    """One tag's transmission, with times in samples."""

    first: float
    edges: IntArray
    lines: ComplexArray
    steps: FloatArray
    sidebands: ComplexArray


@dataclass(frozen=True)
class _Received:
    """The receiver's samples, in units of their noise, with what a receiver that is told its channel knows."""

    samples: ComplexArray
    rate: float
    origin: float
    """Seconds of the first sample."""
    excitation: ComplexArray
    scale: float
    """Of the excitation's amplitude, through a channel of unit gain."""
    bursts: list[_Burst]


def sample_rate(parameters: LinkParameters, highest: float) -> float:
    """A rate that holds a sideband at the offset `highest`, in coarse steps that suit the stations' cache."""
    edge = highest + _MARGIN * parameters.illuminator.half_width + 16 / parameters.symbol_time
    if parameters.illuminator.modulated and not parameters.despreads:
        edge = max(edge, 2 * highest)  # sums over fewer samples overstate the direct signal's leak by more than 1 dB
    return float(np.ceil(edge / SYMBOL_RATE) * 2 * SYMBOL_RATE)


def exchange(
    parameters: LinkParameters, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator
) -> list[Bits]:
    """The bits read from each tag."""
    tags, receivable = _tuned(parameters, pair, tags)
    read = iter(_exchange(parameters, pair, list(compress(tags, receivable)), rng) if any(receivable) else [])
    return [
        next(read) if inside else rng.integers(2, size=len(signal.bits), dtype=np.uint8)
        for signal, inside in zip(tags, receivable, strict=True)
    ]


def observe(
    parameters: LinkParameters,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> Observation:
    """The samples about the source's carrier, at a rate that holds both sidebands of every tag in the band."""
    tags, receivable = _tuned(parameters, pair, tags)
    if not any(receivable):
        raise none_in_band(pair.receiver)
    received = _received(parameters, pair, list(compress(tags, receivable)), rng, noise_rng)
    return Observation.continuous(received.samples, received.rate, received.origin)


def _tuned(
    parameters: LinkParameters, pair: RadioPair, tags: Sequence[TagSignal]
) -> tuple[list[TagSignal], list[bool]]:
    """The tags, each with its switching frequency, and whether each has bits to send within the receiver's band."""
    tags = [replace(signal, switch_frequency=signal.switch_frequency or parameters.switch_frequency) for signal in tags]
    receivable = [
        len(signal.bits) > 0 and in_band(pair.source, pair.receiver, np.array([1, -1]) * _frequency(signal)).all()
        for signal in tags
    ]
    return tags, [bool(inside) for inside in receivable]


def _exchange(
    parameters: LinkParameters, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator
) -> list[Bits]:
    received = _received(parameters, pair, tags, rng, rng)
    frequencies = [_frequency(signal) for signal in tags]
    samples, reference = receiver.front_end(parameters, received.samples, received.rate, frequencies)
    excitation = received.excitation * reference * received.scale
    return [
        _read(parameters, samples, excitation, received.rate, burst, signal)
        for burst, signal in zip(received.bursts, tags, strict=True)
    ]


def _received(
    parameters: LinkParameters,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> _Received:
    frequencies = [_frequency(signal) for signal in tags]
    max_offset = replace(parameters, switch_frequency=max(frequencies)).max_offset
    others = [(Illuminator.of(radio), at, watts) for radio, at, watts in adjacent_sources(pair, max_offset)]
    fastest = max(_frequency(signal) * _clock(signal) for signal in tags)
    rate = sample_rate(parameters, max([fastest, *(abs(at) + other.half_width for other, at, _ in others)]))
    origin = min(signal.start for signal in tags) - receiver.GUARD
    bursts = [_burst(parameters, signal, pair.source.power, origin, rate, rng) for signal in tags]
    count = max(burst.edges[-1] for burst in bursts) + int(receiver.GUARD * rate) + 1

    gain = np.full(count, direct_gain(pair), complex)
    for burst in bursts:
        tag.add_lines(gain, burst.edges, burst.lines, burst.steps)
    noise = noise_density(pair, max_offset) * rate
    grid = receiver.symbol_edges(
        receiver.GUARD * rate, parameters.symbol_time * rate, int(count / rate / parameters.symbol_time)
    )
    excitation = parameters.illuminator.samples(count, rate, grid, rng)
    scale = np.sqrt(pair.source.power / noise)
    samples = excitation * (scale * gain).astype(np.complex64) + complex_noise(count, 1, noise_rng)
    for other, at, watts in others:
        samples += np.float32(np.sqrt(watts / noise)) * frequency_offset(
            other.samples(count, rate, grid, rng), at, rate
        )
    return _Received(samples, rate, origin, excitation, scale, bursts)


def _frequency(signal: TagSignal) -> float:
    assert signal.switch_frequency
    return signal.switch_frequency


def _clock(signal: TagSignal) -> float:
    return 1 + signal.clock_error_ppm * 1e-6


def _burst(
    parameters: LinkParameters, signal: TagSignal, power: float, origin: float, rate: float, rng: np.random.Generator
) -> _Burst:
    frequency = _frequency(signal) * _clock(signal)
    first = (signal.start - origin) * rate
    orders = tag.harmonics(frequency, rate / 2 - parameters.illuminator.half_width)
    paths = reflected_gain(signal, power) * signal.from_tag.response(orders * frequency)
    symbols = tag.packets(parameters, np.asarray(signal.bits, np.uint8), parameters.words)
    phase = rng.uniform(0, 2 * np.pi)
    edges = receiver.symbol_edges(first, parameters.symbol_time * rate / _clock(signal), len(symbols))
    lines = paths * tag.lines(parameters.modulation, symbols, phase, orders)
    return _Burst(first, edges, lines, 2 * np.pi * orders * frequency / rate, paths[:2] * tag.sidebands(phase))


def _read(
    parameters: LinkParameters,
    samples: ComplexArray,
    excitation: ComplexArray,
    rate: float,
    burst: _Burst,
    signal: TagSignal,
) -> Bits:
    length = parameters.symbol_time * rate
    count = len(burst.lines)
    step = 2 * np.pi * _frequency(signal) / rate
    clock = _clock(signal)
    channel = None
    if not parameters.training:
        channel = receiver.known_channel(parameters, burst.sidebands, excitation, burst.edges)
    elif tolerance := max(signal.hardware.clock_ppm, abs(signal.clock_error_ppm)) * 1e-6:
        clock = receiver.clock_rate(parameters, samples, burst.first, length, count, step, tolerance)
    outputs = receiver.correlate(samples, receiver.symbol_edges(burst.first, length / clock, count), step * clock)
    return receiver.decide(parameters, outputs, parameters.words, channel)[: len(signal.bits)]


def trial(
    parameters: LinkParameters, fading: str, scatter_ratio: float, snr: float, bits: int, rng: np.random.Generator
) -> tuple[int, int]:
    """(errors, bits sent) for one tag, under the conditions of the paper's curves.

    Packets are far shorter than the paper's. That keeps the mean BER, and makes the errors more independent.
    """
    if parameters.illuminator.modulated:
        rate = sample_rate(parameters, parameters.switch_frequency)
    else:
        parameters = replace(parameters, switch_frequency=_CYCLES / parameters.symbol_time)
        rate = _SAMPLES / parameters.symbol_time
        snr /= parameters.illuminator.captured(parameters.symbol_time)
    words = 1 if parameters.coded else max(parameters.training // 2, 1)
    payload = words * parameters.word[0]
    size = parameters.training + words * parameters.word[1]
    packets = -(-bits // payload)
    amplitude = np.sqrt(snr / (parameters.symbol_time * rate)) / SIDEBAND
    paths = amplitude * _cascaded_gains(fading, packets, size, rng)
    direct = amplitude / scatter_ratio if parameters.illuminator.modulated else 0.0  # eq. (15) drops a narrow one
    sent = rng.integers(2, size=(packets, payload), dtype=np.uint8)
    batch_size = max(int(_RECORD / (size * parameters.symbol_time * rate)), 1)
    errors = 0
    for first in range(0, packets, batch_size):
        batch = slice(first, first + batch_size)
        read = _send(parameters, sent[batch], words, paths[batch], direct, fading == "civc", rate, rng)
        errors += int(np.sum(read != sent[batch].ravel()))
    return errors, sent.size


def _cascaded_gains(fading: str, packets: int, size: int, rng: np.random.Generator) -> ComplexArray:
    """(packets, size) gain through the tag in each symbol."""
    if fading in ("vivc", "civc"):
        return np.prod(rayleigh((2, packets, size), rng), axis=0)
    draws = np.prod(rayleigh((2, 8 * packets), rng), axis=0) if fading == "packet" else np.ones(packets, complex)
    return np.repeat(stratified(draws, packets, rng)[:, None], size, axis=1)


def _send(
    parameters: LinkParameters,
    bits: Bits,
    words: int,
    paths: ComplexArray,
    direct: float,
    held_for_packet: bool,
    rate: float,
    rng: np.random.Generator,
) -> Bits:
    packets, size = paths.shape
    guard = int(receiver.GUARD * rate) + 1
    edges = receiver.symbol_edges(guard, parameters.symbol_time * rate, paths.size)
    count = edges[-1] + guard
    step = 2 * np.pi * parameters.switch_frequency / rate
    phases = np.repeat(rng.uniform(0, 2 * np.pi, packets), size)
    orders = tag.harmonics(parameters.switch_frequency, rate / 2 - parameters.illuminator.half_width)
    lines = tag.lines(parameters.modulation, tag.packets(parameters, bits.ravel(), words), phases, orders)
    gain = np.full(count, direct, complex)
    tag.add_lines(gain, edges, paths.reshape(-1, 1) * lines, orders * step)
    excitation = parameters.illuminator.samples(count, rate, edges[:: size if held_for_packet else 1], rng)
    samples: ComplexArray = excitation * gain.astype(np.complex64) + complex_noise(count, 1, rng)

    samples, reference = receiver.front_end(parameters, samples, rate, [parameters.switch_frequency])
    channel = None
    if not parameters.training:
        channel = receiver.known_channel(
            parameters, paths.reshape(-1, 1) * tag.sidebands(phases), excitation * reference, edges
        )
    return receiver.decide(parameters, receiver.correlate(samples, edges, step), words, channel)
