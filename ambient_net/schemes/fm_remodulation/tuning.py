"""Which of a tag's two sidebands the receiver tunes to, and what stations leak into it."""

from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.devices.radios.fm import CHANNEL, FmStation
from ambient_net.devices.radios.radio import Radio
from ambient_net.phy.fm.standard import Broadcast
from ambient_net.schemes.fm_remodulation.model import through_filter
from ambient_net.schemes.narrowband import AdjacentSource, adjacent_sources, direct_power, in_band
from ambient_net.schemes.records import RadioPair

MAX_OFFSET = 2 * CHANNEL  # beyond it, the IF filter passes less than the receiver's own noise floor


def station(radio: Radio) -> Broadcast | None:
    """What a source sends; None for a bare carrier."""
    return Broadcast.of(radio) if isinstance(radio, FmStation) else None


class Tuning(NamedTuple):
    """The sideband that the receiver is tuned to."""

    offset: float
    """Hertz from the source's carrier."""
    leakage: float
    """Watts from stations that pass the IF filter there."""


def tune(pair: RadioPair, switch_frequency: float) -> Tuning | None:
    """The sideband in the receiver's band that has less leakage from stations. None if neither is in the band."""
    offsets = np.array([switch_frequency, -switch_frequency])
    offsets = offsets[in_band(pair.source, pair.receiver, offsets)]
    sources = [
        AdjacentSource(pair.source, 0.0, direct_power(pair)),
        *adjacent_sources(pair, switch_frequency + MAX_OFFSET),
    ]
    leaks: FloatArray = np.sum(
        [watts * through_filter(station(radio), None, offsets - at) for radio, at, watts in sources], axis=0
    )
    return Tuning(float(offsets[leaks.argmin()]), float(leaks.min())) if len(offsets) else None
