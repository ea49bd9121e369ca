from typing import ClassVar

import numpy as np
import pytest

from ambient_net.channel.taps import Taps
from ambient_net.devices.radios.reader import Sdr
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.devices.tag import TagHardware
from ambient_net.errors import InputError, InputWarning
from ambient_net.schemes import CascadedChannel, RadioPair
from ambient_net.schemes.wifi.link import OCCUPIED_WIDTH, ShiftedWifiScheme, regrowth


class ShiftedScheme(ShiftedWifiScheme):
    name = "shifted"
    packet_rates: ClassVar = {"802.11b": (11e6,), "802.11g": (6e6, 54e6)}
    bit_rate = performance = curve = trial = exchange = lambda *_: None

    def bits_per_packet(self, source):
        return 1000


def wifi(name="ap", frequency=2412e6, **keys):
    return WifiRadio(name=name, frequency=frequency, **keys)


def test_the_radio_chooses_standard_and_rate_or_else_the_scheme():
    chosen = [
        (ShiftedScheme().standard(ap), ShiftedScheme().rate(ap))
        for ap in (wifi(), wifi(standard="802.11g"), wifi(rate=54e6))
    ]
    assert chosen == [("802.11b", 11e6), ("802.11g", 6e6), ("802.11g", 54e6)]


@pytest.mark.parametrize(
    ("options", "source", "cure"),
    [
        ({}, wifi(standard="802.11n"), '"802.11b" or "802.11g"'),
        ({}, wifi(rate=2e6), "11 Mb/s with 802.11b; 6, 54 Mb/s with 802.11g"),
        ({}, wifi(frequency=5180e6), "2412 MHz to 2472 MHz"),
        ({"shift": "10 MHz"}, wifi(), "overlaps.*20, 25, 30"),
        ({"shift": "30 MHz"}, wifi(frequency=2462e6), "WiFi band.*-50, .*-20 MHz"),
        ({"shift": "33 MHz"}, wifi(), "no channel.*30, 35"),
    ],
)
def test_what_cannot_work_is_refused_with_what_would(options, source, cure):
    with pytest.raises(InputError, match=cure):
        ShiftedScheme.parse(options).check(source, wifi("rx"), [])


def test_the_default_shift_stays_on_a_channel():
    assert [ShiftedScheme().band(wifi(frequency=f)).shift for f in (2412e6, 2462e6, 5180e6)] == [30e6, -30e6, 40e6]


def test_plans_get_only_free_channels_and_a_busy_one_gets_a_warning():
    radios = [wifi(), wifi("rx"), wifi("other", 2462e6)]
    assert ShiftedScheme().switch_frequencies(*radios[:2], radios) == [30e6, 20e6, 25e6]
    with pytest.warns(InputWarning, match="other"):
        ShiftedScheme(shift=50e6).check(*radios[:2], radios)


def test_coupling_counts_the_mirror_and_the_third_harmonic():
    shares = ShiftedScheme().coupling(wifi(), 60e6, np.array([60e6, -60e6, 20e6, 40e6]))
    assert shares == pytest.approx([1, 1, 1 / 9, 0])


def test_regrowth_matches_a_cubed_noise_signal(rng):
    frequencies = np.fft.fftfreq(2**16, 1 / 160e6)
    x = np.fft.ifft((np.abs(frequencies) < OCCUPIED_WIDTH / 2) * np.exp(2j * np.pi * rng.random(2**16)))
    spectrum = np.abs(np.fft.fft(x * (np.abs(x) ** 2 - 2 * np.mean(np.abs(x) ** 2)))) ** 2
    own, *others = (spectrum[np.abs(frequencies - f) < OCCUPIED_WIDTH / 2].sum() for f in (0, 20e6, 30e6))
    assert [regrowth(20e6), regrowth(30e6)] == pytest.approx(np.array(others) / own, rel=0.15)


def test_budget_and_throughput_by_hand():
    source = wifi(power="1 W", max_snr=300, packet_bytes=1100)
    receiver = Sdr(name="rx", noise_figure=0, max_snr=300)
    pair = RadioPair(source, receiver, TagHardware(sensitivity="1 mW"), Taps.flat(1e-3))
    channel = CascadedChannel(np.zeros(1), np.array([[0.1], [0.01]]), np.full((2, 1), 1e-3), np.zeros(2), np.zeros(2))
    budget = ShiftedScheme(leakage=-60).link_budget(pair, channel)
    assert budget.snr[0] == pytest.approx(1e-8 * 4 / np.pi**2 / (8.008e-14 + 1e-12), rel=1e-3)
    assert budget.excited.tolist() == [True, False]
    assert ShiftedScheme().throughput(source, np.array(0.5)) == pytest.approx(500 / (992e-6 + 50e-6 + 310e-6))
