"""The waveform: samples from the source, by way of tags, to the receiver's chains.

The shifted channel is simulated about its own centre: a harmonic k of the tag's square wave multiplies the signal by
its amplitude and by the k-th power of the tag's phasor. That product is wider than the channel, so it is taken at four
times the sample rate, and the receiver's filter then cuts it to 20 MHz.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from ambient_net.arrays import Bits, ComplexArray
from ambient_net.channel.samples import clock_offset, complex_noise, frequency_offset, propagate, switch
from ambient_net.channel.taps import Taps
from ambient_net.phy.wifi_ofdm.modes import SAMPLE_RATE
from ambient_net.phy.wifi_ofdm.transmitter import Transmitter
from ambient_net.schemes.records import Observation
from ambient_net.schemes.wifi.link import CURVE_SOURCE, HARMONICS, SIDEBAND
from ambient_net.schemes.wifi.ofdm.conditions import CURVE_SHIFT, REFERENCE_SNR, RoomFading
from ambient_net.schemes.wifi.ofdm.frame import OfdmFrameFormat
from ambient_net.schemes.wifi.ofdm.receiver import demodulate_dual, demodulate_single
from ambient_net.schemes.wifi.ofdm.synchronisation import OVERSAMPLING
from ambient_net.schemes.wifi.ofdm.tag import phase_pattern

CRYSTAL_PPM = 20.0  # the standard's tolerance for carrier and symbol clock
LEAD = 96
"""Samples of silence before a packet."""
_OVERSAMPLED_RATE = OVERSAMPLING * SAMPLE_RATE
_BATCH_SAMPLES = 2**19


@dataclass(frozen=True)
class OfdmTag:
    """A tag's bits and channels. `from_tag` includes its reflection coefficient."""

    bits: Bits
    to_tag: Taps
    from_tag: Taps
    shift: float
    clock_error_ppm: float


@dataclass(frozen=True)
class ReceiverSetup:
    """The receiver's side of a link. Noise powers are relative to the source's power."""

    carrier: float
    direct: Taps
    direct_noise: float
    shifted_noise: float
    restore: bool = True
    """Whether it rebuilds what its channel filter cuts off."""


@dataclass(frozen=True)
class OfdmTransmission:
    """A tag that sends all its bits in consecutive packets, and the receiver that decodes them."""

    tag: OfdmTag
    receiver: ReceiverSetup
    first_packet: int


class ChainOutput(NamedTuple):
    """One packet as one of the receiver's chains gives it."""

    samples: ComplexArray
    noise: float
    """The power of the noise in each sample."""


def exchange(frame: OfdmFrameFormat, transmissions: Sequence[OfdmTransmission], rng: np.random.Generator) -> list[Bits]:
    """The bits decoded for each transmission. Tags that use the same packet interfere."""
    decoded: list[list[Bits]] = [[np.zeros(0, np.uint8)] for _ in transmissions]
    for _, packet, on_air in _packets_with_tags(frame, transmissions, rng):
        for index, tag in on_air.items():
            bits = receive(packet, frame, list(on_air.values()), tag, transmissions[index].receiver, rng)
            decoded[index].append(bits)
    return [np.concatenate(parts)[: len(each.tag.bits)] for parts, each in zip(decoded, transmissions, strict=True)]


