"""Ambient IoT in samples. D2R amplitudes are in units of the noise in one bit."""

import math
from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import Bits, ComplexArray
from ambient_net.channel.samples import complex_noise, propagate
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.tag import TagHardware
from ambient_net.phy.ambient_iot.d2r_receiver import D2rReceiver, Reception
from ambient_net.phy.ambient_iot.formats import CLOCK_TOLERANCE, SYMBOL_TIME, R2dFormat, ReplyTiming
from ambient_net.phy.ambient_iot.r2d import SAMPLE_RATE
from ambient_net.schemes.ambient_iot.model import USUAL_BLOCK_BITS
from ambient_net.schemes.ambient_iot.tag import decodes_command, switching_wave
from ambient_net.schemes.narrowband import direct_gain
from ambient_net.schemes.records import Observation, RadioPair, TagSignal

_LEAKAGE = 100.0  # amplitude of the carrier at the reader in a BER curve, over that of the device
_LEAST_SAMPLES_PER_BIT = 16
_RINGING = 512  # samples on each side of a reply that its echoes are taken to reach
_SAMPLES_PER_CYCLE = 4  # of the highest shift


class PairSettings(NamedTuple):
    """What a link's options mean for one radio pair."""

    timing: ReplyTiming
    shifts: tuple[int, ...]
    """The factors R on offer."""
    commander: Radio
    """The radio that sends R2D."""
    noise_per_bit: float
    """N₀/T_bit in watts."""
    modulated_reflection: Callable[[TagHardware], float]


class Reply(NamedTuple):
    """One device's part in a D2R run."""

    block: Bits
    shift: int
    """Its factor R."""
    gains: Taps
    """From its switching wave to the reader's samples. A power of 1 gives an SNR of 1."""
    clock_ratio: float = 1.0
    delay_ratio: float = 1.0
    """Its delay after the command, over the nominal one."""
    command_end: float = 0.0
    """Seconds from the start of the run."""

    @classmethod
    def drawn(cls, block_bits: int, shift: int, snr: float, rng: np.random.Generator) -> "Reply":
        """With a random block and phase, and with a clock and a delay that are each up to 10 % off."""
        gain = np.sqrt(snr) * np.exp(2j * np.pi * rng.random(1))
        clock_ratio, delay_ratio = 1 + CLOCK_TOLERANCE * rng.uniform(-1, 1, 2)
        block = rng.integers(2, size=block_bits, dtype=np.uint8)
        return cls(block, shift, Taps(gain, np.zeros(1)), clock_ratio, delay_ratio)


def receive_replies(
    timing: ReplyTiming, replies: Sequence[Reply], carrier: complex, rng: np.random.Generator
) -> list[Reception]:
    """What the reader makes of each reply, in the sum of all of them, the carrier and noise."""
    samples, rate = _reader_samples(timing, replies, carrier, rng)
    return [
        D2rReceiver(timing.d2r, len(reply.block), rate).receive(
            samples, reply.shift, timing.answer(len(reply.block)), reply.command_end
        )
        for reply in replies
    ]


def _reader_samples(
    timing: ReplyTiming, replies: Sequence[Reply], carrier: complex, rng: np.random.Generator
) -> tuple[ComplexArray, float]:
    """The sum of all replies, the carrier and noise, and its sample rate."""
    d2r = timing.d2r
    samples_per_bit = max(_SAMPLES_PER_CYCLE * max(reply.shift for reply in replies), _LEAST_SAMPLES_PER_BIT)
    rate = samples_per_bit / d2r.bit_time
    ends = [math.ceil((reply.command_end + timing.listening_time(len(reply.block))) * rate) for reply in replies]
    count = max(ends)
    samples = complex_noise(count, samples_per_bit, rng).astype(complex) + carrier
    at_rest = 0j
    for reply, end in zip(replies, ends, strict=True):
        first = max(int(reply.command_end * rate) - _RINGING, 0)
        last = min(end + _RINGING, count)
        start = reply.command_end + timing.answer(len(reply.block)) * reply.delay_ratio - first / rate
        wave = switching_wave(reply.block, d2r, reply.shift, start, reply.clock_ratio, last - first, rate)
        samples[first:last] += propagate(wave.astype(complex) + 1, reply.gains, rate)
        at_rest -= reply.gains.gains.sum()
    return samples + at_rest, rate


