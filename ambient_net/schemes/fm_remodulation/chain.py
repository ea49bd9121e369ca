"""FM remodulation in samples, made around the frequency that the receiver is tuned to.

That keeps the sample rate the same for tags anywhere in the FM band. Paths are flat across the channel.
"""

from collections.abc import Sequence

import numpy as np

from ambient_net.arrays import Bits, ComplexArray, FloatArray
from ambient_net.channel.samples import complex_noise, frequency_offset
from ambient_net.devices.radios.fm import CHANNEL
from ambient_net.phy.fm.receiver import BroadcastReceiver
from ambient_net.phy.fm.standard import AUDIO_RATE, Broadcast
from ambient_net.phy.fm.transmitter import on_air
from ambient_net.schemes.fm_remodulation.receiver import strongest_tone
from ambient_net.schemes.fm_remodulation.tag import READING_BITS, Sensor, to_bits, to_values
from ambient_net.schemes.fm_remodulation.tuning import MAX_OFFSET, station, tune
from ambient_net.schemes.narrowband import (
    adjacent_sources,
    direct_gain,
    in_band,
    noise_density,
    none_in_band,
    reflected_gain,
)
from ambient_net.schemes.records import Observation, RadioPair, TagSignal

RATE = 10 * AUDIO_RATE  # twice this where the filter's skirts hold other signals
_RECORD = 1 << 20  # samples that are made at once


def sideband(
    sensor: Sensor, tones: FloatArray, broadcast: Broadcast | None, snr: float, rate: float, rng: np.random.Generator
) -> ComplexArray:
    """(readings, samples) of one sideband alone in white noise, with that SNR in a channel: eq. (56)."""
    count = len(tones) * round(sensor.reading_time * rate)
    signal = _excitation(broadcast, count, rate, rng) * _phasor(sensor.phase(tones, np.arange(count) / rate))
    return (signal + complex_noise(count, rate / CHANNEL / snr, rng)).reshape(len(tones), -1)


def listen(samples: ComplexArray, rate: float, broadcast: Broadcast | None) -> FloatArray:
    """The mono audio of an ordinary receiver."""
    receiver = BroadcastReceiver(rate, de_emphasis=(broadcast or Broadcast()).pre_emphasis)
    return np.asarray(receiver(samples))[..., 0, :]


def read(
    samples: ComplexArray, rate: float, sensor: Sensor, broadcast: Broadcast | None
) -> tuple[FloatArray, FloatArray]:
    """The tone found in each row, and its peak over the periodogram's median."""
    return strongest_tone(listen(samples, rate, broadcast), sensor, (broadcast or Broadcast()).pre_emphasis)


