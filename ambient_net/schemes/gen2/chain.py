"""Gen2 replies in samples. Amplitudes are in units of the noise in a bit."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ambient_net.arrays import Bits, ComplexArray
from ambient_net.channel.samples import complex_noise
from ambient_net.devices.radios.reader import Transceiver
from ambient_net.phy.gen2.timing import LinkTiming
from ambient_net.schemes.gen2.model import noise_per_bit
from ambient_net.schemes.gen2.receiver import SAMPLES_PER_CYCLE, listening_time, receive
from ambient_net.schemes.gen2.tag import reflection
from ambient_net.schemes.narrowband import direct_gain
from ambient_net.schemes.records import Observation, RadioPair, TagSignal
from ambient_net.schemes.two_way import responds

_LEAKAGE = 100.0  # amplitude of the reader's own carrier in a BER curve, over that of the tag


def trial(timing: LinkTiming, reply_bits: int, snr: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
    """(errors, bits sent) over replies whose phase, start and clock are each drawn anew, within the tolerance."""
    replies = -(-bits // reply_bits)
    errors = 0
    for _ in range(replies):
        sent = rng.integers(2, size=reply_bits, dtype=np.uint8)
        samples = _noise(timing, listening_time(timing, reply_bits), rng) + _LEAKAGE * np.sqrt(snr)
        samples += np.sqrt(snr) * np.exp(2j * np.pi * rng.random()) * _reply(timing, sent, 0.0, len(samples), rng)
        errors += int(np.sum(receive(samples, timing, reply_bits, 0.0) != sent))
    return errors, replies * reply_bits


def exchange(timing: LinkTiming, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator) -> list[Bits]:
    """The bits read from each tag. Those that overlap in time collide."""
    if not tags:
        return []
    received = _received(timing, pair, tags, rng, rng)
    return [receive(received.samples.ravel(), timing, len(tag.bits), tag.start - received.times[0]) for tag in tags]


def observe(
    timing: LinkTiming,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> Observation:
    """The reader's samples. A tag's `start` is the end of the command that it answers, which is not in them."""
    received = _received(timing, pair, tags, rng, noise_rng)
    return replace(received, samples=received.samples / np.sqrt(SAMPLES_PER_CYCLE * timing.cycles_per_bit))


def _received(
    timing: LinkTiming,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> Observation:
    """In units of the noise in a bit. A hopping reader is on the first tag's best channel."""
    source = pair.source
    assert isinstance(source, Transceiver)
    offsets = np.array(source.channels) - source.carrier
    offset = offsets[[np.abs(tags[0].to_tag.response(offsets)).argmax()]]
    origin = min(tag.start for tag in tags)
    duration = max(tag.start - origin + listening_time(timing, len(tag.bits)) for tag in tags)
    scale = np.sqrt(source.power / noise_per_bit(timing, pair))
    samples = _noise(timing, duration, noise_rng) + scale * direct_gain(pair)
    rate = SAMPLES_PER_CYCLE * timing.blf
    at_rest = 0j
    for tag in tags:
        forward = tag.to_tag.response(offset)
        if responds(tag.hardware, source.power * np.abs(forward) ** 2).item():
            gain = scale * tag.hardware.reflection * forward * tag.from_tag.response(offset)
            first = int((tag.start - origin) * rate)
            window = samples[first : first + int(listening_time(timing, len(tag.bits)) * rate) + 2]
            window += gain * (_reply(timing, tag.bits, tag.start - origin - first / rate, len(window), rng) + 1)
            at_rest -= gain.item()
    return Observation.continuous(samples + at_rest, rate, origin, float(offset[0]))


def _noise(timing: LinkTiming, duration: float, rng: np.random.Generator) -> ComplexArray:
    count = int(duration * SAMPLES_PER_CYCLE * timing.blf)
    return complex_noise(count, SAMPLES_PER_CYCLE * timing.cycles_per_bit, rng).astype(complex)


def _reply(timing: LinkTiming, bits: Bits, command_end: float, count: int, rng: np.random.Generator) -> np.ndarray:
    delay_ratio, clock_ratio = 1 + timing.tolerance * rng.uniform(-1, 1, 2)
    start = command_end + timing.t1 * delay_ratio
    return reflection(bits, timing, start, clock_ratio, count, SAMPLES_PER_CYCLE * timing.blf)
