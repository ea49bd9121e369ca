"""The waveform chain of `wifi-cck` and `wifi-codeword`: packets through tags that shift them to another channel.

Each harmonic of a tag's square wave is taken on its own, at baseband: delaying the wave by a quarter period turns the
harmonic of order m by m quarter turns. The direct signal enters only as the noise that it leaks.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Protocol

import numpy as np
from scipy import signal

from ambient_net.arrays import Bits, ComplexArray, FloatArray, IntArray
from ambient_net.channel.samples import complex_noise, frequency_offset, propagate, switch
from ambient_net.channel.taps import Taps
from ambient_net.phy.wifi_dsss import receiver as dsss_receiver
from ambient_net.phy.wifi_dsss.spreading import CHIP_RATE, QUARTER_TURNS
from ambient_net.phy.wifi_dsss.transmitter import LEAD_CHIPS, pulse
from ambient_net.phy.wifi_frame import append_fcs, preamble_time
from ambient_net.schemes.records import Observation, TagSignal
from ambient_net.schemes.wifi.link import CHANNEL_WIDTH, HARMONICS, SIDEBAND
from ambient_net.schemes.wifi.psdu import FCS_BYTES

OVERSAMPLING = 4
"""The tag's reflection is wider than the channel, so it is computed at this multiple of the receiver's sample rate."""
DSSS_PSDU_START = preamble_time("802.11b") + (LEAD_CHIPS - 0.5) / CHIP_RATE
"""Seconds from an 802.11b packet's first sample to the front edge of its PSDU's first chip."""

_CHANNEL_FILTER = signal.firwin(65, 1 / OVERSAMPLING, window=("kaiser", 5.0)).astype(np.float32)  # an assumption
_MAX_CARRIER_OFFSET = 50e3  # assumed between source and receiver: 20 ppm at 2.4 GHz
_SILENCE = 100  # samples at the receiver on each side of a packet


class PacketWaveforms(Protocol):
    """A packet that the source sends again and again, with the tag's modulator and the demodulator for it."""

    samples: ComplexArray
    """The packet at unit power, at OVERSAMPLING times the receiver's sample rate."""
    sample_rate: float
    psdu: bytes
    capacity: int
    """Tag bits in one packet."""

    def modulate(self, bits: Bits) -> tuple[FloatArray, IntArray]:
        """The times at which the tag sets its phase, and the quarter turns that it sets."""

    def demodulate(self, samples: ComplexArray) -> Bits | None:
        """The tag's bits, or None if the receiver finds no packet."""


@dataclass(frozen=True)
class Transmission:
    """What one tag sends, and where."""

    tag: TagSignal
    """Its `to_tag` includes the source's amplitude."""
    shift: float
    """Hertz from the source's channel to the tag's."""
    noise: float
    """Watts in the 20 MHz of that channel."""
    first_packet: int
    """Number of the source's packet in which the tag begins."""
    draw_timing_offset: Callable[[Taps, np.random.Generator], float | None]
    """Seconds by which the tag is late for a packet over that forward link, or None if it misses the packet."""


@dataclass(frozen=True)
class Reflection:
    """One tag's part in one packet."""

    transmission: Transmission
    incident: ComplexArray
    """The packet's samples at the tag."""
    switch_times: FloatArray
    quarter_turns: IntArray
    """The phase that the tag sets at each of those times."""

    def harmonic(self, order: int, sample_rate: float) -> ComplexArray:
        """The reflection about the square wave's odd harmonic m, at baseband: x(t)·Γ·2/(π·|m|)·exp(j·m·φ(t))."""
        tag = self.transmission.tag
        phasors = QUARTER_TURNS[order * np.r_[0, self.quarter_turns] % 4]
        levels = phasors * SIDEBAND / abs(order) * tag.hardware.reflection
        wave = switch(len(self.incident), self.switch_times, levels, sample_rate, clock_error_ppm=tag.clock_error_ppm)
        return self.incident * wave.astype(np.complex64)


def exchange(stream: PacketWaveforms, transmissions: Sequence[Transmission], rng: np.random.Generator) -> list[Bits]:
    """The bits that the receiver decodes for each tag. Those of a packet that it misses are random."""
    sent = [_in_packets(each.tag.bits, stream.capacity, rng) for each in transmissions]
    decoded = [rng.integers(0, 2, packets.shape, np.uint8) for packets in sent]
    for packet, reflections in _reflections(stream, transmissions, sent, rng):
        for index in reflections:
            wanted = transmissions[index]
            bits = stream.demodulate(_received(stream, list(reflections.values()), wanted, rng, rng))
            if bits is not None:
                decoded[index][packet - wanted.first_packet] = bits
    return [bits.ravel()[: len(each.tag.bits)] for each, bits in zip(transmissions, decoded, strict=True)]


