"""What all radios have in common."""

import re
from typing import Any, ClassVar

from pydantic import Field, ValidationInfo, field_validator

from ambient_net.devices.antenna import Antenna
from ambient_net.devices.placed import Placed
from ambient_net.devices.radios.schedule import Schedule
from ambient_net.devices.route import Route
from ambient_net.units import (
    DIPOLE_GAIN_DB,
    SPEED_OF_LIGHT,
    THERMAL_NOISE,
    Decibels,
    Frequency,
    Power,
    UnsignedDecibels,
    from_db,
    typed,
)

_RADIATED = re.compile(r"(.*?)[\s(]{0,3}e\.?(i\.?)?r\.?p\.?\)?", re.IGNORECASE)  # also as ETSI writes it: e.r.p.


class Radio(Placed):
    """A source, a receiver or both. Each `kind` has its own defaults and further keys."""

    transmits: ClassVar[bool] = True

    kind: str
    """What the radio is."""
    frequency: Frequency | None = Field(default=None, ge=1e7, le=1e11)
    """Carrier frequency. A source needs one; a receiver follows its source."""
    antenna: Antenna = Antenna()
    """`"isotropic"`, `"dipole"`, `"sector"`, `"panel"`, or a table."""
    power: Power = 0.0
    """Transmit power, before the cable and the antenna. `"2 W ERP"` or `"36 dBm EIRP"` gives it after them."""
    noise_figure_db: UnsignedDecibels = Field(default=7.0, alias="noise_figure")
    """Noise figure of the receiver."""
    max_snr_db: Decibels = Field(default=35.0, alias="max_snr")
    """Ceiling that the radio's own distortion and phase noise put on the SNR of a signal it sends or receives."""
    schedule: Schedule | None = None
    """When it is on in a simulation, such as `{ on = "10 s", off = "50 s" }`. Default: always."""
    route: Route | None = None
    """Waypoints that it moves along in a simulation. Maps show it at its `position`."""

    @field_validator("power", mode="wrap")
    @classmethod
    def _conducted(cls, written: Any, validate: Any, info: ValidationInfo) -> Any:
        """The power at the radio's port: P = EIRP − G + L_cable in decibels, where EIRP = ERP + 2.15 dB."""
        radiated = _RADIATED.fullmatch(typed(written)) if isinstance(written, str) else None
        if not radiated:
            return validate(written)
        reference_db = 0.0 if radiated[2] else DIPOLE_GAIN_DB
        antenna = info.data.get("antenna", Antenna())  # it is missing if it has a mistake of its own
        return validate(radiated[1]) * from_db(reference_db - antenna.net_gain_db)

    @property
    def carrier(self) -> float:
        """The carrier frequency in Hz. Only for a radio that has one, as every source of a link does."""
        assert self.frequency is not None
        return self.frequency

    @property
    def wavelength(self) -> float:
        """The carrier's wavelength λ = c/f, in metres."""
        return SPEED_OF_LIGHT / self.carrier

    def noise_power(self, bandwidth: float) -> float:
        """Receiver noise power N = k·T₀·B·F in watts, referred to the antenna port.

        F is the linear noise figure, which is defined at T₀ = 290 K, so k·T₀ is −174 dBm/Hz.

        Args:
            bandwidth: Noise bandwidth B in Hz.

        Example:
            >>> from ambient_net.units import to_dbm
            >>> receiver = Radio.parse({"name": "rx", "kind": "sdr", "noise_figure": "7 dB"})
            >>> round(float(to_dbm(receiver.noise_power(1e6))))
            -107
        """
        return THERMAL_NOISE * bandwidth * from_db(self.noise_figure_db)


def distortion(source: Radio, receiver: Radio) -> float:
    """Power of the noise that two radios' impairments add, relative to the received power.

    κ = 1/SNR_max,tx + 1/SNR_max,rx, which is the sum of their squared error vector magnitudes (EVM). The model
    assumes that the two impairments are independent, and act as additive noise in proportion to the signal.

    Example:
        Two radios with a ceiling of 30 dB each limit the link's SNR to 27 dB.

        >>> radio = Radio.parse({"name": "a", "kind": "sdr", "max_snr": "30 dB"})
        >>> round(distortion(radio, radio), 6)
        0.002
    """
    return from_db(-source.max_snr_db) + from_db(-receiver.max_snr_db)