def trial(sensor: Sensor, snr: float, bits: int, rng: np.random.Generator) -> tuple[int, int]:
    """(errors, bits sent) on a station of the usual kind."""
    sent = rng.integers(2, size=(-(-bits // READING_BITS), READING_BITS), dtype=np.uint8)
    batch_size = max(int(_RECORD / (sensor.reading_time * RATE)), 1)
    errors = 0
    for first in range(0, len(sent), batch_size):
        batch = sent[first : first + batch_size].ravel()
        samples = sideband(sensor, sensor.tones(to_values(batch)), Broadcast(), snr, RATE, rng)
        errors += int(np.sum(to_bits(sensor.values(read(samples, RATE, sensor, Broadcast())[0])) != batch))
    return errors, sent.size


def exchange(
    sensor: Sensor, default: float, pair: RadioPair, tags: Sequence[TagSignal], rng: np.random.Generator
) -> list[Bits]:
    """The bits read from each tag, by a receiver that can tune to all of them at once."""
    results = []
    for signal in tags:
        tuning = tune(pair, signal.switch_frequency or default)
        readings = len(to_values(signal.bits))
        if tuning is None or not readings:
            results.append(rng.integers(2, size=len(signal.bits), dtype=np.uint8))
            continue
        batch_size = max(int(_RECORD / (sensor.reading_time * RATE)), 1)
        tones = []
        for first in range(0, readings, batch_size):
            start = signal.start + first * sensor.reading_time
            rows = min(batch_size, readings - first)
            samples, rate = received(sensor, default, pair, tags, tuning.offset, start, rows, rng)
            tones.append(read(samples, rate, sensor, station(pair.source))[0])
        results.append(to_bits(sensor.values(np.concatenate(tones)))[: len(signal.bits)])
    return results


def observe(
    sensor: Sensor,
    default: float,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    rng: np.random.Generator,
    noise_rng: np.random.Generator,
) -> Observation:
    """The samples of a receiver that is tuned to each of the tags' sidebands in its band."""
    sidebands = np.unique([sign * (signal.switch_frequency or default) for signal in tags for sign in (1, -1)])
    channels = tuple(sidebands[in_band(pair.source, pair.receiver, sidebands)].tolist())
    if not channels:
        raise none_in_band(pair.receiver)
    start = min(signal.start for signal in tags)
    end = max(signal.start + len(to_values(signal.bits)) * sensor.reading_time for signal in tags)
    readings = int(np.ceil((end - start) / sensor.reading_time - 1e-9))
    samples = [
        received(sensor, default, pair, tags, tuned, start, readings, rng, noise_rng, 2 * RATE)[0] for tuned in channels
    ]
    return Observation(np.reshape(samples, (1, len(channels), 1, -1)), 2 * RATE, np.array([start]), channels)


def received(
    sensor: Sensor,
    default: float,
    pair: RadioPair,
    tags: Sequence[TagSignal],
    tuned: float,
    start: float,
    readings: int,
    rng: np.random.Generator,
    noise_rng: np.random.Generator | None = None,
    rate: float | None = None,
) -> tuple[ComplexArray, float]:
    """(readings, samples) from the time `start` on, with zero frequency `tuned` from the carrier; and their rate.

    By default `rng` draws the noise too, and the rate is the lowest that holds all signals.
    """
    max_offset = abs(tuned) + MAX_OFFSET
    others = [
        (radio, at - tuned, watts)
        for radio, at, watts in adjacent_sources(pair, max_offset)
        if abs(at - tuned) < MAX_OFFSET
    ]
    lines = [(signal, *line) for signal in tags for line in _lines(signal, default, tuned)]
    offsets = [at for _, at, _ in others] + [at - tuned for _, _, at in lines] + [tuned] * (abs(tuned) < MAX_OFFSET)
    rate = rate or RATE * (1 if np.all(np.abs(offsets) < CHANNEL / 2) else 2)
    count = readings * round(sensor.reading_time * rate)
    times = start + np.arange(count) / rate
    noise = noise_density(pair, max_offset) * rate

    gain: ComplexArray = np.zeros(count, np.complex64)
    if abs(tuned) < MAX_OFFSET:
        gain += direct_gain(pair) * _phasor(-2 * np.pi * tuned * times)
    for signal, order, at in lines:
        tones = sensor.tones(to_values(signal.bits))
        own = (times - signal.start) * (1 + signal.clock_error_ppm * 1e-6)
        on = slice(*np.searchsorted(own, [0, len(tones) * sensor.reading_time]))
        path = (
            reflected_gain(signal, pair.source.power) * signal.from_tag.response(np.array([at]))[0] * np.sinc(order / 2)
        )
        if len(own[on]):
            phase = order * (sensor.phase(tones, own[on]) + rng.uniform(0, 2 * np.pi))
            gain[on] += complex(path) * _phasor(phase + 2 * np.pi * (at - tuned) * own[on])
    samples = _excitation(station(pair.source), count, rate, rng) * gain * float(np.sqrt(pair.source.power / noise))
    for radio, at, watts in others:
        samples += float(np.sqrt(watts / noise)) * frequency_offset(
            _excitation(station(radio), count, rate, rng), at, rate
        )
    return (samples + complex_noise(count, 1, noise_rng or rng)).reshape(readings, -1), rate


def _lines(signal: TagSignal, default: float, tuned: float) -> list[tuple[int, float]]:
    """The odd harmonics of a tag's square wave within the receiver's band, each with its offset from the carrier."""
    frequency = (signal.switch_frequency or default) * (1 + signal.clock_error_ppm * 1e-6)
    orders = range(int(np.floor((tuned - MAX_OFFSET) / frequency)) + 1, int(np.ceil((tuned + MAX_OFFSET) / frequency)))
    return [(order, order * frequency) for order in orders if order % 2]


def _excitation(broadcast: Broadcast | None, count: int, rate: float, rng: np.random.Generator) -> ComplexArray:
    return on_air(broadcast, count, rate, rng) if broadcast else np.ones(count, np.complex64)


def _phasor(phase: FloatArray) -> ComplexArray:
    """exp(j·phase) in single precision, which NumPy works out several times faster from the sine and the cosine."""
    angle = (phase - 2 * np.pi * np.floor(phase / (2 * np.pi))).astype(np.float32)
    return np.cos(angle) + 1j * np.sin(angle)
