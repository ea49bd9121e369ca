import subprocess
import sys
from dataclasses import replace

import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.wifi import envelope
from ambient_net.schemes.wifi.cck import WifiCck
from ambient_net.schemes.wifi.timing import MARGINS_DB, tables
from ambient_net.units import from_db

SOURCE, RECEIVER = WifiRadio(name="ap", frequency=2412e6, packet_bytes=520), WifiRadio(name="laptop")
PAIR = RadioPair(SOURCE, RECEIVER, TagHardware.parse("yuan"), Taps.flat(1e-5))
OFFSETS = 17.5e6 * ((np.arange(12) + 0.5) / 12 - 0.5)
NEAR = Taps.flat(0.01)  # −20 dBm at the tag
STEPS_DB = np.arange(-80, -10, 0.1)


def cascaded(to_tag, from_tag, gains_db=(0.0,)):
    gains = from_db(np.array(gains_db) / 2)
    to_tag, from_tag = np.outer(gains**0, to_tag.response(OFFSETS)), np.outer(gains, from_tag.response(OFFSETS + 30e6))
    return CascadedChannel(OFFSETS, to_tag, from_tag, 0 * gains, 0 * gains)


def error_rate(scheme, pair, tags, rng):
    return [np.mean(read != tag.bits) for read, tag in zip(scheme.exchange(pair, tags, rng), tags, strict=True)]


def signal(rng, to_tag=NEAR, from_tag=NEAR, bits=8000, **options):
    return TagSignal(rng.integers(0, 2, bits, np.uint8), to_tag, from_tag, PAIR.tag, **options)


@pytest.mark.parametrize(
    ("options", "snr_db", "bits"),
    [
        ({}, 2, 20_000),
        ({"detector_margin": 0}, 6.5, 120_000),
        ({"sync": "ideal", "timing_error": "-23 ns"}, 7, 30_000),
        ({"code": "(7,4)"}, 3, 30_000),
        ({"code": "hamming-31-26"}, 4.5, 60_000),
    ],
)
def test_the_table_is_current_and_within_1_db_of_the_waveform(options, snr_db, bits):
    worse, better = an.ber_curve("wifi-cck", [snr_db - 1, snr_db + 1], **options).ber.values
    assert better < an.ber_curve("wifi-cck", snr_db, "waveform", bits, **options).ber.item() < worse


@pytest.mark.parametrize("method", ["hamming", "rising-edge"])
def test_the_table_of_timing_errors_is_current(method, rng):
    errors = np.sort(
        [envelope.draw_timing_offset(method, Taps.flat(1), from_db(MARGINS_DB[4]), rng) for _ in range(100)]
    )
    shares = np.searchsorted(tables()["timing_offset_ns"][method][4], errors * 1e9) / 40
    assert np.abs(shares - np.linspace(0, 1, 100)).max() < 0.2  # Kolmogorov's bound at 0.1 %


def test_the_link_breaks_at_half_a_chip_and_with_the_rising_edge(rng):
    def ber(**options):
        return np.divide(*WifiCck.parse(options).trial(20, 20_000, rng))

    assert ber() == ber(sync="ideal", timing_error=2 / 88e6) == 0
    assert ber(sync="ideal", timing_error=5 / 88e6) > 0.25
    assert np.divide(*WifiCck(sync="rising-edge").trial(20, 60_000, rng)) > 0.1  # the paper: "above 10 %"


@pytest.mark.parametrize(
    ("pair", "to_tag", "from_tag"),
    [
        (replace(PAIR, direct=Taps.flat(0.01)), NEAR, Taps.flat(1)),  # leakage is the noise
        (PAIR, NEAR, Taps(np.array([1, 0.7j, -0.4]), np.array([30e-9, 110e-9, 200e-9]))),
        (PAIR, Taps(np.array([0.01, 0.003j, 0.001]), np.array([10e-9, 50e-9, 120e-9])), Taps.flat(1)),
    ],
)
def test_maps_are_within_1_db_of_the_waveform_with_leakage_and_echoes(pair, to_tag, from_tag, rng):
    scheme = WifiCck()
    model = scheme.performance(pair, cascaded(to_tag, from_tag, STEPS_DB)).ber
    step = np.argmax(model < 0.02)
    tag = signal(rng, to_tag, from_tag.scaled(from_db(STEPS_DB[step] / 2)), 32_000)
    assert model[step + 10] < error_rate(scheme, pair, [tag], rng)[0] < model[step - 10]


