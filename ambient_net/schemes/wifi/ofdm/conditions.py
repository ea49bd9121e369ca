"""The conditions of the BER curves, which the link model and the waveforms share: Qin et al., section 5.1."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ambient_net.channel.fading import exponential_taps
from ambient_net.channel.taps import Taps
from ambient_net.schemes.records import CascadedChannel
from ambient_net.schemes.wifi.link import OCCUPIED_WIDTH

CURVE_SHIFT = 30e6
REFERENCE_SNR = 1e4
"""SNR of the direct signal in a dual radio's other chain. An assumption."""
_OFFSETS = (np.arange(28) - 13.5) * OCCUPIED_WIDTH / 28


class RoomChannels(NamedTuple):
    """The direct channel, the forward link and the backscatter link."""

    direct: Taps
    to_tag: Taps
    from_tag: Taps


@dataclass(frozen=True)
class RoomFading:
    """Rician fading on each hop, with an exponential power delay profile. This model of a room is an assumption."""

    delay_spread: float
    """Rms spread of the echoes, in seconds. Zero gives flat channels."""
    k_factor: float
    """Power of the line of sight over that of the echoes."""

    def draw(self, rng: np.random.Generator) -> RoomChannels:
        """Random channels, scaled so that the direct and the cascaded one each have unit power."""
        if not self.delay_spread:
            return RoomChannels(Taps.flat(1), Taps.flat(1), Taps.flat(1))
        direct, to_tag, from_tag = (exponential_taps(self.delay_spread, rng, k_factor=self.k_factor) for _ in range(3))
        direct_power = np.mean(np.abs(direct.response(_OFFSETS)) ** 2)
        cascaded_power = np.mean(np.abs(to_tag.response(_OFFSETS) * from_tag.response(_OFFSETS + CURVE_SHIFT)) ** 2)
        return RoomChannels(direct.scaled(direct_power**-0.5), to_tag, from_tag.scaled(cascaded_power**-0.5))


def cascaded_channel(to_tag: Taps, from_tag: Taps, shift: float = CURVE_SHIFT) -> CascadedChannel:
    """The cascaded channel of one position, in the form in which a map gives it to the link model."""
    variance = sum(np.cov(taps.delays, aweights=np.abs(taps.gains) ** 2, ddof=0) for taps in (to_tag, from_tag))
    return CascadedChannel(
        offsets=_OFFSETS,
        to_tag=to_tag.response(_OFFSETS)[None],
        from_tag=from_tag.response(_OFFSETS + shift)[None],
        delay_spread=np.sqrt(np.reshape(variance, 1)),
        excess_delay=np.zeros(1),
    )
