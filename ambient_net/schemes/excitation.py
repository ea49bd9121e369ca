"""The kinds of signal that excite a tag, and the format of the WiFi packets that do."""

from typing import Literal, NamedTuple

from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.wifi import WifiRadio
from ambient_net.phy import wifi_frame
from ambient_net.phy.wifi_frame import RATES, Standard

Excitation = Literal["continuous", "periodic", "packets"]
"""A carrier or broadcast that is always on, a signal that recurs at a fixed period, or packets with gaps between."""

EXCITATION_OF_SOURCE: dict[str, Excitation] = {"wifi": "packets", "lte-ue": "periodic"}
"""What each kind of radio sends. Every other kind is continuous."""

BASIC_RATES: dict[Standard, tuple[float, ...]] = {"802.11b": (1e6, 2e6), "802.11g": (6e6, 12e6, 24e6)}

_ACK_BYTES = 14
_RATE_TOLERANCE = 0.05e6  # bits a second: rates are usually quoted to 0.1 Mb/s


class PacketFormat(NamedTuple):
    """The kind of WiFi packet that a radio sends."""

    standard: Standard
    rate: float
    """Bits a second."""
    psdu_bytes: int

    @property
    def airtime(self) -> float:
        """Seconds that the packet lasts, with its preamble."""
        return wifi_frame.airtime(self.standard, self.rate, self.psdu_bytes)

    @property
    def ack(self) -> "PacketFormat":
        """Its ACK, at the highest basic rate that is not above its own (IEEE 802.11-2020, 10.6.6.5)."""
        standard: Standard = "802.11b" if self.standard == "802.11b" else "802.11g"
        return PacketFormat(standard, max(rate for rate in BASIC_RATES[standard] if rate <= self.rate), _ACK_BYTES)

    def ack_exchange_time(self, carrier: float) -> float:
        """Seconds of a SIFS and its ACK."""
        timing = wifi_frame.access(self.standard, carrier)
        return timing.sifs + self.ack.airtime + timing.signal_extension


def default_packet_format(radio: Radio) -> PacketFormat:
    """What a WiFi radio sends when no scheme asks for a format. If it names no rate, it uses its standard's highest."""
    assert isinstance(radio, WifiRadio)
    stated_rate = radio.rate or 0
    with_that_rate = (
        name for name, rates in RATES.items() if any(abs(rate - stated_rate) < _RATE_TOLERANCE for rate in rates)
    )
    standard: Standard = radio.standard or next(with_that_rate, "802.11n")
    rate = wifi_frame.exact_rate(standard, radio.rate or RATES[standard][-1])
    return PacketFormat(standard, rate, radio.packet_bytes)
