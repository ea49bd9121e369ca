import numpy as np
import pytest
from scipy import signal, stats

from ambient_net.channel.samples import frequency_offset, switch
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.reader import Sdr
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.devices.tag import TagHardware
from ambient_net.phy.wifi_ofdm.modes import Mode
from ambient_net.schemes import Performance, RadioPair, TagSignal
from ambient_net.schemes.wifi.ofdm import WifiOfdmDual, WifiOfdmSingle, chain
from ambient_net.schemes.wifi.ofdm.frame import OfdmFrameFormat
from ambient_net.schemes.wifi.ofdm.tag import phase_pattern

SOURCE = WifiRadio(name="ap", frequency=2412e6, packet_bytes=500)


def path(gain, delay):
    return Taps(np.array([gain], complex), np.array([delay]))


def tag(rng, count, gain=0.03j, **keys):
    bits = rng.integers(0, 2, count, np.uint8)
    return TagSignal(bits, path(0.03, 4e-9), path(gain, 67e-9), keys.pop("hardware", TagHardware()), **keys)


def error_rates(scheme, tags, rng, source=SOURCE):
    pair = RadioPair(source, Sdr(name="rx"), TagHardware(), path(0.003, 11e-9))
    return [np.mean(read != sent.bits) for read, sent in zip(scheme.exchange(pair, tags, rng), tags, strict=True)]


@pytest.mark.parametrize(("order", "shift"), [(2, 30e6), (4, 30e6), (4, -30e6)])
def test_the_equivalent_baseband_equals_a_real_square_wave_at_640_ms_per_second(order, shift, rng):
    frame, rate = OfdmFrameFormat(False, order, 4, Mode(6, True), 200, 7.3), 640e6
    packet, bits = next(chain.packets(frame, 1, rng)), rng.integers(0, 2, frame.bits, np.uint8)
    edges, phasors = phase_pattern(frame, bits)
    times = np.arange(8 * 32 * len(packet)) / (8 * rate) + 1e-13
    phases = np.angle(phasors)[np.searchsorted(edges + chain.LEAD / 20e6, times)]
    levels = np.sign(np.cos(2 * np.pi * shift * (times + 1 / (16 * rate)) + phases))
    flips = 1 + np.flatnonzero(np.diff(levels))
    reflected = signal.resample(packet, 32 * len(packet)) * switch(
        32 * len(packet), times[flips], levels[np.append(0, flips)], rate
    )
    real = signal.resample(frequency_offset(reflected, -shift, rate), len(packet))
    model = chain.shifted_channel(packet, frame, [chain.OfdmTag(bits, Taps.flat(1), Taps.flat(1), shift, 0)], shift)
    # What remains is the far skirt of the other sideband and of the third harmonic.
    assert np.sum(np.abs(real - model) ** 2) < 0.005 * np.sum(np.abs(real) ** 2)


@pytest.mark.parametrize(("kind", "rate", "bits"), [(WifiOfdmDual, 10e6, 40_000), (WifiOfdmSingle, 1e6, 6_000)])
def test_the_papers_rates_reach_1e_4_under_every_mcs_with_offsets(kind, rate, bits, rng):
    assert kind().bit_rate(SOURCE) == rate
    counts = np.array([kind(mcs=mcs).trial(25, bits, rng) for mcs in range(8)])
    assert (counts[:, 0] <= stats.binom.ppf(0.999, counts[:, 1], 1e-4)).all()
    assert counts[:, 0].sum() <= 1e-4 * counts[:, 1].sum()


@pytest.mark.parametrize("modulation", ["bpsk", "qpsk"])
def test_one_radio_bears_any_delay_up_to_2_4_us_and_no_more(modulation, rng):
    def ber(microseconds):
        scheme = WifiOfdmSingle(modulation=modulation, symbol_time=0.4e-6, delay=microseconds * 1e-6)
        return np.divide(*scheme.trial(25, 350, rng))

    assert [ber(delay) for delay in (0, 0.33, 0.8, 1.138, 1.6, 2.01, 2.4)] == [0] * 7
    assert min(ber(delay) for delay in (2.8, 3.2, 3.6)) > 0.2


def test_two_radios_find_the_header_at_any_delay_and_symbol_length(rng):
    for samples in rng.integers(5, 65, 12):
        scheme = WifiOfdmDual(symbol_time=samples / 20e6, delay=rng.uniform(0, 16e-6))
        assert scheme.trial(20, 1, rng)[0] == 0


@pytest.mark.parametrize("kind", [WifiOfdmDual, WifiOfdmSingle])
def test_multipath_raises_the_ber_from_open_room_to_corridor_to_office(kind, rng):
    room, corridor, office = (
        np.divide(*scheme.trial(12, 40 * scheme.frame_format().bits, rng))
        for scheme in (kind(delay_spread=spread, k_factor=0) for spread in (0, 15e-9, 50e-9))
    )
    assert room < corridor < office
    assert office > 1e-3


@pytest.mark.parametrize("kind", [WifiOfdmDual, WifiOfdmSingle])
@pytest.mark.parametrize("keys", [{"rate": 6.5e6}, {"standard": "802.11g"}])
def test_bits_come_back_over_several_packets_with_a_drifting_clock(kind, keys, rng):
    source = WifiRadio(name="ap", frequency=5180e6, packet_bytes=700, **keys)
    sent = tag(rng, int(2.3 * kind().bits_per_packet(source)), clock_error_ppm=150)
    assert error_rates(kind(), [sent], rng, source) == [0]


def test_tags_share_the_air_by_channel_or_by_time_slot(rng):
    def pair(**keys):
        return error_rates(WifiOfdmDual(), [tag(rng, 1000), tag(rng, 1000, **keys)], rng)

    assert pair(switch_frequency=55e6) == pair(start=1e-3) == [0, 0]
    assert min(pair()) > 0.1
    assert min(pair(switch_frequency=-30e6)) > 0.1  # a switch makes both sidebands


def test_a_tag_that_is_too_weakly_excited_or_unreached_is_not_read(rng):
    tags = [tag(rng, 500, hardware=TagHardware(sensitivity="0 dBm")), tag(rng, 500, gain=0)]
    assert error_rates(WifiOfdmSingle(), tags, rng) == pytest.approx([0.5, 0.5], abs=0.08)


def test_errors_come_in_pairs_as_often_as_the_frame_model_says(rng):
    scheme, sent = WifiOfdmSingle(), tag(rng, 6000)
    direct = path(0.03 * 0.03 * 2 / np.pi, 0)  # as strong as the tag's sideband, so that it pins that SNR
    wrong = scheme.exchange(RadioPair(SOURCE, Sdr(name="sdr"), sent.hardware, direct, 4.0), [sent], rng)[0] != sent.bits
    after_a_right_bit = wrong[1:][~wrong[:-1]].mean()
    link = Performance(np.array([wrong.mean()]), *np.zeros((3, 1)))
    assert after_a_right_bit < 0.8 * wrong.mean()
    assert 1 - scheme.frame_success(SOURCE, link, np.ones(1, int))[0] == pytest.approx(after_a_right_bit, rel=0.12)
