"""The waveform: each packet's long training field, through the direct channel and the tags, to the receiver's RSSI."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray
from ambient_net.channel.samples import complex_noise, propagate
from ambient_net.channel.taps import Taps
from ambient_net.phy.wifi_ofdm.modes import FFT_SIZE, LONG_TRAINING, SAMPLE_RATE
from ambient_net.schemes.on_off import on_off_states
from ambient_net.schemes.records import Observation, TagSignal
from ambient_net.schemes.wifi.packet import receiver, tag
from ambient_net.schemes.wifi.packet.model import RSSI_SAMPLES

_BATCH = 4096  # packets


@dataclass(frozen=True)
class PacketLink:
    """What the tags of one radio pair have in common."""

    direct: Taps
    """The channel from source to receiver."""
    noise: float
    """Noise power of a sample, over the source's power."""
    gain_variance: float
    """Variance of the radios' complex gain from packet to packet."""
    period: float
    """Seconds from one packet to the next."""
    symbol_time: float
    """Seconds in a tag bit."""


def exchange(link: PacketLink, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
    """The bits decoded for each tag. All of them are excited."""
    packet_times, batches = _received(link, tags, rng, rng)
    rssi = np.concatenate([np.mean(np.abs(samples) ** 2, axis=1) for samples in batches])
    decoded = []
    for signal in tags:
        times = (packet_times - signal.start) / link.symbol_time
        decoded.append(receiver.demodulate(rssi, times, len(tag.frames(signal.bits)))[: len(signal.bits)])
    return decoded


def observe(
    link: PacketLink, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
) -> Observation:
    """The long training field of each packet."""
    packet_times, batches = _received(link, tags, rng, noise_rng)
    return Observation(np.concatenate(list(batches))[None, None] / np.sqrt(link.noise), SAMPLE_RATE, packet_times)


def _received(
    link: PacketLink, tags: Sequence[TagSignal], rng: np.random.Generator, noise_rng: np.random.Generator
) -> tuple[FloatArray, Iterator[ComplexArray]]:
    """The time of each packet, and their (packets, RSSI_SAMPLES) training fields in batches."""
    period = link.period
    symbol_time = link.symbol_time
    framed = [tag.frames(signal.bits) for signal in tags]
    packet_numbers = [
        np.arange(int(signal.start / period) - 1, int((signal.start + frames.size * symbol_time) / period) + 2)
        for signal, frames in zip(tags, framed, strict=True)
    ]
    packet_times = (np.unique(np.concatenate([np.zeros(0, int), *packet_numbers])) + rng.random()) * period
    tag_times = [(packet_times - signal.start) / symbol_time for signal in tags]

    # Each path's training field, and its weight in each packet: 1 for the direct path, and Γ for a tag's.
    fields = [_training_field(link.direct)]
    weights = [np.ones(len(packet_times))]
    for signal, frames, times, states in zip(tags, framed, tag_times, on_off_states(tags), strict=True):
        on = tag.reflecting(frames, times, signal.clock_error_ppm) if len(frames) else np.zeros(len(times))
        fields.append(_training_field(signal.to_tag, signal.from_tag))
        weights.append(np.where(on, *states))

    def impaired(batch: FloatArray) -> ComplexArray:
        samples = batch @ np.array(fields) * (1 + complex_noise((len(batch), 1), link.gain_variance, rng))
        return samples + complex_noise(samples.shape, link.noise, noise_rng)

    return packet_times, map(impaired, np.array_split(np.transpose(weights), len(packet_times) // _BATCH + 1))


def _training_field(*hops: Taps) -> ComplexArray:
    """The two long training symbols after those hops. Further copies on each side stand for the guard interval."""
    symbol = np.fft.ifft(np.fft.ifftshift(LONG_TRAINING)) * FFT_SIZE / np.linalg.norm(LONG_TRAINING)
    samples = np.tile(symbol, 8)
    for taps in hops:
        samples = propagate(samples, taps, SAMPLE_RATE)
    return samples[4 * FFT_SIZE :][:RSSI_SAMPLES]