def observe(
    frame: OfdmFrameFormat,
    transmissions: Sequence[OfdmTransmission],
    period: float,
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> Observation:
    """Each packet on each of the tags' channels, and with two chains on the source's. They come `period` apart."""
    on_channel = {each.tag.shift: each for each in transmissions}
    times = []
    samples = defaultdict(list)
    for number, packet, on_air in _packets_with_tags(frame, transmissions, rng):
        times.append(number * period - LEAD / SAMPLE_RATE)
        seed = rng.integers(2**63)  # every channel meets the same frequency errors
        outputs = {}
        for shift, wanted in on_channel.items():
            shared = np.random.default_rng(seed)
            tags = list(on_air.values())
            outputs[shift], direct = _chains(packet, frame, tags, wanted.tag, wanted.receiver, shared, noise_rng)
            if direct:
                outputs[0.0] = direct
        for channel, output in outputs.items():
            samples[channel].append(output.samples / np.sqrt(output.noise))
    channels = tuple(sorted(samples))
    stacked = np.array([[samples[channel] for channel in channels]], np.complex64)
    return Observation(stacked, SAMPLE_RATE, np.array(times), channels)


def _packets_with_tags(
    frame: OfdmFrameFormat, transmissions: Sequence[OfdmTransmission], rng: np.random.Generator
) -> Iterator[tuple[int, ComplexArray, dict[int, OfdmTag]]]:
    """Each packet's number and samples, and its tags with their bits for it, by the index of their transmission."""
    tags_by_packet: dict[int, dict[int, OfdmTag]] = defaultdict(dict)
    for index, transmission in enumerate(transmissions):
        tag = transmission.tag
        count = -(-len(tag.bits) // frame.bits)
        for number, bits in enumerate(np.resize(tag.bits, (count, frame.bits)), transmission.first_packet):
            tags_by_packet[number][index] = replace(tag, bits=bits)
    for packet, number in zip(packets(frame, len(tags_by_packet), rng), sorted(tags_by_packet), strict=True):
        yield number, packet, tags_by_packet[number]


def count_errors(
    frame: OfdmFrameFormat, snr: float, count: int, room: RoomFading, rng: np.random.Generator, restore: bool = True
) -> int:
    """Wrong tag bits in `count` packets under the conditions of a BER curve. Each packet draws its own channels."""
    errors = 0
    for packet in packets(frame, count, rng):
        channels = room.draw(rng)
        bits = rng.integers(0, 2, frame.bits, np.uint8)
        clock_error_ppm = rng.uniform(-CRYSTAL_PPM, CRYSTAL_PPM)
        tag = OfdmTag(bits, channels.to_tag, channels.from_tag.scaled(1 / SIDEBAND), CURVE_SHIFT, clock_error_ppm)
        receiver = ReceiverSetup(CURVE_SOURCE.carrier, channels.direct, 1 / REFERENCE_SNR, 1 / snr, restore)
        errors += int(np.count_nonzero(receive(packet, frame, [tag], tag, receiver, rng) != bits))
    return errors


def packets(frame: OfdmFrameFormat, count: int, rng: np.random.Generator) -> Iterator[ComplexArray]:
    """Packets of random bytes, each with silence around it."""
    transmitter = Transmitter(frame.mode)
    batch = _BATCH_SAMPLES // frame.packet_samples + 1
    size = 64 * fft.next_fast_len((frame.packet_samples + 3 * LEAD) // 64 + 1)
    for first in range(0, count, batch):
        psdus = rng.integers(0, 256, (min(batch, count - first), frame.psdu_bytes), np.uint8)
        scrambler_states = rng.integers(1, 128, len(psdus))
        samples = transmitter(psdus, scrambler_states).numpy()
        yield from np.pad(samples, [(0, 0), (LEAD, size - LEAD - samples.shape[-1])])


def shifted_channel(
    packet: ComplexArray, frame: OfdmFrameFormat, tags: Sequence[OfdmTag], centre: float, advance: float = 0.0
) -> ComplexArray:
    """What the tags put into the 20 MHz that lie `centre` hertz from the carrier, `advance` seconds early.

    The odd harmonic k of a square wave with the phasor s(t) has the amplitude ±2/(π·|k|) and the phasor s(t)^k.
    """
    oversampled = signal.resample(packet, OVERSAMPLING * len(packet))
    total = np.zeros_like(oversampled)
    for tag in tags:
        arrival = float(tag.to_tag.delays.min())
        incident = propagate(oversampled, tag.to_tag, _OVERSAMPLED_RATE, advance=arrival)
        clock_ratio = 1 + tag.clock_error_ppm * 1e-6
        edges, phasors = phase_pattern(frame, tag.bits)
        edges = LEAD / SAMPLE_RATE + edges / clock_ratio
        for order in HARMONICS:
            detuning = order * tag.shift * clock_ratio - centre
            if abs(detuning) >= 1.5 * SAMPLE_RATE:
                continue
            amplitude = SIDEBAND * (-1) ** (abs(order) // 2) / abs(order)
            wave = switch(len(oversampled), edges, amplitude * phasors**order, _OVERSAMPLED_RATE).astype(np.complex64)
            reflected = frequency_offset(incident * wave, detuning, _OVERSAMPLED_RATE)
            total += propagate(reflected, tag.from_tag, _OVERSAMPLED_RATE, advance=advance - arrival, centre=centre)
    spectrum = fft.fft(total)
    half_band = len(packet) // 2
    return fft.ifft(np.append(spectrum[:half_band], spectrum[-half_band:])) / OVERSAMPLING


def receive(
    packet: ComplexArray,
    frame: OfdmFrameFormat,
    tags: Sequence[OfdmTag],
    wanted: OfdmTag,
    receiver: ReceiverSetup,
    rng: np.random.Generator,
) -> Bits:
    """The bits decoded for one of the tags on a packet, or random ones if the receiver misses it."""
    shifted, direct = _chains(packet, frame, tags, wanted, receiver, rng, rng)
    if direct is None:
        bits = demodulate_single(shifted.samples, frame, receiver.carrier, receiver.restore)
    else:
        bits = demodulate_dual(shifted.samples, direct.samples, frame, receiver.restore)
    return rng.integers(0, 2, frame.bits, np.uint8) if bits is None else bits


def _chains(
    packet: ComplexArray,
    frame: OfdmFrameFormat,
    tags: Sequence[OfdmTag],
    wanted: OfdmTag,
    receiver: ReceiverSetup,
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> tuple[ChainOutput, ChainOutput | None]:
    """A packet on the wanted tag's channel, and on the source's own if the receiver has a second chain.

    The source and each receive chain have their own frequency error and phase.
    """
    source_ppm, shifted_ppm, direct_ppm = rng.uniform(-CRYSTAL_PPM, CRYSTAL_PPM, 3)
    packet = clock_offset(packet, source_ppm - shifted_ppm)

    def through_chain(samples: ComplexArray, ppm: float, noise: float) -> ChainOutput:
        carrier_offset = (source_ppm - ppm) * 1e-6 * receiver.carrier
        gain = (noise + float(np.abs(samples).max()) ** 2) ** -0.5  # keeps products within single precision
        mixed = frequency_offset(gain * samples, carrier_offset, SAMPLE_RATE, rng.uniform(0, 2 * np.pi))
        return ChainOutput(mixed + complex_noise(len(samples), noise * gain**2, noise_rng), noise * gain**2)

    advance = float(wanted.to_tag.delays.min() + wanted.from_tag.delays.min())
    if not frame.single:
        advance = float(receiver.direct.delays.min(initial=advance))
    shifted = shifted_channel(packet, frame, tags, wanted.shift, advance)
    backscattered = through_chain(shifted, shifted_ppm, receiver.shifted_noise)
    if frame.single:
        return backscattered, None
    direct = propagate(packet, receiver.direct, SAMPLE_RATE, advance=advance)
    return backscattered, through_chain(direct, direct_ppm, receiver.direct_noise)
