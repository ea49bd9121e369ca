"""The monostatic link in samples, after eq. (44). Amplitudes are in units of the noise in a symbol."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray
from ambient_net.channel.fading import rician
from ambient_net.channel.samples import complex_noise, frequency_offset, propagate, switch
from ambient_net.phy.carrier import Carrier
from ambient_net.schemes.error_rates import stratified
from ambient_net.schemes.monostatic import receiver
from ambient_net.schemes.monostatic.estimation import Estimator
from ambient_net.schemes.monostatic.parameters import OVERSAMPLING, SEARCH, LinkParameters
from ambient_net.schemes.monostatic.tag import reflection_states
from ambient_net.schemes.narrowband import adjacent_sources, direct_gain, noise_density, reflected_gain
from ambient_net.schemes.records import Observation, RadioPair, TagSignal

_MARGIN = SEARCH * OVERSAMPLING
_RINGING = 512  # samples on each side of a frame that its filter and its echoes are taken to reach
_RECORD = 1 << 19  # samples that are made at once


@dataclass(frozen=True)
class _Received:
    """The reader's samples, with what a reader that is told its channel knows."""

    samples: ComplexArray
    origin: float
    """Seconds of the first sample."""
    carrier: ComplexArray
    leak: complex
    turn: ComplexArray
    """The drift of every tag's phase, at each sample."""
    designs: list[LinkParameters]
    """For each tag, as are the two that follow: the frame and the reflection states that it uses."""
    edges: Sequence[FloatArray]
    """Seconds from the first sample to the edges of its symbols."""
    paths: list[complex]


