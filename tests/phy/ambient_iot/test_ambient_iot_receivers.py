"""The reader's and the device's receivers, on signals that they are told little about."""

import numpy as np
import pytest

from ambient_net.channel.samples import complex_noise
from ambient_net.phy.ambient_iot import d2r, envelope_receiver
from ambient_net.phy.ambient_iot.d2r_receiver import D2rReceiver
from ambient_net.phy.ambient_iot.formats import BIT_TIMES, TAU, D2rFormat, R2dFormat
from ambient_net.phy.ambient_iot.r2d_transmitter import transmit
from ambient_net.schemes.ambient_iot.tag import switching_wave

FORMAT = D2rFormat(TAU / 2)
DELAY = 5 * TAU


def on_off(block, d2r_format, shift, clock_ratio, rate):
    """Point samples of an on-off device whose clock also times its delay."""
    chips = d2r.chips(d2r.frame(block, d2r_format), shift)
    times = np.arange(int(1.2 * (DELAY + d2r_format.duration(len(block))) * rate)) / rate
    index = np.floor((times * clock_ratio - DELAY) / d2r_format.chip_time(shift)).astype(int)
    return np.pad(chips > 0, 1)[np.clip(index + 1, 0, len(chips) + 1)]


def test_the_reader_finds_any_clock_in_any_format(rng):
    for code_point, clock_ratio in enumerate([0.9, 1.1, *rng.uniform(0.9, 1.1, 6)]):
        coded, repeated, long = rng.integers(2, size=3).tolist()
        d2r_format = D2rFormat(BIT_TIMES[code_point], bool(coded), 1 + repeated, 7 + 24 * long)
        shift = 2 ** int(rng.integers(min(8 - code_point, 6)))
        block = rng.integers(2, size=8 * rng.integers(2, 13), dtype=np.uint8)
        rate = 19.3 * shift / d2r_format.bit_time
        samples = 30 + 1j * on_off(block, d2r_format, shift, clock_ratio, rate)
        samples += complex_noise(len(samples), 0.05, rng)
        reception = D2rReceiver(d2r_format, len(block), rate).receive(samples, shift, DELAY)
        assert reception.is_valid
        assert np.array_equal(reception.bits, block)
        assert reception.clock_ratio == pytest.approx(clock_ratio, rel=2e-3)
        assert reception.start == pytest.approx(DELAY / clock_ratio, abs=0.2 * d2r_format.bit_time)


def test_the_reader_separates_eight_devices_with_their_own_clocks(rng):
    slowest = D2rFormat(2 * TAU)
    rate = 1100 / slowest.bit_time
    blocks = {2**power: rng.integers(2, size=16, dtype=np.uint8) for power in range(8)}
    samples = sum(
        np.exp(2j * np.pi * rng.random()) * on_off(block, slowest, shift, rng.uniform(0.9, 1.1), rate)
        for shift, block in blocks.items()
    )
    for shift, block in blocks.items():
        reception = D2rReceiver(slowest, 16, rate).receive(samples, shift, DELAY)
        assert reception.is_valid
        assert np.array_equal(reception.bits, block)


def test_a_strong_device_is_not_read_on_the_empty_shifts_beside_its_own(rng):
    rate = 100 / FORMAT.bit_time
    for clock_ratio in rng.uniform(0.9, 1.1, 6):
        block = rng.integers(2, size=16, dtype=np.uint8)
        samples = switching_wave(block, FORMAT, 4, DELAY, clock_ratio, 16_000, rate)  # unlike `on_off`, with no aliases
        receptions = [D2rReceiver(FORMAT, 16, rate).receive(samples, shift, DELAY) for shift in (1, 2, 4, 8, 16)]
        assert [reception.is_valid for reception in receptions] == [False, False, True, False, False]


def test_the_reader_finds_nothing_in_noise_or_in_a_cut_recording(rng):
    rate = 16 / FORMAT.bit_time
    receiver = D2rReceiver(FORMAT, 16, rate)
    whole = on_off(rng.integers(2, size=16, dtype=np.uint8), FORMAT, 2, 1.0, rate).astype(complex)
    end = round((DELAY + FORMAT.duration(16)) * rate)
    assert receiver.receive(whole[:end], 2, DELAY).is_valid
    cut = [whole[:count] for count in (0, 1, 150, 170, 700, end - 40)]
    noise = [complex_noise(len(whole), 1.0, rng) for _ in range(100)]
    for samples in [*cut, *noise, 0 * whole, 0 * whole + 1, whole * np.nan]:
        assert not receiver.receive(samples, 2, DELAY).is_valid


@pytest.mark.parametrize(("chips_per_symbol", "resource_blocks"), [(2, 1), (6, 1), (12, 2), (24, 3)])
def test_r2d_is_ofdm_and_a_device_reads_it_with_any_clock(chips_per_symbol, resource_blocks, rng):
    blocks = rng.integers(2, size=(3, 96), dtype=np.uint8)
    sent = transmit(blocks, R2dFormat(chips_per_symbol))
    third = sent[0, 414 + 411 :][:411]
    assert np.allclose(third[:27], third[-27:], atol=1e-5)
    spectrum = np.fft.fftshift(np.abs(np.fft.fft(third[27:])))
    assert np.delete(spectrum, np.arange(-6 * resource_blocks, 6 * resource_blocks) + 192).max() < 1e-3
    assert np.mean(np.abs(sent) ** 2) == pytest.approx(1, abs=0.12)
    for block, samples, clock_ratio in zip(blocks, sent, (0.91, 1.0, 1.1), strict=True):
        envelope = np.pad(np.abs(samples) ** 2, (rng.integers(1000), 200))
        envelope += 0.3 * rng.standard_normal(len(envelope))
        assert np.array_equal(envelope_receiver.receive(envelope, 5.76e6 * clock_ratio), block)


@pytest.mark.parametrize("length", [3, 24, 32, 1000])
def test_a_device_finds_the_length_of_a_block(length, rng):
    blocks = rng.integers(2, size=(1, length), dtype=np.uint8)
    envelope = np.abs(transmit(blocks, R2dFormat(12))[0]) ** 2
    assert np.array_equal(envelope_receiver.receive(envelope[::3], 1.92e6), blocks[0])


def test_a_device_finds_nothing_in_noise_or_in_a_cut_recording(rng):
    whole = np.abs(transmit(rng.integers(2, size=(1, 96), dtype=np.uint8), R2dFormat(6))[0]) ** 2
    cut = [whole[:count] for count in (0, 1, 500, 800, 900, 1500, 8000, 16_000)]
    noise = [rng.exponential(size=6000) for _ in range(15)] + [rng.normal(size=6000) for _ in range(15)]
    for envelope in [*cut, whole[2000:], *noise, 0 * whole, 0 * whole + 1, whole * np.nan]:
        assert envelope_receiver.receive(envelope, 5.76e6) is None
