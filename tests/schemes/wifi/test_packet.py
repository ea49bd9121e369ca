import numpy as np
import pytest

import ambient_net as an
from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.devices.tag import TagHardware
from ambient_net.schemes import CascadedChannel, RadioPair, TagSignal
from ambient_net.schemes.wifi.packet import WifiPacket

SOURCE, RECEIVER = WifiRadio(name="ap", frequency=2412e6), WifiRadio(name="laptop")
PAIR = RadioPair(SOURCE, RECEIVER, TagHardware(), Taps(np.array([1e-3, 4e-4j]), np.array([20e-9, 70e-9])))


def model(ratio, pair=PAIR):
    """The tag sees the same echoes as the receiver, as one beside it does."""
    offsets = np.linspace(-8e6, 8e6, 17)
    channel = CascadedChannel(
        offsets, pair.direct.response(offsets)[None], np.full((1, 17), ratio), np.zeros(1), np.zeros(1)
    )
    return WifiPacket().performance(pair, channel)


def signal(ratio, bits, rng, hardware=PAIR.tag, **options):
    return TagSignal(rng.integers(0, 2, bits, np.uint8), PAIR.direct, Taps.flat(ratio), hardware, **options)


@pytest.mark.parametrize(
    ("snr_db", "options"), [(1, {}), (7.5, {}), (3, {"scatter_ratio": -0.2, "symbol_time": "0.5 ms"})]
)
def test_the_curve_is_within_half_a_db_of_the_waveform(snr_db, options):
    worse, better = an.ber_curve("wifi-packet", [snr_db - 0.5, snr_db + 0.5], **options).ber.values
    assert better < an.ber_curve("wifi-packet", snr_db, "waveform", 30_000, **options).ber.item() < worse


@pytest.mark.parametrize("ratio", [0.03, -0.05, 0.3j])
def test_the_radios_unsteady_gain_limits_a_strong_link_as_in_the_model(ratio, rng):
    tag = signal(ratio, 10_000, rng)
    ber = np.mean(WifiPacket().exchange(PAIR, [tag], rng)[0] != tag.bits)
    assert model(ratio * 1.06).ber[0] < ber < model(ratio / 1.06).ber[0]


def test_the_rate_is_about_1_kb_s_and_nothing_comes_from_a_null_or_an_unexcited_tag(rng):
    assert model(0.3).throughput_bps[0] == pytest.approx(1000 * 240 / 256)
    assert model(np.exp(0.3j) - 1).ber[0] == model(0).ber[0] == pytest.approx(0.5)
    insensitive = TagHardware.parse({"sensitivity": "-20 dBm"})
    assert model(0.3, RadioPair(SOURCE, RECEIVER, insensitive, PAIR.direct)).ber[0] == 0.5
    tags = [signal(0.3, 300, rng, insensitive), signal(0.3, 300, rng, start=0.0123), signal(-0.3, 7, rng, start=100)]
    errors = [np.mean(read != tag.bits) for read, tag in zip(WifiPacket().exchange(PAIR, tags, rng), tags, strict=True)]
    assert errors == [pytest.approx(0.5, abs=0.1), 0, 0]


def test_a_bit_shorter_than_the_packets_period_is_refused():
    with pytest.raises(an.InputError, match="Use 346 µs or more"):
        WifiPacket(symbol_time=1e-4).check(SOURCE, RECEIVER, [])
