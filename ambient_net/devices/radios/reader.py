"""Dedicated readers and software-defined radios."""

from typing import Literal, Self

from pydantic import Field, model_validator

from ambient_net.devices.radios.radio import Radio
from ambient_net.devices.radios.region import REGIONS
from ambient_net.errors import InputError
from ambient_net.units import Decibels, Frequency, Power, UnsignedDecibels, from_dbm, show

# Impinj's figures, from a second-hand summary of its data sheets. The R700's holds in its Miller-8 mode. That both hold
# at 20 kb/s, which is Miller 8 at 160 kHz, is an assumption.
_PRESET_SENSITIVITIES = {"r420": from_dbm(-84), "r700": from_dbm(-93)}
_PRESET_BIT_RATE = 20e3


class Transceiver(Radio):
    """A full-duplex radio, which can transmit a carrier while it samples the band around it."""

    isolation_db: UnsignedDecibels = Field(default=40.0, alias="isolation")
    """Loss from its transmitter into its own receiver."""
    bandwidth: Frequency = Field(default=2.4e6, ge=1e4, le=1e8)
    """Band that it samples around a carrier or an FM station. The noise of `max_snr` spreads evenly over it."""
    region: Literal["etsi", "etsi-upper", "fcc"] | None = None
    """The UHF RFID rules that give it its channels and its power limit. It then needs no `frequency`. A Gen2 reader
    hops over the channels, unless in Europe its `frequency` is one of them."""

    @model_validator(mode="after")
    def _in_its_region(self) -> Self:
        if self.region is None:
            return self
        region = REGIONS[self.region]
        if self.frequency is None:
            self.__dict__["frequency"] = region.centre  # a validator cannot return a copy to the constructor
        elif not region.band[0] <= self.frequency <= region.band[1]:
            cause = f'{show(self.frequency, "Hz")} is outside the band of the region "{self.region}"'
            cure = f"Leave it out, or give {show(region.channels[0], 'Hz')} to {show(region.channels[-1], 'Hz')}."
            raise InputError(cause, cure, place="frequency")
        return self

    @property
    def channels(self) -> tuple[float, ...]:
        """The carriers in hertz that it uses, under a scheme that hops."""
        if self.region is None:
            return (self.carrier,)
        region = REGIONS[self.region]
        is_on_a_channel = any(abs(channel - self.carrier) < 1 for channel in region.channels)
        return (self.carrier,) if is_on_a_channel and not region.must_hop else region.channels


class Reader(Transceiver):
    """A dedicated reader, which transmits a carrier and receives at the same time (monostatic)."""

    kind: Literal["reader"] = "reader"
    power: Power = from_dbm(20)
    """Transmit power, before the cable and the antenna. `"2 W ERP"` or `"36 dBm EIRP"` gives it after them."""
    max_snr_db: Decibels = Field(default=60.0, alias="max_snr")
    """Ratio of a carrier to the noise that the reader adds to it, once in sending and again in receiving."""
    sensitivity: Power | None = Field(default=None, gt=0)
    """For Gen2 and Ambient IoT: the least backscatter at its port that it decodes, with a BER of 0.001 at the link's
    settings. Default: that of its `preset`, or else what its noise figure, `isolation` and `max_snr` allow."""
    preset: Literal["r420", "r700"] | None = None
    """A product, which gives the `sensitivity`: −84 or −93 dBm at 20 kb/s, and more in proportion to the bit rate."""
    port_of: str | None = None
    """The name of another reader, of which this is a further antenna port. In an inventory, ports take turns."""

    @property
    def unit(self) -> str:
        """The name of the reader that this port belongs to."""
        return self.port_of or self.name

    def sensitivity_at(self, bit_rate: float) -> float | None:
        """Its stated sensitivity in watts, for replies at that rate. None if nothing states it."""
        if self.sensitivity or not self.preset:
            return self.sensitivity
        return _PRESET_SENSITIVITIES[self.preset] * bit_rate / _PRESET_BIT_RATE


class Sdr(Transceiver):
    """A software-defined radio, which can receive any scheme."""

    kind: Literal["sdr"] = "sdr"
    power: Power = from_dbm(10)
    """Transmit power, before the cable and the antenna. `"2 W ERP"` or `"36 dBm EIRP"` gives it after them."""
