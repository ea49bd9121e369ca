"""Interference between readers. That between tags is the inventory's: it lets one reply at a time."""

from functools import lru_cache

import numpy as np

from ambient_net.devices.radios.reader import Reader, Transceiver
from ambient_net.phy.gen2.timing import LinkTiming
from ambient_net.schemes.records import RadioPair
from ambient_net.units import from_db

COMMAND_SIR = from_db(6.0)
"""How far a reader must outweigh all others at a tag, whose detector has no channel filter. An assumption."""

# The transmit mask of a dense-reader environment, as recalled and not checked against the standard: the power in each
# band of 2.5/Tari from the carrier outwards, relative to that in the first.
_MASK = from_db(np.array([0.0, -30.0, -60.0, -65.0]))
_SAME_BAND = 30e6  # hertz within which the mask's floor is taken to reach


@lru_cache(maxsize=4096)
def reader_leakage(timing: LinkTiming, offset: float) -> float:
    """Watts per hertz in a receiver, for each watt from another reader that is `offset` hertz away.

    It is the mean of the other's transmit mask over both sidebands of a reply, BLF ± R for the bit rate R. So a Miller
    subcarrier escapes a reader on the same channel, and FM0 does not. The other is taken to have the same Tari.
    """
    if abs(offset) > _SAME_BAND:
        return 0.0
    width = 2.5 / timing.tari
    sideband = timing.blf + timing.bit_rate * np.linspace(-1, 1, 65)
    bands = np.rint(np.abs(np.append(sideband, -sideband) - offset) / width).astype(int)
    return float(_MASK[np.minimum(bands, len(_MASK) - 1)].mean() / width)


def noise_from_readers(timing: LinkTiming, pair: RadioPair) -> float:
    """Watts per hertz that other readers put into the receiver, at the best of times.

    A reader keeps trying, so each other one counts with its weakest port and its furthest channel. The ports of the
    pair's own reader are off.
    """
    source = pair.source
    assert isinstance(source, Transceiver)
    own_unit = source.unit if isinstance(source, Reader) else source.name
    by_unit: dict[str, float] = {}
    for other, watts in pair.neighbours:
        if isinstance(other, Reader) and other.unit != own_unit:
            furthest = max(other.channels[-1] - source.channels[0], source.channels[-1] - other.channels[0])
            density = watts * reader_leakage(timing, furthest)
            by_unit[other.unit] = min(density, by_unit.get(other.unit, density))
    return sum(by_unit.values())
