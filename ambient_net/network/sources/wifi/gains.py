"""What WiFi radios and the tags on their packets put into each other's channels. Each is worked out on first use."""

from functools import cache
from typing import NamedTuple

import numpy as np

from ambient_net.arrays import FloatArray, IntArray
from ambient_net.devices.radios.radio import distortion
from ambient_net.link.allocation.frequency_plan import FrequencyPlan
from ambient_net.link.channel.propagation import TracedPoints, propagation_of
from ambient_net.scenario import Link, Scenario
from ambient_net.schemes.wifi.link import SIDEBAND, overlap, regrowth

_HARMONICS = np.arange(-7, 8, 2)  # of a square wave, whose nth has 1/n² of the power; those past the 7th are left out


class RadioChannel(NamedTuple):
    """A radio, sending or listening on the channel with that centre."""

    name: str
    centre: float


class WifiGains:
    """Powers are local means, without fading, between radios at their `position`."""

    def __init__(self, scenario: Scenario, plan: FrequencyPlan) -> None:
        self._scenario = scenario
        self._plan = plan
        self.from_radio = cache(self._from_radio)
        self.from_tags = cache(self._from_tags)

    def receive_channel(self, tag: int) -> RadioChannel:
        """The receiver of a tag, on the channel to which the tag shifts its packets."""
        serving = self._plan.serving_links[tag]
        return RadioChannel(
            serving.receiver.name, serving.source.carrier + float(np.nan_to_num(self._plan.frequencies[tag]))
        )

    def _from_radio(self, sender: RadioChannel, listener: RadioChannel) -> float:
        """Watts in the listener's channel, by overlap and spectral regrowth. A radio receives all its own power."""
        one = self._scenario.radios[sender.name]
        other = self._scenario.radios[listener.name]
        offset = sender.centre - listener.centre
        share = min(float(overlap(offset)) + distortion(one, other) * regrowth(offset), 1.0)
        if share == 0 or one is other:
            return one.power * share
        return one.power * share * propagation_of(self._scenario).between(one, other, sender.centre).power

    def _from_tags(self, source: str, listener: RadioChannel) -> dict[int, float]:
        """Watts from each tag of that source, in both its sidebands and their harmonics."""
        levels: dict[int, float] = {}
        groups = [group for group in self._plan.interference_groups if group.serving_links[0].source.name == source]
        for group in groups:
            for index, serving in enumerate(group.serving_links):
                own = group.serving == index
                carrier = serving.source.carrier
                tags = group.tags[own]
                hardware = serving.link.tag
                lines = carrier + np.multiply.outer(self._plan.frequencies[tags], _HARMONICS)
                shares = np.nan_to_num(np.sum(overlap(lines - listener.centre) / _HARMONICS**2, axis=1))
                incident = serving.performance[0].incident[own]
                watts = shares * incident * hardware.is_excited(incident) * (SIDEBAND * hardware.reflection) ** 2
                if watts.any():
                    watts = watts * hardware.compression(incident) ** 2 * self._path_gains(serving.link, listener, tags)
                levels |= zip(tags.tolist(), watts.tolist(), strict=True)
        return levels

    def _path_gains(self, link: Link, listener: RadioChannel, tags: IntArray) -> FloatArray:
        traced = TracedPoints.of_tags(self._scenario, tags)
        paths = traced.paths(self._scenario.radios[listener.name], listener.centre)
        return traced.antennas(link).receive(paths).power()
