from dataclasses import replace

import numpy as np
import pytest

from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.fm import FmStation
from ambient_net.devices.radios.reader import Reader, Sdr
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.switching import Pfsk, Sbpsk, tag
from ambient_net.schemes.switching.parameters import SBPSK

STATION = FmStation(name="station", frequency=98e6, power="1 W")
SDR = Sdr(name="sdr")
READER = Reader(name="reader", frequency=868e6)
ON_FM = RadioPair(STATION, SDR, TagHardware(), Taps.flat(1e-4j))
ON_CW = RadioPair(READER, READER, TagHardware(), Taps(np.zeros(0, complex), np.zeros(0)))


def predict(scheme, ends, gain, interference=0.0):
    cascade = CascadedChannel(
        np.zeros(1), np.full((1, 1), 1e-4 + 0j), np.full((1, 1), gain + 0j), np.zeros(1), np.zeros(1)
    )
    return scheme.performance(ends, cascade, interference)


def gain_for(scheme, ends, snr_db):
    return 10 ** ((snr_db - predict(scheme, ends, 1).snr_db[0]) / 20)


def signals(frequencies, gain, bits, rng, ppm=50):
    """Tags of equal power, each with its own start, clock and phase."""
    return [
        TagSignal(
            rng.integers(2, size=bits, dtype=np.uint8),
            Taps.flat(1e-4),
            Taps(np.array([gain * np.exp(2j * np.pi * rng.random())]), np.array([1e-7])),
            TagHardware(clock_ppm=ppm),
            frequency,
            start=3 + 5e-3 * rng.random(),
            clock_error_ppm=rng.uniform(-ppm, ppm),
        )
        for frequency in frequencies
    ]


def error_rates(scheme, ends, tags, rng):
    return np.array(
        [np.mean(read != sent.bits) for read, sent in zip(scheme.exchange(ends, tags, rng), tags, strict=True)]
    )


def test_the_lines_add_up_to_a_square_wave():
    orders = tag.harmonics(1e3, 2e4)
    total = np.zeros(400, complex)
    lines = tag.lines(SBPSK, np.array([0, 1]), 0.3, orders)
    tag.add_lines(total, np.array([0, 200, 400]), lines, 2 * np.pi * orders / 40)
    n = np.arange(400)
    phase = 2 * np.pi * n / 40 + 0.3 + np.pi / 2 * (n >= 200)
    fourier_series = sum(4 / np.pi / k * np.sin(k * (phase + np.pi / 2)) for k in range(1, 20, 2))  # of sign(cos)
    assert total == pytest.approx(fourier_series)


def test_sixteen_tags_on_one_station_each_do_within_one_and_a_half_decibels_of_being_alone(rng):
    scheme = Sbpsk()
    frequencies = scheme.switch_frequencies(STATION, SDR, [STATION, SDR])[:16]
    gain = gain_for(scheme, ON_FM, 2)
    together = error_rates(scheme, ON_FM, signals(frequencies, gain, 3600, rng), rng)
    alone, weaker = (
        error_rates(scheme, ON_FM, signals([None], g, 3600, rng), rng)[0] for g in (gain, gain / 10**0.075)
    )
    assert np.all(together < weaker)
    assert together.mean() == pytest.approx(alone, abs=3 * np.sqrt(alone / 3600))
    interference = 10**0.2 * (scheme.coupling(STATION, frequencies[0], np.array(frequencies[1:])).sum())
    assert together.mean() == pytest.approx(predict(scheme, ON_FM, gain, interference).ber[0], rel=0.15)


@pytest.mark.parametrize("scheme", [Pfsk(), Sbpsk()])
def test_tags_on_one_frequency_collide_as_the_model_says(scheme, rng):
    gain = gain_for(scheme, ON_FM, 15)
    assert not error_rates(scheme, ON_FM, signals([500e3, 510e3], gain, 180, rng), rng).any()
    collided = error_rates(scheme, ON_FM, signals([500e3] * 16, gain, 180, rng), rng)
    predicted = predict(scheme, ON_FM, gain, 10**1.5 * scheme.coupling(STATION, 500e3, np.full(15, 500e3)).sum())
    assert np.all(collided > 0.1)
    assert collided.mean() == pytest.approx(predicted.ber[0], abs=0.12)


