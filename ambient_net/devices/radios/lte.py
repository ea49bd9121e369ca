"""LTE phones and base stations."""

import math
from typing import Literal

from pydantic import Field

from ambient_net.devices.radios.radio import Radio
from ambient_net.units import Power, Share, UnsignedDecibels, from_dbm

_MIN_UE_POWER = from_dbm(-40)  # minimum output power: 3GPP TS 36.101, clause 6.3.2


class Phone(Radio):
    """An LTE phone, whose sounding reference signal (SRS) excites the tags."""

    kind: Literal["lte-ue"] = "lte-ue"
    power: Power = from_dbm(23)
    """Greatest transmit power. Power control may send less."""
    noise_figure_db: UnsignedDecibels = Field(default=9.0, alias="noise_figure")
    """Noise figure of the receiver."""
    srs_offset: int | None = Field(default=None, ge=0, lt=320)
    """The subframe of each sounding period in which it sounds. Default: one that keeps it clear of other phones."""
    srs_comb: int | None = Field(default=None, ge=0, le=1)
    """Transmission comb: 0 sounds the even subcarriers, 1 the odd. Default: chosen like `srs_offset`."""
    srs_cyclic_shift: int | None = Field(default=None, ge=0, le=7)
    """The cyclic shift of its sounding sequence. Default: chosen like `srs_offset`."""
    power_jitter_db: UnsignedDecibels = Field(default=0.0, alias="power_jitter")
    """Standard deviation of its power from one sounding to the next. Even 0.03 dB can halve a tag's SNR."""

    @property
    def stated_resource(self) -> tuple[int | None, int | None, int | None]:
        """Its offset, comb and cyclic shift. The cell chooses those that are None."""
        return self.srs_offset, self.srs_comb, self.srs_cyclic_shift

    @property
    def power_jitter(self) -> float:
        """Standard deviation of the natural logarithm of a sounding's power: for small values, its relative one."""
        return self.power_jitter_db * math.log(10) / 10


class BaseStation(Radio):
    """An LTE base station, which reads tags from its uplink channel estimates."""

    kind: Literal["lte-bs"] = "lte-bs"
    power: Power = from_dbm(46)
    """Transmit power, before the cable and the antenna. `"2 W ERP"` or `"36 dBm EIRP"` gives it after them."""
    noise_figure_db: UnsignedDecibels = Field(default=5.0, alias="noise_figure")
    """Noise figure of the receiver."""
    power_control: bool = True
    """Whether it sets its phones' power by TS 36.213. If not, each sends at its greatest power."""
    p0: Power = Field(default=from_dbm(-80), gt=0)
    """What a phone would send per resource block with no path loss: P_O_PUSCH, with P_SRS_OFFSET added."""
    alpha: Share = 0.8
    """Fractional path-loss compensation: the share of the loss, in decibels, that a phone makes up for."""

    def sounding_power(self, phone: Radio, resource_blocks: int, path_gain: float) -> float:
        """Transmit power of a phone's SRS under open-loop power control, in watts.

        P = min(P_max, M·P₀ / g^α), the linear form of 3GPP TS 36.213, clause 5.1.3.1, with no closed-loop term.
        Power control never asks for less than the phone's minimum output power of −40 dBm.

        Args:
            phone: The phone. Its `power` is P_max.
            resource_blocks: Sounding bandwidth M, in resource blocks.
            path_gain: Linear power gain g between the phone and this base station.

        Example:
            With a path loss of 100 dB, −80 dBm + 0.8·100 dB is 1 mW in each resource block.

            >>> round(BaseStation(name="bs").sounding_power(Phone(name="ue"), 48, path_gain=1e-10), 6)
            0.048
        """
        if not self.power_control or path_gain == 0:
            return phone.power
        requested = resource_blocks * self.p0 / path_gain**self.alpha
        return min(phone.power, max(_MIN_UE_POWER, requested))
