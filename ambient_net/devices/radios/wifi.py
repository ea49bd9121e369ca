"""WiFi access points and stations."""

from typing import Literal

from pydantic import Field

from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.traffic import Traffic
from ambient_net.units import BitRate, Power, from_dbm


class WifiRadio(Radio):
    """A WiFi access point or station."""

    kind: Literal["wifi"] = "wifi"
    power: Power = from_dbm(20)
    """Transmit power, before the cable and the antenna. `"2 W ERP"` or `"36 dBm EIRP"` gives it after them."""
    standard: Literal["802.11b", "802.11g", "802.11n"] | None = None
    """The standard of its packets. Default: the one that each link's scheme needs as excitation."""
    rate: BitRate | None = None
    """Data rate of its packets, one of the standard's. Default: the scheme's choice."""
    packet_bytes: int = Field(default=1500, ge=14, le=4095)
    """Length of a packet's PSDU."""
    traffic: Traffic | None = None
    """What it sends in a simulation. Default: `"saturated"` for the source of a link, else `"none"`."""
