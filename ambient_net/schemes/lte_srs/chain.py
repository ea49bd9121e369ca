"""The scheme end to end in SC-FDMA samples.

Only the symbols that carry a sounding are made. Gains are scaled so that the noise in a resource element is 1.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.channel.fading import slow_fading
from ambient_net.channel.samples import complex_noise, propagate, propagate_in_time, reflection
from ambient_net.channel.taps import Taps
from ambient_net.phy.backend import tf
from ambient_net.phy.lte.sounding import SUBFRAME, Sounding
from ambient_net.phy.lte.srs import SrsEstimator, SrsTransmitter
from ambient_net.schemes.lte_srs.detectors import Detector, statistic
from ambient_net.schemes.lte_srs.model import mean_power
from ambient_net.schemes.lte_srs.receiver import Receiver
from ambient_net.schemes.lte_srs.tag import HEADER, PAYLOAD_BITS, PHASES, Keying
from ambient_net.schemes.on_off import on_off_states
from ambient_net.schemes.records import Observation, TagSignal

_BATCH_SAMPLES = 2**18  # keeps a batch in the processor's cache


@dataclass(frozen=True)
class Switch:
    """A tag's reflection coefficient in time."""

    keying: Keying
    symbols: Bits
    start: float
    symbol_time: float
    states: tuple[float, float] = (1.0, 0.0)
    fading: Callable[[FloatArray], ComplexArray] | None = None

    def wave(self, times: FloatArray) -> FloatArray:
        return self.keying.wave(self.symbols, (times - self.start) / self.symbol_time)