def trial(
    timing: ReplyTiming, shifts: tuple[int, ...], snr: float, bits: int, rng: np.random.Generator
) -> tuple[int, int]:
    """(errors, bits sent) over lone devices' blocks of 96 bits, each on one of the offered shifts."""
    blocks = math.ceil(bits / USUAL_BLOCK_BITS)
    errors = 0
    for shift in rng.choice(shifts, blocks).tolist():
        reply = Reply.drawn(USUAL_BLOCK_BITS, shift, snr, rng)
        (reception,) = receive_replies(timing, [reply], _LEAKAGE * np.sqrt(snr), rng)
        errors += int(np.sum(reception.bits != reply.block))
    return errors, blocks * USUAL_BLOCK_BITS


def exchange(
    settings: PairSettings, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator
) -> list[Bits]:
    """The block read from each device. It answers only if it is powered and decodes a command of 96 random bits.

    A device's `start` is the end of its command, and its `switch_frequency` picks the nearest of the offered shifts.
    """
    if not tags:
        return []
    replies, carrier = _replies(settings, pair, tags, rng)
    return [reception.bits for reception in receive_replies(settings.timing, replies, carrier, rng)]


def observe(
    settings: PairSettings,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> Observation:
    """The reader's samples, without its commands."""
    samples, rate = _reader_samples(settings.timing, *_replies(settings, pair, tags, rng), noise_rng)
    return Observation.continuous(
        samples / np.sqrt(rate * settings.timing.d2r.bit_time), rate, min(tag.start for tag in tags)
    )


def _replies(
    settings: PairSettings, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator
) -> tuple[list[Reply], complex]:
    """Each device's reply, timed from the end of the first command, and the carrier's amplitude at the reader."""
    command = rng.integers(2, size=USUAL_BLOCK_BITS, dtype=np.uint8)
    command_samples = _command_samples(command, settings.timing.r2d)
    commander = settings.commander
    scale = math.sqrt(pair.source.power / settings.noise_per_bit)
    origin = min(tag.start for tag in tags)
    replies = []
    for tag in tags:
        forward = complex(tag.to_tag.gains.sum())
        incident = pair.source.power * abs(forward) ** 2
        # `tag.from_tag` includes the compression of the reflection, which a command does not suffer.
        from_receiver = tag.from_tag.scaled(1 / tag.hardware.compression(incident).item())
        taps = tag.to_tag if commander.name == pair.source.name else from_receiver
        arriving = propagate(command_samples, taps.scaled(math.sqrt(commander.power)), SAMPLE_RATE)
        answers = bool(tag.hardware.is_excited(incident)) and decodes_command(arriving, command, tag.hardware, rng)
        gains = tag.from_tag.scaled(scale * forward * settings.modulated_reflection(tag.hardware) * answers)
        clock_ratio = 1 + tag.clock_error_ppm * 1e-6
        shift = _nearest_shift(settings, tag.switch_frequency)
        replies.append(Reply(tag.bits, shift, gains, clock_ratio, 1 / clock_ratio, tag.start - origin))
    return replies, scale * direct_gain(pair)


def _command_samples(block: Bits, r2d: R2dFormat) -> ComplexArray:
    """With a symbol's silence on each side."""
    from ambient_net.phy.ambient_iot.r2d_transmitter import transmit  # D2R alone need not wait for TensorFlow

    return np.pad(transmit(block[None], r2d)[0], round(SYMBOL_TIME * SAMPLE_RATE))


def _nearest_shift(settings: PairSettings, frequency: float | None) -> int:
    return min(settings.shifts, key=lambda shift: abs(shift / settings.timing.d2r.bit_time - (frequency or 0)))
