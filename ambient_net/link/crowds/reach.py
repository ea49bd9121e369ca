"""How far from a tag a member of a crowd can read it, by the line of sight between the two."""

import warnings
from dataclasses import replace

import numpy as np

from ambient_net.arrays import FloatArray
from ambient_net.channel.free_space import free_space_gain
from ambient_net.errors import InputWarning
from ambient_net.link.crowds.flat_channels import FlatChannels
from ambient_net.scenario import Link
from ambient_net.schemes import RadioPair
from ambient_net.units import from_db, to_db

# These are assumptions, which trade time for accuracy.
_RADII = 0.25 * 2 ** (np.arange(15) / 2)  # metres: the discs over which the short hop is sampled, up to 32 m
_MARGIN_DB = 8.0  # by which fading and the uncertainty may favour the cascaded channel
_LEVELS_DB = np.arange(-170.0, 0.0, 3.0)  # of the direct channel, at which the reach is tabulated
_CASCADED_DB = np.arange(-220.0, 0.0)  # of the cascaded channel, among which the weakest that is read is sought

_TINY = 1e-30


class Reach:
    """The metres within which a member may read a tag, by the power gain between that tag and the far radio."""

    def __init__(self, link: Link, pair: RadioPair, frame_bits: int) -> None:
        self._radii = _reaches(link, pair, frame_bits, _MARGIN_DB)

    @property
    def longest(self) -> float:
        return float(self._radii.max())

    def at(self, gains: FloatArray) -> FloatArray:
        """(n,) metres for (n,) power gains. It is 0 where no frame is read."""
        levels_db = to_db(np.maximum(gains, _TINY))
        return self._radii[np.searchsorted(_LEVELS_DB, levels_db).clip(max=len(_LEVELS_DB) - 1)]


def weakest_cascade(link: Link, pair: RadioPair, frame_bits: int) -> float:
    """The power gain through a tag below which no frame is read, whatever the direct channel."""
    always_excited = replace(pair, tag=link.tag.model_copy(update={"sensitivity": 0.0}))
    direct, cascaded = np.meshgrid(from_db(_LEVELS_DB / 2), from_db(_CASCADED_DB / 2), indexing="ij")
    at_elements = np.repeat(cascaded[..., None], pair.receiver.antenna.elements, axis=-1)
    flat = FlatChannels(direct, np.sqrt(cascaded), at_elements + 0j, at_elements**2)
    is_read = flat.frame_chance(link.scheme, always_excited, frame_bits).any(axis=0)
    return float(from_db(_CASCADED_DB[is_read.argmax()] - 1))


def warn_of_long_reach(link: Link, pair: RadioPair, crowd: str, frame_bits: int) -> None:
    """Warn if the members can read a tag from so far that the line of sight is a poor model of that hop."""
    reaches = _reaches(link, pair, frame_bits, margin_db=0)
    if link.scheme.near_end == "receiver":  # the pair's neighbours are those at its own level, and no stronger one
        reaches = reaches[: np.searchsorted(_LEVELS_DB, to_db(pair.direct.power + _TINY)) + 1]
    if reaches.max() == _RADII[-1]:
        message = (
            f'On the link "{link.name}", members of "{crowd}" can read a tag from over {_RADII[-2]:.0f} m away. Reads '
            f"per hour count only their line of sight, up to {_RADII[-1]:.0f} m, and so may be far too low among "
            "walls. Take them as a lower bound, or simulate a few radios with a `route`."
        )
        warnings.warn(message, InputWarning, stacklevel=2)


def _reaches(link: Link, pair: RadioPair, frame_bits: int, margin_db: float) -> FloatArray:
    """For each of `_LEVELS_DB`, the first of `_RADII` at which a short hop with that margin reads no frame, or 0."""
    member, _ = link.scheme.near_and_far(pair.source, pair.receiver)
    antennas_db = max(member.antenna.net_gain_db, 0) + max(2 * link.tag.antenna_gain_db, 0)
    lengths = np.append(_RADII[0] / 4, _RADII[:-1])
    hop = abs(free_space_gain(lengths, pair.source.wavelength)) * from_db((margin_db + antennas_db) / 2)
    direct, short = np.meshgrid(from_db(_LEVELS_DB / 2), hop, indexing="ij")
    forward = short if member is pair.source else direct
    cascaded = np.repeat((direct * short)[..., None], pair.receiver.antenna.elements, axis=-1)
    flat = FlatChannels(direct, forward, cascaded + 0j, cascaded**2)
    is_read = flat.frame_chance(link.scheme, pair, frame_bits) > 0
    # A weaker channel can do better, since power control then raises the power at the tag.
    return np.asarray(np.maximum.accumulate(np.where(is_read, _RADII, 0).max(axis=1)))
