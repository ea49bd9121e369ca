"""The channels and power limits of UHF RFID in each region.

The figures are from second-hand summaries of ETSI EN 302 208 and 47 CFR 15.247, and were not checked against either.
"""

from dataclasses import dataclass

from ambient_net.units import DIPOLE_GAIN_DB, from_db


@dataclass(frozen=True)
class Region:
    """The rules for a reader in one region. Frequencies are in hertz, and times in seconds."""

    band: tuple[float, float]
    channels: tuple[float, ...]
    max_eirp: float
    """In watts."""
    limit: str
    """The power limit as the rule states it."""
    must_hop: bool
    longest_dwell: float
    """For how long a reader may stay on one channel."""
    pause: float = 0.0
    """For how long it must then keep off that channel."""

    @property
    def centre(self) -> float:
        """Midway between the first and the last channel."""
        return (self.channels[0] + self.channels[-1]) / 2


_ERP = from_db(DIPOLE_GAIN_DB)

REGIONS = {
    "etsi": Region((865e6, 868e6), (865.7e6, 866.3e6, 866.9e6, 867.5e6), 2 * _ERP, "2 W ERP", False, 4.0, 0.1),
    # That the upper band has the lower band's rule for dwelling is an assumption.
    "etsi-upper": Region((915e6, 921e6), (916.3e6, 917.5e6, 918.7e6), 4 * _ERP, "4 W ERP", False, 4.0, 0.1),
    # The rule asks for 50 channels or more. Their spacing of 500 kHz is an assumption.
    "fcc": Region((902e6, 928e6), tuple(902.75e6 + 500e3 * step for step in range(50)), 4.0, "4 W EIRP", True, 0.4),
}
