"""The distance from a transmitting antenna within which no tag is planned, since somebody has to mount it."""

import math

from ambient_net.devices.radios.radio import Radio
from ambient_net.units import from_db

_LEAST_SEPARATION = 0.2  # metres between an antenna and a body, which 47 CFR § 2.1091(b) assumes of a mobile device


def safe_distance(radio: Radio, frequency: float) -> float:
    """Metres from the antenna at which the power density on boresight falls to the limit for the general population.

    R = √(P·G / (4π·S)), the far-field estimate of FCC OET Bulletin 65, and at least 20 cm. S is the maximum permissible
    exposure of 47 CFR § 1.1310, table 1: 2 W/m² from 30 to 300 MHz, f / 150 MHz W/m² up to 1.5 GHz, and 10 W/m² above.
    The radio is taken to send all the time. A phone needs no distance, since it is approved for use against the body.

    Args:
        radio: Its power P and its antenna's peak gain G count.
        frequency: The carrier f, in hertz.

    Example:
        >>> from ambient_net.devices.radios.reader import Reader
        >>> gate = Reader.parse({"name": "gate", "power": "30 dBm", "antenna": {"gain": "6 dBi"}})
        >>> round(safe_distance(gate, 915e6), 2)
        0.23
    """
    if radio.kind == "lte-ue" or not radio.transmits:
        return 0.0
    limit = min(max(frequency / 150e6, 2.0), 10.0)
    eirp = radio.power * from_db(radio.antenna.peak_gain_db)
    return max(math.sqrt(eirp / (4 * math.pi * limit)), _LEAST_SEPARATION)
