"""Small scenarios in free space. Each builder takes a list of tags, then `[simulation]` keys, and `link` options."""

import numpy as np
import pytest

from ambient_net.schemes import Band, Performance, Scheme, registry
from ambient_net.schemes.error_rates import q_function
from ambient_net.units import to_db


def builder(radios, scheme):
    def build(tags, link=(), source=(), more=(), **simulation):
        tables = [tag if isinstance(tag, dict) else {"position": list(tag)} for tag in tags]
        return {
            "radios": [radios[0] | {"name": "source"} | dict(source), radios[1] | {"name": "receiver"}, *more],
            "links": [{"name": "link", "source": "source", "receiver": "receiver"} | scheme | dict(link)],
            "tags": [{"name": f"t{index}", "link": "link"} | table for index, table in enumerate(tables)],
            "simulation": simulation,
        }

    return build


@pytest.fixture
def lte():
    phone = {"kind": "lte-ue", "position": [0, 0, 1.5], "frequency": "782 MHz"}
    return builder([phone, {"kind": "lte-bs", "position": [50, 0, 1.5]}], {"scheme": "lte-srs"})


@pytest.fixture
def wifi():
    access_point = {"kind": "wifi", "position": [0, 0, 1.5], "frequency": "2412 MHz"}
    return builder([access_point, {"kind": "wifi", "position": [4, 0, 1.5]}], {"scheme": "wifi-cck", "shift": "50 MHz"})


@pytest.fixture
def fm():
    station = {"kind": "fm-station", "frequency": "98 MHz", "bearing": 0, "level": "-40 dBm"}
    return builder([station, {"kind": "sdr", "position": [0, 0, 1.5]}], {"scheme": "sbpsk"})


@pytest.fixture
def carrier():
    """Frames of 80 bits and 10 training bits last 90 ms."""
    reader = {"kind": "reader", "position": [0, 0, 1.5], "frequency": "915 MHz"}
    link = {"scheme": "sbpsk", "switch_frequency": "50 kHz", "tag": "ideal"}
    return builder([reader, {"kind": "reader", "position": [2, 0, 1.5]}], link)


@pytest.fixture
def reader():
    source = {"kind": "reader", "position": [0, 0, 1.5], "frequency": "915 MHz"}
    return builder([source, {"kind": "reader", "position": [2, 0, 1.5]}], {"scheme": "monostatic"})


@pytest.fixture
def ring():
    """Places around the x axis. Radios on that axis see them all alike."""

    def places(count, radius, x=0.0):
        angles = 2 * np.pi * np.arange(count) / count
        return [[x, radius * np.cos(angle), 1.5 + radius * np.sin(angle)] for angle in angles]

    return places


class Plain(Scheme):
    """A third party's scheme, with only the abstract methods: coherent BPSK at 1 kb/s."""

    name = "plain"
    sources = ("lte-ue", "wifi", "fm-station", "reader")
    receivers = ("lte-bs", "wifi", "sdr", "reader")
    snr_definition = "Eb/N0"

    def band(self, source):
        return Band(1e3)

    def bit_rate(self, source):
        return 1e3

    def performance(self, ends, hops, interference=0.0):
        incident = ends.source.power * np.abs(hops.to_tag[:, 0]) ** 2
        snr = incident * np.abs(hops.from_tag[:, 0]) ** 2 / ends.receiver.noise_power(1e3)
        ber = self.curve(to_db(snr / (1 + interference)))
        return Performance(ber, to_db(snr), incident, 1e3 * (1 - ber))

    def curve(self, snr_db):
        return q_function(np.sqrt(2 * 10 ** (snr_db / 10)))

    def trial(self, snr_db, bits, rng):
        return int(rng.binomial(bits, self.curve(snr_db))), bits

    def exchange(self, ends, tags, rng):
        return [tag.bits for tag in tags]


@pytest.fixture
def plain_scheme(monkeypatch):
    monkeypatch.setattr(registry, "_registered", {})
    registry.register_scheme(Plain)
