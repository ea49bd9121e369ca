"""What schemes declare to the layers above, and the defaults that a plug-in gets."""

import math

import numpy as np
import pytest

import ambient_net as an
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.errors import InputWarning
from ambient_net.schemes import Band, CurveOptions, Scheme
from ambient_net.schemes.registry import scheme_class
from ambient_net.units import Duration, Frequency


class Minimal(Scheme):
    name = "minimal"
    sources = ("reader",)
    receivers = ("reader",)
    performance = curve = trial = exchange = lambda self: None

    def band(self, source):
        return Band(1e3)

    def bit_rate(self, source):
        return 1e5


class Offering(Minimal):
    def switch_frequencies(self, source, receiver, radios):
        return [1e5, 2e5]


@pytest.mark.parametrize(
    ("name", "excitation", "frequency_option", "symbol_option"),
    [
        ("lte-srs", "periodic", None, "symbol_time"),
        ("lte-crs", "continuous", "switch_frequency", "symbol_time"),
        ("wifi-cck", "packets", "shift", None),
        ("wifi-codeword", "packets", "shift", None),
        ("wifi-ofdm-dual", "packets", "shift", "symbol_time"),
        ("wifi-ofdm-single", "packets", "shift", "symbol_time"),
        ("wifi-packet", "packets", None, "symbol_time"),
        ("pfsk", "continuous", "switch_frequency", "symbol_time"),
        ("sbpsk", "continuous", "switch_frequency", "symbol_time"),
        ("fm-remodulation", "continuous", "switch_frequency", None),
        ("monostatic", "continuous", None, "symbol_time"),
        ("gen2", "continuous", None, None),
        ("ambient-iot", "continuous", None, None),
    ],
)
def test_built_in_declarations(name, excitation, frequency_option, symbol_option):
    scheme = scheme_class(name)
    assert scheme.excitation == excitation
    assert scheme.frequency_option == frequency_option
    assert scheme.symbol_option == symbol_option


def test_a_frequency_option_of_any_name_is_retuned():
    class Fading(CurveOptions):
        doppler: Frequency = 1.0

    class Undeclared(Fading, Offering):
        subcarrier: Frequency = 1e5

    class Declared(Offering):
        frequency_option = "subcarrier"
        bandwidth: Frequency = 1e6
        subcarrier: Frequency = 1e5

    for scheme in (Undeclared(), Declared()):
        assert scheme.retuned(2e5).model_dump() == scheme.model_dump() | {"subcarrier": 2e5}
        assert scheme.retuned(math.nan).subcarrier == 1e5


def test_the_released_option_names_need_no_declaration():
    class Released(Minimal):
        shift: float = 1e5
        symbol_time: Duration | None = None

    assert Released().retuned(np.float64(3e5)).shift == 3e5
    assert Released().symbol_duration(None) == 1e-5
    assert not Released().symbol_is_stated
    assert Released(symbol_time="2 ms").symbol_duration(None) == 2e-3
    assert Released(symbol_time="2 ms").symbol_is_stated


def test_a_lone_frequency_is_left_alone_if_the_scheme_offers_none():
    class Fixed(Minimal):
        bandwidth: Frequency = 1e6

    assert Fixed().retuned(2e5).bandwidth == 1e6


def test_a_scheme_that_cannot_be_retuned_says_so():
    class Ambiguous(Offering):
        bandwidth: Frequency = 1e6
        subcarrier: Frequency = 1e5

    with pytest.warns(InputWarning, match="cannot be retuned.*frequency_option in Ambiguous"):
        Ambiguous().warn_of_unused_options(None, None, [])


def test_a_declaration_must_name_an_option():
    with pytest.raises(TypeError, match="no field of that name"):

        class Misspelt(Minimal):
            frequency_option = "subcarier"


def test_a_plug_in_on_wifi_fills_the_packets_after_their_preambles():
    class OnWifi(Minimal):
        sources = ("wifi",)

    source = WifiRadio(name="ap", frequency=2412e6, standard="802.11b", rate=1e6, packet_bytes=125)
    assert OnWifi.excitation == "packets"
    assert [OnWifi().frame_packets(source, bits) for bits in (100, 101)] == [1, 2]  # 1 ms a packet, at 100 kb/s


@pytest.mark.parametrize(("scheme", "key", "value"), [("pfsk", "fading", "none"), ("monostatic", "k_factor", 3)])
def test_a_curve_option_in_a_link_warns(scheme, key, value):
    reader = {"name": "r", "kind": "reader", "frequency": "915 MHz", "position": [0, 0, 1]}
    with pytest.warns(InputWarning, match=f"{key} has no effect"):
        an.load({"radios": [reader], "links": [{"scheme": scheme, "source": "r", key: value}]})


def test_the_shift_of_a_wifi_tag_is_checked():
    radios = [
        {"name": "ap", "kind": "wifi", "frequency": "2412 MHz", "position": [0, 0, 1]},
        {"name": "card", "kind": "wifi", "position": [3, 0, 1]},
    ]
    links = [{"scheme": "wifi-cck", "source": "ap", "receiver": "card"}]
    tags = [{"name": "t", "position": [1, 1, 1], "switch_frequency": "5 MHz"}]
    with pytest.warns(InputWarning, match="overlaps its own channel"):
        an.load({"radios": radios, "links": links, "tags": tags})