class Uplink:
    """A phone that sends the same sounding every time, and the base station that measures its energy."""

    def __init__(self, sounding: Sounding) -> None:
        self.rate = sounding.sample_rate
        self.period = sounding.period * SUBFRAME
        self.symbol = SrsTransmitter(sounding)(np.zeros(1, int)).numpy()[0]
        estimator = SrsEstimator(sounding)
        estimator(self.symbol[None], 0)  # Sionna builds a block on its first call, outside any graph
        batch = tf.TensorSpec([None, len(self.symbol)], tf.complex64)
        self.estimate = tf.function(lambda samples: estimator(samples, 0), input_signature=[batch], autograph=False)
        self.prefix = len(self.symbol) - sounding.fft_size
        self.clock = (np.arange(len(self.symbol)) - self.prefix - (sounding.fft_size - 1) / 2) / self.rate
        """Each sample's time from the middle of the FFT window."""
        self.first = SUBFRAME - self.clock[-1]
        """That middle in subframe 0."""

    def through(self, links: Sequence[Taps], arrival: float = 0.0) -> ComplexArray:
        """The sounding after the cascade of `links`, for a base station that expects it after the delay `arrival`."""
        samples = np.pad(self.symbol, self.prefix)
        arrival -= self.prefix / 8 / self.rate  # a margin for early paths
        for taps in links[:-1]:
            samples = propagate(samples, taps, self.rate, advance=_first_arrival(taps))
            arrival -= _first_arrival(taps)
        return propagate(samples, links[-1], self.rate, advance=arrival)[self.prefix : -self.prefix]

    def received_in_motion(
        self,
        times: FloatArray,
        direct: Taps,
        tags: Sequence[tuple[Sequence[Taps], Switch]],
        arrival: float,
        rng: np.random.Generator,
        amplitudes: FloatArray | None = None,
    ) -> Iterator[ComplexArray]:
        """`received` under taps that change, with each tag's cascade. Each sounding meets the paths of its time."""
        padded = np.pad(self.symbol, self.prefix)
        advance = arrival - self.prefix / 8 / self.rate
        window = slice(self.prefix, -self.prefix)
        for rows in np.array_split(np.arange(len(times)), len(times) * len(padded) // _BATCH_SAMPLES + 1):
            batch = times[rows]
            scale = 1.0 if amplitudes is None else amplitudes[rows, None]
            samples = complex_noise((len(batch), len(self.symbol)), 1.0, rng)
            samples += scale * propagate_in_time(padded, [direct], batch, self.rate, advance)[:, window]
            for links, switch in tags:
                gamma = reflection(switch.wave(batch[:, None] + self.clock), switch.states)
                samples += scale * gamma * propagate_in_time(padded, links, batch, self.rate, advance)[:, window]
            yield samples

    def energies(self, batches: Iterable[ComplexArray]) -> FloatArray:
        """The y of eq. (9) for each sounding in those batches of samples."""
        estimates = (self.estimate(samples).numpy() for samples in batches)
        return np.concatenate([mean_power(batch) * batch.shape[-1] for batch in estimates], dtype=float)

    def received(
        self,
        times: FloatArray,
        direct: ComplexArray,
        tags: Sequence[tuple[ComplexArray, Switch]],
        rng: np.random.Generator,
        amplitudes: FloatArray | None = None,
    ) -> Iterator[ComplexArray]:
        """Batches of the soundings at those times, as samples, from the direct waveform and each tag's at Γ = 1.

        A switch acts after the backscatter link here, which moves its edges by no more than that link's delay.
        `amplitudes` scales each sounding as the phone sends it.
        """
        waves = np.array([direct, *(wave for wave, _ in tags)], dtype=np.complex64)
        steady = np.ones((len(times), len(waves)), np.complex64)
        fades = np.ones((len(times), len(tags)), np.complex64)
        switches_inside = np.zeros((len(times), len(tags)), bool)
        for index, (_, switch) in enumerate(tags):
            begins = switch.wave(times + self.clock[0])
            ends = switch.wave(times + self.clock[-1])
            fast = 2 * switch.keying.cycles * np.ptp(self.clock) > switch.symbol_time
            switches_inside[:, index] = (begins != ends) | fast
            fades[:, index] = 1 if switch.fading is None else switch.fading(times)
            steady[:, index + 1] = reflection(begins, switch.states) * fades[:, index] * ~switches_inside[:, index]
        if amplitudes is not None:
            steady *= amplitudes[:, None]
            fades *= amplitudes[:, None]
        size = _BATCH_SAMPLES // len(direct)
        for first in range(0, len(times), size):
            batch = slice(first, first + size)
            samples = complex_noise((len(times[batch]), len(direct)), 1.0, rng)
            samples += steady[batch] @ waves
            for index, (wave, switch) in enumerate(tags):
                rows = np.flatnonzero(switches_inside[batch, index])
                gamma = reflection(switch.wave(times[batch][rows, None] + self.clock), switch.states)
                samples[rows] += gamma * wave * fades[batch][rows, index, None]
            yield samples


uplink = cache(Uplink)


def _first_arrival(taps: Taps) -> float:
    """The delay of the first path within 20 dB of the strongest, which timing advance removes."""
    sizes = np.abs(taps.gains)
    return float(taps.delays[sizes >= sizes.max() / 10].min()) if len(sizes) else 0.0


class Conditions(NamedTuple):
    """What the tags of one phone and one base station have in common."""

    sounding: Sounding
    directs: Sequence[Taps]
    """The direct channel to each of the base station's elements, which share one timing."""
    power: float
    """The phone's, in watts."""
    unit_snr: float
    """Per resource element, through a channel of unit gain."""
    jitter: float
    """The standard deviation of the natural logarithm of the phone's power, which is drawn for each sounding."""


def exchange(
    conditions: Conditions,
    detector: Detector,
    tags: Sequence[TagSignal],
    keyings: Sequence[Keying],
    rng: np.random.Generator,
) -> list[Bits]:
    """Send one frame from each tag, and search for it within a symbol of its start."""
    if not tags:
        return []
    sounding = conditions.sounding
    link = uplink(sounding)
    spans = [_span(tag, keying, link.period) for tag, keying in zip(tags, keyings, strict=True)]
    occasions = np.unique(np.concatenate(spans))
    elements = _received(conditions, tags, keyings, link.first + occasions * link.period, rng)
    energies = np.array([link.energies(batches) for batches in elements])
    return [
        Receiver(keying, sounding.length, detector, tag.hardware.clock_ppm)
        .read_combined(energies[:, np.searchsorted(occasions, span)], len(tag.bits))
        .bits
        for tag, keying, span in zip(tags, keyings, spans, strict=True)
    ]


def observe(
    conditions: Conditions, tags: Sequence[TagSignal], keyings: Sequence[Keying], rng: np.random.Generator
) -> Observation:
    """Every sounding from a symbol before the first frame to a symbol after the last, and its channel estimates."""
    link = uplink(conditions.sounding)
    occasions = np.concatenate([_span(tag, keying, link.period) for tag, keying in zip(tags, keyings, strict=True)])
    times = link.first + np.arange(occasions.min(), occasions.max() + 1) * link.period
    samples = np.array([np.concatenate(list(batches)) for batches in _received(conditions, tags, keyings, times, rng)])
    return Observation(
        samples[:, None],
        link.rate,
        times + link.clock[0],
        estimates=np.array([link.estimate(own).numpy() for own in samples]),
        subcarriers=conditions.sounding.frequencies(),
    )


def _span(tag: TagSignal, keying: Keying, period: float) -> IntArray:
    """The numbers of the soundings in which the receiver searches for a tag's frame."""
    symbols = len(HEADER) + keying.symbols_for(len(tag.bits))
    length = (symbols * (1 + tag.hardware.clock_ppm * 1e-6) + 2) * keying.soundings
    return int((tag.start - keying.soundings * period) // period) + np.arange(int(length) + 2)


def _received(
    conditions: Conditions,
    tags: Sequence[TagSignal],
    keyings: Sequence[Keying],
    times: FloatArray,
    rng: np.random.Generator,
) -> Iterator[Iterator[ComplexArray]]:
    """For each of the base station's elements, the soundings at those times as batches of samples."""
    sounding = conditions.sounding
    directs = conditions.directs
    link = uplink(sounding)
    scale = np.sqrt(conditions.unit_snr)
    arrival = _first_arrival(directs[0])
    if not directs[0].power:
        arrival = min(_first_arrival(tag.to_tag) + _first_arrival(tag.from_tag) for tag in tags)
    excited = []
    for tag, keying, states in zip(tags, keyings, on_off_states(tags), strict=True):
        incident = conditions.power * mean_power(tag.to_tag.response(sounding.frequencies()))
        if tag.hardware.is_excited(incident):
            symbol_time = keying.soundings * link.period / (1 + tag.clock_error_ppm * 1e-6)
            excited.append((tag, Switch(keying, keying.frame(tag.bits), tag.start, symbol_time, states)))
    amplitudes = np.exp(conditions.jitter / 2 * rng.standard_normal(len(times))) if conditions.jitter else None
    for element, direct in enumerate(directs):
        cascades = [([tag.to_tag.scaled(scale), tag.on_element(element).from_tag], switch) for tag, switch in excited]
        if direct.variation or any(taps.variation for links, _ in cascades for taps in links):
            yield link.received_in_motion(times, direct.scaled(scale), cascades, arrival, rng, amplitudes)
        else:
            waves = [(link.through(links, arrival), switch) for links, switch in cascades]
            yield link.received(times, link.through([direct.scaled(scale)], arrival), waves, rng, amplitudes)


@dataclass(frozen=True)
class CurveSimulation:
    """The paper's simulation: flat channels, an ideal tag, and soundings midway between the switch's edges."""

    sounding: Sounding
    keying: Keying
    detector: Detector
    snr: float

    def send(
        self,
        symbols: Bits,
        scatter_ratio: complex,
        rng: np.random.Generator,
        fading: Callable[[FloatArray], ComplexArray] | None = None,
    ) -> FloatArray:
        """The energies of the soundings during those symbols."""
        link = uplink(self.sounding)
        soundings = self.keying.soundings
        direct = link.through([Taps.flat(np.sqrt(self.snr))])
        switch = Switch(self.keying, symbols, 0.0, soundings * link.period, fading=fading)
        times = (np.arange(len(symbols) * soundings) + 0.5) * link.period
        return link.energies(link.received(times, direct, [(scatter_ratio * direct, switch)], rng))

    def detect(self, energies: FloatArray, scatter_ratio: complex) -> Bits:
        """The symbols, for a receiver that is told their timing and both channels."""
        on = self.snr * abs(1 + scatter_ratio) ** 2
        off = self.snr
        values = statistic(self.detector, energies, self.sounding.length, (on, off))
        correlations = values.reshape(-1, self.keying.soundings) @ self.keying.templates()[0][PHASES // 2]
        return ((correlations > 0) == (on >= off)).astype(np.uint8)

    def trial(self, scatter_ratio: complex, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        if self.keying.code:
            sent = rng.integers(0, 2, bits, dtype=np.uint8)
            symbols = np.insert(self.keying.encode(sent), 0, 0)
            detected = self.detect(self.send(symbols, scatter_ratio, rng), scatter_ratio)
            return int(np.sum(self.keying.decode(detected[1:], detected[0])[:bits] != sent)), bits
        sent = rng.integers(0, 2, bits + 1, dtype=np.uint8)  # the first is the reference of DBPSK
        read = self.keying.decode(self.detect(self.send(self.keying.encode(sent), scatter_ratio, rng), scatter_ratio))
        return int(np.sum(read[1:] != sent[1:])), bits

    def fading_trial(self, scatter: float, doppler: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
        """Whole frames, each under its own fading. The receiver is told their timing alone."""
        receiver = Receiver(self.keying, self.sounding.length, self.detector)
        ticks = np.arange(len(HEADER) + PAYLOAD_BITS) * self.keying.soundings * PHASES + PHASES // 2
        frames = rng.integers(0, 2, (-(-bits // PAYLOAD_BITS), PAYLOAD_BITS), dtype=np.uint8)
        errors = 0
        for sent in frames:
            energies = self.send(self.keying.frame(sent), scatter, rng, lambda times: slow_fading(times, doppler, rng))
            errors += int(np.sum(receiver.decide(energies, ticks).bits != sent))
        return errors, frames.size