def double_rician(count: int, k_factor: float, rng: np.random.Generator) -> ComplexArray:
    """(count,) cascaded channels h_f·h_b of two independent Rician links of unit mean power, drawn stratified."""
    strata = int(np.clip(200_000 // count, 1, 64))
    return stratified(np.prod(rician((2, strata * count), k_factor, rng), axis=0), count, rng)


def send(
    parameters: LinkParameters,
    bits: Bits,
    paths: ComplexArray,
    leak: float,
    estimator: Estimator,
    rng: np.random.Generator,
) -> tuple[receiver.Reception, ComplexArray]:
    """What is received of `bits`, and the true channel of each payload symbol.

    `paths` is the gain through the tag at the start of each frame, (frames, 1), or in each symbol, (frames, length).
    """
    frame = parameters.frame
    channel = paths * np.exp(1j * parameters.drift * np.arange(frame.length))
    rest = np.pad(channel, ((0, 0), (2 * SEARCH, 2 * SEARCH)), mode="edge")
    symbols = np.pad(frame.build(bits), ((0, 0), (2 * SEARCH, 2 * SEARCH)))
    starts = rng.integers(2 * _MARGIN + 1, size=(len(channel), 1))
    times = np.arange(frame.length * OVERSAMPLING + 2 * _MARGIN)
    samples = leak + np.take_along_axis(
        rest * parameters.levels[symbols], (times - starts) // OVERSAMPLING + 2 * SEARCH, 1
    )
    carrier = _carrier(parameters, len(samples), len(times), rng)
    samples = samples * carrier + complex_noise(samples.shape, OVERSAMPLING, rng)
    channel = channel[:, frame.data_positions]
    if parameters.estimator != "perfect":
        return receiver.receive(parameters, samples, estimator), channel
    filtered = receiver.matched_filter(samples * carrier.conj() - leak)
    payload = np.take_along_axis(filtered, starts + OVERSAMPLING * frame.data_positions, axis=1)
    return receiver.zero_force(parameters, payload, channel), channel


def trial(
    parameters: LinkParameters, k_factor: float, scatter_ratio: float, snr: float, bits: int, rng: np.random.Generator
) -> tuple[int, int]:
    """(errors, bits sent). With a known channel each symbol fades on its own, which makes the errors independent."""
    frame = parameters.frame
    frames = -(-bits // frame.payload)
    draws = frame.length if parameters.estimator == "perfect" else 1
    paths = np.sqrt(snr) * double_rician(frames * draws, k_factor, rng).reshape(frames, draws)
    estimator = parameters.channel_estimator(snr, k_factor)
    batch_size = max(_RECORD // (frame.length * OVERSAMPLING), 1)
    errors = 0
    for first in range(0, frames, batch_size):
        batch = paths[first : first + batch_size]
        sent = rng.integers(2, size=len(batch) * frame.payload, dtype=np.uint8)
        reception, _ = send(parameters, sent, batch, np.sqrt(snr) / scatter_ratio, estimator, rng)
        errors += int(np.sum(reception.bits.ravel() != sent))
    return errors, frames * frame.payload


def exchange(
    parameters: LinkParameters, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator
) -> list[Bits]:
    """The bits read from each tag. All share the carrier, so those that overlap in time collide."""
    if not tags:
        return []
    received = _received(parameters, pair, tags, rng, rng)
    samples = received.samples
    results = []
    for own, signal, times, path in zip(received.designs, tags, received.edges, received.paths, strict=True):
        positions = np.ceil(times[:-1] * parameters.sample_rate).astype(int).reshape(-1, own.frame.length)
        if parameters.estimator == "perfect":
            data = positions[:, own.frame.data_positions]
            payload = receiver.matched_filter((samples * received.carrier.conj() - received.leak)[None])[0, data]
            reception = receiver.zero_force(own, payload, path * received.turn[data])
        else:
            rows = samples[positions[:, :1] - _MARGIN + np.arange(own.frame.length * OVERSAMPLING + 2 * _MARGIN)]
            reception = receiver.receive(own, rows, own.channel_estimator(abs(path) ** 2))
        results.append(reception.bits.ravel()[: len(signal.bits)])
    return results


def observe(
    parameters: LinkParameters,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> Observation:
    """The reader's samples, its own carrier's leakage included."""
    received = _received(parameters, pair, tags, rng, noise_rng)
    return Observation.continuous(received.samples / np.sqrt(OVERSAMPLING), parameters.sample_rate, received.origin)


def _received(
    parameters: LinkParameters,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> _Received:
    rate = parameters.sample_rate
    on_off = parameters.states[0] >= 0
    designs = [
        replace(
            parameters,
            frame=parameters.frame.fitted(len(signal.bits)),
            states=reflection_states(on_off, signal.hardware),
        )
        for signal in tags
    ]
    origin = min(signal.start for signal in tags) - 2 * SEARCH * parameters.symbol_time
    origin += rng.random() / rate  # the reader's samples are not in step with any tag
    frames = [own.frame.build(np.asarray(signal.bits, np.uint8)) for own, signal in zip(designs, tags, strict=True)]
    edges = [
        (signal.start - origin)
        + np.arange(sent.size + 1) * parameters.symbol_time / (1 + signal.clock_error_ppm * 1e-6)
        for signal, sent in zip(tags, frames, strict=True)
    ]
    count = int(max(times[-1] for times in edges) * rate + parameters.frame.length * OVERSAMPLING / 8) + 3 * _MARGIN

    noise = noise_density(pair, rate / 2, 1 / parameters.symbol_time) / parameters.symbol_time
    scale = np.sqrt(pair.source.power / noise)
    turn = np.exp(1j * parameters.drift / OVERSAMPLING * np.arange(count))
    samples = np.full(count, scale * direct_gain(pair), complex)
    leak = samples[0]
    paths = []
    for own, signal, sent, times in zip(designs, tags, frames, edges, strict=True):
        gain = scale * reflected_gain(signal, pair.source.power)
        begin = max(int(times[0] * rate) - _RINGING, 0)
        end = min(int(times[-1] * rate) + _RINGING, count)
        wave = switch(end - begin, times - begin / rate, np.concatenate([[0], own.levels[sent.ravel()], [0]]), rate)
        first = signal.from_tag.delays.min(initial=1)
        arriving = propagate(wave.astype(complex), signal.from_tag, rate, advance=first)
        samples[begin:end] += gain * turn[begin:end] * arriving
        paths.append(gain * signal.from_tag.gains.sum())
    for _, at, watts in adjacent_sources(pair, rate / 2):
        samples += frequency_offset(np.full(count, np.sqrt(watts / noise) * (at != 0), complex), at, rate)
    carrier = _carrier(parameters, 1, count, rng)[0]
    samples = samples * carrier + complex_noise(count, OVERSAMPLING, noise_rng)
    return _Received(samples, origin, carrier, leak, turn, designs, edges, paths)


def _carrier(parameters: LinkParameters, rows: int, count: int, rng: np.random.Generator) -> ComplexArray:
    """The reader's carrier as its own receiver sees it, whose synthesiser is another."""
    carrier = Carrier(parameters.sample_rate, count, precision="double")
    return np.asarray(carrier(np.full(rows, parameters.frequency_offset), rng.uniform(0, 2 * np.pi, rows)))