@pytest.mark.parametrize(
    ("to_tag", "sync", "works"),
    [
        (Taps.flat(from_db(-54.9 / 2)), "hamming", True),
        (Taps.flat(from_db(-55.1 / 2)), "hamming", False),  # under the detector's −35 dBm
        (Taps.flat(0), "ideal", False),
        (Taps(np.array([0.01, -0.008]), np.array([0, 12e-9])), "hamming", False),  # a fade erases the envelope's dips
        (Taps(np.array([0.01, -0.008]), np.array([0, 12e-9])), "ideal", True),
    ],
)
def test_model_and_waveform_agree_on_where_the_tag_is_lost(to_tag, sync, works, rng):
    scheme = WifiCck(sync=sync)
    model = scheme.performance(PAIR, cascaded(to_tag, Taps.flat(0.1)))
    for ber in model.ber[0], *error_rate(scheme, PAIR, [signal(rng, to_tag, Taps.flat(0.1))], rng):
        assert ber < 1e-3 if works else ber > 0.2


def test_drifting_clocks_spoil_the_end_of_a_packet_as_much_as_the_model_says(rng):
    scheme, errors_ppm = WifiCck(sync="ideal"), np.linspace(-175, 175, 8)
    tags = [signal(rng, bits=4000, clock_error_ppm=ppm, start=slot * 0.01) for slot, ppm in enumerate(errors_ppm)]
    wrong = np.array(scheme.exchange(PAIR, tags, rng)) != [tag.bits for tag in tags]
    assert wrong[:, :400].mean() < 0.01 < 0.1 < wrong[:, -400:].mean()
    drifting = replace(PAIR, tag=TagHardware.parse({"preset": "yuan", "clock_ppm": 200}))
    assert scheme.performance(drifting, cascaded(NEAR, NEAR)).ber[0] == pytest.approx(wrong.mean(), rel=0.25)


def test_tags_collide_on_one_channel_but_not_on_two_or_in_separate_slots(rng):
    for options, collide in ({}, True), ({"switch_frequency": 55e6}, False), ({"start": 5e-3}, False):
        for ber in error_rate(WifiCck(), PAIR, [signal(rng), signal(rng, **options)], rng):
            assert ber > 0.05 if collide else ber == 0


def test_rates_are_the_papers_and_throughput_counts_preambles_gaps_and_losses(rng):
    source = WifiRadio(name="ap", frequency=2412e6)
    rates = [
        WifiCck.parse({"code": code}).bit_rate(source) for code in ("none", "Hamming (31,26)", "15-11", "hamming74")
    ]
    assert rates == pytest.approx([10.9e6, 9.2e6, 8.1e6, 6.3e6], rel=0.02)
    scheme = WifiCck(sync="ideal")
    model = scheme.performance(PAIR, cascaded(NEAR, Taps.flat(1), STEPS_DB))
    best = 4000 / (192e-6 + 520 * 8 / 11e6 + 50e-6 + 15.5 * 20e-6)
    assert (model.throughput_bps[0], model.throughput_bps[-1]) == pytest.approx((0, best))
    assert np.all(np.diff(model.ber) <= 1e-12)
    half = np.argmax(model.throughput_bps > best / 2)
    for step, arrives in (half - 15, False), (half + 15, True):
        tag = signal(rng, from_tag=Taps.flat(from_db(STEPS_DB[step] / 2)), bits=48_000)
        whole = (scheme.exchange(PAIR, [tag], rng)[0] == tag.bits).reshape(12, -1).all(axis=1)
        assert (whole.mean() > 0.5) == arrives


@pytest.mark.parametrize(
    ("radio", "options", "cure"),
    [
        ({"standard": "802.11n"}, {}, 'standard to "802.11b"'),
        ({"rate": "5.5 Mb/s"}, {}, "11 Mb/s with 802.11b"),
        ({"packet_bytes": 20}, {}, "packet_bytes"),
        ({}, {"shift": "80 MHz"}, "20, 25, 30"),
        ({}, {"code": "(8,4)"}, "hamming-7-4"),
    ],
)
def test_impossible_options_are_refused_with_values_that_work(radio, options, cure):
    with pytest.raises(an.InputError, match=cure):
        WifiCck.parse(options).check(WifiRadio.parse({"name": "ap", "frequency": 2412e6} | radio), RECEIVER, [])


def test_the_link_models_of_three_schemes_need_no_tensorflow():
    code = (
        "import sys, ambient_net as an; [an.ber_curve(f'wifi-{name}', 0) for name in ('cck', 'codeword', 'packet')];"
        "an.ber_curve('wifi-codeword', 0, variant='ofdm'); sys.exit('tensorflow' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