def observe(
    stream: PacketWaveforms,
    transmissions: Sequence[Transmission],
    period: float,
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> Observation:
    """Each packet on each of the tags' channels. The packets come `period` seconds apart."""
    rate = stream.sample_rate / OVERSAMPLING
    on_channel = {each.shift: each for each in transmissions}
    channels = sorted(on_channel)
    sent = [_in_packets(each.tag.bits, stream.capacity, rng) for each in transmissions]
    times = []
    samples: list[list[ComplexArray]] = [[] for _ in channels]
    for packet, reflections in _reflections(stream, transmissions, sent, rng):
        times.append(packet * period - _SILENCE / rate)
        for packets, shift in zip(samples, channels, strict=True):
            wanted = on_channel[shift]
            received = _received(stream, list(reflections.values()), wanted, rng, noise_rng)
            packets.append(received / np.sqrt(wanted.noise * rate / CHANNEL_WIDTH))
    return Observation(np.array([samples], np.complex64), rate, np.array(times), tuple(channels), psdu=stream.psdu)


def _reflections(
    stream: PacketWaveforms, transmissions: Sequence[Transmission], sent: Sequence[Bits], rng: np.random.Generator
) -> Iterator[tuple[int, dict[int, Reflection]]]:
    """Each packet's number, and the reflections of the tags that catch it, by the index of their transmission."""
    transmissions = [_without_delay(transmission) for transmission in transmissions]
    incident = [propagate(stream.samples, each.tag.to_tag, stream.sample_rate) for each in transmissions]
    packet_numbers = [
        range(each.first_packet, each.first_packet + len(packets))
        for each, packets in zip(transmissions, sent, strict=True)
    ]
    for packet in sorted(set().union(*packet_numbers)):
        reflections = {}
        for index, transmission in enumerate(transmissions):
            if packet not in packet_numbers[index]:
                continue
            timing_offset = transmission.draw_timing_offset(transmission.tag.to_tag, rng)
            if timing_offset is not None:
                times, quarter_turns = stream.modulate(sent[index][packet - transmission.first_packet])
                reflections[index] = Reflection(transmission, incident[index], times + timing_offset, quarter_turns)
        yield packet, reflections


def random_psdu(packet_bytes: int, rng: np.random.Generator) -> bytes:
    """Random bytes that end in a valid FCS."""
    return append_fcs(rng.bytes(packet_bytes - FCS_BYTES))


def receive_dsss_psdu(samples: ComplexArray, length: int) -> bytes | None:
    """What an ordinary 802.11b receiver makes of the packet that opens the samples, whether or not its FCS holds."""
    packets = dsss_receiver.find_packets(samples, until=round(preamble_time("802.11b") * dsss_receiver.SAMPLE_RATE))
    return next((packet.psdu for packet in packets if len(packet.psdu) == length), None)


def _without_delay(transmission: Transmission) -> Transmission:
    tag = transmission.tag
    return replace(transmission, tag=replace(tag, to_tag=_centred(tag.to_tag), from_tag=_centred(tag.from_tag)))


def _centred(taps: Taps) -> Taps:
    """The paths, less the delay at which a chip's matched filter peaks: the timing that a perfect tag would follow."""
    if not taps.power:
        return Taps.flat(0)
    steps = 64  # in a chip
    delays = taps.delays[np.argmax(np.abs(taps.gains))] + np.linspace(-2, 2, 4 * steps + 1) / CHIP_RATE
    autocorrelation = np.correlate(pulse(steps), pulse(steps), "full")
    lags = (delays[:, None] - taps.delays) * steps * CHIP_RATE + len(autocorrelation) // 2
    output = np.abs(np.interp(lags, np.arange(len(autocorrelation)), autocorrelation) @ taps.gains)
    return Taps(taps.gains, taps.delays - delays[np.argmax(output)])


def _received(
    stream: PacketWaveforms,
    reflections: list[Reflection],
    wanted: Transmission,
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> ComplexArray:
    """The samples of a receiver on the wanted tag's channel, with its own sampling instants and carrier."""
    sample_rate = stream.sample_rate
    receiver_rate = sample_rate / OVERSAMPLING
    advance = -rng.random() / receiver_rate
    arrivals = [np.zeros(len(stream.samples[::OVERSAMPLING]) + 2 * _SILENCE, np.complex64)]
    for reflection in reflections:
        from_tag = reflection.transmission.tag.from_tag
        for order in HARMONICS:
            detuning = order * reflection.transmission.shift - wanted.shift
            if abs(detuning) >= receiver_rate:
                continue
            wave = reflection.harmonic(order, sample_rate)
            if detuning:
                wave = frequency_offset(wave, detuning, sample_rate)
            wave = np.pad(signal.oaconvolve(wave, _CHANNEL_FILTER, "same")[::OVERSAMPLING], _SILENCE)
            wave *= np.exp(2j * np.pi * rng.random())  # the square wave runs free
            arrivals.append(propagate(wave, from_tag, receiver_rate, advance=advance, centre=wanted.shift))
    carrier_offset = rng.uniform(-_MAX_CARRIER_OFFSET, _MAX_CARRIER_OFFSET)
    samples = frequency_offset(np.sum(arrivals, axis=0), carrier_offset, receiver_rate)
    return samples + complex_noise(len(samples), wanted.noise * receiver_rate / CHANNEL_WIDTH, noise_rng)


def _in_packets(bits: Bits, capacity: int, rng: np.random.Generator) -> Bits:
    """(packets, capacity) bits, with random ones to fill the last packet."""
    filler = rng.integers(0, 2, -len(bits) % capacity, np.uint8)
    return np.concatenate([np.asarray(bits, np.uint8), filler]).reshape(-1, capacity)
