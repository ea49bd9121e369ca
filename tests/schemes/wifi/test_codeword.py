import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.wifi.codeword import WifiCodeword

RECEIVER = WifiRadio(name="laptop")


@pytest.mark.parametrize(("variant", "rate"), [("hitchhike", 0.25e6), ("syncscatter", 0.99e6), ("ofdm", 0.25e6)])
def test_each_variant_has_its_published_rate_and_carries_bits_through_echoes(variant, rate, rng):
    scheme, source = WifiCodeword(variant=variant), WifiRadio(name="ap", frequency=2412e6, packet_bytes=150)
    assert scheme.bit_rate(WifiRadio(name="ap", frequency=2412e6)) == pytest.approx(rate, rel=0.02)
    pair = RadioPair(source, RECEIVER, TagHardware.parse("yuan"), Taps.flat(1e-4))
    to_tag, from_tag = (
        Taps(np.array([0.1, 0.04j]), np.array([5e-9, 60e-9])),
        Taps(np.array([2e-4, 1e-4]), np.r_[0, 1e-7]),
    )
    tag = TagSignal(rng.integers(0, 2, 400, np.uint8), to_tag, from_tag, pair.tag, clock_error_ppm=20)
    np.testing.assert_array_equal(scheme.exchange(pair, [tag], rng)[0], tag.bits)

    offsets, nothing = np.linspace(-8e6, 8e6, 9), np.zeros(3)
    channel = CascadedChannel(
        offsets,
        np.outer([1, 1e-3, 0], to_tag.response(offsets)),
        np.outer([1, 1e3, 0], from_tag.response(offsets + 30e6)),
        nothing,
        nothing,
    )
    model = scheme.performance(pair, channel)
    assert model.ber == pytest.approx([0, 0.5, 0.5], abs=1e-6)
    assert model.throughput_bps == pytest.approx([scheme.throughput(source, 1), 0, 0], rel=1e-3)


@pytest.mark.parametrize(
    ("options", "snr_db", "bits"),
    [
        ({"variant": "hitchhike"}, -7, 5000),
        ({"variant": "syncscatter"}, -6.5, 20_000),
        ({"variant": "syncscatter", "sync": "ideal", "timing_error": "0.35 us"}, -1, 8000),
        ({"variant": "ofdm"}, 0, 3000),
    ],
)
def test_the_model_is_current_and_within_1_db_of_the_waveform(options, snr_db, bits):
    worse, better = an.ber_curve("wifi-codeword", [snr_db - 1, snr_db + 1], **options).ber.values
    assert better < an.ber_curve("wifi-codeword", snr_db, "waveform", bits, **options).ber.item() < worse


def test_four_symbols_a_bit_tolerate_the_timing_errors_of_a_weak_envelope(rng):
    one, four = (WifiCodeword(variant=variant, detector_margin_db=3) for variant in ("syncscatter", "hitchhike"))
    assert four.trial(10, 1000, rng)[0] == 0
    assert four.curve(np.array(10.0)) < 1e-6
    assert min(np.divide(*one.trial(10, 5000, rng)), one.curve(np.array(10.0))) > 0.1


@pytest.mark.parametrize(
    ("radio", "options", "cure"),
    [
        ({"standard": "802.11g"}, {}, 'standard to "802.11b"'),
        ({"rate": "54 Mb/s"}, {"variant": "ofdm"}, "6 Mb/s with 802.11g"),
        ({}, {"variant": "ofdm", "sync": "hamming"}, '"rising-edge" or "ideal"'),
        ({}, {"variant": "ofdm", "timing_error": "1 us"}, "0.3 us"),
    ],
)
def test_impossible_options_are_refused_with_values_that_work(radio, options, cure):
    with pytest.raises(an.InputError, match=cure):
        WifiCodeword.parse(options).check(WifiRadio.parse({"name": "ap", "frequency": 2412e6} | radio), RECEIVER, [])