def test_a_strong_tag_reaches_a_weak_one_by_its_third_harmonic(rng):
    scheme = Sbpsk()
    weak = gain_for(scheme, ON_CW, 15)
    assert scheme.coupling(READER, 60e3, np.array([60e3, 20e3, 12e3, 30e3])) == pytest.approx(
        [1, 1 / 9, 1 / 25, 0], abs=1e-3
    )
    for frequency, disturbed in ((20e3, True), (30e3, False)):
        tags = signals([60e3], weak, 900, rng) + signals([frequency], 6 * weak, 900, rng)
        assert (error_rates(scheme, ON_CW, tags, rng)[0] > 0.05) == disturbed


@pytest.mark.parametrize(("scheme", "least"), [(Sbpsk(), 45), (Sbpsk(detector="paper"), 2)])
def test_planned_frequencies_keep_clear_of_stations_and_of_each_other(scheme, least):
    other = FmStation(name="other", frequency=97.1e6)
    plan = np.array(scheme.switch_frequencies(STATION, SDR, [STATION, SDR, other]))
    assert plan[0] == 500e3 and len(plan) >= least
    assert np.all((plan >= 200e3) & (plan <= 1.1e6) & (np.abs(plan - 900e3) >= 200e3))
    assert max(scheme.coupling(STATION, at, np.delete(plan, index)).max() for index, at in enumerate(plan)) < 1e-3


def test_a_plan_on_a_carrier_avoids_odd_harmonics():
    plan = np.array(Pfsk().switch_frequencies(READER, READER, [READER]))
    assert len(plan) > 60
    assert not np.isin(np.outer(plan, np.arange(3, 121, 2)), plan).any()


@pytest.mark.parametrize(
    ("scheme", "ends", "ppm"),
    [
        (Pfsk(), ON_FM, 5000),
        (Sbpsk(code="bch"), ON_FM, 5000),
        (Sbpsk(detector="paper", code="bch"), ON_FM, 100),
        (Pfsk(training_bits=0, illuminator="msk"), ON_FM, 100),
        (Sbpsk(detector="informed"), ON_FM, 0),
        (Pfsk(illuminator="paper"), ON_CW, 0),
        (Sbpsk(switch_frequency=20e3), ON_CW, 100),
    ],
)
def test_strong_tags_are_read_whatever_their_length_data_and_clock(scheme, ends, ppm, rng):
    for bits in (0, 1, 90, 131):
        sent = signals([None], gain_for(scheme, ends, 20 if scheme.detector != "informed" else 35), bits, rng, ppm)[0]
        sent = replace(sent, bits=np.sort(sent.bits))
        assert np.array_equal(scheme.exchange(ends, [sent], rng)[0], sent.bits)


@pytest.mark.parametrize(
    ("scheme", "ends"),
    [
        (Sbpsk(), replace(ON_FM, neighbours=((FmStation(name="near", frequency=98.54e6), 1e-9),))),
        (Sbpsk(detector="paper"), ON_FM),
        (Pfsk(), replace(ON_FM, snr_db=0)),
        (Sbpsk(), ON_CW),
    ],
)
def test_the_model_knows_what_limits_the_receiver(scheme, ends, rng):
    """A neighbouring station, the direct signal's leak, a noisy reference, and a reader's own carrier."""
    gain = gain_for(scheme, ends, 4)
    measured = np.mean([error_rates(scheme, ends, signals([None], gain, 180, rng, ppm=0), rng) for _ in range(12)])
    assert predict(scheme, ends, gain * 10**0.05).ber[0] < measured < predict(scheme, ends, gain / 10**0.05).ber[0]


def test_a_tag_outside_the_band_or_without_power_is_not_read(rng):
    scheme = Sbpsk()
    outside, starved = signals([3e6, 500e3], gain_for(scheme, ON_FM, 20), 200, rng)
    assert np.all(
        error_rates(scheme, ON_FM, [outside, replace(starved, hardware=TagHardware(sensitivity="1 mW"))], rng) > 0.3
    )
    assert predict(Sbpsk(switch_frequency=3e6), ON_FM, 1).ber[0] == 0.5
