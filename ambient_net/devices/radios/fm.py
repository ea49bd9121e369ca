"""Broadcast FM stations and receivers."""

from typing import ClassVar, Literal

import numpy as np
from pydantic import Field, field_validator

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.radio import Radio
from ambient_net.errors import InputError
from ambient_net.options import FilePath
from ambient_net.units import Decibels, Degrees, Delay, Frequency, Power

CHANNEL = 200e3  # Hz that a station occupies, and that a receiver lets through

# Assumed geometry of a distant broadcast tower, in metres. It gives plane waves from just above the horizon.
_DISTANT_RANGE = 10_000.0
_DISTANT_HEIGHT = 300.0


class FmStation(Radio):
    """An FM station: on the site with a `position` and a `power`, or far away with a `bearing` and a `level`."""

    bandwidth: ClassVar[float] = CHANNEL

    kind: Literal["fm-station"] = "fm-station"
    power: Power = 1000.0
    """Transmit power, before the cable and the antenna. `"2 W ERP"` or `"36 dBm EIRP"` gives it after them."""
    bearing_deg: Degrees | None = Field(default=None, alias="bearing")
    """Compass bearing from the site to a distant station."""
    level: Power | None = None
    """What an isotropic antenna 1.5 m above the ground receives from a distant station: the median over the site.
    With `surroundings`, it is the median outdoors, within 30 m of the building."""
    max_snr_db: Decibels = Field(default=80.0, alias="max_snr")
    """Ratio of its carrier to the noise that it emits into each nearby 200 kHz channel."""
    deviation: Frequency = Field(default=75e3, ge=1e3, le=100e3)
    """Peak frequency deviation."""
    stereo: bool = True
    """Whether it sends the pilot-tone stereo multiplex."""
    pre_emphasis: Delay = Field(default=50e-6, le=1e-3)
    """Time constant of its pre-emphasis: 50 µs in Europe, 75 µs in the Americas."""
    programme: FilePath | None = None
    """A WAV file, whose first 6 s it plays in a loop. Default: noise with a spectrum like that of music."""

    def placed_on_bearing(self, centre: FloatArray) -> "FmStation":
        """A copy of a distant station, positioned along its bearing from the (2,) centre of the site."""
        assert self.bearing_deg is not None
        if self.position is not None or self.lonlat is not None:
            raise InputError("a bearing and a position are both given", "Keep one of them.", place="bearing")
        if not self.level:
            cure = 'Add what an antenna on the site receives, such as level = "-40 dBm".'
            raise InputError("a station given by its bearing needs a level", cure, place="level")
        bearing = np.radians(self.bearing_deg)
        x, y = centre + _DISTANT_RANGE * np.array([np.sin(bearing), np.cos(bearing)])
        return self.model_copy(update={"position": (float(x), float(y), _DISTANT_HEIGHT)})


class FmReceiver(Radio):
    """An ordinary FM receiver, such as a phone's."""

    transmits: ClassVar[bool] = False
    bandwidth: ClassVar[float] = CHANNEL

    kind: Literal["fm-receiver"] = "fm-receiver"
    max_snr_db: Decibels = Field(default=70.0, alias="max_snr")
    """Selectivity: the ratio of a station's power to the noise that it causes in a nearby channel."""
    band: tuple[Frequency, Frequency] = (87.5e6, 108e6)
    """Lowest and highest frequency that it can tune to."""

    @field_validator("band")
    @classmethod
    def _rising(cls, band: tuple[float, float]) -> tuple[float, float]:
        if band[0] >= band[1]:
            raise InputError("the band ends before it starts", 'Write it like ["87.5 MHz", "108 MHz"].')
        return band
